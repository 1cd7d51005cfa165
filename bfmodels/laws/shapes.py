"""A law in its usual shape and scale, in which users write their priors."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from bfmodels.common.types import Array
from bfmodels.exact.density import LANDMARK_LEVELS, PriorDensity
from bfmodels.laws.gamma import Gamma
from bfmodels.laws.law import Law
from bfmodels.laws.location_scale import InverseWeibull, Loglogistic, Lognormal, Weibull
from bfmodels.laws.modifiers import Mixture, Modified

_FARTHEST = 300.0  # of a log shape or a log dispersion, within which neither overflows


@dataclass(frozen=True)
class Shape:
    """log shape = `slope` · log dispersion + `constant`."""

    slope: int
    constant: float

    def log_dispersion(self, log_shape: Array) -> Array:
        return self.slope * (log_shape - self.constant)

    def log_shape(self, log_dispersion: Array) -> tuple[Array, Array | float]:
        """With the log of its derivative's size."""
        return self.slope * log_dispersion + self.constant, 0.0

    @np.errstate(all="ignore")
    def density(self, of_shape: PriorDensity) -> PriorDensity:
        """A prior for the shape, as one for the dispersion."""

        def log_pdf(log_dispersion: Array) -> Array:
            log_shape, log_slope = self.log_shape(log_dispersion)
            return of_shape.log_pdf(log_shape) + log_slope

        def quantiles(levels: Array) -> Array:
            return self.log_dispersion(of_shape.quantiles(levels if self.slope > 0 else 1 - levels))

        lower, upper = np.sort(self.log_dispersion(np.array([of_shape.lower, of_shape.upper])))
        marks = np.hstack([self.log_dispersion(of_shape.landmarks), [quantiles(LANDMARK_LEVELS)]])
        is_plain = of_shape.is_smooth or np.isfinite([lower, upper]).any()
        return PriorDensity(
            log_pdf, np.sort(marks), lower, upper, log_quantiles=quantiles if is_plain else None
        )


class _GammaShape(Shape):
    """trigamma(shape) = dispersion². Far out, that is 1 / shape or 1 / shape²."""

    def log_dispersion(self, log_shape: Array) -> Array:
        near = np.log(special.zeta(2, np.exp(np.clip(log_shape, -_FARTHEST, _FARTHEST)))) / 2
        far = np.where(log_shape > 0, -log_shape / 2, -log_shape)
        return np.where(np.abs(log_shape) < _FARTHEST, near, far)

    def log_shape(self, log_dispersion: Array) -> tuple[Array, Array]:
        k = Gamma().shape(np.exp(within := np.clip(log_dispersion, -60, 60)))
        beyond = (log_dispersion - within) * np.where(within < 0, 2, 1)
        return np.log(k) - beyond, np.log(special.zeta(2, k) / (k * special.zeta(3, k)))


def shape_of(law: Law) -> Shape | None:
    """None for a law that has no one free shape. The lognormal's is its sigma."""
    if isinstance(law, Modified):
        return None if isinstance(law, Mixture) else shape_of(law.plain)
    if type(law) in (Weibull, InverseWeibull, Loglogistic):
        return Shape(-1, float(np.log(law.noise_sd)))
    return {Lognormal: Shape(1, 0.0), Gamma: _GammaShape(-1, 0.0)}.get(type(law))


def log_scale_of(law: Law) -> Callable[[Array], Array] | None:
    """Maps a dispersion to the log of the law's usual scale, less its location. None if zero."""
    return _log_gamma_scale if type(getattr(law, "plain", law)) is Gamma else None


def _log_gamma_scale(dispersion: Array) -> Array:
    return -_GammaShape(-1, 0.0).log_shape(np.log(dispersion))[0]
