"""The noises of the laws with a cure, a threshold or two kinds of unit, for the exact route."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bfmodels.common.types import Array
from bfmodels.exact.laws.noises import log_between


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
    """`log_threshold` is at a location of zero."""

    plain: Any
    dispersion: Array
    log_threshold: Array

    def logpdf(self, noise: Array) -> Array:
        own = self._own(noise)
        logs = self.plain.logpdf(own) + self.dispersion * (noise - own)
        return np.where(np.isnan(own), -np.inf, logs)

    def logcdf(self, noise: Array) -> Array:
        return np.where(np.isnan(own := self._own(noise)), -np.inf, self.plain.logcdf(own))

    def logsf(self, noise: Array) -> Array:
        return np.where(np.isnan(own := self._own(noise)), 0.0, self.plain.logsf(own))

    @np.errstate(all="ignore")
    def _own(self, noise: Array) -> Array:
        """The plain noise of the time since the threshold, and NaN before it."""
        left = -np.expm1(self.log_threshold - self.dispersion * noise)
        return noise + np.log(np.where(left > 0, left, np.nan)) / self.dispersion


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
