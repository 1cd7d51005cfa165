"""The unnormalised log density that an estimator integrates."""

import copy
import itertools
import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.budget import stop_if_late
from bfmodels.estimators.model.graph.batching import (
    INCONSISTENT,
    Batched,
    Pointwise,
    batched,
    batched_gradient,
)
from bfmodels.estimators.model.model_graph import ModelGraph, Powers

# Maps points, which are columns, to their log densities.
LogDensity = Callable[[Array], Array]
_counting = threading.Lock()


@dataclass
class Tally:
    """The work done on one density so far."""

    evaluations: int = 0
    seconds: float = 0.0

    def count(self, evaluations: int) -> None:
        stop_if_late()
        with _counting:
            self.evaluations += evaluations


class Density:
    """Maps points to the log of a product of a model's terms, each raised to its power.

    Points have a row for each coordinate of the free variables among those terms. The graph's other
    rows, and each choice of branch, keep their values in `base`. A complete point has all the rows.
    """

    def __init__(self, graph: ModelGraph, powers: Powers) -> None:
        self.graph, self.powers, self.tally = graph, powers, Tally()
        self.tensor = graph.log_density(powers)
        self.pymc_density = graph.interpreter([self.tensor])
        self._program = batched(self.pymc_density, graph.probes)
        is_own = np.isin(graph.owners, list(powers))
        self.all_rows = np.flatnonzero(is_own & ~graph.is_choice)  # of all branches together
        self.choice_rows = np.flatnonzero(is_own & graph.is_choice)
        self._gradients: list[Batched | None] = []  # shared by all branches
        self._place(graph.start)

    def _place(self, base: Array) -> None:
        graph, self.base = self.graph, base
        is_free = np.isin(np.arange(graph.dimension), self.all_rows)
        for name, split in graph.statement.splits.items():
            coordinates, choices = graph.rows_of(name).reshape(2, -1)
            is_free[coordinates] &= ~split.is_atom[base[choices].astype(int)]
        self.rows = np.flatnonzero(is_free)
        self.dimension = self.rows.size
        self.owners = graph.owners[self.rows]
        self.is_transformed = graph.is_transformed[self.rows]

    @property
    def cost(self) -> int:
        return self._program.cost

    @property
    def is_batched(self) -> bool:
        return not isinstance(self._program, Pointwise)

    @property
    def notes(self) -> list[str]:
        """Why PyTensor evaluates the density point by point, where the user should know."""
        return self._program.notes if isinstance(self._program, Pointwise) else []

    @property
    def variable_rows(self) -> dict[str, Array]:
        """Each variable's coordinates: in its own shape, unless some sit on a point mass."""
        found = {}
        for name, shape in zip(self.graph.prior_names, self.graph.layout.values(), strict=False):
            if (rows := np.flatnonzero(self.owners == name)).size:
                found[name] = rows.reshape(shape) if rows.size == math.prod(shape) else rows
        return found

    def given(self, base: Array) -> "Density":
        """The same density with the other rows and the choices at these values."""
        other = copy.copy(self)
        other._place(base)
        return other

    def by_pytensor(self) -> "Density":
        """The same density without the batched copy, for when that proved inconsistent."""
        other = copy.copy(self)
        other._program = Pointwise(self.pymc_density, self.graph.probes, [INCONSISTENT])
        return other

    @property
    def gradient(self) -> Batched | None:
        """Maps complete points to the gradient in all their rows; None if PyTensor has none."""
        if not self._gradients:
            graph = self.graph
            found = batched_gradient(self.tensor, list(graph.layout), graph.compile, graph.probes)
            self._gradients.append(found)
        return self._gradients[0]

    def slopes(self, points: Array) -> Array:
        """The gradient at each point, for a density that has one."""
        assert self.gradient is not None
        self.tally.count(points.shape[1])
        [found] = self.gradient(self.complete(points))
        return found if self.dimension == self.graph.dimension else found[self.rows]

    def choices(self) -> Array:
        """A column of `choice_rows` for each branch. Their integrals add up to the whole."""
        places = np.cumsum(self.graph.is_choice)[self.choice_rows] - 1
        found = list(itertools.product(*(self.graph.options[place] for place in places)))
        return np.array(found, dtype=float).reshape(len(found), places.size).T

    def chosen(self, choice: Array) -> "Density":
        base = self.base.copy()
        base[self.choice_rows] = choice
        return self.given(base)

    def complete(self, points: Array, choices: Array | None = None) -> Array:
        """The points with the graph's other rows added: from `base`, or from `choices` if given."""
        if self.dimension == self.graph.dimension:
            return points
        whole = np.repeat(self.base[:, None], points.shape[1], axis=1)
        whole[self.rows] = points
        if choices is not None:
            whole[self.choice_rows] = choices
        return whole

    def of_complete(self, points: Array) -> Array:
        started = time.perf_counter()
        [values] = self._program(points)
        self.tally.count(points.shape[1])
        self.tally.seconds += time.perf_counter() - started
        return values

    def by_each_copy(self, points: Array) -> Array:
        """As `of_complete`, with a row for each batched or compiled copy that is in use."""
        copies = [self._program] if isinstance(self._program, Pointwise) else self._program.copies
        return np.array([each(points)[0] for each in copies])

    def raw(self, points: Array) -> Array:
        """The log densities with any NaN or +inf left in."""
        return self.of_complete(self.complete(points))

    def __call__(self, points: Array) -> Array:
        # Far tails overflow to NaN. `edges.py` checks that no mass lies there.
        values = self.raw(points)
        values[~(values < np.inf)] = -np.inf
        return values

    def symbolic(self, point: Tensor) -> Tensor:
        """The same density of a PyTensor vector, for NUTS."""
        whole = pt.set_subtensor(pt.as_tensor_variable(self.base)[self.rows], point)
        return self.pymc_density.symbolic(whole)[0]
