"""From a file or a DataFrame to a `Table`."""

import codecs
import gzip
import io
import os
import sys
import zlib
from collections.abc import Collection
from typing import Any

from bfmodels.common.errors import InputError
from bfmodels.tables.cells import assembly
from bfmodels.tables.cells.assembly import check_bytes
from bfmodels.tables.cells.delimited import from_text
from bfmodels.tables.cells.frames import from_frame, from_statistics_file
from bfmodels.tables.cells.other_workbooks import from_other_workbook, is_other_workbook
from bfmodels.tables.cells.question import flag
from bfmodels.tables.cells.table import Table, note
from bfmodels.tables.cells.workbook import from_workbook

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def open_table(
    source: Any, named: Collection[str], wide: bool, sheet: str | None, encoding: str | None
) -> Table:
    """`named` are the column names that the user gave; they help to find the header."""
    if not isinstance(source, str | os.PathLike):
        return from_frame(source)
    content = _content(source)
    if content.startswith(b"\x1f\x8b"):
        content = _unpacked(content)
    if is_other_workbook(content):
        return from_other_workbook(content, named, wide, sheet)
    if content.startswith(b"PK\x03\x04"):
        return from_workbook(content, named, wide, sheet)
    if sheet is not None:
        raise InputError(f"{flag('sheet')} is for workbooks, but the file is none.")
    return from_statistics_file(content) or from_text(_decoded(content, encoding), named, wide)


def _content(source: str | os.PathLike[str]) -> bytes:
    try:
        if source == "-":
            content = _piped()
        else:
            with open(os.path.expanduser(source), "rb") as file:
                check_bytes(os.fstat(file.fileno()).st_size)
                content = file.read(assembly.MOST_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read {str(source)!r}: {error.strerror}. Check the path."
        ) from None
    check_bytes(len(content))
    return content


def _piped() -> bytes:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("The file '-' is standard input, but nothing is piped in. Name a file.")
    found = getattr(sys.stdin, "buffer", sys.stdin).read(assembly.MOST_BYTES + 1)
    return found.encode() if isinstance(found, str) else found


def _unpacked(content: bytes) -> bytes:
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(content)).read(assembly.MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"The gzip file is damaged ({error}). Compress it again.") from None
    check_bytes(len(unpacked))
    return unpacked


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
