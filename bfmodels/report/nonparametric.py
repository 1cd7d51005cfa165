"""The survival curve that assumes no law: Kaplan and Meier's, or for intervals Turnbull's."""

import numpy as np

from bfmodels.common.types import Array
from bfmodels.data.counted import CountedRows, distinct

_MOST_ROUNDS = 5000


def survival_steps(sample: CountedRows) -> tuple[Array, Array, Array]:
    """Where each drop starts and ends, and the share surviving after it.

    Under late entry it is the share of those that lived to the first entry.
    """
    if sample.is_interval.any():
        return _turnbull(sample)
    times, failures = distinct(sample.times[sample.event], sample.counts[sample.event])
    # A unit that fails as it enters was at risk then.
    entries = np.where(
        sample.event, np.minimum(sample.entry, np.nextafter(sample.times, -1)), sample.entry
    )

    def before(ages: Array) -> Array:
        ages, counts = distinct(ages, sample.counts)
        return np.append(0, np.cumsum(counts))[np.searchsorted(ages, times)]

    at_risk = before(entries) - before(sample.times)
    return times, times, np.cumprod(1 - failures / at_risk)


def _turnbull(sample: CountedRows) -> tuple[Array, Array, Array]:
    """By expectation and maximisation of the hazards in the innermost intervals."""
    lower = np.where(sample.lower == sample.upper, np.nextafter(sample.lower, -1), sample.lower)
    table = np.column_stack([lower, sample.upper, np.minimum(sample.entry, lower)])
    rows, counts = distinct(table, sample.counts)
    low, high, entry = rows.T
    edges = np.unique([*low, *high, *entry, np.inf])
    # Mass may lie between a lower bound and the next upper bound or entry.
    is_open = np.isin(edges[:-1], low) & np.isin(edges[1:], [*high, *entry, np.inf])
    starts, ends = edges[:-1][is_open], edges[1:][is_open]
    first, entered = np.searchsorted(starts, low), np.searchsorted(starts, entry)
    last, size = np.searchsorted(ends, high, "right"), starts.size + 1
    waiting = np.cumsum(np.bincount(entered, counts, size))[:-1]
    left, share = np.linspace(1, 0, size), sample.n_failures / sample.n
    for _ in range(_MOST_ROUNDS):
        weights = counts / np.maximum(left[first] - left[last], 1e-300)
        cover = np.cumsum(np.bincount(first, weights, size) - np.bincount(last, weights, size))
        failures = -np.diff(left) * cover[:-1]
        at_risk = waiting - np.cumsum(failures) + failures
        hazards = np.clip(failures / np.maximum(at_risk, 1e-12), 0, 1 - 1e-9)
        before, left = left, np.append(1, np.cumprod(1 - hazards))
        left[-1] = 0
        if np.abs(left - before).max() < 1e-8 * share:
            break
    is_drop = (np.diff(left) < -1e-6 * share) & (ends < np.inf)
    return starts[is_drop], ends[is_drop], left[1:][is_drop]
