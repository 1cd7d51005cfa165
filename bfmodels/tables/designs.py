"""A table as the data of each sampling design."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bfmodels.common.errors import InputError, listing
from bfmodels.common.keywords import helpful
from bfmodels.common.text import counted
from bfmodels.common.types import Array
from bfmodels.data.checks import check_size
from bfmodels.data.facts import with_columns
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.data.pairs import Pairs
from bfmodels.data.systems import SequentialSystems
from bfmodels.tables.cells import headers
from bfmodels.tables.cells.numbers import read_counts, read_times
from bfmodels.tables.cells.sources import open_table
from bfmodels.tables.cells.table import Table, flag, note
from bfmodels.tables.roles import contents, groups, layout
from bfmodels.tables.roles.flags import EventColumn
from bfmodels.tables.roles.summaries import without_summaries
from bfmodels.tables.roles.suspects import Context, refuse_suspects
from bfmodels.tables.roles.units import unit_factors
from bfmodels.tables.rows import Asked, Rows, Units, find_count
from bfmodels.tables.wide import is_wide, read_wide


@helpful
def read_lifetimes(
    source: Any,
    *,
    time: str | None = None,
    group: str | None = None,
    event: str | None = None,
    censored: str | None = None,
    count: str | None = None,
    failure_value: Any = None,
    failures: str | None = None,
    suspensions: str | None = None,
    start: str | None = None,
    end: str | None = None,
    until: Any = None,
    date_order: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    entry: str | None = None,
    unit: str | None = None,
    fill_down: bool = False,
    wide: bool = False,
    summary_rows: str | None = None,
    ignore: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> dict[str, Lifetimes]:
    """Each group's lifetimes, from a CSV, TSV or xlsx file, gzipped or not, or a DataFrame.

    Every column gets a role or is unused, and a result lists them. Obvious ones are found unasked.
    One that might change the answer raises `InputError`, with the keyword that settles it.

    Args:
        time: The column of times. `12+`, `12*` and `>12` are survivors; `<12` had failed by then.
        group: The column of group names.
        event: A column in which 1, true or yes means failed.
        censored: A column in which 1, true or yes means censored.
        count: A column with the number of units that each row stands for.
        failure_value: The value, or values, of the flag that mean failed: 2 for R's 1/2 coding.
        failures, suspensions: Beside a time, the columns with the numbers of each at that time.
            With no time, two columns of times.
        start, end: In place of a time, the columns of dates or clock readings between which each
            unit lived. A blank end is a survivor.
        until: When such survivors were last seen: a date, or a column.
        date_order: "dmy" or "mdy", where the dates could be read both ways.
        lower, upper: The columns between which each unit failed. They are equal for an exact time;
            `upper` is blank or -1 for a survivor. The time's column may stand for either.
        entry: The column of ages at which the units came under observation.
        unit: A column of units, such as hours and days. Times are turned into the smallest.
        fill_down: A blank group is the one above, as when merged cells are saved as text.
        summary_rows: "skip" or "keep", for rows that may be totals or means.
        wide: Each column is a group. Needed only where the headers leave that open.
        ignore: Columns to leave out, although they look like flags or counts.
        sheet: The sheet of a workbook that has several tables.
        encoding: The text encoding, where it is not Unicode or Windows-1252.
        decimal: "." or ",", where the numbers could be read both ways.

    >>> import bfmodels as bf, pandas as pd
    >>> bf.read_lifetimes(pd.DataFrame({"time": [6, "9+", 4], "group": ["A", "A", "B"]}))
    {'A': Lifetimes(1 failures, 1 censored), 'B': Lifetimes(1 failures, 0 censored)}
    """
    columns = (
        time,
        event,
        censored,
        count,
        failures,
        suspensions,
        start,
        end,
        upper,
        unit,
        lower,
        entry,
    )
    asked = Asked(*columns, failure_value, until, date_order)
    table = opened(source, (group, *columns), ignore, sheet, encoding, summary_rows, wide)
    is_named = any(given is not None for given in (group, *columns, failure_value, until))
    if wide and is_named:
        raise InputError(f"With {flag('wide')} each column is a group, so none can have a role.")
    if wide or (not is_named and is_wide(table)):
        samples = read_wide(table, decimal, is_asked=wide)
        return {
            name: with_columns(sample, table.reading, table.cautions)
            for name, sample in samples.items()
        }
    column, rows = table.take("group", group), Rows(table, asked, decimal)
    column = groups.plain_group(table) if column is None else column
    rows.find()
    column = groups.find_group(table) if column is None else column
    units = rows.read()
    names, codes = groups.split_rows(table, column, "group", fill_down)
    return {
        name: with_columns(_repeated(units, own, name), table.reading, table.cautions)
        for name, own in groups.members(names, codes[units.rows]).items()
    }


@helpful
def read_sample(
    source: Any,
    *,
    time: str | None = None,
    event: str | None = None,
    censored: str | None = None,
    count: str | None = None,
    removed: str | None = None,
    group_size: int = 1,
    failure_value: Any = None,
    failures: str | None = None,
    suspensions: str | None = None,
    start: str | None = None,
    end: str | None = None,
    until: Any = None,
    date_order: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    entry: str | None = None,
    unit: str | None = None,
    summary_rows: str | None = None,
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
    columns = (
        time,
        event,
        censored,
        count,
        failures,
        suspensions,
        start,
        end,
        upper,
        unit,
        lower,
        entry,
    )
    asked = Asked(*columns, failure_value, until, date_order)
    table = opened(source, (removed, *columns), ignore, sheet, encoding, summary_rows)
    removals, rows = table.take("removed", removed), Rows(table, asked, decimal)
    if removals is None and failures is None and suspensions is None:
        removals = table.guess("removed", [c for c in table.free if _holds_removals(table, c)])
    rows.find()
    units = rows.read()
    for column in groups.group_candidates(table):
        if len(table.distinct(column)) > 1:
            note(f"All rows were read as one sample, whatever their {table.label(column)}.")
    if removals is None and group_size == 1:
        return with_columns(_repeated(units, slice(None), "sample"), table.reading, table.cautions)
    is_plain = np.bincount(units.rows, units.counts * np.where(units.failed, 1, 2)) == 1
    fault = "under progressive censoring each row is one failure, with its removals beside it."
    table.refuse(~is_plain, rows.time, fault)
    if units.lower is not None or units.entry is not None:
        raise InputError("Progressive censoring cannot be read with intervals or late entry.")
    batches = np.zeros(is_plain.size) if removals is None else read_counts(table, removals, decimal)
    times = units.times[units.counts > 0]
    order = np.argsort(times, kind="stable")
    return with_columns(
        Lifetimes.progressive(times[order], batches[order], group_size),
        table.reading,
        table.cautions,
    )


@helpful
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
    count: str | None = None,
    failure_value: Any = None,
    unit: str | None = None,
    fill_down: bool = False,
    summary_rows: str | None = None,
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
    named = group, x, y, x_event, y_event, x_censored, y_censored, count, unit
    table = opened(source, named, ignore, sheet, encoding, summary_rows)
    column, first, second = table.take("group", group), table.take("x", x), table.take("y", y)
    counter, units = table.take("count", count), table.take("unit", unit)
    flags = [
        EventColumn(table, x_event, x_censored, failure_value, "x_"),
        EventColumn(table, y_event, y_censored, failure_value, "y_"),
    ]
    columns = [_component(table, first, "x"), _component(table, second, "y")]
    x_words, y_words = (headers.said(table.names[column]) for column in columns)
    for each, marks in zip(flags, (x_words - y_words, y_words - x_words), strict=True):
        each.marks |= marks
        each.find()
    column = groups.plain_group(table) if column is None else column
    column = groups.find_group(table) if column is None else column
    counter = find_count(table) if counter is None else counter
    times, is_marked = read_times(table, columns, decimal)
    event = np.column_stack([each.read(is_marked[:, i]) for i, each in enumerate(flags)])
    bare = [each.about for each in flags if each.column is None]
    told = None if bare and not is_marked.any() else event[:, 0] & event[:, 1]
    offers = frozenset({"count"})
    refuse_suspects(Context(table, columns[0], times.max(axis=1), flags, told, offers))
    if len(bare) == 1:
        note(f"Only one component has a column of flags. Unmarked times of {bare[0]} are failures.")
    times = times if units is None else times * unit_factors(table, units)[:, None]
    counts = np.ones(len(times)) if counter is None else read_counts(table, counter, decimal)
    check_size(counts.sum())
    split = groups.members(*groups.split_rows(table, column, "group", fill_down))
    copies = {name: copies_of(own, counts[own], name) for name, own in split.items()}
    return {
        n: with_columns(Pairs(*times[own].T, *event[own].T), table.reading, table.cautions)
        for n, own in copies.items()
    }


@helpful
def read_systems(
    source: Any,
    *,
    n: int,
    load_factors: ArrayLike | None = None,
    time: str | None = None,
    system: str | None = None,
    unit: str | None = None,
    fill_down: bool = False,
    summary_rows: str | None = None,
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
    table = opened(source, (time, system, unit), ignore, sheet, encoding, summary_rows)
    systems, units = table.take("system", system), table.take("unit", unit)
    column = table.take("time", time)
    column = layout.find_time(table) if column is None else column
    for rank in table.free:
        is_rank = headers.said(table.names[rank]) & {"failure", "rank", "order"}
        if is_rank and "2" in table.distinct(rank) and "0" not in table.distinct(rank):
            table.roles[rank] = "ignore"
    systems = groups.find_system(table) if systems is None else systems
    times, is_marked = (array[:, 0] for array in read_times(table, [column], decimal))
    refuse_suspects(Context(table, column, times, [], None, frozenset()))
    table.refuse(is_marked, column, "list only the failures; n accounts for the survivors.")
    times = times if units is None else times * unit_factors(table, units)
    split = {"": np.arange(times.size)}
    if systems is not None:
        split = groups.members(*groups.split_rows(table, systems, "system", fill_down))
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
    found = SequentialSystems(times[np.array(list(split.values()))], n, load_factors)
    return with_columns(found, table.reading, table.cautions)


def opened(
    source: Any,
    named: Sequence[str | None],
    ignore: Sequence[str],
    sheet: str | None,
    encoding: str | None,
    summary_rows: str | None,
    wide: bool = False,
) -> Table:
    table = open_table(source, [str(n) for n in named if n is not None], wide, sheet, encoding)
    table = without_summaries(table, summary_rows)
    for name in [ignore] if isinstance(ignore, str) else ignore:
        table.take("ignore", name)
    return table


def _component(table: Table, given: int | None, name: str) -> int:
    if given is not None:
        return given
    own = {column: headers.said(table.names[column]) for column in table.free}
    found = [c for c in own if own[c] == {name}] or [c for c in own if own[c] == {name, "time"}]
    if (column := table.guess(name, found)) is None:
        likely = [c for c in own if headers.time_claim(table.names[c])]
        raise InputError(
            f"No column is plainly the {name} column. Name it with {table.choices(name, likely)}; "
            f"the columns are {listing(filter(None, table.names))}."
        )
    return column


def _holds_removals(table: Table, column: int) -> bool:
    own = headers.said(table.names[column]) - headers.phrases(
        "units number of n no items batches i"
    )
    is_headed = bool(own) and (own <= headers.REMOVED or own in ({"r"}, {"ri"}))
    # In fatigue tests R is the ratio of stresses, and seldom a whole number.
    is_ratio = own == {"r"} and contents.whole_numbers(table, column) is None
    return is_headed and contents.holds_times(table, column) and not is_ratio


def _repeated(units: Units, own: Any, name: str) -> Lifetimes:
    entries = copies_of(np.arange(units.counts.size)[own], units.counts[own], name)
    return units.as_lifetimes(entries)


def copies_of(entries: Array, counts: Array, name: str) -> Array:
    if not counts.any():
        raise InputError(f"Every count of {name!r} is 0. Correct them, or delete those rows.")
    return np.repeat(entries, counts.astype(int))
