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

    def draws(self, size: int, rng: np.random.Generator) -> Array:
        """Blocks by draws: each set's last block, and then the rest as they lie before it."""
        (steps, is_reversed), x = self._order.plan, self._x
        sign, before = -1 if is_reversed else 1, self._before(x, self._heights)
        found = np.empty((self._order.size, size))
        bounds = {root: np.full(size, sign * np.inf) for root in self._order.roots}
        for members, ends in reversed(steps.items()):
            bound = bounds.get(members, np.full(size, np.nan))  # NaN where a draw has no such set
            rows, logs = np.flatnonzero(~np.isnan(bound)), np.maximum(before[members], -1e300)
            levels = np.interp(bound[rows], x, logs) + np.log1p(-rng.random(rows.size))
            places = np.interp(levels, logs[::sign], x[::sign])
            terms = (self._heights[last] + sum(before[r] for r in rest) for last, rest in ends)
            odds = np.array([np.interp(places, x, np.maximum(own, -1e300)) for own in terms])
            choices = (odds + rng.gumbel(size=odds.shape)).argmax(axis=0)
            for choice, (last, rest) in enumerate(ends):
                own = choices == choice
                found[last, rows[own]] = places[own]
                for each in rest:
                    bounds.setdefault(each, np.full(size, np.nan))[rows[own]] = places[own]
        return found

    def _before(self, x: Array, heights: Array) -> dict[Members, Array]:
        """The log of F, for each connected set."""
        steps, is_reversed = self._order.plan
        towards = grid.log_above if is_reversed else grid.log_below
        before: dict[Members, Array] = {}
        for members, ends in steps.items():
            terms = [heights[last] + sum(before[each] for each in rest) for last, rest in ends]
            before[members] = towards(x, np.logaddexp.reduce(terms))
        return before

    def _sweep(self, x: Array, heights: Array) -> tuple[float, Array]:
        """The log of the ordered integral, and each block's log density under the order."""
        steps, is_reversed = self._order.plan
        away, before = grid.log_below if is_reversed else grid.log_above, self._before(x, heights)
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
