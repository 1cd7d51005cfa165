"""Summing out a discrete variable whose elements are independent given the rest, as labels are.

So is one whose elements depend only on their neighbours, as the states of a Markov chain do.

A term that holds the labels becomes its density given the terms before it. So priors stay priors,
and a likelihood is that of the mixture.
"""

import math
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.graph.ownership import NOBODY, unsummed
from bfmodels.estimators.model.graph.rebuild import depends_on
from bfmodels.estimators.model.model_graph import ModelGraph
from bfmodels.estimators.model.terms.tails import log_sum
from bfmodels.estimators.options import MOST_DIMENSIONS
from bfmodels.estimators.reductions.chains import draw_paths, links_of, log_totals
from bfmodels.estimators.reductions.units import (
    MOST_CHAIN_STATES,
    MOST_SPLITS,
    Units,
    as_chains,
    as_labels,
)
from bfmodels.estimators.sampling.run import Draws

# Judgements of the time and memory that are affordable.
MOST_COMBINATIONS, _MOST_OF_A_LARGE_MODEL, _MOST_WITH_OWN_PARAMETERS = 2**14, 32, 2**10
_MOST_RESTORED, _LEAST_LENGTH = 2**24, 32  # coordinates of draws, and draws of each chain
_BLOCK = 2**22  # chances held at once
# Judgements: the draws at which a sum is checked, the gap allowed, and the states that are tried.
_CHECKED, _RTOL, _ATOL = 8, 1e-10, 1e-4
_LEVELS = 4


@dataclass(frozen=True)
class _Summed:
    units: Units
    links: Tensor  # as a chain's, given the coordinates and the labels that are drawn before


class SummedLabels:
    """`graph` is the whole one without its labels. Other discrete variables stay, as choices."""

    def __init__(self, whole: ModelGraph) -> None:
        self.whole, self._terms = whole, dict(whole.terms)
        self._summed: list[_Summed] = []
        self.chained: list[str] = []  # the terms whose elements a chain has merged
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
                f"The ranges of {listing(self._unsummed())} combine in more than {most:,} ways, "
                "and cannot be summed one element at a time, as a Markov chain of at most "
                f"{MOST_CHAIN_STATES} states, or as counts with at most {MOST_SPLITS} splits. Use "
                "fewer values, sum them out in the model, or use a continuous prior for inclusion."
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
            units, program = summed.units, whole.compile([summed.links])
            rows, chances = whole.rows_of(units.name), np.zeros(units.is_possible.shape)
            step = max(_BLOCK // program(points[:, :1])[0].size, 1)
            for block in (slice(i, i + step) for i in range(0, few.shape[1], step)):
                states, logs, sums = draw_paths(program(points[:, block])[0], rng)
                points[rows, block] = units.values(states)
                log_chance[block] += logs
                chances += sums / few.shape[1]
            found[units.name] = units.chances(chances)
        self._check(points[:, :_CHECKED], log_chance[:_CHECKED])
        return Draws(points.reshape(whole.dimension, chains, -1)), found

    def _check(self, points: Array, log_chances: Array) -> None:
        """Raise unless PyMC's own density is the summed one times the labels' probability."""
        theirs, ours = (g.interpreter([g.log_density(g.whole())]) for g in (self.whole, self.graph))
        for point, log_chance in zip(points.T, log_chances, strict=True):
            summed = ours(point[self._kept])[0] + log_chance
            if not np.isclose(theirs(point)[0], summed, _RTOL, _ATOL):
                raise InputError(
                    f"The elements of {listing(s.units.name for s in self._summed)} depend on each "
                    "other in more ways than they seemed to. Sum them out in the model."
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
        """Restate the terms with this variable summed out, if its structure allows that."""
        names = [name, *self._holding(name)]
        if (units := as_labels(self.whole, name)) and self._sum_labels(units, names):
            return
        for units in as_chains(self.whole, name):
            if self._sum_chains(units, names):
                return

    def _sum_labels(self, units: Units, names: list[str]) -> bool:
        whole, everyone = self.whole, np.arange(units.count)
        terms = unsummed([self._terms[each] for each in names])
        program = whole.compile(terms)
        shapes = [term.shape[:-1] for term in program(whole.probes[:, :1])]
        if (owners := units.owners(program, everyone, _LEVELS)) is None:
            return False
        # A flat prior never changes, so no trial shows whose its elements are.
        owners[0] = everyone if owners[0].size == units.count else owners[0]
        if NOBODY in owners[0]:
            return False
        copies = [units.at(state, terms) for state in range(len(units.patterns))]
        logits, before = pt.constant(np.where(units.is_possible, 0.0, -np.inf)), 0.0
        for i, (each, owner, shape) in enumerate(zip(names, owners, shapes, strict=True)):
            table = pt.stack([c[i] for c in copies], axis=1)
            mine = np.flatnonzero(owner != NOBODY)
            if np.array_equal(owner, everyone):
                logits = logits + table
            elif mine.size:
                logits = pt.inc_subtensor(logits[owner[mine]], table[mine])
            if i > 0:
                after = log_sum(logits)
                restated = _spread(after - before, copies[0][i], owner).reshape(shape)
                self._terms[each] = restated if self._terms[each].ndim else restated.sum()
                before = after
        del self._terms[units.name]
        self._summed.append(_Summed(units, logits[:, None, None]))
        return True

    def _sum_chains(self, units: Units, names: list[str]) -> bool:
        """Each term that holds the chains is left with one element for each chain."""
        if (found := links_of(units, [self._terms[each] for each in names])) is None:
            return False
        chains, size = len(units.places), len(units.patterns)
        (links, others), before = found[0], 0.0
        if not units.is_possible.all():
            links = links + np.where(units.is_possible, 0.0, -np.inf).reshape(chains, -1, 1, size)
        for each, (own, rest) in zip(names[1:], found[1:], strict=True):
            links, others = links + own, others + rest
            after = log_totals(units, links) + others / chains
            self._terms[each], before = after - before, after
        del self._terms[units.name]
        self._summed.append(_Summed(units, links))
        self.chained += names[1:]
        return True


def _spread(each: Tensor, plain: Tensor, owner: Array) -> Tensor:
    """Each label's value, shared evenly among its elements. The others keep their `plain` ones."""
    if np.array_equal(owner, np.arange(owner.size)) and owner.size == each.type.shape[0]:
        return each
    is_owned, place = owner != NOBODY, np.maximum(owner, 0)
    counts = np.maximum(np.bincount(owner[is_owned], minlength=1), 1)
    return pt.switch(is_owned, each[place] / counts[place], plain)
