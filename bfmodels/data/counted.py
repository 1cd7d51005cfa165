"""Lifetimes as rows, each of which stands for some number of like units."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.data.checks import check_size

# A judgement: so few units cost little, and with a row each they can be left out one at a time.
MOST_SPREAD = 10_000
_MOST_COUNTED = 10**12  # past it, a log likelihood's rounding would reach the errors that we state


@dataclass(frozen=True, eq=False)
class CountedRows:
    """The arrays of `Lifetimes`, with an entry for each row. No count is zero."""

    times: Array
    event: Array
    lower: Array
    entry: Array
    counts: Array

    @classmethod
    def of(
        cls, times: Array, event: Array, lower: Array, entry: Array | None, counts: Array | None
    ) -> "CountedRows":
        """Right censoring of single units, the usual case, takes no more memory than it must."""
        entry = np.broadcast_to(0.0, times.size) if entry is None else entry
        lower = times if np.array_equal(lower, times) else lower
        if counts is None:
            return cls(times, event, lower, entry, np.broadcast_to(1, times.size))
        if (total := counts.sum(dtype=float)) > _MOST_COUNTED:
            raise InputError(
                f"The counts sum to {total:,.0f} units, and the limit is {_MOST_COUNTED:,}. Check "
                "that they are numbers of units."
            )
        rows = cls(times, event, lower, entry, counts.astype(int)).take(counts > 0)
        return rows.spread() if total <= MOST_SPREAD else rows

    def take(self, rows: Array) -> Self:
        arrays = self.times, self.event, self.lower, self.entry, self.counts
        return type(self)(*(each[rows] for each in arrays))

    def spread(self) -> Self:
        """With a row for each unit."""
        if not self.is_counted:
            return self
        check_size(self.n)
        units = self.take(np.repeat(np.arange(self.size), self.counts))
        return replace(units, counts=np.broadcast_to(1, self.n))

    @property
    def size(self) -> int:
        return self.times.size

    @cached_property
    def n(self) -> int:
        return int(self.counts.sum())

    @property
    def is_counted(self) -> bool:
        return self.n > self.size

    def count(self, is_so: Array) -> int:
        """The number of units in these rows."""
        return int(self.counts[is_so].sum())

    @cached_property
    def n_failures(self) -> int:
        return self.count(self.event)

    @property
    def upper(self) -> Array:
        return np.where(self.event, self.times, np.inf)

    @property
    def is_exact(self) -> Array:
        """Which rows are failures at a known time."""
        return self.event & (self.lower == self.times)

    @property
    def is_interval(self) -> Array:
        """Which rows are failures between two times, left-censored ones included."""
        return self.lower < self.times

    @cached_property
    def is_right_censored(self) -> bool:
        return not (self.is_interval.any() or self.entry.any())


def distinct(table: Array, counts: Array) -> tuple[Array, Array]:
    """The distinct entries or rows of `table`, in order, and the sum of the counts of each."""
    axis = 0 if table.ndim > 1 else None  # which sorts far faster
    found, place = np.unique(table, axis=axis, return_inverse=True)
    return found, np.bincount(place.ravel(), counts, len(found))
