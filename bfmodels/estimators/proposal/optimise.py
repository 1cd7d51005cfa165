"""The optimiser, limited-memory BFGS, and the curvature at a peak, for many points at once.

SciPy's optimisers take one start at a time, and a call to the batched density costs nearly as much
for one point as for a thousand. Differences are taken with steps that follow each coordinate's own
curvature, so that neither units nor offsets matter.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.model.density import LogDensity
from bfmodels.estimators.sampling.mixture import lower_root

# Judgements.
_MEMORY = 6
_LENGTHS = np.array([1 / 40, 1 / 5, 1, 3, 24])  # of a step, all tried at once
_BEND = 0.01  # nats: the second difference that a step aims for
_STALL = 0.02  # nats: two steps in a row that gain less end a climb
_MOST_POINTS = 2**22  # coordinates held at once


@dataclass(frozen=True)
class Optima:
    points: Array
    heights: Array
    scales: Array  # along each axis, the deviation of a normal that bends as much

    def take(self, index: Array) -> "Optima":
        return Optima(self.points[:, index], self.heights[index], self.scales[:, index])

    @staticmethod
    def joined(groups: "list[Optima]") -> "Optima":
        fields = zip(*((each.points, each.heights, each.scales) for each in groups), strict=True)
        return Optima(*(np.concatenate(field, axis=-1) for field in fields))

    @property
    def log_masses(self) -> Array:
        """Laplace's approximation, without the correlations."""
        return self.heights + np.log(np.sqrt(2 * np.pi) * self.scales).sum(axis=0)

    def heaviest_first(self, is_open: Array) -> "Iterator[tuple[int, Optima]]":
        """Each open peak, with its index. The caller may close more of `is_open` on the way."""
        while is_open.any():
            top = int(np.argmax(np.where(is_open, self.log_masses, -np.inf)))
            is_open[top] = False
            yield top, self.take(np.array([top]))


@dataclass(frozen=True)
class Quadratics:
    """The normal that bends as a log density does, at each of several points."""

    roots: Array  # (points, dimension, dimension): lower Cholesky factors, if the axes were
    tops: Array  # where each peaks, as columns
    distances: Array  # from the point to there, squared, in standard deviations
    is_concave: Array


@dataclass(frozen=True)
class Climbs:
    peaks: Optima
    is_home: Array  # whether each peak was climbed from a known posterior draw
    trail: Optima  # a thin ridge holds mass far from the peak that it leads to


def climb(
    height: LogDensity,
    starts: Array,
    scale: Array,
    iterations: int,
    gradient: Callable[[Array], Array] | None = None,
    trail: list[Optima] | None = None,
    held: Array | None = None,
    coupling: Array | None = None,
) -> Optima:
    """Maximise `height` from each column of `starts`. One where it is −inf stays there.

    `scale` is a first guess at the widths. With `gradient`, differences are taken only now and
    then, for the curvature. `trail` collects the points on the way. `held` has further rows for
    each start, which `height` sees below the point's own. `coupling` is a guess at the covariance,
    in units of the scales along the axes.
    """
    points, heights = starts.copy(), holding(height, held)(starts)
    steps = np.repeat(scale[:, None], heights.size, axis=1) * _BEND**0.5
    scales, stalls = steps / _BEND**0.5, np.zeros(heights.size, dtype=int)
    slopes, moves = np.zeros_like(points), np.zeros_like(points)
    memory: list[tuple[Array, Array]] = []
    for iteration in range(iterations):
        if (on := np.flatnonzero(np.isfinite(heights) & (stalls < 2))).size == 0:
            break
        at, old_slopes, old_steps = points[:, on], slopes.copy(), steps[:, on]
        own = holding(height, None if held is None else held[:, on])
        if gradient is None or iteration % 25 == 24:
            slopes[:, on], scales[:, on], steps[:, on] = differences(
                own, at, heights[on], old_steps
            )
        else:
            slopes[:, on] = np.nan_to_num(gradient(at), posinf=0, neginf=0)
        if trail is not None:
            trail.append(Optima(at, heights[on], scales[:, on]))
        if iteration:
            memory = [*memory[1 - _MEMORY :], (moves.copy(), old_slopes - slopes)]
        plain = scales[:, on] ** 2 * slopes[:, on]
        recalled = _direction(slopes[:, on], scales[:, on], coupling, memory, on)
        offers = np.hstack([way[:, None] * _LENGTHS[:, None] for way in (plain, recalled)])
        if gradient is not None:  # the scales are only a guess
            offers[:, : _LENGTHS.size] *= np.geomspace(1e-4, 0.1, _LENGTHS.size)[:, None]
        values = own((at[:, None] + offers).reshape(len(at), -1)).reshape(-1, on.size)
        gains = values.max(axis=0) - heights[on]
        moves[:, on] = np.where(gains > 0, offers[:, values.argmax(axis=0), np.arange(on.size)], 0)
        points[:, on] += moves[:, on]
        heights[on] = np.maximum(heights[on], values.max(axis=0))
        is_adapting = (np.abs(np.log(steps[:, on] / old_steps)) > 2).any(axis=0) & (iteration < 12)
        stalls[on] = np.where((gains > _STALL) | is_adapting, 0, stalls[on] + 1)
    return Optima(points, heights, scales)


def holding(height: LogDensity, held: Array | None) -> LogDensity:
    """`height`, with the columns of `held` put below the points, in turn and over again."""
    if held is None:
        return height
    return lambda x: height(np.vstack([x, np.tile(held, x.shape[1] // held.shape[1])]))


def fit_quadratics(
    height: LogDensity, points: Array, axes: Array, step: float, least_bend: float
) -> Quadratics:
    """Measure the Hessian at each column of `points`, by central differences.

    `axes` has a matrix for each point, a guess at the covariance's root. `step` and `least_bend`
    are in its units. Where the surface bends upwards, it counts as bending down as much.
    """
    size, count = points.shape
    first, second = np.triu_indices(size)
    one, other = (step * axes[:, :, i].transpose(1, 2, 0) for i in (first, second))
    up, down, left, right = (
        height((points[:, None] + a * one + b * other).reshape(size, -1)).reshape(-1, count).T
        for a, b in ((1, 1), (-1, -1), (1, -1), (-1, 1))
    )
    bends, precision = (left + right - up - down) / (4 * step**2), np.zeros_like(axes)
    # At a wall there is no bend to go by.
    is_finite = np.isfinite(bends)
    precision[:, first, second] = np.where(is_finite, bends.clip(-1e9, 1e9), first == second)
    slopes = np.where(is_finite, up - down, 0)[:, first == second, None] / (4 * step)
    values, vectors = np.linalg.eigh(precision, "U")
    root = lower_root(vectors * np.sqrt(1 / np.abs(values).clip(least_bend, 1e12))[:, None])
    roots, white = axes @ root, root.mT @ slopes
    is_concave = (values[:, 0] > least_bend) & is_finite.all(axis=1)
    return Quadratics(roots, points + (roots @ white)[..., 0].T, (white**2).sum((1, 2)), is_concave)


def differences(
    height: LogDensity, points: Array, heights: Array, steps: Array
) -> tuple[Array, Array, Array]:
    """The slopes and scales along each axis, and better steps for the next time."""
    dimension, count = points.shape
    steps = np.maximum(steps, 8 * np.spacing(np.abs(points)))
    sides = np.empty((2, dimension, count))
    chunk = max(_MOST_POINTS // (2 * dimension * count), 1)
    for first in range(0, dimension, chunk):
        rows = np.arange(first, min(first + chunk, dimension))
        moved = np.tile(points[:, None, None], (1, 2, rows.size, 1))
        for side, sign in enumerate((1, -1)):
            moved[rows, side, rows - first] += sign * steps[rows]
        sides[:, rows] = height(moved.reshape(dimension, -1)).reshape(2, rows.size, count) - heights
    up, down = sides
    # Far from any mode the heights are huge, and only a large bend stands out from their rounding.
    wanted = np.maximum(_BEND, 1e-9 * np.abs(heights))
    is_open = np.isfinite(sides).all(axis=0)
    # At a wall, only a slope that leads away from it counts.
    rise = np.where(is_open, (up - down) / 2, np.maximum(up, 0) - np.maximum(down, 0))
    bend = np.where(is_open, np.abs(up + down), np.where(np.isfinite(sides), sides, 0).sum(0) ** 2)
    bend = np.maximum(bend, wanted / 1000)
    factor = np.where(is_open, np.clip(np.sqrt(wanted / bend), 1 / 64, 16), 1 / 4)
    return rise / steps, steps / np.sqrt(bend), steps * factor


def _direction(
    slopes: Array,
    scales: Array,
    coupling: Array | None,
    memory: list[tuple[Array, Array]],
    on: Array,
) -> Array:
    """The two-loop recursion. A move that showed no downward bend is left out."""

    def covariance_times(x: Array) -> Array:
        return scales * (scales * x if coupling is None else coupling @ (scales * x))

    pairs, direction = [], slopes.copy()
    for moves, changes in reversed(memory):
        move, change = moves[:, on], changes[:, on]
        bend = np.einsum("in,in->n", move, change)
        weight = np.where(bend > 0, 1 / bend, 0)
        amount = weight * np.einsum("in,in->n", move, direction)
        direction -= amount * change
        pairs.append((move, change, weight, amount))
    direction = covariance_times(direction)
    if pairs:
        _, change, weight, _ = pairs[0]
        direction /= np.where(
            weight > 0, weight * (change * covariance_times(change)).sum(axis=0), 1
        )
    for move, change, weight, amount in reversed(pairs):
        direction += move * (amount - weight * np.einsum("in,in->n", change, direction))
    return direction
