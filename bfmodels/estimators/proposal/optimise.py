"""Limited-memory BFGS from many starts at once.

SciPy's optimisers take one start at a time, and a call to the batched density costs nearly as much
for one point as for a thousand. Differences are taken with steps that follow each coordinate's own
curvature, so that neither units nor offsets matter.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.model.density import LogDensity

_MEMORY = 6
_LENGTHS = np.array([1 / 40, 1 / 5, 1, 3, 24])
_BEND = 0.01  # nats: the second difference that a step aims for
_STALL = 0.02  # nats
_MOST_POINTS = 2**22  # coordinates held at once


@dataclass(frozen=True)
class Peaks:
    points: Array
    heights: Array
    scales: Array  # along each axis, the deviation of a normal that bends as much

    def take(self, index: Array) -> "Peaks":
        return Peaks(self.points[:, index], self.heights[index], self.scales[:, index])

    @staticmethod
    def joined(groups: "list[Peaks]") -> "Peaks":
        fields = zip(*((each.points, each.heights, each.scales) for each in groups), strict=True)
        return Peaks(*(np.concatenate(field, axis=-1) for field in fields))

    @property
    def log_masses(self) -> Array:
        """Laplace's approximation, without the correlations."""
        return self.heights + np.log(np.sqrt(2 * np.pi) * self.scales).sum(axis=0)


@dataclass(frozen=True)
class Climbs:
    peaks: Peaks
    is_home: Array  # whether each peak was climbed from a known posterior draw
    trail: Peaks  # a thin ridge holds mass far from the peak that it leads to


def climb(
    height: LogDensity,
    starts: Array,
    scale: Array,
    iterations: int,
    gradient: Callable[[Array], Array] | None = None,
    trail: list[Peaks] | None = None,
) -> Peaks:
    """`scale` is a first guess at the widths. A start where the height is −inf stays there.

    With `gradient`, differences are taken only now and then, for the curvature. `trail` collects
    the points on the way.
    """
    points, heights = starts.copy(), height(starts)
    steps = np.repeat(scale[:, None], heights.size, axis=1) * _BEND**0.5
    scales, stalls = steps / _BEND**0.5, np.zeros(heights.size, dtype=int)
    slopes, moves = np.zeros_like(points), np.zeros_like(points)
    memory: list[tuple[Array, Array]] = []
    for iteration in range(iterations):
        if (on := np.flatnonzero(np.isfinite(heights) & (stalls < 2))).size == 0:
            break
        at, old_slopes, old_steps = points[:, on], slopes.copy(), steps[:, on]
        if gradient is None or iteration % 25 == 24:
            slopes[:, on], scales[:, on], steps[:, on] = differences(
                height, at, heights[on], steps[:, on]
            )
        else:
            slopes[:, on] = np.nan_to_num(gradient(at), posinf=0, neginf=0)
        if trail is not None:
            trail.append(Peaks(at, heights[on], scales[:, on]))
        if iteration:
            memory = [*memory[1 - _MEMORY :], (moves.copy(), old_slopes - slopes)]
        plain = scales[:, on] ** 2 * slopes[:, on]
        recalled = _direction(slopes[:, on], scales[:, on] ** 2, memory, on)
        offers = np.concatenate([d[:, :, None] * _LENGTHS for d in (plain, recalled)], axis=2)
        if gradient is not None:  # the scales are only a guess
            offers[:, :, : _LENGTHS.size] *= np.geomspace(1e-4, 0.1, _LENGTHS.size)
        values = height((at[:, :, None] + offers).reshape(len(at), -1)).reshape(on.size, -1)
        best, each = values.argmax(axis=1), np.arange(on.size)
        gains = values[each, best] - heights[on]
        moves[:, on] = np.where(gains > 0, offers[:, each, best], 0)
        points[:, on] += moves[:, on]
        heights[on] = np.maximum(heights[on], values[each, best])
        is_adapting = (np.abs(np.log(steps[:, on] / old_steps)) > 2).any(axis=0) & (iteration < 12)
        stalls[on] = np.where((gains > _STALL) | is_adapting, 0, stalls[on] + 1)
    return Peaks(points, heights, scales)


def differences(
    height: LogDensity, points: Array, heights: Array, steps: Array
) -> tuple[Array, Array, Array]:
    """The slopes and scales along each axis, and better steps for the next time."""
    dimension, count = points.shape
    steps = np.maximum(steps, 8 * np.spacing(np.abs(points)))
    sides = np.empty((2, dimension, count))
    block = max(_MOST_POINTS // (2 * dimension * count), 1)
    for first in range(0, dimension, block):
        rows = np.arange(first, min(first + block, dimension))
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
    slopes: Array, variances: Array, memory: list[tuple[Array, Array]], on: Array
) -> Array:
    """The two-loop recursion. A move that showed no downward bend is left out."""
    pairs, direction = [], slopes.copy()
    for moves, changes in reversed(memory):
        move, change = moves[:, on], changes[:, on]
        bend = np.einsum("in,in->n", move, change)
        weight = np.where(bend > 0, 1 / bend, 0)
        amount = weight * np.einsum("in,in->n", move, direction)
        direction -= amount * change
        pairs.append((move, change, weight, amount))
    direction *= variances
    if pairs:
        _, change, weight, _ = pairs[0]
        direction /= np.where(weight > 0, weight * (variances * change**2).sum(axis=0), 1)
    for move, change, weight, amount in reversed(pairs):
        direction += move * (amount - weight * np.einsum("in,in->n", change, direction))
    return direction
