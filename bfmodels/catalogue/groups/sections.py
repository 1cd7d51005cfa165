"""The page's sections for a study of groups."""

from functools import partial
from typing import Any

from bfmodels.catalogue.groups import findings
from bfmodels.catalogue.groups.plots import heat_map
from bfmodels.hypotheses.spaces import partition_counts
from bfmodels.record.estimates import Table
from bfmodels.record.view import RecordView
from bfmodels.report import estimates
from bfmodels.report.blocks import Block, Plot, Rows
from bfmodels.report.plots.fit import predictive_survival
from bfmodels.report.sections import Sections
from bfmodels.report.verdict import factor_for_a_paper


class GroupSections(Sections):
    sample_header = "Group"

    def __init__(self, view: RecordView) -> None:
        super().__init__(view)
        self._groups, self._words = findings.groups_of(self.found), self.setting.wording or {}
        self._has_all_partitions = findings.has_all_partitions(self.found)

    def question(self) -> str:
        groups, subject = self._groups, self._words.get("subject", "parameters")
        if len(groups) > 2:
            return f"Do the {subject} of the {len(groups)} groups differ, and which of them do?"
        ask = "Do" if self._has_all_partitions else "How do"
        return f"{ask} the {subject} of {groups[0]!r} and {groups[1]!r} differ?"

    def evidence(self) -> list[Block]:
        if len(self._groups) == 2 or len(self.setting.labels) == 2:
            return []
        caption = (
            "The probability that two groups are alike. It is summed over all the hypotheses, and "
            "dark squares mark groups that belong together."
        )
        return [Plot(partial(heat_map, self.found), caption)]

    def notation(self) -> str:
        signs = "“=” joins groups that are alike, and “!=” parts those that differ."
        return f"{signs} What is compared: {self._words['compared']}." if self._words else signs

    def estimates(self, table: Table) -> list[Block]:
        groups, beyond = self._groups, self.view.beyond

        def cell(row: str) -> str:
            return estimates.cell(table[row][2:], row in beyond)

        by_group = [q for q in estimates.quantities_in(table) if f"{q}[{groups[0]}]" in table]
        grouped = [["Group", *map(estimates.title, by_group)]]
        grouped += [[g, *(cell(f"{q}[{g}]") for q in by_group)] for g in groups]
        others = {n: row for n, row in table.items() if estimates.quantity_of(n) not in by_group}
        rest = estimates.titled(others, beyond)
        if "ratio" in table:
            subject = self._words.get("subject", "values")
            rest[f"Ratio of the {subject}, {groups[1]!r} over {groups[0]!r}"] = rest.pop("Ratio")
            case = findings.case_if_different(self.found)
            if self.found.space.all_equal and (apart := self.view.shown_estimates(case)):
                rest["The same, if they differ"] = apart["ratio"][2:]
        return [
            Rows(grouped if by_group else []),
            Rows(estimates.rows_of(rest)),
            self.meanings(table, self._words.get("lives", "")),
        ]

    def survival_plot(self) -> Any:
        return predictive_survival(self.view, self._groups)

    def data_in_words(self) -> str:
        return f"{super().data_in_words()}, in {len(self._groups)} groups"

    def hypotheses_in_words(self) -> str:
        if not self._has_all_partitions or len(self._groups) == 2:
            return super().hypotheses_in_words()
        count = sum(partition_counts(len(self._groups)))
        return f"all {count:,} ways of sorting the groups into blocks that are alike"

    def findings(self) -> list[str]:
        """Among all partitions, the best one's lead over the next is not what was asked."""
        if len(self._groups) == 2 or not (equal := findings.against_all_equal(self.found)):
            return super().findings()
        sides = "a difference somewhere", "all groups being alike"
        somewhere = factor_for_a_paper(equal["log_bf"], 0.0, *sides)
        return [somewhere] if self._has_all_partitions else [somewhere, *super().findings()]
