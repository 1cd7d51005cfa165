"""How the result of a Cox regression is recorded, restored and told."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bfmodels.catalogue.cox.hazards import Hazards
from bfmodels.catalogue.cox.strata import Strata
from bfmodels.catalogue.terms.family import WithTerms
from bfmodels.catalogue.terms.inclusion import posteriors_of
from bfmodels.catalogue.terms.sections import TermSections
from bfmodels.catalogue.terms.survival import CURVES, survival_panels
from bfmodels.catalogue.terms.telling import of_terms
from bfmodels.common.errors import InputError
from bfmodels.common.text import figure
from bfmodels.common.types import Array
from bfmodels.data.covariates.at import by_name, coded_at
from bfmodels.data.covariates.terms import Cluster
from bfmodels.record.estimates import Case, Estimates, StoredEstimates, Table
from bfmodels.record.kept import Kept
from bfmodels.record.setting import Setting
from bfmodels.report import estimates
from bfmodels.report.answer import in_words
from bfmodels.report.blocks import Block, Paragraph, Plot, Rows

_MEANINGS = {
    "hazard_ratio": "The hazard is the rate at which the units of each age fail. A hazard ratio is "
    "the factor by which it is multiplied for one unit more of a term, or at one level of it "
    "against another. An averaged one is drawn towards 1 by the hypotheses that lack the term.",
    "frailty": "A frailty is the standard deviation of the log hazard between the clusters, if "
    "they differ.",
}
_CURVES = (
    "The share of units that outlive each age, from Breslow's baseline. The band holds the true "
    "share with a probability of 95%, and allows for the uncertainty of that baseline too. Where "
    "the hazards are not proportional, the steps leave it."
)


class CoxSections(TermSections):
    posterior_caption = (
        "Effects are log hazard ratios: for one standard deviation of a number, or for numbered "
        "contrasts among a factor's levels. An effect with a prior of its own is in its own units."
    )
    fit_test = ("A score test of proportional hazards", "Grambsch")

    def notation(self) -> str:
        return "Each hypothesis is a set of terms, and “1” means no term."

    def inputs(self) -> list[Block]:
        names = in_words(list(map(repr, self.setting.design["strata"])))
        strata = f"Each stratum of {names} has a baseline hazard of its own."
        return super().inputs() + ([Paragraph(strata)] if names else [])

    def estimates(self, table: Table) -> list[Block]:
        rest = {name: row for name, row in table.items() if name.startswith("frailty")}
        frailties = Rows(estimates.rows_of(estimates.titled(rest, [])))
        return [*self.ratios(table), frailties, estimates.meanings(table, _MEANINGS)]

    def survival_plot(self) -> Any:
        hazards = posteriors_of(self.view).of_units(self.found.case().weights, CURVES)
        return survival_panels(self.view, hazards, reach=1.0)

    def fit(self) -> list[Block]:
        return [Plot(self.survival_plot, _CURVES)]

    def data_in_words(self) -> str:
        names = in_words(list(map(repr, self.setting.design["strata"])))
        return super().data_in_words() + (f", in strata of {names}" if names else "")


class CoxResults(WithTerms):
    tag = "cox"
    sections = CoxSections

    @classmethod
    def design_of(cls, study: Any) -> dict[str, Any]:
        strata = {column.name: list(column.levels) for column in study.strata.columns}
        return super().design_of(study) | {"strata": strata}

    @classmethod
    def estimates_from(cls, setting: Setting, kept: Kept, laws: Any) -> Estimates:
        if not kept.draws:
            return StoredEstimates({})
        fields = cls.effects_from(setting, kept)
        columns = [
            Cluster(name, kept.units[f"stratum_{place}"], tuple(levels))
            for place, (name, levels) in enumerate(setting.design["strata"].items())
        ]
        return Estimates(Hazards(strata=Strata(columns, fields["sample"].size), **fields))

    def kept(self) -> Kept:
        if not (kept := super().kept()).units:
            return kept
        columns = enumerate(posteriors_of(self).strata.columns)
        return replace(kept, units={**kept.units, **{f"stratum_{i}": c.values for i, c in columns}})

    def verdict(self) -> list[str]:
        return of_terms(self)

    def notes_at(self, at: Any) -> list[str]:
        return super().notes_at(posteriors_of(self).strata.chosen(at)[1])

    def ratio(
        self, at: Any, over: Any, case: Case, probability: float
    ) -> tuple[Table, bool, list[str]]:
        """Both units may name one stratum, which changes nothing."""
        at, over = by_name(at, "at"), by_name(over, "over")
        for name in self.setting.design["strata"]:
            if at.pop(name, None) != over.pop(name, None):
                raise InputError(
                    f"The strata of {name!r} have baselines of their own, so their hazards have no "
                    "one ratio. Leave it out, or compare their survival()."
                )
        return super().ratio(at, over, case, probability)

    def predict(
        self,
        quantity: str,
        places: list[float],
        at: Any,
        given: float,
        case: Case,
        probability: float,
    ) -> tuple[Table, list[float], list[str]]:
        """The "life" at each share, or the "survival" or "mean_life" at each time; and so on."""
        if quantity == "forecast":
            raise InputError(
                "A forecast needs the hazard at ages that no unit has reached, and Cox's "
                "regression has no law to give it. Use LifetimeRegression."
            )
        hazards = posteriors_of(self)
        stratum, at = hazards.strata.chosen(at)
        coded, notes = coded_at(hazards.terms, at)
        curves = hazards.curves(case.weights, coded, stratum)
        draws = partial(getattr(curves, quantity), given=given)
        table: dict[Any, Array] = {x: _summary(draws(x), probability) for x in places}
        if any(np.isnan(row[2:]).any() for row in table.values()):
            notes.append(
                f"The data end at age {figure(curves.end, 4)}, and Cox's regression says nothing "
                "of later ages. In the table, NaN stands for those."
            )
        if given < (first := hazards.sample.entry[hazards.strata.places == stratum].min()):
            notes.append(
                f"No unit was seen before age {figure(first)}, so this is of those that reach it."
            )
        is_far = hazards.is_far_outside(coded)
        return table, [x for x, row in table.items() if is_far or np.isnan(row[2])], notes


def _summary(draws: Array, probability: float) -> Array:
    """The columns of `estimates`, with NaN for what lies past the data."""
    levels = np.array([1, 1 - probability, 1 + probability]) / 2
    with np.errstate(invalid="ignore"):
        row = np.hstack([draws.mean(), draws.std(), np.quantile(draws, levels, method="nearest")])
    return np.where(np.isfinite(row), row, np.nan)
