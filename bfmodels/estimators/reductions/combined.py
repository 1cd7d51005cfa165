"""All the reductions of one graph, and their notes."""

from typing import Any

import numpy as np

from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array
from bfmodels.estimators.model.model_graph import ModelGraph, Powers
from bfmodels.estimators.reductions.folding import Folding
from bfmodels.estimators.reductions.labels import SummedLabels
from bfmodels.estimators.sampling.run import Draws, Run


class Reduced:
    """`graph` is the whole one with its labels summed out and its symmetries folded."""

    def __init__(self, whole: ModelGraph) -> None:
        self._whole, self._labels = whole, SummedLabels(whole)
        self._folding = Folding(self._labels.graph)
        self.graph = self._folding.graph

    @property
    def notes(self) -> list[str]:
        notes = []
        if discrete := list(self._whole.statement.ranges):
            notes.append(f"The values of {listing(discrete)} were summed over.")
        if names := self._folding.names:
            notes.append(
                f"The model leaves the rotation or the signs of {listing(names)} free, and every "
                "choice is counted. So single loadings mean nothing in the draws."
            )
        return notes

    def raised(self, fractions: Powers) -> Powers:
        """The powers of all the terms of `graph`, with these among them."""
        if merged := [name for name in self._labels.chained if np.ndim(fractions.get(name, 1))]:
            raise InputError(
                f"A hidden chain ties the elements of {listing(merged)} together, so they cannot "
                "have a fraction each. Give one number."
            )
        return self.graph.whole() | dict(fractions)

    def reduce(self, draws: Draws) -> Draws:
        return self._folding.reduce(self._labels.reduce(draws))

    def restore(self, run: Run, rng: np.random.Generator) -> tuple[Draws, list[dict[str, Any]]]:
        """Draws of the whole model; and each discrete variable's probabilities, as plain values."""
        draws, tables = self._labels.restore(self._folding.restore(run.draws, rng), rng)
        found = []
        for name, (low, high) in self._whole.statement.ranges.items():
            values = np.arange(low.min(), high.max() + 1)
            table = tables[name] if name in tables else self._of_branches(name, values, run)
            chances = table.reshape(*low.shape, -1).tolist()
            found.append({"name": name, "values": values.tolist(), "probabilities": chances})
        return draws, found

    def _of_branches(self, name: str, values: Array, run: Run) -> Array:
        assert run.branches is not None
        choices, shares = run.branches
        own = choices[self.graph.owners[self.graph.is_choice] == name].astype(int) - values[0]
        return np.array([np.bincount(row, shares, values.size) for row in own])
