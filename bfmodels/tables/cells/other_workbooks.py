"""The table in an .xls or .ods workbook."""

import io
from collections.abc import Collection

from bfmodels.common.deferred import from_extra
from bfmodels.common.errors import InputError
from bfmodels.tables.cells.assembly import as_text, assembled, check_cells
from bfmodels.tables.cells.headers import SEARCHED_ROWS
from bfmodels.tables.cells.table import Table
from bfmodels.tables.cells.workbook import check_unpacked, choose_sheet, fill_merged

_XLS, _ODS = b"\xd0\xcf\x11\xe0", b"application/vnd.oasis.opendocument.spreadsheet"


def is_other_workbook(content: bytes) -> bool:
    return content.startswith(_XLS) or (content.startswith(b"PK") and _ODS in content[:200])


def from_other_workbook(
    content: bytes, named: Collection[str], wide: bool, sheet: str | None
) -> Table:
    calamine = from_extra("python_calamine", "spreadsheets", "an .xls or .ods workbook")
    is_xls = content.startswith(_XLS)
    # From 0.12, calamine must be told whether to read merged cells. It never can in an .ods.
    options = {"load_merged_cells": is_xls} if hasattr(calamine, "MergedCellsNotLoaded") else {}

    def rows_of(name: str, most: int | None = SEARCHED_ROWS) -> list[list[str]]:
        own = book.get_sheet_by_name(name, **options)
        check_cells(own.total_height, own.total_height * own.total_width)
        return list(map(as_text, own.to_python(skip_empty_area=False, nrows=most)))

    try:
        if not is_xls:
            check_unpacked(content)
        book = calamine.load_workbook(io.BytesIO(content))
        name, header = choose_sheet(book.sheet_names, rows_of, named, wide, sheet)
        rows = rows_of(name, None)
        merged = book.get_sheet_by_name(name, **options).merged_cell_ranges if is_xls else []
        for (first, column), (last, _) in merged or []:
            fill_merged(rows, header, column + 1, first + 1, last + 1)
    except InputError:
        raise
    except Exception as error:  # calamine and zipfile have several types for a damaged file
        raise InputError(
            f"The workbook is damaged, or has a password ({error}). Save it again as .xlsx or .csv."
        ) from None
    return assembled(rows, header, None)
