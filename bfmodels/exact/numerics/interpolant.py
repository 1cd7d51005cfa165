"""A cheap copy of a smooth log likelihood, in Chebyshev pieces."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from bfmodels.common.types import Array

_POINTS = chebyshev.chebpts2(13)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_POINTS, _POINTS.size - 1)).T
# What is fitted is asinh(drop / this): the drop itself near the top, and its log in the tails.
_KNEE = 100.0
_MOST_HALVINGS = 12
_MOST_PIECES = 200  # that are halved at once


class Interpolant:
    """`tolerance` must lie above the noise in `log_f`. Beyond the last `edges` it is constant."""

    def __init__(self, log_f: Callable[[Array], Array], edges: Array, tolerance: float) -> None:
        edges, pieces = np.unique(edges), []
        left, width = edges[:-1], np.diff(edges)
        for halvings in range(_MOST_HALVINGS + 1):
            with np.errstate(all="ignore"):
                values = log_f(left[:, None] + width[:, None] * (_POINTS + 1) / 2)
            values = np.where(values < np.inf, np.maximum(values, -1e290), -1e290)
            if not halvings:
                self._top = values.max()
            fitted = np.arcsinh((values - self._top) / _KNEE)
            coefficients = fitted @ _TO_COEFFICIENTS
            # Where it has dropped by e^20 knees or more, no digit of it matters.
            looseness = np.exp(np.clip(-fitted.max(axis=1) - 8, 0, 20))
            allowed = (tolerance + 1e-14 * abs(self._top)) / _KNEE * looseness
            errors = np.abs(coefficients[:, -2:]).max(axis=1)
            is_rough = errors > allowed
            if halvings == _MOST_HALVINGS or is_rough.sum() > _MOST_PIECES:
                # What is left is noise, or a jump, across which a line at least never overshoots.
                is_jump, is_rough = errors > 1e-4, np.zeros_like(is_rough)
                coefficients[is_jump] = 0
                coefficients[is_jump, :2] = fitted[is_jump][:, [0, -1]] @ [[0.5, -0.5], [0.5, 0.5]]
            pieces.append(np.column_stack([left, width, coefficients])[~is_rough])
            if not is_rough.any():
                break
            left, width = left[is_rough], width[is_rough] / 2
            left, width = np.hstack([left, left + width]), np.hstack([width, width])
        table = np.vstack(pieces)
        self._starts, self._width, *self._coefficients = table[np.argsort(table[:, 0])].T.copy()

    def straight_beyond(self, x: Array) -> Array:
        """The same, but going on along its last slopes."""
        low, high = self._starts[0], self._starts[-1] + self._width[-1]
        first, second, last_but_one, last = self(np.array([low, low + 1, high - 1, high]))
        below, above = np.minimum(x - low, 0), np.maximum(x - high, 0)
        return self(x) + below * (second - first) + above * (last - last_but_one)

    def __call__(self, x: Array) -> Array:
        piece = np.maximum(np.searchsorted(self._starts, x, "right") - 1, 0)
        twice = np.clip(4 * (x - self._starts[piece]) / self._width[piece] - 2, -2, 2)
        last, before = self._coefficients[-1][piece], 0.0
        for coefficient in self._coefficients[-2:0:-1]:
            last, before = coefficient[piece] + twice * last - before, last
        return self._top + _KNEE * np.sinh(self._coefficients[0][piece] + twice / 2 * last - before)
