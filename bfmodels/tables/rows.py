"""The units of a long table: their times, whether they failed, and how many each row stands for."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.data.checks import check_size
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.tables.cells import headers
from bfmodels.tables.cells.dates import read_spans
from bfmodels.tables.cells.intervals import read_ends, read_entry, read_intervals
from bfmodels.tables.cells.numbers import read_counts, read_times
from bfmodels.tables.cells.table import Table, flag
from bfmodels.tables.roles import contents, layout
from bfmodels.tables.roles.dependence import repeated_units
from bfmodels.tables.roles.flags import EventColumn
from bfmodels.tables.roles.suspects import Context, find_bounds, is_a_rate, refuse_suspects
from bfmodels.tables.roles.units import unit_factors


@dataclass(frozen=True)
class Asked:
    """The readers' keywords of the same names."""

    time: str | None
    event: str | None
    censored: str | None
    count: str | None
    failures: str | None
    suspensions: str | None
    start: str | None
    end: str | None
    upper: str | None
    unit: str | None
    lower: str | None
    entry: str | None
    failure_value: Any
    until: Any
    date_order: str | None


@dataclass(frozen=True)
class Units:
    """`rows` says which row of the table each entry came from."""

    times: Array
    failed: Array
    counts: Array
    rows: Array
    lower: Array | None = None  # by row, as is the next
    entry: Array | None = None

    def as_lifetimes(self, entries: Array) -> Lifetimes:
        times, failed, rows = self.times[entries], self.failed[entries], self.rows[entries]
        entry = None if self.entry is None else self.entry[rows]
        if self.lower is None:
            return Lifetimes(times, failed, entry=entry)
        lower, upper = np.where(failed, [self.lower[rows], times], [times, times + np.inf])
        return Lifetimes.intervals(lower, upper, entry=entry)


class Rows:
    """Taking the named columns comes first, so that the group can be chosen before the guesses."""

    def __init__(self, table: Table, asked: Asked, decimal: str | None) -> None:
        if asked.time is not None and asked.time == asked.end:
            asked = replace(asked, time=None)
        self.table, self.asked, self.decimal = table, asked, decimal
        self.flags = EventColumn(table, asked.event, asked.censored, asked.failure_value)
        options = (
            "time",
            "count",
            "failures",
            "suspensions",
            "start",
            "end",
            "upper",
            "unit",
            "lower",
            "entry",
        )
        taken = {option: table.take(option, getattr(asked, option)) for option in options}
        self.columns = {option: column for option, column in taken.items() if column is not None}
        self.until: Any = None if asked.until is None else str(asked.until)
        if self.until is not None and table.find(self.until):
            self.until = table.take("until", self.until)
        has = self.columns.keys()
        if len(has & {"start", "end"}) == 1 or {"time", "start"} <= has:
            raise InputError(
                f"Give {flag('start')} with {flag('end')}, in place of {flag('time')}."
            )
        if "lower" in has and ({"time", "upper"} <= has or "start" in has):
            raise InputError(
                f"Give {flag('lower')} with one of {flag('upper')} and {flag('time')}."
            )
        if {"lower", "upper"} <= has:  # it then stands where a time does
            self.columns["time"] = self.columns.pop("lower")
        if "failures" in has and (self.flags.is_named or has & {"count", "upper", "start"}):
            raise InputError(f"With {flag('failures')}, no other column says what happened.")

    @property
    def time(self) -> int:
        """The column to name in a message about a row's time."""
        return next(
            self.columns[role] for role in ("time", "end", "failures") if role in self.columns
        )

    def find(self) -> None:
        table, columns = self.table, self.columns
        tallies = [columns[side] for side in ("failures", "suspensions") if side in columns]
        if "time" not in columns and "start" not in columns:
            if not tallies and not self.flags.is_named and (lists := layout.find_lists(table)):
                columns["failures"], columns["suspensions"] = lists
            elif not (tallies or columns.keys() & {"lower", "upper"}) and (
                bounds := self._bounds()
            ):
                columns["time"], columns["upper"] = bounds
                table.roles |= dict(zip(bounds, ("lower", "upper"), strict=True))
            elif not tallies and (span := layout.find_span(table)):
                columns["start"], columns["end"] = span
            elif "failures" not in columns or layout.has_time(table):
                columns["time"] = layout.find_time(table)
        if "start" not in columns and (self.until is not None or self.asked.date_order):
            raise InputError(f"{flag('until')} and {flag('date_order')} need {flag('start')}.")
        if "failures" not in columns:
            self.flags.find()
        is_tally = "failures" in columns and "time" in columns
        if "count" not in columns and not is_tally and (count := find_count(table)) is not None:
            columns["count"] = count

    def read(self) -> Units:
        table, columns, size = self.table, self.columns, len(self.table.cells)
        is_lists = not columns.keys() & {"time", "start"}
        if is_lists and "lower" in columns:
            raise InputError(f"Give {flag('lower')} with {flag('upper')} or {flag('time')}.")
        times, is_survivor, lower = (*self._listed_times(), None) if is_lists else self._times()
        is_told = is_lists or is_survivor.any() or self.flags.column is not None
        is_told |= bool(columns.keys() & {"failures", "upper"})
        failed = self.flags.read(is_survivor[:, 0])
        own = times[:, 0] if "time" in columns else np.zeros(0)
        offers = frozenset(option.name for option in fields(Asked))
        told = failed if is_told else None
        refuse_suspects(Context(table, self.time, own, [self.flags], told, offers))
        if lower is not None and "lower" not in columns:
            fault = (
                "that says the unit had failed by then, but its flag says censored. Ignore the "
                "flag's column if it only marks intervals."
            )
            table.refuse(~failed & (lower < times[:, 0]), columns.get("upper", self.time), fault)
        entry = None
        if "entry" in columns:
            lowest = times if lower is None else np.where(failed, lower, times[:, 0])[:, None]
            entry = read_entry(table, columns["entry"], lowest, times, self.decimal)
        if "failures" not in columns and (
            found := repeated_units(table, failed, entry is not None)
        ):
            table.cautions["units"] = found
        if "unit" in columns:
            factors = unit_factors(table, columns["unit"])
            times = times * factors[:, None]
            lower, entry = (None if each is None else each * factors for each in (lower, entry))
        counts = np.ones(size)
        if "count" in columns:
            counts = read_counts(table, columns["count"], self.decimal)
        if is_lists:
            rows, sides = np.nonzero(~np.isnan(times))
            units = Units(times[rows, sides], ~is_survivor[rows, sides], counts[rows], rows)
        else:
            units = self._with_tallies(Units(times[:, 0], failed, counts, np.arange(size)))
        check_size(units.counts.sum())
        return replace(units, lower=lower, entry=entry)

    def _bounds(self) -> tuple[int, int] | None:
        bounds = find_bounds(self.table)
        return None if bounds is None or layout.has_time(self.table, apart_from=bounds) else bounds

    def _times(self) -> tuple[Array, Array, Array | None]:
        """Each row's time, whether it is marked as a survivor's, and any start of an interval."""
        table, columns = self.table, self.columns
        if "start" in columns:
            options = self.until, self.asked.date_order, self.decimal
            spans, is_open = read_spans(table, columns["start"], columns["end"], *options)
            return spans[:, None], is_open[:, None], None
        if "upper" in columns:
            found = read_intervals(table, columns["time"], columns["upper"], self.decimal)
        else:
            found = read_ends(table, columns["time"], columns.get("lower"), self.decimal)
        times, is_survivor, lower = found
        return times[:, None], is_survivor[:, None], None if (lower == times).all() else lower

    def _listed_times(self) -> tuple[Array, Array]:
        sides = [self.columns[side] for side in ("failures", "suspensions") if side in self.columns]
        times, is_marked = read_times(self.table, sides, self.decimal, may_be_blank=True)
        is_blank = np.all(np.isnan(times), axis=1)
        self.table.refuse(is_blank, sides[0], "the row has no time at all.")
        return times, is_marked | (np.arange(len(sides)) == 1)

    def _with_tallies(self, units: Units) -> Units:
        """A life table gives the numbers that failed and that were suspended at each time."""
        tallies = {
            side: read_counts(self.table, self.columns[side], self.decimal, blank_is_0=True)
            for side in ("failures", "suspensions")
            if side in self.columns
        }
        counts = tallies.get("failures", units.counts)
        if "suspensions" not in tallies:
            return Units(units.times, units.failed, counts, units.rows)
        return Units(
            np.tile(units.times, 2),
            np.r_[units.failed, np.zeros_like(units.failed)],
            np.r_[counts, tallies["suspensions"]],
            np.tile(units.rows, 2),
        )


def find_count(table: Table) -> int | None:
    names = {column: table.names[column] for column in table.free}
    found = [c for c, name in names.items() if headers.plain(name) in headers.COUNT]
    usable = [c for c in found if not is_a_rate(names[c]) and contents.holds_times(table, c)]
    return table.guess("count", usable)
