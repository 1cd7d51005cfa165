"""The table in an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from bfmodels.common.deferred import openpyxl
from bfmodels.common.errors import InputError, listing
from bfmodels.tables.cells.assembly import as_text, assembled, check_bytes, no_header
from bfmodels.tables.cells.headers import SEARCHED_ROWS, find_header
from bfmodels.tables.cells.question import flag
from bfmodels.tables.cells.table import Table

_AGGREGATE = re.compile(
    r"=\W*(?:ROUND\()?(?:_xlfn\.)?(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|MIN|MAX|COUNT|STDEV|VAR|GEOMEAN)"
    r"[\w.]*\((?:\d+,)?(?:\$?([A-Z]+)\$?(\d+):\$?[A-Z]+\$?(\d+)|\w*\[[^@#])",
    re.IGNORECASE,
)
# openpyxl's fast reader skips these.
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')


def from_workbook(content: bytes, named: Collection[str], wide: bool, sheet: str | None) -> Table:
    try:
        archive = check_unpacked(content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            rows, header, found = _sheet(content, named, wide, sheet, values=False)
            formula_rows = [i for i, row in enumerate(rows, 1) if _sums_up(row, i)]
            if any(cell.startswith("=") for row in rows for cell in row):
                formulas, rows = rows, _sheet(content, named, wide, found.title, values=True)[0]
                _check_computed(formulas, rows, formula_rows)
            for merged in _MERGED.finditer(archive.read(found._worksheet_path)):
                column, first, _, last = openpyxl.utils.range_boundaries(merged[1].decode())
                fill_merged(rows, header, column, first, last)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no one type for a damaged file
        raise InputError(
            f"The file is damaged, or is not an .xlsx workbook ({error}). Save it again as .xlsx "
            "or .csv."
        ) from None
    return replace(assembled(rows, header, None), formula_rows=formula_rows)


def _sheet(
    content: bytes, named: Collection[str], wide: bool, wanted: str | None, values: bool
) -> tuple[list[list[str]], int, Any]:
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)

    def top_of(name: str) -> list[list[str]]:
        book[name].reset_dimensions()  # some programs record too small a range
        return list(map(as_text, islice(book[name].values, SEARCHED_ROWS)))

    names = [sheet.title for sheet in book.worksheets]
    title, index = choose_sheet(names, top_of, named, wide, wanted)
    return list(map(as_text, book[title].values)), index, book[title]


def check_unpacked(content: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(content))
    check_bytes(sum(member.file_size for member in archive.infolist()))
    return archive


def choose_sheet(
    names: Sequence[str],
    top_of: Callable[[str], list[list[str]]],
    named: Collection[str],
    wide: bool,
    wanted: str | None,
) -> tuple[str, int]:
    """The one sheet whose first rows hold a header, and the index of that row."""
    if wanted is not None and wanted not in names:
        raise InputError(f"There is no sheet {wanted!r}. Choose from {listing(names)}.")
    headers = {n: find_header(top_of(n), named, wide) for n in names if wanted in (None, n)}
    found = {name: header[1] for name, header in headers.items() if header}
    if len(found) > 1:
        raise InputError(f"Sheets {listing(found)} each hold a table. Choose with {flag('sheet')}.")
    if not found:
        raise no_header("a workbook")
    return found.popitem()


def _sums_up(row: list[str], number: int) -> bool:
    """Whether a cell sums up other rows of its own column. A share of a total is no such cell."""
    for column, cell in enumerate(row, 1):
        if cell.startswith("=") and (found := _AGGREGATE.match(cell)):
            first, low, high = found[1], int(found[2] or 0), int(found[3] or 0)
            is_own = first is None or first.upper() == openpyxl.utils.get_column_letter(column)
            if is_own and not low <= number <= high:
                return True
    return False


def fill_merged(rows: list[list[str]], header: int, column: int, first: int, last: int) -> None:
    """A cell that is merged over several rows holds its value in the first. Places count from 1."""
    if header + 1 < first <= len(rows) and column <= len(rows[first - 1]):
        for row in rows[first:last]:
            if any(row):
                row += [""] * (column - len(row))
                row[column - 1] = rows[first - 1][column - 1]


def _check_computed(formulas: list[list[str]], values: list[list[str]], skipped: list[int]) -> None:
    for row, (written, computed) in enumerate(zip(formulas, values, strict=True), 1):
        if row in skipped:
            computed[:] = [
                value or formula for formula, value in zip(written, computed, strict=True)
            ]
        for column, (formula, value) in enumerate(zip(written, computed, strict=True), 1):
            if formula.startswith("=") and not value and '""' not in formula:
                raise InputError(
                    f"Row {row}, column {column} holds a formula that was never computed. Open "
                    "the workbook in a spreadsheet program and save it."
                )
