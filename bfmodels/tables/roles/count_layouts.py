"""The layouts that columns of counts could make, as choices for a question."""

from collections.abc import Iterator
from itertools import permutations

from bfmodels.tables.cells import headers
from bfmodels.tables.cells.question import Choice
from bfmodels.tables.roles import contents
from bfmodels.tables.roles.context import Context

TALLIES = ("failures", "suspensions", "cumulative", "surviving", "tested", "at_risk", "on_test")
_MEANINGS = {
    "count": "each row stands for {} like units",
    "failures": "{} failed",
    "suspensions": "{} were last seen working",
    "cumulative": "{} had failed so far",
    "surviving": "{} were left",
    "tested": "each row is {} units of its own",
    "at_risk": "{} were at risk",
    "on_test": "{} began",
}
_ANY, FLAGS = tuple(_MEANINGS), ("event", "censored")
_TIMINGS = {
    "repeatedly": "failures came since the time before",
    "once": "failures came at any time before",
    "continuously": "failures came at their row's time",
}
# The roles that make sense together, and when their failures may have come. The likelier are first.
_LAYOUTS: list[tuple[tuple[str, ...], tuple[str, ...]]] = [
    (("count",), ("",)),
    (("tested", "failures", "suspensions"), ("",)),
    (("tested", "failures"), ("",)),
    (("at_risk", "failures", "suspensions"), ("repeatedly", "continuously")),
    (("at_risk", "failures"), ("repeatedly", "continuously")),
    (("surviving", "failures"), ("repeatedly", "continuously")),
    (("on_test", "cumulative"), ("",)),
    (("on_test", "surviving"), ("",)),
    (("on_test", "failures"), ("repeatedly", "continuously")),
    (("cumulative", "surviving"), ("",)),
    (("tested", "suspensions"), ("",)),
    (("failures", "suspensions"), ("repeatedly", "continuously", "once")),
    (("cumulative", "suspensions"), ("",)),
    (("cumulative",), ("",)),
    (("surviving",), ("",)),
    (("failures",), ("repeatedly", "continuously")),
    (("suspensions",), ("",)),
]


def count_choices(context: Context, columns: list[int], suspects: list[int]) -> list[Choice]:
    """First those that leave the fewest suspects unexplained, and then what the headers say."""
    table = context.table
    given = {role for column, role in table.roles.items() if column not in columns}
    claims = {c: headers.counts_claimed(table.names[c]) or _ANY for c in columns}
    flags = {c for c in columns if table.roles.get(c) in FLAGS}
    odd_flags = {column for column in flags if len(contents.few_values(table, column)) > 2}
    found = []
    for roles, timings in _LAYOUTS:
        if not given.intersection(TALLIES) < set(roles) or not _suits(context, roles, given):
            continue
        open_roles = [role for role in roles if role not in given]
        for own in permutations(columns, len(open_roles)):
            named = dict(zip(open_roles, own, strict=True))
            if not all(role in claims[c] for role, c in named.items()):
                continue
            # Flags are counts only beside the number of units, or beside other plain counts.
            is_backed = roles[0] == "tested" or all(claims[c] != _ANY for c in own)
            if flags and roles != ("count",) and not (flags < set(own) and is_backed):
                continue
            if roles == ("suspensions",) and claims[own[0]][0] != "suspensions":
                continue
            is_said = roles == ("failures",) and claims[own[0]] == _ANY  # exact ones are a count
            if set(own) & set(suspects):
                left = {*suspects, *odd_flags} - set(own)
                ranks = [claims[c].index(role) for role, c in named.items() if claims[c] != _ANY]
                order = sum(claims[c] != _ANY for c in left), len(left), sum(ranks)
                found += [
                    (order, each)
                    for each in _timed(context, named, timings[: 1 if is_said else None])
                ]
    found.sort(key=lambda pair: pair[0])
    return [choice for order, choice in found if order[0] == found[0][0][0]]


def _suits(context: Context, roles: tuple[str, ...], given: set[str]) -> bool:
    """Rows that say what happened to their units can only be counted; so can rows of one time."""
    if roles == ("count",):
        return "count" not in given
    table, times = context.table, context.times
    has_fates = bool(given & {*FLAGS, "censoring", "end", "x", "removed"}) or not context.flags
    is_marked = context.failed is not None and not context.roles & {*FLAGS, "upper", *TALLIES}
    has_fates |= is_marked and context.lower is None
    series = contents.row_codes(table, contents.series_columns(table))
    is_parted = any(contents.is_coded(table, c) for c in [*table.free, *table.roles])
    if has_fates or not times.size:
        return False
    return not is_parted or "upper" in given or contents.are_distinct([times, series])


def _timed(context: Context, named: dict[str, int], timings: tuple[str, ...]) -> Iterator[Choice]:
    table = context.table
    if context.lower is not None:
        timings = ("",)
    keywords = {role: table.name(column) for role, column in named.items()}
    parts = [_MEANINGS[role].format(repr(name)) for role, name in keywords.items()]
    if named.keys() == {"failures"} and not context.roles & set(TALLIES):
        parts.append("no unit survived (add on_test if some did)")
    is_running = bool({"cumulative", "surviving"} & {*named, *context.roles})
    for timing in timings:
        is_usual = timing in ("", "repeatedly" if is_running else "continuously")
        meaning = ", ".join(filter(None, [*parts, _TIMINGS.get(timing)]))
        yield Choice(meaning, keywords | ({} if is_usual else {"inspected": timing}))
