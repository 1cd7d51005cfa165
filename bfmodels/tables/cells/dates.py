"""Lifetimes from a start and an end: dates, or numbers on one clock."""

import re
from datetime import UTC, datetime
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError, check_choice
from bfmodels.common.types import Array
from bfmodels.tables.cells.numbers import is_number, read_numbers
from bfmodels.tables.cells.question import Choice, Question, flag
from bfmodels.tables.cells.table import MISSING, Table, note

ORDERS = ("dmy", "mdy")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_COMPACT = re.compile(r"(?:19|2\d|99)\d{6}")
_CLOCK = r"(?:[ T,]+(\d\d?):(\d\d)(?::(\d\d))? ?([ap]m)?)?"
_WRITTEN = re.compile(rf"(\d{{1,4}}|[a-z]{{3,9}})([-/. ]) ?(\w{{1,9}}),?\2 ?(\d{{1,4}}){_CLOCK}")
_STATA = re.compile(r"^(\d\d?)([a-z]{3})(\d{4}):?")  # 05jan2023, and SAS's 05JAN2023:10:30
_MONTH = re.compile(
    r"(?P<name>[a-z]{3,9})[-/ ']*(?P<year>\d{4}|\d\d)"
    r"|(?P<first>(?:19|20)\d\d)[-/ m](?P<month>\d\d?|[a-z]{3,9})"
    r"|(?P<number>\d\d?)[-/](?P<last>(?:19|20)\d\d)"
)
_EXCEL_1970 = 25_569  # Excel's number for 1 January 1970
_EXCEL_DAYS = 30_000, 60_000  # 1982 to 2064; Stata's and R's numbers for those years are smaller
_FAR_AHEAD = 3652  # days; a judgement


def is_date(cell: str) -> bool:
    return not is_number(cell) and any(day_number(cell, order) is not None for order in ORDERS)


def is_compact(table: Table, column: int) -> bool:
    """As 20210331."""
    return all(
        _COMPACT.fullmatch(cell) and day_number(cell, "dmy") for cell in table.sample(column)
    )


def read_spans(
    table: Table, start: int, end: int | None, until: Any, order: str | None, decimal: str | None
) -> tuple[Array, Array, Array]:
    """Each row's lifetime, whether it has no end of its own, and its start, as a date if it is one.

    `until` is where such a row ends: a column, as its number, or one value as text.
    """
    columns = [column for column in (start, end, until) if isinstance(column, int)]
    is_blank = np.isin(table.cells[:, columns], MISSING)
    table.refuse(is_blank[:, 0], start, "every row needs its start.")
    last = [] if until is None or isinstance(until, int) else [until]
    are_numbers = not any(map(is_date, table.sample(start))) and not is_compact(table, start)
    if are_numbers:
        values = np.where(is_blank, np.nan, read_numbers(table, columns, decimal, is_blank))
        is_excel = bool(((values[:, 0] > _EXCEL_DAYS[0]) & (values[:, 0] < _EXCEL_DAYS[1])).all())
        final = [_on_the_clock(text, order, is_excel) for text in last]
        today = _today() + _EXCEL_1970 if is_excel else np.inf
    else:
        (values, final), today = _days(table, columns, last, order), _today()
        table.time_unit = "days"
        note(f"Lifetimes are in days, from {table.name(start)!r}.")
    starts, stops = values[:, 0], np.full(len(values), np.nan)
    if end is not None:
        stops = np.where(_is_no_end(table, end, starts, values[:, 1], today), np.nan, values[:, 1])
    is_open = np.isnan(stops)
    stops = np.where(
        is_open, values[:, -1] if isinstance(until, int) else [*final, np.nan][0], stops
    )
    if np.isnan(stops).any():
        others = [c for c in table.free if any(map(is_date, table.sample(c)[:1]))]
        fault = f"say when survivors were last seen, with {flag('until')} and a date or a column."
        doubt = table.error(int(np.isnan(stops).argmax()), start if end is None else end, fault)
        raise Question(str(doubt), table.choices("until", others))
    table.refuse(stops < starts, start, "the unit must start before it ends.")
    if final and is_open.any() and (later := np.count_nonzero(stops > final[0])):
        note(
            f"{later:,} rows end after {flag('until', until)}. If the survivors were also watched "
            "that long, give the later date, or the lives will come out too short."
        )
    spans = stops - starts
    return spans, is_open, starts if are_numbers else (86400 * starts).round().astype("M8[s]")


def _today() -> float:
    return datetime.now(UTC).timestamp() / 86400


def _is_no_end(table: Table, end: int, starts: Array, ends: Array, today: float) -> Array:
    """Databases write a date in the future for a unit that is still running."""
    is_far = ends > max(today, starts.max()) + _FAR_AHEAD
    if starts.max() <= today and np.count_nonzero(ahead := ends > today + 1) > 1:
        is_far |= ahead & (np.ptp(ends[ahead]) == 0)
    if is_far.any():
        example = str(table.cells[is_far.argmax(), end])
        note(f"An end in the future, such as {example!r}, was read as still running.")
    return is_far


def _on_the_clock(text: str, order: str | None, is_excel: bool) -> float:
    if re.fullmatch(r"\d+\.?\d*", text):
        return float(text)
    days = {day_number(text, each) for each in ([order] if order else ORDERS)} - {None}
    if not is_excel or len(days) != 1:
        example = ", or YYYY-MM-DD" if is_excel else " on the clock of the starts"
        raise InputError(f"{flag('until')} is {text!r}, but must be a column or a number{example}.")
    note("The starts and ends were read as Excel's numbers for dates.")
    return (days.pop() or 0) + _EXCEL_1970


def _days(
    table: Table, columns: list[int], last: list[str], order: str | None
) -> tuple[Array, list[float]]:
    if order is not None:
        check_choice("date_order", order, ORDERS)
    texts = [*(x for c in columns for x in table.distinct(c) if x not in MISSING), *last]
    readings = [{x: day_number(x, each) for x in texts} for each in ([order] if order else ORDERS)]
    fitting = [days for days in readings if None not in days.values()]
    if len(fitting) > 1 and fitting[0] != fitting[1]:
        example = next(text for text in texts if fitting[0][text] != fitting[1][text])
        raise Question(
            f"A date such as {example!r} may have the day or the month first.",
            [
                Choice(f"the {part} is first", {"date_order": each})
                for part, each in zip(("day", "month"), ORDERS, strict=True)
            ],
        )
    days = min(readings, key=lambda days: list(days.values()).count(None))
    for column in columns:
        is_unread = table.mapped(column, lambda cell: days.get(cell, 0) is None)
        table.refuse(is_unread, column, "that is no date like the others. Write it as 2021-03-31.")
    if last and days[last[0]] is None:
        raise InputError(f"{flag('until')} is {last[0]!r}, but must be a column, or YYYY-MM-DD.")
    values = [table.mapped(column, lambda cell: days.get(cell, np.nan)) for column in columns]
    return np.column_stack(values), [days[text] or 0.0 for text in last]


def day_number(text: str, order: str) -> float | None:
    """Days since 1970."""
    text = _with_a_day(text)
    try:
        moment = (
            datetime.fromisoformat(text)
            if re.match(r"\d{4}(-|\d{4})", text)
            else _written(text, order)
        )
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() / 86400


def _with_a_day(text: str) -> str:
    """A month as its first day, and Stata's dates with spaces."""
    if found := _MONTH.fullmatch(text.casefold()):
        month = found["name"] or found["month"] or found["number"]
        year = found["year"] or found["first"] or found["last"]
        return f"1 {month} {year}" if month.isalpha() else f"{year}/{month}/1"
    return _STATA.sub(r"\1 \2 \3 ", text.casefold()).replace("  ", " ").strip().upper()


def _written(text: str, order: str) -> datetime:
    if not (found := _WRITTEN.fullmatch(text.casefold())):
        raise ValueError
    first, mark, second, year = found.groups()[:4]
    if len(first) == 4 and first.isdigit():
        year, month, day = first, second, year
    elif second.isalpha() or (first.isdigit() and (order == "dmy" or mark == ".")):
        day, month = first, second
    else:
        month, day = first, second
    if len(year) not in (2, 4):
        raise ValueError
    century = 0 if len(year) == 4 else 1900 if int(year) > 68 else 2000
    hour, minute, seconds = (int(part or 0) for part in found.groups()[4:7])
    if found[8]:
        hour = hour % 12 + 12 * (found[8] == "pm")
    number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
    return datetime(century + int(year), number, int(day), hour, minute, seconds)
