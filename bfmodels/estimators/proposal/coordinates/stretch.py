"""A symmetric linear map that changes only a few directions, and its fit to a sample."""

from dataclasses import dataclass

import numpy as np

from bfmodels.common.types import Array


@dataclass(frozen=True)
class Stretch:
    """Multiplies by `factors` along the orthonormal columns of `directions`."""

    directions: Array
    factors: Array

    def __call__(self, points: Array) -> Array:
        along = self.directions.T @ points
        return points + self.directions @ ((self.factors - 1)[:, None] * along)

    @property
    def inverse(self) -> "Stretch":
        return Stretch(self.directions, 1 / self.factors)

    @property
    def log_determinant(self) -> float:
        return float(np.log(self.factors).sum())


def fit_stretch(centred: Array, effective_count: float) -> Stretch:
    """The map from standard normal draws to these columns, where the two differ beyond chance.

    Chance alone spreads the singular values over Marchenko and Pastur's range.
    """
    size, count = centred.shape
    if size <= count:
        variances, directions = np.linalg.eigh(centred @ centred.T / count)
    else:
        variances, loadings = np.linalg.eigh(centred.T @ centred / count)
        directions = centred @ loadings / np.sqrt(count * variances.clip(1e-300))
    spreads, chance = np.sqrt(variances.clip(1e-30)), np.sqrt(size / effective_count)
    is_real = (spreads > 1 + chance) | (spreads < 1 - chance)
    return Stretch(directions[:, is_real], spreads[is_real])
