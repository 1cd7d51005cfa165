"""Which law do lifetimes follow, and which covariates stretch them?"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bfmodels.catalogue.regressions import cautions
from bfmodels.catalogue.regressions.checks import prior_cautions, why_undefined
from bfmodels.catalogue.regressions.family import Regressions
from bfmodels.catalogue.regressions.findings import predictions_of
from bfmodels.catalogue.regressions.further import variable_name
from bfmodels.catalogue.regressions.hypotheses import Model, Models, listed, models_of
from bfmodels.catalogue.regressions.lives import rows_beyond
from bfmodels.catalogue.regressions.predictions import Predictions, steps_of
from bfmodels.catalogue.regressions.priors import LawPriors
from bfmodels.checks.priors import LEAST_LEAN
from bfmodels.common.deferred import pm
from bfmodels.common.errors import InputError, listing
from bfmodels.common.keywords import helpful
from bfmodels.common.types import Array
from bfmodels.common.weighted import WeightedDraws
from bfmodels.contract.abilities import Exact
from bfmodels.contract.description import Description, ReportText, described
from bfmodels.contract.study import Study, checks_of, only_sample
from bfmodels.data.counted import CountedRows
from bfmodels.data.covariates import Term, check_independent
from bfmodels.data.lifetimes import Lifetimes, as_lifetimes, rows_of
from bfmodels.data.line import anchors, rough_line
from bfmodels.estimators.budget import check_time
from bfmodels.estimators.options import Options
from bfmodels.exact.laws.evidence import MOST_PARAMETERS, LawIntegral
from bfmodels.exact.laws.likelihood import Likelihood
from bfmodels.exact.laws.propriety import check_hazard_is_held
from bfmodels.hypotheses.spaces import Parts
from bfmodels.laws.known import ALL
from bfmodels.laws.law import Law
from bfmodels.laws.modifiers import Mixture, Threshold
from bfmodels.laws.observed import log_first_failure, observe_law
from bfmodels.laws.own import check_consistent, dispersion_notes, is_known, own_laws
from bfmodels.priors.prior import read_priors
from bfmodels.record.checks import Checks
from bfmodels.report.answer import in_words
from bfmodels.report.family import Family
from bfmodels.tables.terms import read_terms

# A judgement: distinct times, and failures, from which a third parameter is worth no extra draws.
_MANY = 300
_MIXTURE_DRAWS = 16384


class _Laws(Study, Exact):
    parameters: tuple[str, ...] = ("location", "dispersion", "effect")
    signed: tuple[str, ...] = ("location", "effect")
    result_family = Regressions
    space: Models
    law_priors: LawPriors

    def __init__(self, sample: Any, terms: Sequence[Term], laws: Any, priors: Any, hypotheses: Any):
        names = [term.name for term in terms]
        self._asked = None if laws is None else listed(laws)
        space, self.laws = models_of(self._asked, names, hypotheses)
        super().__init__({"sample": sample}, space)
        self._sample, self.terms = sample, list(terms)
        as_lifetimes(sample, may_fail_at_zero=set(self.laws) == {"exponential"})
        rows = rows_of(sample)
        self._rows = rows = _off_zero(rows.spread() if terms and terms[0].counts is None else rows)
        self._hypotheses = None if hypotheses is None else self.hypotheses
        self._read_priors(priors)
        self._integrals: dict[int, LawIntegral] = {}
        for law in own_laws(self.laws.values()).values():
            check_consistent(law, self.law_priors.further.typical_values(law))
        for places in dict.fromkeys(places for _, places in self._widest):
            check_independent([terms[place] for place in places])
        self._set_aside = self._undefined_laws()
        if self._set_aside:
            kept = [law for name, law in self.laws.items() if name not in self._set_aside]
            self.space, self.laws = models_of(kept, names, None)
            self.law_priors = LawPriors(self.priors, self.terms, kept)
        for name, places in self._widest:
            has_shape = self.laws[name].dispersion is None or bool(self.laws[name].priors)
            check_hazard_is_held(rows, self._columns(places), has_shape)

    def _undefined_laws(self) -> dict[str, str]:
        """Why each of the laws that "all" brought has no usable evidence. Any other is refused."""
        asked = [getattr(law, "name", law) for law in self._asked or ()]
        is_optional = "all" in asked and self._hypotheses is None
        found = {}
        for name, law in self.laws.items():
            # A threshold's first failures depend on the terms, and not only on the widest set.
            models = self.space.models if isinstance(law, Threshold) else self._widest
            designs = [self._columns(places) for own, places in models if own == name]
            if reason := why_undefined(self._rows, designs, law, self.law_priors):
                found[name] = reason
        for name, reason in found.items():
            if name in asked or not is_optional or len(found) == len(self.laws):
                raise InputError(f"Under the {name} law {reason}")
        return found

    def _read_priors(self, priors: Any) -> None:
        laws = self.laws.values()
        self.parameters += tuple(dict.fromkeys(name for law in laws for name in law.priors))
        self.signed += tuple(dict.fromkeys(name for law in laws for name in law.signed))
        names = [name for name in self.parameters if self.terms or name != "effect"]
        self.priors = read_priors(priors, names, signed=self.signed)
        self.law_priors = LawPriors(self.priors, self.terms, laws)

    def options_for(self, part: int, options: Options) -> Options:
        law = self.laws[self.space.models[part - 1][0]]
        # With a dozen laws, one heavy weight by chance would often put the whole result in doubt.
        options = replace(options, has_second_try=is_known(law))
        if isinstance(law, Mixture):
            return replace(options, has_ridges=True, default_draws=_MIXTURE_DRAWS)
        is_large = np.unique(self._rows.times).size >= _MANY and self._rows.n_failures >= _MANY
        is_regular = law.is_regular or (is_large and is_known(law))
        return options.for_regular_models() if is_regular else options

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_integrals": {}}

    def ml_estimates(self) -> dict[str, dict[str, float]]:
        """Each hypothesis's maximum-likelihood estimates, and its `log_likelihood` there.

        The location is that at the average covariates. Where the likelihood has no peak, they are
        only a point on the way up.

        >>> import bfmodels as bf
        >>> round(bf.example("cracks").ml_estimates()["weibull"]["log_likelihood"], 6)
        -309.631181
        """
        found = {}
        for name, (law, places) in zip(self.hypotheses, self.space.models, strict=True):
            own, effects, top = self._maximum((law, places))
            further = {each: own.pop(each) for each in self.laws[law].parameters}
            quantities = self.laws[law].quantities(**own, **further)  # type: ignore[arg-type]
            own |= {row: float(value) for row, value in quantities.items()}
            terms = [self.terms[place] for place in places]
            for term, part in zip(
                terms, np.split(effects, np.cumsum([t.size for t in terms])), strict=False
            ):
                with np.errstate(over="ignore"):
                    own |= {row: float(np.exp(step @ part)) for row, step in steps_of(term).items()}
            found[name] = own | {"log_likelihood": top}
        return found

    def model(self, name: str) -> "pm.Model":
        """A new PyMC model of one hypothesis, whose observed variable is `time`."""
        law_name, places = self.space.models[self.space.parts(name)[0] - 1]
        law, terms = self.laws[law_name], [self.terms[place] for place in places]
        columns, priors = self._columns(places), self.law_priors
        with pm.Model(model=None) as model:
            model.add_coord("unit", length=self._rows.size)
            held = anchors(self._rows, columns, law.has_power_tail)
            line = rough_line(self._rows, columns)
            line, log_dispersion, scores, further = priors.variables(law, terms, line, held)
            if isinstance(law, Threshold):
                first = log_first_failure(self._rows, columns, line, log_dispersion, scores)
                further = priors.further.threshold(law, log_dispersion, first)
            elif not isinstance(law, Mixture):
                further = {each: priors.further.each[each].variable(each) for each in law.priors}
            observe_law(law, self._rows, columns, line, log_dispersion, scores, further)
        return model

    def describe(self) -> Description:
        shown = described(self.samples, self.law_priors.shown, self._own_estimates)
        found = prior_cautions(
            self._rows, self.terms, [self._columns(own) for _, own in self._widest]
        )
        notes = list(found.values())
        for law in own_laws(self.laws.values()).values():
            notes += dispersion_notes(law, self.law_priors.further.typical_values(law))
        for reason in dict.fromkeys(self._set_aside.values()):
            names = [name for name, own in self._set_aside.items() if own == reason]
            subject = "laws were" if names[1:] else "law was"
            notes.append(f"The {in_words(names)} {subject} set aside: {reason}")
        if self.terms and abs((chance := self.law_priors.chance_of_longer_life) - 0.5) > LEAST_LEAN:
            found["direction"] = cautions.direction_caution(self.terms, chance)
        return replace(shown, notes=notes + shown.notes, cautions=shown.cautions | found)

    def check_conclusion(self, result: Family) -> Checks:
        def found(fits: bool | None) -> cautions.Cautions:
            if "location" not in self.priors:
                yield from cautions.of_late_entry(result)
            yield from cautions.of_lives(result)
            yield from cautions.of_cure(result)
            yield from cautions.of_terms(result.leading, fits)
            if self._rows.n_failures:
                yield from cautions.of_priors(result, self.law_priors)

        if not (table := result.shown_estimates()):
            return Checks()
        beyond = rows_beyond(predictions_of(result), result.leading.case().weights, table)
        advice = cautions.advice_on_laws(bool(self.terms), {*self.laws, *self._set_aside} >= {*ALL})
        return checks_of(cautions.fitted(result, advice), found, beyond)

    def why_not_exact(self) -> str | None:
        for law in self.laws.values():
            if law.exact(**self.law_priors.further.typical_values(law)) is None:
                return f"The law {law.name!r} has no exact answer"
        for name, (law_name, places) in zip(self.hypotheses, self.space.models, strict=True):
            law = self.laws[law_name]
            size = 1 + len(law.parameters) + sum(self.terms[place].size for place in places)
            if law.dispersion is None:
                size += 1
            if size > MOST_PARAMETERS:
                return (
                    f"There is no exact answer past {MOST_PARAMETERS} free parameters, and "
                    f"{name!r} has {size}"
                )
        for name, prior in (self.priors | self.law_priors.further.each).items():
            if getattr(prior, "has_atoms", False):
                return f"A {name} with a point mass has no exact answer"
        return None

    def log_evidences(self, fractions: Array) -> Array:
        logs = []
        for [part] in self.space.listed():
            check_time(f"model {part:,} of {self.space.size:,} was integrated")
            logs.append(self._integral(part).log_evidence)
        return np.array(logs)

    def posteriors(self, traces: Callable[[Parts], Any], is_exact: bool) -> Predictions:
        def drawn(part: int) -> WeightedDraws:
            posterior, (name, places) = traces((part,))["posterior"], self.space.models[part - 1]
            law = self.laws[name]
            names = ["location", "dispersion", *law.parameters]
            values = {n: posterior[variable_name(law, n)].to_numpy().ravel() for n in names}
            size = values["location"].size
            if places:
                values["effects"] = posterior["effects"].to_numpy().reshape(size, -1)
            return WeightedDraws(values, np.full(size, 1 / size))

        return Predictions(
            self.space,
            self.laws,
            self._rows,
            self.terms,
            source=(lambda part: self._integral(part).draws) if is_exact else drawn,
            moments=self.law_priors.dispersion_moments,
            needs_draws=not is_exact,
            stretch=self._stretch,
        )

    def _stretch(self, name: str, part: int, draws: WeightedDraws, factor: float) -> Array:
        law, places = self.space.models[part - 1]
        if name == "effect":
            return self.law_priors.wider_effects([self.terms[i] for i in places], draws, factor)
        logs = self.law_priors.wider_dispersion(draws, factor)
        return logs if self.laws[law].dispersion is None else np.zeros_like(logs)

    @property
    def _widest(self) -> list[Model]:
        """The hypotheses whose terms are not all in another of the same law."""
        models = self.space.models
        sets = {law: [set(own) for other, own in models if other == law] for law in self.laws}
        return [(law, own) for law, own in models if not any(set(own) < x for x in sets[law])]

    def _own_estimates(self, name: str) -> dict[str, float]:
        """A parameter's maximum-likelihood value, under the best fit in which it is free."""
        failures = np.unique(self._rows.times[self._rows.event]).size
        if name not in self.priors or name == "effect" or failures < 2:
            return {}
        fits = [
            (top, law, own[name])
            for (law, _), (own, _, top) in self._widest_maxima.items()
            if name in own and (name != "dispersion" or self.laws[law].dispersion is None)
        ]
        return {law: value for _, law, value in sorted(fits)[-1:]}

    @cached_property
    def _widest_maxima(self) -> dict[Model, tuple[dict[str, float], Array, float]]:
        return {model: self._maximum(model) for model in self._widest}

    def _maximum(self, model: Model) -> tuple[dict[str, float], Array, float]:
        law = self.law_priors.further.exact_law(self.laws[model[0]])
        return self._likelihood(model[1]).maximum(law)

    def _columns(self, places: Sequence[int]) -> Array:
        coded = (self.terms[place].coded(self.terms[place].values) for place in places)
        return np.hstack([np.zeros((self._rows.size, 0)), *coded])

    def _likelihood(self, places: Sequence[int]) -> Likelihood:
        columns = self._columns(places)
        return Likelihood(self._rows, columns, rough_line(self._rows, columns))

    def _integral(self, part: int) -> LawIntegral:
        if part not in self._integrals:
            law, places = self.space.models[part - 1]
            terms = [(self.terms[place].size, bool(self.terms[place].levels)) for place in places]
            self._integrals[part] = LawIntegral(
                self._likelihood(places),
                self.law_priors.further.exact_law(self.laws[law]),
                terms,
                self.law_priors.exact,
            )
        return self._integrals[part]


class LifetimeLaws(_Laws):
    """Which law do the lifetimes follow? Exponential against Weibull tests a constant hazard.

    Args:
        sample: `Lifetimes` under any censoring, or a sequence of complete times.
        laws: The names of known laws, or instances of your own `Law`. The default is
            "exponential", "weibull", "inverse-weibull", "lognormal" and "loglogistic". There are
            also "gamma" and "generalized-gamma", and forms such as "weibull-cure",
            "lognormal-threshold" and "weibull-mixture". "all" takes a useful set of them, less any
            that the data leave undefined.
        priors: Priors for the `"location"` of log life, flat by default, and for its standard
            deviation, the `"dispersion"`, by default LogNormal(0, 1.5); and for any further
            parameter of a law.

    >>> import bfmodels as bf
    >>> result = bf.compare(bf.LifetimeLaws(bf.datasets.cracks()), method="exact")
    >>> round(result.bf("weibull", "exponential"), 1)
    48.3
    """

    title = "Lifetime laws"
    report_text = ReportText(
        question="Which law do the lifetimes follow?",
        model="Each law was written with a location and a dispersion, the standard deviation of "
        "log life",
    )

    @helpful
    def __init__(
        self,
        sample: Any,
        *,
        laws: Iterable[str | Law] | None = None,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(_one_sample(sample), [], laws, priors, None)

    def with_priors(self, priors: Mapping[str, Any]) -> Self:
        return type(self)(self._sample, laws=self._asked, priors={**self.priors, **priors})

    def with_data(self, data: Any) -> Self:
        return type(self)(only_sample(data), laws=self._asked, priors=self.priors)


class LifetimeRegression(_Laws):
    """Which covariates stretch or shorten life, whatever its law? An accelerated-life regression.

    Args:
        sample: As for `LifetimeLaws`.
        covariates: A DataFrame, or a mapping from each term's name to a value for each unit. Text,
            boolean and categorical columns are factors.
        laws: The laws to average over. The default is that of `LifetimeLaws`.
        priors: As for `LifetimeLaws`, and for each term's `"effect"` on log life, in dispersions
            for each standard deviation of the term. The default is Cauchy(0, √2/4).
        hypotheses: Such as "weibull: 1" and "weibull: treat + age". The default is each law with
            each set of terms.

    >>> import bfmodels as bf
    >>> study = bf.LifetimeRegression([90, 70, 40, 31, 9, 8], {"volts": [1, 1, 2, 2, 3, 3]})
    >>> bf.compare(study, method="exact").inclusion_bf("volts") > 10
    True
    """

    title = "Lifetime regression"
    report_text = ReportText(
        model="Lifetimes were modelled by accelerated-life regressions, in which each term "
        "stretches all ages by one factor, with a prior on its standardised effect",
        citation="Rouder et al., 2012",
        reference="Rouder, J. N., Morey, R. D., Speckman, P. L., and Province, J. M. (2012). "
        "Default Bayes factors for ANOVA designs. Journal of Mathematical Psychology, 56, 356–374.",
    )

    @helpful
    def __init__(
        self,
        sample: Any,
        covariates: Any,
        *,
        laws: Iterable[str | Law] | None = None,
        priors: Mapping[str, Any] | None = None,
        hypotheses: Iterable[str] | None = None,
    ) -> None:
        sample = _one_sample(sample)
        terms = read_terms(covariates, sample)
        super().__init__(sample, terms, laws, priors, hypotheses)

    def with_priors(self, priors: Mapping[str, Any]) -> Self:
        return self._remade(self._sample, self.terms, {**self.priors, **priors})

    def with_data(self, data: Any, covariates: Any = None) -> Self:
        """The same study of other data. Without `covariates`, they are those of the same units."""
        sample, names = _one_sample(only_sample(data)), list(self.space.terms)
        if covariates is None:
            if sample.n != self._sample.n:
                raise InputError(
                    f"The new sample has {sample.n:,} units, and the old one {self._sample.n:,}. "
                    "Give their covariates too."
                )
            is_alike = np.array_equal(rows_of(sample).counts, self._rows.counts)
            kept = self.terms if is_alike else [term.spread() for term in self.terms]
            return self._remade(sample, kept, self.priors)
        terms = {term.name: term for term in read_terms(covariates, sample)}
        if set(terms) != set(names):
            raise InputError(f"covariates has {listing(terms)}, but must have {listing(names)}.")
        return self._remade(sample, [terms[name] for name in names], self.priors)

    def _remade(self, sample: Any, terms: Sequence[Term], priors: Mapping[str, Any]) -> Self:
        own = type(self).__new__(type(self))
        _Laws.__init__(own, sample, terms, self._asked, priors, self._hypotheses)
        return own


def _one_sample(given: Any) -> Lifetimes:
    if isinstance(given, Mapping):
        raise InputError(
            "sample is a mapping of groups, but must be one sample. Pass one group; or pool them, "
            "and give LifetimeRegression the groups as a covariate."
        )
    return as_lifetimes(given, may_fail_at_zero=True)  # until the laws are known


def _off_zero(rows: CountedRows) -> CountedRows:
    """Under the exponential law, a failure at zero is as likely as one on entry at any age."""
    if not (is_zero := rows.times == 0).any():
        return rows
    ages = is_zero * (rows.times.max() or 1)
    return replace(rows, times=rows.times + ages, lower=rows.lower + ages, entry=rows.entry + ages)
