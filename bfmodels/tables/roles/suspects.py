"""A column with no role that would change the answer, if it is what it seems, is refused."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array
from bfmodels.tables.cells import headers
from bfmodels.tables.cells.headers import phrases
from bfmodels.tables.cells.numbers import rough_numbers
from bfmodels.tables.cells.table import Table, flag
from bfmodels.tables.roles import contents
from bfmodels.tables.roles.flags import EventColumn
from bfmodels.tables.roles.stray_flags import stray_flag
from bfmodels.tables.roles.units import mixed_units

_NUMBER_OF = headers.COUNT | phrases(
    "n number num no nr # units weights multiplicity size anzahl menge nombre cantidad"
)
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


def find_bounds(table: Table) -> tuple[int, int] | None:
    """Columns whose headers and values leave no doubt that they are the ends of intervals."""
    for words in (("lower", "upper"), ("left", "right")):
        sides = [[c for c in table.free if _is_headed(table.names[c], phrases(w))] for w in words]
        if [len(side) for side in sides] == [1, 1] and sides[0] != sides[1]:
            low, high = (rough_numbers(table, side[0]) for side in sides)
            is_ordered = np.mean(~(high < low) | ~(high > 0)) > 0.5  # the others are refused by row
            if is_ordered and contents.holds_times(table, sides[1][0]):
                return sides[0][0], sides[1][0]
    return None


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
        mend = context.mend("upper", column, "This study takes no intervals")
        return f"looks like the upper end of an interval, empty or -1 for a survivor. {mend}"
    # Nearly all, so that one mistyped entry does not hide the column.
    is_from_zero = is_lower and not is_entry and (values == 0).any()  # all may be left-censored
    if (
        not ((values > 0).any() or is_from_zero)
        or np.mean(values > times) > 0.1
        or (values == times).all()
    ):
        return None
    if is_entry:
        mend = f"{table.flag('start', column)} and {table.flag('end', context.time)}"
        renewed = f". If each unit was new then, use {mend}" * ("start" in context.offers)
        own = context.mend("entry", column, "This study takes none")
        return f"looks like late entry. {own}{renewed}"
    if is_lower:
        mend = context.mend("lower", column, "This study takes no intervals")
        return f"looks like the start of an interval. {mend}"
    return None


def _tally(context: Context, column: int) -> str | None:
    """A life table's failures or withdrawals at each time."""
    table = context.table
    is_at_risk = headers.said(table.names[column]) - _NUMBER_OF - _COUNTED == {"risk"}
    roles = set(table.roles.values())
    if is_at_risk and "failures" in roles and "suspensions" not in roles:
        return f"implies survivors. Add a column that counts them, for {flag('suspensions')}"
    if (option := _tallied(table.names[column])) is None:
        return None
    own, values = headers.said(table.names[column]), contents.whole_numbers(table, column)
    # Under a singular header, small numbers are more likely codes for causes.
    if values is None or (own <= {"event", "failure", "death", "censor"} and len(own) == 1):
        return None
    is_code = not own & (headers.REMOVED | _NUMBER_OF) and not any(x[-1] == "s" for x in own)
    least = 1 if own & (headers.REMOVED | _NUMBER_OF) else 3 if is_code and values.min() else 2
    if values.max() < least or (option == "failures" and (values == 1).all()):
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
    return stray_flag(context.table, column, context.flags, context.failed)
