"""A discrete variable as units that each take one state, and what in the density each affects."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from pytensor.graph.replace import graph_replace

from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.graph.batching import Batched
from bfmodels.estimators.model.graph.ownership import NOBODY, Trial, owners_of
from bfmodels.estimators.model.graph.rebuild import depends_on, op_name
from bfmodels.estimators.model.model_graph import ModelGraph
from bfmodels.estimators.model.terms.kinds import unwrapped
from bfmodels.estimators.model.terms.supports import COUNTS

# Judgements. The terms are copied for each state, and in a chain for each pair of states.
_MOST_VALUES, MOST_SPLITS, MOST_CHAIN_STATES = 128, 512, 16
_RANDOM_TRIALS = 8
_LEAST_STEPS = 3  # with fewer, any dependence is one between neighbours


@dataclass(frozen=True)
class Units:
    """A unit is one element, one row of counts, or the run of steps that a chain remembers."""

    graph: ModelGraph
    name: str
    places: Array  # chains by steps by a unit's elements; `NOBODY` pads a chain's last step
    patterns: Array  # the values of those elements in each state
    is_possible: Array  # units by states

    @property
    def count(self) -> int:
        return len(self.is_possible)

    def values(self, states: Array) -> Array:
        """The variable's elements, given a row of states for each unit."""
        return self.patterns[states].swapaxes(1, 2).reshape(self.places.size, -1)[self._order]

    def chances(self, of_states: Array) -> Array:
        """Each element's probabilities of the variable's values, from each unit's of its states."""
        low, high = self.graph.statement.ranges[self.name]
        values = np.arange(low.min(), high.max() + 1)
        found = np.einsum("us,swv->uwv", of_states, self.patterns[..., None] == values)
        return found.reshape(-1, values.size)[self._order]

    def at(self, states: Array | int, tensors: Sequence[Tensor]) -> list[Tensor]:
        """The flattened tensors with the units in these states, or in others that they can take."""
        own, everyone = self.graph.coordinate(self.name), np.arange(self.count)
        states = np.where(self.is_possible[everyone, states], states, self.is_possible.argmax(1))
        values = self.values(states[:, None]).reshape(self.graph.layout[own]).astype(float)
        copies = graph_replace(list(tensors), {own: own.type.filter_variable(values)}, strict=False)
        return [each.ravel() for each in copies]

    def owners(self, program: Batched, among: Array, levels: int) -> list[Array] | None:
        """For each element of each output, the one unit `among` these that it depends on.

        It is `NOBODY` if there is no such unit. If any element has two, the result is None.
        """
        found = owners_of(self._trials(program, among, levels), among.size)
        if found is None:
            return None
        return [np.where(own == NOBODY, NOBODY, among[own]) for own in found]

    @cached_property
    def _order(self) -> Array:
        return np.argsort(self.places.ravel())[np.count_nonzero(self.places == NOBODY) :]

    def _trials(self, program: Batched, among: Array, levels: int) -> Iterator[Trial]:
        """Moves of the units: from equal states, where rules about counts show, and at random."""
        graph, rng = self.graph, np.random.default_rng(0)
        span, ranked = self.is_possible.sum(1), np.argsort(~self.is_possible, 1, kind="stable")
        evenly = np.unique(np.linspace(0, span.max() - 1, levels).astype(int))
        pairs: list[tuple[Array, Array]] = list(itertools.permutations(evenly, 2))
        for _ in range(_RANDOM_TRIALS):
            first = rng.integers(span)
            pairs.append((first, (first + 1 + rng.integers(np.maximum(span - 1, 1))) % span))
        for i, pair in enumerate(pairs):
            point = graph.probes[:, [i % graph.probes.shape[1]]].copy()
            point[graph.is_choice, 0] = [x[int(rng.random() * len(x))] for x in graph.options]
            here, there = (ranked[np.arange(self.count), np.minimum(x, span - 1)] for x in pair)
            yield partial(self._trial, program, point, among, here, there)

    def _trial(
        self, program: Batched, point: Array, among: Array, here: Array, there: Array, flags: Array
    ) -> list[Array]:
        count = flags.shape[1]
        states, points = np.repeat(here[:, None], count, axis=1), np.repeat(point, count, axis=1)
        states[among] = np.where(flags, there[among, None], here[among, None])
        points[self.graph.rows_of(self.name)] = self.values(states)
        return program(points)


def as_labels(graph: ModelGraph, name: str) -> Units | None:
    """Each element as a unit, or each row if they are counts with a given sum; None if too many."""
    low, high = graph.statement.ranges[name]
    if not low.size:
        return None
    if op_name(dist := unwrapped(graph.model[name])) not in COUNTS:
        places = np.arange(low.size).reshape(-1, 1, 1)
        return _within_range(graph, name, places, _MOST_VALUES)
    width = low.shape[-1]
    totals = high.reshape(-1, width)[:, :1]
    is_fixed = not depends_on(dist.owner.op.dist_params(dist.owner)[:1], graph.model.free_RVs)
    sums = np.unique(totals).tolist() if is_fixed else range(totals.max() + 1)
    if sum(math.comb(n + width - 1, n) for n in sums) > MOST_SPLITS:
        return None
    drawn = (c for n in sums for c in itertools.combinations_with_replacement(range(width), n))
    patterns = np.array([np.bincount(np.array(c, dtype=int), minlength=width) for c in drawn])
    is_possible = patterns.sum(1) == totals if is_fixed else patterns.sum(1) <= totals
    return Units(graph, name, np.arange(low.size).reshape(-1, 1, width), patterns, is_possible)


def as_chains(graph: ModelGraph, name: str) -> Iterator[Units]:
    """Readings of the variable as chains along an axis, with ever longer memories."""
    low = graph.statement.ranges[name][0]
    numbers = np.arange(low.size).reshape(low.shape)
    for width in range(1, MOST_CHAIN_STATES.bit_length()):
        for axis in reversed(range(low.ndim)):
            if low.size and (length := low.shape[axis]) > (_LEAST_STEPS - 1) * width:
                rows = np.moveaxis(numbers, axis, -1).reshape(-1, length)
                padded = np.pad(rows, [(0, 0), (0, -length % width)], constant_values=NOBODY)
                places = padded.reshape(len(rows), -1, width)
                if units := _within_range(graph, name, places, MOST_CHAIN_STATES):
                    yield units


def _within_range(graph: ModelGraph, name: str, places: Array, most: int) -> Units | None:
    """Units whose elements combine their values freely, in at `most` so many states."""
    low, high = (bound.ravel() for bound in graph.statement.ranges[name])
    values, width = range(low.min(), high.max() + 1), places.shape[-1]
    if len(values) ** width > most:
        return None
    patterns = np.array(list(itertools.product(values, repeat=width)))
    own = places.reshape(-1, 1, width)
    is_within = (patterns >= low[own]) & (patterns <= high[own])
    is_possible = np.where(own == NOBODY, patterns == values[0], is_within).all(axis=-1)
    return Units(graph, name, places, patterns, np.asarray(is_possible))
