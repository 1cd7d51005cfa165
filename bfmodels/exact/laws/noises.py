"""For the exact route: the five plain laws' noises, of unit variance, and any noise's intervals."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bfmodels.common.types import Array
from bfmodels.exact.numerics.gamma import log_difference

Function = Callable[[Array], Array]


@dataclass(frozen=True)
class Noise:
    """The three functions are those of the standard form, whose standard deviation is `sd`."""

    sd: float
    log_density: Function
    log_below: Function
    log_above: Function
    steep_side: int = 0  # where the density falls as a double exponential, if anywhere

    @property
    def tilt(self) -> float:
        """The log density falls as exp(tilt · noise). It tells the quadrature where to start."""
        return self.steep_side * self.sd

    def at_any(self, dispersion: Array) -> "Noise":
        """For `ExactLaw`: this noise does not depend on the dispersion."""
        return self

    def logpdf(self, noise: Array) -> Array:
        return self.log_density(self.sd * noise) + np.log(self.sd)

    def logcdf(self, noise: Array) -> Array:
        return self.log_below(self.sd * noise)

    def logsf(self, noise: Array) -> Array:
        return self.log_above(self.sd * noise)


def log_between(noise: Any, low: Array, widths: Array) -> Array:
    """The log probability of intervals: from the nearer tail, or the density where tails cancel."""
    if hasattr(noise, "log_between"):
        return noise.log_between(low, widths)
    high = low + widths
    below, above = noise.logcdf(high), noise.logsf(low)
    from_below = log_difference(below, noise.logcdf(low))
    logs = np.where(below < above, from_below, log_difference(above, noise.logsf(high)))
    if (is_narrow := widths < 1e-6).any():
        return np.where(is_narrow, noise.logpdf(low + widths / 2) + np.log(widths), logs)
    return logs


def _log_extreme_below(z: Array) -> Array:
    return np.where(z < -40, z, np.log(-np.expm1(-np.exp(z))))


SMALLEST_EXTREME_VALUE = Noise(
    np.pi / np.sqrt(6), lambda z: z - np.exp(z), _log_extreme_below, lambda z: -np.exp(z), 1
)
LARGEST_EXTREME_VALUE = Noise(
    np.pi / np.sqrt(6),
    lambda z: -z - np.exp(-z),
    lambda z: -np.exp(-z),
    lambda z: _log_extreme_below(-z),
    -1,
)
NORMAL = Noise(
    1.0, lambda z: -(z**2 + np.log(2 * np.pi)) / 2, special.log_ndtr, lambda z: special.log_ndtr(-z)
)
LOGISTIC = Noise(
    np.pi / np.sqrt(3),
    lambda z: -np.abs(z) - 2 * np.log1p(np.exp(-np.abs(z))),
    special.log_expit,
    lambda z: special.log_expit(-z),
)
