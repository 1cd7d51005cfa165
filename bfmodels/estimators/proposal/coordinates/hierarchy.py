"""Centring or non-centring a hierarchy, as far as its data ask for it.

Given its parents, an effect is nearly the product of its prior and a fixed normal likelihood. The
prior comes from the model's graph, so the map holds however deep into a funnel a point lies. Only
the likelihood is fitted. Without this and `cholesky`, two standard errors covered the truth in as
few as 57% of runs.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.model.density import Density

FINEST = 1e-11  # a judgement: the least scale, relative to its mean, that floats resolve well
# The likelihood's precision, relative to one over the posterior variance.
_RELATIVE_PRECISIONS = np.append(0, 2.0 ** np.arange(-7, 2.1, 0.5))


@dataclass(frozen=True)
class Standardised:
    """Holds `rows` as standard scores. `conditional` maps points to those rows' mean and scale."""

    rows: Array
    conditional: Callable[[Array], tuple[Array, Array]]
    data: tuple[Array, Array]  # the mean and precision of each effect's fitted likelihood

    def to_model(self, straight: Array) -> tuple[Array, Array]:
        mean, scale = self.conditional(straight)
        points = straight.copy()
        points[self.rows] = mean + scale * straight[self.rows]
        return points, self._log_jacobian(mean, scale)

    def to_straight(self, points: Array) -> Array:
        mean, scale = self.conditional(points)
        straight = points.copy()
        straight[self.rows] = (points[self.rows] - mean) / scale
        return straight

    def _log_jacobian(self, mean: Array, scale: Array) -> Array:
        return np.log(scale).sum(axis=0)


class GroupEffect(Standardised):
    """The effects of a centred hierarchy, whose funnel has a neck that floats cannot follow."""

    def log_volume(self, points: Array) -> Array:
        """What, added to the log density, fills the funnel's neck, where that has no maximum."""
        return self._log_jacobian(*self.conditional(points))

    def is_near_rounding(self, points: Array) -> bool:
        mean, scale = self.conditional(points)
        return bool((scale < 100 * FINEST * np.abs(mean)).any())

    def _log_jacobian(self, mean: Array, scale: Array) -> Array:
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

    def conditional(at: Array) -> tuple[Array, Array]:
        mean, precision = prior(at)
        variance = 1 / (precision + best[2])
        return mean + (best[1] - mean) * best[2] * variance, np.sqrt(variance)

    return GroupEffect(rows, conditional, (best[1], best[2]))


def fit_offsets(density: Density, name: str, points: Array, hyper: Array) -> Standardised:
    """For standard normal offsets that enter the likelihood as spread · offset.

    Where the spread is large the data pin an offset down, in a thin funnel that holds real mass.
    The likelihood of the product is fitted as a normal whose mean is linear in the rows `hyper`.
    """
    rows = np.flatnonzero(density.owners == name)
    hyper = hyper[~density.is_transformed[hyper] & ~np.isin(hyper, rows)]
    centre, size = points[hyper].mean(axis=1)[:, None], points[hyper].std(axis=1)[:, None] + 1e-150

    def spread(at: Array) -> Array:
        [values] = density.graph.offset_spreads[name](density.complete(at))
        return np.clip(np.nan_to_num(values), -1e50, 1e50).reshape(-1, at.shape[1])

    def design(at: Array) -> Array:
        return np.vstack([np.ones(at.shape[1]), (at[hyper] - centre) / size])

    values, spreads, basis = points[rows], spread(points), design(points)
    products = (basis[:, None] * basis).reshape(len(basis) ** 2, -1).T

    def fitted(precision: Array) -> tuple[Array, Array]:
        variance, gain = _product(spreads, precision)
        gram = ((gain**2 / variance) @ products).reshape(rows.size, len(basis), -1)
        moments = (gain * values / variance) @ basis.T
        slopes = (np.linalg.pinv(gram, hermitian=True) @ moments[..., None])[..., 0]
        squared = (values - gain * (slopes @ basis)) ** 2 / variance
        return slopes, (squared + np.log(variance)).sum(axis=1, keepdims=True)

    precision = 4 / (np.median((spreads * values) ** 2, axis=1, keepdims=True) + 1e-100)
    cost = fitted(precision)[1]
    for factor in (64, 8, 3, 1.7, 1.3, 1.15):
        for trial in (precision / factor, precision * factor):
            trial_cost = fitted(trial)[1]
            precision, cost = np.where(trial_cost < cost, [trial, trial_cost], [precision, cost])
    slopes = fitted(precision)[0]

    def conditional(at: Array) -> tuple[Array, Array]:
        variance, gain = _product(spread(at), precision)
        return gain * (slopes @ design(at)), np.sqrt(variance)

    return Standardised(rows, conditional, (slopes[:, 0], precision))


def _product(spread: Array, data_precision: Array) -> tuple[Array, Array]:
    """The offset's variance, and what its mean gains from the mean of the data."""
    variance = 1 / (1 + data_precision * spread**2)
    return variance, data_precision * spread * variance
