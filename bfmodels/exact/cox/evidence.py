"""The integral of a partial likelihood over at most three effects, by nested quadrature."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from bfmodels.common.types import Array
from bfmodels.common.weighted import WeightedDraws
from bfmodels.exact.cox.likelihood import PartialLikelihood
from bfmodels.exact.effects import EffectAxes, EffectPrior
from bfmodels.exact.numerics.nested import Axis, Nested

_CELLS = 400  # for the posterior of a single effect, each of which costs a pass over the units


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
