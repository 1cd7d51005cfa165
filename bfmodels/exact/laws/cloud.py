"""The posterior of one law and set of terms, as weighted points."""

from dataclasses import dataclass

import numpy as np

from bfmodels.common.types import Array


@dataclass(frozen=True)
class Cloud:
    location: Array
    dispersion: Array
    effects: Array  # points by coded covariates, in log life
    weights: Array

    def as_table(self) -> Array:
        return np.column_stack([self.weights, self.location, self.dispersion, self.effects])

    @classmethod
    def from_table(cls, table: Array) -> "Cloud":
        weights, location, dispersion = table[:, :3].T.copy()
        return cls(location, dispersion, table[:, 3:].copy(), weights)
