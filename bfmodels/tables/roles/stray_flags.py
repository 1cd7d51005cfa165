"""Whether a column with no role may say which units failed."""

from collections.abc import Sequence

from bfmodels.common.types import Array
from bfmodels.tables.cells import headers
from bfmodels.tables.cells.headers import phrases
from bfmodels.tables.cells.table import Table
from bfmodels.tables.roles import contents, flags
from bfmodels.tables.roles.flags import EventColumn

# Headers under which two values are a trait of the unit, and no flag.
_TRAITS = (headers.GROUP | headers.IDENTIFIER | headers.SYSTEM) - {"case"} | phrases(
    "sex gender male female smoker smoking smokes diabetes diabetic hypertension married marital "
    "treated prior stage grade race shift line site plant lab centre center region operator tester "
    "machine station position side rep replicate block version revision rev model size level dose "
    "coated coating lubricated channel chamber fixture slot vendor material ecog"
)
_CODES = flags.YES | flags.NO | phrases("+ * x 2 -1")


def stray_flag(
    table: Table, column: int, known: Sequence[EventColumn], failed: Array | None
) -> str | None:
    """The suspicion and its mend. `failed` is None if nothing else in the table gave the flags."""
    if known and all(each.is_named or each.failure_values for each in known):
        return None
    name = table.names[column]
    is_headed = any(
        headers.is_all_flag(name, marks) for marks in [set(), *(x.marks for x in known)]
    )
    if failed is not None:
        if not _contradicts(table, column, is_headed, failed):
            return None
    elif not _may_be_flags(table, column, is_headed):
        return None
    mend = _mend(table, column, known) if known else "Keep only the failures"
    return f"looks like {'a' if failed is None else 'another'} censoring flag. {mend}"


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
    if is_headed and values and (values <= _CODES or len(values) > 1):
        return not _is_descriptive(table, column) or _is_filled_for_some(table, column)
    is_trait = bool(headers.said(table.names[column]) & _TRAITS)
    return (
        flags.has_flag_words(table, column)
        or flags.may_have_flag_words(table, column)
        or bool(flags.survivor_remarks(table, column).any())
        or (_is_coded(table, column) and not is_trait)
        or _is_filled_for_some(table, column)
    )


def _is_descriptive(table: Table, column: int) -> bool:
    """A cause in every row, a measured result, or the states of a country."""
    own, cells = headers.said(table.names[column]), table.sample(column)
    is_cause = bool(own & phrases("mode cause type code")) and bool(own & headers.FAILED)
    is_place = own == {"state"} and (
        len(set(cells)) > 3 or all(len(x) == 2 and x.isupper() for x in cells)
    )
    is_measured = contents.holds_times(table, column) and any(
        len(x) > 2 for x in contents.few_values(table, column)
    )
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


def _mend(table: Table, column: int, known: Sequence[EventColumn]) -> str:
    name = table.names[column]
    owners = [each for each in known if each.is_marked_in(name)]
    if len(known) > 1 and len(owners) != 1:
        named = " or ".join(table.flag(each.options[0], column) for each in known)
        return f"Name it with {named}, for its own component, or likewise if 1 means censored"
    [own] = owners if len(known) > 1 else known
    event, censored = (table.flag(option, column) for option in own.options)
    values, is_sparse = contents.few_values(table, column), contents.has_blanks(table, column)
    if flags.survivor_remarks(table, column).any():
        return f"Read its survivors with {censored}"
    if is_sparse:
        return flags.by_presence(own, column)
    if values <= flags.YES | flags.NO:
        return (
            f"Name it with {event} if 1, true or yes means failed, or with {censored} if censored"
        )
    return flags.by_value(own, column)
