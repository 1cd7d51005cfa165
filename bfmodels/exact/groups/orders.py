"""The probability that independent blocks obey an order, and their posteriors given that they do.

For a connected set of blocks, F(u) is the chance that they obey the order and all lie below u. It
is the integral of one block's density times the F of the others, summed over the last block.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from bfmodels.common.order import Members, Order
from bfmodels.common.types import Array
from bfmodels.exact.groups.curves import Curves, with_powers
from bfmodels.exact.margins import OnGrid
from bfmodels.exact.numerics import grid


class Ordered:
    def __init__(self, curves: Curves, blocks: Sequence[Sequence[int]], order: Order) -> None:
        own = [curves.of_block(block) for block in blocks]
        self._order = order
        self._evaluate = lambda u: np.array([each.log_f(u) for each in own]) + curves.log_prior(u)
        self._x, self._heights = grid.settle(
            curves.first_nodes(own),
            self._evaluate,
            lambda x, heights: np.vstack([heights, self._sweep(x, heights)[1]]),
            grid.FINE,
        )

    @property
    def log_probability(self) -> float:
        unordered = grid.log_total(self._x, self._heights).sum()
        return min(self._sweep(self._x, self._heights)[0] - unordered, 0.0)

    @cached_property
    def margins(self) -> list[OnGrid]:
        """One for each block."""
        x, heights = grid.settle(
            self._x[np.r_[: self._x.size - 1 : 4, -1]],
            self._evaluate,
            lambda x, heights: with_powers(x, self._sweep(x, heights)[1]),
            grid.COARSE,
        )
        return [OnGrid(x, row) for row in self._sweep(x, heights)[1]]

    def _sweep(self, x: Array, heights: Array) -> tuple[float, Array]:
        """The log of the ordered integral, and each block's log density under the order."""
        steps, is_reversed = self._order.plan
        towards, away = (grid.log_below, grid.log_above)[:: -1 if is_reversed else 1]
        before: dict[Members, Array] = {}
        for members, ends in steps.items():
            terms = [heights[last] + sum(before[each] for each in rest) for last, rest in ends]
            before[members] = towards(x, np.logaddexp.reduce(terms))
        # Back down the recursion, with the weight that the larger sets put on each F(u).
        weights: dict[Members, list[Array]] = {}
        densities = np.full_like(heights, -np.inf)
        for members, ends in reversed(steps.items()):
            after = away(x, np.logaddexp.reduce(weights[members])) if members in weights else 0.0
            for last, rest in ends:
                own = heights[last] + after
                densities[last] = np.logaddexp(densities[last], own + sum(before[r] for r in rest))
                for each in rest:
                    others = sum(before[other] for other in rest if other != each)
                    weights.setdefault(each, []).append(own + others)
        return sum(float(before[root].max()) for root in self._order.roots), densities
