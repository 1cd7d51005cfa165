"""Who was at risk at each failure: all that Cox's partial likelihood needs of the times."""

from dataclasses import dataclass

import numpy as np

from bfmodels.common.types import Array
from bfmodels.data.counted import CountedRows


@dataclass(frozen=True)
class RiskSets:
    """There is a set for each distinct failure time in each stratum, in that order.

    A row outlives the sets from its `start` up to its `stop`. If it failed, it did so in the set
    `stop`. `failures` has a row's place once for each of its failed units, set by set.
    """

    times: Array
    strata: Array
    start: Array
    stop: Array
    counts: Array
    failures: Array

    @classmethod
    def of(cls, rows: CountedRows, strata: Array) -> "RiskSets":
        ages, ranks = np.unique([rows.entry, rows.times], return_inverse=True)
        entries, exits = strata * ages.size + ranks.reshape(2, -1)
        keys = np.unique(exits[rows.event])
        # A unit that was seen from new is at risk at age zero too.
        start = np.searchsorted(keys, entries + (rows.entry > 0))
        stop = np.searchsorted(keys, exits + ~rows.event)
        failed = np.flatnonzero(rows.event)
        failed = failed[np.argsort(stop[failed], kind="stable")]
        failures = np.repeat(failed, rows.counts[failed])
        return cls(ages[keys % ages.size], keys // ages.size, start, stop, rows.counts, failures)

    @property
    def size(self) -> int:
        return self.times.size

    @property
    def of_failures(self) -> Array:
        """The set of each of the `failures`."""
        return self.stop[self.failures]

    @property
    def ties(self) -> Array:
        """The number of failures in each set."""
        return np.bincount(self.of_failures, minlength=self.size)
