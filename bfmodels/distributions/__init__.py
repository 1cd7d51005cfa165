"""PyMC distributions and censored likelihoods."""

from bfmodels.common.deferred import behind_pymc

# The names stand in __init__.pyi, and each loads on first use.
__getattr__, __dir__, __all__ = behind_pymc(__name__, __file__)
