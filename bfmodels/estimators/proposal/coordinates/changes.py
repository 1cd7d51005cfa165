"""Several changes of coordinates, made one after another."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bfmodels.common.types import Array


class Change(Protocol):
    def to_model(self, straight: Array) -> tuple[Array, Array]:
        """The earlier coordinates, and the log Jacobian of the map to them."""

    def to_straight(self, points: Array) -> Array: ...


@dataclass(frozen=True)
class Straightened:
    changes: Sequence[Change]

    def to_straight(self, points: Array) -> Array:
        for change in self.changes:
            points = change.to_straight(points)
        return points

    def to_model(self, straight: Array) -> Array:
        return self._unwind(straight)[0]

    def _unwind(self, points: Array) -> tuple[Array, Array]:
        total = np.zeros(points.shape[1])
        for change in reversed(self.changes):
            points, log_jacobian = change.to_model(points)
            total += log_jacobian
        return points, total
