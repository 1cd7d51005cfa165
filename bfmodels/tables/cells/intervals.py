"""Cells as the ends of intervals, and as the ages at which units entered."""

from dataclasses import replace

import numpy as np

from bfmodels.common.types import Array
from bfmodels.data.bounds import TOO_LATE, is_too_late
from bfmodels.tables.cells.numbers import read_marked_times, read_times
from bfmodels.tables.cells.table import MISSING, Table, note

_NO_UPPER_END = (*MISSING, "-1", "-1.0", "Inf", "inf", "+Inf", "+inf", "Infinity", "∞")
_NO_LOWER_END = (*MISSING, "-Inf", "-inf", "-Infinity")
# Each row's time, whether it is marked as a survivor's, and the age that it surely reached.
Ends = tuple[Array, Array, Array]


def read_intervals(table: Table, lower: int, upper: int, decimal: str | None) -> Ends:
    is_open = np.isin(table.cells[:, upper], _NO_UPPER_END)
    blanked = _blanked(_blanked(table, lower, _NO_LOWER_END), upper, _NO_UPPER_END)
    # Together, so that both have one decimal mark.
    ends, marks = read_times(blanked, [lower, upper], decimal, True, True)
    low, high = np.nan_to_num(ends[:, 0]), ends[:, 1]
    table.refuse(is_open & (low == 0), lower, "the row has neither bound. Correct or delete it.")
    fault = "it must be above 0 and at least the lower bound, or empty or -1 for a survivor."
    table.refuse((high < low) | (high == 0), upper, fault)
    is_marked = marks[:, 0] | marks[:, 1]
    table.refuse(is_marked & (high > low), upper, "a survivor has no upper bound. Leave it empty.")
    return np.where(is_open, low, high), is_open | is_marked, low


def read_ends(table: Table, time: int, lower: int | None, decimal: str | None) -> Ends:
    """A failure came by its time, and after `lower` if there is such a column."""
    times, is_survivor, is_left = read_marked_times(table, time, decimal)
    if lower is None:
        return times, is_survivor, np.where(is_left, 0, times)
    blanked = _blanked(table, lower, _NO_LOWER_END)
    low = read_times(blanked, [lower], decimal, True, True)[0][:, 0]
    if np.isnan(low).any():
        note(
            f"Where the {table.label(lower)} is empty, a failure may have come at any earlier time."
        )
    table.refuse(low > times, lower, "an interval cannot start after its time. Correct it.")
    return times, is_survivor, np.nan_to_num(low)


def read_entry(table: Table, column: int, lower: Array, times: Array, decimal: str | None) -> Array:
    """`lower` and `times` are rows by units, NaN where a row has none."""
    entry = read_times(table, [column], decimal, True, True)[0]
    fault = "every row needs its entry. Write 0 for a unit that was seen from new."
    table.refuse(np.isnan(entry[:, 0]), column, fault)
    table.refuse(np.any(is_too_late(entry, lower, times), axis=1), column, f"{TOO_LATE}.")
    return entry[:, 0]


def _blanked(table: Table, column: int, words: tuple[str, ...]) -> Table:
    cells = table.cells.copy()
    cells[np.isin(cells[:, column], words), column] = ""
    return replace(table, cells=cells)
