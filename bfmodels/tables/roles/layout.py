"""Where a long table keeps its times: in one column, in two, or between a start and an end."""

from collections.abc import Collection

from bfmodels.common.errors import InputError, listing
from bfmodels.tables.cells import headers
from bfmodels.tables.cells.headers import Claim, phrases
from bfmodels.tables.cells.table import Table, flag
from bfmodels.tables.roles import contents

_START = phrases(
    "start started begin install installed installation entry enrolled enrolment enrollment "
    "commissioned commissioning diagnosis randomised randomized service from"
)
_END = headers.FAILURES | phrases("end ended stop exit finish removed removal retired to")


def time_candidates(table: Table) -> list[int]:
    """The columns with the best claim to be the time, among those that hold times."""
    claims = {column: headers.time_claim(table.names[column]) for column in table.free}
    usable = {c: claim for c, claim in claims.items() if claim and contents.holds_times(table, c)}
    best = max(usable.values(), default=Claim.NONE)
    if best is Claim.WEAK:  # an age is the time only if nothing else could be
        return [c for c in table.free if c in usable or _could_be_time(table, c)]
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
    if (column := table.guess("time", found)) is None:
        likely = [c for c in table.free if _could_be_time(table, c)]
        dates = [c for c in table.free if contents.holds_dates(table, c)]
        mend = table.choices("time", likely)
        if len(dates) > 1:
            span = f"{table.flag('start', dates[0])} and {table.flag('end', dates[1])}"
            mend = f"{mend}, or {span}" if likely else span
        raise InputError(
            f"No column is plainly the time column. Name it with {mend}; the columns are "
            f"{listing(filter(None, table.names))}."
        )
    return column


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
        raise InputError(
            f"Columns {listing(map(table.name, (failures, suspensions)))} may be separate lists of "
            f"times. Read them so with {table.flag('failures', failures)} and "
            f"{table.flag('suspensions', suspensions)}; or name the one time with {flag('time')}."
        )
    table.roles |= {failures: "failures", suspensions: "suspensions"}
    return failures, suspensions


def _is_list_of(table: Table, column: int, side: frozenset[str]) -> bool:
    own = headers.said(table.names[column]) - headers.TIME - headers.LINKS - {"right"}
    is_flag = contents.few_values(table, column) in ({"0"}, {"1"}, {"0", "1"}, {"1", "2"})
    return bool(own) and own <= side and contents.holds_times(table, column) and not is_flag


def _could_be_time(table: Table, column: int) -> bool:
    name, values = table.names[column], contents.few_values(table, column)
    is_label = headers.said(name) & (headers.IDENTIFIER | headers.GROUP | headers.COUNT)
    is_code = 0 < len(values) < 4 and all(len(value) == 1 for value in values)
    is_other = (
        is_label
        or is_code
        or contents.holds_dates(table, column)
        or contents.counts_rows(table, column)
    )
    return contents.holds_times(table, column) and not is_other


def _ignored(table: Table) -> set[int]:
    return {column for column, role in table.roles.items() if role == "ignore"}
