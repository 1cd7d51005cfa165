"""From a file or a DataFrame to a `Table`."""

import codecs
import csv
import io
import numbers
import os
import re
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from bfmodels._errors import InputError, listing
from bfmodels._types import Array
from bfmodels.data.tables.headers import SEARCHED_ROWS, find_header
from bfmodels.data.tables.table import Table, flag, note

MOST_BYTES = 200_000_000  # of a file, and of a workbook once unpacked
MOST_ROWS = 2_000_000
MOST_CELLS = 40_000_000
_CHUNK_ROWS = 20_000
_TEXT = np.dtypes.StringDType()
_NO_SEPARATOR = "\x1f"
_SEPARATORS = ("\t", ";", "|", ",", _NO_SEPARATOR, " ")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


class _Typed(str):
    """A number that its source held as one, so that no decimal mark is in doubt."""


def open_table(
    source: Any, named: Collection[str], wide: bool, sheet: str | None, encoding: str | None
) -> Table:
    """`named` are the column names that the user gave; they help to find the header."""
    if hasattr(source, "itertuples"):
        _check_size(len(source), source.size)
        is_index_named = any(name is not None for name in source.index.names)
        frame = source.reset_index(allow_duplicates=True) if is_index_named else source
        values = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
        return _table(map(_as_text, chain([frame.columns], values)), 0, None, first_row=0)
    content = _content(source)
    if content.startswith(b"PK\x03\x04"):
        return _from_workbook(content, named, wide, sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            "The file is an old .xls workbook, or has a password. Save it as .xlsx or .csv."
        )
    if sheet is not None:
        raise InputError(f"{flag('sheet')} is for .xlsx workbooks, but the file is text.")
    return _from_text(_decoded(content, encoding), named, wide)


def _content(source: Any) -> bytes:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a file's path or a DataFrame, but got {type(source).__name__}.")
    try:
        with open(os.path.expanduser(source), "rb") as file:
            _check_bytes(os.fstat(file.fileno()).st_size)
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read {str(source)!r}: {error.strerror}. Check the path."
        ) from None
    _check_bytes(len(content))
    return content


def _check_bytes(size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"The file holds {size / 1e6:,.0f} MB of data, and the limit is {MOST_BYTES // 10**6} "
            "MB. Save only the columns in use, as CSV."
        )


def _check_size(rows: int, cells: int = 0) -> None:
    if rows > MOST_ROWS + SEARCHED_ROWS or cells > MOST_CELLS:
        raise InputError(
            f"The table is past the limit of {MOST_ROWS:,} rows and {MOST_CELLS:,} cells. Delete "
            "unused columns, or gather equal rows with a count column."
        )


def _decoded(content: bytes, encoding: str | None) -> str:
    known = encoding or next((n for mark, n in _MARKS.items() if content.startswith(mark)), None)
    even, odd = (content[start:4096:2].count(0) for start in (0, 1))
    if known is None and max(even, odd) > len(content[:4096]) / 8:
        known = "utf-16-le" if odd > even else "utf-16-be"
    try:
        text = content.decode(known or "utf-8")
    except (UnicodeError, LookupError) as error:
        if known:
            raise InputError(
                f"Cannot read the file as {known!r}: {error}. Set {flag('encoding')}, or save it "
                "as UTF-8."
            ) from None
        # Every byte keeps a character of its own, so a wrong guess cannot merge two groups.
        page = {b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 160)}
        text = content.decode("latin-1").translate(page)
        note(
            "The file is not UTF-8, so it was read as Windows-1252. If names look wrong, set "
            f"{flag('encoding')}, for example to cp1250 or cp1251."
        )
    if "\x00" in text or text.startswith("%PDF"):
        raise InputError("The file is not a table of text. Save it as .csv or .xlsx.")
    return text.lstrip("\ufeff").removesuffix("\x1a")


def _from_text(text: str, named: Collection[str], wide: bool) -> Table:
    _check_size(text.count("\n") or text.count("\r"))
    separators: Sequence[str] = _SEPARATORS
    if declared := re.match(r'"?sep=(.)"?[ \t]*(?=[\r\n])', text):
        separators, text = [declared[1]], text[declared.end() :]
    best, start = None, text[:1_000_000]
    for separator in separators:
        try:
            rows = list(islice(_records(start, separator, strict=False), SEARCHED_ROWS))
        except InputError:
            continue
        found = find_header(rows, named, wide)
        is_split = found and found[0][-1] > 1
        if separator == " " and best and not (found and found[0][0]):
            continue  # spaces split names and numbers too, so they need known headers to win
        if found and (is_split or separator == _NO_SEPARATOR) and (not best or found[0] > best[0]):
            best = found[0], found[1], separator
    if best is None:
        raise _no_header(text)
    return _table(_records(text, best[2], strict=True), best[1], best[2])


def _records(text: str, separator: str, strict: bool) -> Iterator[list[str]]:
    lines: Iterable[str] = io.StringIO(text, newline=None)
    if separator == " ":
        lines = map(str.strip, lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    ended = 0
    try:
        for record in reader:
            # A stray quote swallows the rows after it into one cell.
            is_long = strict and reader.line_num > ended + 1
            if is_long and any(_swallowed(cell, separator, len(record)) for cell in record):
                raise csv.Error("a quoted cell runs on over the rows below")
            ended = reader.line_num
            yield record
    except csv.Error as error:
        raise InputError(f"Row {ended + 1} cannot be read: {error}. Check its quotes.") from None


def _swallowed(cell: str, separator: str, width: int) -> bool:
    return any(line.count(separator) >= width - 1 for line in cell.splitlines()[1:])


def _no_header(text: str) -> InputError:
    if not text.strip():
        return InputError("The file is empty. It needs a header row and the data below it.")
    return InputError(
        f"Found no header row in the first {SEARCHED_ROWS} rows. Put the columns' names above the "
        f"data. If each column is a group whose name is a number, say so with {flag('wide')}."
    )


def _from_workbook(content: bytes, named: Collection[str], wide: bool, sheet: str | None) -> Table:
    try:
        _check_bytes(sum(i.file_size for i in zipfile.ZipFile(io.BytesIO(content)).infolist()))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            rows, header, title = _sheet(content, named, wide, sheet, values=False)
            if any(cell.startswith("=") for row in rows for cell in row):
                formulas, (rows, header, _) = rows, _sheet(content, named, wide, title, values=True)
                _check_computed(formulas, rows)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no one type for a damaged file
        raise InputError(
            f"The file is damaged, or is not an .xlsx workbook ({error}). Save it again as .xlsx "
            "or .csv."
        ) from None
    return _table(rows, header, None)


def _sheet(
    content: bytes, named: Collection[str], wide: bool, wanted: str | None, values: bool
) -> tuple[list[list[str]], int, str]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
    if wanted is not None and wanted not in book.sheetnames:
        raise InputError(f"There is no sheet {wanted!r}. Choose from {listing(book.sheetnames)}.")
    found = {}
    for sheet in book.worksheets if wanted is None else [book[wanted]]:
        sheet.reset_dimensions()  # some programs record too small a range
        top = list(map(_as_text, islice(sheet.values, SEARCHED_ROWS)))
        if header := find_header(top, named, wide):
            found[sheet.title] = header[1]
    if len(found) > 1:
        raise InputError(f"Sheets {listing(found)} each hold a table. Choose with {flag('sheet')}.")
    if not found:
        raise _no_header("a workbook")
    [(title, index)] = found.items()
    return list(map(_as_text, book[title].values)), index, title


def _check_computed(formulas: list[list[str]], values: list[list[str]]) -> None:
    for row, (written, computed) in enumerate(zip(formulas, values, strict=True), 1):
        for column, (formula, value) in enumerate(zip(written, computed, strict=True), 1):
            if formula.startswith("=") and not value and '""' not in formula:
                raise InputError(
                    f"Row {row}, column {column} holds a formula that was never computed. Open "
                    "the workbook in a spreadsheet program and save it."
                )


def _as_text(row: Iterable[Any]) -> list[str]:
    def text(value: Any) -> str:
        if isinstance(value, str | bool) or not isinstance(value, numbers.Real):
            return "" if value is None else str(value)
        return _Typed(str(value).removesuffix(".0"))

    return [text(value) for value in row]


def _table(
    records: Iterable[list[str]], header: int, separator: str | None, first_row: int = 1
) -> Table:
    records = iter(records)
    *title, names = islice(records, header + 1)
    names = [" ".join(name.split()) for name in names]
    chunks, typed, count, first = [], [], 0, header + 1 + first_row
    while chunk := list(islice(records, _CHUNK_ROWS)):
        _check_size(count + len(chunk), (count + len(chunk)) * len(names))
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
