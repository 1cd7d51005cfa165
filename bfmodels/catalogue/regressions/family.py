"""How the result of a study of laws and terms is recorded, restored and told."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice
from typing import Any, Self

import numpy as np

from bfmodels.catalogue.regressions import findings
from bfmodels.catalogue.regressions.cautions import OF_LIVES, of_lives
from bfmodels.catalogue.regressions.future.asked import Asked
from bfmodels.catalogue.regressions.hypotheses import Models
from bfmodels.catalogue.regressions.lives import Lives, reported, rows_beyond
from bfmodels.catalogue.regressions.predictions import Predictions
from bfmodels.catalogue.regressions.sections import RegressionSections
from bfmodels.catalogue.regressions.verdict import verdict
from bfmodels.common.errors import InputError, listing
from bfmodels.common.text import figure, from_log, with_error
from bfmodels.common.weighted import WeightedDraws
from bfmodels.contract.study import LEAST_WEIGHT
from bfmodels.data.counted import CountedRows
from bfmodels.data.covariates import Term, coded_at
from bfmodels.laws.known import KNOWN
from bfmodels.laws.law import Law
from bfmodels.laws.own import own_laws
from bfmodels.record.estimates import USUAL_PROBABILITY, Case, Estimates, StoredEstimates, Table
from bfmodels.record.findings import Findings
from bfmodels.record.kept import Kept
from bfmodels.record.setting import Setting
from bfmodels.report.answer import headline_pair
from bfmodels.report.family import Family, Reweighting

_AUXILIARY = re.compile(
    r"(location|separation|threshold)_score|effects|dispersion_ratio|log_.*_offset"
)
_MOST_KEPT = 10  # the best hypotheses, whose draws are saved however improbable they are
_MOST_VARIED_TERMS = 6
_LEAST_SHARE = 1e-3  # of a hypothesis among those with a term, or those without


class Regressions(Family):
    tag = "regressions"
    sections = RegressionSections

    @classmethod
    def design_of(cls, study: Any) -> dict[str, Any]:
        return study.space.as_plain() | {
            "own_laws": list(own_laws(study.laws.values())),
            "levels": [list(term.levels) for term in study.terms],
            "moments": study.law_priors.dispersion_moments,
            "chance_of_longer_life": study.law_priors.chance_of_longer_life,
        }

    @classmethod
    def space_of(cls, setting: Setting) -> Models:
        return Models.from_plain(setting.labels, setting.design)

    @classmethod
    def estimates_from(cls, setting: Setting, kept: Kept, laws: Any) -> Estimates:
        if not kept.draws:
            return StoredEstimates({})
        space, design, units = cls.space_of(setting), setting.design, kept.units
        lower, is_failed = units["lower"], units["upper"] < np.inf
        times = np.where(is_failed, units["upper"], lower)
        sample = CountedRows(times, is_failed, lower, units["entry"], units["count"])
        terms = [
            Term(name, units[f"term_{i}"], tuple(levels), sample.counts)
            for i, (name, levels) in enumerate(zip(space.terms, design["levels"], strict=True))
        ]
        found = cls.laws_of(setting, kept, laws)
        source = partial(_saved_draws, kept.draws, space)
        predictions = Predictions(space, found, sample, terms, source, design["moments"])
        if len(found) < len(space.laws):
            return StoredEstimates(kept.tables, predictions)
        return Estimates(predictions)

    @classmethod
    def laws_of(cls, setting: Setting, kept: Kept, given: Any) -> dict[str, Law]:
        """The laws of a saved result's hypotheses, less any of the user's that were not `given`."""
        space = cls.space_of(setting)
        laws = laws_at_hand(space.laws, setting.design["own_laws"], given)
        for part, saved in kept.draws.items():
            further = saved.values.keys() - {"location", "dispersion", "effects"}
            if (law := laws.get(space.models[part - 1][0])) and further != set(law.parameters):
                raise InputError(
                    f"The law {law.name!r} was saved with the further parameters "
                    f"{listing(sorted(further)) or 'none'}. Pass the law that the analysis used."
                )
        return laws

    def kept(self) -> Kept:
        found, predictions = self.leading, self.estimates.posteriors
        if predictions is None:
            return Kept()
        space, ranked, draws = predictions.space, found.posterior.ranked, {}
        laws = [space.models[part - 1][0] for [part] in ranked]
        for rank, [part] in enumerate(ranked):
            is_wanted = rank < _MOST_KEPT or laws.index(laws[rank]) == rank  # each law's best
            if is_wanted or found.probability((part,)) > LEAST_WEIGHT / 100:
                with suppress(InputError):  # a result that was itself loaded may lack it
                    draws[part] = predictions.draws(part)
        units = {name: getattr(predictions.sample, name) for name in ("lower", "upper", "entry")}
        units["count"] = predictions.sample.counts
        units |= {f"term_{i}": term.values for i, term in enumerate(predictions.terms)}
        # Whoever opens the file may not have a user's law, without which the draws say little.
        tables = self._shown_tables() if self.setting.design["own_laws"] else {}
        return Kept(tables, draws, units)

    def _shown_tables(self) -> dict[str, Table]:
        found, space = self.leading, findings.models_in(self.leading)
        names = [*findings.term_factors(found), *space.laws]
        cases = [findings.case_given(found, name) for name in names]
        return self.tables_of([*cases, *map(found.case, found.posterior.ranked[:_MOST_KEPT])])

    def is_auxiliary(self, variable: str) -> bool:
        return bool(_AUXILIARY.fullmatch(variable))

    def log_inclusion_bf(self, name: str) -> float:
        return findings.inclusion(self.leading, name).log_bf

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
        predictions = findings.predictions_of(self)
        notes = coded_at(predictions.terms, at)[1]
        lives = Lives(predictions, case.weights, None if at is None else dict(at.items()), given)
        table: dict[Any, Any] = lives.table(quantity, places, probability)
        beyond = [x for x, row in table.items() if lives.is_beyond(quantity, x, row[2])]
        if quantity == "life" and len(case.weights) > 1:
            blends = (lives.blend(share) for share in places if lives.at or share not in beyond)
            notes += islice(filter(None, blends), 1)
        if quantity == "life":
            notes += [
                f"The age by which {100 * share:g}% fail is never reached, with a probability of "
                f"{figure(min(chance, 0.999))}. In the table, inf stands for never."
                for share, row in table.items()
                if row[4] == np.inf and (chance := lives.chance_of_never(share))
            ]
        if quantity == "forecast" and self.checks.fits is False:
            notes.append("The model does not fit the data, so this forecast may mislead.")
        return table, beyond, notes

    def asking(self, questions: Mapping[str, Sequence[float]]) -> Self:
        design = self.setting.design | {"asked": {name: list(x) for name, x in questions.items()}}
        return self.with_setting(replace(self.setting, design=design))

    @cached_property
    def asked(self) -> list[Asked]:
        found, design = [], self.setting.design
        for quantity, places in design.get("asked", {}).items():
            case, sample = self.leading.case(), findings.predictions_of(self).sample
            arguments = design.get("at"), self.first_entry, case, USUAL_PROBABILITY
            table, beyond, _ = self.predict(quantity, places, *arguments)
            found.append(Asked(quantity, table, beyond, sample.n - sample.n_failures))
        return found

    def led_by(self, at: Mapping[str, Any]) -> Self:
        notes = coded_at(findings.predictions_of(self).terms, at)[1] + self.setting.notes
        plain = {str(name): np.asarray(value).item() for name, value in at.items()}
        design = self.setting.design | {"at": plain}
        view = self.with_setting(replace(self.setting, design=design, notes=notes))
        kept = {s: c for s, c in self.checks.cautions.items() if not s.startswith(OF_LIVES)}
        checks = replace(self.checks, cautions=kept | dict(of_lives(view))).as_source()
        sources = {method: replace(own, checks=checks) for method, own in self.sources.items()}
        return type(self)(view.record, sources)

    def reported(self, table: Table) -> tuple[Table, list[str]]:
        with suppress(InputError):  # a saved result may lack a user's law
            return reported(replace(Lives.of_headline(self), at=None), table)
        return super().reported(table)

    @property
    def first_entry(self) -> float:
        return findings.predictions_of(self).first_entry

    @property
    def beyond(self) -> list[str]:
        """A file from before the checks has the draws to tell."""
        if self.checks.beyond or not (table := self.shown_estimates()):
            return self.checks.beyond
        with suppress(InputError):
            return rows_beyond(findings.predictions_of(self), self.leading.case().weights, table)
        return []

    def verdict(self) -> list[str]:
        return verdict(self) + [each.sentence() for each in self.asked]

    def printed_tables(self) -> dict[str, list[list[str]]]:
        rows = [
            [name, f"{probability:#.3g}", from_log(log_bf, 4), with_error(log_bf, mcse)]
            for name, (probability, log_bf, mcse) in findings.inclusions(self.leading).items()
        ]
        header = ["", "probability", "inclusion Bayes factor", "its log"]
        tables = {"Terms and laws, over all the hypotheses": [header, *rows]} if rows else {}
        return tables | {each.title: each.rows() for each in self.asked}

    def json_keys(self) -> dict[str, Any]:
        return {each.quantity: each.as_plain() for each in self.asked}

    def printed_estimates(self) -> tuple[Table | None, str]:
        asides = ["Lives are at the average covariates."] if self.setting.design["terms"] else []
        if (
            self.setting.priors.keys() - {"location", "dispersion", "effect"}
            and self.leading.has_rivals
        ):
            asides.append("A law's own quantities are under the laws that have them.")
        return self.shown_estimates(), " ".join(asides)

    def json_keys_by_method(self, found: Findings) -> dict[str, Any]:
        each = findings.inclusions(found)
        return {"inclusion": {name: own._asdict() for name, own in each.items()} or None}

    def key_factors(self) -> dict[str, Callable[[Findings], float]]:
        factors: dict[str, Callable[[Findings], float]] = {
            f"for including {term!r}": partial(_log_inclusion_bf, term)
            for term in self._varied_terms()
        }
        return factors or super().key_factors()

    def reweighting(self) -> tuple[str, Reweighting]:
        found, predictions = self.leading, findings.predictions_of(self)
        space, terms = predictions.space, self._varied_terms()
        parts = {space.parts(name)[0] for name in headline_pair(found)}
        for having in map(space.having, terms):
            for side in (having, [each for each in space.listed() if each not in having]):
                shares = zip(side, found.shares_among(side), strict=True)
                parts |= {part for [part], share in shares if share > _LEAST_SHARE}
        name = "effect" if terms else "dispersion"
        draws = {part: predictions.draws(part) for part in parts}
        return name, {
            part: (own.weights, partial(predictions.stretch, name, part, own))
            for part, own in draws.items()
        }

    def _varied_terms(self) -> list[str]:
        factors = findings.term_factors(self.leading)
        return sorted(factors, key=lambda term: -factors[term])[:_MOST_VARIED_TERMS]


def _log_inclusion_bf(term: str, found: Findings) -> float:
    return findings.inclusion(found, term).log_bf


def _saved_draws(draws: Mapping[int, WeightedDraws], space: Models, part: int) -> WeightedDraws:
    if part not in draws:
        raise InputError(
            f"The posterior of {space.name((part,))!r} was too improbable to be saved. Run the "
            "analysis again."
        )
    return draws[part]


def laws_at_hand(names: Sequence[str], own: Sequence[str], given: Any) -> dict[str, Law]:
    """Of a saved result's laws, the known ones, and those of the user's `own` that are `given`."""
    if unknown := [name for name in names if name not in own and name not in KNOWN]:
        raise InputError(f"The law {listing(unknown)} is from a newer bfmodels. Upgrade bfmodels.")
    supplied = own_laws(given)
    laws = {name: supplied.get(name) if name in own else KNOWN[name] for name in names}
    return {name: law for name, law in laws.items() if law}
