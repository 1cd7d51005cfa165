"""One sample of lifetimes, under any censoring."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bfmodels.common.errors import InputError, check_count
from bfmodels.common.keywords import helpful
from bfmodels.common.types import Array
from bfmodels.data.bounds import as_bounds, as_entry
from bfmodels.data.checks import as_counts, as_flags, as_positive, frozen, shared_index
from bfmodels.data.counted import CountedRows

_FIELDS = ("times", "event", "lower", "entry")


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Lifetimes:
    """Complete or right-censored times, in any order. `event` is true for a failure.

    `times` may also be a `scipy.stats.CensoredData` of any kind. `entry` is the age at which each
    unit came under observation, where units that failed sooner would never have been seen.
    A survivor at time zero says nothing, and is left out.

    >>> import bfmodels as bf
    >>> bf.Lifetimes([6, 9, 10], event=[1, 0, 1])
    Lifetimes(2 failures, 1 censored)
    """

    @helpful
    def __init__(
        self, times: Any, event: ArrayLike | None = None, *, entry: ArrayLike | None = None
    ) -> None:
        if _is_censored_data(times):
            lower, upper = as_bounds(*_unpack_censored_data(times, event, entry))
            self._set(np.where(upper < np.inf, upper, lower), upper < np.inf, lower, entry)
        else:
            values = as_positive("times", times, may_be_zero=True)
            self._set(values, as_flags("event", event, values.size), values, entry)
        vars(self)["_index"] = shared_index({"times": times, "event": event, "entry": entry})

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
        The laws, regressions, rates and shapes cost no more for large counts than for their rows.

        >>> Lifetimes.intervals([0, 5, 7, 20], [5, 10, 7, None], count=[1, 2, 1, 3])
        Lifetimes(4 failures, 3 censored, 3 in intervals)
        """
        low, high = as_bounds(lower, upper)
        counts = None if count is None else as_counts("count", count)
        if counts is not None and (counts.size != low.size or not counts.any()):
            raise InputError(
                f"count has {counts.size} entries that sum to {counts.sum()}, for {low.size} "
                "intervals. Give one for each, and at least one unit."
            )
        sample, given = cls.__new__(cls), {"lower": lower, "upper": upper, "count": count}
        sample._set(np.where(high < np.inf, high, low), high < np.inf, low, entry, counts)
        vars(sample)["_index"] = shared_index(given | {"entry": entry})
        return sample

    def _set(
        self,
        times: Array,
        event: Array,
        lower: Array,
        entry: ArrayLike | None,
        counts: Array | None = None,
    ) -> None:
        entries = as_entry(entry, lower, times)
        lower = lower if entries is None else np.maximum(lower, entries)
        if (is_idle := (times == 0) & ~event).any():
            counts = np.ones(times.size) if counts is None else counts
            vars(self)["_of_age_zero"] = int(counts[is_idle].sum())
            counts = np.where(is_idle, 0, counts).astype(int)
            if not counts.any():
                raise InputError("Every unit is a survivor at time 0, so nothing is known of them.")
        vars(self).update(_rows=CountedRows.of(times, event, lower, entries, counts))
        vars(self)["_repeats"] = counts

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
        return cls._with_survivors(failed, failed.max(keepdims=True), np.array([n - failed.size]))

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
        return cls._with_survivors(failed, failed, group_size * (batches + 1.0) - 1)

    @staticmethod
    def pooled(groups: Mapping[Any, Any]) -> tuple["Lifetimes", dict[str, Array]]:
        """Groups as one sample, and the covariate "group", for a regression.

        >>> Lifetimes.pooled({"old": [3, 5], "new": [9]})
        (Lifetimes(3 failures, 0 censored), {'group': array(['old', 'old', 'new'], dtype='<U3')})
        """
        if not isinstance(groups, Mapping) or not groups:
            raise InputError("groups must map each group's name to its lifetimes.")
        samples = [as_lifetimes(own, may_fail_at_zero=True) for own in groups.values()]
        each = [vars(rows_of(own)) for own in samples]
        columns = (np.hstack([own[name] for own in each]) for name in (*_FIELDS, "counts"))
        sample, starts = from_rows(CountedRows(*columns)), list(map(starts_of, samples))
        vars(sample)["_repeats"] = None
        if all(own is not None for own in starts) and not rows_of(sample).is_counted:
            with_starts(sample, np.hstack(starts))
        return sample, {"group": np.repeat(list(map(str, groups)), [own.n for own in samples])}

    @classmethod
    def _with_survivors(cls, failed: Array, censored: Array, counts: Array) -> Self:
        times, sample = np.concatenate([failed, censored]), cls.__new__(cls)
        counts = np.concatenate([np.ones(failed.size), counts])
        sample._set(times, np.arange(times.size) < failed.size, times, None, counts)
        vars(sample)["_repeats"] = None  # the rows are ours, and no covariate can follow them
        return sample

    @cached_property
    def _units(self) -> CountedRows:
        return rows_of(self).spread()

    @property
    def times(self) -> Array:
        """Each unit's time: of its failure, of the end of its interval, or when last seen."""
        return frozen(self._units.times)

    @property
    def event(self) -> Array:
        """True for each unit that is known to have failed."""
        return frozen(self._units.event)

    @property
    def lower(self) -> Array:
        """The age that each unit is known to have reached."""
        return frozen(self._units.lower)

    @property
    def upper(self) -> Array:
        """The age by which each unit had failed; infinite for a survivor."""
        return self._units.upper

    @property
    def entry(self) -> Array:
        """The age at which each unit came under observation."""
        return frozen(self._units.entry)

    @property
    def is_right_censored(self) -> bool:
        """Whether there is no interval, left censoring or late entry. Complete data count."""
        return rows_of(self).is_right_censored

    @property
    def n(self) -> int:
        """The number of units."""
        return rows_of(self).n

    @property
    def n_failures(self) -> int:
        """The number of units known to have failed."""
        return rows_of(self).n_failures

    @property
    def failures(self) -> Array:
        """The exact failure times, in increasing order."""
        return np.sort(rows_of(self).take(rows_of(self).is_exact).spread().times)

    @property
    def is_complete(self) -> bool:
        """Whether every unit was seen from new until its failure."""
        return self.is_right_censored and self.n_failures == self.n

    @property
    def is_type2(self) -> bool:
        """Whether all censored times, if there are any, equal the last failure."""
        rows = rows_of(self)
        last_failure = rows.times.max(where=rows.event, initial=0)
        return self.is_right_censored and bool((rows.times[~rows.event] == last_failure).all())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Lifetimes) or self.n != other.n:
            return False
        pair = rows_of(self), rows_of(other)
        if not np.array_equal(pair[0].counts, pair[1].counts):
            ends = [np.cumsum(rows.counts) for rows in pair]
            one, two = (np.searchsorted(own, np.union1d(*ends)) for own in ends)
            pair = pair[0].take(one), pair[1].take(two)
        return all(np.array_equal(*(getattr(rows, name) for rows in pair)) for name in _FIELDS)

    def __repr__(self) -> str:
        return f"Lifetimes({', '.join(f'{n} {what}' for what, n in tally(self).items())})"


def rows_of(sample: Lifetimes) -> CountedRows:
    """What a likelihood should work from, so that large counts cost nothing."""
    return vars(sample)["_rows"]


def from_rows(rows: CountedRows) -> Lifetimes:
    if not rows.size:
        raise InputError("No unit had yet been seen, in some group or in all.")
    sample = Lifetimes.__new__(Lifetimes)
    sample._set(
        rows.times, rows.event, rows.lower, rows.entry, rows.counts if rows.is_counted else None
    )
    return sample


def with_starts(sample: Lifetimes, starts: Array) -> Lifetimes:
    """The sample remembers when each of its rows started, on any calendar."""
    vars(sample)["_starts"] = starts
    return sample


def starts_of(sample: Any) -> Any:
    """None unless the sample remembers them."""
    return getattr(sample, "_starts", None)


def of_age_zero(sample: Lifetimes) -> int:
    """The number of survivors that were left out for having no age."""
    return vars(sample).get("_of_age_zero", 0)


def tally(sample: Lifetimes) -> dict[str, int]:
    rows = rows_of(sample)
    counts = {"failures": rows.n_failures, "censored": rows.n - rows.n_failures}
    more = {"in intervals": rows.is_interval, "entered late": rows.entry > 0}
    return counts | {what: rows.count(is_so) for what, is_so in more.items() if is_so.any()}


def repeats_of(sample: Lifetimes) -> Array | None:
    """The counts of the rows that it was given as."""
    return vars(sample)["_repeats"]


def given_index(sample: Lifetimes) -> Any:
    """The pandas index of the columns that it was given as, or None."""
    return vars(sample).get("_index")


def as_right_censored(given: Any, study: str) -> Lifetimes:
    if not (sample := as_lifetimes(given)).is_right_censored:
        kinds = {"in intervals": "interval or left censoring", "entered late": "late entry"}
        found = " and ".join(kinds[what] for what in tally(sample) if what in kinds)
        raise InputError(
            f"{study} takes right censoring only, and the data have {found}. Use ExponentialRates, "
            "WeibullShapes or LifetimeLaws, or bf.observe in a model of your own."
        )
    return sample


def as_lifetimes(given: Any, may_fail_at_zero: bool = False) -> Lifetimes:
    sample = given if isinstance(given, Lifetimes) else Lifetimes(given)
    rows = rows_of(sample)
    if not may_fail_at_zero and (is_zero := rows.times == 0).any():
        first = rows.times.min(where=~is_zero, initial=np.inf)
        first = first if first < np.inf else 1
        raise InputError(
            f"times[{rows.count(np.arange(is_zero.argmax()))}] is 0: a failure at age zero, where "
            "only the exponential law has a density. If it failed sooner than the clock could "
            f"tell, it is left-censored: in a table write the first age that could be told, as "
            f"<{first:g}, or give Lifetimes.intervals the bounds 0 and {first:g}. If it never "
            "worked, leave it out, and report such units apart."
        )
    return sample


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
