"""Which rows are failures. A 1 means "failed" in some software and "censored" in other."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array
from bfmodels.tables.cells import headers
from bfmodels.tables.cells.headers import phrases
from bfmodels.tables.cells.question import Choice, Question, flag
from bfmodels.tables.cells.table import MISSING, Table, note
from bfmodels.tables.roles.contents import canonical, few_values, has_blanks, is_filled

YES = phrases("1 true t yes y wahr ja vrai oui")
NO = phrases("0 false f no n falsch nein faux non")
_FAILED = headers.FAILED | phrases("f exact complete relapse relapsed deceased broken broke")
_SURVIVED = headers.CENSORED | phrases(
    "s c susp cens censor right_censored right_cens alive living survived survivor running run_out "
    "unfailed not_failed no_failure still_running did_not_fail"
)
# These say as much only in a column that the user names: a pass may be that of an inspection.
_MAYBE_FAILED = phrases("fails fracture fractured progression progressed recurred replaced nok ng")
_IN_USE = phrases("working operating intact in_service in_use")
_MAYBE_SURVIVED = _IN_USE | phrases(
    "pass passed ok good r rc uf nf dnf withdrawn removed lost diseasefree no_event"
)
_NOTHING = NO | {"", "none"}
CAUSE = phrases("mode modes cause causes reason mechanism")
_OF_A_SURVIVOR = re.compile(
    r"^suspension$|\b(?:suspended|censor\w*|run[- ]?outs?|unfailed|surviv(?:ed|or)|alive|withdrawn"
    r"|(?:no|not|never|without)(?: yet)? fail\w*|didn.t fail|lost to follow"
    r"|still (?:running|working|operating|in service)|(?:removed from|taken off|stopped) test"
    r"|test (?:was )?(?:stopped|ended|terminated))\b",
    re.IGNORECASE | re.MULTILINE,
)
_STILL_ON_TEST = re.compile(
    r"ongoing|(?:still )?on test|last seen|end of (?:the )?(?:test|study|observation|follow.?up)"
)


class EventColumn:
    """One time column's flags. `prefix` is "x_" or "y_" for a pair's components."""

    def __init__(
        self,
        table: Table,
        event: str | None,
        censored: str | None,
        failure_value: Any = None,
        prefix: str = "",
    ) -> None:
        self.table, self.about = table, prefix.rstrip("_")
        self.marks = {self.about}  # the words by which a header shows whose flags it holds
        self.options = f"{prefix}event", f"{prefix}censored"
        if event is not None and censored is not None:
            raise InputError(f"Give {' or '.join(map(flag, self.options))}, not both.")
        self.one_is_failure = None if event is None and censored is None else censored is None
        self.is_named = self.one_is_failure is not None
        self.column = table.take(
            self.options[event is None], event if event is not None else censored
        )
        is_many = isinstance(failure_value, Iterable) and not isinstance(failure_value, str)
        given = failure_value if is_many else [failure_value] * (failure_value is not None)
        self.failure_values = {canonical(str(value)) for value in given}

    def find(self) -> None:
        """Look for the column, if the user named none. `suspects` judges those that are left."""
        if self.column is not None:
            return
        table = self.table
        own = [c for c in table.free if not self.about or self.is_marked_in(table.names[c])]
        if self.failure_values:
            found = [c for c in own if self.failure_values & few_values(table, c)]
            found = [c for c in found if headers.mentions_flag(table.names[c])] or found
            self.column = table.guess(self.options[0], found)
            if self.column is None:
                raise InputError(
                    f"No column of flags holds {listing(self.failure_values)}. Check "
                    f"{flag('failure_value')}, or name the column with {flag(self.options[0])}."
                )
        elif found := [c for c in own if self._is_plain(c)]:
            # A column of failure modes may agree with the flags, but says less.
            found.sort(key=lambda column: has_blanks(table, column))
            self.column = table.guess(self.options[0], found[:1])

    def is_marked_in(self, header: str) -> bool:
        return not self.marks.isdisjoint(headers.words(header))

    def read(self, is_marked: Array) -> Array:
        if self.column is None:
            return ~is_marked
        event = self._by_value(self.column) if self.failure_values else self._flags(self.column)
        fault = "that means failed, but the time is marked as censored. Make the two agree."
        self.table.refuse(event & is_marked, self.column, fault)
        return event

    def _is_plain(self, column: int) -> bool:
        name, values = self.table.names[column], few_values(self.table, column)
        if has_flag_words(self.table, column):
            return True
        is_told = headers.one_means_failed(name, self.marks) is not None
        return (
            is_told and bool(values) and (values <= YES | NO | {"2"} or _words(values) <= _FAILED)
        )

    def _by_value(self, column: int) -> Array:
        table = self.table
        values = {cell: _blank_or_canonical(cell) for cell in table.distinct(column)}
        others = set(values.values()) - self.failure_values
        if (absent := self.failure_values - set(values.values())) and len(others) > 1:
            raise InputError(
                f"{flag('failure_value')} is {listing(absent)}, but the {table.label(column)} "
                f"holds only {listing(table.distinct(column), 8)}."
            )
        if len(others) > 1 or absent:
            table.refuse(~is_filled(table, column) & ("" in others), column, "it needs a flag too.")
            note(f"In the {table.label(column)}, {listing(sorted(others), 8)} counted as censored.")
        if causes := _other_causes(table.names[column], others):
            table.cautions["causes"] = (
                f"Units that ended by {causes} in the {table.label(column)} count as censored, so "
                "the lives are those of a world with no other cause, and only if the causes are "
                "independent. For each cause's real share, and the life that units really have, "
                "use CompetingCauses (bfmodels causes)."
            )
        return table.mapped(column, lambda cell: values[cell] in self.failure_values)

    def _flags(self, column: int) -> Array:
        table, sense = self.table, self.one_is_failure
        if sense is None:
            sense = headers.one_means_failed(table.names[column], self.marks)
        said = {cell: _word(_blank_or_canonical(cell)) for cell in table.distinct(column)}
        values = set(said.values())
        failed, survived = _FAILED | _MAYBE_FAILED, _SURVIVED | _MAYBE_SURVIVED

        def among(allowed: Iterable[str]) -> Array:
            return table.mapped(column, lambda cell: said[cell] in allowed)

        if values == {"f"} and sense:
            raise table.error(0, column, "F may mean failed or false. Write 1 or 0.")
        if values <= failed | survived:
            return among(failed)
        if values <= YES | NO:
            return among(YES) == sense
        if self.is_named and (event := self._by_presence(column, values, bool(sense))) is not None:
            return event
        known = max((among(YES | NO), among(failed | survived)), key=np.count_nonzero)
        fault, choices = self._advice(column, values)
        raise Question(str(table.error(int(np.argmin(known)), column, fault)), choices)

    def _by_presence(self, column: int, values: set[str], sense: bool) -> Array | None:
        """For a column that is filled on one side only: with a date, a mark or a remark."""
        table, filled = self.table, values - {""}
        remarks = survivor_remarks(table, column)
        if remarks.any() and not filled & (_FAILED | YES | NO):
            note(f"Only the rows whose {table.name(column)!r} speaks of a survivor are censored.")
            return ~remarks
        is_two_sided = filled & NO - {"f"} or (filled & _FAILED and filled & _MAYBE_SURVIVED)
        if "" not in values or is_two_sided or remarks.any() or filled == {"1", "2"}:
            return None
        if filled:
            sense = False if filled <= _SURVIVED | _MAYBE_SURVIVED else filled <= _FAILED or sense
        note(
            f"A blank in {table.name(column)!r} was read as a {'survivor' if sense else 'failure'}."
        )
        return is_filled(table, column) == sense

    def _advice(self, column: int, values: set[str]) -> tuple[str, list[Choice]]:
        if "" in values and not self.is_named:
            return "it needs a flag.", by_presence(self, column)
        if "" in values:
            return "it needs a flag like the others. Fill it in.", []
        if values <= {"1", "2"}:
            return "this looks like R's coding, where 2 is a failure.", by_value(self, column)
        return "that is not a censoring flag like the others.", by_value(self, column)

    def named(self, column: int, as_censored: bool = False) -> dict[str, Any]:
        """The keyword for this column, unless the user has given it one."""
        is_given = self.is_named and self.column == column
        return {} if is_given else {self.options[as_censored]: self.table.name(column)}


def _other_causes(header: str, others: set[str]) -> str:
    """In words, which of the values that are not the failure mean another end. Empty if none."""
    causes = sorted(v for v in others if _word(v) not in _SURVIVED | _MAYBE_SURVIVED | _NOTHING)
    # With no word for a survivor, one of the values is probably the code for that.
    if len(causes) < len(others) or not headers.said(header).isdisjoint(CAUSE):
        return listing(causes, 5)
    return f"some of {listing(causes, 5)}" if len(causes) > 1 else ""


def by_presence(flags: EventColumn, column: int) -> list[Choice]:
    """The likelier reading first."""
    ways = [
        Choice("a filled cell means failed", flags.named(column)),
        Choice("a filled cell means censored", flags.named(column, as_censored=True)),
    ]
    own = headers.said(flags.table.names[column])
    is_censoring = own & (headers.SURVIVORS | headers.REMOVED | _SURVIVED | _IN_USE)
    return ways[::-1] if is_censoring else ways


def by_value(flags: EventColumn, column: int) -> list[Choice]:
    """The likeliest values for a failure, and then each other that no word rules out."""
    table = flags.table
    cells = [cell for cell in table.distinct(column) if cell not in MISSING]
    survivors = _SURVIVED | _MAYBE_SURVIVED | {"0", "none"}
    others = [cell for cell in cells if _word(canonical(cell)) not in survivors]
    # With no word to go by, the highest code is the best guess, as in R.
    told = [cell for cell in cells if _word(canonical(cell)) in _FAILED | _MAYBE_FAILED]
    likely = others[:6] if 0 < len(others) < len(cells) else told or sorted(cells)[-1:]
    rest = [[cell] for cell in others if not told and len(others) < 5 and [cell] != likely]
    return [
        Choice(
            f"{' or '.join(map(repr, own))} means failed",
            flags.named(column) | {"failure_value": own[0] if len(own) == 1 else own},
        )
        for own in [likely, *rest]
    ]


def has_flag_words(table: Table, column: int) -> bool:
    """Words that say what happened under any header. A lone S or C could be anything."""
    values = _words(few_values(table, column))
    is_spelt_out = bool(values & _FAILED) or any(len(value) > 1 for value in values)
    is_headed = headers.is_all_flag(table.names[column])
    return (
        bool(values & _SURVIVED) and values <= _FAILED | _SURVIVED and (is_spelt_out or is_headed)
    )


def may_have_flag_words(table: Table, column: int) -> bool:
    """As Pass and Fail, or a word for one side with anything on the other."""
    values = _words(few_values(table, column))
    failed, survived = values & (_FAILED | _MAYBE_FAILED), values & (_SURVIVED | _MAYBE_SURVIVED)
    is_varied = len(values) > 1 or has_blanks(table, column)
    is_spelt_out = any(len(value) > 2 for value in values & (_FAILED | _IN_USE))
    is_paired = bool(failed and survived) and len(values - failed - survived) < 2
    return is_paired or (is_spelt_out and is_varied)


def says_all_survived(table: Table, column: int) -> bool:
    """As "passed" or "OK" in every row does."""
    values = _words(few_values(table, column))
    is_spelt_out = bool(values) and min(map(len, values)) > 1
    return is_spelt_out and values <= _SURVIVED | _MAYBE_SURVIVED and not has_blanks(table, column)


def has_survivor_word(table: Table, column: int) -> bool:
    """Among causes of failure, where a C is more likely the third cause."""
    return bool(
        few_values(table, column) & (_SURVIVED | _MAYBE_SURVIVED | {"none", "0"}) - {"c", "r"}
    )


def means_survivor(cause: str) -> bool:
    """Among causes of failure, where a lone letter is more likely a code for one."""
    word = _word(canonical(cause))
    is_listed = word in _SURVIVED | _MAYBE_SURVIVED | {"none"} and len(word) > 1
    is_remark = _OF_A_SURVIVOR.search(cause) or _STILL_ON_TEST.fullmatch(word)
    return is_listed or word == "0" or bool(is_remark)


def survivor_remarks(table: Table, column: int) -> Array:
    def is_remark(cell: str) -> bool:
        return bool(_OF_A_SURVIVOR.search(cell))

    if not is_remark(table.worded(column)):
        return np.zeros(len(table.cells), dtype=bool)
    return table.mapped(column, is_remark)


def _blank_or_canonical(cell: str) -> str:
    return "" if cell in MISSING else canonical(cell)


def _words(values: Iterable[str]) -> set[str]:
    return set(map(_word, values))


def _word(value: str) -> str:
    """cBioPortal writes 1:DECEASED; the word is the surer half."""
    code, colon, word = (part.strip() for part in value.partition(":"))
    if not (colon and code.isdigit() and word[:1].isalpha()):
        return value if value[:1] == "-" else re.sub("[-_]", " ", value)
    return word if word in _FAILED | _SURVIVED | _MAYBE_FAILED | _MAYBE_SURVIVED else code
