"""Columns that may be a second age of each unit: its entry, its exit, or an interval's end."""

import numpy as np

from bfmodels.common.types import Array
from bfmodels.tables.cells import headers
from bfmodels.tables.cells.headers import phrases
from bfmodels.tables.cells.question import Choice, Question
from bfmodels.tables.cells.table import Table
from bfmodels.tables.roles import contents, signs
from bfmodels.tables.roles.context import Context, introduced, left_out

_OF_A_BOUND = (
    headers.TIME
    | headers.LINKS
    | phrases("age bound limit interval observation study left delayed late last seen known t")
)
_ENTRY = phrases("entry enter entered start tstart begin truncation trunc truncated t0 tl")
_LOWER = phrases("left lower low from inspected inspection previous ok good l xl lo time_1")
_UPPER = phrases("right upper high next r xr u hi time_2")
_JUDGED_ROWS = 2000
# Judgements, on which R's survival data sets run unasked.
_BEYOND_CHANCE, _UNUSUAL = 1e-4, 0.2  # chances of the order of two columns
_MATERIAL = 0.1  # the share of the total time that entries would take away


def find_bounds(table: Table) -> tuple[int, int] | None:
    """Columns whose headers and values leave no doubt that they are the ends of intervals."""
    for words in (("lower", "upper"), ("left", "right"), ("xl", "xr"), ("start", "end")):
        sides = [[c for c in table.free if _is_headed(table.names[c], phrases(w))] for w in words]
        if [len(side) for side in sides] != [1, 1] or sides[0] == sides[1]:
            continue
        [lower], [upper] = sides
        if words[0] == "start" and "*" not in table.distinct(lower) + table.distinct(upper):
            continue  # only Minitab's star shows that these are no start and end of a life
        low, high = table.numbers(lower), table.numbers(upper)
        is_ordered = np.mean(~(high < low) | ~(high > 0)) > 0.5  # the others are refused by row
        if is_ordered and _holds_ages(table, upper):
            return lower, upper
    return None


def looks_like_bounds(table: Table, lower: int, upper: int) -> bool:
    low, high = table.numbers(lower), table.numbers(upper)
    is_headed = _is_headed(table.names[lower], _LOWER | _ENTRY)
    return is_headed and bool(((high >= low) | ~(high > 0)).all())


def pair_choices(table: Table, early: int, late: int, time: int | None = None) -> list[Choice]:
    """The readings of two ages in each row. `time` is the one that is already named so."""
    first, last = table.name(early), table.name(late)
    entry = {"entry": first} | ({} if time == late else {"time": last})
    ends = {early: {"upper": last}, late: {"lower": first}}
    between = ends[time] if time in ends else ends[early] | ends[late]
    late_entry = Choice(f"each unit was first seen at the age {first!r}", entry)
    interval = Choice(f"a failure came between {first!r} and {last!r}", between)
    span = Choice(f"each unit was new at {first!r}", {"start": first, "end": last})
    if signs.are_day_numbers(table.numbers(early), table.numbers(late)):
        return [
            Choice("they are dates, written as day numbers", span.keywords),
            late_entry,
            interval,
        ]
    if signs.are_linked(table.numbers(early), table.numbers(late)):
        return [interval, late_entry, span]
    own = headers.said(table.names[early])
    if own & {"start", "begin"}:  # each tool means something else by these
        return [late_entry, span, interval]
    if _is_headed(table.names[early], _ENTRY) and headers.plain(table.names[late]) != "tr":
        return [late_entry, span] if own & {"entry", "enter", "entered"} else [late_entry]
    if _is_headed(table.names[early], _LOWER) or _is_headed(table.names[late], _UPPER):
        return [interval, late_entry] if own & {"from", "1"} or not own & _LOWER else [interval]
    return [late_entry, interval] if "age" in own else [late_entry, interval, span]


def second_age(context: Context, column: int) -> Question | None:
    table, times, roles = context.table, context.times, context.roles
    if not times.size or "start" in roles or not _holds_ages(table, column):
        return None
    rows = table.evenly(_JUDGED_ROWS)
    values, times = table.thinned(_JUDGED_ROWS).numbers(column), times[rows]
    lower = times if context.lower is None else context.lower[rows]
    ignore = left_out(table, column)
    if headers.plain(table.names[column]) == "tr" and np.isfinite(values).any():
        doubt = "may be SurPyval's right truncation, which no study here allows for."
        return Question(f"{introduced(table, column)} {doubt}", [ignore])
    if "upper" not in roles and (is_hunch := _is_later(context, column, values, times)) is not None:
        choices, doubt = pair_choices(table, context.time, column, context.time), "is never below"
    elif (is_hunch := _is_earlier(context, column, values, lower, times)) is not None:
        choices, doubt = pair_choices(table, column, context.time, context.time), "is never above"
    else:
        return None
    if roles & {"lower", "upper"}:
        name = table.name(column)
        choices = [Choice(f"each unit was first seen at the age {name!r}", {"entry": name})]
    choices = [c for c in choices if not roles & c.keywords.keys() - {"time"}]
    doubt += f" {table.name(context.time)!r}, so it may be another age of the same unit."
    return Question(f"{introduced(table, column)} {doubt}", [*choices, ignore], is_hunch)


def _is_later(context: Context, column: int, values: Array, times: Array) -> bool | None:
    """None if it is not; otherwise whether that is only a hunch. So is the next."""
    name, time_name = context.table.names[column], context.table.names[context.time]
    is_end = _is_headed(time_name, _LOWER | _ENTRY) and _is_headed(name, phrases("end stop to"))
    is_upper = _is_headed(name, _UPPER) and (
        headers.plain(name) not in ("r", "u") or _is_headed(time_name, _LOWER)
    )
    if (is_end or is_upper) and ((values >= times) | ~(values > 0)).all():
        return False if (values != times).any() else None
    # With every unit's time below it, a constant is the end of the test.
    is_varied = np.unique(values[values > 0]).size > 1
    if not is_varied or _names_no_age(context, column):
        return None
    chance, share = signs.in_order(times, values)
    is_likely = share > 0 and (_is_alike(context, column) or signs.are_day_numbers(times, values))
    is_trait = headers.names_a_trait(name)
    return (is_likely or chance <= (_BEYOND_CHANCE if is_trait else 0.01)) or None


def _is_earlier(
    context: Context, column: int, values: Array, lower: Array, times: Array
) -> bool | None:
    name, time_name = context.table.names[column], context.table.names[context.time]
    is_entry, is_lower = _is_headed(name, _ENTRY), _is_headed(name, _LOWER)
    # An age at entry is a covariate, unless the time is an age too.
    if (is_entry or is_lower) and "age" not in headers.said(name) - headers.said(time_name):
        is_from_zero = not is_entry and (values == 0).any()  # all may be left-censored
        # Nearly all, so that one mistyped entry does not hide the column.
        if ((values > 0).any() or is_from_zero) and np.mean(values > times) <= 0.1:
            return None if (values == times).all() else False
    # Beside flags, a time that is often blank or the same is that of some earlier event.
    is_patchy = np.isnan(values).any() or np.mean(values == times) > 0.25
    if _names_no_age(context, column) or (
        is_patchy
        and context.flags
        and context.flags[0].column is not None
        and headers.time_claim(name)
    ):
        return None
    chance, share = signs.in_order(values, np.where(lower > 0, lower, times))
    if share > 0 and _is_alike(context, column):
        return True
    is_likely = share >= signs.SAME_SCALE or (share >= _MATERIAL and chance <= _UNUSUAL)
    return chance <= _BEYOND_CHANCE or (is_likely and not headers.names_a_trait(name)) or None


def _names_no_age(context: Context, column: int) -> bool:
    table = context.table.thinned(_JUDGED_ROWS)
    name, time_name = table.names[column], table.names[context.time]
    if not name or contents.is_coded(table, column) or contents.numbers_rows(table, column):
        return True
    units = [set(headers.words(each)) & headers.TIME_UNITS for each in (name, time_name)]
    is_a_number = headers.counts_claimed(name) or headers.said(name) & headers.NUMBER_OF
    return bool(is_a_number or (all(units) and units[0] != units[1]))


def _is_alike(context: Context, column: int) -> bool:
    """As "age in" and "age out" are. Many things are a "time"."""
    own, other = (headers.said(context.table.names[each]) for each in (column, context.time))
    return bool(own & other - {"time"} - headers.LINKS)


def _holds_ages(table: Table, column: int) -> bool:
    cells = table.sample(column)
    return contents.holds_times(table, column) or (
        any(map(headers.looks_like_number, cells))
        and all(
            headers.looks_like_number(x) or x.lower().strip("+-") in ("*", "inf") for x in cells
        )
    )


def _is_headed(header: str, vocabulary: frozenset[str]) -> bool:
    own = headers.said(header)
    is_whole = headers.plain(header) in vocabulary
    return is_whole or (bool(own & vocabulary) and own <= vocabulary | _OF_A_BOUND)
