"""Rows that sum up the others, and so are no units."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from bfmodels.common.errors import check_choice
from bfmodels.common.types import Array
from bfmodels.tables.cells import headers
from bfmodels.tables.cells.question import Choice, Question
from bfmodels.tables.cells.table import Table, note
from bfmodels.tables.roles import contents

_STATISTICS: dict[str, Callable[[Array], Any]] = {
    "totals?|sub-?totals?|sum|summe|gesamt|overall|all": np.sum,
    "mean|average|avg|mittelwert|moyenne|mttf|mtbf": np.mean,
    "median": np.median,
    "min|minimum": np.min,
    "max|maximum": np.max,
    r"sd|st(?:d|andard)?\.? ?dev(?:iation)?|std": lambda x: [np.std(x, ddof=1), np.std(x)],
    "count|n": len,
}
_LABELS = [re.compile(words) for words in _STATISTICS]
# Only these may stand beside a group's name, as in "A total".
_ANY = re.compile(
    rf"^(?:{'|'.join(_STATISTICS)}"
    r"|(?:.{1,30} )?(?:(?:sub-?)?total|mean|average|sum)(?: .{1,30})?)[ .:=]*$",
    re.IGNORECASE | re.MULTILINE,
)
_SURE_WORDS = re.compile(r"total|sum|mean|average|gesamt")
_MOST_LABELS = 100
_CHOICES = {"skip": "it is a summary", "keep": "it is data"}


def without_summaries(table: Table, choice: str | None) -> Table:
    """A row is skipped if the table shows it to be a summary, and refused if it may be one."""
    if choice is not None:
        check_choice("summary_rows", choice, _CHOICES)
    if choice == "keep":
        return table
    labels = _labelled(table)
    is_formula = np.isin(table.rows, table.formula_rows)
    is_plain = ~is_formula
    is_plain[[row for rows in labels.values() for row in rows]] = False
    skipped = dict.fromkeys(np.flatnonzero(is_formula).tolist(), "a formula over the rows above")
    doubts = []
    for (column, label), rows in labels.items():
        # A label that is a name in one row is a name in all.
        if is_plain.any() and all(_is_borne_out(table, row, column, is_plain) for row in rows):
            skipped |= dict.fromkeys(rows, repr(label))
        elif rows[0] not in skipped and _may_be_one(table, rows[0], column, is_plain):
            doubts.append((rows[0], column, "this may be a summary of the other rows"))
    if (summed := _unlabelled_sum(table, is_plain)) is not None:
        doubts.append((len(is_plain) - 1, summed, "that is the sum of the rows above"))
    for row, column, reason in doubts:
        if choice is None:
            choices = [Choice(text, {"summary_rows": each}) for each, text in _CHOICES.items()]
            raise Question(str(table.error(row, column, f"{reason}.")), choices)
        skipped[row] = repr(str(table.cells[row, column]))
    if not skipped or len(skipped) == len(is_plain):
        return table
    named = [f"row {table.rows[row]} ({skipped[row]})" for row in sorted(skipped)]
    rest = f" and {len(named) - 8} more" * (len(named) > 8)
    note(f"Left out as a summary, not a unit: {', '.join(named[:8])}{rest}.")
    return table.only(~np.isin(np.arange(len(is_plain)), list(skipped)))


def _labelled(table: Table) -> dict[tuple[int, str], list[int]]:
    """For each column and each summary's label in it, the rows."""
    found = {}
    for column in range(len(table.names)):
        for label in _ANY.findall(table.worded(column))[:_MOST_LABELS]:
            rows = np.flatnonzero(table.cells[:, column] == label)
            # Summaries do not follow one another under one label, as a group's units do.
            if 0 < rows.size <= _MOST_LABELS and not (np.diff(rows) == 1).any():
                found[column, label] = rows.tolist()
    return found


def _is_borne_out(table: Table, row: int, column: int, is_plain: Array) -> bool:
    """By its figures, or by a shape that no unit's row has."""
    label = str(table.cells[row, column]).casefold()
    plain = table.cells[np.flatnonzero(is_plain)[:1000]]
    has_gap = ((table.cells[row] == "") & (plain != "").all(axis=0)).any()
    is_among_numbers = all(map(headers.looks_like_number, plain[:, column].tolist()))
    is_last = not is_plain[row:].any()
    is_sure = bool(_SURE_WORDS.search(label))
    is_bare = any(pattern.fullmatch(label.rstrip(" .:=")) for pattern in _LABELS)
    is_odd = is_among_numbers or (has_gap and _leads(table, row, column))
    if is_odd and (is_last or is_sure) and (is_bare or is_among_numbers):
        return True
    # A time ties with the mean or the largest often enough, and "Max" may be somebody's name.
    texts = [x for x in table.cells[row].tolist() if x and not headers.looks_like_number(x)]
    is_apart = is_odd or (len(texts) == 1 and (is_sure or not is_plain[row - 1]) and column == 0)
    is_total = "total" in label or "sum" in label
    return (is_total or is_apart) and _adds_up(table, row, label, is_plain)


def _leads(table: Table, row: int, column: int) -> bool:
    """Whether the label is the first text in its row."""
    before = table.cells[row, :column].tolist()
    return all(not cell or headers.looks_like_number(cell) for cell in before)


def _adds_up(table: Table, row: int, label: str, is_plain: Array) -> bool:
    """Over all the units, over those above, or over those since the last summary."""
    words = re.findall(r"[\w-]+", label)
    statistics = [
        statistic
        for pattern, statistic in zip(_LABELS, _STATISTICS.values(), strict=True)
        if pattern.fullmatch(label) or any(map(pattern.fullmatch, words))
    ]
    units = np.flatnonzero(is_plain)
    above = units[units < row]
    block = np.split(above, np.flatnonzero(np.diff(above) > 1) + 1)[-1]
    matches = []
    for column in range(len(table.names)):
        cell = str(table.cells[row, column])
        # Flags and small codes add up by chance.
        is_code = 0 < len(contents.few_values(table, column)) < 4 and len(cell) < 2
        if is_code or not headers.looks_like_number(cell) or contents.counts_rows(table, column):
            continue
        numbers = table.numbers(column)
        digits = re.search(r"[.,](\d+)$", cell)
        rounding = 0.5001 * 10.0 ** -len(digits[1] if digits else "")
        sets = [numbers[rows][np.isfinite(numbers[rows])] for rows in (units, above, block)]
        found = [statistic(own) for own in sets if own.size > 1 for statistic in statistics]
        matches.append(np.isclose(np.hstack([np.nan, *found]), numbers[row], 1e-9, rounding).any())
    return bool(matches) and all(matches)


def _may_be_one(table: Table, row: int, column: int, is_plain: Array) -> bool:
    """A lone "Total" at the foot, where names of units or of groups stand."""
    label = str(table.cells[row, column])
    is_name = column == 0 or bool(headers.said(table.names[column]) & headers.GROUP)
    is_lone = np.count_nonzero(table.cells[:, column] == label) == 1
    is_bare = any(pattern.fullmatch(label.casefold().rstrip(" .:=")) for pattern in _LABELS)
    is_sure = bool(_SURE_WORDS.search(label.casefold())) and (
        is_bare or "total" in label.casefold()
    )
    return is_name and is_lone and is_sure and not is_plain[row:].any()


def _unlabelled_sum(table: Table, is_plain: Array) -> int | None:
    """A column in which the last row is the sum of the others, if all its filled cells are."""
    filled = np.flatnonzero(table.cells[-1] != "").tolist()
    if not is_plain.all() or is_plain.size < 4:
        return None
    if not all(headers.looks_like_number(str(table.cells[-1, column])) for column in filled):
        return None
    for column in filled:
        # The rough look at a few rows spares a long table the full sum.
        numbers = table.only(slice(-50, None)).numbers(column)
        if not np.nansum(numbers[:-1]) <= numbers[-1] * (1 + 1e-9):
            return None
        numbers = table.numbers(column)
        if not np.isclose(np.nansum(numbers[:-1]), numbers[-1], 1e-9, 0):
            return None
    return filled[0]
