"""Adaptive quadrature of many one-dimensional integrals at once, all in logs.

SciPy's `quad` overflows on these integrands and `tanhsinh` takes milliseconds for each; a
simulation table needs half a million of them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array

# Called with nodes of shape (panels, k) and, for each panel, the integral that it belongs to.
LogIntegrand = Callable[[Array, Array], Array]

FAR = 1e7  # stands for infinity; the variable of integration is always a logarithm
TOLERANCE = 1e-10
MAX_REFINEMENTS = 40
MAX_PANELS_EACH = 2000
_STEPS = np.array([1.5, 4, 10, 25, 80, 600, 1e4])
_OFFSETS = np.concatenate([-_STEPS[::-1], [0], _STEPS])
_QUARTERS = np.linspace(0, 1, 5)


def _clenshaw_curtis(order: int) -> tuple[Array, Array]:
    angles = np.pi * np.arange(order + 1) / order
    moments = np.zeros(order + 1)
    moments[::2] = 1 / (1 - np.arange(0, order + 1, 2) ** 2)
    weights = np.linalg.solve(np.cos(np.outer(np.arange(order + 1), angles)), moments)
    return (1 - np.cos(angles)) / 2, weights


# A rule that includes the ends cannot miss a peak that hides just across a panel's edge.
_NODES, _WEIGHTS = _clenshaw_curtis(32)
_NODES[[0, -1]] = 1e-15, 1 - 1e-15
_ERROR_WEIGHTS = _WEIGHTS.copy()
_ERROR_WEIGHTS[::2] -= _clenshaw_curtis(16)[1]
_RULES = np.column_stack([_WEIGHTS, _ERROR_WEIGHTS])


@dataclass(frozen=True)
class Panels:
    """The pieces into which the integrals were cut, and the log of each integral."""

    owner: Array
    left: Array
    width: Array
    log_mass: Array
    log_total: Array


def around(centre: Array | float, width: Array | float) -> Array:
    """Landmarks that spread out geometrically from each peak, one row a peak."""
    return np.reshape(centre, (-1, 1)) + np.reshape(width, (-1, 1)) * _OFFSETS


def log_integral(
    log_f: LogIntegrand,
    landmarks: list[Array],
    lower: Array | float = -np.inf,
    upper: Array | float = np.inf,
) -> Array:
    """log ∫ exp(log_f), for each row of the landmarks and limits, which broadcast together."""
    return integrate(log_f, landmarks, lower, upper).log_total


def integrate(
    log_f: LogIntegrand,
    landmarks: list[Array],
    lower: Array | float,
    upper: Array | float,
    tolerance: float = TOLERANCE,
    log_floor: float = -np.inf,
) -> Panels:
    """An error below exp(`log_floor`) never matters."""
    edges = _edges(landmarks, lower, upper)
    count, widths = len(edges), edges[:, 1:] - edges[:, :-1]
    owner, place = np.nonzero(widths > 0)
    left, width = edges[owner, place], widths[owner, place]
    with np.errstate(all="ignore"):
        log_mass, log_error = _apply_rules(log_f, owner, left, width)
        for _ in range(MAX_REFINEMENTS):
            log_total = _log_sum_by(owner, log_mass, count)
            # Rounding in a large log integrand is noise that no refinement can remove.
            log_allowed = log_total + np.log(tolerance + 1e-14 * np.abs(log_total))
            log_allowed = np.maximum(log_allowed, log_floor)
            rough = (log_error > log_allowed[owner]) & (width > 1e-14 * np.abs(left))
            if not rough.any():
                break
            if owner.size > MAX_PANELS_EACH * count:
                raise InputError(
                    "The exact integral does not settle, because the prior's density is too "
                    "rough. Use method='bridge' or 'smc'."
                )
            new_left = (left[rough, None] + width[rough, None] * _QUARTERS[:-1]).ravel()
            pieces = np.repeat(owner[rough], 4), new_left, np.repeat(width[rough] / 4, 4)
            fresh = (*pieces, *_apply_rules(log_f, *pieces))
            owner, left, width, log_mass, log_error = (
                np.concatenate([old[~rough], new])
                for old, new in zip((owner, left, width, log_mass, log_error), fresh, strict=True)
            )
    # A region that lies far out to begin with, as an inner integral's may, does not diverge.
    starts_near = (edges[:, 0] < FAR / 8) & (edges[:, -1] > -FAR / 8)
    is_remote = (np.abs(left + width / 2) > FAR / 4) & starts_near[owner]
    if (is_remote & (log_mass > np.maximum(log_total[owner] - 20, log_floor))).any():
        raise InputError(
            "The marginal likelihood diverges: the data cannot hold down the prior's tail. Use a "
            "prior with lighter tails, or a larger fraction."
        )
    return Panels(owner, left, width, log_mass, log_total)


def draw(log_f: LogIntegrand, panels: Panels, owners: Array, rng: np.random.Generator) -> Array:
    """One draw from the normalised integrand of each of `owners`."""
    order = np.argsort(panels.owner, kind="stable")
    shares = np.nan_to_num(np.exp(panels.log_mass - panels.log_total[panels.owner]))[order]
    place = np.searchsorted(np.cumsum(shares), owners + rng.uniform(1e-9, 1 - 1e-9, owners.size))
    left, width = panels.left[order[place]], panels.width[order[place]]
    cells = 128
    for _ in range(2):
        width = width / cells
        with np.errstate(all="ignore"):
            heights = log_f(left[:, None] + width[:, None] * (np.arange(cells) + 0.5), owners)
        scores = np.where(heights < np.inf, heights, -np.inf) + rng.gumbel(size=heights.shape)
        left = left + width * scores.argmax(axis=1)
    return left + width * rng.random(owners.size)


def weighted_nodes(log_f: LogIntegrand, panels: Panels) -> tuple[Array, Array, Array]:
    """Each node's integral, its place, and the log of its term in that integral."""
    nodes = panels.left[:, None] + panels.width[:, None] * _NODES
    with np.errstate(all="ignore"):
        terms = log_f(nodes, panels.owner) + np.log(np.outer(panels.width, _WEIGHTS))
    terms = np.where(terms < np.inf, terms, -np.inf)
    return np.repeat(panels.owner, _NODES.size), nodes.ravel(), terms.ravel()


def _edges(landmarks: list[Array], lower: Array | float, upper: Array | float) -> Array:
    low = np.maximum(np.reshape(lower, (-1, 1)), -FAR)
    high = np.maximum(np.minimum(np.reshape(upper, (-1, 1)), FAR), low)
    columns = [low, high, np.array([[-FAR / 4, FAR / 4]]), *landmarks]
    edges = np.empty((max(map(len, columns)), sum(column.shape[1] for column in columns)))
    start = 0
    for column in columns:
        edges[:, start : (start := start + column.shape[1])] = column
    edges = np.fmin(np.fmax(edges, low), high)
    edges.sort(axis=1)
    return edges


def _apply_rules(
    log_f: LogIntegrand, owner: Array, left: Array, width: Array
) -> tuple[Array, Array]:
    values = log_f(left[:, None] + width[:, None] * _NODES, owner)
    # An integrable pole, or an overflow far in a tail, is a point of no mass.
    values = np.where(values < np.inf, values, -np.inf)
    top = np.maximum(values.max(axis=1, keepdims=True), -1e308)
    log_sums = np.log(np.abs(np.exp(values - top) @ _RULES)) + top + np.log(width)[:, None]
    return log_sums[:, 0], log_sums[:, 1]


def _log_sum_by(owner: Array, log_values: Array, count: int) -> Array:
    top = np.full(count, -1e308)
    np.maximum.at(top, owner, log_values)
    return top + np.log(np.bincount(owner, np.exp(log_values - top[owner]), count))
