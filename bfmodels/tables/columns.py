"""Which columns of a long table say what happened to its units: named, or found."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bfmodels.common.errors import InputError, check_choice, check_count
from bfmodels.tables.cells.question import Question, flag
from bfmodels.tables.cells.table import Table
from bfmodels.tables.chart import find_chart, is_plain_chart
from bfmodels.tables.roles import layout, sides
from bfmodels.tables.roles.bounds import find_bounds
from bfmodels.tables.roles.count_layouts import TALLIES
from bfmodels.tables.roles.counts import find_batches, find_count
from bfmodels.tables.roles.flags import EventColumn

_AGES = ("time", "start", "end", "lower", "upper", "entry", "unit")
ROLES = (*_AGES, "count", "censoring", "shipped", *TALLIES)
_INSPECTED = ("once", "repeatedly", "continuously")


class Columns:
    """The column in each role.

    Taking the named columns comes first, so that the group can be chosen before the guesses.
    """

    def __init__(self, table: Table, keywords: Mapping[str, Any]) -> None:
        self.table, self.asked, self.decimal = table, keywords, keywords["decimal"]
        names = {role: keywords[role] for role in ROLES if keywords[role] is not None}
        # A column may be named twice, if an answer to a question gave it a more exact role.
        event, censored = (
            None if keywords[role] in names.values() else keywords[role]
            for role in ("event", "censored")
        )
        self.flags = EventColumn(table, event, censored, keywords["failure_value"])
        for role in ("time", "count"):
            if role in names and list(names.values()).count(names[role]) > 1:
                del names[role]
        if len(names.keys() & {"tested", "shipped"}) == 2:
            raise InputError(f"Give {flag('tested')} or {flag('shipped')}, not both.")
        if "shipped" in names and names.keys() & set(TALLIES):
            names["tested"] = names.pop("shipped")
        self.on_test = 0
        if "on_test" in names and not table.find(names["on_test"]):
            self.on_test = _number_on_test(names.pop("on_test"))
        taken = {role: table.take(role, name) for role, name in names.items()}
        self.columns = {role: column for role, column in taken.items() if column is not None}
        self.until: Any = None if keywords["until"] is None else str(keywords["until"])
        if self.until is not None and table.find(self.until):
            self.until = table.take("until", self.until)
        self.inspected = keywords["inspected"]
        self._check_roles()
        if {"lower", "upper"} <= self.columns.keys():  # it then stands where a time does
            self.columns["time"] = self.columns.pop("lower")

    def _check_roles(self) -> None:
        has = self.columns.keys()
        if self.inspected is not None:
            check_choice("inspected", self.inspected, _INSPECTED)
        lacks_end = "start" in has and not has & {"end", "tested"}
        if lacks_end or ("end" in has and "start" not in has) or {"time", "start"} <= has:
            raise InputError(
                f"Give {flag('start')} with {flag('end')}, in place of {flag('time')}."
            )
        if "lower" in has and ({"time", "upper"} <= has or "start" in has):
            raise InputError(
                f"Give {flag('lower')} with one of {flag('upper')} and {flag('time')}."
            )
        if "censoring" in has and (self.flags.is_named or has & {"start", *TALLIES}):
            raise InputError(f"With {flag('censoring')}, no other column says what happened.")
        if (counts := has & set(TALLIES) - {"suspensions"}) and (
            self.flags.is_named or "count" in has
        ):
            raise InputError(
                f"With {flag(min(counts))}, leave out {flag('count')} and any column of flags."
            )

    @property
    def time(self) -> int:
        """The column to name in a message about a row's time."""
        roles = "time", "end", "start", "failures", "shipped"
        return next(self.columns[role] for role in roles if role in self.columns)

    @property
    def is_tallied(self) -> bool:
        return bool(self.columns.keys() & set(TALLIES) - {"suspensions"})

    def find(self) -> None:
        table, columns = self.table, self.columns
        if columns.keys() == {"time"} and not self.flags.is_named:
            self._check_named_time()
        if not columns and not self.flags.is_named and (shipped := find_chart(table)) is not None:
            columns["shipped"] = shipped
        if "shipped" in columns:
            return
        self._find_ages()
        if "start" not in columns and (self.until is not None or self.asked["date_order"]):
            raise InputError(f"{flag('until')} and {flag('date_order')} need {flag('start')}.")
        is_open = not (self.flags.is_named or columns.keys() & {"count", "censoring", *TALLIES})
        if is_open and "time" in columns and "upper" not in columns:
            batches = find_batches(table, columns["time"])
            columns |= batches
            table.roles |= {column: role for role, column in batches.items()}
        if self.is_tallied and columns.keys() & {"time", "start"}:
            return
        if not columns.keys() & {"censoring", "failures"}:
            if (column := sides.find_sides(table, self.flags)) is not None:
                columns["censoring"] = column
            else:
                self.flags.find()
        if "count" not in columns and (count := find_count(table)) is not None:
            columns["count"] = count

    def _check_named_time(self) -> None:
        """A chart, and Minitab's table of intervals, have no one column of times."""
        table, time = self.table, self.columns["time"]
        unnamed = replace(table, roles={c: role for c, role in table.roles.items() if c != time})
        bounds = find_bounds(unnamed) if "*" in table.sample(time) else None
        if (bounds and time in bounds) or is_plain_chart(unnamed):
            kind = "intervals" if bounds else "a warranty chart"
            raise Question(
                f"The table holds {kind}, and is read unasked. Leave out {flag('time')}."
            )

    def _find_ages(self) -> None:
        table, columns = self.table, self.columns
        if columns.keys() & {"time", "start"}:
            return
        is_counted = bool(columns.keys() & set(TALLIES))
        if not columns.keys() & {"lower", "upper"} and (bounds := self._bounds()):
            columns["time"], columns["upper"] = bounds
            table.roles |= dict(zip(bounds, ("lower", "upper"), strict=True))
        elif not is_counted and not self.flags.is_named and (lists := layout.find_lists(table)):
            columns["failures"], columns["suspensions"] = lists
        elif not is_counted and (span := layout.find_span(table)):
            columns["start"], columns["end"] = span
        elif not layout.are_lists(table, columns, self.inspected or self.on_test):
            columns["time"] = layout.find_time(table)

    def _bounds(self) -> tuple[int, int] | None:
        bounds = find_bounds(self.table)
        return None if bounds is None or layout.has_time(self.table, apart_from=bounds) else bounds


def _number_on_test(given: Any) -> int:
    text = str(given).replace(",", "")
    return check_count("on_test", int(text) if text.isdecimal() else given)
