"""The evidence of a PyMC model, from its graph alone.

1. `marginal` reads the model, through `model/`, and decides which integrals its evidence needs.
2. `choose` lists the `routes/` that suit each, and runs them until one does well.
3. `integrate` judges that run. docs/estimators.md says how to add a route.
"""

from bfmodels.common.deferred import behind_pymc

# The names stand in __init__.pyi, and each loads on first use.
__getattr__, __dir__, __all__ = behind_pymc(__name__, __file__)
