"""Cells as the ends of intervals, and as the ages at which units entered."""

import re
from dataclasses import replace

import numpy as np

from bfmodels.common.types import Array
from bfmodels.data.bounds import TOO_LATE, is_too_late
from bfmodels.tables.cells.numbers import read_marked_times, read_times
from bfmodels.tables.cells.table import MISSING, Table, note

_NO_UPPER_END = (*MISSING, "*", "-1", "-1.0", "Inf", "inf", "+Inf", "+inf", "Infinity", "∞")
_NO_LOWER_END = (*MISSING, "*", "-Inf", "-inf", "-Infinity")
_RANGE = re.compile(r"[(\[]?(\d[\d.,]*) ?(?:[-–]|to|, |;) ?<?(\d[\d.,]*)[)\]]?")
# Each row's time, whether it is marked as a survivor's, and the age that it surely reached.
Ends = tuple[Array, Array, Array]


def read_intervals(table: Table, lower: int, upper: int, decimal: str | None) -> Ends:
    is_open = np.isin(table.cells[:, upper], _NO_UPPER_END)
    blanked = _blanked(_blanked(table, lower, _NO_LOWER_END), upper, _NO_UPPER_END)
    # Together, so that both have one decimal mark.
    ends, marks = read_times(blanked, [lower, upper], decimal, may_be_blank=True)
    low, high = np.nan_to_num(ends[:, 0]), ends[:, 1]
    table.refuse(
        is_open & np.isnan(ends[:, 0]), lower, "the row has neither bound. Correct or delete it."
    )
    fault = "it must be at least the lower bound, or empty or -1 for a survivor."
    table.refuse(high < low, upper, fault)
    is_marked = marks[:, 0] | marks[:, 1]
    table.refuse(is_marked & (high > low), upper, "a survivor has no upper bound. Leave it empty.")
    return np.where(is_open, low, high), is_open | is_marked, low


def read_ends(table: Table, time: int, lower: int | None, decimal: str | None) -> Ends:
    """A failure came by its time, and after `lower` if there is such a column."""
    if lower is None and any(map(is_range, table.sample(time))):
        return _read_ranges(table, time, decimal)
    times, is_survivor, is_left = read_marked_times(table, time, decimal)
    if lower is None:
        return times, is_survivor, np.where(is_left, 0, times)
    blanked = _blanked(table, lower, _NO_LOWER_END)
    low = read_times(blanked, [lower], decimal, may_be_blank=True)[0][:, 0]
    if np.isnan(low).any():
        note(
            f"Where the {table.label(lower)} is empty, a failure may have come at any earlier time."
        )
    table.refuse(low > times, lower, "an interval cannot start after its time. Correct it.")
    return times, is_survivor, np.nan_to_num(low)


def is_range(cell: str) -> bool:
    """As "100-200" or "(100, 200]", but not the month "2023-11"."""
    found = _RANGE.fullmatch(cell)
    return found is not None and len(found[2]) >= len(found[1].partition(".")[0])


def _read_ranges(table: Table, column: int, decimal: str | None) -> Ends:
    def ends(cell: str) -> tuple[str, ...]:
        if found := _RANGE.fullmatch(cell):
            return found.groups()
        return ("0", cell.lstrip("<≤ ")) if cell.startswith(("<", "≤")) else (cell, cell)

    cells = table.mapped(column, ends).astype(table.cells.dtype)
    both = Table([table.names[column]] * 2, cells, table.rows, table.separator)
    times, is_survivor, lower = read_intervals(both, 0, 1, decimal)
    starts = np.unique(lower)[1:]
    if starts.size and np.isin(starts - 1, times).all() and not np.isin(starts, times).all():
        raise table.error(0, column, "each range must start where the last ends, as 0-10, 10-20.")
    return times, is_survivor, lower


def read_entry(
    table: Table,
    column: int,
    rows: Array,
    is_used: Array,
    lower: Array,
    times: Array,
    decimal: str | None,
) -> Array:
    """The entry of each set of units. `rows` are their rows, and `is_used` says which have any."""
    from_new = _blanked(table, column, _NO_LOWER_END[-3:], "0")
    entry = read_times(from_new, [column], decimal, may_be_blank=True)[0][:, 0]
    fault = "every row needs its entry. Write 0 for a unit that was seen from new."
    table.refuse(np.isnan(entry), column, fault)
    is_late = is_too_late(entry[rows], lower, times) & is_used
    table.refuse(np.bincount(rows, is_late, entry.size) > 0, column, f"{TOO_LATE}.")
    return entry[rows] * is_used


def _blanked(table: Table, column: int, words: tuple[str, ...], blank: str = "") -> Table:
    cells = table.cells.copy()
    cells[np.isin(cells[:, column], words), column] = blank
    return replace(table.only(slice(None)), cells=cells)
