"""A table as the data of each sampling design."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bfmodels._errors import InputError, listing
from bfmodels._text import counted
from bfmodels._types import Array
from bfmodels.data.checks import check_size
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.data.pairs import Pairs
from bfmodels.data.systems import SequentialSystems
from bfmodels.data.tables import headers
from bfmodels.data.tables.flags import EventColumn, refuse_ignored
from bfmodels.data.tables.numbers import read_counts, read_times
from bfmodels.data.tables.sources import open_table
from bfmodels.data.tables.table import Table, flag, note
from bfmodels.data.tables.wide import is_wide, read_wide

_MOST_GROUPS = 1000


def read_lifetimes(
    source: Any,
    *,
    time: str | None = None,
    group: str | None = None,
    event: str | None = None,
    censored: str | None = None,
    count: str | None = None,
    wide: bool = False,
    ignore: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> dict[str, Lifetimes]:
    """Each group's lifetimes, from a CSV, TSV or xlsx file or a DataFrame.

    Columns with obvious names are found unasked. What is ambiguous raises `InputError`.

    Args:
        time: The column of times. `12+` and `12*` are censored.
        group: The column of group names.
        event: A column in which 1, true or yes means failed.
        censored: A column in which 1, true or yes means censored.
        count: A column with the number of units that each row stands for.
        wide: Each column is a group. Needed only where the headers leave that open.
        ignore: Columns to leave out, although they look like flags or counts.
        sheet: The sheet of a workbook that has several tables.
        encoding: The text encoding, where it is not Unicode or Windows-1252.
        decimal: "." or ",", where the numbers could be read both ways.

    >>> import bfmodels as bf, pandas as pd
    >>> bf.read_lifetimes(pd.DataFrame({"time": [6, "9+", 4], "group": ["A", "A", "B"]}))
    {'A': Lifetimes(1 failures, 1 censored), 'B': Lifetimes(1 failures, 0 censored)}
    """
    named = time, group, event, censored, count
    table = _open(source, named, ignore, sheet, encoding, wide)
    is_named = any(name is not None for name in named)
    if wide and is_named:
        raise InputError(f"With {flag('wide')} each column is a group, so none can have a role.")
    if wide or (not is_named and is_wide(table)):
        return read_wide(table, decimal, is_asked=wide)
    groups = table.take("group", group)
    rows = _Rows(table, time, event, censored, count)
    groups = _found(table, groups, "group", headers.GROUP)
    rows.flags.find()
    times, failed, counts = rows.read(decimal)
    return {
        name: _repeated(times[own], failed[own], counts[own], name)
        for name, own in _split(table, groups, "group").items()
    }


def read_sample(
    source: Any,
    *,
    time: str | None = None,
    event: str | None = None,
    censored: str | None = None,
    count: str | None = None,
    removed: str | None = None,
    group_size: int = 1,
    ignore: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Lifetimes:
    """One sample. `removed` is a column of `Lifetimes.progressive`'s removals, one row a failure.

    The other arguments are those of `read_lifetimes`.

    >>> import bfmodels as bf, pandas as pd
    >>> bf.read_sample(pd.DataFrame({"time": [12, 15], "removed": [3, 0]}), group_size=2)
    Lifetimes(2 failures, 8 censored)
    """
    table = _open(source, (time, event, censored, count, removed), ignore, sheet, encoding)
    removals = table.take("removed", removed)
    if removals is None:
        removals = table.guess("removed", table.matching(headers.REMOVED))
    rows = _Rows(table, time, event, censored, count)
    rows.flags.find()
    times, failed, counts = rows.read(decimal)
    for column in table.matching(headers.GROUP):
        if (table.cells[:, column] != table.cells[0, column]).any():
            note(f"All rows were read as one sample, whatever their {table.label(column)}.")
    if removals is None and group_size == 1:
        return _repeated(times, failed, counts, "sample")
    fault = "under progressive censoring each row is one failure, with its removals beside it."
    table.refuse(~failed | (counts != 1), rows.time, fault)
    batches = np.zeros(times.size) if removals is None else read_counts(table, removals, decimal)
    order = np.argsort(times, kind="stable")
    return Lifetimes.progressive(times[order], batches[order], group_size)


def read_pairs(
    source: Any,
    *,
    group: str | None = None,
    x: str | None = None,
    y: str | None = None,
    x_event: str | None = None,
    y_event: str | None = None,
    x_censored: str | None = None,
    y_censored: str | None = None,
    ignore: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> dict[str, Pairs]:
    """Each group's pairs, one row a system. The arguments work as in `read_lifetimes`.

    >>> import bfmodels as bf, pandas as pd
    >>> bf.read_pairs(pd.DataFrame({"group": "A", "x": [1, 2], "y": [3, "4+"]}))
    {'A': Pairs(2 pairs, 2 first failures, 1 second failures)}
    """
    named = group, x, y, x_event, y_event, x_censored, y_censored
    table = _open(source, named, ignore, sheet, encoding)
    groups, first, second = table.take("group", group), table.take("x", x), table.take("y", y)
    flags = [
        EventColumn(table, x_event, x_censored, "x_"),
        EventColumn(table, y_event, y_censored, "y_"),
    ]
    columns = [
        _found(table, column, name, {name, f"time {name}", f"{name} time"}, by_word=False)
        for column, name in ((first, "x"), (second, "y"))
    ]
    for each in flags:
        each.find()
    groups = _found(table, groups, "group", headers.GROUP)
    refuse_ignored(table, flags)
    times, is_marked = read_times(table, columns, decimal)
    if len(bare := [each.about for each in flags if each.column is None]) == 1:
        note(f"Only one component has a column of flags. Unmarked times of {bare[0]} are failures.")
    event = np.column_stack([each.read(is_marked[:, i]) for i, each in enumerate(flags)])
    split = _split(table, groups, "group")
    return {name: Pairs(*times[own].T, *event[own].T) for name, own in split.items()}


def read_systems(
    source: Any,
    *,
    n: int,
    load_factors: ArrayLike | None = None,
    time: str | None = None,
    system: str | None = None,
    ignore: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> SequentialSystems:
    """Systems of `n` components: one row a failure, in time order within each `system`.

    A table with no system column is one system. The rest works as in `read_lifetimes`.

    >>> import bfmodels as bf, pandas as pd
    >>> bf.read_systems(pd.DataFrame({"system": [1, 1, 2, 2], "time": [3, 7, 2, 9]}), n=5)
    SequentialSystems(2 systems of 5 components, 2 failures each)
    """
    table = _open(source, (time, system), ignore, sheet, encoding)
    systems = table.take("system", system)
    column = _time_column(table, table.take("time", time))
    if systems is None:
        found = table.matching({"system", "systems"}) or table.matching(headers.SYSTEM - {"id"})
        systems = table.guess("system", found)
    for rank in table.matching({"failure", "rank", "order"}):
        table.taken.update([rank] * ("2" in table.cells[:, rank].tolist()))
    refuse_ignored(table, [])
    times, is_marked = (array[:, 0] for array in read_times(table, [column], decimal))
    table.refuse(is_marked, column, "list only the failures; n accounts for the survivors.")
    split = {"": np.arange(times.size)} if systems is None else _split(table, systems, "system")
    for own in split.values():
        if (early := np.flatnonzero(np.diff(times[own]) < 0)).size:
            raise table.error(
                own[early[0] + 1],
                column,
                "that is before the system's previous failure. Give times since the start, in "
                f"order, and name the column of systems with {flag('system')}.",
            )
    if len({own.size for own in split.values()}) > 1:
        sizes = (f"{name}: {counted(own.size, 'failure')}" for name, own in split.items())
        raise InputError(f"Each system needs as many failures as the others: {listing(sizes, 8)}.")
    return SequentialSystems(times[np.array(list(split.values()))], n, load_factors)


class _Rows:
    """The columns of a long table that say what happened to each row's units."""

    def __init__(self, table: Table, *names: str | None) -> None:
        time, event, censored, count = names
        self.table, self.flags = table, EventColumn(table, event, censored)
        self.count = table.take("count", count)
        self.time = _time_column(table, table.take("time", time))
        if self.count is None:
            self.count = table.guess("count", table.matching(headers.COUNT))

    def read(self, decimal: str | None) -> tuple[Array, Array, Array]:
        refuse_ignored(self.table, [self.flags])
        times, is_marked = (array[:, 0] for array in read_times(self.table, [self.time], decimal))
        counts = np.ones(times.size)
        if self.count is not None:
            counts = read_counts(self.table, self.count, decimal)
        check_size(counts.sum())
        return times, self.flags.read(is_marked), counts.astype(int)


def _open(
    source: Any,
    named: Sequence[str | None],
    ignore: Sequence[str],
    sheet: str | None,
    encoding: str | None,
    wide: bool = False,
) -> Table:
    table = open_table(source, [str(n) for n in named if n is not None], wide, sheet, encoding)
    for name in [ignore] if isinstance(ignore, str) else ignore:
        table.take("ignore", name)
    return table


def _found(table: Table, given: int | None, option: str, names: Any, by_word: bool = True) -> int:
    if given is not None:
        return given
    found = table.matching({option}) or table.matching(names, by_word)
    if (column := table.guess(option, found)) is None:
        raise InputError(
            f"No column is plainly the {option} column. Name it with {flag(option)}; the columns "
            f"are {listing(filter(None, table.names))}."
        )
    return column


def _time_column(table: Table, given: int | None) -> int:
    if given is None and len(table.names) == 1:
        table.taken.add(given := 0)
    return _found(table, given, "time", headers.TIME)


def _split(table: Table, column: int, noun: str) -> dict[str, Array]:
    """The rows of each group or system."""
    names, codes = table.levels(column, noun)
    if noun == "group" and len(names) > _MOST_GROUPS:
        raise InputError(
            f"The {table.label(column)} has {len(names):,} distinct names, far too many groups. "
            f"Name the right column with {flag('group')}."
        )
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return dict(zip(names, rows, strict=True))


def _repeated(times: Array, event: Array, counts: Array, name: str) -> Lifetimes:
    if not counts.any():
        raise InputError(f"Every count of {name!r} is 0. Correct them, or delete those rows.")
    return Lifetimes(np.repeat(times, counts), np.repeat(event, counts))
