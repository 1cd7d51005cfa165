"""Which law do lifetimes follow, and which covariates stretch them?"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bfmodels import distributions
from bfmodels.catalogue.regressions.checks import check_defined, prior_notes
from bfmodels.catalogue.regressions.predictions import Predictions, steps_of
from bfmodels.catalogue.regressions.priors import LawPriors
from bfmodels.common.deferred import pm
from bfmodels.common.errors import InputError
from bfmodels.common.keywords import helpful
from bfmodels.common.types import Array
from bfmodels.contract.abilities import Exact
from bfmodels.contract.description import Description, described
from bfmodels.contract.study import Study
from bfmodels.data.covariates import Term, check_independent, read_terms
from bfmodels.data.lifetimes import as_lifetimes, repeats_of
from bfmodels.data.line import anchors, rough_line
from bfmodels.exact.laws.cloud import Cloud
from bfmodels.exact.laws.evidence import MOST_PARAMETERS, LawIntegral
from bfmodels.exact.laws.likelihood import Likelihood
from bfmodels.exact.laws.noises import FAMILIES
from bfmodels.hypotheses.models import Models, models_of
from bfmodels.hypotheses.spaces import Parts
from bfmodels.priors.prior import read_priors


class _Laws(Study, Exact):
    parameters = ("location", "dispersion", "effect")
    signed = ("location", "effect")
    is_regular = True
    space: Models

    def __init__(self, sample: Any, terms: Sequence[Term], laws: Any, priors: Any, hypotheses: Any):
        space = models_of(laws, [term.name for term in terms], hypotheses)
        super().__init__({"sample": sample}, space)
        self._sample, self.terms = sample, list(terms)
        self.priors = read_priors(priors, self.parameters[: 2 + bool(terms)], signed=self.signed)
        self._priors = LawPriors(self.priors, terms)
        self._asked = (
            {"laws": space.laws} if hypotheses is None else {"hypotheses": self.hypotheses}
        )
        self._integrals: dict[int, LawIntegral] = {}
        for law, places in self._widest:
            check_independent([terms[place] for place in places])
            check_defined(sample, self._columns(places), law, "location" in self.priors)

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
            location, dispersion, effects, top = self._likelihood(places).maximum(FAMILIES[law])
            own = {"location": float(location), "dispersion": dispersion}
            terms = [self.terms[place] for place in places]
            for term, part in zip(
                terms, np.split(effects, np.cumsum([t.size for t in terms])), strict=False
            ):
                with np.errstate(over="ignore"):
                    own |= {row: float(np.exp(step @ part)) for row, step in steps_of(term).items()}
            found[name] = own | {"log_likelihood": float(top)}
        return found

    def model(self, name: str) -> "pm.Model":
        """A new PyMC model of one hypothesis, whose observed variable is `time`."""
        law, places = self.space.models[self.space.parts(name)[0] - 1]
        terms, columns = [self.terms[place] for place in places], self._columns(places)
        line = rough_line(self._sample, columns)
        with pm.Model(model=None) as model:
            model.add_coord("unit", length=self._sample.n)
            held = anchors(self._sample, columns, FAMILIES[law].has_power_tail)
            line, *variables = self._priors.variables(law, terms, line, held)
            distributions.laws.observe_law(law, self._sample, columns, line, *variables)
        return model

    def describe(self) -> Description:
        shown = described(self.samples, self._priors.shown, self._own_estimates)
        notes = prior_notes(
            self._sample, self.terms, [self._columns(own) for _, own in self._widest]
        )
        return replace(shown, notes=notes + shown.notes)

    def why_not_exact(self) -> str | None:
        for name, model in zip(self.hypotheses, self.space.models, strict=True):
            size = 1 + (model[0] != "exponential") + sum(self.terms[i].size for i in model[1])
            if size > MOST_PARAMETERS:
                return (
                    f"There is no exact answer past {MOST_PARAMETERS} free parameters, and "
                    f"{name!r} has {size}"
                )
        is_spiked = "dispersion" in self.priors and self.priors["dispersion"].has_atoms
        return "A dispersion with a point mass has no exact answer" if is_spiked else None

    def log_evidences(self, fractions: Array) -> Array:
        return np.array([self._integral(part).log_evidence for [part] in self.space.listed()])

    def posteriors(self, traces: Callable[[Parts], Any], is_exact: bool) -> Predictions:
        def drawn(part: int) -> Cloud:
            posterior = traces((part,))["posterior"]
            location, dispersion = (posterior[n].to_numpy().ravel() for n in self.parameters[:2])
            effects = posterior["effects"].to_numpy() if "effects" in posterior else np.zeros(0)
            weights = np.full(location.size, 1 / location.size)
            return Cloud(location, dispersion, effects.reshape(location.size, -1), weights)

        clouds = (lambda part: self._integral(part).cloud) if is_exact else drawn
        moments = self._priors.dispersion_moments
        return Predictions(
            self.space, self._sample, self.terms, clouds, moments, not is_exact, self._stretch
        )

    def _stretch(self, name: str, part: int, cloud: Cloud, factor: float) -> Array:
        law, places = self.space.models[part - 1]
        if name == "effect":
            return self._priors.wider_effects([self.terms[i] for i in places], cloud, factor)
        return self._priors.wider_dispersion(cloud, factor) * (law != "exponential")

    @cached_property
    def _widest(self) -> list[tuple[str, tuple[int, ...]]]:
        """The hypotheses whose terms are not all in another of the same law."""
        models = self.space.models
        return [
            (law, own)
            for law, own in models
            if not any(law == other and set(own) < set(more) for other, more in models)
        ]

    def _own_estimates(self, name: str) -> dict[str, float]:
        if (
            name not in self.priors
            or name == "effect"
            or np.unique(self._sample.times[self._sample.event]).size < 2
        ):
            return {}
        law, places = self._widest[-1]
        location, dispersion, *_ = self._likelihood(places).maximum(FAMILIES[law])
        return {law: location if name == "location" else dispersion}

    def _columns(self, places: Sequence[int]) -> Array:
        coded = (self.terms[place].coded(self.terms[place].values) for place in places)
        return np.hstack([np.zeros((self._sample.n, 0)), *coded])

    def _likelihood(self, places: Sequence[int]) -> Likelihood:
        columns = self._columns(places)
        return Likelihood(self._sample, columns, rough_line(self._sample, columns))

    def _integral(self, part: int) -> LawIntegral:
        if part not in self._integrals:
            law, places = self.space.models[part - 1]
            terms = [(self.terms[place].size, bool(self.terms[place].levels)) for place in places]
            self._integrals[part] = LawIntegral(
                self._likelihood(places), FAMILIES[law], terms, self._priors.exact
            )
        return self._integrals[part]


class LifetimeLaws(_Laws):
    """Which law do the lifetimes follow? Exponential against Weibull tests a constant hazard.

    Args:
        sample: `Lifetimes` under any censoring, or a sequence of complete times.
        laws: Two or more of "exponential", "weibull", "inverse-weibull", "lognormal" and
            "loglogistic". The default is all five.
        priors: Priors for the `"location"` of log life, flat by default, and for its standard
            deviation, the `"dispersion"`, by default LogNormal(0, 1.5).

    >>> import bfmodels as bf
    >>> result = bf.compare(bf.LifetimeLaws(bf.datasets.cracks()), method="exact")
    >>> round(result.bf("weibull", "exponential"), 1)
    48.3
    """

    title = "Lifetime laws"

    @helpful
    def __init__(
        self,
        sample: Any,
        *,
        laws: Iterable[str] | None = None,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(_one_sample(sample), [], laws, priors, None)

    def with_priors(self, priors: Mapping[str, Any]) -> Self:
        return type(self)(self._sample, laws=self.space.laws, priors={**self.priors, **priors})


class LifetimeRegression(_Laws):
    """Which covariates stretch or shorten life, whatever its law? An accelerated-life regression.

    Args:
        sample: As for `LifetimeLaws`.
        covariates: A DataFrame, or a mapping from each term's name to a value for each unit. Text,
            boolean and categorical columns are factors.
        laws: The laws to average over. The default is all five.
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

    @helpful
    def __init__(
        self,
        sample: Any,
        covariates: Any,
        *,
        laws: Iterable[str] | None = None,
        priors: Mapping[str, Any] | None = None,
        hypotheses: Iterable[str] | None = None,
    ) -> None:
        sample = _one_sample(sample)
        terms = read_terms(covariates, repeats_of(sample), sample.n)
        super().__init__(sample, terms, laws, priors, hypotheses)

    def with_priors(self, priors: Mapping[str, Any]) -> Self:
        own = type(self).__new__(type(self))
        asked = self._asked.get("laws"), {**self.priors, **priors}, self._asked.get("hypotheses")
        _Laws.__init__(own, self._sample, self.terms, *asked)
        return own


def _one_sample(given: Any) -> Any:
    if isinstance(given, Mapping):
        raise InputError(
            "sample is a mapping of groups, but must be one sample. Pass one group; or pool them, "
            "and give LifetimeRegression the groups as a covariate."
        )
    return as_lifetimes(given)
