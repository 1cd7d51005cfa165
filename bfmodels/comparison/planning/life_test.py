"""A life test that can be run in simulation."""

from typing import Any

import numpy as np

from bfmodels.common.errors import InputError, check_count, check_number, check_seed
from bfmodels.common.keywords import helpful
from bfmodels.common.text import counted
from bfmodels.common.types import Array, Seed
from bfmodels.comparison.planning.truths import Truth, law_in_words, sampler_of
from bfmodels.data.checks import as_positive, check_size
from bfmodels.data.counted import CountedRows
from bfmodels.data.lifetimes import Lifetimes, from_rows, with_starts


class LifeTest:
    """A simulated life test. `test(units, rng)` runs it with so many units in each group.

    It returns each group's `Lifetimes`, or one sample's, which remember when their units started.

    Args:
        truth: A SciPy distribution of life, or a mapping from each group to one. For a truth that
            is itself uncertain, a function of `rng` that returns either; or an earlier result of
            rates, shapes, laws or a regression, from whose posterior each test then draws.
        duration: The time at which the test ends, from the first start.
        failures: It ends once so many have been seen in all, if that is sooner. With neither, it
            runs until every unit has failed.
        accrual: The units start at random times over this period.
        dropout: A SciPy distribution of the age at which a unit is withdrawn.
        inspections: The ages at which units are inspected, or the period between them. Nothing is
            seen at other times.
        at: For a regression's result, a mapping from each group to its covariates.

    >>> import bfmodels as bf
    >>> from scipy import stats
    >>> bf.LifeTest(stats.weibull_min(2, scale=100), failures=3)(10, rng=1)
    Lifetimes(3 failures, 7 censored)
    """

    @helpful
    def __init__(
        self,
        truth: Any,
        duration: float | None = None,
        failures: int | None = None,
        accrual: float = 0,
        dropout: Any = None,
        inspections: Any = None,
        *,
        at: Any = None,
    ) -> None:
        self._truth, self.dropout = Truth(truth, at), dropout
        self.duration = None if duration is None else check_number("duration", duration, 0)
        self.failures = None if failures is None else check_count("failures", failures)
        self.accrual = check_number("accrual", accrual)
        if not 0 <= self.accrual <= (self.duration or np.inf):
            raise InputError(
                f"accrual is {self.accrual:g}, but must be from 0 to the duration, which counts "
                "from the first start."
            )
        if dropout is not None:
            sampler_of("dropout", dropout)
        self.inspections: Any = inspections
        if inspections is not None and np.ndim(inspections):
            self.inspections = np.unique(as_positive("inspections", inspections))
        elif inspections is not None:
            self.inspections = check_number("inspections", inspections, 0)
        if inspections is not None and np.min(self.inspections) > (self.duration or np.inf):
            raise InputError(
                "inspections has no age within the duration, so nothing would be seen."
            )

    @property
    def groups(self) -> list[str | None]:
        """Their names; just None, for a lone sample."""
        return self._truth.groups

    def check_units(self, units: Any) -> int:
        """Refuse a size of group with which this test cannot be run."""
        units = check_count("units", units)
        check_size(total := units * len(self._truth.groups))
        if (self.failures or 0) > total:
            raise InputError(
                f"failures is {self.failures}, but units={units} puts only {total} on test. Use "
                "more units, or fewer failures."
            )
        return units

    def __call__(self, units: int, rng: Seed = None) -> Any:
        units = self.check_units(units)
        rng = (
            rng if isinstance(rng, np.random.Generator) else np.random.default_rng(check_seed(rng))
        )
        laws = self._truth(rng)
        lives = np.array([draw(units, rng) for draw in laws.values()])
        starts = self.accrual * rng.random(lives.shape)
        starts -= starts.min()
        leaving = np.full(lives.shape, np.inf)
        if self.dropout is not None:
            leaving = sampler_of("dropout", self.dropout)(lives.size, rng).reshape(lives.shape)
        lower, found = self._seen(lives)
        end, is_found = self.duration or np.inf, (found <= leaving) & (found < np.inf)
        if self.failures and is_found.sum() >= self.failures:
            end = min(end, np.sort((starts + found)[is_found])[self.failures - 1])
        failed = is_found & (starts + found <= end)
        last = self._last_seen(np.minimum(leaving, end - starts))
        times, lower = np.where(failed, found, last), np.where(failed, lower, last)
        if np.isinf(times).any():
            raise InputError("Some units never fail, so the test would not end. Give a duration.")
        rows = zip(times, failed, lower, starts, strict=True)
        samples = {name: self._sample(*own) for name, own in zip(laws, rows, strict=True)}
        return samples.get(None, samples)

    def __str__(self) -> str:
        ends = [f"at time {self.duration:g}"] if self.duration else []
        ends += [f"at {counted(self.failures, 'failure')}"] if self.failures else []
        end = " or ".join(ends) + ", whichever is sooner" * (len(ends) > 1)
        sentences = [
            f"The lives are {self._truth}.",
            f"The test ends {end or 'with its last unit'}.",
        ]
        sentences += [f"Units start at random over a period of {self.accrual:g}."] * bool(
            self.accrual
        )
        if self.dropout is not None:
            sentences.append(f"The age at withdrawal is {law_in_words(self.dropout)}.")
        if self.inspections is not None:
            ages = ", ".join(f"{age:g}" for age in np.ravel(self.inspections))
            when = f"at the ages {ages}" if np.ndim(self.inspections) else f"every {ages}"
            sentences.append(f"Units are inspected {when}.")
        return " ".join(sentences)

    def _seen(self, lives: Array) -> tuple[Array, Array]:
        """The last age at which each unit is seen to work, and that at which it is found failed."""
        if self.inspections is None:
            return lives, lives
        if not np.ndim(self.inspections):
            count = np.ceil(lives / self.inspections)
            return (count - 1) * self.inspections, count * self.inspections
        ages, place = np.r_[0, self.inspections, np.inf], np.searchsorted(self.inspections, lives)
        return ages[place], ages[place + 1]

    def _last_seen(self, ages: Array) -> Array:
        """The age of a survivor's last inspection, by these ages."""
        ages = np.maximum(ages, 0)
        if self.inspections is None:
            return ages
        return np.maximum(self._seen(ages * (1 + 1e-12))[0], 0)

    @staticmethod
    def _sample(times: Array, failed: Array, lower: Array, starts: Array) -> Lifetimes:
        rows = CountedRows.of(times, failed, lower, None, None).take(is_seen := times > 0)
        return with_starts(from_rows(rows), starts[is_seen])
