"""When a test's units started, when they failed, and when to look at them."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bfmodels.common.deferred import pd
from bfmodels.common.errors import InputError, check_count, listing
from bfmodels.common.types import Array
from bfmodels.contract.looks import TIMED, Start, course_of, size_of
from bfmodels.data.checks import as_numbers, refuse_first
from bfmodels.data.counted import distinct
from bfmodels.data.lifetimes import starts_of

_EVEN_LOOKS = 20  # where failures do not say when to look
_MOST_LOOKS = 100_000


@dataclass(frozen=True)
class Course:
    """`starts` is by sample. `origin` is the date of time zero, if they were given as dates."""

    starts: dict[str, Start]
    times: Array  # of the failures, distinct and in order
    totals: Array  # the failures so far, at each of them
    end: float
    origin: Any = None

    @classmethod
    def of(cls, samples: Mapping[str, Any], start: Any = None) -> "Course":
        starts, origin = _starts(samples, start)
        failed, counts, ends = zip(
            *(course_of(samples[n], x) for n, x in starts.items()), strict=True
        )
        times, counts_at = distinct(np.hstack(failed), np.hstack(counts))
        return cls(starts, times, np.cumsum(counts_at).astype(int), max(ends), origin)

    @property
    def is_staggered(self) -> bool:
        return bool(np.ptp(np.hstack(list(self.starts.values()))))

    @property
    def first(self) -> float:
        return float(np.hstack(list(self.starts.values())).min())

    def failures_by(self, looks: Array) -> Array:
        return np.r_[0, self.totals][np.searchsorted(self.times, looks, "right")]

    def looks(self, given: Any, most: int, learns_from_survival: bool = False) -> Array:
        """The times that were given; or each failure's, thinned to a given number or to `most`."""
        if given is None or isinstance(given, int):
            count = min(given or most, self.times.size)
            chosen = np.linspace(self.times.size, 0, count, endpoint=False)
            looks = self.times[np.unique(np.ceil(chosen - 1e-9).astype(int)) - 1]
            if looks.size and (given or not learns_from_survival):
                return looks
            even = np.linspace(self.first, self.end, (given or _EVEN_LOOKS) + 1)[1:]
            return np.union1d(looks, even)
        if _are_dates(given):
            if self.origin is None:
                raise InputError("A look can be a date only if the units' starts are dates too.")
            given = _days(given, self.origin)
        looks = as_numbers("looks", given)
        is_usable = (looks >= min(self.first, 0)) & (looks < np.inf)
        refuse_first("looks", looks, ~is_usable, "a look must be at a finite time of the test")
        return np.unique(looks)


def checked_looks(given: Any) -> Any:
    """None for each failure, a whole number of looks, or their times."""
    if given is None or given is True or (isinstance(given, str) and given == "failures"):
        return None
    if isinstance(given, numbers.Number | str) or np.ndim(given) == 0:
        try:
            count = check_count("looks", given)
        except InputError as error:
            raise InputError(f"{error} Or give a list of times, or 'failures'.") from None
        return min(count, _MOST_LOOKS)
    return given


def is_timed(samples: Any) -> bool:
    return isinstance(samples, Mapping) and all(isinstance(x, TIMED) for x in samples.values())


def _starts(samples: Mapping[str, Any], given: Any) -> tuple[dict[str, Start], Any]:
    if given is None:  # those that a table's dates or a simulation left with the data
        own = {name: starts_of(sample) for name, sample in samples.items()}
        if any(each is None for each in own.values()):
            return dict.fromkeys(samples, 0.0), None
        first = min(np.min(each) for each in own.values())
        if _are_dates(first):
            return {name: _days(each, first) for name, each in own.items()}, pd.Timestamp(first)
        return {name: each - first for name, each in own.items()}, None
    sizes = {name: size_of(sample) for name, sample in samples.items()}
    if isinstance(given, Mapping):
        given = _in_order({str(name): x for name, x in given.items()}, samples, sizes)
    origin = pd.to_datetime(np.ravel(given)).min() if _are_dates(given) else None
    values = as_numbers("start", np.ravel(given) if origin is None else _days(given, origin))
    refuse_first("start", values, ~np.isfinite(values), "every unit needs its start")
    if values.size == 1:
        return dict.fromkeys(samples, float(values[0])), origin
    if values.size != sum(sizes.values()):
        raise InputError(
            f"start has {values.size:,} values for {sum(sizes.values()):,} units. Give one for "
            "each, in the order of the data, or map each group to its own."
        )
    return dict(zip(sizes, np.split(values, np.cumsum([*sizes.values()])), strict=False)), origin


def _in_order(given: dict[str, Any], samples: Mapping[str, Any], sizes: dict[str, int]) -> Array:
    """From a mapping of the groups, or of a fleet's systems."""
    systems = getattr(next(iter(samples.values())), "names", ())
    sizes = dict.fromkeys(systems, 1) if systems and given.keys() != sizes.keys() else sizes
    if given.keys() != sizes.keys():
        raise InputError(f"start names {listing(given)}, but must name each of {listing(sizes)}.")
    for name, size in sizes.items():
        if np.size(given[name]) not in (1, size):
            raise InputError(
                f"start[{name!r}] must be one value, or one for each of {size:,} units."
            )
    return np.hstack([np.broadcast_to(np.ravel(given[name]), n) for name, n in sizes.items()])


def _are_dates(given: Any) -> bool:
    values = np.ravel(given)
    return values.dtype.kind == "M" or any(hasattr(each, "toordinal") for each in values[:1])


def _days(dates: Any, origin: Any) -> Array:
    return ((pd.to_datetime(np.ravel(dates)) - origin) / pd.Timedelta(days=1)).to_numpy()
