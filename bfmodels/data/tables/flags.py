"""Which rows are failures. A 1 means "failed" in some software and "censored" in other."""

import numpy as np

from bfmodels._errors import InputError, listing
from bfmodels._types import Array
from bfmodels.data.tables import headers
from bfmodels.data.tables.numbers import MISSING
from bfmodels.data.tables.table import Table, flag

_YES = {"1", "1.0", "1,0", "true", "t", "yes", "y", "wahr", "ja", "vrai", "oui"}
_NO = {"0", "0.0", "0,0", "false", "f", "no", "n", "falsch", "nein", "faux", "non"}
_FAILED = {"f", "exact", "complete", "relapse", "relapsed", *headers.FAILED}
_CENSORED = {"s", "c", "cens", "censor", "right censored", "right-censored", "alive", "survived"}
_CENSORED |= {"running", *headers.CENSORED}
_ADVICE = "Use 1/0, true/false, yes/no, F/S, F/C or failed/censored throughout."


class EventColumn:
    """One time column's flags. `prefix` is "x_" or "y_" for a pair's components."""

    def __init__(
        self, table: Table, event: str | None, censored: str | None, prefix: str = ""
    ) -> None:
        self.table, self.about = table, prefix.rstrip("_")
        self.options = f"{prefix}event", f"{prefix}censored"
        if event is not None and censored is not None:
            raise InputError(f"Give {' or '.join(map(flag, self.options))}, not both.")
        self.one_is_failure = None if event is None and censored is None else censored is None
        self.is_named = self.one_is_failure is not None
        self.column = table.take(
            self.options[event is None], event if event is not None else censored
        )

    def find(self) -> None:
        """Look for the column, if the user named none."""
        if self.column is None:
            names = self.table.names
            found = [
                column
                for column in self.table.free
                if (headers.looks_like_flag(names[column]) or _has_flag_words(self.table, column))
                and (not self.about or self.about in headers.words(names[column]))
            ]
            self.column = self.table.guess(self.options[0], found)

    def read(self, is_marked: Array) -> Array:
        if self.column is None:
            return ~is_marked
        event = self._flags(self.column)
        fault = "that means failed, but the time is marked as censored. Make the two agree."
        self.table.refuse(event & is_marked, self.column, fault)
        return event

    def _flags(self, column: int) -> Array:
        table = self.table
        cells = table.cells[:, column].tolist()
        said = {cell: cell.casefold() for cell in set(cells)}
        values, sense = set(said.values()), self.one_is_failure
        if sense is None:
            sense = headers.one_means_failed(table.names[column], self.about)

        def among(allowed: set[str]) -> Array:
            return np.array([said[cell] in allowed for cell in cells])

        if values == {"f"} and sense:
            raise table.error(0, column, "F may mean failed or false. Write 1 or 0.")
        if values <= _FAILED | _CENSORED:
            return among(_FAILED)
        if not values <= _YES | _NO:
            known = max((among(_YES | _NO), among(_FAILED | _CENSORED)), key=np.count_nonzero)
            table.refuse(~known, column, f"that is not a censoring flag like the others. {_ADVICE}")
        if sense is None:
            raise table.error(
                0,
                column,
                "the header does not say whether 1, true or yes means failed or censored. Name "
                f"the column with {flag(self.options[0])} if it means failed, with "
                f"{flag(self.options[1])} if censored, or with {flag('ignore')} if neither.",
            )
        return among(_YES) == sense


def refuse_ignored(table: Table, flags: list[EventColumn]) -> None:
    """A column with no role must not be one that would change the answer."""
    options = [flag(option) for each in flags for option in each.options]
    lacks_flags = any(each.column is None for each in flags)
    is_open = not flags or not all(each.is_named for each in flags)
    for column in table.free:
        name = table.names[column]
        if is_open and (
            headers.looks_like_flag(name)
            or _has_flag_words(table, column)
            or (lacks_flags and _is_binary(table, column))
        ):
            mend = f"Name it with {' or '.join(options)}" if flags else "Keep only the failures"
            role = f"a censoring flag. {mend}"
        elif headers.plain(name) in headers.MAYBE_COUNT | headers.COUNT:
            role = f"a count of units. Name it with {flag('count')} if the study takes one"
        elif headers.plain(name) in headers.REMOVED - {"r"}:
            role = "units removed from the test. Give them rows as censored times"
        elif headers.plain(name) in headers.LATE_ENTRY:
            role = "late entry, which no study here allows for. Write your own PyMC model"
        else:
            continue
        shown = listing(dict.fromkeys(table.cells[:50, column].tolist()), 3)
        raise InputError(
            f"The {table.label(column)} ({shown}, from row {table.rows[0]}) looks like {role}; or "
            f"leave it out with {flag('ignore')}."
        )


def _values(table: Table, column: int) -> set[str]:
    """The distinct values, or enough of them to show that the column is no flag."""
    cells = table.cells[:, column]
    first = set(cells[:1000].tolist())
    found = first if len(first) > 20 else set(cells.tolist())
    return {cell.casefold() for cell in found - set(MISSING)}


def _has_flag_words(table: Table, column: int) -> bool:
    values = _values(table, column)
    return bool(values & _CENSORED) and values <= _FAILED | _CENSORED


def _is_binary(table: Table, column: int) -> bool:
    values = _values(table, column)
    if values & _CENSORED - {"s", "c"}:
        return True
    return (len(values) > 1 and values <= _YES | _NO | {"+", "*"}) or values in ({"+"}, {"*"})
