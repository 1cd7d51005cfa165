"""One sample of lifetimes, under any censoring."""

import sys
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bfmodels.common.errors import InputError, check_count
from bfmodels.common.keywords import helpful
from bfmodels.common.types import Array
from bfmodels.data.bounds import as_bounds, as_entry
from bfmodels.data.checks import as_counts, as_flags, as_positive, check_size, frozen


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Lifetimes:
    """Complete or right-censored times, in any order. `event` is true for a failure.

    `times` may also be a `scipy.stats.CensoredData` of any kind. `entry` is the age at which each
    unit came under observation, where units that failed sooner would never have been seen.

    >>> import bfmodels as bf
    >>> bf.Lifetimes([6, 9, 10], event=[1, 0, 1])
    Lifetimes(2 failures, 1 censored)
    """

    times: Array
    event: Array

    @helpful
    def __init__(
        self, times: Any, event: ArrayLike | None = None, *, entry: ArrayLike | None = None
    ) -> None:
        if _is_censored_data(times):
            lower, upper = as_bounds(*_unpack_censored_data(times, event, entry))
            self._set(np.where(upper < np.inf, upper, lower), upper < np.inf, lower, entry)
        else:
            values = as_positive("times", times)
            self._set(values, as_flags("event", event, values.size), values, entry)

    @classmethod
    @helpful
    def intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> Self:
        """Units that failed after `lower` and by `upper`; each row stands for `count` of them.

        Equal bounds are an exact failure. An infinite or missing `upper` is a survivor, and a zero
        or missing `lower` is left censoring. `times` then holds each failure's upper bound.

        >>> Lifetimes.intervals([0, 5, 7, 20], [5, 10, 7, None], count=[1, 2, 1, 3])
        Lifetimes(4 failures, 3 censored, 3 in intervals)
        """
        low, high = as_bounds(lower, upper)
        times = np.where(high < np.inf, high, low)
        entries = as_entry(entry, low, times)
        counts = np.ones(low.size, int) if count is None else as_counts("count", count)
        if counts.size != low.size or not counts.any():
            raise InputError(
                f"count has {counts.size} entries that sum to {counts.sum()}, for {low.size} "
                "intervals. Give one for each, and at least one unit."
            )
        rows, sample = np.repeat(np.arange(low.size), counts), cls.__new__(cls)
        sample._set(
            times[rows], high[rows] < np.inf, low[rows], None if entries is None else entries[rows]
        )
        vars(sample)["_repeats"] = None if count is None else counts
        return sample

    def _set(self, times: Array, event: Array, lower: Array, entry: ArrayLike | None) -> None:
        entries = as_entry(entry, lower, times)
        lower = lower if entries is None else np.maximum(lower, entries)
        vars(self).update(times=frozen(times), event=frozen(event))
        # Right censoring, the usual case, takes no more memory than it must.
        vars(self)["_lower"] = None if np.array_equal(lower, times) else frozen(lower)
        vars(self)["_entry"] = None if entries is None else frozen(entries)

    @classmethod
    @helpful
    def type2(cls, failures: ArrayLike, n: int) -> Self:
        """The first failures among `n` units; the rest are censored at the last failure.

        >>> Lifetimes.type2([3, 5, 13], n=10)
        Lifetimes(3 failures, 7 censored)
        """
        failed = as_positive("failures", failures)
        n = check_count("n", n)
        if n < failed.size:
            raise InputError(
                f"There are {failed.size} failures but only n={n} units. n counts all units on "
                "test, the failed ones included."
            )
        check_size(n)
        return cls._with_survivors(failed, np.full(n - failed.size, failed.max()))

    @classmethod
    @helpful
    def progressive(cls, failures: ArrayLike, removed: ArrayLike, group_size: int = 1) -> Self:
        """Progressive first-failure censoring of batches of `group_size` units.

        At the i-th failure, its own batch and `removed[i]` other batches leave the test.

        >>> Lifetimes.progressive([12, 15, 24], removed=[3, 0, 1], group_size=2)
        Lifetimes(3 failures, 11 censored)
        """
        failed = as_positive("failures", failures)
        batches = as_counts("removed", removed)
        group_size = check_count("group_size", group_size)
        if batches.size != failed.size:
            raise InputError(
                f"removed has {batches.size} entries for {failed.size} failures. Give one for "
                "each failure, with 0 where no other batch was removed."
            )
        if (np.diff(failed) < 0).any():
            late = int(np.argmax(np.diff(failed) < 0)) + 1
            raise InputError(
                f"failures[{late}] is {failed[late]:g}, before the failure ahead of it. Put the "
                "failures in time order, and the removals with them."
            )
        check_size(group_size * float((batches + 1).sum()))
        return cls._with_survivors(failed, np.repeat(failed, group_size * (batches + 1) - 1))

    @classmethod
    def _with_survivors(cls, failed: Array, censored: Array) -> Self:
        times = np.concatenate([failed, censored])
        return cls(times, np.arange(times.size) < failed.size)

    @property
    def lower(self) -> Array:
        """The age that each unit is known to have reached."""
        return self.times if vars(self)["_lower"] is None else vars(self)["_lower"]

    @property
    def upper(self) -> Array:
        """The age by which each unit had failed; infinite for a survivor."""
        return np.where(self.event, self.times, np.inf)

    @property
    def entry(self) -> Array:
        """The age at which each unit came under observation."""
        entries = vars(self)["_entry"]
        return np.broadcast_to(0.0, self.n) if entries is None else entries

    @property
    def is_right_censored(self) -> bool:
        """Whether there is no interval, left censoring or late entry. Complete data count."""
        return vars(self)["_lower"] is None and vars(self)["_entry"] is None

    @property
    def n(self) -> int:
        """The number of units."""
        return self.times.size

    @property
    def n_failures(self) -> int:
        """The number of units known to have failed."""
        return int(np.count_nonzero(self.event))

    @property
    def failures(self) -> Array:
        """The exact failure times, in increasing order."""
        return np.sort(self.times[self.event & (self.lower == self.times)])

    @property
    def is_complete(self) -> bool:
        """Whether every unit was seen from new until its failure."""
        return self.is_right_censored and bool(self.event.all())

    @property
    def is_type2(self) -> bool:
        """Whether all censored times, if there are any, equal the last failure."""
        last_failure = self.times.max(where=self.event, initial=0)
        return self.is_right_censored and bool((self.times[~self.event] == last_failure).all())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Lifetimes) and all(
            np.array_equal(getattr(self, name), getattr(other, name))
            for name in ("times", "event", "lower", "entry")
        )

    def __repr__(self) -> str:
        return f"Lifetimes({', '.join(f'{n} {what}' for what, n in tally(self).items())})"


def tally(sample: Lifetimes) -> dict[str, int]:
    counts = {"failures": sample.n_failures, "censored": sample.n - sample.n_failures}
    if sample.is_right_censored:
        return counts
    more = {"in intervals": sample.lower < sample.times, "entered late": sample.entry > 0}
    return counts | {what: int(is_so.sum()) for what, is_so in more.items() if is_so.any()}


def repeats_of(sample: Lifetimes) -> Array | None:
    """The counts of the rows that it was given as."""
    return vars(sample).get("_repeats")


def rough_failures(sample: Lifetimes) -> Array:
    """The failure times in order, with each interval at its middle: for starting values only."""
    if sample.is_right_censored:
        return sample.failures
    return np.sort((sample.lower / 2 + sample.times / 2)[sample.event])


def as_right_censored(given: Any, study: str) -> Lifetimes:
    if not (sample := as_lifetimes(given)).is_right_censored:
        kinds = {"in intervals": "interval or left censoring", "entered late": "late entry"}
        found = " and ".join(kinds[what] for what in tally(sample) if what in kinds)
        raise InputError(
            f"{study} takes right censoring only, and the data have {found}. Use ExponentialRates, "
            "WeibullShapes or LifetimeLaws, or bf.observe in a model of your own."
        )
    return sample


def as_lifetimes(sample: Any) -> Lifetimes:
    return sample if isinstance(sample, Lifetimes) else Lifetimes(sample)


def _is_censored_data(value: object) -> bool:
    # Whoever holds a CensoredData has imported scipy.stats; nobody else should wait for it.
    stats = sys.modules.get("scipy.stats")
    return stats is not None and isinstance(value, stats.CensoredData)


def _unpack_censored_data(data: Any, event: object, entry: Any) -> tuple[Array, Array]:
    """In SciPy's order: exact, then left-, right- and interval-censored."""
    if event is not None:
        raise InputError("CensoredData already says which times are censored. Leave out event.")
    exact, left, right, (low, high) = data._uncensored, data._left, data._right, data._interval.T
    if np.ndim(entry) and sum(each.size > 0 for each in (exact, left, right, low)) > 1:
        raise InputError(
            "CensoredData does not keep the order of its units, so entry cannot be matched to "
            "them. Use bf.Lifetimes.intervals(lower, upper, entry=entry)."
        )
    lower = np.concatenate([exact, np.zeros(left.size), right, low])
    return lower, np.concatenate([exact, left, np.full(right.size, np.inf), high])
