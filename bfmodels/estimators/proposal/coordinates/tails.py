"""Giving each skewed or heavy-tailed coordinate a normal margin.

A multivariate t stretches all coordinates together, so it covers one long tail badly. Here each
side of a coordinate gets its own power: x = ±scale · ((1 + |z|/p)^p − 1). A power of 2 turns a
normal tail into an exponential one, as the log of a scale parameter has.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from bfmodels.common.types import Array

_SCORES = np.array([-2.6, -2.2, -1.7, -1.1, -0.5, 0.5, 1.1, 1.7, 2.2, 2.6])
_POWERS = np.array([0.75, 0.85, 1, 1.15, 1.3, 1.5, 1.75, 2, 2.5, 3.2, 4.5, 8])
_PAIRS = np.array([(left, right) for left in _POWERS for right in _POWERS])
_NORMAL = int(np.flatnonzero((_PAIRS == 1).all(axis=1))[0])
# The precision of a sample quantile, for one draw.
_WEIGHTS = np.exp(-(_SCORES**2)) / (2 * np.pi * special.ndtr(_SCORES) * special.ndtr(-_SCORES))
_SIGNIFICANT = 40.0  # a judgement: the chi-square that a bend must gain


def _bend(z: Array, power: Array) -> tuple[Array, Array]:
    log_base = np.log1p(np.abs(z) / power)
    return np.copysign(np.expm1(power * log_base), z), (power - 1) * log_base


_SHAPES, _LOG_SLOPES = _bend(_SCORES, np.where(_SCORES < 0, _PAIRS[:, :1], _PAIRS[:, 1:]))


@dataclass(frozen=True)
class Tails:
    """The centre, the scale and the two powers of each of `rows`, as columns."""

    rows: Array
    centre: Array
    scale: Array
    left: Array
    right: Array

    def to_model(self, straight: Array) -> tuple[Array, Array]:
        z = straight[self.rows]
        bent, log_slope = _bend(z, np.where(z < 0, self.left, self.right))
        points = straight.copy()
        points[self.rows] = self.centre + self.scale * bent
        return points, log_slope.sum(axis=0) + np.log(self.scale).sum()

    def slopes(self, model_slopes: Callable[[Array], Array], straight: Array) -> Array:
        """The gradient of a density in these coordinates, given that in the model's."""
        z = straight[self.rows]
        power = np.where(z < 0, self.left, self.right)
        base, points = 1 + np.abs(z) / power, straight.copy()
        slope = base ** (power - 1)
        points[self.rows] = self.centre + self.scale * np.copysign(slope * base - 1, z)
        found = model_slopes(points)
        own = np.sign(z) * (1 - 1 / power) / base
        found[self.rows] = found[self.rows] * slope * self.scale + own
        return found

    def to_straight(self, points: Array) -> Array:
        bent = (points[self.rows] - self.centre) / self.scale
        power = np.where(bent < 0, self.left, self.right)
        straight = points.copy()
        straight[self.rows] = np.copysign(power * np.expm1(np.log1p(np.abs(bent)) / power), bent)
        return straight


def fit_tails(points: Array) -> Tails:
    """Match each coordinate's quantiles; one that is near enough to normal is left alone."""
    ordered = np.sort(points, axis=1)
    centre = ordered[:, [ordered.shape[1] // 2]]
    offsets = ordered[:, (special.ndtr(_SCORES) * ordered.shape[1]).astype(int)] - centre
    log_ratio = np.log(np.abs(offsets[:, None]) + 1e-300) - np.log(np.abs(_SHAPES))
    # The misfit is measured in normal scores.
    weights = _WEIGHTS * (_SHAPES / np.exp(_LOG_SLOPES)) ** 2
    log_scale = (log_ratio * weights).sum(axis=2) / weights.sum(axis=1)
    misfit = ((log_ratio - log_scale[..., None]) ** 2 * weights).sum(axis=2) * points.shape[1]
    best = misfit.argmin(axis=1)
    least = misfit.min(axis=1)
    # A margin that no pair of powers fits, such as one with two modes, is the mixture's job.
    rows = np.flatnonzero(misfit[:, _NORMAL] > 2 * least + _SIGNIFICANT)
    powers = _PAIRS[best[rows]]
    scale = np.exp(log_scale[rows, best[rows]])[:, None]
    return Tails(rows, centre[rows], scale, powers[:, :1], powers[:, 1:])
