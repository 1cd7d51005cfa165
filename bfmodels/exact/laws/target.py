"""The evidence of one law on one side of a life target."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bfmodels.common.types import Array
from bfmodels.exact.laws.evidence import LawIntegral, Priors
from bfmodels.exact.laws.law import ExactLaw
from bfmodels.exact.laws.likelihood import Likelihood
from bfmodels.exact.numerics.nested import Axis
from bfmodels.exact.numerics.quadrature import around


class TargetIntegral(LawIntegral):
    """The last axis is the log of the distance, in dispersions, from the target's own location.

    The likelihood's line must have the log of the target life as its origin. `log_life` maps the
    parameters to the log age by which `share` fail, at a location of zero. `side` is −1 for fewer
    failures by that life, and 1 for more.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        law: ExactLaw,
        priors: Priors,
        share: float,
        log_life: Callable[..., Array],
        side: int,
    ) -> None:
        super().__init__(likelihood, law, priors)
        self._share, self._log_life, self._side = share, log_life, side

    def _location(self, v: Array, x: Array, c: Array, last: Array) -> tuple[Array, Array]:
        u, log_distance = self._further_alone(v, x), last.clip(-600, 600)
        at_life = self._edge(v, u) + self._side * np.exp(log_distance)
        total = (
            log_prior_of_noise(self._law.noise_at(v, u), at_life[:, None], self._share)[:, 0] + last
        )
        return -at_life, np.where(np.isnan(total), -np.inf, total)

    def _location_axis(self, outer: Array) -> Axis:
        v, x, c = self._split(outer)
        u = self._further_alone(v, x)
        start, width = self._likelihood.start(self._law, v, x, c)
        distance = np.maximum(-self._side * (start + self._edge(v, u)), np.minimum(width, 1))
        return Axis(np.log(distance), np.minimum(width / distance, 0.7), around(0.0, 1.0))

    def _further_alone(self, v: Array, x: Array) -> Array:
        return self._likelihood.further(self._law, v, x, np.zeros((v.size, 0)), v)[0]

    def _edge(self, v: Array, u: Array) -> Array:
        dispersion = np.exp(v.clip(-600, 600))
        return self._log_life(dispersion=dispersion, **self._law.values_of(u)) / dispersion


def log_prior_of_noise(noise: Any, at_life: Array, share: float) -> Array:
    """The logistic density of the log odds, times their derivative, and doubled on one side."""
    below, above = noise.logcdf(at_life) + np.log1p(-share), noise.logsf(at_life) + np.log(share)
    return noise.logpdf(at_life) - 2 * np.logaddexp(below, above) + np.log(2 * share * (1 - share))
