"""The units of a long table: their times, whether they failed, and how many each row stands for."""

from dataclasses import replace

import numpy as np

from bfmodels.common.errors import InputError
from bfmodels.common.text import counted
from bfmodels.common.types import Array
from bfmodels.tables import tallies
from bfmodels.tables.cells.dates import read_spans
from bfmodels.tables.cells.intervals import read_ends, read_entry, read_intervals
from bfmodels.tables.cells.numbers import read_counts, read_times
from bfmodels.tables.cells.question import Question, flag
from bfmodels.tables.cells.table import note
from bfmodels.tables.chart import read_chart
from bfmodels.tables.columns import Columns
from bfmodels.tables.roles import contents, sides
from bfmodels.tables.roles.context import Context
from bfmodels.tables.roles.count_layouts import TALLIES
from bfmodels.tables.roles.counts import count_question
from bfmodels.tables.roles.dependence import repeated_units
from bfmodels.tables.roles.suspects import ask_about_suspects
from bfmodels.tables.roles.time_units import unit_factors
from bfmodels.tables.units import Units, row_layout


class Rows(Columns):
    """Reads the columns, once `find` has given them their roles."""

    def read(self) -> Units:
        table, columns = self.table, self.columns
        if "shipped" in columns:
            if len(columns) > 1 or self.flags.is_named:
                raise InputError(f"Give {flag('shipped')} with {flag('failures')}, or alone.")
            return read_chart(table, columns["shipped"], self.decimal)
        units = self._read_rows() if columns.keys() & {"time", "start"} else self._read_lists()
        if "entry" in columns:
            entry = read_entry(table, columns["entry"], units.rows, *_seen(units), self.decimal)
            units = replace(units, entry=entry)
        if "unit" in columns:
            factors = unit_factors(table, columns["unit"])[units.rows]
            units = units.rescaled(factors)
        elif "start" in columns:
            units = replace(units, starts=self._starts[units.rows])
        return units

    def _counts(self) -> Array:
        if "count" not in self.columns:
            return np.ones(len(self.table.cells))
        return read_counts(self.table, self.columns["count"], self.decimal)

    def _read_lists(self) -> Units:
        """A column of failures' times, and perhaps one of suspensions'."""
        if "lower" in self.columns:
            raise InputError(f"Give {flag('lower')} with {flag('upper')} or {flag('time')}.")
        lists = [self.columns[side] for side in ("failures", "suspensions") if side in self.columns]
        times, is_marked = read_times(self.table, lists, self.decimal, True, may_be_zero=False)
        self.table.refuse(np.all(np.isnan(times), axis=1), lists[0], "the row has no time at all.")
        context = Context(self.table, self.time, np.zeros(0), [self.flags], ~is_marked[:, 0])
        ask_about_suspects(replace(context, is_closed=True))
        rows, places = np.nonzero(~np.isnan(times))
        upper = np.where(is_marked[rows, places] | (places == 1), np.inf, times[rows, places])
        layout = "listed by what happened to them"
        return Units(times[rows, places], upper, self._counts()[rows], rows, layout=layout)

    def _read_rows(self) -> Units:
        table, columns = self.table, self.columns
        times, is_survivor, lower = self._times()
        context = Context(table, self.time, times, [self.flags], None, lower)
        try:
            failed = self.flags.read(is_survivor)
        except Question as question:
            raise self._with_other_codings(question, context) from None
        is_told = is_survivor.any() or self.flags.column is not None
        is_told |= bool(columns.keys() & {"upper", "censoring", *TALLIES} - {"suspensions"})
        is_closed = bool(columns.keys() & {"tested", "at_risk", "on_test"} or self.on_test)
        is_closed |= {"surviving", "failures"} <= columns.keys()
        ask_about_suspects(
            replace(context, failed=failed if is_told else None, is_closed=is_closed)
        )
        if lower is not None and "lower" not in columns:
            fault = (
                "that says the unit had failed by then, but its flag says censored. Ignore the "
                "flag's column if it only marks intervals."
            )
            table.refuse(~failed & (lower < times), columns.get("upper", self.time), fault)
        if not self.is_tallied and (found := repeated_units(table, failed, "entry" in columns)):
            table.cautions["units"] = found
        lower = np.where(failed, self._when_failed(times, lower), times)
        upper = np.where(failed, times, np.inf)
        if not columns.keys() & set(TALLIES) and not self.on_test:
            counts = self._counts()
            return Units(lower, upper, counts, np.arange(times.size), row_layout(table, counts))
        failures, survivors = self._tallies(times, failed)
        fault = (
            "no unit can have failed before this look. If times start intervals, add their ends."
        )
        table.refuse((failures > 0) & (times == 0) & bool(self._timing()), self.time, fault)
        return Units(
            np.r_[lower, times],
            np.r_[upper, times + np.inf],
            np.r_[failures, survivors],
            np.tile(np.arange(times.size), 2),
            layout=self._layout(),
        )

    def _with_other_codings(self, question: Question, context: Context) -> Question:
        """What is no flag may be the side of censoring, or the number of failures."""
        assert self.flags.column is not None
        choices = sides.with_codes(self.table, self.flags.column, question.choices)
        if (counts := count_question(context)) is None:
            return Question(str(question), choices)
        return Question(f"{question} {counts}", [*counts.choices[:-1], *choices])

    def _times(self) -> tuple[Array, Array, Array | None]:
        """Each row's time, whether it is marked as a survivor's, and any start of an interval."""
        table, columns = self.table, self.columns
        if "start" in columns:
            options = self.until, self.asked["date_order"], self.decimal
            spans, is_open, self._starts = read_spans(
                table, columns["start"], columns.get("end"), *options
            )
            return spans, is_open & ("end" in columns), None
        if "censoring" in columns:
            found = sides.read_sides(table, columns, self.decimal)
        elif "upper" in columns:
            found = read_intervals(table, columns["time"], columns["upper"], self.decimal)
        else:
            found = read_ends(table, columns["time"], columns.get("lower"), self.decimal)
        times, is_survivor, lower = found
        return times, is_survivor, None if (lower == times).all() else lower

    def _timing(self) -> str | None:
        """How the units were inspected, unless the times of their failures are known."""
        has = self.columns.keys()
        usual = "repeatedly" if has & {"cumulative", "surviving"} else None
        timing = self.inspected or ("once" if "tested" in has else usual)
        return None if timing == "continuously" or has & {"lower", "upper"} else timing

    def _when_failed(self, times: Array, lower: Array | None) -> Array:
        """The age that each row's failures had surely reached."""
        if (timing := self._timing()) is None:
            return times if lower is None else lower
        found = 0 * times if timing == "once" else self._series(times).last_look()
        return found if lower is None else np.minimum(found, lower)

    def _layout(self) -> str:
        if "tested" in self.columns:
            return f"in {counted(len(self.table.cells), 'separate lot')}"
        return f"counted by age in {counted(len(self.table.cells), 'row')}"

    def _tallies(self, times: Array, failed: Array) -> tuple[Array, Array]:
        table, columns = self.table, self.columns
        counts = {
            role: read_counts(table, columns[role], self.decimal, role in TALLIES[:2])
            for role in TALLIES
            if role in columns
        }
        if not self.is_tallied:
            if self.on_test:
                return self._counts(), self._not_listed(times, counts.get("suspensions", 0 * times))
            return self._counts(), counts["suspensions"]
        if self.on_test:
            counts["on_test"] = np.full(times.size, float(self.on_test))
        if "tested" in counts:
            return tallies.of_batches(table, columns, counts)
        if counts.keys() <= {"failures", "suspensions"}:
            return counts["failures"], counts.get("suspensions", 0 * times)
        # A last row with no end shares its time with the one before.
        series = self._series(
            np.where(failed, times, np.nextafter(times, np.inf)), must_differ=True
        )
        return tallies.of_life_table(table, columns, counts, series)

    def _not_listed(self, times: Array, withdrawn: Array) -> Array:
        """The units on test that no row counts were working at their group's last time."""
        codes = self._series(times).codes
        rest = self.on_test - np.bincount(codes, self._counts() + withdrawn)
        fault = f"the table has more units than {flag('on_test', self.on_test)}."
        self.table.refuse(rest[codes] < 0, self.time, fault)
        order = np.lexsort([times, codes])
        lasts = order[np.diff(codes[order], append=-1) != 0]
        return withdrawn + np.bincount(lasts, rest, times.size)

    def _series(self, times: Array, must_differ: bool = False) -> tallies.Series:
        """By the group or the terms; and by another column, if only that tells the rows apart."""
        table, known = self.table, contents.series_columns(self.table)
        series = tallies.Series(contents.row_codes(table, known), times)
        if not self.is_tallied or not series.repeats_a_time.any():
            return series
        for column in sorted(table.free, key=lambda column: len(table.distinct(column))):
            finer = tallies.Series(contents.row_codes(table, [*known, column]), times)
            if len(table.distinct(column)) < times.size and not finer.repeats_a_time.any():
                note(f"Each value of the {table.label(column)} was taken to have its own units.")
                return finer
        fault = "that time has a row already. Give each set of units a name in a column of groups."
        table.refuse(series.repeats_a_time & must_differ, self.time, fault)
        return series


def _seen(units: Units) -> tuple[Array, Array, Array]:
    """Which sets hold any unit; and the age that each surely reached, and its time."""
    return units.counts > 0, units.lower, np.where(units.upper < np.inf, units.upper, units.lower)
