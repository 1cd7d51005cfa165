"""The parts of the page that depend on the kind of study."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, ClassVar

from bfmodels.common.text import counts_in_words
from bfmodels.record.estimates import Table
from bfmodels.record.view import RecordView
from bfmodels.report import estimates
from bfmodels.report.answer import headline_pair, in_words
from bfmodels.report.blocks import Block, Plot, Rows
from bfmodels.report.plots.fit import predictive_survival
from bfmodels.report.verdict import factor_for_a_paper

MOST_NAMED = 5  # hypotheses in the methods paragraph


class Sections:
    """These suit any named hypotheses. A family overrides what it can say better."""

    sample_header: ClassVar[str] = ""  # over the names of the samples
    posterior_caption: ClassVar[str] = ""  # what else a reader of the posterior's plot needs
    # The check of fit in words, and then the works to cite for it.
    fit_test: ClassVar[tuple[str, ...]] = (
        "A chi-square test of the averaged model's fit",
        *("Akritas", "Hjort"),
    )

    def __init__(self, view: RecordView) -> None:
        self.view, self.setting, self.found = view, view.setting, view.leading

    def question(self) -> str:
        return self.setting.text.get("question") or "Which hypothesis do the data support?"

    def evidence(self) -> list[Block]:
        """What stands between the answer and the table of hypotheses."""
        return []

    def notation(self) -> str:
        """How to read the names of the hypotheses."""
        return ""

    def inputs(self) -> list[Block]:
        """What follows the table of the data."""
        return []

    def estimates(self, table: Table) -> list[Block]:
        """From the estimates that are averaged over the hypotheses."""
        rows = estimates.rows_of(estimates.titled(table, self.view.beyond))
        return [Rows(rows), self.meanings(table)]

    def meanings(self, table: Table, aside: str = "") -> Block:
        return estimates.meanings(table, self.setting.text.get("meanings", {}), aside)

    def survival_plot(self) -> Any:
        return predictive_survival(self.view)

    def fit(self) -> list[Block]:
        caption = (
            "The share of the data above each value. At each value, the band holds 95% of the data "
            "sets of this size that the best hypothesis would produce."
        )
        if any(counts.get("censored") for counts in self.setting.data.values()):
            caption += (
                " Censoring adds noise to the steps, so where few units remain they may leave the "
                "band by chance."
            )
        return [Plot(self.survival_plot, caption)]

    # The rest is for the methods paragraph.

    def counts(self) -> Mapping[str, float]:
        """The numbers of failures, censored units and the like in all the data."""
        totals: Counter[str] = Counter()
        for counts in self.setting.data.values():
            totals.update(counts)
        return totals

    def data_in_words(self) -> str:
        """What follows "The data had"."""
        counts = self.counts().items()
        nouns = {f"{n} units" if n.endswith("censored") else n: k for n, k in counts if k}
        return in_words(counts_in_words(nouns))

    def hypotheses_in_words(self) -> str:
        """What follows "We compared"."""
        space = self.found.space
        if (count := len(self.found.ranked)) > MOST_NAMED:
            return f"{count} hypotheses"
        return f"the hypotheses {in_words([repr(space.name(p)) for p in space.listed()])}"

    def findings(self) -> list[str]:
        """Sentences on the Bayes factors that answer the question."""
        a, b = headline_pair(self.found)
        return [factor_for_a_paper(*self.found.log_bf(a, b), repr(a), repr(b))] if a != b else []
