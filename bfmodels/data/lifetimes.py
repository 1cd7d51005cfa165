"""One sample of complete or right-censored lifetimes."""

import sys
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bfmodels.common.errors import InputError, check_count
from bfmodels.common.keywords import helpful
from bfmodels.common.types import Array
from bfmodels.data.checks import as_counts, as_flags, as_positive, check_size


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Lifetimes:
    """Complete or right-censored times, in any order. `event` is true for a failure.

    `times` may also be a right-censored `scipy.stats.CensoredData`.

    >>> import bfmodels as bf
    >>> bf.Lifetimes([6, 9, 10], event=[1, 0, 1])
    Lifetimes(2 failures, 1 censored)
    """

    times: Array
    event: Array

    @helpful
    def __init__(self, times: Any, event: ArrayLike | None = None) -> None:
        if _is_censored_data(times):
            times, event = _unpack_censored_data(times, event)
        object.__setattr__(self, "times", as_positive("times", times))
        object.__setattr__(self, "event", as_flags("event", event, self.times.size))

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
    def n(self) -> int:
        """The number of units."""
        return self.times.size

    @property
    def n_failures(self) -> int:
        """The number of units seen to fail."""
        return int(np.count_nonzero(self.event))

    @property
    def failures(self) -> Array:
        """The failure times, in increasing order."""
        return np.sort(self.times[self.event])

    @property
    def is_complete(self) -> bool:
        """Whether every unit failed."""
        return bool(self.event.all())

    @property
    def is_type2(self) -> bool:
        """Whether all censored times, if there are any, equal the last failure."""
        last_failure = self.times.max(where=self.event, initial=0)
        return bool((self.times[~self.event] == last_failure).all())

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Lifetimes)
            and np.array_equal(self.times, other.times)
            and np.array_equal(self.event, other.event)
        )

    def __repr__(self) -> str:
        return f"Lifetimes({self.n_failures} failures, {self.n - self.n_failures} censored)"


def as_lifetimes(sample: Any) -> Lifetimes:
    return sample if isinstance(sample, Lifetimes) else Lifetimes(sample)


def _is_censored_data(value: object) -> bool:
    # Whoever holds a CensoredData has imported scipy.stats; nobody else should wait for it.
    stats = sys.modules.get("scipy.stats")
    return stats is not None and isinstance(value, stats.CensoredData)


def _unpack_censored_data(data: Any, event: object) -> tuple[Array, Array]:
    if event is not None:
        raise InputError("CensoredData already says which times are censored. Leave out event.")
    if len(data._left) or len(data._interval):
        raise InputError(
            "times has left- or interval-censored values, but the studies take right censoring "
            "only. Write the model in PyMC and pass it to bf.compare."
        )
    times = np.concatenate([data._uncensored, data._right])
    return times, np.arange(times.size) < len(data._uncensored)
