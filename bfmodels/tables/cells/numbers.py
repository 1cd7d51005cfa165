"""Cells as numbers, whichever marks the file uses for decimals and thousands."""

import re
from collections.abc import Sequence

import numpy as np

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.tables.cells.question import Choice, Question, flag
from bfmodels.tables.cells.styles import STYLES, plain_marks
from bfmodels.tables.cells.table import MISSING, Table, note

_BEFORE, _AFTER = ">≥= ", "+* "  # the marks of a survivor's time
_NO_COUNT = ("", "-", "–")
# As a spreadsheet, Python or pandas writes one. A sheet's 30:05 can come as a date in 1900.
_DURATION = re.compile(r"(?:(\d+) days?,? ?|1900-01-(\d\d) )?(?:(\d+):(\d\d)(?::(\d\d[.\d]*))?)?")


def read_times(
    table: Table,
    columns: Sequence[int],
    decimal: str | None,
    may_be_blank: bool = False,
    may_be_zero: bool = True,
    marks: str = _BEFORE,
) -> tuple[Array, Array]:
    """Rows by columns: the times, NaN where blank, and which are marked `12+`, `12*` or `>12`."""
    cells = table.cells[:, columns]
    bare = np.strings.rstrip(cells, _AFTER)
    for mark in marks:  # together, NumPy misses some after a character beyond ASCII
        bare = np.strings.lstrip(bare, mark)
    is_blank = np.zeros(cells.shape, dtype=bool)
    for word in MISSING * may_be_blank:
        is_blank |= cells == word
    if any(map(is_duration, table.sample(columns[0])[:1])):
        times = _hours(table, columns, bare, is_blank)
    else:
        times = read_numbers(table, columns, decimal, is_blank, bare)
    for place, column in enumerate(columns):
        is_wrong = ~(np.isfinite(times[:, place]) & (times[:, place] > 0))
        is_wrong &= ~(may_be_zero & (times[:, place] == 0))
        table.refuse(is_wrong, column, "times must be positive and finite. Correct it.")
    return np.where(is_blank, np.nan, times), bare != cells


def read_marked_times(table: Table, column: int, decimal: str | None) -> tuple[Array, Array, Array]:
    """The times, which are marked as survivors', and which as left-censored, as `<5` is."""
    times, is_marked = read_times(table, [column], decimal, marks="<≤" + _BEFORE)
    cells = table.cells[:, column]
    is_left = np.strings.startswith(cells, "<") | np.strings.startswith(cells, "≤")
    is_both = is_left & (np.strings.rstrip(cells, _AFTER) != cells)
    table.refuse(is_both, column, "a time is censored on one side only. Correct it.")
    table.refuse(is_left & (times[:, 0] == 0), column, "no unit fails before age 0. Correct it.")
    return times[:, 0], is_marked[:, 0] & ~is_left, is_left


def is_number(cell: str) -> bool:
    return any(style.fullmatch(cell.lstrip(_BEFORE).rstrip(_AFTER)) for style in STYLES.values())


def is_duration(cell: str) -> bool:
    return bool(bare := cell.lstrip(_BEFORE).rstrip(_AFTER)) and bool(_DURATION.fullmatch(bare))


def _hours(table: Table, columns: Sequence[int], cells: Array, is_blank: Array) -> Array:
    hours = np.ones(cells.shape)
    for row, place in np.argwhere(~is_blank):
        if not (text := str(cells[row, place])) or not (found := _DURATION.fullmatch(text)):
            raise table.error(row, columns[place], "the others are durations, such as 30:05:00.")
        parts = [float(part or 0) for part in found.groups()]
        hours[row, place] = np.dot(parts, [24, 24, 1, 1 / 60, 1 / 3600])
    table.time_unit = "hours"
    note(f"Durations such as {table.sample(columns[0])[0]!r} were read in hours.")
    return hours


def read_counts(table: Table, column: int, decimal: str | None, blank_is_0: bool = False) -> Array:
    is_blank = np.isin(table.cells[:, [column]], _NO_COUNT) & blank_is_0
    [counts] = (read_numbers(table, [column], decimal, is_blank) * ~is_blank).T
    is_whole = np.isfinite(counts) & (counts >= 0) & (counts == np.floor(counts))
    table.refuse(~is_whole, column, "a count must be a whole number of at least 0.")
    return counts


def read_numbers(
    table: Table,
    columns: Sequence[int],
    decimal: str | None,
    is_blank: Array,
    cells: Array | None = None,
) -> Array:
    """One where blank. `cells` are the columns' own, unless they have been stripped of marks."""
    cells = table.cells[:, columns] if cells is None else cells
    if decimal not in (None, *STYLES):
        raise InputError(f"{flag('decimal')} is {decimal!r}, but must be '.' or ','.")
    typed = np.zeros(cells.shape, bool) if table.is_typed is None else table.is_typed[:, columns]
    typed, written = typed & ~is_blank, ~typed & ~is_blank
    texts = cells[written].tolist()

    def fault(index: int, reason: str) -> InputError:
        row, place = np.argwhere(written)[index]
        return table.error(row, columns[place], reason)

    misfits = {
        mark: next((i for i, text in enumerate(texts) if not style.fullmatch(text)), None)
        for mark, style in STYLES.items()
        if decimal in (None, mark)
    }
    fitting = [mark for mark, misfit in misfits.items() if misfit is None]
    if not fitting:
        index = max(misfit or 0 for misfit in misfits.values())
        if any(style.fullmatch(texts[index]) for style in STYLES.values()):
            given = flag("decimal") if decimal else "the rows above"
            raise fault(index, f"its decimal mark does not agree with {given}. Use one throughout.")
        if texts[index].startswith(("<", "≤")):
            raise fault(index, "that is left censoring, which cannot be read in this place.")
        is_time = table.roles.get(columns[np.argwhere(written)[index][1]]) in ("time", "x", "y")
        mend = "For a survivor, write its time as 1000+" if is_time else "Correct it"
        raise fault(index, f"a number is needed here. {mend}.")
    mark = fitting[0]
    doubtful = (i for i, text in enumerate(texts) if "." in text or "," in text)
    if len(fitting) == 2 and (first := next(doubtful, None)) is not None:
        if (usual := _usual_mark(texts, texts[first], table.separator)) is None:
            raise Question(
                str(fault(first, "that mark may stand for decimals or for thousands.")),
                [Choice(f"the decimal mark is {mark!r}", {"decimal": mark}) for mark in STYLES],
            )
        mark = usual
    table_of_marks = plain_marks(mark)
    values = np.ones(cells.shape)
    values[typed] = [float(text) for text in cells[typed].tolist()]
    values[written] = [float(text.translate(table_of_marks)) for text in texts]
    return values


def _usual_mark(texts: list[str], example: str, separator: str | None) -> str | None:
    """The decimal mark where every number reads both ways, as 1.234 does, if custom settles it."""
    seen = "." if "." in example else ","
    if separator == ",":
        if seen == ",":
            note(f"The comma in {example!r} was read as thousands. If not, set {flag('decimal')}.")
        return "."
    # Whole numbers beside marked ones are what thousands would look like.
    is_everywhere = all(seen in text for text in texts)
    is_customary = seen == ("," if separator == ";" else ".")
    return seen if is_customary and is_everywhere else None
