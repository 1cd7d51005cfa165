"""Cox's log partial likelihood with Efron's rule for ties, at many points; and its derivatives."""

import numpy as np
from scipy import sparse

from bfmodels.common.types import Array
from bfmodels.data.risk_sets import RiskSets

_CHUNK = 2**20  # array elements
_TINY = 1e-300
_MOST_STEPS, _CONVERGED = 60, 1e-11  # of Newton's method, and its gain in the log likelihood


class RiskSums:
    """Sums over each set, through a binary tree of the sets.

    A difference of running sums would be quicker, but one unit of huge hazard would swamp it.
    """

    def __init__(self, sets: RiskSets) -> None:
        depth, rows = sets.size.bit_length(), np.arange(sets.start.size)
        low, high, leaves = (x + 2**depth for x in (sets.start, sets.stop, np.arange(sets.size)))
        nodes, owners = [], []
        for _ in range(depth + 1):  # each row's sets, as whole subtrees
            is_left = (low < high) & (low % 2 == 1)
            is_right = (low < high) & (high % 2 == 1)
            nodes += [low[is_left], high[is_right] - 1]
            owners += [rows[is_left], rows[is_right]]
            low, high = (low + is_left) // 2, (high - is_right) // 2
        held, owner, size = np.hstack(nodes), np.hstack(owners), 2 ** (depth + 1)
        self._held = _matrix(sets.counts[owner], held, owner, (size, rows.size))
        above = (leaves[:, None] >> np.arange(depth + 1)).ravel()
        is_used = np.bincount(held, minlength=size)[above] > 0
        below = np.arange(sets.size).repeat(depth + 1)[is_used]
        self._above = _matrix(np.ones(below.size), below, above[is_used], (sets.size, size))
        ones = np.ones(sets.failures.size)
        self._failed = _matrix(ones, sets.of_failures, sets.failures, (sets.size, rows.size))

    def __call__(self, values: Array) -> tuple[Array, Array]:
        """For each set, the sum over the units that outlive it, and over those that fail in it."""
        return self._above @ (self._held @ values), self._failed @ values

    def by_row(self, outlived: Array, failed: Array) -> Array:
        """The transpose: for each row, the sum of these values over its sets and its units."""
        return self._held.T @ (self._above.T @ outlived) + self._failed.T @ failed


class PartialLikelihood:
    def __init__(self, sets: RiskSets, sums: RiskSums, columns: Array, offsets: Array | float = 0):
        self._sets, self._sums, self._columns = sets, sums, columns
        self._offsets, self._own = np.reshape(offsets, (-1, 1)), sets.of_failures
        ties = sets.ties
        # Efron's: the share of a set's tied failures that is still at risk at each of them.
        self._remaining = (np.cumsum(ties)[self._own] - np.arange(self._own.size)) / ties[self._own]
        self._failed = np.bincount(sets.failures, minlength=len(columns))

    def __call__(self, effects: Array) -> Array:
        """At each row of coefficients."""
        size = max(_CHUNK // max(len(self._columns), self._own.size), 1)
        return np.hstack([self._at(effects[i : i + size]) for i in range(0, len(effects), size)])

    def by_failure(self, effects: Array) -> Array:
        """Failures by rows of coefficients: the terms whose sum this is."""
        logs = self._logs(effects)
        return logs[self._sets.failures] - np.log(self._at_risk(np.exp(logs)) + _TINY)

    def derivatives(self, effects: Array, weights: Array | float = 1.0) -> tuple[Array, Array]:
        """The score and the information, with each failure's part times its weight."""
        hazards, weights = np.exp(self._logs(effects[None])), weights * np.ones(self._own.size)
        totals = self._at_risk(hazards)[:, 0] + _TINY
        means = self._at_risk(hazards * self._columns) / totals[:, None]
        by_set = (np.bincount(self._own, weights / totals * x) for x in (1.0, self._remaining))
        expected = hazards * self._sums.by_row(*by_set)[:, None]
        information = self._columns.T @ (expected * self._columns) - weights * means.T @ means
        return weights @ (self._columns[self._sets.failures] - means), information

    def maximum(self, precision: float) -> tuple[Array, Array]:
        """The peak under a normal prior around zero, by Newton's method; and the information."""

        def height(effects: Array) -> float:
            return self(effects[None])[0] - precision * effects @ effects / 2

        best = np.zeros(self._columns.shape[1])
        for _ in range(_MOST_STEPS):
            score, information = self.derivatives(best)
            score -= precision * best
            step = np.linalg.solve(information + precision * np.eye(best.size), score)
            if not score @ step > _CONVERGED:
                break
            least = height(best) * (1 + 1e-13)
            while not height(best + step) >= least:
                step /= 2
            best += step
        return best, information

    def _at(self, effects: Array) -> Array:
        logs = self._logs(effects)
        return self._failed @ logs - np.log(self._at_risk(np.exp(logs)) + _TINY).sum(axis=0)

    def _logs(self, effects: Array) -> Array:
        """Rows by points: each log hazard, less the greatest."""
        logs = self._columns @ effects.T + self._offsets
        return logs - logs.max(axis=0)

    def _at_risk(self, values: Array) -> Array:
        """For each failure, the sum over the units that were at risk."""
        outlived, failed = self._sums(values)
        return outlived[self._own] + self._remaining[:, None] * failed[self._own]


def _matrix(values: Array, rows: Array, columns: Array, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((values.astype(float), (rows, columns)), shape)
