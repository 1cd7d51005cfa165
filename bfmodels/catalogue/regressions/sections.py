"""The page's sections for a study of laws and terms."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from bfmodels.catalogue.regressions import findings, plots
from bfmodels.catalogue.regressions.future.plots import forecast_plot, hazard_plot
from bfmodels.catalogue.regressions.lives import Lives
from bfmodels.catalogue.regressions.predictions import steps_of
from bfmodels.common.errors import InputError, listing
from bfmodels.common.text import figure, from_log
from bfmodels.data.covariates import Term
from bfmodels.record.estimates import USUAL_PROBABILITY, Table
from bfmodels.report import estimates
from bfmodels.report.answer import in_words, strength
from bfmodels.report.blocks import Block, Heading, Paragraph, Plot, Rows
from bfmodels.report.numbers import plainly
from bfmodels.report.sections import MOST_NAMED, Sections

_MOST_LEVELS = 15
_MEANINGS = {
    "dispersion": "The dispersion is the standard deviation of the logarithm of life.",
    "time_ratio": "A time ratio is the factor by which life is multiplied for one unit more of "
    "a term, or at one level of it against another.",
    "susceptible": "“Susceptible” is the share of the units that can ever fail, under a cure.",
    "threshold": "The threshold is the age before which no unit fails, under the laws with one.",
    "early_share": "Under the mixtures there are two kinds of unit, and the early share is that of "
    "the kind with the shorter median life.",
}
_MOST_TERMS_IN_A_QUESTION = 4
_FORECAST = (
    "The failures to come, if every survivor stays in service. The band holds the count with a "
    "probability of 95%, and allows for chance, for the parameters and for the choice of law."
)


class RegressionSections(Sections):
    posterior_caption = (
        "The location is the centre of the logarithm of life. Effects are standardised, as their "
        "prior is: in dispersions, for one standard deviation of a number, or for numbered "
        "contrasts among a factor's levels."
    )

    @property
    def _names(self) -> tuple[str, ...]:
        return findings.models_in(self.found).terms

    @property
    def _terms(self) -> Sequence[Term]:
        """With their data, which a result may have lost."""
        return getattr(self.view.estimates.posteriors, "terms", [])

    def question(self) -> str:
        if not (names := self._names):
            return super().question()
        is_few = len(names) <= _MOST_TERMS_IN_A_QUESTION
        named = in_words(list(map(repr, names))) if is_few else "the covariates"
        return f"{'Does' if len(names) == 1 else 'Do'} {named} change life?"

    def evidence(self) -> list[Block]:
        rows = [
            [name, f"{own.probability:#.3g}", from_log(own.log_bf, 4)]
            for name, own in findings.inclusions(self.found).items()
        ]
        if not rows:
            return []
        gloss = (
            "A term is a covariate, and a law is a family of distributions for the lifetimes. An "
            "inclusion Bayes factor says how far the data moved the odds of all the hypotheses "
            "that have the term or law."
        )
        table = Rows([["", "Probability", "Inclusion Bayes factor"], *rows])
        return [Heading("Terms and laws"), Paragraph(gloss, is_quiet=True), table]

    def notation(self) -> str:
        if not self._names:
            return ""
        return "Each hypothesis is a law with a set of terms, and “1” means no term."

    def inputs(self) -> list[Block]:
        return [Paragraph(" ".join(map(_term_in_words, self._terms)))] if self._terms else []

    def estimates(self, table: Table) -> list[Block]:
        rest = {n: row for n, row in table.items() if estimates.quantity_of(n) != "time_ratio"}
        shown, beyond = self.view.reported(rest)
        blocks: list[Block] = [Rows(estimates.rows_of(estimates.titled(shown, beyond)))]
        aside = ""
        if self._terms:
            blocks = [Rows(self._lives_by_level()), *blocks, Rows(self._time_ratios(table))]
            aside = (
                "Lives are at the average of each term that their row does not name. An averaged "
                "time ratio is drawn towards 1, or lies on it, by the hypotheses that lack the "
                "term."
            )
        shown |= {name: row for name, row in table.items() if name not in rest}
        blocks.append(estimates.meanings(shown, self.meanings_of_rows(), aside))
        for each in getattr(self.view, "asked", []):
            blocks += [Heading(each.title), Rows(each.rows())]
            if each.quantity == "forecast":
                blocks.append(Plot(partial(forecast_plot, self.view, list(each.table)), _FORECAST))
        return blocks

    def meanings_of_rows(self) -> dict[str, str]:
        further = {
            name: f"The estimate of {name} is under the laws that have this parameter."
            for name in self.setting.priors
            if name not in ("location", "dispersion", "effect")
        }
        # A law of the user's may mean something else by a name of ours.
        return _MEANINGS | further if self.setting.design["own_laws"] else further | _MEANINGS

    def survival_plot(self) -> Any:
        return plots.fitted_survival(self.view)

    def fit(self) -> list[Block]:
        curves = (
            "The share of units that outlive each age. At each age the band holds the true share "
            "with a probability of 95%."
        )
        papers = (
            "Probability plots. Each has the axes that make its law a straight line, so under the "
            "right law the dots follow that line."
        )
        if self._names:
            papers += (
                " Each time was first moved to the average covariates, by that law's fitted "
                "effects."
            )
        paper = partial(plots.probability_plots, self.view)
        return [Plot(self.survival_plot, curves), Plot(paper, papers), self.hazard()]

    def hazard(self) -> Block:
        where = ", at the average covariates" if self._names else ""
        caption = f"The hazard{where}. It is the rate at which the units of each age fail."
        return Plot(partial(hazard_plot, self.view), caption)

    def hypotheses_in_words(self) -> str:
        if len(self.found.ranked) <= MOST_NAMED:
            return super().hypotheses_in_words()
        laws = in_words(findings.models_in(self.found).laws)
        return f"{super().hypotheses_in_words()} under the {laws} laws"

    def findings(self) -> list[str]:
        """Among many sets of terms, the best one's lead over the next is not what was asked."""
        sentences = [
            f"The inclusion Bayes factor of {term!r} was {plainly(log, 3)}, which is "
            f"{strength(log)} evidence {'for' if log > 0 else 'against'} an effect."
            for term, log in findings.term_factors(self.found).items()
        ]
        return sentences or super().findings()

    def _time_ratios(self, table: Table) -> list[list[str]]:
        rows = [["Time ratio", "Averaged", "If the term matters"]]
        tested = findings.term_factors(self.found)
        for term in self._terms:
            given = table
            if term.name in tested:
                given = (
                    self.view.shown_estimates(findings.case_given(self.found, term.name)) or table
                )
            names = [f"{term.name}: {level} against {term.levels[0]}" for level in term.levels[1:]]
            for name, key in zip(names or [f"{term.name}: 1 more"], steps_of(term), strict=True):
                is_beyond = key in self.view.beyond
                rows.append(
                    [name, *(estimates.cell(x[key][2:], is_beyond) for x in (table, given))]
                )
        return rows

    def _lives_by_level(self) -> list[list[str]]:
        """For the most probable factor."""
        if not (factors := [term for term in self._terms if 0 < len(term.levels) <= _MOST_LEVELS]):
            return []
        term = findings.likeliest_term(self.found, factors)
        predictions, weights = findings.predictions_of(self.view), self.found.case().weights
        given = predictions.first_entry
        reached = f", of those that reach {figure(given)}" if given else ""
        rows = [[term.name + reached, "B10 life", "Median life"]]
        with suppress(InputError):  # a saved result may lack a law
            for level in term.levels:
                lives = Lives(predictions, weights, {term.name: level}, given)
                table: dict[Any, Any] = lives.table("life", (0.1, 0.5), USUAL_PROBABILITY)
                cells = (
                    estimates.cell(row[2:], lives.is_beyond("life", share, row[2]), "B10")
                    for share, row in table.items()
                )
                rows.append([level, *cells])
            return rows
        return []


def _term_in_words(term: Term) -> str:
    if term.levels:
        return f"{term.name!r} names the groups {listing(term.levels, 12)}."
    column, values = term.as_measured(np.append(term.values, term.centre_and_spread[0]))
    return (
        f"{term.name!r} is a number: {column!r} runs from {values.min():.4g} to "
        f"{values.max():.4g}, and the term's average is at {values[-1]:.4g}."
    )
