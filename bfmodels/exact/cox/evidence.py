"""The integral of a partial likelihood over at most three effects, by nested quadrature."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from bfmodels.common.types import Array
from bfmodels.common.weighted import WeightedDraws
from bfmodels.exact.cox.likelihood import PartialLikelihood
from bfmodels.exact.effects import EffectAxes, EffectPrior
from bfmodels.exact.numerics import grid
from bfmodels.exact.numerics.nested import Axis, Nested
from bfmodels.exact.numerics.quadrature import around

_CELLS = 400  # for the posterior of a single effect, each of which costs a pass over the units
_ROUGH, _REACH = 1e-4, 200.0  # a tolerance for simulated tests, and their greatest coefficient


class CoxIntegral:
    def __init__(self, likelihood: PartialLikelihood, priors: Sequence[EffectPrior]) -> None:
        self._likelihood, self._size = likelihood, sum(prior.size for prior in priors)
        self._axes = EffectAxes(priors, np.zeros(self._size))
        axes = [partial(self._axis, column) for column in range(self._size)]
        self._nested = Nested(self._log_joint, axes)

    @property
    def log_evidence(self) -> float:
        return self._nested.log_total if self._size else self._likelihood(np.zeros((1, 0))).item()

    @cached_property
    def draws(self) -> WeightedDraws:
        if not self._size:
            return WeightedDraws({}, np.ones(1))
        points, weights, _ = self._nested.weighted_points(_CELLS if self._size == 1 else None)
        return WeightedDraws({"effects": self._axes.scores(points)}, weights)

    def _log_joint(self, points: Array) -> Array:
        log_prior = self._axes.log_pdf(points, np.ones(len(points)))
        return log_prior + self._likelihood(self._axes.scores(points))

    @cached_property
    def _peak(self) -> tuple[Array, Array]:
        return self._likelihood.maximum(precision=1.0)

    def _axis(self, column: int, outer: Array) -> Axis:
        peak, information = self._peak
        error = (information[column, column] + 1) ** -0.5
        return self._axes.axis(column, peak[column], error, np.ones(len(outer)))


def log_evidences_so_far(
    likelihood: PartialLikelihood, priors: Sequence[EffectPrior], order: Array, seen: Array
) -> Array:
    """Roughly, for at most one effect: after the first `seen` of the failures in this `order`."""

    def so_far(effects: Array) -> Array:
        return np.cumsum(likelihood.by_failure(effects)[order], axis=0)[seen - 1]

    if not priors:
        return so_far(np.zeros((1, 0)))[:, 0]
    density, unit = priors[0].density, priors[0].unit
    [peak], [[information]] = likelihood.maximum(precision=1.0)
    marks = [around(peak, (information + 1) ** -0.5) / unit, density.landmarks]
    some = np.unique(np.geomspace(1, seen.size, 4).round().astype(int)) - 1
    x, heights = grid.settle(
        grid.first_nodes(marks, density.lower, density.upper, _REACH / abs(unit)),
        lambda x: so_far(unit * x[:, None]) + density.log_pdf(x),
        lambda _, heights: heights[some],
        _ROUGH,
    )
    return grid.log_total(x, heights)
