"""Lifetimes from a start and an end: dates, or numbers on one clock."""

import re
from datetime import UTC, datetime
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError, check_choice
from bfmodels.common.types import Array
from bfmodels.tables.cells.numbers import is_number, read_numbers
from bfmodels.tables.cells.table import MISSING, Table, flag, note

_ORDERS = ("dmy", "mdy")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_COMPACT = re.compile(r"(?:19|20)\d{6}")
_CLOCK = r"(?:[ T,]+(\d\d?):(\d\d)(?::(\d\d))? ?([ap]m)?)?"
_WRITTEN = re.compile(rf"(\d{{1,4}}|[a-z]{{3,9}})([-/. ]) ?(\w{{1,9}}),?\2 ?(\d{{1,4}}){_CLOCK}")


def is_date(cell: str) -> bool:
    return not is_number(cell) and any(_day(cell, order) is not None for order in _ORDERS)


def is_compact(table: Table, column: int) -> bool:
    """As 20210331."""
    return all(_COMPACT.fullmatch(cell) and _day(cell, "dmy") for cell in table.sample(column))


def read_spans(
    table: Table, start: int, end: int, until: Any, order: str | None, decimal: str | None
) -> tuple[Array, Array]:
    """Each row's lifetime, and whether it has no end of its own.

    `until` is where such a row ends: a column, as its number, or one value as text.
    """
    columns = [start, end, *[until] * isinstance(until, int)]
    is_blank = np.isin(table.cells[:, columns], MISSING)
    table.refuse(is_blank[:, 0], start, "every row needs its start.")
    last = [] if until is None or isinstance(until, int) else [until]
    if not any(map(is_date, table.sample(start))) and not is_compact(table, start):
        values = np.where(is_blank, np.nan, read_numbers(table, columns, decimal, is_blank))
        if last and not re.fullmatch(r"\d+\.?\d*", last[0]):
            raise InputError(f"{flag('until')} is {until!r}, but must be a column or a number.")
        final = [float(text) for text in last]
    else:
        values, final = _days(table, columns, last, order)
        note(f"Lifetimes are in days, from {table.name(start)!r} to {table.name(end)!r}.")
    is_open = is_blank[:, 1]
    stops = np.where(
        is_open, values[:, 2] if len(columns) > 2 else [*final, np.nan][0], values[:, 1]
    )
    others = [c for c in table.free if any(map(is_date, table.sample(c)[:1]))]
    mend = " or ".join([flag("until", "YYYY-MM-DD"), *(table.flag("until", c) for c in others[:2])])
    fault = f"this unit is a survivor. Say when survivors were last seen, with {mend}."
    table.refuse(np.isnan(stops), end, fault)
    table.refuse(~(stops > values[:, 0]), start, "the unit must start before it ends.")
    return stops - values[:, 0], is_open


def _days(
    table: Table, columns: list[int], last: list[str], order: str | None
) -> tuple[Array, list[float]]:
    if order is not None:
        check_choice("date_order", order, _ORDERS)
    texts = [*(x for c in columns for x in table.distinct(c) if x not in MISSING), *last]
    readings = [{x: _day(x, each) for x in texts} for each in ([order] if order else _ORDERS)]
    fitting = [days for days in readings if None not in days.values()]
    if len(fitting) > 1 and fitting[0] != fitting[1]:
        example = next(text for text in texts if fitting[0][text] != fitting[1][text])
        raise InputError(
            f"A date such as {example!r} may have the day or the month first. Say which, with "
            f"{flag('date_order', 'dmy')} or {flag('date_order', 'mdy')}."
        )
    days = min(readings, key=lambda days: list(days.values()).count(None))
    for column in columns:
        is_unread = table.mapped(column, lambda cell: days.get(cell, 0) is None)
        table.refuse(is_unread, column, "that is no date like the others. Write it as 2021-03-31.")
    if last and days[last[0]] is None:
        raise InputError(f"{flag('until')} is {last[0]!r}, but must be a column, or YYYY-MM-DD.")
    values = [table.mapped(column, lambda cell: days.get(cell, np.nan)) for column in columns]
    return np.column_stack(values), [days[text] or 0.0 for text in last]


def _day(text: str, order: str) -> float | None:
    """Days since 1970."""
    try:
        moment = (
            datetime.fromisoformat(text)
            if re.match(r"\d{4}(-|\d{4})", text)
            else _written(text, order)
        )
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() / 86400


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
