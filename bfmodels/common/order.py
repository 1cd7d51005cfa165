"""A partial order of blocks, and the recursion over it that counts, integrates and draws."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bfmodels.common.errors import InputError

Members = frozenset[int]
# For a connected set: each member that may be its last, with the connected sets that are left.
Steps = dict[Members, list[tuple[int, list[Members]]]]
MOST_STEPS = 1024  # a judgement of what is affordable: the exact route integrates each step


@dataclass(frozen=True)
class Order:
    """A partial order of `size` blocks. `pairs` has every (lower, higher) that it implies."""

    size: int
    pairs: frozenset[tuple[int, int]] = frozenset()

    @classmethod
    def closure(cls, size: int, pairs: Iterable[tuple[int, int]]) -> "Order":
        below = np.zeros((size, size), dtype=bool)
        for lower, higher in pairs:
            below[lower, higher] = True
        for middle in range(size):
            below |= np.outer(below[:, middle], below[middle])
        return cls(size, frozenset((i, j) for i, j in np.argwhere(below).tolist()))

    @property
    def circle(self) -> list[int]:
        """The blocks that it puts below themselves."""
        return sorted(lower for lower, higher in self.pairs if lower == higher)

    @cached_property
    def reversed(self) -> "Order":
        return Order(self.size, frozenset((higher, lower) for lower, higher in self.pairs))

    def just_below(self, block: int) -> list[int]:
        lower = [i for i in range(self.size) if (i, block) in self.pairs]
        return [i for i in lower if not any((i, j) in self.pairs for j in lower)]

    @property
    def roots(self) -> list[Members]:
        return self._connected(frozenset(range(self.size)))

    @cached_property
    def plan(self) -> tuple[Steps, bool]:
        """The shorter recursion, smallest sets first, and whether it is that of the reverse."""
        plans = [(self._steps(), False), (self.reversed._steps(), True)]
        steps, is_reversed = min(plans, key=lambda plan: len(plan[0]))
        return dict(sorted(steps.items(), key=lambda step: len(step[0]))), is_reversed

    def check_size(self) -> None:
        if len(self.plan[0]) > MOST_STEPS:
            raise InputError("the order is too tangled to sum over. State fewer of its pairs.")

    @property
    def log_share(self) -> float:
        """The log of the share of all orderings of the blocks that obey this order."""
        return sum(math.log(self._shares[root]) for root in self.roots) if self.pairs else 0.0

    def arranged(self, values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A random permutation of the blocks' values, uniform among those that obey the order."""
        (steps, is_reversed), values, waiting = self.plan, values.copy(), self.roots
        while waiting:
            members = waiting.pop()
            weights = np.array([self._share_of(rest) for _, rest in steps[members]])
            last, rest = steps[members][rng.choice(weights.size, p=weights / weights.sum())]
            ranked = np.sort(values[list(members)])[:: -1 if is_reversed else 1]
            values[last], values[list(members - {last})] = ranked[-1], rng.permutation(ranked[:-1])
            waiting += rest
        return values

    @cached_property
    def _shares(self) -> dict[Members, float]:
        shares: dict[Members, float] = {}
        for members, ends in self.plan[0].items():
            total = sum(math.prod(shares[each] for each in rest) for _, rest in ends)
            shares[members] = total / len(members)
        return shares

    def _share_of(self, sets: list[Members]) -> float:
        return math.prod(self._shares[each] for each in sets)

    def _steps(self) -> Steps:
        steps: Steps = {}
        waiting = self.roots
        while waiting and len(steps) <= MOST_STEPS:
            if (members := waiting.pop()) not in steps:
                lasts = [m for m in sorted(members) if not self._above[m] & members]
                steps[members] = [(last, self._connected(members - {last})) for last in lasts]
                waiting += [each for _, rest in steps[members] for each in rest]
        return steps

    @cached_property
    def _above(self) -> list[Members]:
        blocks = range(self.size)
        return [frozenset(j for j in blocks if (i, j) in self.pairs) for i in blocks]

    def _connected(self, members: Members) -> list[Members]:
        sets: list[Members] = []
        for member in sorted(members):
            joined = self._above[member] & members | {member}
            touching = [each for each in sets if each & joined]
            sets = [each for each in sets if not each & joined] + [joined.union(*touching)]
        return sets
