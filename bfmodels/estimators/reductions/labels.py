"""Summing out a discrete variable whose elements are independent given the rest, as labels are.

A term that holds the labels becomes its density given the terms before it. So priors stay priors,
and a likelihood is that of the mixture.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace
from scipy import special

from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.graph.batching import Batched
from bfmodels.estimators.model.graph.ownership import NOBODY, Trial, owners_of, unsummed
from bfmodels.estimators.model.graph.rebuild import depends_on
from bfmodels.estimators.model.model_graph import ModelGraph
from bfmodels.estimators.model.terms.tails import log_sum
from bfmodels.estimators.options import MOST_DIMENSIONS
from bfmodels.estimators.sampling.run import Draws

# Judgements of the time and memory that are affordable.
MOST_COMBINATIONS, _MOST_OF_A_LARGE_MODEL, _MOST_WITH_OWN_PARAMETERS = 2**14, 32, 2**10
_MOST_VALUES = 128  # of one label
_MOST_RESTORED, _LEAST_LENGTH = 2**24, 32  # coordinates of draws, and draws of each chain
_BLOCK = 2**22  # chances held at once
# Judgements: the draws at which a sum is checked, the gap allowed, and the trials of independence.
_CHECKED, _RTOL, _ATOL = 8, 1e-10, 1e-4
_LEVELS, _RANDOM_TRIALS = 4, 8


@dataclass(frozen=True)
class _Summed:
    name: str
    values: Array
    logits: Tensor  # elements by values, given the coordinates and the labels that are drawn before


class SummedLabels:
    """`graph` is the whole one without its labels. Other discrete variables stay, as choices."""

    def __init__(self, whole: ModelGraph) -> None:
        self.whole, self._terms = whole, dict(whole.terms)
        self._summed: list[_Summed] = []
        is_large = np.count_nonzero(~whole.is_choice) > MOST_DIMENSIONS
        most = _MOST_OF_A_LARGE_MODEL if is_large else MOST_COMBINATIONS
        for name in reversed(whole.statement.ranges):
            # Parameters whose priors depend on labels have many modes, but one in each combination.
            has_own = not set(self._holding(name)).isdisjoint(whole.prior_names)
            enumerated = min(most, _MOST_WITH_OWN_PARAMETERS) if has_own else 0
            if whole.rows_of(name).size > 1 and self._combinations([name]) > enumerated:
                self._sum_out(name)
        for name in reversed(self._unsummed()):
            if self._combinations(self._unsummed()) > most:
                self._sum_out(name)
        if self._unsummed() and self._combinations(self._unsummed()) > most:
            raise InputError(
                f"The values of {listing(self._unsummed())} combine in more than {most:,} ways, "
                "and cannot be summed one element at a time. Use fewer of them, or sum them out in "
                "the model: by a forward filter for a Markov chain, or a continuous prior for "
                "inclusion."
            )
        self.graph = whole.restated(self._terms) if self._summed else whole
        self._kept = np.isin(whole.owners, list(self._terms))

    def reduce(self, draws: Draws) -> Draws:
        return Draws(draws.points[self._kept], draws.divergences)

    def restore(self, draws: Draws, rng: np.random.Generator) -> tuple[Draws, dict[str, Array]]:
        """The draws with labels added, and each element's probabilities averaged over them."""
        if not self._summed:
            return draws, {}
        whole, chains = self.whole, draws.points.shape[1]
        length = max(_MOST_RESTORED // whole.dimension // chains, _LEAST_LENGTH)
        few = Draws(draws.points[..., :length]).flat
        points, found = np.repeat(whole.start[:, None], few.shape[1], axis=1), {}
        points[self._kept], log_chance = few, np.zeros(few.shape[1])
        for summed in reversed(self._summed):
            program, rows = whole.compile([summed.logits]), whole.rows_of(summed.name)
            found[summed.name] = np.zeros((rows.size, summed.values.size))
            step = max(_BLOCK // found[summed.name].size, 1)
            for block in (slice(i, i + step) for i in range(0, few.shape[1], step)):
                logs = special.log_softmax(program(points[:, block])[0], axis=1)
                chosen = (logs + rng.gumbel(size=logs.shape)).argmax(axis=1)
                points[rows, block] = summed.values[chosen]
                found[summed.name] += np.exp(logs).sum(axis=2) / few.shape[1]
                log_chance[block] += np.take_along_axis(logs, chosen[:, None], 1).sum(axis=(0, 1))
        self._check(points[:, :_CHECKED], log_chance[:_CHECKED])
        return Draws(points.reshape(whole.dimension, chains, -1)), found

    def _check(self, points: Array, log_chances: Array) -> None:
        """Raise unless PyMC's own density is the summed one times the labels' probability."""
        theirs, ours = (g.interpreter([g.log_density(g.whole())]) for g in (self.whole, self.graph))
        for point, log_chance in zip(points.T, log_chances, strict=True):
            summed = ours(point[self._kept])[0] + log_chance
            if not np.isclose(theirs(point)[0], summed, _RTOL, _ATOL):
                raise InputError(
                    f"The elements of {listing(s.name for s in self._summed)} are not independent "
                    "given the other parameters, though they seemed so. Sum them out in the model."
                )

    def _unsummed(self) -> list[str]:
        return [name for name in self.whole.statement.ranges if name in self._terms]

    def _combinations(self, names: list[str]) -> int:
        """In how many ways these variables and the split ones can choose their values."""
        whole = self.whole
        owners = whole.owners[whole.is_choice]
        names = [*names, *whole.statement.splits]
        counts = [len(each) for each, n in zip(whole.options, owners, strict=True) if n in names]
        return math.prod(sorted(counts)[-64:])

    def _holding(self, name: str) -> list[str]:
        """The names of the other terms that depend on this variable."""
        own = [self.whole.coordinate(name)]
        return [n for n, term in self._terms.items() if n != name and depends_on([term], own)]

    def _sum_out(self, name: str) -> None:
        """Restate the terms with this variable summed out, if its elements are independent."""
        whole, (low, high) = self.whole, self.whole.statement.ranges[name]
        if not low.size or high.max() - low.min() >= _MOST_VALUES:
            return
        names, values = [name, *self._holding(name)], np.arange(low.min(), high.max() + 1)
        terms = unsummed([self._terms[each] for each in names])
        program = whole.compile(terms)
        shapes = [term.shape[:-1] for term in program(whole.probes[:, :1])]
        if (found := owners_of(self._trials(name, program), low.size)) is None:
            return
        owners = np.split(found, np.cumsum([math.prod(shape) for shape in shapes])[:-1])
        own = whole.coordinate(name)
        constants = [own.type.filter_variable(np.clip(v, low, high) + 0.0) for v in values]
        copies = [graph_replace(terms, {own: c}, strict=False) for c in constants]
        is_possible = (values >= low.reshape(-1, 1)) & (values <= high.reshape(-1, 1))
        logits, before = pt.constant(np.where(is_possible, 0.0, -np.inf)), 0.0
        for i, (each, owner, shape) in enumerate(zip(names, owners, shapes, strict=True)):
            # A flat prior never changes, so no trial shows whose its elements are.
            owner = np.arange(low.size) if i == 0 and owner.size == low.size else owner
            table = pt.stack([c[i].ravel() for c in copies], axis=1)
            mine = np.flatnonzero(owner != NOBODY)
            if np.array_equal(owner, np.arange(low.size)):
                logits = logits + table
            elif mine.size:
                logits = pt.inc_subtensor(logits[owner[mine]], table[mine])
            if i > 0:
                after = log_sum(logits)
                restated = _spread(after - before, copies[0][i].ravel(), owner).reshape(shape)
                self._terms[each] = restated if self._terms[each].ndim else restated.sum()
                before = after
        del self._terms[name]
        self._summed.append(_Summed(name, values, logits))

    def _trials(self, name: str, program: Batched) -> Iterator[Trial]:
        """Moves of the labels: from equal values, where rules about counts show, and at random."""
        whole, rng = self.whole, np.random.default_rng(0)
        low, high = (bound.ravel() for bound in whole.statement.ranges[name])
        rows, span = whole.rows_of(name), high - low + 1
        levels = np.unique(np.linspace(0, span.max() - 1, _LEVELS).astype(int))
        pairs: list[tuple[Array, Array]] = list(itertools.permutations(levels, 2))
        for _ in range(_RANDOM_TRIALS):
            first = rng.integers(span)
            pairs.append((first, (first + 1 + rng.integers(np.maximum(span - 1, 1))) % span))
        for i, (here, there) in enumerate(pairs):
            point = whole.probes[:, [i % whole.probes.shape[1]]].copy()
            point[whole.is_choice, 0] = [x[int(rng.random() * len(x))] for x in whole.options]
            values = (np.minimum(low + side, high)[:, None] for side in (here, there))
            yield partial(_trial, program, point, rows, *values)


def _trial(
    program: Batched, point: Array, rows: Array, here: Array, there: Array, flags: Array
) -> Array:
    points = np.repeat(point, flags.shape[1], axis=1)
    points[rows] = np.where(flags, there, here)
    return np.concatenate([term.reshape(-1, flags.shape[1]) for term in program(points)])


def _spread(each: Tensor, plain: Tensor, owner: Array) -> Tensor:
    """Each label's value, shared evenly among its elements. The others keep their `plain` ones."""
    if np.array_equal(owner, np.arange(owner.size)) and owner.size == each.type.shape[0]:
        return each
    is_owned, place = owner != NOBODY, np.maximum(owner, 0)
    counts = np.maximum(np.bincount(owner[is_owned], minlength=1), 1)
    return pt.switch(is_owned, each[place] / counts[place], plain)
