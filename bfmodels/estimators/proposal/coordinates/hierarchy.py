"""Non-centring a hierarchy, as far as its data allow.

Given its parents, a group effect is nearly the product of its prior and a fixed normal likelihood.
The prior's location and scale come from the model's graph, so the map holds however deep into the
funnel's neck a point lies. Only the likelihood is fitted.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.model.density import Density

FINEST = 1e-11  # the least scale, relative to its mean, that floats resolve well
# The likelihood's precision, relative to one over the posterior variance.
_RELATIVE_PRECISIONS = np.append(0, 2.0 ** np.arange(-7, 2.1, 0.5))


@dataclass(frozen=True)
class GroupEffect:
    rows: Array
    prior: Callable[[Array], tuple[Array, Array]]  # points -> mean and precision
    data_mean: Array
    data_precision: Array

    def _conditional(self, points: Array) -> tuple[Array, Array]:
        mean, precision = self.prior(points)
        variance = 1 / (precision + self.data_precision)
        return mean + (self.data_mean - mean) * self.data_precision * variance, np.sqrt(variance)

    def to_model(self, straight: Array) -> tuple[Array, Array]:
        mean, scale = self._conditional(straight)
        points = straight.copy()
        points[self.rows] = mean + scale * straight[self.rows]
        return points, _log_volume(mean, scale)

    def log_volume(self, points: Array) -> Array:
        """Added to the log density, it fills the funnel's neck, where that has no maximum."""
        return _log_volume(*self._conditional(points))

    def is_near_rounding(self, points: Array) -> bool:
        mean, scale = self._conditional(points)
        return bool((scale < 100 * FINEST * np.abs(mean)).any())

    def to_straight(self, points: Array) -> Array:
        mean, scale = self._conditional(points)
        straight = points.copy()
        straight[self.rows] = (points[self.rows] - mean) / scale
        return straight


def _log_volume(mean: Array, scale: Array) -> Array:
    # Deeper in the neck an effect rounds to its mean, and its density no longer falls.
    is_resolved = (scale > np.maximum(FINEST * np.abs(mean), 1e-99)).all(axis=0)
    return np.where(is_resolved, np.log(scale).sum(axis=0), -np.inf)


def fit_group_effect(density: Density, name: str, points: Array) -> GroupEffect:
    rows = np.flatnonzero(density.owners == name)

    def prior(at: Array) -> tuple[Array, Array]:
        mean, scale = density.graph.group_effects[name](density.complete(at))
        precision = np.clip(np.nan_to_num(scale, nan=1.0) ** -2.0, 1e-200, 1e200)
        return np.nan_to_num(mean).reshape(rows.size, -1), precision.reshape(rows.size, -1)

    values, (mean, precision) = points[rows], prior(points)
    variance = values.var(axis=1, keepdims=True) + 1e-300
    best = np.full((3, rows.size, 1), np.inf)
    for relative in _RELATIVE_PRECISIONS:
        data_precision = relative / variance
        total = precision + data_precision
        share = data_precision / total
        rest = values - (1 - share) * mean
        data_mean = rest.sum(1, keepdims=True) / (share.sum(1, keepdims=True) + 1e-300)
        data_mean = data_mean if relative else np.zeros_like(variance)
        # A Student-t cost, so that a heavy-tailed prior does not mislead the fit.
        squared = (rest - share * data_mean) ** 2 * total
        cost = (11 * np.log(10 + squared) - np.log(total)).sum(1, keepdims=True)
        best = np.where(cost < best[0], [cost, data_mean, data_precision], best)
    return GroupEffect(rows, prior, best[1], best[2])
