"""The page's sections for a study of laws and terms."""

import re
from contextlib import suppress
from functools import partial
from typing import Any

from bfmodels.catalogue.regressions.lives import Lives
from bfmodels.catalogue.regressions.plots.fit import fitted_survival, probability_plots
from bfmodels.catalogue.regressions.plots.future import forecast_plot, hazard_plot
from bfmodels.catalogue.regressions.plots.stress import life_stress_plot, stresses
from bfmodels.catalogue.regressions.predictions import slope_row
from bfmodels.catalogue.terms import inclusion
from bfmodels.catalogue.terms.sections import TermSections
from bfmodels.catalogue.terms.telling import terms_of
from bfmodels.common.errors import InputError
from bfmodels.common.text import figure
from bfmodels.data.covariates.terms import Term, plain
from bfmodels.record.estimates import USUAL_PROBABILITY, Table
from bfmodels.record.setting import Setting
from bfmodels.report import estimates
from bfmodels.report.answer import in_words
from bfmodels.report.blocks import Block, Heading, Plot, Rows
from bfmodels.report.sections import MOST_NAMED

_OF_EFFECTS = ("time_ratio", "activation_energy", "exponent")  # rows with a table of their own
_MOST_LEVELS = 15
_MEANINGS = {
    "dispersion": "The dispersion is the standard deviation of the logarithm of life.",
    "time_ratio": "A time ratio is the factor by which life is multiplied for one unit more of "
    "a term, or at one level of it against another.",
    "activation_energy": "An activation energy is in electronvolts.",
    "exponent": "An exponent is the power of its column that life is in proportion to.",
    "hazard_ratio": "A hazard ratio is the factor by which the same step multiplies the hazard.",
    "frailty": "A frailty is the standard deviation of log life between the clusters, if they "
    "differ. Lives are those in a new cluster, and their intervals allow for it.",
    "susceptible": "“Susceptible” is the share of the units that can ever fail, under a cure.",
    "threshold": "The threshold is the age before which no unit fails, under the laws with one.",
    "early_share": "Under the mixtures there are two kinds of unit, and the early share is that of "
    "the kind with the shorter median life.",
}
_STRESS = (
    "Life against the stress, on the axes that make the fit a line, with the other terms at their "
    "average or as asked. The bands are 95% intervals. Each time was first moved to those values."
)
_FORECAST = (
    "The failures to come, if every survivor stays in service. The band holds the count with a "
    "probability of 95%, and allows for chance, for the parameters and for the choice of law."
)


class RegressionSections(TermSections):
    posterior_caption = (
        "The location is the centre of the logarithm of life. Effects are standardised, as their "
        "default prior is: in dispersions, for one standard deviation of a number, or for numbered "
        "contrasts among a factor's levels. An effect with a prior of its own is in its own units."
    )

    def notation(self) -> str:
        if not self.term_names:
            return ""
        return "Each hypothesis is a law with a set of terms, and “1” means no term."

    def estimates(self, table: Table) -> list[Block]:
        rest = {n: row for n, row in table.items() if estimates.quantity_of(n) not in _OF_EFFECTS}
        shown, beyond = self.view.reported(rest)
        blocks: list[Block] = [Rows(estimates.rows_of(estimates.titled(shown, beyond)))]
        aside = ""
        if terms := terms_of(self.view):
            blocks = [Rows(self._lives_by_level()), *blocks, *self.ratios(table)]
            aside = (
                "Lives are at the average of each term that their row does not name. An averaged "
                "time ratio is drawn towards 1, or lies on it, by the hypotheses that lack the "
                "term."
            )
        shown |= {name: row for name, row in table.items() if name not in rest}
        blocks.append(estimates.meanings(shown, self.meanings_of_rows(), aside))
        if stresses(terms):
            at = self.setting.design.get("at")
            blocks.append(Plot(partial(life_stress_plot, self.view, None, at), _STRESS))
        for each in getattr(self.view, "asked", []):
            blocks += [Heading(each.title), Rows(each.rows())]
            if each.quantity == "forecast":
                blocks.append(Plot(partial(forecast_plot, self.view, list(each.table)), _FORECAST))
        return blocks

    def meanings_of_rows(self) -> dict[str, str]:
        further = {
            name: f"The estimate of {name} is under the laws that have this parameter."
            for name in further_priors(self.setting)
        }
        # A law of the user's may mean something else by a name of ours.
        return _MEANINGS | further if self.setting.design["own_laws"] else further | _MEANINGS

    def survival_plot(self) -> Any:
        return fitted_survival(self.view)

    def fit(self) -> list[Block]:
        curves = (
            "The share of units that outlive each age. At each age the band holds the true share "
            "with a probability of 95%."
        )
        papers = (
            "Probability plots. Each has the axes that make its law a straight line, so under the "
            "right law the dots follow that line."
        )
        if self.term_names:
            papers += (
                " Each time was first adjusted to the average covariates, by that law's fitted "
                "effects."
            )
        paper = partial(probability_plots, self.view)
        return [Plot(self.survival_plot, curves), Plot(paper, papers), self.hazard()]

    def hazard(self) -> Block:
        where = ", at the average covariates" if self.term_names else ""
        caption = f"The hazard{where}. It is the rate at which the units of each age fail."
        return Plot(partial(hazard_plot, self.view), caption)

    def hypotheses_in_words(self) -> str:
        if len(self.found.ranked) <= MOST_NAMED:
            return super().hypotheses_in_words()
        laws = in_words(inclusion.models_in(self.found).laws)
        return f"{super().hypotheses_in_words()} under the {laws} laws"

    def rows_of(self, term: Term) -> dict[str, str]:
        if row := slope_row(term):
            return {estimates.title(row): row}
        return super().rows_of(term)

    def _lives_by_level(self) -> list[list[str]]:
        """For the most probable factor."""
        terms = plain(terms_of(self.view))
        if not (factors := [term for term in terms if 0 < len(term.levels) <= _MOST_LEVELS]):
            return []
        term = inclusion.likeliest_term(self.found, factors)
        predictions, weights = inclusion.posteriors_of(self.view), self.found.case().weights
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


def further_priors(setting: Setting) -> list[str]:
    """The names of the priors that only some laws have."""
    shared = r"(location|dispersion|effect)(\[.*|, of .*)?|(shape|frailty)\[.*"
    return [name for name in setting.priors if not re.fullmatch(shared, name, re.DOTALL)]
