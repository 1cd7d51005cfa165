"""The evidence of a plain law with terms, where many failures make its posterior nearly normal."""

from functools import cached_property

import numpy as np

from bfmodels.common.types import Array
from bfmodels.exact.laws.evidence import LawIntegral
from bfmodels.exact.numerics.hermite import Peak, find_peak

LEAST_FAILURES, MOST_PARAMETERS = 200, 5  # judgements: past five, sampling is quicker
# A second peak cannot hide from the rules if each prior is this many times wider than the
# posterior, by half its interquartile range. A Cauchy prior then bends the log density but little.
_WIDER = 2
# Nor can a plateau at endless dispersions, which then lies eight standard deviations away.
_WIDEST_LOG_DISPERSION = 0.25


class NearNormalIntegral(LawIntegral):
    """For a likelihood with one peak, and a flat location. It may turn out not to be `is_settled`.

    The peak's coordinates are the v, c and a of `Likelihood`.
    """

    @property
    def is_settled(self) -> bool:
        return self._found is not None

    @property
    def log_evidence(self) -> float:
        assert self._found is not None
        return self._found[1]

    def _weighted_points(self) -> tuple[Array, Array, Array]:
        assert self._found is not None
        points, weights = self._found[0].weighted_points()
        return self._on_axes(points)[0], weights, np.zeros(weights.size)

    @cached_property
    def _found(self) -> tuple[Peak, float] | None:
        dispersions = [self._priors.dispersion] if self._is_free else []
        densities = [*dispersions, *(prior.density for prior in self._priors.effects)]
        if not all(density.is_smooth for density in densities):
            return None
        own, effects, _ = self._likelihood.maximum(self._law)
        scale, line = own["dispersion"], self._line
        scores = np.append(effects - line.offsets, own["location"] - line.origin) / scale
        start = np.append([np.log(scale)] * self._is_free, scores)
        halves = [np.ptp(each.quantiles(np.array([0.25, 0.75]))) / 2 for each in dispersions]
        widths = np.hstack(
            [np.minimum(halves, _WIDEST_LOG_DISPERSION), self._effects.widths_at(scale), np.inf]
        )
        with np.errstate(all="ignore"):
            peak = find_peak(self._log_density, start, np.minimum(widths, 0.1) / _WIDER)
            if peak is None or (_WIDER * peak.sds > widths).any():
                return None
            total = peak.log_integral()
        return None if total is None else (peak, total)

    def _log_density(self, points: Array) -> Array:
        on_axes, log_jacobian = self._on_axes(points)
        return self._log_joint(on_axes) + log_jacobian

    def _on_axes(self, points: Array) -> tuple[Array, Array]:
        """The points on the axes of `LawIntegral`, and the log of that change's Jacobian."""
        first = self._first_effect
        effects, log_jacobian = self._effects.coordinates(points[:, first:-1])
        return np.hstack([points[:, :first], effects, points[:, -1:]]), log_jacobian
