"""Failure times that were rounded, as the intervals that they stand for."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from bfmodels.checks.residuals import Fitted
from bfmodels.common.types import Array
from bfmodels.data.counted import distinct

# Judgements.
_LEAST_TIED = 0.1  # the share of the exact times that repeat another, for all to count as rounded
_NEIGHBOURS = 11  # distinct times, whose least gap is the step there; it may grow with the times


def unrounded(fitted: Fitted) -> Fitted | None:
    """With each exact time as half a step either way. None if ties do not show a step."""
    is_exact = fitted.lower == fitted.upper
    times, place = np.unique(fitted.lower[is_exact], return_inverse=True)
    if times.size < 2 or times.size > (1 - _LEAST_TIED) * fitted.counts[is_exact].sum():
        return None
    gaps = np.diff(times)
    steps = ndimage.minimum_filter1d(np.r_[gaps[0], gaps], _NEIGHBOURS, mode="nearest")
    # A time of zero is seldom allowed, so the first step holds all that came sooner.
    starts = np.where(times < 1.5 * steps, 0, times - steps / 2)
    lower, upper = fitted.lower.copy(), fitted.upper.copy()
    lower[is_exact], upper[is_exact] = starts[place], (times + steps / 2)[place]
    return replace(fitted, lower=np.maximum(lower, fitted.entry), upper=upper)


def most_tied(fitted: Fitted, units: Array) -> int:
    """The largest number of failures, among these units, that share one exact time."""
    rows = units & (fitted.lower == fitted.upper)
    return int(distinct(fitted.lower[rows], fitted.counts[rows])[1].max(initial=0))
