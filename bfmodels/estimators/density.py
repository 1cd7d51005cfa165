"""The unnormalised log density that an estimator integrates."""

import time
from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt

from bfmodels._types import Array, Tensor
from bfmodels.estimators.graph.batching import Pointwise, of_one_vector
from bfmodels.estimators.model_graph import ModelGraph, Powers

# Maps points, which are columns, to their log densities.
LogDensity = Callable[[Array], Array]


class Density:
    """A product of a model's terms, over the coordinates of the free variables among them."""

    def __init__(self, graph: ModelGraph, powers: Powers) -> None:
        self.graph, self.powers = graph, powers
        self.rows = np.flatnonzero(np.isin(graph.owners, list(powers)))
        self.dimension = self.rows.size
        self.owners = graph.owners[self.rows]
        self.is_transformed = graph.is_transformed[self.rows]
        self._tensor = graph.log_density(powers)
        self._program = graph.compile([self._tensor])
        self.cost = self._program.cost
        self.is_batched = not isinstance(self._program, Pointwise)
        self.evaluations, self.seconds = 0, 0.0

    def complete(self, points: Array) -> Array:
        """Add the rows of the variables that take no part."""
        if self.dimension == self.graph.dimension:
            return points
        whole = np.repeat(self.graph.start[:, None], points.shape[1], axis=1)
        whole[self.rows] = points
        return whole

    def raw(self, points: Array) -> Array:
        started = time.perf_counter()
        [values] = self._program(self.complete(points))
        self.evaluations += points.shape[1]
        self.seconds += time.perf_counter() - started
        return values

    def __call__(self, points: Array) -> Array:
        # Far tails overflow to NaN. `edges.py` checks that no mass lies there.
        values = self.raw(points)
        values[~(values < np.inf)] = -np.inf
        return values

    def symbolic(self, point: Tensor) -> Tensor:
        """The same density of a PyTensor vector, for NUTS."""
        whole = pt.set_subtensor(pt.as_tensor_variable(self.graph.start)[self.rows], point)
        return of_one_vector([self._tensor], whole, self.graph.layout, self.graph.data)[0]
