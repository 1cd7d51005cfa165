"""A posterior as named, weighted draws."""

from dataclasses import dataclass

import numpy as np

from bfmodels.common.types import Array


@dataclass(frozen=True)
class WeightedDraws:
    """Each of `values` has a row for each draw. The weights sum to one.

    The draws may be a sampler's, or the nodes of a quadrature rule.
    """

    values: dict[str, Array]
    weights: Array

    def __getitem__(self, name: str) -> Array:
        return self.values[name]

    def quantiles(self, values: Array, levels: Array | float) -> Array:
        """The quantiles of a quantity that has one of `values` for each draw."""
        return np.quantile(values, levels, weights=self.weights, method="inverted_cdf")
