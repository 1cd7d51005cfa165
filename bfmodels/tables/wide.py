"""Tables with one column of times for each group."""

import numpy as np

from bfmodels.common.errors import InputError, listing
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.tables.cells import headers
from bfmodels.tables.cells.headers import Claim
from bfmodels.tables.cells.numbers import read_times
from bfmodels.tables.cells.table import Table, flag, note
from bfmodels.tables.roles import contents
from bfmodels.tables.roles.suspects import looks_like_bounds
from bfmodels.tables.roles.units import units_in


def is_wide(table: Table) -> bool:
    """Whether nothing in the table suggests one row a unit."""
    columns = [column for column in table.free if table.names[column]]
    names = [table.names[column] for column in columns]
    claims = list(map(headers.time_claim, names))
    has_role = {headers.plain(name) for name in names} & (headers.COUNT | {"group"})
    if len(columns) < 2 or has_role or any(map(headers.mentions_flag, names)):
        return False
    # Groups that name their unit all do so.
    if Claim.PLAIN in claims or 0 < sum(map(bool, claims)) < min(2, len(claims)):
        return False
    for column in columns:
        cells = table.sample(column)
        is_code = set(cells) <= set("0123456789") and len(set(cells)) < len(cells) / 2
        if is_code or not contents.holds_times(table, column):
            return False
    return not looks_like_bounds(table, *columns[:2])


def read_wide(table: Table, decimal: str | None, is_asked: bool) -> dict[str, Lifetimes]:
    columns = [column for column in table.free if _is_group(table, column, is_asked)]
    names = [table.names[column] for column in columns]
    if len(set(names)) < len(names):
        raise InputError(f"The columns {listing(names)} need distinct names, as each is a group.")
    times, is_marked = read_times(table, columns, decimal, may_be_blank=True)
    table.roles |= dict.fromkeys(columns, "time")
    if not is_asked:
        units = set().union(*(units_in(_in_brackets(name)) for name in names))
        if len(units) > 1:
            raise InputError(
                f"The columns {listing(names)} mix {' and '.join(sorted(units))}. Convert them to "
                f"one unit, or take the numbers as they are with {flag('wide', True)}."
            )
        note(f"Each of the columns {listing(names)} was read as a group.")
    groups = {}
    for place, column in enumerate(columns):
        if not (rows := np.flatnonzero(~np.isnan(times[:, place]))).size:
            raise table.error(
                0, column, f"it has no times. Leave it out with {table.flag('ignore', column)}."
            )
        if (gaps := np.setdiff1d(np.arange(rows[-1]), rows)).size:
            blank = listing(table.rows[gaps].tolist(), 5)
            note(f"The {table.label(column)} has no time in rows {blank}.")
        groups[names[place]] = Lifetimes(times[rows, place], ~is_marked[rows, place])
    return groups


def _is_group(table: Table, column: int, is_asked: bool) -> bool:
    cells, name = table.cells[:, column], table.names[column]
    counts_rows = contents.counts_rows(table, column)
    if not name:
        if counts_rows:  # the row numbers that pandas and R write
            return False
        raise table.error(0, column, "a group's column needs a name. Give it a header.")
    is_identifier = headers.plain(name) in headers.IDENTIFIER or (counts_rows and len(cells) > 4)
    if is_identifier and not is_asked:
        raise table.error(
            0,
            column,
            f"it looks like row numbers, not a group's times. Leave it out with "
            f"{table.flag('ignore', column)}, or pass {flag('wide', True)} to read "
            "every column as a group.",
        )
    return True


def _in_brackets(header: str) -> set[str]:
    return set(headers.words(header)) - headers.said(header)
