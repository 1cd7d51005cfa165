"""A column that says on which side each time is censored, as in brms, Bambi and SurPyval."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bfmodels.tables.cells import headers
from bfmodels.tables.cells.intervals import Ends, read_ends, read_intervals
from bfmodels.tables.cells.question import Choice, Question, flag
from bfmodels.tables.cells.table import Table
from bfmodels.tables.roles import contents
from bfmodels.tables.roles.flags import EventColumn

_CODES = {
    "none": 0,
    "exact": 0,
    "uncensored": 0,
    "right": 1,
    "censored": 1,
    "left": -1,
    "interval": 2,
}
_CODES |= {str(code): code for code in _CODES.values()}


def _code_word(cell: str) -> str:
    word = contents.canonical(cell)
    return word if word in _CODES else word.removesuffix("censored").rstrip(" -_") or word


def _words(table: Table, column: int) -> set[str]:
    is_few = len(set(table.sample(column))) <= len(_CODES)
    return {_code_word(cell) for cell in table.distinct(column) if cell} if is_few else set()


def has_side_words(table: Table, column: int) -> bool:
    words = _words(table, column)
    is_headed = headers.mentions_flag(table.names[column])
    is_side = all(word in _CODES and word.isalpha() for word in words)
    return is_side and bool(
        words & {"left", "right", "interval"} or (is_headed and "none" in words)
    )


def has_side_codes(table: Table, column: int) -> bool:
    words = _words(table, column)
    return words <= {"-1", "0", "1", "2"} and bool(words & {"-1", "2"}) and words != {"1", "2"}


def side_choice(table: Table, column: int) -> Choice:
    meaning = "0 or none is a failure at its time, 1 a survivor, -1 an earlier failure"
    if has_side_words(table, column):
        meaning = "it names the side on which each time is censored"
    return Choice(meaning, {"censoring": table.name(column)})


def with_codes(table: Table, column: int, others: list[Choice]) -> list[Choice]:
    """Nothing but a side is coded -1, 0 and 1, so `others` are then left out."""
    if not has_side_codes(table, column):
        return others
    return [
        side_choice(table, column),
        *([] if len(_words(table, column) - {"2"}) == 3 else others),
    ]


def find_sides(table: Table, flags: EventColumn) -> int | None:
    """The words mean the same whichever option named their column."""
    headed = [c for c in table.free if headers.is_all_flag(table.names[c])]
    found = [c for c in (headed if flags.column is None else [flags.column]) if _is_plain(table, c)]
    if not found:
        return None
    if flags.failure_values - {"none", "exact", "uncensored"}:
        raise Question(
            f"The {table.label(found[0])} names the sides of censoring, so leave out "
            f"{flag('failure_value')}."
        )
    flags.column = None
    return table.guess("censoring", found)


def _is_plain(table: Table, column: int) -> bool:
    """An `event` of "none" is no failure, so only a header about censoring will do."""
    is_headed = headers.one_means_failed(table.names[column]) is not True
    has_none = "none" in _words(table, column)
    is_censoring = any(word.startswith("cens") for word in headers.words(table.names[column]))
    is_safe = is_censoring or not has_none or (is_headed and column in table.named)
    return has_side_words(table, column) and is_safe


def read_sides(table: Table, columns: Mapping[str, int], decimal: str | None) -> Ends:
    """An interval runs from the time to the upper bound, which other rows need not have."""
    column, time = columns["censoring"], columns["time"]
    codes = table.mapped(column, lambda cell: _CODES.get(_code_word(cell), np.nan))
    fault = "it must be none or 0, right or 1, left or -1, or interval or 2."
    table.refuse(np.isnan(codes), column, fault)
    is_between = codes == 2
    if not columns.keys() & {"lower", "upper"}:
        if is_between.any():
            later = [
                Choice(f"the intervals end at {table.name(c)!r}", {"upper": table.name(c)})
                for c in table.free
                if (table.numbers(c) > table.numbers(time))[is_between].all()
            ]
            raise Question(
                f"The {table.label(column)} has intervals. Name their ends with {flag('upper')}.",
                later,
            )
        times, is_marked, lower = read_ends(table, time, None, decimal)
        is_wrong = (is_marked & (codes != 1)) | ((lower < times) & (codes != -1))
        table.refuse(is_wrong, column, "the time's own mark says otherwise. Make the two agree.")
        return times, codes == 1, np.where(codes == -1, 0, times)
    low, high = (columns["lower"], time) if "lower" in columns else (time, columns["upper"])
    # Outside intervals one cell holds the time, and the other may repeat it or hold anything.
    own = np.where(table.numbers(time) > 0, time, low + high - time)
    cells, is_typed = table.cells.copy(), table.is_typed
    rows = np.flatnonzero(~is_between)
    cells[rows, low] = cells[rows, high] = table.cells[rows, own[rows]]
    if is_typed is not None:
        is_typed = is_typed.copy()
        is_typed[rows, low] = is_typed[rows, high] = is_typed[rows, own[rows]]
    same = replace(table.only(slice(None)), cells=cells, is_typed=is_typed)
    times, is_open, lower = read_intervals(same, low, high, decimal)
    table.refuse(is_open, high, "an interval needs its end. Correct it.")
    return times, codes == 1, np.where(codes == -1, 0, lower)
