"""A table as groups of lifetimes, or as one sample."""

import numpy as np

from bfmodels.common.errors import InputError
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.tables.asking import Keywords
from bfmodels.tables.cells import headers
from bfmodels.tables.cells.numbers import read_counts
from bfmodels.tables.cells.question import flag
from bfmodels.tables.cells.table import Table
from bfmodels.tables.columns import ROLES
from bfmodels.tables.roles import contents, groups
from bfmodels.tables.roles.count_layouts import TALLIES
from bfmodels.tables.rows import Rows
from bfmodels.tables.units import read_from
from bfmodels.tables.wide import is_wide, read_wide

_OF_A_LONG_TABLE = (*ROLES, "group", "event", "censored", "failure_value", "until", "inspected")


def groups_in(table: Table, keywords: Keywords) -> dict[str, Lifetimes]:
    is_named = any(keywords[name] is not None for name in _OF_A_LONG_TABLE)
    if keywords["wide"] and is_named:
        raise InputError(f"With {flag('wide')} each column is a group, so none can have a role.")
    if keywords["wide"] or (not is_named and is_wide(table)):
        samples = read_wide(table, keywords["decimal"], is_asked=keywords["wide"])
        return {n: read_from(table, own, "a column for each group") for n, own in samples.items()}
    column, rows = table.take("group", keywords["group"]), Rows(table, keywords)
    column = groups.plain_group(table) if column is None else column
    rows.find()
    column = groups.find_group(table) if column is None else column
    units = rows.read()
    names, codes = groups.split_rows(table, column, "group", keywords)
    members = groups.members(names, codes[units.rows])
    return {name: units.only(own).sample(table, name) for name, own in members.items()}


def sample_in(table: Table, keywords: Keywords) -> Lifetimes:
    removals, rows = table.take("removed", keywords["removed"]), Rows(table, keywords)
    if removals is None and all(keywords[role] is None for role in TALLIES):
        removals = table.guess("removed", [c for c in table.free if _holds_removals(table, c)])
    rows.find()
    units = rows.read()
    groups.note_pooling(table)
    if removals is None and keywords["group_size"] == 1:
        return units.sample(table)
    failed = units.upper < np.inf
    is_plain = np.bincount(units.rows, units.counts * np.where(failed, 1, 2)) == 1
    fault = "under progressive censoring each row is one failure, with its removals beside it."
    table.refuse(~is_plain, rows.time, fault)
    if (units.lower < units.upper)[failed].any() or units.entry is not None:
        raise InputError("Progressive censoring cannot be read with intervals or late entry.")
    batches = np.zeros(is_plain.size)
    if removals is not None:
        batches = read_counts(table, removals, keywords["decimal"])
    times = units.upper[units.counts > 0]
    order = np.argsort(times, kind="stable")
    sample = Lifetimes.progressive(times[order], batches[order], keywords["group_size"])
    return read_from(table, sample, "a row for each failure and its removals")


def _holds_removals(table: Table, column: int) -> bool:
    own = headers.said(table.names[column]) - headers.phrases(
        "units number of n no items batches i"
    )
    is_headed = bool(own) and (own <= headers.REMOVED or own in ({"r"}, {"ri"}))
    # In fatigue tests R is the ratio of stresses, and seldom a whole number.
    is_ratio = own == {"r"} and contents.whole_numbers(table, column) is None
    # Beside the numbers that failed, they are a life table's withdrawals.
    is_tally = any(headers.counts_claimed(table.names[c]) for c in table.free if c != column)
    return is_headed and contents.holds_times(table, column) and not (is_ratio or is_tally)
