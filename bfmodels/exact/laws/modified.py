"""The noises of the laws with a cure, a threshold or two kinds of unit, for the exact route."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bfmodels.common.types import Array
from bfmodels.exact.laws.noises import log_between

# Far past this, distinct ages round to one noise, and would pass for a tie at the threshold.
MOST_DELAYED_DISPERSION = 1e6


@dataclass(frozen=True)
class CuredNoise:
    plain: Any
    susceptible: Array

    def logpdf(self, noise: Array) -> Array:
        return np.log(self.susceptible) + self.plain.logpdf(noise)

    def logcdf(self, noise: Array) -> Array:
        return np.log(self.susceptible) + self.plain.logcdf(noise)

    def logsf(self, noise: Array) -> Array:
        return np.log(1 - self.susceptible + self.susceptible * np.exp(self.plain.logsf(noise)))

    def log_between(self, low: Array, widths: Array) -> Array:
        return np.log(self.susceptible) + log_between(self.plain, low, widths)


@dataclass(frozen=True)
class DelayedNoise:
    """`log_threshold` is measured from the log age at which the noise is `origin`."""

    plain: Any
    dispersion: Array
    log_threshold: Array
    origin: Array | float = 0.0

    def logpdf(self, noise: Array) -> Array:
        own, log_left = self._own(noise)
        is_lost = np.isnan(own) | (self.dispersion > MOST_DELAYED_DISPERSION)
        return np.where(is_lost, -np.inf, self.plain.logpdf(own) - log_left)

    def logcdf(self, noise: Array) -> Array:
        return np.where(np.isnan(own := self._own(noise)[0]), -np.inf, self.plain.logcdf(own))

    def logsf(self, noise: Array) -> Array:
        return np.where(np.isnan(own := self._own(noise)[0]), 0.0, self.plain.logsf(own))

    @np.errstate(all="ignore")
    def _own(self, noise: Array) -> tuple[Array, Array]:
        """The plain noise of the time since the threshold, and its log share of the age; or NaN."""
        left = -np.expm1(self.log_threshold - self.dispersion * (noise - self.origin))
        log_left = np.log(np.where(left > 0, left, np.nan))
        return noise + log_left / self.dispersion, log_left


@dataclass(frozen=True)
class MixedNoise:
    """The late kind's noise is moved by `offset`, and is `ratio` times as wide."""

    early: Any
    late: Any
    share: Array
    offset: Array
    ratio: Array

    def logpdf(self, noise: Array) -> Array:
        late = self.late.logpdf(self._own(noise)) - np.log(self.ratio)
        return self._mixed(self.early.logpdf(noise), late)

    def logcdf(self, noise: Array) -> Array:
        return self._mixed(self.early.logcdf(noise), self.late.logcdf(self._own(noise)))

    def logsf(self, noise: Array) -> Array:
        return self._mixed(self.early.logsf(noise), self.late.logsf(self._own(noise)))

    def log_between(self, low: Array, widths: Array) -> Array:
        late = log_between(self.late, self._own(low), widths / self.ratio)
        return self._mixed(log_between(self.early, low, widths), late)

    def _own(self, noise: Array) -> Array:
        return (noise - self.offset) / self.ratio

    def _mixed(self, early: Array, late: Array) -> Array:
        return np.logaddexp(np.log(self.share) + early, np.log1p(-self.share) + late)
