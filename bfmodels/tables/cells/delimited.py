"""Splitting text into cells."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice

from bfmodels.common.errors import InputError
from bfmodels.tables.cells.assembly import assembled, check_cells, no_header
from bfmodels.tables.cells.headers import SEARCHED_ROWS, Claim, find_header, time_claim
from bfmodels.tables.cells.numbers import is_duration, is_number
from bfmodels.tables.cells.table import Table

_NO_SEPARATOR = "\x1f"
_SEPARATORS = ("\t", ";", "|", ",")


def from_text(text: str, named: Collection[str], wide: bool) -> Table:
    check_cells(text.count("\n") or text.count("\r"))
    declared = re.match(r'"?sep=(.)"?[ \t]*(?=[\r\n])', text)
    text = text[declared.end() :] if declared else text
    start, readings = text[:1_000_000], {}
    for separator in [declared[1]] if declared else [*_SEPARATORS, _NO_SEPARATOR, " "]:
        try:
            rows = list(islice(_records(start, separator, strict=False), SEARCHED_ROWS))
        except InputError:
            continue
        if found := find_header(rows, named, wide):
            filled = [row for row in rows[found[1] :] if any(map(str.strip, row))]
            readings[separator] = *found, filled
    if not readings:
        raise no_header(text)
    separator = _best_separator(readings)
    _, header, rows = readings[separator]
    records = _records(text, separator, strict=True)
    if _has_row_names(rows, separator, start):
        *title, names = islice(records, header + 1)
        records = chain(title, [["", *names]], records)
    return assembled(records, header, separator)


def _best_separator(readings: dict[str, tuple[tuple[int, ...], int, list[list[str]]]]) -> str:
    """Spaces split names and numbers too, so they come last."""
    real = [
        separator
        for separator, (score, _, rows) in readings.items()
        if separator in _SEPARATORS
        and score[-1] > 1
        and 2 * sum(len(row) > 1 for row in rows) > len(rows)
    ]
    if real:
        return max(real, key=lambda separator: readings[separator][0])
    if _NO_SEPARATOR in readings and _is_one_column(readings[_NO_SEPARATOR][2]):
        return _NO_SEPARATOR
    is_spaced = " " in readings and readings[" "][0][-1] > 1
    return " " if is_spaced else max(readings, key=lambda separator: readings[separator][0])


def _is_one_column(rows: list[list[str]]) -> bool:
    """With spaces for thousands, "1 200" is one time; under "time count" it is two cells."""
    header, *cells = (row[0].strip() for row in rows)
    is_even = all(len(cell.split()) == len(header.split()) for cell in cells)
    if is_even and time_claim(header) is not Claim.PLAIN:
        return " " not in header
    values = sum(is_number(cell) or is_duration(cell) for cell in cells)
    return values == len(cells) or (2 * values > len(cells) and time_claim(header) > Claim.NONE)


def _has_row_names(rows: list[list[str]], separator: str, text: str) -> bool:
    """R's write.table gives them no header. A stray decimal comma must not pass for them."""
    names, *body = rows
    if not body or any(len(row) != len(names) + 1 for row in body) or not any(r[-1] for r in body):
        return False
    firsts = [row[0] for row in body]
    is_quoted = all(re.search(f'[\r\n]"{re.escape(first)}"', text) for first in firsts)
    is_counted = firsts == [str(i + 1) for i in range(len(body))] and separator != ","
    return len(set(firsts)) == len(firsts) and (is_quoted or is_counted)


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
