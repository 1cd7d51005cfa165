"""How the result of a study of laws and terms is recorded, restored and told."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any, Self

import numpy as np

from bfmodels.catalogue.regressions.cautions import OF_LIVES, of_lives
from bfmodels.catalogue.regressions.future.asked import Asked
from bfmodels.catalogue.regressions.lives import Lives, reported, rows_beyond
from bfmodels.catalogue.regressions.predictions import Predictions
from bfmodels.catalogue.regressions.sections import RegressionSections, further_priors
from bfmodels.catalogue.regressions.verdict import verdict
from bfmodels.catalogue.terms import inclusion
from bfmodels.catalogue.terms.family import MOST_KEPT, WithTerms
from bfmodels.common.errors import InputError, listing
from bfmodels.common.text import chance_in_words, counted
from bfmodels.data.lifetimes import of_age_zero
from bfmodels.laws.known import KNOWN
from bfmodels.laws.law import Law
from bfmodels.laws.own import own_laws
from bfmodels.record.estimates import USUAL_PROBABILITY, Case, Estimates, StoredEstimates, Table
from bfmodels.record.kept import Kept
from bfmodels.record.setting import Setting
from bfmodels.report.wording import told

_AUXILIARY = re.compile(r"(location|separation|threshold)_score|dispersion_ratio|log_.*_offset")
_SHARED = re.compile(r"location|dispersion|effects|(frailty|clusters)_\d+")  # of the draws


class Regressions(WithTerms):
    tag = "regressions"
    sections = RegressionSections

    @classmethod
    def design_of(cls, study: Any) -> dict[str, Any]:
        return super().design_of(study) | {
            "own_laws": list(own_laws(study.laws.values())),
            "moments": study.law_priors.dispersion_moments,
            "of_age_zero": of_age_zero(study.samples["sample"]),
        }

    @classmethod
    def estimates_from(cls, setting: Setting, kept: Kept, laws: Any) -> Estimates:
        if not kept.draws:
            return StoredEstimates({})
        found, moments = cls.laws_of(setting, kept, laws), setting.design["moments"]
        predictions = Predictions(laws=found, moments=moments, **cls.effects_from(setting, kept))
        if len(found) < len(predictions.space.laws):
            return StoredEstimates(kept.tables, predictions)
        return Estimates(predictions)

    @classmethod
    def laws_of(cls, setting: Setting, kept: Kept, given: Any) -> dict[str, Law]:
        """The laws of a saved result's hypotheses, less any of the user's that were not `given`."""
        space = cls.space_of(setting)
        laws = laws_at_hand(space.laws, setting.design["own_laws"], given)
        for part, saved in kept.draws.items():
            further = {name for name in saved.values if not _SHARED.fullmatch(name)}
            if (law := laws.get(space.models[part - 1][0])) and further != set(law.parameters):
                raise InputError(
                    f"The law {law.name!r} was saved with the further parameters "
                    f"{listing(sorted(further)) or 'none'}. Pass the law that the analysis used."
                )
        return laws

    def kept(self) -> Kept:
        kept = super().kept()
        # Whoever opens the file may not have a user's law, without which the draws say little.
        has_own = kept.units and self.setting.design["own_laws"]
        return replace(kept, tables=self._shown_tables()) if has_own else kept

    def _shown_tables(self) -> dict[str, Table]:
        found, space = self.leading, inclusion.models_in(self.leading)
        names = [*inclusion.term_factors(found), *space.laws]
        cases = [inclusion.case_given(found, name) for name in names]
        return self.tables_of([*cases, *map(found.case, found.posterior.ranked[:MOST_KEPT])])

    def is_auxiliary(self, variable: str) -> bool:
        return is_coordinate(variable) or super().is_auxiliary(variable)

    def predict(
        self,
        quantity: str,
        places: list[float],
        at: Any,
        given: float,
        case: Case,
        probability: float,
    ) -> tuple[Table, list[float], list[str]]:
        """A table as from `Lives`; the places in it that are beyond the data; and notes."""
        predictions = inclusion.posteriors_of(self)
        notes = self.notes_at(at)
        lives = Lives(predictions, case.weights, None if at is None else dict(at.items()), given)
        table: dict[Any, Any] = lives.table(quantity, places, probability)
        beyond = [x for x, row in table.items() if lives.is_beyond(quantity, x, row[2])]
        if quantity == "life" and len(case.weights) > 1:
            blends = (lives.blend(share) for share in places if lives.at or share not in beyond)
            notes += islice(filter(None, blends), 1)
        if quantity == "life":
            notes += [
                f"The age by which {100 * share:g}% fail is never reached, with a probability of "
                f"{chance_in_words(chance)}. In the table, inf stands for never."
                for share, row in table.items()
                if row[4] == np.inf and (chance := lives.chance_of_never(share))
            ]
        if quantity == "forecast" and self.checks.fits is False:
            notes.append("The model does not fit the data, so this forecast may mislead.")
        return table, beyond, notes + (self._not_forecast() if quantity == "forecast" else [])

    def _not_forecast(self) -> list[str]:
        if not (count := self.setting.design.get("of_age_zero")):
            return []
        return [
            f"The forecast leaves out {counted(count, 'unit')} of age zero. To count such units, "
            "give them a small age; survival() gives the chance that a new one lasts."
        ]

    def asking(self, questions: Mapping[str, Sequence[float]]) -> Self:
        design = self.setting.design | {"asked": {name: list(x) for name, x in questions.items()}}
        return self.with_setting(replace(self.setting, design=design))

    @cached_property
    def asked(self) -> list[Asked]:
        found, design = [], self.setting.design
        for quantity, places in design.get("asked", {}).items():
            case, sample = self.leading.case(), inclusion.posteriors_of(self).sample
            arguments = design.get("at"), self.first_entry, case, USUAL_PROBABILITY
            table, beyond, _ = self.predict(quantity, places, *arguments)
            found.append(
                Asked(quantity, table, beyond, sample.n - sample.n_failures, self.setting.time_unit)
            )
        return found

    def led_by(self, at: Mapping[str, Any]) -> Self:
        view = super().led_by(at)
        kept = {s: c for s, c in self.checks.cautions.items() if not s.startswith(OF_LIVES)}
        checks = replace(self.checks, cautions=kept | dict(of_lives(view))).as_source()
        sources = {method: replace(own, checks=checks) for method, own in self.sources.items()}
        return type(self)(view.record, sources)

    def reported(self, table: Table) -> tuple[Table, list[str]]:
        with suppress(InputError):  # a saved result may lack a user's law
            return reported(replace(Lives.of_headline(self), at=None), table)
        return super().reported(table)

    @property
    def beyond(self) -> list[str]:
        """A file from before the checks has the draws to tell."""
        if self.checks.beyond or not (table := self.shown_estimates()):
            return self.checks.beyond
        with suppress(InputError):
            return rows_beyond(inclusion.posteriors_of(self), self.leading.case().weights, table)
        return []

    def verdict(self) -> list[str]:
        return verdict(self) + self.asked_sentences()

    def asked_sentences(self) -> list[str]:
        is_forecast = any(each.quantity == "forecast" for each in self.asked)
        return [each.sentence() for each in self.asked] + self._not_forecast() * is_forecast

    def asked_tables(self) -> dict[str, list[list[str]]]:
        return {told(each.title, self.setting): each.rows() for each in self.asked}

    def json_keys(self) -> dict[str, Any]:
        return {each.quantity: each.as_plain() for each in self.asked}

    def printed_estimates(self) -> tuple[Table | None, str]:
        asides, design = [], self.setting.design
        if design["terms"]:
            cluster = ", in a new cluster" * bool(design.get("random"))
            asides.append(f"Lives are at the average covariates{cluster}.")
        if further_priors(self.setting) and self.leading.has_rivals:
            asides.append("A law's own quantities are under the laws that have them.")
        return self.shown_estimates(), " ".join(asides)


def is_coordinate(variable: str) -> bool:
    """Whether a variable of a law's model is there only to be sampled in."""
    return bool(_AUXILIARY.fullmatch(variable))


def laws_at_hand(names: Sequence[str], own: Sequence[str], given: Any) -> dict[str, Law]:
    """Of a saved result's laws, the known ones, and those of the user's `own` that are `given`."""
    if unknown := [name for name in names if name not in own and name not in KNOWN]:
        raise InputError(f"The law {listing(unknown)} is from a newer bfmodels. Upgrade bfmodels.")
    supplied = own_laws(given)
    laws = {name: supplied.get(name) if name in own else KNOWN[name] for name in names}
    return {name: law for name, law in laws.items() if law}
