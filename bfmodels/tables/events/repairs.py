"""A table as the repairs of several systems."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from bfmodels.common.errors import InputError, check_choice, listing
from bfmodels.common.keywords import helpful
from bfmodels.common.types import Array
from bfmodels.data.checks import check_size
from bfmodels.data.repairs import Repairs
from bfmodels.tables.asking import Keywords, read_or_ask
from bfmodels.tables.cells import headers
from bfmodels.tables.cells.dates import read_spans
from bfmodels.tables.cells.numbers import read_counts, read_times
from bfmodels.tables.cells.question import Choice, Question, flag
from bfmodels.tables.cells.table import MISSING, Table
from bfmodels.tables.roles import contents, groups, layout
from bfmodels.tables.roles.context import Context, introduced, left_out
from bfmodels.tables.roles.counts import find_count
from bfmodels.tables.roles.flags import EventColumn, means_survivor
from bfmodels.tables.roles.suspects import ask_about_suspects
from bfmodels.tables.roles.time_units import unit_factors
from bfmodels.tables.units import read_from

_GAPS = headers.phrases("gap gaps between interval intervals interarrival tbf previous last")
_AGES = headers.phrases("age ages cumulative cum odometer")
_ENTRIES = headers.phrases("entry entered start tstart begin from")
_ENDS = headers.phrases(
    "end ended stop stopped until terminated retired retirement scrapped sold decommissioned"
)
_BY_CHANCE = 1e-3  # a judgement: below it, gaps would not have stood in this order
_LEAST_SYSTEMS = 4  # a judgement: with their end rows, too many for a coincidence
_WINDOW = ("start", "entry", "until")


@helpful
def read_repairs(
    source: Any,
    *,
    system: str | None = None,
    time: str | None = None,
    times_are: str | None = None,
    event: str | None = None,
    censored: str | None = None,
    failure_value: Any = None,
    count: str | None = None,
    start: Any = None,
    entry: Any = None,
    until: Any = None,
    date_order: str | None = None,
    unit: str | None = None,
    fill_down: bool = False,
    summary_rows: str | None = None,
    ignore: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> dict[str, Repairs]:
    """Each system's `Repairs`, from a row for each repair and any for the end of its watch.

    A table with no `system` column is one system. An end row is flagged, or marked as a survivor's
    time is. With neither such a row nor `until`, a watch ends at its last repair.

    Args:
        time: The column of ages, gaps or dates. It may be blank for a system with no repair.
        times_are: "ages" or "gaps", where the table does not show which.
        count: The number of repairs in each row; a row with none ends the watch.
        start: With dates, when each system was new.
        entry, until: When each watch began, and ended. As `start`, each is a column or one value.

    The rest works as in `read_lifetimes`.

    >>> import bfmodels as bf, pandas as pd
    >>> bf.read_repairs(pd.DataFrame({"system": ["A", "A", "B"], "age": [40, "90+", "70+"]}))
    {'A': Repairs(1 repair, from age 0 to 90), 'B': Repairs(0 repairs, from age 0 to 70)}
    """
    return read_or_ask(_repairs_in, dict(locals()))


def _repairs_in(table: Table, keywords: Keywords) -> dict[str, Repairs]:
    table, named = _with_constants(table, keywords)
    roles = "system", "time", "count", "unit", *_WINDOW
    taken = {role: table.take(role, named.get(role, keywords[role])) for role in roles}
    columns = {role: column for role, column in taken.items() if column is not None}
    flags = EventColumn(table, keywords["event"], keywords["censored"], keywords["failure_value"])
    time = columns["time"] = columns["time"] if "time" in columns else _find_time(table)
    flags.find()
    if "system" not in columns and (column := groups.find_system(table)) is not None:
        columns["system"] = column
    split = {"system": np.arange(len(table.cells))}
    if "system" in columns:
        split = groups.members(*groups.split_rows(table, columns["system"], "system", keywords))
    if flags.column is None and (column := _find_end_flags(table, split)) is not None:
        flags = EventColumn(table, table.name(column), None)
    if "count" not in columns and (column := find_count(table)) is not None:
        columns["count"] = column
    ages, is_marked = _read_ages(table, columns, keywords)
    repairs = 1 * flags.read(is_marked)
    table.cautions.pop("causes", None)  # here a row that is no repair only ends the watch
    if "count" in columns:
        repairs *= read_counts(table, columns["count"], keywords["decimal"], True).astype(int)
    is_blank = np.isnan(ages["time"])
    is_told = flags.column is not None or not repairs.all()
    if not is_told:
        _ask_about_ends(table, split)
    _ask_about_the_window(table, keywords, "start" in columns)
    has_failed = (repairs > 0) & ~is_blank if is_told or is_blank.any() else None
    ask_about_suspects(Context(table, time, np.zeros(0), [flags], has_failed))
    if "system" not in columns:
        _ask_about_systems(table)
    if flags.column is None and "count" not in columns:
        for rows in split.values():  # a lone blank stands for a system with no repair
            repairs[rows] *= not is_blank[rows].all()
    fault = "a repair needs its time. Fill it in, or delete the row if there was no repair."
    table.refuse(is_blank & (repairs > 0), time, fault)
    check_size(repairs.sum())
    if "start" not in columns and _are_gaps(table, time, ages, repairs, split, keywords):
        for rows in split.values():
            first = np.nan_to_num(ages["entry"][rows[0]]) if "entry" in ages else 0
            ages["time"][rows] = first + np.cumsum(ages["time"][rows])
    systems = {name: _system(table, columns, ages, repairs, rows) for name, rows in split.items()}
    return {name: read_from(table, own, "") for name, own in systems.items()}


def _with_constants(table: Table, keywords: Keywords) -> tuple[Table, dict[str, str]]:
    """With a column for each end of the window that was given as one value; and their names."""
    values = {role: str(keywords[role]) for role in _WINDOW if keywords[role] is not None}
    values = {role: text for role, text in values.items() if not table.find(text)}
    for role, text in values.items():
        if not any(sign.isdigit() for sign in text):
            table.take(role, text)  # which says that there is no such column
    if not values:
        return table, {}
    names = {role: f"{role}={text}" for role, text in values.items()}
    table, block = table.only(slice(None)), np.tile([*values.values()], (len(table.cells), 1))
    table.names = [*table.names, *names.values()]
    table.cells = np.hstack([table.cells, block], dtype=np.result_type(table.cells, block))
    if table.is_typed is not None:
        table.is_typed = np.hstack([table.is_typed, np.zeros(block.shape, bool)])
    return table, names


def _find_time(table: Table) -> int:
    dates = [column for column in table.free if contents.holds_dates(table, column)]
    column = None if layout.has_time(table) else table.guess("time", dates)
    return layout.find_time(table) if column is None else column


def _find_end_flags(table: Table, split: dict[str, Array]) -> int | None:
    """A column of ones, but for a 0 in the last row of each of several systems."""
    wanted = np.ones(len(table.cells))
    wanted[[rows[-1] for rows in split.values()]] = 0
    is_telling = len(split) >= _LEAST_SYSTEMS and wanted.sum() >= _LEAST_SYSTEMS
    found = [c for c in table.free if is_telling and np.array_equal(table.numbers(c), wanted)]
    return found[0] if found else None


def _ask_about_ends(table: Table, split: dict[str, Array]) -> None:
    """A word for an end that stands once at most in each system may mark a row as no repair."""
    for column in table.free:
        cells = table.distinct(column)
        ends = [cell for cell in cells if _ENDS & set(headers.words(cell)) or means_survivor(cell)]
        ends = [cell for cell in ends if not headers.looks_like_number(cell)]
        is_end = np.isin(table.cells[:, column], ends)
        if 0 < len(ends) < len(cells) and all(is_end[rows].sum() < 2 for rows in split.values()):
            others = [cell for cell in cells if cell not in ends]
            named = {"event": table.name(column), "failure_value": others}
            raise Question(
                f"{introduced(table, column)} may mark the end of a watch.",
                [Choice(f"{listing(ends)} is no repair", named), left_out(table, column)],
            )


def _ask_about_the_window(table: Table, keywords: Keywords, are_dates: bool) -> None:
    """A column that is headed as an end of the watch, and holds times of the repairs' kind."""
    for role, words, side in (("entry", _ENTRIES, "began"), ("until", _ENDS, "ended")):
        if keywords[role] is not None and table.find(str(keywords[role])):
            continue
        for column in table.free:
            if words.isdisjoint(headers.words(table.names[column])):
                continue
            are_ages = contents.holds_times(table, column) and (table.numbers(column) > 1).any()
            if contents.holds_dates(table, column) if are_dates else are_ages:
                raise Question(
                    f"{introduced(table, column)} may say when each watch {side}.",
                    [*table.choices(role, [column]), left_out(table, column)],
                )


def _ask_about_systems(table: Table) -> None:
    """Rows are one system's only if no column could part them into several."""
    if found := [c for c in table.free if 1 < len(table.distinct(c)) < len(table.cells)]:
        choices = [*table.choices("system", found), left_out(table, *found)]
        raise Question(f"{introduced(table, found[0])} may name several systems.", choices)


def _read_ages(
    table: Table, columns: dict[str, int], keywords: Keywords
) -> tuple[dict[str, Array], Array]:
    """The time, and any entry and end, with NaN for a blank; and which times are marked."""
    own: dict[str, int] = {
        role: columns[role] for role in ("time", "entry", "until") if role in columns
    }
    if "start" in columns:
        ages, options = {}, (keywords["date_order"], keywords["decimal"])
        for role, column in own.items():
            spans, is_blank, _ = read_spans(
                table, columns["start"], column, columns["start"], *options
            )
            ages[role] = np.where(is_blank, np.nan, spans)
        return ages, np.zeros(len(table.cells), bool)
    if contents.holds_dates(table, own["time"]):
        raise Question(
            f"The {table.label(own['time'])} holds dates, and a trend is in age. Say when each "
            f"system was new, with {flag('start')} and a column or a date.",
            table.choices("start", [c for c in table.free if contents.holds_dates(table, c)]),
        )
    times, is_marked = read_times(table, list(own.values()), keywords["decimal"], may_be_blank=True)
    if "unit" in columns:
        times = times * unit_factors(table, columns["unit"])[:, None]
    return dict(zip(own, times.T, strict=True)), is_marked[:, 0]


def _are_gaps(
    table: Table,
    column: int,
    ages: dict[str, Array],
    repairs: Array,
    split: dict[str, Array],
    keywords: Keywords,
) -> bool:
    if keywords["times_are"] is not None:
        check_choice("times_are", keywords["times_are"], ("ages", "gaps"))
        return bool(keywords["times_are"] == "gaps")
    words = set(headers.words(table.names[column]))
    if bool(words & _GAPS) != bool(words & _AGES):
        return bool(words & _GAPS)
    # The chances that gaps would be in order in every system, or each end row the greatest.
    times, several = ages["time"], [rows for rows in split.values() if rows.size > 1]
    ended = [rows for rows in several if not repairs[rows].all()]
    sizes = [np.unique(times[rows]).size for rows in several]
    log_chance = 0.0
    if all((np.diff(times[rows]) >= 0).all() for rows in several):
        log_chance = -special.gammaln(np.add(sizes, 1)).sum()
    elif all(times[rows][repairs[rows] == 0].max() == times[rows].max() for rows in ended):
        log_chance = -np.log([rows.size for rows in ended]).sum()
    if not several or log_chance < np.log(_BY_CHANCE):
        return False
    choices = [
        Choice("each is the system's age", {"times_are": "ages"}),
        Choice("each is the gap since the system's row before", {"times_are": "gaps"}),
    ]
    raise Question(f"The {table.label(column)} may hold ages, or gaps between repairs.", choices)


def _system(
    table: Table, columns: dict[str, int], ages: dict[str, Array], repairs: Array, rows: Array
) -> Repairs:
    def refuse(is_wrong: Array, role: str, fault: str) -> None:
        if is_wrong.any():
            raise table.error(int(rows[is_wrong.argmax()]), columns[role], fault)

    times, counts = ages["time"][rows], repairs[rows]
    is_end, start = (counts == 0) & ~np.isnan(times), 0.0
    if "start" in columns:
        dates = table.cells[rows, columns["start"]]
        refuse(dates != dates[0], "start", "the system's first row has another. Give it only one.")
    if "entry" in ages:
        entries = np.nan_to_num(ages["entry"][rows], nan=np.inf)
        start = float(entries.min()) if np.isfinite(entries).any() else 0.0
        # Spells that each begin where the last one ended are one watch.
        is_apart = np.isfinite(entries) & (entries != start) & ~np.isin(entries, times)
        refuse(is_apart, "entry", "a system must be watched without a break. Keep one stretch.")
        is_end &= ~np.isin(times, entries[entries > start])
    fault = f"the system has several end rows. Keep one, or name the {flag('system')} column."
    refuse(is_end & (times != times[is_end.argmax()]), "time", fault)
    end = times[is_end][0] if is_end.any() else None
    if (
        "until" in ages
        and (is_given := ~np.isin(table.cells[rows, columns["until"]], MISSING)).any()
    ):
        ends = ages["until"][rows]
        fault = "another row of the system has another end. Give it only one."
        refuse(is_given & (ends != ends[is_given][0]), "until", fault)
        end = ends[is_given][0] if end is None else end
    if end is None:
        fault = f"a system with no repair needs the end of its watch. Give {flag('until')}."
        refuse(np.full(rows.size, not counts.any()), "time", fault)
        refuse(np.isnan(times), "time", f"the end of a watch needs its time, or {flag('until')}.")
    else:
        fault = f"that repair is after the end of the watch, at age {end:g}. Correct either."
        refuse((counts > 0) & (times > end), "time", fault)
    fault = f"that is not after the start of the watch, at age {start:g}. Correct either."
    refuse(times <= start, "time", fault)
    try:
        return Repairs(np.sort(np.repeat(times, counts)), end, start)
    except InputError as error:
        raise InputError(f"In the system of row {table.rows[rows[0]]}, {error}") from None
