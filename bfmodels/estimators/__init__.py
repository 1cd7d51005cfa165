"""The evidence of a PyMC model, from its graph alone.

`marginal` decides which integrals a model needs, and `integrate` takes each: `model/` gives its
density, `reference/` fits a distribution to it, and `smc` or `bridge` estimates from the two.
"""

from bfmodels.common.deferred import behind_pymc

# The names stand in __init__.pyi, and each loads on first use.
__getattr__, __dir__, __all__ = behind_pymc(__name__, __file__)
