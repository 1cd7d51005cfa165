"""A table as systems of components: pairs, or sequences of failures."""

import numpy as np

from bfmodels.common.errors import InputError, listing
from bfmodels.common.text import counted
from bfmodels.common.types import Array
from bfmodels.data.checks import check_size
from bfmodels.data.pairs import Pairs
from bfmodels.data.systems import SequentialSystems
from bfmodels.tables.asking import Keywords
from bfmodels.tables.cells import headers
from bfmodels.tables.cells.numbers import read_counts, read_times
from bfmodels.tables.cells.question import Question, flag
from bfmodels.tables.cells.table import Table, note
from bfmodels.tables.roles import groups, layout
from bfmodels.tables.roles.context import Context
from bfmodels.tables.roles.counts import find_count
from bfmodels.tables.roles.flags import EventColumn
from bfmodels.tables.roles.suspects import ask_about_suspects
from bfmodels.tables.roles.time_units import unit_factors
from bfmodels.tables.units import read_from, row_layout


def pairs_in(table: Table, keywords: Keywords) -> dict[str, Pairs]:
    decimal, value = keywords["decimal"], keywords["failure_value"]
    roles = "group", "x", "y", "count", "unit"
    column, first, second, counter, units = (table.take(role, keywords[role]) for role in roles)
    flags = [
        EventColumn(table, keywords[f"{own}event"], keywords[f"{own}censored"], value, own)
        for own in ("x_", "y_")
    ]
    columns = [_component(table, first, "x"), _component(table, second, "y")]
    x_words, y_words = (headers.said(table.names[column]) for column in columns)
    for each, marks in zip(flags, (x_words - y_words, y_words - x_words), strict=True):
        each.marks |= marks
        each.find()
    if keywords["pooled"]:
        groups.note_pooling(table)
    elif column is None:
        column = groups.plain_group(table)
        column = groups.find_group(table) if column is None else column
    counter = find_count(table) if counter is None else counter
    times, is_marked = read_times(table, columns, decimal, may_be_zero=False)
    event = np.column_stack([each.read(is_marked[:, i]) for i, each in enumerate(flags)])
    bare = [each.about for each in flags if each.column is None]
    told = None if bare and not is_marked.any() else event[:, 0] & event[:, 1]
    ask_about_suspects(Context(table, columns[0], times.max(axis=1), flags, told))
    if len(bare) == 1:
        note(f"Only one component has a column of flags. Unmarked times of {bare[0]} are failures.")
    times = times if units is None else times * unit_factors(table, units)[:, None]
    counts = np.ones(len(times)) if counter is None else read_counts(table, counter, decimal)
    check_size(counts.sum())
    split = {"sample": np.arange(len(times))}
    if column is not None and not keywords["pooled"]:
        split = groups.members(*groups.split_rows(table, column, "group", keywords))
    copies = {name: _copies(own, counts[own], name) for name, own in split.items()}
    return {
        name: read_from(table, Pairs(*times[own].T, *event[own].T), row_layout(table, counts))
        for name, own in copies.items()
    }


def systems_in(table: Table, keywords: Keywords) -> SequentialSystems:
    systems, units, column = (
        table.take(role, keywords[role]) for role in ("system", "unit", "time")
    )
    column = layout.find_time(table) if column is None else column
    for rank in table.free:
        is_rank = headers.said(table.names[rank]) & {"failure", "rank", "order"}
        if is_rank and "2" in table.distinct(rank) and "0" not in table.distinct(rank):
            table.roles[rank] = "ignore"
    systems = groups.find_system(table) if systems is None else systems
    found = read_times(table, [column], keywords["decimal"], may_be_zero=False)
    times, is_marked = (array[:, 0] for array in found)
    ask_about_suspects(Context(table, column, times, [], None))
    table.refuse(is_marked, column, "list only the failures; n accounts for the survivors.")
    times = times if units is None else times * unit_factors(table, units)
    split = {"": np.arange(times.size)}
    if systems is not None:
        split = groups.members(*groups.split_rows(table, systems, "system", keywords))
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
    by_system = times[np.array(list(split.values()))]
    sample = SequentialSystems(by_system, keywords["n"], keywords["load_factors"])
    return read_from(table, sample, "a row for each failure")


def _component(table: Table, given: int | None, name: str) -> int:
    if given is not None:
        return given
    own = {column: headers.said(table.names[column]) for column in table.free}
    found = [c for c in own if own[c] == {name}] or [c for c in own if own[c] == {name, "time"}]
    if (column := table.guess(name, found)) is None:
        likely = [c for c in own if headers.time_claim(table.names[c])]
        raise Question(
            f"No column is plainly the {name} column. Name it with {flag(name)}; the columns are "
            f"{listing(filter(None, table.names))}.",
            table.choices(name, likely),
        )
    return column


def _copies(rows: Array, counts: Array, name: str) -> Array:
    if not counts.any():
        raise InputError(f"Every count of {name!r} is 0. Correct them, or delete those rows.")
    return np.repeat(rows, counts.astype(int))
