"""Tables with one column of times for each group."""

from itertools import permutations
from string import ascii_uppercase

import numpy as np

from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.tables.cells import headers
from bfmodels.tables.cells.headers import Claim
from bfmodels.tables.cells.numbers import read_times
from bfmodels.tables.cells.question import Choice, Question, flag
from bfmodels.tables.cells.table import Table, note
from bfmodels.tables.roles import contents, layout, signs
from bfmodels.tables.roles.bounds import looks_like_bounds
from bfmodels.tables.roles.time_units import units_in

_OF_GROUPS = headers.GROUP | headers.phrases("old new control placebo treated standard baseline")
_MOST_JUDGED = 6  # columns; a long table of numbers alone seldom has more


def is_wide(table: Table) -> bool:
    """Whether nothing in the table suggests one row a unit. It asks if only the numbers do."""
    columns = [column for column in table.free if table.names[column]]
    names = [table.names[column] for column in columns]
    claims = list(map(headers.time_claim, names))
    has_role = {headers.plain(name) for name in names} & (headers.COUNT | {"group"})
    if len(columns) < 2 or has_role or any(map(headers.mentions_flag, names)):
        return False
    if sum(bool(headers.counts_claimed(name)) for name in names) > (len(names) > 2):
        return False
    # Groups that name their unit all do so.
    if Claim.PLAIN in claims or 0 < sum(map(bool, claims)) < min(2, len(claims)):
        return False
    for column in columns:
        cells = table.sample(column)
        is_code = set(cells) <= set("0123456789") and len(set(cells)) < len(cells) / 2
        if is_code or not contents.holds_times(table, column):
            return False
    if looks_like_bounds(table, *columns[:2]):
        return False
    numbers = [table.numbers(column) for column in columns]
    pairs = list(permutations(numbers, 2)) if len(columns) <= _MOST_JUDGED else []
    checks = [_are_ends] if _are_group_names(names) else [_are_ends, _are_counts]
    if any(check(*pair) for check in checks for pair in pairs):
        raise Question(
            f"The columns {listing(names)} may be groups, but their numbers go together row by "
            "row, as ages and counts do. A table of that kind needs a column of groups.",
            [*layout.time_choices(table, []), Choice("each column is a group", {"wide": True})],
        )
    return True


def _are_group_names(names: list[str]) -> bool:
    """As A and B are, or "Lot 1" and "Lot 2", but not the names that programs give to columns."""
    words = [set(headers.words(name)) for name in names]
    shared = set.intersection(*words) - {"col", "column", "var", "field"}
    is_lettered = "".join(names) == ascii_uppercase[: len(names)]
    is_named = any(own & _OF_GROUPS and "size" not in own for own in words)
    return is_lettered or bool(shared) or is_named


def _are_ends(one: Array, other: Array) -> bool:
    """Whether these look like two ages or dates of the same units."""
    is_filled = ~np.isnan(one) & ~np.isnan(other)
    low, high = one[is_filled], other[is_filled]
    if one.size > 2 and signs.are_day_numbers(one, other) and (low <= high).all():
        return True
    if low.size < 3:
        return False
    if signs.are_linked(one, other):
        return True
    # Sorted groups are in order row by row too.
    return not (signs.is_sorted(low) and signs.is_sorted(high)) and signs.are_bounds(one, other)


def _are_counts(times: Array, values: Array) -> bool:
    """Whether `values` look like the numbers of units at these times."""
    if times.size < 3 or np.isnan(times).any() or (values % 1 != 0).any():
        return False
    if np.unique(times).size < times.size:
        return False
    is_schedule = (signs.fill_a_grid(times) or signs.are_round(times)) and (values % 5).any()
    # Groups are sorted alike, and seldom lie on scales far apart.
    is_alike = (np.diff(values[np.argsort(times)]) >= 0).all()
    is_alone_sorted = times.size > 4 and signs.is_sorted(times) and not is_alike
    is_far_below = 3 * np.median(values) < np.median(times) and (values < times).all()
    is_far_below &= signs.is_sorted(times) or values.max() <= times.min()
    is_tally = signs.are_mostly_ones(values) or values.min() == 0
    return bool(is_schedule or is_alone_sorted or is_far_below or is_tally)


def read_wide(table: Table, decimal: str | None, is_asked: bool) -> dict[str, Lifetimes]:
    columns = [column for column in table.free if _is_group(table, column, is_asked)]
    names = [table.names[column] for column in columns]
    if len(set(names)) < len(names):
        raise InputError(f"The columns {listing(names)} need distinct names, as each is a group.")
    times, is_marked = read_times(table, columns, decimal, True, may_be_zero=is_asked)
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
