"""Splitting a packed Cholesky factor into standard deviations and correlations.

PyMC leaves the entries below the diagonal as they are, so each row's scale makes a funnel.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bfmodels.common.types import Array


@dataclass(frozen=True)
class Cholesky:
    """A row's log diagonal becomes its log length; its other entries, asinh(entry / diagonal)."""

    rows: Array

    def _matrix_rows(self) -> Iterator[tuple[Array, int]]:
        for i in range(1, math.isqrt(2 * self.rows.size)):
            start = i * (i + 1) // 2
            yield self.rows[start : start + i], self.rows[start + i]

    def to_model(self, straight: Array) -> tuple[Array, Array]:
        points, log_jacobian = straight.copy(), np.zeros(straight.shape[1])
        for others, diagonal in self._matrix_rows():
            ratios = np.sinh(straight[others])
            points[diagonal] -= np.log1p((ratios**2).sum(axis=0)) / 2
            points[others] = ratios * np.exp(points[diagonal])
            log_jacobian += others.size * points[diagonal] + np.log1p(ratios**2).sum(axis=0) / 2
        return points, log_jacobian

    def to_straight(self, points: Array) -> Array:
        straight = points.copy()
        for others, diagonal in self._matrix_rows():
            ratios = points[others] * np.exp(-points[diagonal])
            straight[others] = np.arcsinh(ratios)
            straight[diagonal] += np.log1p((ratios**2).sum(axis=0)) / 2
        return straight
