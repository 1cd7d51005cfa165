"""The verdict on competing causes, and their sections of the page."""

from typing import Any

from bfmodels.catalogue.causes.plots import incidence_plot
from bfmodels.catalogue.regressions.verdict import in_percent
from bfmodels.common.errors import InputError, check_choice
from bfmodels.common.text import chance_in_words, figure
from bfmodels.hypotheses.spaces import Parts
from bfmodels.record.estimates import Table
from bfmodels.record.findings import Findings
from bfmodels.record.view import RecordView
from bfmodels.report.answer import in_words, with_interval
from bfmodels.report.blocks import Block, Heading, Paragraph, Plot, Rows
from bfmodels.report.estimates import meanings, rows_of, titled
from bfmodels.report.numbers import plainly
from bfmodels.report.sections import Sections
from bfmodels.report.verdict import by_a_factor
from bfmodels.report.wording import in_unit

INDEPENDENCE = (
    "A life without a cause assumes that the causes act independently, which no such data can "
    "check."
)
_MOST_TOLD = 4  # causes


def laws_by_cause(found: Findings) -> dict[str, dict[str, int]]:
    """Each cause's laws with their parts, the most probable first."""
    space: Any = found.space
    return {
        cause: dict(sorted(zip(laws, own, strict=True), key=lambda x: -found.log_parts[x[1] - 1]))
        for (cause, laws), own in zip(found.setting.design["laws"], space.questions, strict=True)
    }


def sides_of(space: Any, name: object) -> tuple[list[Parts], list[Parts]]:
    """One law for one cause, named as in "wear: weibull"; and that cause's others."""
    check_choice("cause and law", name, space.labels)
    part = space.labels.index(name) + 1
    return [(part,)], [(p,) for own in space.questions if part in own for p in own if p != part]


def inclusion(found: Findings, name: object) -> dict[str, float]:
    having, lacking = sides_of(found.space, name)
    if not lacking:
        raise InputError(f"{name!r} has no inclusion Bayes factor, since its cause has one law.")
    log_bf, mcse = found.log_bf_of_sets(having, lacking)
    probability = float(found.posterior.block_probabilities[having[0]])
    return {"probability": probability, "log_bf": log_bf, "mcse": mcse}


def law_rows(found: Findings) -> list[list[str]]:
    """With a header: the probability of each law, for each cause."""
    each, shares = laws_by_cause(found), found.posterior.block_probabilities
    laws = dict.fromkeys(law for _, own in found.setting.design["laws"] for law in own)
    rows = [
        [law, *(chance_in_words(shares[x[law]], 2) if law in x else "" for x in each.values())]
        for law in laws
    ]
    return [["", *each], ["failures", *(f"{n:,}" for n in found.setting.design["failures"])], *rows]


def verdict(view: RecordView) -> list[str]:
    found, sentences = view.leading, []
    counts = dict(zip(laws_by_cause(found), view.setting.design["failures"], strict=True))
    causes = sorted(counts, key=lambda cause: -counts[cause])[:_MOST_TOLD]
    if table := view.shown_estimates():
        sentences += _of_lives(view, table, causes)
    for cause in causes:
        laws = laws_by_cause(found)[cause]
        if len(laws) == 1:
            continue
        (best, top), (second, part) = list(laws.items())[:2]
        log_bf = found.log_ratio((top,), (part,))[0]
        told = (
            f"The data favour the {best} law for {cause!r} over the {second} {by_a_factor(log_bf)}."
        )
        if "exponential" in list(laws)[2:]:
            log_bf = found.log_ratio((top,), (laws["exponential"],))[0]
            told += f" Over a constant hazard the factor is {plainly(log_bf, 3)}."
        sentences.append(told)
    return sentences or ["Each cause has one law, so there are estimates and no Bayes factor."]


def _of_lives(view: RecordView, table: Table, causes: list[str]) -> list[str]:
    def life(row: str) -> str:
        mark = ", which is beyond the data" * (row in view.beyond)
        return with_interval(table[row][2:].tolist(), row, view.setting.time_unit) + mark

    first, last = view.setting.design["ages"]
    among = f"Of the units that reach {figure(first)}, by" if first else "By"
    shares = [f"{in_percent(table[f'incidence[{c}]'][2:])} of {c!r}" for c in causes]
    return [
        f"{among} the age of {in_unit(figure(last, 4), view.setting)}, "
        f"these shares have failed: {in_words(shares)}.",
        f"With every cause at work, 10% fail by {life('B10')}, and half by {life('median_life')}.",
        f"Without {causes[0]!r}, the commonest, 10% would fail by "
        f"{life(f'B10[without {causes[0]}]')}, if the causes are independent.",
    ]


class CauseSections(Sections):
    posterior_caption = "Each name begins with its cause. A location is the centre of log life."
    fit_test = ("A chi-square test of each cause's hazard", "Akritas", "Hjort")

    def evidence(self) -> list[Block]:
        return [Heading("The probability of each law, for each cause"), Rows(law_rows(self.found))]

    def notation(self) -> str:
        return "Each hypothesis gives every cause a law."

    def estimates(self, table: Table) -> list[Block]:
        table, beyond = self.view.reported(table)
        last = figure(self.setting.design["ages"][1], 4)
        own = {
            "incidence": f"An incidence is the share that fails of that cause by age {last}.",
            "share": "A share is the part of all units that will ever fail of it.",
            "dispersion": "A dispersion is the standard deviation of log life under one cause.",
        }
        rows = {n.replace(" for without", " without"): x for n, x in titled(table, beyond).items()}
        return [Rows(rows_of(rows)), meanings(table, own), Paragraph(INDEPENDENCE, True)]

    def survival_plot(self) -> Any:
        return incidence_plot(self.view)

    def fit(self) -> list[Block]:
        caption = (
            "The share of all units that has failed by each cause, while the others compete with "
            "it. The band holds the true share with a probability of 95%."
        )
        return [Plot(self.survival_plot, caption)]

    def data_in_words(self) -> str:
        pairs = zip(laws_by_cause(self.found), self.setting.design["failures"], strict=True)
        causes = in_words([f"{count:,} by {cause!r}" for cause, count in pairs])
        return f"{super().data_in_words()}; of the failures, {causes}"

    def hypotheses_in_words(self) -> str:
        laws = dict.fromkeys(law for _, own in self.setting.design["laws"] for law in own)
        return f"the {in_words(list(laws))} laws for each cause"

    def findings(self) -> list[str]:
        shares = self.found.posterior.block_probabilities
        return [
            f"For {cause!r} the most probable law was the {best}, at "
            f"{chance_in_words(shares[laws[best]])}."
            for cause, laws in laws_by_cause(self.found).items()
            for best in list(laws)[: len(laws) > 1]
        ]
