"""Data as they stood at some time in the course of a test.

Times are on the calendar of the test. A unit's age is that time less its `start`, which is one
number for a whole sample, or one for each of its units or systems.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from bfmodels.common.types import Array
from bfmodels.data.counted import CountedRows
from bfmodels.data.lifetimes import Lifetimes, from_rows, rows_of
from bfmodels.data.pairs import Pairs
from bfmodels.data.repairs import Fleet
from bfmodels.data.systems import SequentialSystems

Start = Array | float
TIMED = (Lifetimes, Pairs, SequentialSystems, Fleet)  # the data that have a time axis


def size_of(sample: Any) -> int:
    """The number of its units or systems, each of which may have a start of its own."""
    match sample:
        case SequentialSystems():
            return len(sample.times)
        case Fleet():
            return sample.end.size
    return sample.n


def course_of(sample: Any, start: Start) -> tuple[Array, Array, float]:
    """When failures were seen, how many at each of those times, and when the watch ended."""
    match sample:
        case Lifetimes():
            rows = rows_for(sample, start)
            times = start + rows.times
            return times[rows.event], rows.counts[rows.event], float(times.max())
        case Pairs():
            times = start + np.array([sample.x, sample.y])
            failed = times[np.array([sample.x_event, sample.y_event])]
        case SequentialSystems():
            failed = (times := start + sample.times.T).ravel()
        case _:
            times = start + sample.end
            failed = np.broadcast_to(start, times.shape)[sample.owners] + sample.ages
    return failed, np.ones(failed.size, int), float(times.max())


def rows_for(sample: Lifetimes, start: Start) -> CountedRows:
    rows = rows_of(sample)
    return rows if np.size(start) in (1, rows.size) else rows.spread()


def stood(sample: Any, start: Start, time: float, keeps_units: bool = False) -> Any:
    """`Lifetimes`, `Pairs` or a `Fleet`, with each unit seen up to its age at this time.

    With `keeps_units`, a unit that was not yet seen stays, as one that leaves as it enters.
    """
    if isinstance(sample, Lifetimes):
        return _lifetimes(rows_for(sample, start), start, time, keeps_units)
    if isinstance(sample, Pairs):
        times, event = np.array([sample.x, sample.y]), np.array([sample.x_event, sample.y_event])
        is_over = start + times <= time
        times, event = np.where(is_over, times, time - start), event & is_over
        return Pairs(*times[:, (is_seen := times[0] > 0)], *event[:, is_seen])
    starts = np.broadcast_to(start, sample.end.shape)
    ends = np.where(starts + sample.end <= time, sample.end, time - starts)
    is_seen, when = ends > sample.start, starts[sample.owners] + sample.ages
    # A repair at the look itself only marks the end of its system's watch.
    is_last = np.diff(sample.owners, append=-1).astype(bool) | (np.diff(when, append=0) > 0)
    is_cut = (starts + sample.end > time)[sample.owners]
    is_kept = (when <= time) & ~((when == time) & is_last & is_cut)
    owners = (np.cumsum(is_seen) - 1)[sample.owners[is_kept]]
    ages = np.minimum(sample.ages[is_kept], ends[is_seen][owners])
    return Fleet(sample.start[is_seen], ends[is_seen], ages, owners)


def waits_by(systems: SequentialSystems, start: Start, time: float) -> tuple[Array, Array]:
    """Systems by stages: the time spent in each so far, and whether it had ended in a failure."""
    start = np.reshape(start, (-1, 1))
    has_failed = start + systems.times <= time
    ages = np.where(has_failed, systems.times, np.maximum(time - start, 0))
    return np.maximum(np.diff(ages, prepend=0), 0), has_failed


def _lifetimes(rows: CountedRows, start: Start, time: float, keeps_units: bool) -> Lifetimes:
    is_over, ages = start + rows.times <= time, ages_seen(rows, start, time)
    lower = np.where(is_over, rows.lower, np.minimum(ages, rows.lower))
    cut = replace(rows, times=np.where(is_over, rows.times, lower), lower=lower)
    cut = replace(cut, event=rows.event & is_over)
    is_seen = is_over | (lower > rows.entry)
    if not keeps_units:
        return from_rows(cut.take(is_seen))
    idle = {n: np.where(is_seen, getattr(cut, n), rows.times) for n in ("times", "lower", "entry")}
    return from_rows(replace(cut, **idle))


def ages_seen(rows: CountedRows, start: Start, time: float) -> Array:
    """Each unit's age at this time; or, if failures are found by inspection, at the last one."""
    ages = np.broadcast_to(time - start, rows.size)
    if not rows.is_interval.any() or rows.is_exact.any():
        return ages
    inspections = np.unique([0, *rows.lower, *rows.times])
    return inspections[np.maximum(np.searchsorted(inspections, ages * (1 + 1e-12), "right"), 1) - 1]
