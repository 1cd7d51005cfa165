"""Which columns may be numbers of units, by their headers or by their contents."""

from itertools import permutations

import numpy as np

from bfmodels.common.errors import listing
from bfmodels.common.types import Array
from bfmodels.tables.cells import headers
from bfmodels.tables.cells.question import Choice, Question
from bfmodels.tables.cells.table import Table
from bfmodels.tables.roles import contents, signs
from bfmodels.tables.roles.context import Context, introduced, left_out
from bfmodels.tables.roles.count_layouts import FLAGS, TALLIES, count_choices

# Judgements.
_MOST_COLUMNS, _JUDGED_ROWS = 4, 2000
_FEW_TIMES = 25  # an inspection table seldom has more


def find_count(table: Table) -> int | None:
    names = {column: table.names[column] for column in table.free}
    found = [c for c, name in names.items() if headers.plain(name) in headers.COUNT]
    usable = [
        c for c in found if not headers.is_a_rate(names[c]) and contents.holds_times(table, c)
    ]
    return table.guess("count", usable)


def find_batches(table: Table, time: int) -> dict[str, int]:
    """The numbers tested and failed, if the headers say so and the rows cannot share units."""
    claims = {c: headers.counts_claimed(table.names[c]) for c in table.free}
    whole = [c for c in table.free if claims[c] and contents.holds_times(table, c)]
    sides = [[c for c in whole if claims[c][0] == role] for role in ("tested", "failures")]
    if [len(side) for side in sides] != [1, 1] or len(whole) > 2:
        return {}
    [tested], [failures] = sides
    series = contents.row_codes(table, contents.series_columns(table))
    times = table.numbers(time)
    order = np.lexsort([times, series])
    is_within = np.diff(series[order]) == 0
    units, failed = table.numbers(tested)[order], table.numbers(failures)[order]
    may_be_at_risk = (units[1:] <= units[:-1] - failed[:-1])[is_within].all()
    may_be_the_same = (np.diff(units) == 0)[is_within].all()
    is_shipped = bool(headers.said(table.names[tested]) & headers.SHIPPED)
    is_unsure = (np.diff(times[order]) == 0)[is_within].any() or may_be_the_same
    is_unsure |= may_be_at_risk and not is_shipped
    return {} if is_unsure and is_within.any() else {"tested": tested, "failures": failures}


def count_question(context: Context) -> Question | None:
    table = context.table
    whole = [c for c in table.free if _may_be_counts(table, c)]
    claimed = [c for c in whole if _is_claimed(context, c)]
    suspects = claimed + _by_contents(context, [c for c in whole if c not in claimed], claimed)
    if not suspects:
        return None
    extras = [c for c in whole if c not in suspects and not headers.names_a_trait(table.names[c])]
    # What was guessed to be a count or a flag may be the number tested, or failed.
    guessed = [c for c, role in table.roles.items() if role in ("count", "removed", *FLAGS)]
    extras += [c for c in guessed if c not in table.named and _may_be_counts(table, c)]
    choices = count_choices(context, [*suspects, *extras][:_MOST_COLUMNS], suspects)
    others = f" So may {listing(map(table.name, suspects[1:]))}." * (len(suspects) > 1)
    if not choices:
        others += " If so, give each unit a row, or use a layout that docs/files.md shows."
    return Question(
        f"{introduced(table, suspects[0])} may count units.{others}",
        [*choices, left_out(table, *suspects)],
        hunch=not claimed or context.is_closed or "suspensions" in context.roles,
    )


def share_question(context: Context, column: int) -> Question | None:
    """A table of the percentage failed at each time has no units to count."""
    table, times = context.table, context.times
    if context.failed is not None or context.roles & {"count", *TALLIES} or times.size < 3:
        return None
    is_headed = headers.names_a_share(table.names[column]) or "%" in table.cells[0, column]
    if not is_headed or np.unique(times).size < times.size:
        return None
    if not signs.is_sorted(table.numbers(column)[np.argsort(times)]):
        return None
    return Question(
        f"{introduced(table, column)} may be the share of some units that had failed or survived. "
        "If so, put their number in its place.",
        [Choice("each row is one failure", {"ignore": table.name(column)})],
    )


def _may_be_counts(table: Table, column: int) -> bool:
    name, claims = table.names[column], headers.counts_claimed(table.names[column])
    if len(table.cells) > _JUDGED_ROWS:
        table = table.only(slice(_JUDGED_ROWS))
    if headers.is_a_rate(name) or headers.names_a_share(name):
        return False
    if claims and "count" not in claims:  # one bad cell is then reported
        is_fraction = table.numbers(column) % 1 > 0
        return contents.holds_times(table, column) and bool(is_fraction.mean() < 0.2)
    is_whole = contents.whole_numbers(table, column) is not None
    return is_whole and not contents.numbers_rows(table, column)


def _is_claimed(context: Context, column: int) -> bool:
    """Whether the header says that it counts, and the values are no flags or codes."""
    table = context.table
    name, values = table.names[column], np.nan_to_num(table.numbers(column))
    if not (claims := headers.counts_claimed(name)) or (values == 1).all():
        return False
    own = headers.said(name)
    if claims[0] not in ("failures", "suspensions"):
        is_constant = np.ptp(values) == 0 and context.failed is not None
        return claims[0] == "count" or not (is_constant or _repeats_a_row(context))
    if own & (headers.REMOVED | headers.NUMBER_OF):
        return claims[0] == "failures" or bool(values.max() >= 1)
    # Under a singular header, small numbers are more likely codes for causes.
    if len(own) == 1 and own <= {"event", "failure", "death", "censor"}:
        return False
    is_code = not any(word[-1] == "s" for word in own)
    return bool(values.max() >= (3 if is_code and values.min() else 2))


def _by_contents(context: Context, columns: list[int], claimed: list[int]) -> list[int]:
    """Those that look like counts in a table with one row for each time."""
    table, times = context.table, context.times
    counts = [c for c in claimed if headers.counts_claimed(table.names[c])[0] == "count"]
    counts += [c for c, role in table.roles.items() if role == "count"]
    has_fates = context.failed is not None and not context.roles & set(TALLIES)
    is_counted = context.is_closed or (has_fates and counts)
    columns = [c for c in columns if not _names_something_else(table, c)]
    if is_counted or not times.size or not columns or _repeats_a_row(context):
        return []
    if set(claimed) - set(counts) or context.roles & set(TALLIES):
        return [c for c in columns if not _is_weight(table, c)]
    cells = _cells(context)
    is_schedule, may_be_one = _schedule(context, cells)
    is_bare = context.failed is None and not counts and _is_short(context)
    may_be_one |= is_bare and _has_a_part(table, columns)
    by_time = np.lexsort([times, cells])
    is_within = np.diff(cells[by_time]) == 0

    def is_suspect(column: int) -> bool:
        values = np.nan_to_num(table.numbers(column))
        if np.ptp(values) == 0 or _is_a_setting(values):
            return False
        is_part = any((values <= table.numbers(count)).all() for count in counts)
        if is_schedule or is_part or signs.are_mostly_ones(values, context.failed):
            return True
        steps = np.diff(values[by_time])[is_within]
        is_running = context.failed is None and steps.size > 3 and np.ptp(np.sign(steps)) < 2
        return (may_be_one or is_running) and not _is_weight(table, column)

    return list(filter(is_suspect, columns))


def _names_something_else(table: Table, column: int) -> bool:
    name = table.names[column]
    is_trait = headers.names_a_trait(name) and not _is_weight(table, column)
    is_time = bool(headers.time_claim(name))
    return not name or is_trait or is_time or contents.is_coded(table, column)


def _schedule(context: Context, cells: Array) -> tuple[bool, bool]:
    """Whether the times are plainly those of looks at many units, and whether they may be."""
    times = context.times
    size, distinct = times.size, np.unique(times).size
    is_sorted = np.bincount(cells).max() > 2 and all(
        signs.is_sorted(times[cells == cell]) for cell in np.unique(cells)[:_FEW_TIMES]
    )
    is_shared, is_round = _is_crossed(times, cells), signs.are_round(times)
    is_regular = contents.are_distinct([times, cells]) and (is_sorted or distinct > 3)
    is_regular = is_regular and signs.fill_a_grid(times, np.bincount(cells))
    # With flags, and no time for both fates, the times are those of single failures.
    has_flags = context.failed is not None and context.lower is None and distinct == size
    may_be = (is_round and np.median(times) >= 10 and size > 2) or (is_sorted and not has_flags)
    is_plain = is_shared or is_regular or (is_round and is_sorted)
    return bool(is_plain), bool(may_be and _is_short(context))


def _cells(context: Context) -> Array:
    """A code for each row's group, terms and fate."""
    table = context.table
    codes = contents.row_codes(table, contents.series_columns(table, "entry"))
    if context.lower is not None:
        codes = 2 * codes + (context.lower < context.times)
    return codes if context.failed is None else 2 * codes + context.failed


def _repeats_a_row(context: Context) -> bool:
    """Whether two rows say the same of their units, as they would not if rows were counted."""
    table, times = context.table, context.times
    if not times.size:
        return False
    keys = [times, _cells(context), *([] if context.lower is None else [context.lower])]
    if contents.are_distinct(keys):
        return False
    # Rows may also differ in a column that has no role, such as the group of a pooled table.
    labels = [contents.row_codes(table, [c]) for c in table.free if contents.few_values(table, c)]
    return not any(
        _is_crossed(times, label + (label.max() + 1) * keys[1])
        and contents.are_distinct([*keys, label])
        for label in labels
    )


def _is_crossed(times: Array, cells: Array) -> bool:
    """Whether there are several sets of rows, and most of them have most of the times."""
    sets = np.unique(cells).size
    return sets > 1 and times.size > 5 and times.size >= 0.7 * sets * np.unique(times).size


def _is_short(context: Context) -> bool:
    """Whether there are few times, and no column names each row's unit or measures it."""
    table = context.table
    return np.unique(context.times).size <= _FEW_TIMES and not any(
        headers.names_a_trait(table.names[c]) and 2 * len(table.distinct(c)) > len(table.cells)
        for c in table.free
    )


def _is_weight(table: Table, column: int) -> bool:
    """A weight may be a unit's own, or the number of units that its row stands for."""
    return headers.words(table.names[column]) in (["weight"], ["wt"])


def _is_a_setting(values: Array) -> bool:
    """As a stress is, which takes a few values, each of them several times."""
    repeats = np.unique(values, return_counts=True)[1]
    return bool(values.min() > 1 and repeats.min() > 1)


def _has_a_part(table: Table, columns: list[int]) -> bool:
    pairs = permutations(columns[:_MOST_COLUMNS], 2)
    return any((table.numbers(part) <= table.numbers(whole)).all() for part, whole in pairs)
