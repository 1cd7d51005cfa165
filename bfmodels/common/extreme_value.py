"""The standard smallest-extreme-value law in PyTensor: that of the log of a unit exponential.

A Weibull life x has z = shape · (log x − log scale) from this law, and an inverse Weibull has −z.
z is also the log of the cumulative hazard. `exact/` must keep formulas of its own.
"""

from bfmodels.common.deferred import pt
from bfmodels.common.types import Tensor

# Below this, log(1 − exp(−eᶻ)) = z − eᶻ/2 + … is z in double precision: e⁻⁴⁰ is 4e-18.
_FAR_BELOW = -40
# eᶻ overflows from z = 709.8, and the distribution function rounds to one long before.
_FAR_ABOVE = 700


def log_pdf(z: Tensor) -> Tensor:
    """The log density at `z`."""
    return z - pt.exp(z)


def log_survival(z: Tensor) -> Tensor:
    """log P(Z > z)."""
    return -pt.exp(z)


def log_cdf(z: Tensor) -> Tensor:
    """log P(Z ≤ z), which stays accurate where eᶻ underflows."""
    # The clip keeps the branch not taken from sending NaN into the gradient.
    hazard = pt.exp(pt.clip(z, _FAR_BELOW - 1, _FAR_ABOVE))
    return pt.switch(z < _FAR_BELOW, z, pt.log1mexp(-hazard))
