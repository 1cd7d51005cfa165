"""Centring a non-centred hierarchy, as far as its data ask for it.

A standard normal offset enters the likelihood as spread · offset. Where the spread is large the
data pin the offset down, which makes a thin funnel that few draws visit but that holds real mass.
The spread comes from the model's graph. The likelihood of spread · offset is fitted as a normal,
whose mean is linear in the hubs.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.model.density import Density


@dataclass(frozen=True)
class Offsets:
    rows: Array
    spread: Callable[[Array], Array]
    design: Callable[[Array], Array]
    slopes: Array
    data_precision: Array

    def _conditional(self, points: Array) -> tuple[Array, Array]:
        variance, gain = _product(self.spread(points), self.data_precision)
        return gain * (self.slopes @ self.design(points)), np.sqrt(variance)

    def to_model(self, straight: Array) -> tuple[Array, Array]:
        mean, scale = self._conditional(straight)
        points = straight.copy()
        points[self.rows] = mean + scale * straight[self.rows]
        return points, np.log(scale).sum(axis=0)

    def to_straight(self, points: Array) -> Array:
        mean, scale = self._conditional(points)
        straight = points.copy()
        straight[self.rows] = (points[self.rows] - mean) / scale
        return straight


def fit_offsets(density: Density, name: str, points: Array, hubs: Array) -> Offsets:
    rows = np.flatnonzero(density.owners == name)
    hubs = hubs[~density.is_transformed[hubs] & ~np.isin(hubs, rows)]
    centre, size = points[hubs].mean(axis=1)[:, None], points[hubs].std(axis=1)[:, None] + 1e-150

    def spread(at: Array) -> Array:
        [values] = density.graph.offset_spreads[name](density.complete(at))
        return np.clip(np.nan_to_num(values), -1e50, 1e50).reshape(-1, at.shape[1])

    def design(at: Array) -> Array:
        return np.vstack([np.ones(at.shape[1]), (at[hubs] - centre) / size])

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
    return Offsets(rows, spread, design, fitted(precision)[0], precision)


def _product(spread: Array, data_precision: Array) -> tuple[Array, Array]:
    """The offset's variance, and what its mean gains from the mean of the data."""
    variance = 1 / (1 + data_precision * spread**2)
    return variance, data_precision * spread * variance
