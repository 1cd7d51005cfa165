"""Whether a column with no role may say which units failed."""

import numpy as np

from bfmodels.common.types import Array
from bfmodels.tables.cells import headers
from bfmodels.tables.cells.headers import phrases
from bfmodels.tables.cells.question import Choice, Question
from bfmodels.tables.cells.table import Table
from bfmodels.tables.roles import contents, flags, sides
from bfmodels.tables.roles.context import Context, introduced, left_out
from bfmodels.tables.roles.flags import EventColumn

_CODES = flags.YES | flags.NO | phrases("+ * x 2 -1")


def stray_flag(context: Context, column: int) -> Question | None:
    table, known, failed = context.table, context.flags, context.failed
    if known and all(each.is_named or each.failure_values for each in known):
        return None
    name = table.names[column]
    own = headers.said(name)
    is_a_count = len(own) > 1 and own & headers.NUMBER_OF and headers.counts_claimed(name)
    if is_a_count and contents.holds_times(table, column):
        return None  # it is asked about as that
    is_headed = any(
        headers.is_all_flag(name, marks) for marks in [set(), *(x.marks for x in known)]
    )
    if failed is not None:
        is_sided = "censoring" not in context.roles and is_headed and _has_sides(table, column)
        if not is_sided and not _contradicts(table, column, is_headed, failed):
            return None
    elif not _may_be_flags(table, column, is_headed) and not _marks_the_end(context, column):
        return None
    owners = [each for each in known if each.is_marked_in(name)] or known
    choices = [choice for own in owners for choice in _choices(table, column, own)]
    doubt = f"looks like {'a' if failed is None else 'another'} censoring flag."
    return Question(
        f"{introduced(table, column)} {doubt}" + " Keep only the failures." * (not known),
        [*choices, left_out(table, column)],
    )


def _has_sides(table: Table, column: int) -> bool:
    return sides.has_side_words(table, column) or sides.has_side_codes(table, column)


def _marks_the_end(context: Context, column: int) -> bool:
    """Whether one of its two values goes with just the units that share the longest time."""
    table, times = context.table, context.times
    if len(table.distinct(column)) != 2 or not times.size:
        return False
    is_last, is_first_value = times == times.max(), table.cells[:, column] == table.cells[0, column]
    is_apart = (is_last == is_first_value).all() or (is_last != is_first_value).all()
    return bool(is_apart and is_last.sum() > 1)


def _is_coded(table: Table, column: int) -> bool:
    values = contents.few_values(table, column)
    if not values or not values <= _CODES:
        return False
    is_varied = len(values) > 1 or contents.has_blanks(table, column)
    return is_varied and (len(values) < 3 or headers.mentions_flag(table.names[column]))


def _contradicts(table: Table, column: int, is_headed: bool, failed: Array) -> bool:
    """A second flag is harmless if each of its values goes with one side alone."""
    if (flags.survivor_remarks(table, column) & failed).any():
        return True
    if not flags.has_flag_words(table, column) and not (is_headed and _is_coded(table, column)):
        return False
    values = table.mapped(column, contents.canonical)
    return not set(values[failed].tolist()).isdisjoint(values[~failed].tolist())


def _may_be_flags(table: Table, column: int, is_headed: bool) -> bool:
    values = contents.few_values(table, column)
    if not table.sample(column):  # did nothing fail, or was it never filled in?
        return is_headed and bool(headers.said(table.names[column]) & {"event", "failed", "dead"})
    if headers.counts_claimed(table.names[column]) and contents.holds_times(table, column):
        is_headed = is_headed and not (len(values) > 2 and np.nanmax(table.numbers(column)) > 9)
    if is_headed and values and (values <= _CODES or len(values) > 1):
        return not _is_descriptive(table, column) or _is_filled_for_some(table, column)
    is_trait = headers.names_a_trait(table.names[column])
    return (
        flags.has_flag_words(table, column)
        or flags.may_have_flag_words(table, column)
        or flags.says_all_survived(table, column)
        or bool(flags.survivor_remarks(table, column).any())
        or ((_is_coded(table, column) or _has_sides(table, column)) and not is_trait)
        or _is_filled_for_some(table, column)
    )


def _is_descriptive(table: Table, column: int) -> bool:
    """A cause in every row, a measured result, or the states of a country."""
    own, cells = headers.said(table.names[column]), table.sample(column)
    is_cause = bool(own & phrases("mode cause type code")) and bool(own & headers.FAILED)
    is_place = own == {"state"} and (
        len(set(cells)) > 3 or all(len(x) == 2 and x.isupper() for x in cells)
    )
    is_long = sum(len(contents.canonical(cell)) > 2 for cell in cells) > len(cells) / 2
    is_measured = is_long and contents.holds_times(table, column)  # one bad cell is not enough
    says_none = (
        flags.has_survivor_word(table, column) or flags.survivor_remarks(table, column).any()
    )
    return (is_cause and not says_none) or is_place or is_measured


def _is_filled_for_some(table: Table, column: int) -> bool:
    """As a date or a mode of failure is, which survivors lack."""
    own = headers.said(table.names[column])
    is_headed = own & (headers.FAILURES | headers.SURVIVORS | headers.REMOVED)
    is_remark = own & phrases("note notes comment comments remark remarks photo report")
    is_partial = bool(table.sample(column)) and contents.has_blanks(table, column)
    return bool(is_headed) and not is_remark and is_partial


def _choices(table: Table, column: int, own: EventColumn) -> list[Choice]:
    values = contents.few_values(table, column)
    if sides.has_side_words(table, column):
        return [sides.side_choice(table, column)]
    if flags.survivor_remarks(table, column).any() or flags.says_all_survived(table, column):
        return [Choice("it marks the survivors", own.named(column, as_censored=True))]
    if contents.has_blanks(table, column):
        return flags.by_presence(own, column)
    if values <= flags.YES | flags.NO:
        return [
            Choice("1, true or yes means failed", own.named(column)),
            Choice("1, true or yes means censored", own.named(column, as_censored=True)),
        ]
    return sides.with_codes(table, column, flags.by_value(own, column))
