"""An integral over a few axes, each inside the last; and weighted points that follow it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bfmodels.common.types import Array
from bfmodels.exact.numerics import peaks, quadrature

# For each number of axes: the points on the first, and on each later one for each of those before.
_SIZES = {1: [4096], 2: [256, 32], 3: [128, 8, 4]}
_STEPS = (0.6180339887498949, 0.7548776662466927)  # of even sequences
_TOLERANCE = 1e-5  # of the adaptive rule's cautious error estimate
_NEGLIGIBLE = 32.0  # below the largest integral on the same axis, in logs
_ROWS_AT_ONCE = 4096


@dataclass(frozen=True)
class Axis:
    """For each outer point: a guess at the peak and its width, and where a prior has its mass.

    `bounds` says that the integrand may jump or have several peaks, and where it ends.
    """

    start: Array
    width: Array
    landmarks: Array | None = None
    bounds: tuple[Any, ...] | None = None


class Nested:
    """`log_f` takes points as rows. Each axis is made from rows of the coordinates before it."""

    def __init__(self, log_f: Callable[[Array], Array], axes: Sequence[Callable[[Array], Axis]]):
        self._log_f, self._axes = log_f, axes
        self._best = [-np.inf] * len(axes)

    @property
    def log_total(self) -> float:
        return float(self._outermost.log_total[0])

    def weighted_points(self, cells: int | None = None) -> tuple[Array, Array, Array]:
        """Points as rows, their weights, and even offsets that fill the gaps in the first axis.

        `cells` is the number of places on that axis.
        """
        usual, *copies = _SIZES[len(self._axes)]
        first = cells or usual
        edges = self._first_edges(first)
        points, log_cells = ((edges[1:] + edges[:-1]) / 2)[:, None], np.log(np.diff(edges))
        for each, step in zip(copies, _STEPS, strict=False):
            found, row = self._along(points, keep=True), np.arange(len(points)).repeat(each)
            levels = (np.arange(row.size) % each + (row + 0.5) * step % 1) / each
            fresh, log_density = _inverted(found, row, levels)
            points, log_cells = np.column_stack([points[row], fresh]), log_cells[row] - log_density
        with np.errstate(all="ignore"):
            logs = self._log_f(points) + log_cells
        weights = np.exp(np.where(logs < np.inf, logs, -np.inf) - logs[logs < np.inf].max())
        spans = np.diff(edges).repeat(len(points) // first)
        offsets = spans * (np.arange(len(points)) * _STEPS[0] % 1 - 0.5)
        is_kept = weights > 1e-14
        return points[is_kept], weights[is_kept] / weights[is_kept].sum(), offsets[is_kept]

    def _first_edges(self, cells: int) -> Array:
        levels = np.array([1e-6, 0.1, 0.5, 0.9, 1 - 1e-6])
        least, low, middle, high, most = _inverted(self._outermost, np.zeros(5, int), levels)[0]
        ends = np.arcsinh((np.array([least, most]) - middle) / (high - low))
        return middle + (high - low) * np.sinh(np.linspace(ends[0], ends[1], cells + 1))

    @cached_property
    def _outermost(self) -> peaks.RowIntegrals:
        return self._along(np.zeros((1, 0)), keep=True)

    def _inside(self, points: Array) -> Array:
        if points.shape[1] == len(self._axes):
            return self._log_f(points)
        starts = range(0, len(points), _ROWS_AT_ONCE)
        return np.hstack([self._along(points[i : i + _ROWS_AT_ONCE]).log_total for i in starts])

    def _along(self, outer: Array, keep: bool = False) -> peaks.RowIntegrals:
        depth = outer.shape[1]
        with np.errstate(all="ignore"):
            axis = self._axes[depth](outer)
            start, width = np.nan_to_num(axis.start)[:, None], axis.width[:, None]

            def log_f(x: Array, row: Array) -> Array:  # x is in widths from the start
                own = (start[row] + width[row] * x).reshape(-1, 1)
                logs = self._inside(np.hstack([outer[row].repeat(x.shape[1], axis=0), own]))
                return logs.reshape(x.shape) + np.log(width[row])

            marks = [] if axis.landmarks is None else [(axis.landmarks - start) / width]
            floor = self._best[depth] - _NEGLIGIBLE
            if axis.bounds is None:
                ones = np.ones(len(outer))
                options = peaks.Rough(floor, _NEGLIGIBLE, _TOLERANCE)
                found = peaks.integrate(log_f, np.zeros_like(ones), ones, marks, keep, options)
            else:
                low, high = [(np.reshape(end, (-1, 1)) - start) / width for end in axis.bounds]
                marks = [*(each[:, ::2] for each in marks), np.array([[-30.0, -4, 0, 4, 30]])]
                panels = quadrature.integrate(log_f, marks, low, high, _TOLERANCE, floor + 8)
                nodes = quadrature.weighted_nodes(log_f, panels) if keep else ()
                found = peaks.RowIntegrals(panels.log_total, nodes)
        self._best[depth] = max(self._best[depth], np.nanmax(found.log_total))
        if not keep:
            return found
        owner, place, term = found.nodes
        return peaks.RowIntegrals(
            found.log_total, (owner, start[owner, 0] + width[owner, 0] * place, term)
        )


def _inverted(found: peaks.RowIntegrals, row: Array, levels: Array) -> tuple[Array, Array]:
    """Quantiles of the histograms that these rows' rules make, and their log densities there."""
    owner, place, term = (each[np.lexsort(found.nodes[1::-1])] for each in found.nodes)
    with np.errstate(all="ignore"):
        shares = np.nan_to_num(np.exp(term - found.log_total[owner])) + 1e-14
    below = np.cumsum(shares := shares / np.bincount(owner, shares)[owner])
    targets = np.searchsorted(np.unique(owner), row) + levels.clip(1e-9, 1 - 1e-9)
    node = np.minimum(np.searchsorted(below, targets), place.size - 1)
    middles, is_last = (place[1:] + place[:-1]) / 2, np.diff(owner) > 0
    low = np.append(place[0], np.where(is_last, place[1:], middles))[node]
    high = np.append(np.where(is_last, place[:-1], middles), place[-1])[node]
    quantiles = high - (high - low) * (below[node] - targets) / shares[node]
    return quantiles, np.log(shares[node] / np.maximum(high - low, 1e-300))
