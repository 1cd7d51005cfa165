"""The five laws, as distributions of z = (log life − location) / (dispersion · unit)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from bfmodels.common.types import Array

Function = Callable[[Array], Array]


@dataclass(frozen=True)
class Family:
    unit: float  # one over the standard deviation of z
    log_pdf: Function
    log_below: Function
    log_above: Function
    quantile: Function
    log_mean: Function  # of exp(s · z), as a function of s
    lean: int = 0  # the side on which the density falls as a double exponential
    has_power_tail: bool = False  # in the life, so that a late entry says nothing of the location
    dispersion: float | None = None  # if it is fixed


def _log_extreme_below(z: Array) -> Array:
    return np.where(z < -40, z, np.log(-np.expm1(-np.exp(z))))


def _log_gamma_above_zero(x: Array) -> Array:
    return np.where(x > 0, special.gammaln(x), np.inf)


_WEIBULL = Family(
    np.sqrt(6) / np.pi,
    lambda z: z - np.exp(z),
    _log_extreme_below,
    lambda z: -np.exp(z),
    lambda p: np.log(-np.log1p(-p)),
    lambda s: special.gammaln(1 + s),
    lean=1,
)
FAMILIES = {
    "exponential": replace(_WEIBULL, dispersion=np.pi / np.sqrt(6)),
    "weibull": _WEIBULL,
    "inverse-weibull": Family(
        np.sqrt(6) / np.pi,
        lambda z: -z - np.exp(-z),
        lambda z: -np.exp(-z),
        lambda z: _log_extreme_below(-z),
        lambda p: -np.log(-np.log(p)),
        lambda s: _log_gamma_above_zero(1 - s),
        lean=-1,
        has_power_tail=True,
    ),
    "lognormal": Family(
        1.0,
        lambda z: -(z**2 + np.log(2 * np.pi)) / 2,
        special.log_ndtr,
        lambda z: special.log_ndtr(-z),
        special.ndtri,
        lambda s: s**2 / 2,
    ),
    "loglogistic": Family(
        np.sqrt(3) / np.pi,
        lambda z: -np.abs(z) - 2 * np.log1p(np.exp(-np.abs(z))),
        special.log_expit,
        lambda z: special.log_expit(-z),
        special.logit,
        lambda s: special.gammaln(1 + s) + _log_gamma_above_zero(1 - s),
        has_power_tail=True,
    ),
}
