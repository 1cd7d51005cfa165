"""Reading a table, or asking how: each reading that a question offers has been tried first."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, Generic, TypeVar

from bfmodels.common.errors import InputError, LongError
from bfmodels.common.quiet import quietly
from bfmodels.data.facts import reading_of, total_time_of
from bfmodels.tables.cells.question import Choice, Question, flags
from bfmodels.tables.cells.sources import open_table
from bfmodels.tables.cells.table import Table
from bfmodels.tables.summaries import without_summaries

Data = TypeVar("Data")
Keywords = Mapping[str, Any]

# Judgements, which keep a refusal short and quick.
_MOST_SHOWN = 10
_MOST_JOINED = 6  # readings, for a question and the next to be asked as one
_MOST_TRIALS, _LEAST_TRIALS, _ROWS_IN_TRIALS = 400, 4, 2_000_000
_NOT_COLUMNS = {"source", "sheet", "encoding", "decimal", "summary_rows", "date_order"}


def read_or_ask(read: Callable[[Table, Keywords], Data], keywords: Keywords) -> Data:
    """`keywords` are all those of a public reader, with its `source`."""
    named = [
        name
        for key, value in keywords.items()
        if key not in _NOT_COLUMNS
        for name in (value if isinstance(value, list) else [value])
        if isinstance(name, str)
    ]
    opening = keywords.get("wide", False), keywords["sheet"], keywords["encoding"]
    table = open_table(keywords["source"], named, *opening)
    trials = max(min(_ROWS_IN_TRIALS // len(table.cells), _MOST_TRIALS), _LEAST_TRIALS)
    return _Reader(read, table, trials).answer({**keywords, "source": None})


@dataclass(frozen=True)
class _Trial:
    choice: Choice
    outcome: Any  # the data, or the error that stopped the reading

    @property
    def is_read(self) -> bool:
        return not isinstance(self.outcome, InputError)

    @property
    def has_failed(self) -> bool:
        return not self.is_read and not isinstance(self.outcome, Question)


@dataclass
class _Reader(Generic[Data]):
    read: Callable[[Table, Keywords], Data]
    table: Table
    trials_left: int
    _tried: dict[str, Any] = field(default_factory=dict)

    def answer(self, keywords: Keywords) -> Data:
        try:
            return self._read(keywords)
        except Question as question:
            trials = self._trials(question, keywords)
            if (choice := _settled(question, trials)) is not None:
                return self.answer(_joined(keywords, choice.keywords))
            raise self._refusal(question, trials, keywords) from None

    def _read(self, keywords: Keywords) -> Data:
        table = replace(self.table, roles={}, named=set(), cautions={})
        table = without_summaries(table, keywords["summary_rows"])
        for name in dict.fromkeys(_listed(keywords["ignore"])):
            table.take("ignore", name)
        return self.read(table, keywords)

    def _trials(self, question: Question, keywords: Keywords) -> list[_Trial]:
        """Of a long table, the first few choices and the last."""
        choices = question.choices
        if len(choices) > max(self.trials_left, _LEAST_TRIALS):
            choices = [*choices[: max(self.trials_left, _LEAST_TRIALS) - 1], choices[-1]]
        return [_Trial(choice, self._outcome(keywords, choice)) for choice in choices]

    def _outcome(self, keywords: Keywords, choice: Choice) -> Any:
        if not choice.keywords.keys() <= keywords.keys():
            return InputError("This study takes no such data.")
        if (key := repr(joined := _joined(keywords, choice.keywords))) not in self._tried:
            self.trials_left -= 1
            try:
                with quietly():
                    self._tried[key] = self._read(joined)
            except InputError as error:
                self._tried[key] = error
        return self._tried[key]

    def _refusal(self, question: Question, trials: list[_Trial], keywords: Keywords) -> InputError:
        if not trials:
            return InputError(str(question))
        if len({str(trial.outcome) for trial in trials}) == 1 and trials[0].has_failed:
            return InputError(f"{question} {trials[0].outcome}")
        shown = [trial for trial in trials if not trial.has_failed]
        ends = (each for trial in shown for each in self._followed(trial, keywords))
        joined = list(islice(_distinct(ends), _MOST_JOINED + 1))
        shown = joined if 0 < len(joined) <= _MOST_JOINED else list(_distinct(shown))
        if len(shown) > _MOST_SHOWN:
            shown = [*shown[: _MOST_SHOWN - 1], shown[-1]]
        lines = [str(question)]
        # Without this, one bad cell would leave only the wrong reading on offer.
        if trials[0].has_failed and len(shown) < 2:
            lines.append(f"  If {trials[0].choice.meaning}: {trials[0].outcome}")
        return LongError([*lines, *_lines(shown)])

    def _followed(self, trial: _Trial, keywords: Keywords, depth: int = 2) -> Iterator[_Trial]:
        """The readings that this one leads to."""
        question = trial.outcome
        choices = question.choices if isinstance(question, Question) else []
        if not depth or not 0 < len(choices) <= self.trials_left:
            yield trial
            return
        keywords = _joined(keywords, trial.choice.keywords)
        trials = self._trials(question, keywords)
        is_settled = _settled(question, trials) is not None
        for own in trials[-1:] if is_settled else trials:
            for last in [] if own.has_failed else self._followed(own, keywords, depth - 1):
                is_unasked = is_settled and last is own
                choice = trial.choice if is_unasked else _both(trial.choice, last.choice)
                yield _Trial(choice, last.outcome)


def _settled(question: Question, trials: list[_Trial]) -> Choice | None:
    """The choice to go on with, if no other would change the data."""
    left = [trial for trial in trials if not trial.has_failed]
    if not question.hunch or len(trials) < len(question.choices):
        return None
    if not left:
        return trials[-1].choice
    is_alike = all(each.is_read and _same(each.outcome, left[-1].outcome) for each in left[:-1])
    return trials[-1].choice if left[-1] is trials[-1] and is_alike else None


def _both(first: Choice, second: Choice) -> Choice:
    """A column that the second gives a role loses the one that the first gave it."""
    taken = [value for value in second.keywords.values() if isinstance(value, str)]
    kept = {name: value for name, value in first.keywords.items() if value not in taken}
    is_replaced = not kept.keys() - second.keywords.keys()
    meaning = second.meaning if is_replaced else f"{first.meaning}, and {second.meaning}"
    return Choice(meaning, _joined(kept, second.keywords))


def _joined(keywords: Keywords, more: Keywords) -> Keywords:
    joined = {**keywords, **more}
    if keywords.get("ignore") and "ignore" in more:
        joined["ignore"] = [*_listed(keywords["ignore"]), *_listed(more["ignore"])]
    return joined


def _listed(names: Any) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _samples(data: Any) -> list[Any]:
    data = data[0] if isinstance(data, tuple) else data  # a regression's covariates follow
    return list(data.values()) if isinstance(data, dict) else [data]


def _same(one: Any, other: Any) -> bool:
    return not isinstance(other, InputError) and _samples(one) == _samples(other)


def _distinct(trials: Iterable[_Trial]) -> Iterator[_Trial]:
    """One of each set that gives the columns the same roles."""
    seen = []
    for trial in trials:
        roles = dict(trial.choice.keywords)
        if "time" in roles and len(roles.keys() & {"lower", "upper"}) == 1:
            roles["upper" if "lower" in roles else "lower"] = roles.pop("time")
        if roles not in seen:
            seen.append(roles)
            yield trial


def _lines(trials: list[_Trial]) -> Iterator[str]:
    for trial in trials:
        yield f"  If {trial.choice.meaning}: {flags(trial.choice.keywords)}"
        if trial.is_read:
            total = sum(total_time_of(sample) or 0 for sample in _samples(trial.outcome))
            yield f"    {reading_of(_samples(trial.outcome))} Total time {total:,.8g}."
        else:
            yield f"    One more question follows. {trial.outcome}"
