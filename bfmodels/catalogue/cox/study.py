"""Which covariates change the hazard, whatever the law of life?"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bfmodels.catalogue.cox.checks import proportionality, trend_tests
from bfmodels.catalogue.cox.family import CoxResults
from bfmodels.catalogue.cox.hazards import Hazards
from bfmodels.catalogue.cox.model import observe_order
from bfmodels.catalogue.cox.strata import Strata, with_strata
from bfmodels.catalogue.terms import cautions
from bfmodels.catalogue.terms import study as with_terms
from bfmodels.catalogue.terms.design import Design, Roles
from bfmodels.catalogue.terms.effects import EffectPriors, prior_names
from bfmodels.catalogue.terms.hypotheses import NO_LAW, Models, models_of
from bfmodels.catalogue.terms.inclusion import posteriors_of
from bfmodels.catalogue.terms.posterior import sampled
from bfmodels.common.deferred import pm, pt
from bfmodels.common.errors import InputError
from bfmodels.common.keywords import helpful
from bfmodels.common.types import Array, Tensor
from bfmodels.common.weighted import WeightedDraws
from bfmodels.contract.abilities import Exact
from bfmodels.contract.description import Description, ReportText, described
from bfmodels.contract.looks import Start, stood
from bfmodels.contract.study import Study, only_sample
from bfmodels.data.counted import CountedRows
from bfmodels.data.covariates.at import coded_at
from bfmodels.data.covariates.terms import Term, design_matrix
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.data.risk_sets import RiskSets
from bfmodels.estimators.budget import check_time
from bfmodels.estimators.options import Options
from bfmodels.exact.cox.evidence import CoxIntegral, log_evidences_so_far
from bfmodels.exact.cox.likelihood import PartialLikelihood, RiskSums
from bfmodels.hypotheses.spaces import Parts
from bfmodels.priors.prior import read_priors
from bfmodels.record.checks import Checks
from bfmodels.report.family import Family
from bfmodels.tables.terms import read_terms

_EFFECT = "Normal(mu=0, sigma=0.5)"
# Judgements. A peak under so weak a prior, with less information than this, is no peak.
_NO_PRIOR, _NO_INFORMATION = 1e-8, 1e-5


class CoxRegression(Study, Exact):
    """Which covariates change the hazard? Cox's regression, which assumes no law of life.

    Args:
        sample: `Lifetimes` that are right-censored, with any late entry.
        covariates: As for `LifetimeRegression`.
        strata: The name of a covariate, or several, or each unit's stratum. Each stratum has a
            baseline hazard of its own.
        priors: `"effect"` is on the log hazard ratio for one standard deviation of a number, by
            default Normal(0, 0.5); any two levels of a factor differ by twice that. `"effect[age]"`
            is one term's own, in its units. `"frailty[patient]"` is that of the clusters' standard
            deviation, by default HalfStudentT(3, 1).
        hypotheses: Such as "1" and "treat + age". The default is each set of terms.

    The other keywords are those of `LifetimeRegression`. A `direction` of "longer" is a hazard
    ratio below 1.

    >>> import bfmodels as bf
    >>> study = bf.CoxRegression([90, 70, 40, 31, 9, 8], {"volts": [1, 1, 2, 2, 3, 3]})
    >>> round(bf.compare(study, method="exact").inclusion_bf("volts"), 1)
    2.9
    """

    title = "Cox regression"
    result_family = CoxResults
    report_text = ReportText(
        question="Which covariates change the hazard?",
        model="Hazards were taken to be proportional, with no law for their baseline, and the "
        "likelihood was Cox's partial likelihood with Efron's rule for ties",
        citation="Cox, 1972",
        reference="Cox, D. R. (1972). Regression models and life-tables. Journal of the Royal "
        "Statistical Society B, 34, 187–220.",
    )
    space: Models

    @helpful
    def __init__(
        self,
        sample: Any,
        covariates: Any,
        *,
        strata: Any = None,
        priors: Mapping[str, Any] | None = None,
        hypotheses: Iterable[str] | None = None,
        always: Iterable[str] | None = None,
        baseline: Mapping[str, Any] | None = None,
        direction: Mapping[str, str] | None = None,
        interactions: Iterable[Sequence[str]] | None = None,
        random: Iterable[str] | None = None,
    ) -> None:
        sample, (covariates, names) = with_terms.one_sample(sample), with_strata(covariates, strata)
        roles = Roles.of(always, baseline, direction, interactions, random)
        columns = read_terms(covariates, sample, [*roles.clusters, *names])
        self._set_up(sample, columns, names, roles, priors, hypotheses)

    def _set_up(
        self,
        sample: Lifetimes,
        columns: Sequence[Term],
        strata: Sequence[str],
        roles: Roles,
        priors: Any,
        hypotheses: Any,
    ) -> None:
        if not (terms := [column for column in columns if column.name not in strata]):
            raise InputError("Every covariate is in strata, so no term is left. Add one.")
        self.design = Design(terms, roles)
        signed, positive = prior_names(self.design, priors)
        super().__init__({"sample": sample}, models_of(self.design, [NO_LAW], hypotheses))
        self.parameters, self.signed = (*signed, *positive), tuple(signed)
        self.priors = read_priors(priors, self.parameters, signed=signed)
        self.effects = EffectPriors(self.priors, self.design, _EFFECT, longer=-1)
        self._read, self._hypotheses = columns, None if hypotheses is None else self.hypotheses
        self._rows = _checked(with_terms.rows_for(sample, terms))
        self.strata = Strata([each for each in columns if each.name in strata], self._rows.size)
        self._sets = RiskSets.of(self._rows, self.strata.places)
        self._integrals: dict[int, CoxIntegral] = {}
        for place in {place for _, places in self.space.widest for place in places}:
            if (own := self._columns([place])).size and np.abs(own).max() < 1e-9:
                raise InputError(
                    f"The term {self.design.terms[place].name!r} is constant within each stratum, "
                    "so the baselines take up its effect. Leave it out, or out of the strata."
                )
        with_terms.check_hypotheses(self.space, self.design)

    def __getstate__(self) -> dict[str, Any]:
        return {name: x for name, x in vars(self).items() if name != "_sums"} | {"_integrals": {}}

    def with_priors(self, priors: Mapping[str, Any]) -> Self:
        return self._remade(self.samples["sample"], self._read, {**self.priors, **priors})

    def with_data(self, data: Any, covariates: Any = None) -> Self:
        """The same study of other data. Without `covariates`, they are those of the same units.

        With them, any strata are among them.
        """
        sample = with_terms.one_sample(only_sample(data))
        if covariates is None:
            columns = with_terms.for_other_sample(self._read, self.samples["sample"], sample)
        else:
            labels = [*self.design.roles.clusters, *self.strata.names]
            columns = with_terms.in_the_order_of(self._read, read_terms(covariates, sample, labels))
        return self._remade(sample, columns, self.priors)

    def until(self, time: float, starts: Mapping[str, Start]) -> Self:
        """Units that had not started keep their covariates, which scale the priors."""
        return self.with_data(
            stood(self.samples["sample"], starts["sample"], time, keeps_units=True)
        )

    def why_no_martingale(self, null: Parts, are_looks_at_failures: bool) -> str | None:
        """See ter Schure and others, "The anytime-valid logrank test"."""
        terms = self._terms_at([place for _, places in self.space.widest for place in places])
        if self.space.models[null[0] - 1][1]:
            return "the null hypothesis has a free term"
        if len(terms) > 1 or not terms[0].size:
            return "there is more than one term, or a frailty"
        if self._sets.ties.max() > 1:
            return "some failures are tied"
        return "some units entered late" if self._rows.entry.any() else None

    def check_at(self, at: Mapping[str, Any]) -> None:
        """Refuse covariates that no result of this study could predict at."""
        coded_at(self.design.terms, self.strata.chosen(at)[1])

    def ml_estimates(self) -> dict[str, dict[str, float]]:
        """Each hypothesis's hazard ratios at the peak, and its partial `log_likelihood` there.

        Where there is no peak, they are only a point on the way up. Hypotheses with a frailty are
        left out.

        >>> import bfmodels as bf
        >>> round(bf.example("trial").ml_estimates()["treat"]["log_likelihood"], 6)
        -85.008425
        """
        found = {}
        for name, (_, places) in zip(self.hypotheses, self.space.models, strict=True):
            if all(term.size for term in self._terms_at(places)):
                effects = (likelihood := self._likelihood(places)).maximum(_NO_PRIOR)[0]
                found[name] = with_terms.ratios_at(self._terms_at(places), effects, "hazard_ratio")
                found[name]["log_likelihood"] = likelihood(effects[None]).item()
        return found

    def model(self, name: str) -> "pm.Model":
        """A new PyMC model of one hypothesis, whose observed variable is `is_next`."""
        places = self.space.models[self.space.parts(name)[0] - 1][1]
        terms, failed = self._terms_at(places), self._rows.event
        with pm.Model(model=None) as model:
            model.add_coord("failure", length=self._rows.n_failures)
            log_hazards: Tensor = pt.zeros(self._rows.size)
            if each := [
                self.effects.scores(t, np.zeros(t.size), 1, failed) for t in terms if t.size
            ]:
                effects = pm.Deterministic("effects", pt.concatenate(each))
                log_hazards = pt.dot(self._columns(places), effects)
            if (frailties := self.effects.frailty_scores(terms)) is not None:
                log_hazards = log_hazards + frailties
            observe_order(self._sets, log_hazards)
        return model

    def options_for(self, part: int, options: Options) -> Options:
        has_frailty = not all(term.size for term in self._terms_at(self.space.models[part - 1][1]))
        return options if has_frailty else options.for_regular_models()

    def quickest_method(self) -> str | None:
        is_quick = sum(term.size for term in self.design.terms) == 1 and not self.why_not_exact()
        return "exact" if is_quick else "bridge"

    def describe(self) -> Description:
        shown, found = described(self.samples, self.effects.shown, self._own_estimates), {}
        if caution := cautions.of_empty_levels(self._rows, self.design.terms):
            found["prior: effect"] = caution
        elif any(self._is_unbounded(information) for _, _, information in self._widest_peaks):
            found["prior: effect"] = cautions.SEPARATED
        notes = [*found.values(), *shown.notes]
        found |= cautions.of_direction(self.design, self.effects)
        return replace(shown, notes=notes, cautions=shown.cautions | found)

    def check_conclusion(self, result: Family) -> Checks:
        p_values, found = dict[str, float](), {}
        for _, places in self.space.widest:
            likelihood = self._likelihood(places, self._frailties(result))
            p_values |= trend_tests(likelihood, self._sets, self._terms_at(places))
        if (fit := proportionality(p_values)).caution:
            found["fit"] = fit.caution
        if not result.shown_estimates():
            return Checks(fit.fits, fit.p_value, found)
        hazards = posteriors_of(result)
        for subject, caution in cautions.of_deciding_priors(
            result,
            cautions.leading_effects(result, self.effects),
            lambda part: self.effects.log_pdfs(hazards.terms_of(part), hazards.draws(part)),
        ):
            found.setdefault(subject, caution)
        return Checks(fit.fits, fit.p_value, found, hazards.ratios_beyond())

    def why_not_exact(self) -> str | None:
        for name, (_, places) in zip(self.hypotheses, self.space.models, strict=True):
            terms = self._terms_at(places)
            if reason := with_terms.why_too_large(name, terms, sum(term.size for term in terms)):
                return reason
        return None

    def log_evidences(self, fractions: Array) -> Array:
        logs = []
        for [part] in self.space.listed():
            check_time(f"model {part:,} of {self.space.size:,} was integrated")
            logs.append(self._integral(part).log_evidence)
        return np.array(logs)

    def log_evidences_by_look(self, looks: Array, starts: Mapping[str, Any]) -> Array | None:
        """With a common start, later events change no earlier failure's term."""
        each = [self._terms_at(places) for _, places in self.space.models]
        if np.ptp(starts["sample"]) or any(sum(term.size for term in own) > 1 for own in each):
            return None
        ages = np.min(starts["sample"]) + self._sets.times[self._sets.of_failures]
        order = np.argsort(ages, kind="stable")
        seen = np.searchsorted(ages[order], looks, "right")
        logs = [
            log_evidences_so_far(self._likelihood(places), self.effects.exact(own), order, seen)
            for (_, places), own in zip(self.space.models, each, strict=True)
        ]
        return np.where(seen > 0, logs, np.nan).T

    def posteriors(self, traces: Callable[[Parts], Any], is_exact: bool) -> Hazards:
        def draws(part: int) -> WeightedDraws:
            if is_exact or not (places := self.space.models[part - 1][1]):
                return self._integral(part).draws
            return sampled(traces((part,))["posterior"], {}, self.design.terms, places)

        def stretch(_: str, part: int, draws: WeightedDraws, factor: float) -> Array:
            return self.effects.log_widening(self.space.models[part - 1][1], draws, factor)

        return Hazards(
            space=self.space,
            sample=self._rows,
            terms=self.design.terms,
            strata=self.strata,
            source=draws,
            needs_draws=not is_exact,
            stretch=stretch,
        )

    def _frailties(self, result: Family) -> Array | float:
        """Each row's posterior mean frailty, under the best hypothesis."""
        hazards, [best] = posteriors_of(result), result.leading.posterior.ranked[0]
        return sum(
            hazards.draws(best)[f"clusters_{place}"].mean(axis=0)[term.values]
            for place, term in zip(hazards.places(best), hazards.terms_of(best), strict=True)
            if not term.size
        )

    def _own_estimates(self, name: str) -> dict[str, float]:
        for places, effects, information in self._widest_peaks:
            values = self.effects.outsized(self._terms_at(places), {"effects": effects[None]})
            if name in values and not self._is_unbounded(information):
                return {"sample": values[name].item()}
        return {}

    @cached_property
    def _widest_peaks(self) -> list[tuple[tuple[int, ...], Array, Array]]:
        """Each one's terms, its effects at the peak, and the information there."""
        return [(own, *self._likelihood(own).maximum(_NO_PRIOR)) for _, own in self.space.widest]

    @staticmethod
    def _is_unbounded(information: Array) -> bool:
        return bool((np.linalg.eigvalsh(information) < _NO_INFORMATION).any())

    def _terms_at(self, places: Sequence[int]) -> list[Term]:
        return [self.design.terms[place] for place in places]

    def _columns(self, places: Sequence[int]) -> Array:
        """Centred in each stratum, which changes no likelihood."""
        columns, strata = design_matrix(self._terms_at(places), self._rows.size), self.strata.places
        for column in columns.T:
            column -= (np.bincount(strata, column) / np.bincount(strata))[strata]
        return columns

    @cached_property
    def _sums(self) -> RiskSums:
        return RiskSums(self._sets)

    def _likelihood(self, places: Sequence[int], offsets: Array | float = 0) -> PartialLikelihood:
        return PartialLikelihood(self._sets, self._sums, self._columns(places), offsets)

    def _integral(self, part: int) -> CoxIntegral:
        if part not in self._integrals:
            places = self.space.models[part - 1][1]
            priors = self.effects.exact(self._terms_at(places))
            self._integrals[part] = CoxIntegral(self._likelihood(places), priors)
        return self._integrals[part]

    def _remade(self, sample: Lifetimes, columns: Sequence[Term], priors: Any) -> Self:
        own = type(self).__new__(type(self))
        own._set_up(sample, columns, self.strata.names, self.design.roles, priors, self._hypotheses)
        return own


def _checked(rows: CountedRows) -> CountedRows:
    if rows.is_interval.any():
        raise InputError(
            "Cox's regression needs the order of the failures, and "
            f"{rows.count(rows.is_interval):,} are interval-censored or left-censored. "
            "Use LifetimeRegression, or `bfmodels regression`, which takes them."
        )
    if not rows.n_failures:
        raise InputError("No unit failed, so there are no hazards to compare. Test for longer.")
    if (is_sudden := rows.event & (rows.entry > 0) & (rows.entry == rows.times)).any():
        row = int(is_sudden.argmax())
        raise InputError(
            f"times[{rows.count(np.arange(row))}] is a failure at its own entry, "
            f"{rows.times[row]:g}, so it was never at risk. Give the time for which it was really "
            "watched, or remove it."
        )
    return rows
