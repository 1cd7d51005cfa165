"""From records of cells to a `Table`, within the limits of size."""

import numbers
from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array
from bfmodels.tables.cells.headers import SEARCHED_ROWS
from bfmodels.tables.cells.question import flag
from bfmodels.tables.cells.table import Table, note

MOST_BYTES = 200_000_000  # of a file, and of a workbook or a gzip file once unpacked
MOST_ROWS = 2_000_000
MOST_CELLS = 40_000_000
_CHUNK_ROWS = 20_000
_TEXT = np.dtypes.StringDType()


class _Typed(str):
    """A number that its source held as one, so that no decimal mark is in doubt."""


def check_bytes(size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"The file holds more than the limit of {MOST_BYTES / 10**6:g} MB of data. Save only "
            "the columns in use, as CSV."
        )


def check_cells(rows: int, cells: int = 0) -> None:
    if rows > MOST_ROWS + SEARCHED_ROWS or cells > MOST_CELLS:
        raise InputError(
            f"The table is past the limit of {MOST_ROWS:,} rows and {MOST_CELLS:,} cells. Delete "
            "unused columns, or gather equal rows with a count column."
        )


def no_header(text: str) -> InputError:
    if not text.strip():
        return InputError("The file is empty. It needs a header row and the data below it.")
    return InputError(
        f"Found no header row in the first {SEARCHED_ROWS} rows. Put the columns' names above the "
        f"data. If each column is a group whose name is a number, say so with {flag('wide')}."
    )


def as_text(row: Iterable[Any]) -> list[str]:
    def text(value: Any) -> str:
        if isinstance(value, str | bool) or not isinstance(value, numbers.Real):
            return "" if value is None else str(value)
        if value != value:  # NaN
            return ""
        return _Typed(str(value).removesuffix(".0"))

    return [text(value) for value in row]


def assembled(
    records: Iterable[list[str]], header: int, separator: str | None, first_row: int = 1
) -> Table:
    records = iter(records)
    *title, names = islice(records, header + 1)
    names = [" ".join(name.split()) for name in names]
    chunks, typed, count, first = [], [], 0, header + 1 + first_row
    while chunk := list(islice(records, _CHUNK_ROWS)):
        check_cells(count + len(chunk), (count + len(chunk)) * len(names))
        _square(chunk, len(names), first + count)
        chunks.append(np.strings.strip(np.array(chunk, dtype=_TEXT)))
        if separator is None:
            typed.append(np.array([[type(cell) is _Typed for cell in row] for row in chunk]))
        count += len(chunk)
    used: Array = np.concatenate([(chunk != "").any(axis=1) for chunk in chunks] or [[]])
    if not used.any():
        raise InputError("The table has a header but no rows of data.")
    if above := [cell.strip() for row in title for cell in row if cell.strip()]:
        note(f"Row {header + 1} is the header; above it, {listing(above, 3)} was taken as a title.")
    cells = np.concatenate(chunks)
    chunks.clear()
    is_typed = np.concatenate(typed)[used] if typed else None
    rows = first + np.flatnonzero(used)
    return Table(names, cells if used.all() else cells[used], rows, separator, is_typed)


def _square(chunk: list[list[str]], width: int, first: int) -> None:
    for place, row in enumerate(chunk):
        if len(row) > width and any(cell.strip() for cell in row[width:]):
            raise InputError(
                f"Row {first + place} has a value past column {width}, where the header ends. If "
                "numbers hold commas, quote them or separate the columns with semicolons."
            )
        if len(row) != width:
            chunk[place] = (row + [""] * width)[:width]
