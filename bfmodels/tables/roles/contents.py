"""What a column holds, whatever its header says."""

import re
from unicodedata import normalize

import numpy as np

from bfmodels.common.types import Array
from bfmodels.tables.cells import headers
from bfmodels.tables.cells.dates import is_date
from bfmodels.tables.cells.numbers import is_duration, is_number, rough_numbers
from bfmodels.tables.cells.table import MISSING, Table

_FEW = 24  # distinct values; a column with more is no flag and names no units


def canonical(cell: str) -> str:
    """The same for 1, 01 and 1.00, and whatever the case, the width or a final full stop."""
    text = " ".join(normalize("NFKC", cell).casefold().split()).rstrip(".")
    whole = re.fullmatch(r"(-?)0*(\d+)(?:[.,]0{1,2}|\.0+)?", text)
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
    return 2 * sum(is_number(cell.lstrip("<≤")) or is_duration(cell) for cell in cells) >= max(
        len(cells), 1
    )


def holds_dates(table: Table, column: int) -> bool:
    """Under a header that says so, also a spreadsheet's day numbers, or 20210331."""
    cells = table.sample(column)[:40]
    is_headed = "date" in headers.said(table.names[column])
    return 2 * sum(is_date(x) or (is_headed and is_number(x)) for x in cells) > len(cells)


def whole_numbers(table: Table, column: int) -> Array | None:
    """The filled cells, if they are all whole and at least zero."""
    if not holds_times(table, column):
        return None
    values = rough_numbers(table, column)[is_filled(table, column)]
    return values if ((values >= 0) & (values == np.floor(values))).all() else None


def counts_rows(table: Table, column: int) -> bool:
    cells = table.cells[:1000, column].tolist()
    return any(cells == list(map(str, range(first, len(cells) + first))) for first in (0, 1))
