"""Checking the bounds of intervals, and the times at which units came under observation."""

from typing import Any

import numpy as np

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.data.checks import as_numbers, refuse_first


def as_bounds(lower: Any, upper: Any) -> tuple[Array, Array]:
    given, high = _with_gaps("lower", lower, np.nan), _with_gaps("upper", upper, np.inf)
    low = np.where(np.isnan(given), 0, given)
    if low.size != high.size:
        raise InputError(f"lower has {low.size} bounds and upper has {high.size}. Give both.")
    refuse_first("lower", low, (low < 0) | (low == np.inf), "a bound must be finite and at least 0")
    rule = "it must be at least its lower bound. For a survivor, leave it out"
    refuse_first("upper", high, high < low, rule)
    rule = "its upper bound is missing too, so nothing is known of that unit. Correct or remove it"
    refuse_first("lower", given, np.isnan(given) & (high == np.inf), rule)
    return low, high


def as_entry(entry: Any, lower: Array, times: Array) -> Array | None:
    """None if every unit was seen from new."""
    if entry is None:
        return None
    is_one = np.ndim(entry) == 0
    values = as_numbers("entry", np.full(lower.size, entry) if is_one else entry)
    if values.size != lower.size:
        raise InputError(f"entry has {values.size} times for {lower.size}. Give one for each.")
    rule = "it must be finite and at least 0. Write 0 for a unit that was seen from new"
    refuse_first("entry", values, ~(np.isfinite(values) & (values >= 0)), rule)
    refuse_first("entry", values, is_too_late(values, lower, times), TOO_LATE)
    return values if values.any() else None


TOO_LATE = "a unit cannot enter after its time, or after the start of its interval. Correct it"


def is_too_late(entry: Array, lower: Array, times: Array) -> Array:
    """An interval from zero starts at the entry."""
    return np.where(lower > 0, entry > lower, (entry >= times) & (entry > 0))


def _with_gaps(name: str, values: Any, missing: float) -> Array:
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(values.astype(float), np.nan)
    elif hasattr(values, "to_numpy") and getattr(values.dtype, "kind", "O") not in "mM":
        values = values.to_numpy(dtype=object, na_value=np.nan)
    numbers = as_numbers(name, values)
    return np.where(np.isnan(numbers), missing, numbers)
