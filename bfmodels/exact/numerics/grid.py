"""Log densities on an uneven grid: cumulative integrals that keep their far tails.

Within a cell the log density is a line with a small bend, so a steep tail needs few cells.
"""

from collections.abc import Callable

import numpy as np

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array

FINE, COARSE = 1e-10, 1e-8  # for an evidence, and for a posterior's quantiles
# Densities that are computed from exp(x) end near 709, so some nodes lie on either side of that.
_OUTPOSTS = np.array([100, 350, 700, 1500, 1e4, 1e5, 1e6, 6e6])
_MOST_ROUNDS = 60
_MOST_NODES = 200_000


def first_nodes(landmarks: list[Array], lower: float, upper: float, reach: float) -> Array:
    """Just inside the bounds, where a density may jump or have a pole."""
    low, high = max(lower, -reach), min(upper, reach)
    low, high = low + 1e-14 * (1 + abs(low)), high - 1e-14 * (1 + abs(high))
    nodes = np.hstack([_OUTPOSTS, -_OUTPOSTS, (low + high) / 2, *map(np.ravel, landmarks)])
    nodes = np.unique(nodes[(nodes > low) & (nodes < high - 1e-9)])
    # A cell that is all rounding would make the slope beside it noise.
    return np.hstack([low, nodes[np.diff(nodes, prepend=low) > 1e-9], high])


def settle(
    nodes: Array,
    evaluate: Callable[[Array], Array],
    densities: Callable[[Array, Array], Array],
    tolerance: float,
) -> tuple[Array, Array]:
    """Nodes that resolve every row of `densities(nodes, values)`, and `evaluate`'s rows there."""
    with np.errstate(all="ignore"):
        values = _usable(evaluate(nodes))
        for _ in range(_MOST_ROUNDS):
            pieces = _pieces(nodes, densities(nodes, values), tolerance)
            if (pieces == 1).all():
                return nodes, values
            if pieces.sum() > _MOST_NODES:
                break
            cell = np.repeat(np.arange(pieces.size), pieces - 1)
            rank = 1 + np.arange(cell.size) - np.searchsorted(cell, cell)
            fresh = nodes[cell] + np.diff(nodes)[cell] * rank / pieces[cell]
            nodes = np.insert(nodes, cell + 1, fresh)
            values = np.insert(values, cell + 1, _usable(evaluate(fresh)), axis=1)
    raise InputError(
        "The exact integral does not settle, because the prior's density is too rough. Use "
        "method='bridge' or 'smc'."
    )


def log_cells(x: Array, log_f: Array) -> Array:
    """The log of the integral over each cell, along the last axis."""
    with np.errstate(all="ignore"):
        top = np.maximum(log_f[..., :-1], log_f[..., 1:])
        rise = np.maximum(np.abs(np.diff(log_f)), 1e-300)
        line = top + np.log(np.diff(x)) + np.log(-np.expm1(-rise) / rise)
        # The mean of t(1 − t) under that line's density.
        middle = np.where(rise < 1e-3, 1 / 6, (1 / np.tanh(rise / 2) - 2 / rise) / rise)
        left, right = _bends(x, log_f)
        bend = np.where(np.abs(left + right) < 2, (left + right) / 2, 0)
        cells = line - bend / 2 * middle
        return np.where(cells < np.inf, cells, -np.inf)


def log_total(x: Array, log_f: Array) -> Array:
    return _log_sum(log_cells(x, log_f))


def log_below(x: Array, log_f: Array) -> Array:
    """The log of the integral up to each node."""
    cells = log_cells(x, log_f)
    return np.logaddexp.accumulate(np.insert(cells, 0, -np.inf, axis=-1), axis=-1)


def log_above(x: Array, log_f: Array) -> Array:
    return log_below(-x[..., ::-1], log_f[..., ::-1])[..., ::-1]


def diverges(x: Array, log_f: Array) -> bool:
    """Whether the integrand still counts at the far end of the range where it can be computed."""
    if (log_f == np.inf).any():
        return True
    ends, cells = x[np.isfinite(log_f)][[0, -1]], log_cells(x, log_f)
    # A density that squares its argument, as a Cauchy's does, overflows from exp(355).
    is_far = (x[:-1] < ends[0] / 2) & (ends[0] < -300) | (x[1:] > ends[1] / 2) & (ends[1] > 300)
    return bool(is_far.any() and _log_sum(cells[is_far]) - _log_sum(cells) > -14)


def _usable(values: Array) -> Array:
    return np.where(values < np.inf, values, -np.inf)


def _log_sum(values: Array) -> Array:
    top = np.maximum(values.max(axis=-1), -1e308)
    with np.errstate(divide="ignore"):
        return top + np.log(np.exp(values - top[..., None]).sum(axis=-1))


def _bends(x: Array, log_f: Array) -> tuple[Array, Array]:
    """The second derivative at each cell's two ends, times its width squared."""
    widths = np.diff(x)
    second = 2 * np.diff(np.diff(log_f) / widths) / (widths[..., 1:] + widths[..., :-1])
    padded = np.concatenate([second[..., :1], second, second[..., -1:]], axis=-1)
    return padded[..., :-1] * widths**2, padded[..., 1:] * widths**2


def _pieces(x: Array, log_f: Array, tolerance: float) -> Array:
    """Into how many to cut each cell."""
    log_f, widths = _usable(log_f), np.diff(x)
    top, rise = np.maximum(log_f[:, :-1], log_f[:, 1:]), np.abs(np.diff(log_f))
    shares = np.exp(np.minimum(top + np.log(widths) - log_total(x, log_f)[:, None], 0))
    rounding = 1e-14 * np.abs(top) + 1e-10 * np.abs(x[1:])
    bend = np.fmin(np.maximum(*map(np.abs, _bends(x, log_f))), 1)
    # The second term keeps cells small enough to stand as a quadrature rule for other functions.
    errors = np.maximum(bend - rounding, 0) ** 2 + 1e-3 * np.fmin(rise, 1) ** 4
    worst = np.nan_to_num(shares * errors).max(axis=0) / tolerance
    is_cut = (worst > 1) & (widths > 1e-13 * (1 + np.abs(x[1:])))
    return np.where(is_cut, np.clip(np.ceil(1.2 * worst**0.2), 2, 8), 1).astype(int)
