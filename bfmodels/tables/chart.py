"""A warranty (Nevada) chart: a row for each shipment, and a column of returns for each period."""

import numpy as np

from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array
from bfmodels.tables.cells import headers
from bfmodels.tables.cells.numbers import read_counts
from bfmodels.tables.cells.periods import age_in, calendar_of
from bfmodels.tables.cells.question import Choice, Question, flag
from bfmodels.tables.cells.table import Table, note
from bfmodels.tables.roles import contents
from bfmodels.tables.units import Units

_MOST_SHIPMENTS = 10_000  # rows, for a chart to be looked for
_CLOCKS = {1: "months", 3: "quarters", 12: "years"}


def find_chart(table: Table) -> int | None:
    """The column of the numbers shipped, if the table is plainly a chart. It asks if unsure."""
    if not (found := _shipped(table)) or is_plain_chart(table):
        return table.guess("shipped", found)
    returns = _returns(table, found[0])
    is_dated = _is_calendar([table.names[column] for column in returns])
    is_triangle = _is_a_staircase(_filled(table, returns)) and len(table.cells) < 2 * len(returns)
    if not (is_dated or is_triangle or _is_headed(table, found[0])):
        return None
    choices = [
        Choice(f"{name!r} were shipped", {"shipped": name}) for name in map(table.name, found)
    ]
    raise Question(
        f"The columns {listing(map(table.name, returns), 4)} may be a warranty chart's returns.",
        [*choices, Choice("each column is a group's times", {"wide": True})],
    )


def is_plain_chart(table: Table) -> bool:
    """Whether its headers name periods: of the calendar, or of age beside a number shipped."""
    if len(found := _shipped(table)) != 1:
        return False
    returns = _returns(table, found[0])
    is_aged = _ages(table, returns) is not None and _is_headed(table, found[0])
    is_dated = _is_calendar([table.names[column] for column in returns])
    return is_aged or (
        is_dated and (_is_headed(table, found[0]) or not _filled(table, returns).all())
    )


def _shipped(table: Table) -> list[int]:
    """The columns that could be the numbers shipped."""
    if len(table.free) < 3 or len(table.cells) > _MOST_SHIPMENTS:
        return []
    found = [column for column in table.free if _could_be_shipped(table, column)]
    return [column for column in found if _is_headed(table, column)] or found


def _is_headed(table: Table, column: int) -> bool:
    return "tested" in headers.counts_claimed(table.names[column])


def read_chart(table: Table, shipped: int, decimal: str | None) -> Units:
    if len(returns := _returns(table, shipped)) < 2:
        raise InputError(
            f"Give {flag('shipped')} with {flag('failures')}, or use it alone on a chart that has "
            "a column of returns for each period."
        )
    table.roles |= dict.fromkeys(returns, "returns")
    counts = np.column_stack([read_counts(table, c, decimal, blank_is_0=True) for c in returns])
    ages, unit = _ages_of_cells(table, returns, counts)
    for place, column in enumerate(returns):
        fault = "those units came back before they were shipped. Check the row's period."
        table.refuse((ages[:, place] <= 0) & (counts[:, place] > 0), column, fault)
    survivors = read_counts(table, shipped, decimal) - counts.sum(axis=1)
    fault = "more than that came back. If the chart has running totals, give each period's own."
    table.refuse(survivors < 0, shipped, fault)
    _check_not_cumulative(counts, ages)
    note(
        f"Ages are in {unit}. A return came within its period, and the other units were working "
        "at the end of their row's last one."
    )
    ages = np.maximum(ages, 0)
    before = np.c_[np.zeros(len(ages)), ages[:, :-1]]
    rows, places = np.nonzero(counts)
    return Units(
        np.r_[before[rows, places], ages.max(axis=1)],
        np.r_[ages[rows, places], np.full(survivors.size, np.inf)],
        np.r_[counts[rows, places], survivors],
        np.r_[rows, np.arange(survivors.size)],
        layout="from a warranty chart",
    )


def _ages_of_cells(table: Table, returns: list[int], counts: Array) -> tuple[Array, str]:
    """Each cell's age at the end of its period, or 0 or less if it was not watched; the unit."""
    filled, names = _filled(table, returns), [table.names[column] for column in returns]
    if _is_calendar(names) and (found := _by_dates(table, returns, counts)) is not None:
        ages, unit = found
        return np.where(_past_the_warranty(ages, filled), 0, ages), unit
    places = np.arange(len(returns))
    if filled.all() and not np.tril(counts, -1).any() and 1 < len(counts) <= len(returns):
        filled = places >= np.arange(len(counts))[:, None]
    if filled[:, 0].all() and not _is_calendar(names):
        ages, unit = _by_age(table, returns, counts, filled)
        return ages, unit
    first = np.where(filled.any(axis=1), filled.argmax(axis=1), len(returns))
    if not _is_a_staircase(filled) or not (filled == (places >= first[:, None])).all():
        raise InputError(
            "The chart does not show when each row was shipped. Give a column of the periods, "
            "written as the headers are; or leave blank only the cells before each shipment, and "
            "write 0 where nothing came back."
        )
    return places - first[:, None] + 1.0, "periods of the chart"


def _by_dates(table: Table, returns: list[int], counts: Array) -> tuple[Array, str] | None:
    for column in table.free:
        texts = [*(table.names[c] for c in returns), *table.cells[:, column].tolist()]
        if (calendar := calendar_of(texts)) is None:
            continue
        periods, shipments = np.split(calendar[0], [len(returns)])
        step = np.diff(periods).min()
        ages = (periods - shipments[:, None]) / (step or np.nan)
        if np.ptp(np.diff(periods)) or (ages != np.round(ages)).any():
            raise InputError(
                f"The chart's periods {listing(texts[: len(returns)], 4)} must follow one another "
                f"in equal steps, and the {table.label(column)} must be on the same steps."
            )
        # If any came back in the period of their shipment, that is their first.
        ages += bool(counts[ages == 0].any())
        fault = (
            "the chart starts after this row's first period, so some of its returns are missing."
        )
        table.refuse(ages[:, 0] > 1, column, fault)
        table.roles[column] = "shipment"
        is_monthly = calendar[1] == "months" and step in _CLOCKS
        return ages, _CLOCKS[step] if is_monthly else f"periods of {step:g} {calendar[1]}"
    return None


def _past_the_warranty(ages: Array, filled: Array) -> Array:
    """Blanks mean no returns, unless several rows are blank from one age on and never before."""
    is_past = ages > ages.max(where=filled, initial=0)
    is_cut = np.count_nonzero(is_past.any(axis=1)) > 1 and filled[(ages > 1) & ~is_past].all()
    if not is_cut and (~filled & (ages > 1)).any():
        note("A blank after a row's shipment was read as no returns.")
    return is_past & is_cut


def _by_age(table: Table, returns: list[int], counts: Array, filled: Array) -> tuple[Array, str]:
    places = np.arange(len(returns))
    watched = places < (len(returns) - filled[:, ::-1].argmax(axis=1))[:, None]
    corner = np.add.outer(np.arange(len(counts))[::-1], -places) < 0
    if filled.all() and corner.sum() > 2 and not counts[corner].any():
        raise InputError(
            "The chart's zeros may stand for ages that its later rows have not reached. Leave "
            "such cells blank; or if all rows were watched to the end, give a life table."
        )
    if (watched != filled).any():
        place = int((watched != filled).any(axis=0).argmax())
        fault = "write 0 where nothing came back, since a blank is an age not yet reached."
        table.refuse((watched != filled)[:, place], returns[place], fault)
    if (ages := _ages(table, returns)) is None:
        return watched * (places + 1.0), "periods of the chart, which were taken for ages"
    return watched * (ages + (ages[0] == 0) * ages[1]), "the unit of the chart's headers"


def _check_not_cumulative(counts: Array, ages: Array) -> None:
    steps = np.diff(counts, axis=1)[(ages[:, :-1] > 0) & (ages[:, 1:] > 0)]
    if np.count_nonzero(steps) >= 10 and steps.min() >= 0:  # a judgement: rare by chance
        note("No row's returns ever fall. They were read as each period's own, not as totals.")


def _returns(table: Table, shipped: int) -> list[int]:
    """The columns of returns, in order of time."""
    columns = [c for c in table.free if c != shipped and table.names[c]]
    dated = [c for c in columns if _is_calendar([table.names[c]])]
    if len(dated) > 1 and (calendar := calendar_of([table.names[c] for c in dated])):
        return [dated[place] for place in np.argsort(calendar[0])]
    aged = {c: age for c in columns if (age := age_in(table.names[c])) is not None}
    if len(aged) > 1:
        return sorted(aged, key=aged.__getitem__)
    whole = [c for c in columns if c > shipped and contents.whole_numbers(table, c) is not None]
    whole = [c for c in whole if "total" not in headers.said(table.names[c])]
    return whole if any(contents.has_blanks(table, c) for c in whole) else []


def _could_be_shipped(table: Table, column: int) -> bool:
    name = table.names[column]
    if _is_calendar([name]) or age_in(name) is not None or headers.time_claim(name):
        return False
    if len(returns := _returns(table, column)) < 2:
        return False
    used = [c for c in [column, *returns] if table.sample(c)]
    if contents.has_blanks(table, column) or any(
        contents.whole_numbers(table, c) is None for c in used
    ):
        return _is_headed(table, column)  # so that the bad cell is reported
    returned = np.nansum([table.numbers(c) for c in returns], axis=0)
    is_short = table.numbers(column) < returned
    is_total = (table.numbers(column) == returned).all()
    return not is_total and bool(is_short.mean() < 0.5)


def _is_calendar(names: list[str]) -> bool:
    return calendar_of(names) is not None


def _ages(table: Table, returns: list[int]) -> Array | None:
    """What the headers say, if they are ages and every row starts at the first."""
    ages = [age_in(table.names[column]) for column in returns]
    is_from_new = contents.is_filled(table, returns[0]).all()
    is_calendar = _is_calendar([table.names[column] for column in returns])
    return np.array(ages, float) if None not in ages and is_from_new and not is_calendar else None


def _filled(table: Table, returns: list[int]) -> Array:
    return np.column_stack([contents.is_filled(table, column) for column in returns])


def _is_a_staircase(filled: Array) -> bool:
    """Whether each column has cells in more rows than the last, or each in fewer."""
    steps = np.diff(filled.astype(int), axis=1)
    return bool((np.abs(steps).sum(axis=0) > 0).all() and (steps.min() >= 0 or steps.max() <= 0))
