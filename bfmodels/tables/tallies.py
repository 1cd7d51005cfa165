"""Tables that count units by age: one-shot tests, life tables, and running totals."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.tables.cells.question import Question, flag
from bfmodels.tables.cells.table import Table, note


@dataclass(frozen=True)
class Series:
    """Rows that follow the same units as they age. `codes` says which series each row is in."""

    codes: Array
    times: Array

    @property
    def repeats_a_time(self) -> Array:
        return self.previous(self.times, np.nan) == self.times

    def previous(self, values: Array, first: Array | float) -> Array:
        """Each row's value in the row before it in time, or `first` at the start of a series."""
        return self._shifted(values, first, np.lexsort([self.times, self.codes]))

    def following(self, values: Array, last: Array | float) -> Array:
        return self._shifted(values, last, np.lexsort([self.times, self.codes])[::-1])

    def sum_before(self, values: Array) -> Array:
        order = np.lexsort([self.times, self.codes])
        sums, found = np.cumsum(values[order]) - values[order], np.zeros(values.size)
        found[order] = sums - sums[np.searchsorted(self.codes[order], self.codes[order])]
        return found

    def last_look(self) -> Array:
        """The latest earlier time in each row's series, or 0."""
        looks, place = np.unique(np.c_[self.codes, self.times], axis=0, return_inverse=True)
        return Series(*looks.T).previous(looks[:, 1], 0)[place.ravel()]

    def _shifted(self, values: Array, edge: Array | float, order: Array) -> Array:
        found = np.array(np.broadcast_to(edge, values.size), float)
        is_within = self.codes[order[1:]] == self.codes[order[:-1]]
        found[order[1:][is_within]] = values[order[:-1][is_within]]
        return found


def of_batches(
    table: Table, columns: Mapping[str, int], counts: Mapping[str, Array]
) -> tuple[Array, Array]:
    """The failures and survivors of rows that each have units of their own."""
    if counts.keys() & {"at_risk", "on_test"} or len(counts) < 2:
        raise InputError(
            f"Give the number tested or shipped with {flag('failures')} or {flag('suspensions')}, "
            "and with no other number of units at the start."
        )
    tested = counts["tested"]
    failures = counts.get("failures", counts.get("cumulative"))
    survivors = counts.get("suspensions", counts.get("surviving"))
    failures = tested - survivors if failures is None else failures
    survivors = tested - failures if survivors is None else survivors
    is_wrong = (failures + survivors != tested) | (failures < 0) | (survivors < 0)
    table.refuse(is_wrong, columns["tested"], "its failures and survivors must add up to that.")
    return failures, survivors


def of_life_table(
    table: Table, columns: Mapping[str, int], counts: Mapping[str, Array], series: Series
) -> tuple[Array, Array]:
    """The failures at each time, and the survivors that were last seen then."""
    withdrawn = counts.get("suspensions", np.zeros(series.times.size))
    start = _on_test(table, columns, counts, series)
    if "failures" in counts:
        failures = counts["failures"]
    elif "cumulative" in counts:
        failures = counts["cumulative"] - series.previous(counts["cumulative"], 0)
        table.refuse(failures < 0, columns["cumulative"], "a running total cannot fall.")
    elif "surviving" in counts:
        left = counts["surviving"] + withdrawn
        failures = series.previous(counts["surviving"], left if start is None else start) - left
        table.refuse(failures < 0, columns["surviving"], "that is more than were left before.")
    else:
        raise InputError(f"Say how many failed at each time, with {flag('failures')}.")
    at_risk = None if start is None else start - series.sum_before(failures + withdrawn)
    if "surviving" in counts and counts.keys() & {"failures", "cumulative"}:
        at_risk = counts["surviving"] + failures + withdrawn
    at_risk = counts.get("at_risk", at_risk)
    if at_risk is None:
        if "suspensions" not in counts or "surviving" in counts:
            raise Question(
                f"The table does not say how many units were on test. Give that with "
                f"{flag('on_test')}, as a number or a column."
            )
        return failures, withdrawn
    column = next(columns[role] for role in ("at_risk", *counts) if role in columns)
    following = series.following(at_risk, np.nan)
    leaving = at_risk - failures - np.nan_to_num(following)
    fault = "more units fail or go on to the next time than were at risk. Check the counts."
    table.refuse(leaving < withdrawn, column, fault)
    is_unsaid = (leaving > withdrawn) & ~np.isnan(following)
    if "suspensions" in counts:
        fault = "the failures and withdrawals do not leave the number at the next time."
        table.refuse(is_unsaid, column, fault)
    elif is_unsaid.any():
        note(
            f"{leaving[is_unsaid].sum():,.0f} units leave the table without failing. Each was "
            "taken to be working until the time of the last row that counts it."
        )
    return failures, leaving


def _on_test(
    table: Table, columns: Mapping[str, int], counts: Mapping[str, Array], series: Series
) -> Array | None:
    """How many units each row's series began with, if the table or the user says."""
    if "on_test" in columns:
        is_changed = series.previous(counts["on_test"], counts["on_test"]) != counts["on_test"]
        fault = "the number on test differs from that in the row before. Check the groups."
        table.refuse(is_changed, columns["on_test"], fault)
    elif "on_test" in counts and (groups := np.unique(series.codes).size) > 1:
        note(f"Each of the {groups:,} groups was taken to start with {counts['on_test'][0]:,.0f}.")
    if "on_test" in counts or "surviving" not in counts:
        return counts.get("on_test")
    is_new = series.times == 0
    starts = dict(zip(series.codes[is_new], counts["surviving"][is_new], strict=True))
    is_told = starts.keys() >= set(series.codes)
    return np.array([starts[code] for code in series.codes]) if is_told else None
