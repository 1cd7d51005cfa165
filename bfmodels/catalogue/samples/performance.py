"""Yi and Wijekularathna, "Inferential study on lifetime performance index with the generalized
inverted exponential model under progressive first-failure censoring".
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bfmodels import distributions, estimators
from bfmodels.catalogue.samples.performance_summary import PerformanceSummary, summarise
from bfmodels.catalogue.samples.posteriors import DrawnPosteriors
from bfmodels.checks.reach import Reach
from bfmodels.checks.residuals import Fitted
from bfmodels.common.deferred import pm
from bfmodels.common.errors import InputError, check_number
from bfmodels.common.keywords import helpful
from bfmodels.common.text import chance_in_words
from bfmodels.common.types import Array, Tensor
from bfmodels.contract.abilities import Exact, Fractional
from bfmodels.contract.description import Description, ReportText, described
from bfmodels.contract.study import Study, checks_of, only_sample
from bfmodels.data.checks import as_numbers
from bfmodels.data.lifetimes import as_right_censored
from bfmodels.exact import performance as exact
from bfmodels.hypotheses.spaces import Parts
from bfmodels.priors.prior import WHOLE_LINE, densities
from bfmodels.record.checks import Checks
from bfmodels.report.family import Family


class PerformanceIndex(Study, Exact, Fractional):
    """Does a product's lifetime performance index exceed its target?

    The hypotheses are "index <= target" and "index > target", each with the prior restricted to it.

    Args:
        sample: `Lifetimes`, usually from `Lifetimes.progressive`.
        limit: The lower specification limit, in the units of the times.
        target: The index to exceed, below 1. A share exp(index − 1) of units outlives the limit.
        scale: The known scale; "gini" for the one that the Gini statistic picks; or None if it
            has a prior.
        priors: A prior for `"shape"`, and for `"scale"` when that is unknown.

    >>> import bfmodels as bf
    >>> study = bf.PerformanceIndex(
    ...     bf.datasets.guinea_pigs(), limit=20, target=0.65, scale=55.48,
    ...     priors={"shape": "Gamma(alpha=2, beta=3)"},
    ... )
    >>> round(bf.compare(study, method="exact").log_bf("index > target", "index <= target"), 6)
    195.740378
    """

    title = "Lifetime performance index"
    report_text = ReportText(
        question="Does the performance index exceed its target?",
        model="Lifetimes were modelled by a generalized inverted exponential distribution, and the "
        "hypotheses concerned its lifetime performance index",
        citation="Yi and Wijekularathna",
        reference="Yi, H., and Wijekularathna, D. K. Inferential study on lifetime performance "
        "index with the generalized inverted exponential model under progressive first-failure "
        "censoring. doi:10.19139/soic-2310-5070-2155.",
        meanings={
            "conforming_share": "The conforming share of units outlives the specification limit."
        },
    )
    parameters = ("shape", "scale")

    @helpful
    def __init__(
        self,
        sample: Any,
        *,
        limit: float,
        target: float,
        scale: float | Literal["gini"] | None = None,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        self._sample = as_right_censored(sample, "PerformanceIndex")
        self._limit = check_number("limit", limit, 0)
        self._target = check_number("target", target, below=1)
        super().__init__(
            {"sample": self._sample}, ["index <= target", "index > target"], priors=priors
        )
        if "shape" not in self.priors:
            raise InputError(
                "This study has no reference prior. Pass priors={'shape': 'Gamma(alpha=2, "
                "beta=3)'} or the like, or --prior on the command line."
            )
        if (scale is None) != ("scale" in self.priors):
            raise InputError(
                "Give exactly one of scale (a number, or 'gini' to choose it from the data) and a "
                "prior for 'scale'."
            )
        self._is_chosen = isinstance(scale, str) and scale == "gini"
        known = self.gini_scale() if self._is_chosen else scale
        self._scale = None if known is None else check_number("scale", known, 0)
        self._regions = [
            exact.IndexRegion(self._limit, self._target, side) for side in (False, True)
        ]
        self._log_masses = [region.log_mass(*self._exact_priors()) for region in self._regions]
        for name, log_mass in zip(self.hypotheses, self._log_masses, strict=True):
            if not log_mass > -np.inf:
                raise InputError(
                    f"The prior {self.priors['shape']} has no mass where {name}. Use a prior "
                    "that covers both sides, or check limit and scale."
                )

    @helpful
    def summary(self, *, alpha: float = 0.05, loss_ratio: float = 1.0) -> PerformanceSummary:
        """The paper's estimates, bounds, test and decision, for a known scale.

        `loss_ratio` is the loss of wrongly passing the product over that of wrongly failing it.

        >>> round(bf.example("guinea-pigs").summary().ml_index, 6)
        0.979145
        """
        if not self.has_summary:
            raise InputError(
                "The paper's summary needs a known scale and at least one failure. Pass scale= (a "
                "number or 'gini') in place of its prior, or use bf.compare for the Bayes factor."
            )
        alpha, ratio = check_number("alpha", alpha, 0, 1), check_number("loss_ratio", loss_ratio, 0)
        prior = self.priors["shape"].density
        found = summarise(self._sample, self._regions, prior, self._exact_priors()[1], alpha, ratio)
        return replace(found, is_scale_chosen=self._is_chosen)

    @helpful
    def power(self, index: ArrayLike, *, alpha: float = 0.05) -> Any:
        """The chance that the classical test passes a product with this true index, or these.

        >>> round(bf.example("guinea-pigs").power(0.65), 6)
        0.05
        """
        values = as_numbers("index", np.ravel(index))
        if not (values < 1).all() or not self._sample.n_failures:
            raise InputError("The power needs every index below 1, and at least one failure.")
        level = check_number("alpha", alpha, 0, 1)
        powers = exact.power(self._sample.n_failures, self._target, values, level)
        return powers.reshape(np.shape(index)) if np.ndim(index) else float(powers[0])

    def gini_scale(self) -> float:
        """The scale at which the Gini test of fit has its largest P-value.

        >>> round(bf.example("guinea-pigs").gini_scale(), 5)
        55.48449
        """
        return exact.gini_scale(self._sample)

    @property
    def has_summary(self) -> bool:
        """Whether `summary` applies: the scale is known, and a unit has failed."""
        return self._scale is not None and self._sample.n_failures > 0

    def _exact_priors(self) -> tuple[Any, Any]:
        shape, scale = densities(self.priors, "shape", "scale")
        return shape, self._scale or scale

    def with_priors(self, priors: Mapping[str, Any]) -> Self:
        return self._remade(self._sample, {**self.priors, **priors})

    def with_data(self, data: Any) -> Self:
        return self._remade(only_sample(data), self.priors)

    def _remade(self, sample: Any, priors: Mapping[str, Any]) -> Self:
        scale: Any = "gini" if self._is_chosen else self._scale
        scale = None if "scale" in priors else scale
        return type(self)(
            sample, limit=self._limit, target=self._target, scale=scale, priors=priors
        )

    def describe(self) -> Description:
        known = {} if self._scale is None else {"scale": f"fixed at {self._scale:.7g}"}
        shown = described(self.samples, self.priors | known, self._estimates_for)
        note = (
            "The scale was chosen from these data by the Gini statistic, and then taken as known."
        )
        return replace(
            shown,
            statistics={"Limit": self._limit, "Target": self._target},
            notes=[note, *shown.notes] if self._is_chosen else shown.notes,
        )

    def posteriors(self, traces: Callable[[Parts], Any], is_exact: bool) -> DrawnPosteriors:
        return DrawnPosteriors(traces, self._quantities)

    def check_conclusion(self, result: Family) -> Checks:
        sample = self._sample
        if not sample.n_failures:
            return checks_of(None, lambda _: self._of_two_priors(result))
        shape, scale = self._estimates_for("shape")["sample"], self._scale
        log_scale = np.log(scale or self._estimates_for("scale")["sample"])
        fitted = Fitted.right_censored(
            sample.times,
            sample.event,
            lambda ages: shape * np.exp(exact.log_y(log_scale - np.log(ages))),
            advice="Check the scale, or compare the usual laws with bf.LifetimeLaws.",
        )
        beyond = [row for row in Reach.of(fitted).rows_beyond_by_share() if row != "mean_life"]
        return checks_of(fitted, lambda _: self._of_two_priors(result), beyond)

    def _of_two_priors(self, result: Family) -> Iterator[tuple[str, str]]:
        """The paper's decision keeps the prior's own odds, where a comparison sets others."""
        found, log_odds = result.leading, float(np.diff(self._log_masses)[0])
        ours = found.probability((2,))
        theirs = special.expit(log_odds + found.log_ratio((2,), (1,))[0])
        if result.setting.kind == "ordinary" and (ours - 0.5) * (theirs - 0.5) < 0:
            start = np.exp(found.posterior.log_prior((2,)))
            yield (
                "prior: shape",
                (
                    f"Two priors are in play: the target is met with a probability of "
                    f"{chance_in_words(ours, 2)} "
                    f"from this comparison's start at {start:.2g}, but of {theirs:.2g} from the "
                    f"{special.expit(log_odds):.2g} that the prior for shape gives it, as in the "
                    "paper's decision. The Bayes factor is the same in both, so say which start is "
                    "yours."
                ),
            )

    def _quantities(self, trace: Any) -> dict[str, Array]:
        drawn = {name: trace["posterior"][name].to_numpy() for name in self.priors}
        scale: Any = drawn.get("scale", self._scale)
        for name, alive in {"median_life": 0.5, "B10": 0.9}.items():
            drawn[name] = -scale / np.log1p(-(alive ** (1 / drawn["shape"])))
        return drawn | {"conforming_share": np.exp(trace["posterior"]["index"].to_numpy() - 1)}

    def _estimates_for(self, name: str) -> dict[str, float]:
        if self._scale is None:
            return {"sample": exact.maximise(self._sample)[self.parameters.index(name)]}
        _, log_exposure = exact.sufficient_statistics(self._sample, np.log([self._scale]))
        with np.errstate(over="ignore", invalid="ignore"):
            return {"sample": float(self._sample.n_failures * np.exp(-log_exposure[0]))}

    def default_fractions(self) -> Array:
        return np.array([len(self.priors) / max(self._sample.n_failures, 1)])

    def log_evidences(self, fractions: Array) -> Array:
        arguments = *self._exact_priors(), fractions[0]
        return np.array(
            [exact.log_index_evidence(self._sample, r, *arguments) for r in self._regions]
        )

    def model(self, name: str) -> "pm.Model":
        """A new PyMC model of one hypothesis, whose observed variable is `time`."""
        [part] = self.space.parts(name)
        region, log_mass = self._regions[part - 1], self._log_masses[part - 1]
        prior, family = self.priors["shape"], distributions.inverted_exponential
        with pm.Model(model=None) as model:
            scale = self._scale_variable(region, log_mass)
            log_hazard = family.log_unit_hazard(np.array(self._limit), scale)
            edge = np.log1p(-self._target) - log_hazard
            if self._scale is not None:
                edge = float(estimators.translate([edge], {})[0])
            side: Any = [(-np.inf, edge) if region.above else (edge, np.inf)]
            if self._scale is None:
                shape = prior.restricted("shape", side, log_mass if self._has_atoms else 0.0)
            else:
                shape = prior.restricted("shape", prior.within_support(side), log_mass)
            pm.Deterministic("index", 1 - shape * pm.math.exp(log_hazard))
            data = distributions.lifetime_data([self._sample])
            family.censored_inverted_exponential("time", shape, scale, **data)
        return model

    @property
    def _has_atoms(self) -> bool:
        return any(prior.has_atoms for prior in self.priors.values())

    def _scale_variable(self, region: exact.IndexRegion, log_mass: float) -> Tensor:
        """An unknown scale carries the joint prior's constant, and the shape its restriction.

        Forward draws need that. With point masses there are none, and the shape carries both.
        """
        if self._scale is not None:
            return pm.Data("scale", np.array(self._scale))
        if self._has_atoms:
            return self.priors["scale"].variable("scale")
        prior, shape_prior = self.priors["scale"], self.priors["shape"].density
        return prior.restricted(
            "scale",
            prior.within_support(WHOLE_LINE),
            log_mass,
            log_tilt=lambda log_scale: region.log_mass_given(log_scale, shape_prior),
        )
