"""How the result of a study of load sharing is recorded and told."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from bfmodels.catalogue.groups.family import Groups
from bfmodels.catalogue.groups.sections import GroupSections
from bfmodels.catalogue.loads.stages import OF_PAIRS, load_factors
from bfmodels.common.errors import InputError
from bfmodels.hypotheses.spaces import Parts
from bfmodels.record.estimates import Case, Table
from bfmodels.record.findings import Findings
from bfmodels.record.kept import Kept
from bfmodels.report.answer import in_words, with_interval
from bfmodels.report.verdict import best_sentences, by_a_factor, factor_for_a_paper, most_probable

_CHANGE = "a change in the survivors' rate after a failure", "no change in it"
_UNLIKE = "the two components' being unlike", "their being alike"
_WORDED = {  # the side that is named first is told in full
    _CHANGE: "no change in the survivors' rate after a failure",
    _UNLIKE: "the two components' being alike",
}


def _parting(found: Findings, pairs: Iterable[tuple[int, int]]) -> list[Parts]:
    """The hypotheses under which the stages of any of these pairs differ."""
    space: Any = found.space
    together = [space.together(*pair) for pair in pairs]
    return [(part,) for [part] in space.listed() if not all(own[part - 1] for own in together)]


def _questions(found: Findings) -> dict[tuple[str, str], list[Parts]]:
    """Each question that the hypotheses leave open, with those that answer yes."""
    stages = list(found.setting.data)
    asked = {_CHANGE: _parting(found, load_factors(stages).values())}
    if tuple(stages) == OF_PAIRS:
        asked[_UNLIKE] = _parting(found, [(0, 1), (2, 3)])
    open_ones = {}
    for words, having in asked.items():
        with suppress(InputError):
            found.log_bf_of_sets(having)
            open_ones[words] = having
    return open_ones


def _case_if_changed(found: Findings) -> Case:
    return found.case_among(
        "changed", _parting(found, load_factors([*found.setting.data]).values())
    )


class LoadSections(GroupSections):
    sample_header = "Stage"

    def question(self) -> str:
        return "Does a failure change the rate at which the other components fail?"

    def evidence(self) -> list[Any]:
        return []

    def notation(self) -> str:
        stages = (
            "Stage 1 lasts until a system's first failure, stage 2 until its second, and so on."
        )
        if tuple(self.setting.data) == OF_PAIRS:
            stages = (
                "“x” and “y” are the rates while both work, and the others those of a survivor."
            )
        return f"{stages} “=” joins stages with one rate, and “<” means a lower rate."

    def estimates(self, table: Table) -> list[Any]:
        return super(GroupSections, self).estimates(_without_ratio(table))

    def data_in_words(self) -> str:
        return self.setting.reading.removesuffix(".")

    def findings(self) -> list[str]:
        return [
            factor_for_a_paper(*self.found.log_bf_of_sets(having), *words)
            for words, having in _questions(self.found).items()
        ] or super().findings()


class Loads(Groups):
    tag = "loads"
    sections = LoadSections

    def kept(self) -> Kept:
        kept, case = super().kept(), _case_if_changed(self.leading)
        return replace(kept, tables={**kept.tables, **self.tables_of([case] * bool(case.weights))})

    def verdict(self) -> list[str]:
        found, sentences = self.leading, []
        for words, having in (questions := _questions(found)).items():
            log_bf = found.log_bf_of_sets(having)[0]
            side = words[0] if log_bf > 0 else _WORDED[words]
            sentences.append(f"The data favour {side} {by_a_factor(log_bf)}.")
            sentences += self._of_size("If it changes, the") if words == _CHANGE else []
        if _CHANGE not in questions:
            sentences += self._of_size("The")
        return (
            [*sentences, most_probable(found)] if questions else best_sentences(found) + sentences
        )

    def footnotes(self) -> list[str]:
        return ["A rate that changes with age would look the same as one that changes with load."]

    def printed_estimates(self) -> tuple[Table | None, str]:
        table = self.shown_estimates()
        return table and _without_ratio(table), self.setting.text["meanings"]["load_factor"]

    def key_factors(self) -> dict[str, Callable[[Findings], float]]:
        return {
            f"for {words[0]}": partial(_log_bf_of, having)
            for words, having in _questions(self.leading).items()
        } or super().key_factors()

    def _of_size(self, lead: str) -> list[str]:
        case, stages = _case_if_changed(self.leading), list(self.setting.data)
        if not case.weights or not (table := self.shown_estimates(case)):
            return []
        rows = list(load_factors(stages))[0 if tuple(stages) == OF_PAIRS else -1 :]
        names = [row.removeprefix("load_factor[")[:-1] for row in rows]
        sizes = [
            f"{with_interval(table[row][2:].tolist())} {'at stage ' if x.isdigit() else 'for '}{x}"
            for row, x in zip(rows, names, strict=True)
        ]
        way = ", so it may rise or fall"
        if all(table[row][3] > 1 for row in rows):
            way = ", so it rises"
        elif all(table[row][4] < 1 for row in rows):
            way = ", so it falls"
        elif not all(table[row][3] <= 1 <= table[row][4] for row in rows):
            way = ""
        return [f"{lead} rate is multiplied by {in_words(sizes)}{way}."]


def _log_bf_of(having: list[Parts], found: Findings) -> float:
    return found.log_bf_of_sets(having)[0]


def _without_ratio(table: Table) -> Table:
    """That of two stages is their load factor."""
    return {name: row for name, row in table.items() if name != "ratio"}
