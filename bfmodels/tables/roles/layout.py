"""Where a long table keeps its times: in one column, in two, or between a start and an end."""

from collections.abc import Collection, Mapping
from itertools import permutations
from typing import Any

import numpy as np

from bfmodels.common.errors import listing
from bfmodels.common.types import Array
from bfmodels.tables.cells import headers
from bfmodels.tables.cells.headers import Claim, phrases
from bfmodels.tables.cells.question import Choice, Question, flag
from bfmodels.tables.cells.table import Table
from bfmodels.tables.roles import contents, signs
from bfmodels.tables.roles.bounds import pair_choices

_START = phrases(
    "start started begin install installed installation entry enrolled enrolment enrollment "
    "commissioned commissioning diagnosis randomised randomized service from"
)
_END = headers.FAILURES | phrases("end ended stop exit finish removed removal retired to")
_MOST_PAIRED = 4
_MOST_PERIODS = 120


def time_candidates(table: Table) -> list[int]:
    """The columns with the best claim to be the time, among those that hold times."""
    claims = {column: headers.time_claim(table.names[column]) for column in table.free}
    usable = {c: claim for c, claim in claims.items() if claim and contents.holds_times(table, c)}
    best = max(usable.values(), default=Claim.NONE)
    if best is Claim.WEAK:  # an age is the time only if nothing else could be
        others = [c for c in table.free if not contents.counts_rows(table, c)]
        return [c for c in table.free if c in usable or (c in others and _could_be_time(table, c))]
    if best is Claim.NONE:  # so that the first bad cell is reported
        return [
            c for c in claims if claims[c] is Claim.PLAIN and not contents.holds_dates(table, c)
        ]
    return [column for column, claim in usable.items() if claim is best]


def has_time(table: Table, apart_from: Collection[int] = ()) -> bool:
    """Whether some header makes a fair claim."""
    found = set(time_candidates(table)).difference(apart_from)
    return any(headers.time_claim(table.names[column]) > Claim.WEAK for column in found)


def find_time(table: Table) -> int:
    found = time_candidates(table)
    if not found and not table.roles.keys() - _ignored(table):
        rest = [c for c in table.free if table.names[c] or not contents.counts_rows(table, c)]
        found = rest * (len(rest) == 1)
    if len(found) == 1:
        table.roles[found[0]] = "time"
        return found[0]
    names = listing(filter(None, table.names))
    doubt = f"No column is plainly the time. Name one of {names} with {flag('time')}."
    if found:
        doubt = f"Columns {listing(map(table.name, found))} could each be the time column."
    raise Question(doubt, time_choices(table, found))


def time_choices(table: Table, found: list[int]) -> list[Choice]:
    """Two ages that are in order in every row are offered together, and not each alone."""
    dates = [c for c in table.free if contents.holds_dates(table, c)]
    dates += [c for c in table.free if dates and c not in dates and _holds_day_numbers(table, c)]
    likely = found or [c for c in table.free if _could_be_time(table, c)]
    likely = likely or [c for c in table.free if _holds_ages(table, c) and c not in dates]
    choices, paired = [], set()
    sure = [c for c in likely if headers.time_claim(table.names[c]) > Claim.WEAK]
    for early, late in permutations(likely[:_MOST_PAIRED], 2):
        low, high = (table.thinned(2000).numbers(column) for column in (early, late))
        if signs.are_bounds(low, high) or signs.are_linked(low, high) or _are_dates(low, high):
            choices += pair_choices(table, early, late)
            paired |= {early} if signs.are_bounds(low, high, 0.001) else set()
    for early, late in permutations(dates[:_MOST_PAIRED], 2):
        span = {"start": table.name(early), "end": table.name(late)}
        choices.append(Choice("each unit lived from {start!r} to {end!r}".format(**span), span))
    if any("tested" in headers.counts_claimed(name) for name in table.names) and len(dates) == 1:
        choices += _batches_by_date(table, dates[0])
    return choices + table.choices("time", [c for c in likely if c not in paired or c in sure])


def _holds_day_numbers(table: Table, column: int) -> bool:
    return contents.holds_times(table, column) and signs.are_day_numbers(table.numbers(column))


def _are_dates(low: Array, high: Array) -> bool:
    return signs.are_day_numbers(low, high) and not (low > high).any()


def _batches_by_date(table: Table, date: int) -> list[Choice]:
    claims = {headers.counts_claimed(table.names[c])[:1]: table.name(c) for c in table.free}
    if not {("tested",), ("failures",)} <= claims.keys():
        return []
    named = {
        "start": table.name(date),
        "tested": claims["tested",],
        "failures": claims["failures",],
    }
    return [Choice("each row's units were new at {start!r}".format(**named), named)]


def are_lists(table: Table, columns: Mapping[str, int], counting: Any) -> bool:
    """Whether the failures and suspensions that were named are times, and not counts."""
    lists = [columns[role] for role in ("failures", "suspensions") if role in columns]
    is_counted = counting or columns.keys() & {"cumulative", "surviving", "tested", "at_risk"}
    if "failures" not in columns or is_counted or "on_test" in columns or has_time(table):
        return False
    if any(contents.whole_numbers(table, column) is None for column in lists):
        return True
    if len(lists) > 1 and not np.logical_and(*(contents.is_filled(table, c) for c in lists)).any():
        return True
    if not (ages := _sorted_ages(table)):
        return True
    raise Question(
        f"The {table.label(lists[0])} may hold the failures' times, or their numbers by age.",
        [
            *table.choices("time", ages),
            Choice("it holds their times", {"ignore": list(map(table.name, ages))}),
        ],
    )


def _sorted_ages(table: Table) -> list[int]:
    """The columns that could be the times of a life table."""
    columns = [c for c in table.free if table.names[c] and _holds_ages(table, c)]
    return [c for c in columns if not contents.has_blanks(table, c)]


def find_span(table: Table) -> tuple[int, int] | None:
    """The dates of the start and the end, where no column holds the time itself."""
    if has_time(table):
        return None
    dates = {c: headers.said(table.names[c]) for c in table.free if contents.holds_dates(table, c)}
    ends = [column for column, own in dates.items() if own & _END - {"to"} or own == {"to"}]
    starts = [column for column, own in dates.items() if own & _START and column not in ends]
    if not starts or not ends:
        return None
    start, end = table.guess("start", starts), table.guess("end", ends)
    assert start is not None and end is not None
    return start, end


def find_lists(table: Table) -> tuple[int, int] | None:
    """A column of failures' times beside one of suspensions' times."""
    sides = [
        [c for c in table.free if _is_list_of(table, c, side)]
        for side in (headers.FAILURES, headers.SURVIVORS)
    ]
    if [len(side) for side in sides] != [1, 1]:
        return None
    [failures], [suspensions] = sides
    if has_time(table, apart_from=(failures, suspensions)):
        return None  # then they may be the counts of a life table
    both = contents.is_filled(table, failures) & contents.is_filled(table, suspensions)
    is_plural = headers.plain(table.names[failures]).endswith("s")
    if both.all() or (both.any() and not is_plural):
        names = {"failures": table.name(failures), "suspensions": table.name(suspensions)}
        ages = [c for c in _sorted_ages(table) if c not in (failures, suspensions)]
        raise Question(
            f"Columns {listing(names.values())} may be separate lists of times. If not, name the "
            f"one time with {flag('time')}.",
            [*table.choices("time", ages), Choice("each is a list of times", names)],
        )
    table.roles |= {failures: "failures", suspensions: "suspensions"}
    return failures, suspensions


def _is_list_of(table: Table, column: int, side: frozenset[str]) -> bool:
    own = headers.said(table.names[column]) - headers.TIME - headers.LINKS - {"right"}
    is_flag = contents.few_values(table, column) in ({"0"}, {"1"}, {"0", "1"}, {"1", "2"})
    return bool(own) and own <= side and contents.holds_times(table, column) and not is_flag


def _could_be_time(table: Table, column: int) -> bool:
    name, values = table.names[column], contents.few_values(table, column)
    is_code = 0 < len(values) < min(4, len(table.cells)) and all(len(x) == 1 for x in values)
    # A life table's periods may be 1, 2, 3 and so on.
    numbers_rows = contents.counts_rows(table, column) and (
        not name or len(table.cells) > _MOST_PERIODS
    )
    is_other = is_code or numbers_rows or contents.holds_dates(table, column)
    return _holds_ages(table, column) and not is_other


def _holds_ages(table: Table, column: int) -> bool:
    name = table.names[column]
    is_label = headers.said(name) & (headers.IDENTIFIER | headers.GROUP | headers.COUNT)
    claims = headers.counts_claimed(name)
    is_date = claims[:1] == ("failures",) and _holds_day_numbers(table, column)  # "failed on"
    is_other = is_label or (claims and not is_date) or headers.names_a_share(name)
    return contents.holds_times(table, column) and not is_other


def _ignored(table: Table) -> set[int]:
    return {column for column, role in table.roles.items() if role == "ignore"}
