"""A column with no role that would change the answer, if it is what it seems, is refused."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bfmodels._errors import InputError, listing
from bfmodels._types import Array
from bfmodels.data.tables import contents, flags, headers
from bfmodels.data.tables.flags import EventColumn
from bfmodels.data.tables.headers import phrases
from bfmodels.data.tables.numbers import rough_numbers
from bfmodels.data.tables.table import Table
from bfmodels.data.tables.units import mixed_units

# Headers under which two values are a trait of the unit, and no flag.
_TRAITS = (headers.GROUP | headers.IDENTIFIER | headers.SYSTEM) - {"case"} | phrases(
    "sex gender male female smoker smoking smokes diabetes diabetic hypertension married marital "
    "treated prior stage grade race shift line site plant lab centre center region operator tester "
    "machine station position side rep replicate block version revision rev model size level dose "
    "coated coating lubricated channel chamber fixture slot vendor material ecog"
)
_NUMBER_OF = headers.COUNT | phrases("n number num no nr # units weights multiplicity size")
_COUNTED = headers.LINKS | phrases(
    "unit items item parts pieces specimens samples sample subjects patients cases systems devices "
    "components pairs observations obs state total"
)
_OF_A_BOUND = (
    headers.TIME
    | headers.LINKS
    | phrases("age bound limit interval observation study left delayed late last seen known t")
)
_ENTRY = phrases("entry enter entered start tstart begin truncation trunc truncated t0")
_LOWER = phrases("left lower low from inspected inspection previous ok good l tl lo time_1")
_UPPER = phrases("right upper high next r tr u hi time_2")


@dataclass(frozen=True)
class Context:
    """What was read. `offers` are the options that this reader has."""

    table: Table
    time: int
    times: Array  # one for each row, or none where a row has no single time
    flags: Sequence[EventColumn]
    failed: Array | None  # None if nothing in the table said which rows failed
    offers: frozenset[str]

    def mend(self, option: str, column: int, otherwise: str) -> str:
        return (
            f"Name it with {self.table.flag(option, column)}"
            if option in self.offers
            else otherwise
        )


def refuse_suspects(context: Context) -> None:
    table = context.table
    checks: list[Callable[[Context, int], str | None]] = [_units, _bound, _tally, _count, _flag]
    for check in checks:
        for column in table.free:
            if suspicion := check(context, column):
                shown = listing(dict.fromkeys(table.cells[:50, column].tolist()), 3)
                raise InputError(
                    f"The {table.label(column)} ({shown}, from row {table.rows[0]}) "
                    f"{suspicion.rstrip('.')}; or leave it out with {table.flag('ignore', column)}."
                )


def looks_like_bounds(table: Table, lower: int, upper: int) -> bool:
    low, high = rough_numbers(table, lower), rough_numbers(table, upper)
    is_headed = _is_headed(table.names[lower], _LOWER | _ENTRY)
    return is_headed and bool(((high >= low) | ~(high > 0)).all())


def _is_headed(header: str, vocabulary: frozenset[str]) -> bool:
    own = headers.said(header)
    is_whole = headers.plain(header) in vocabulary
    return is_whole or (bool(own & vocabulary) and own <= vocabulary | _OF_A_BOUND)


def _units(context: Context, column: int) -> str | None:
    if units := mixed_units(context.table, column):
        return (
            f"mixes {' and '.join(units)}. Convert them with {context.table.flag('unit', column)}"
        )
    return None


def _bound(context: Context, column: int) -> str | None:
    table, times = context.table, context.times
    name, time_name = table.names[column], table.names[context.time]
    is_entry, is_lower = _is_headed(name, _ENTRY), _is_headed(name, _LOWER)
    is_end = _is_headed(time_name, _LOWER | _ENTRY) and _is_headed(name, phrases("end stop to"))
    is_upper = is_end or (_is_headed(name, _UPPER) and headers.plain(name) not in ("r", "u"))
    is_upper |= _is_headed(time_name, _LOWER) and _is_headed(name, _UPPER)
    # An age at entry is a covariate, unless the time is an age too.
    is_age = "age" in headers.said(name) - headers.said(time_name)
    if not (is_entry or is_lower or is_upper) or is_age or not times.size:
        return None
    if not contents.holds_times(table, column) and table.sample(column):
        return None
    values = rough_numbers(table, column)
    if is_upper and ((values >= times) | ~(values > 0)).all() and (values != times).any():
        mend = context.mend("upper", column, "No study here allows for intervals")
        return f"looks like the upper end of an interval, empty or -1 for a survivor. {mend}"
    # Nearly all, so that one mistyped entry does not hide the column.
    if not (values > 0).any() or np.mean(values > times) > 0.1 or (values == times).all():
        return None
    if is_entry:
        mend = f"{table.flag('start', column)} and {table.flag('end', context.time)}"
        renewed = f". If each unit was new then, use {mend}" * ("start" in context.offers)
        return f"looks like late entry, which no study here allows for{renewed}"
    if is_lower:
        return (
            "looks like the start of an interval, and no study here allows for interval censoring"
        )
    return None


def _tally(context: Context, column: int) -> str | None:
    """A life table's failures or withdrawals at each time."""
    table = context.table
    if (option := _tallied(table.names[column])) is None:
        return None
    values = contents.whole_numbers(table, column)
    is_removal = bool(headers.said(table.names[column]) & headers.REMOVED)
    is_code = not is_removal and headers.plain(table.names[column])[-1] != "s"
    if values is None or values.max() < (3 if is_code and values.min() else 2 - is_removal):
        return None
    if option not in context.offers:
        return "looks like numbers of units. Give each unit a row of its own"
    others = [c for c in range(len(table.names)) if _tallied(table.names[c]) not in (None, option)]
    mends = [
        table.flag(option, column),
        *(table.flag(_tallied(table.names[c]) or "", c) for c in others[:1]),
    ]
    return f"looks like the number of {option} at each time. Read it so with {' and '.join(mends)}"


def _tallied(header: str) -> str | None:
    own = headers.said(header) - _NUMBER_OF - _COUNTED - {"right"}
    if own and own <= headers.FAILURES:
        return "failures"
    return "suspensions" if own and own <= headers.SURVIVORS | headers.REMOVED else None


def _count(context: Context, column: int) -> str | None:
    table = context.table
    own = headers.said(name := table.names[column])
    if not own & _NUMBER_OF or not own <= _NUMBER_OF | _COUNTED or own == {"size"}:
        return None
    values = contents.whole_numbers(table, column)
    if values is None or (values == 1).all() or is_a_rate(name):
        return None
    # "Unit no." names a unit, and "no. of units" counts them.
    is_label = headers.words(name)[-1] in ("no", "nr", "number", "num", "#") or own == {"n"}
    is_rising = values.size > 2 and (np.diff(values) == 1).all()
    if is_label and (is_rising or (own != {"n"} and len(own) > 1 and "total" not in own)):
        return None
    return f"looks like a count of units. {context.mend('count', column, 'Give each a row')}"


def is_a_rate(header: str) -> bool:
    """A test's frequency is no count."""
    return bool(set(headers.words(header)) & {"hz", "khz", "mhz", "rpm"})


def _flag(context: Context, column: int) -> str | None:
    table = context.table
    if context.flags and all(each.is_named or each.failure_values for each in context.flags):
        return None
    name, values = table.names[column], contents.few_values(table, column)
    is_sparse, is_open = bool(values) and contents.has_blanks(table, column), context.failed is None
    remarks = flags.survivor_remarks(table, column)
    is_worded = flags.has_flag_words(table, column) or flags.may_have_flag_words(table, column)
    is_coded = len(values) + is_sparse > 1 and values <= flags.YES | flags.NO | {
        "+",
        "*",
        "x",
        "2",
        "-1",
    }
    is_coded &= len(values) < 3 or headers.mentions_flag(name)
    is_headed = any(headers.is_all_flag(name, each.about) for each in context.flags or [])
    is_headed |= headers.is_all_flag(name)
    if context.failed is not None:
        is_rival = flags.has_flag_words(table, column) or (is_coded and is_headed)
        is_suspect = (is_rival and not _restates(context, column)) or (
            remarks & context.failed
        ).any()
    else:
        is_trait = bool(headers.said(name) & _TRAITS) and not is_headed
        is_constant_flag = is_headed and bool(values) and values <= flags.YES | flags.NO | {"2"}
        is_unread = is_headed and len(values) > 1 and not _is_descriptive(table, column)
        is_suspect = is_worded or remarks.any() or (is_coded and not is_trait) or is_constant_flag
        is_suspect |= is_unread or _is_filled_for_some(table, column)
    if not is_suspect:
        return None
    if not context.flags:
        return "looks like a censoring flag. Keep only the failures"
    return (
        f"looks like {'a' if is_open else 'another'} censoring flag. {_flag_mend(context, column)}"
    )


def _restates(context: Context, column: int) -> bool:
    """Whether each of the column's values goes with failures alone, or with survivors alone."""
    assert context.failed is not None
    values = context.table.mapped(column, contents.canonical)
    return set(values[context.failed].tolist()).isdisjoint(values[~context.failed].tolist())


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
    says_none = bool(contents.few_values(table, column) & {"none", "0", "ok"})
    return (is_cause and not says_none) or is_place or is_measured


def _is_filled_for_some(table: Table, column: int) -> bool:
    """As a date or a mode of failure is, which survivors lack."""
    own = headers.said(table.names[column])
    is_headed = own & (headers.FAILURES | headers.SURVIVORS | headers.REMOVED)
    is_remark = own & phrases("note notes comment comments remark remarks photo report")
    is_partial = bool(table.sample(column)) and contents.has_blanks(table, column)
    return bool(is_headed) and not is_remark and is_partial


def _flag_mend(context: Context, column: int) -> str:
    table, name = context.table, context.table.names[column]
    words = set(headers.words(name))
    owners = [each for each in context.flags if each.about in words] or context.flags
    own = next((each for each in owners if each.column is None), owners[0])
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
