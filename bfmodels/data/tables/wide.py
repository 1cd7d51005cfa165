"""Tables with one column of times for each group."""

import numpy as np

from bfmodels._errors import InputError, listing
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.data.tables import headers
from bfmodels.data.tables.numbers import MISSING, read_times
from bfmodels.data.tables.table import Table, flag, note


def is_wide(table: Table) -> bool:
    """Whether nothing in the table suggests one row a unit."""
    columns = [column for column in table.free if table.names[column]]
    names = {headers.plain(table.names[column]) for column in columns}
    if len(columns) < 2 or names & (headers.TIME | headers.COUNT | {"group"}):
        return False
    for column in columns:
        cells = [cell for cell in table.cells[:200, column].tolist() if cell not in MISSING]
        is_numeric = sum(map(headers.looks_like_number, cells)) > len(cells) / 2
        is_code = set(cells) <= set("0123456789") and len(set(cells)) < len(cells) / 2
        if not is_numeric or is_code or headers.looks_like_flag(table.names[column]):
            return False
    return len(table.matching(headers.TIME, by_word=True)) != 1


def read_wide(table: Table, decimal: str | None, is_asked: bool) -> dict[str, Lifetimes]:
    columns = [column for column in table.free if _is_group(table, column, is_asked)]
    names = [table.names[column] for column in columns]
    if len(set(names)) < len(names):
        raise InputError(f"The columns {listing(names)} need distinct names, as each is a group.")
    times, is_marked = read_times(table, columns, decimal, may_be_blank=True)
    if not is_asked:
        note(f"Each of the columns {listing(names)} was read as a group.")
    groups = {}
    for place, column in enumerate(columns):
        if not (rows := np.flatnonzero(~np.isnan(times[:, place]))).size:
            raise table.error(0, column, f"it has no times. Leave it out with {flag('ignore')}.")
        if (gaps := np.setdiff1d(np.arange(rows[-1]), rows)).size:
            blank = listing(table.rows[gaps].tolist(), 5)
            note(f"The {table.label(column)} has no time in rows {blank}.")
        groups[names[place]] = Lifetimes(times[rows, place], ~is_marked[rows, place])
    return groups


def _is_group(table: Table, column: int, is_asked: bool) -> bool:
    cells, name = table.cells[:, column].tolist(), table.names[column]
    counts_rows = any(cells == list(map(str, range(i, len(cells) + i))) for i in (0, 1))
    if not name:
        if counts_rows:  # the row numbers that pandas and R write
            return False
        raise table.error(0, column, "a group's column needs a name. Give it a header.")
    is_identifier = headers.plain(name) in headers.IDENTIFIER or (counts_rows and len(cells) > 4)
    if is_identifier and not is_asked:
        raise table.error(
            0,
            column,
            f"it looks like row numbers, not a group's times. Leave it out with {flag('ignore')}, "
            f"or pass {flag('wide')} to read every column as a group.",
        )
    return True
