"""What a column holds, whatever its header says."""

import re
from collections.abc import Sequence
from functools import lru_cache
from unicodedata import normalize

import numpy as np

from bfmodels.common.types import Array
from bfmodels.tables.cells import headers
from bfmodels.tables.cells.dates import is_date
from bfmodels.tables.cells.intervals import is_range
from bfmodels.tables.cells.numbers import is_duration, is_number
from bfmodels.tables.cells.table import MISSING, Table

_FEW = 24  # distinct values; a column with more is no flag and names no units


@lru_cache(4096)
def canonical(cell: str) -> str:
    """The same for 1, 01, 1.00 and 1E+00, and whatever the case, the width or a final full stop."""
    text = " ".join(normalize("NFKC", cell).replace("−", "-").casefold().split()).rstrip(".")
    whole = re.fullmatch(r"(-?)0*(\d+)(?:[.,]0{1,2}|\.0+|(?:[.,]0*)?e[-+]?0+)?", text)
    return whole[1] + whole[2] if whole else text


def few_values(table: Table, column: int) -> set[str]:
    """The distinct filled cells, made canonical; none if there are many."""
    if len(set(table.sample(column))) > _FEW or len(table.distinct(column)) > _FEW:
        return set()
    return {canonical(cell) for cell in table.distinct(column) if cell not in MISSING}


def has_blanks(table: Table, column: int) -> bool:
    return not set(MISSING).isdisjoint(table.distinct(column))


def is_filled(table: Table, column: int) -> Array:
    return table.mapped(column, lambda cell: cell not in MISSING)


def holds_times(table: Table, column: int) -> bool:
    """Mostly numbers or durations, so that one bad cell is reported and not overlooked."""
    cells = table.sample(column)
    times = sum(is_number(x.lstrip("<≤")) or is_duration(x) or is_range(x) for x in cells)
    return 2 * times >= max(len(cells), 1)


def holds_dates(table: Table, column: int) -> bool:
    """Under a header that says so, also a spreadsheet's day numbers, or 20210331."""
    cells = table.sample(column)[:40]
    is_headed = "date" in headers.said(table.names[column])
    return 2 * sum(is_date(x) or (is_headed and is_number(x)) for x in cells) > len(cells)


def whole_numbers(table: Table, column: int) -> Array | None:
    """The filled cells, if they are all whole and at least zero."""
    if not holds_times(table, column):
        return None
    values = table.numbers(column)[is_filled(table, column)]
    return values if ((values >= 0) & (values == np.floor(values))).all() else None


def counts_rows(table: Table, column: int) -> bool:
    cells = table.cells[:1000, column].tolist()
    return any(cells == list(map(str, range(first, len(cells) + first))) for first in (0, 1))


def numbers_rows(table: Table, column: int) -> bool:
    """Whether it rises by one in each row, or is 1 to n in some order."""
    values = table.numbers(column)
    is_rising = values.size > 2 and bool((np.diff(values) == 1).all())
    if is_rising or values.size < 4:
        return is_rising or counts_rows(table, column)
    return bool(np.array_equal(np.sort(values), np.arange(values.size) + 1))


def is_coded(table: Table, column: int) -> bool:
    """Whether it holds two small codes at most."""
    values = few_values(table, column)
    return 0 < len(values) < 3 and values <= {"-1", "0", "1", "2"}


def series_columns(table: Table, *more: str) -> list[int]:
    """Those whose values set some units apart from the others."""
    return [column for column, role in table.roles.items() if role in ("group", "term", *more)]


def row_codes(table: Table, columns: Sequence[int]) -> Array:
    """For each row a number from 0, which is the same where these columns are."""
    codes = np.zeros(len(table.cells), int)
    for column in columns:
        places = {text: place for place, text in enumerate(table.distinct(column))}
        both = codes * len(places) + table.mapped(column, places.get)
        codes = np.unique(both, return_inverse=True)[1]
    return codes


def are_distinct(columns: Sequence[Array]) -> bool:
    """Whether no two rows agree in all of these."""
    order = np.lexsort(columns)
    return bool(np.any([np.diff(column[order]) != 0 for column in columns], axis=0).all())
