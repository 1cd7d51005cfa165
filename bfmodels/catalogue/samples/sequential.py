"""Hashempour and Doostparast, "Evaluation of evidences for dynamic systems based on Bayes factors
with an application".
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from bfmodels import distributions
from bfmodels.catalogue.samples.posteriors import DrawnPosteriors
from bfmodels.checks.reach import Reach
from bfmodels.checks.residuals import Fitted
from bfmodels.common.deferred import pm
from bfmodels.common.errors import InputError, check_count, listing
from bfmodels.common.keywords import helpful
from bfmodels.common.types import Array
from bfmodels.contract.abilities import Exact, Fractional
from bfmodels.contract.description import Description, ReportText, described
from bfmodels.contract.looks import Start, waits_by
from bfmodels.contract.study import LEAST_WEIGHT, Study, checks_of, only_sample
from bfmodels.data.systems import SequentialSystems
from bfmodels.exact import sequential as exact
from bfmodels.hypotheses.regions import parse_region
from bfmodels.hypotheses.spaces import Parts
from bfmodels.priors.prior import Prior, as_prior
from bfmodels.record.checks import Checks
from bfmodels.report.family import Family

_EXAMPLE = "priors={'scale': 'InverseGamma(alpha=3, beta=4)'}"


class SequentialScale(Study, Exact, Fractional):
    """Where does the mean life of a load-sharing system's components lie?

    Args:
        systems: The failure times, as `SequentialSystems`.
        hypotheses: Two or more of "scale = 2", "scale != 2", "scale <= 2", "1.5 <= scale <= 3",
            "scale < 1.5 or scale > 3" and the like; or a mapping from each to its own prior.
        priors: A prior for `"scale"`, which each region gets truncated and renormalised.

    >>> import bfmodels as bf
    >>> study = bf.SequentialScale(
    ...     bf.datasets.aircraft_components(),
    ...     ["scale <= 2", "scale > 2"],
    ...     priors={"scale": "InverseGamma(alpha=3, beta=4)"},
    ... )
    >>> round(bf.compare(study, method="exact").bf("scale <= 2", "scale > 2"), 6)
    0.327554
    """

    title = "Sequential order statistics"
    report_text = ReportText(
        question="Where does the components' mean life lie?",
        model="Failures were modelled as sequential order statistics of exponential lifetimes, "
        "with known load factors",
        citation="Hashempour and Doostparast, 2025",
        reference="Hashempour, M., and Doostparast, M. (2025). Evaluation of evidences for dynamic "
        "systems based on Bayes factors with an application. doi:10.22067/smeps.2025.90268.1029.",
    )
    parameters = ("scale",)

    @helpful
    def __init__(
        self,
        systems: SequentialSystems,
        hypotheses: Iterable[str] | Mapping[str, Any],
        *,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(systems, SequentialSystems):
            raise InputError(
                f"systems is a {type(systems).__name__}. Pass bf.SequentialSystems(times, n)."
            )
        is_collection = isinstance(hypotheses, Iterable) and not isinstance(hypotheses, str)
        names = tuple(hypotheses) if is_collection else (hypotheses,)
        self._regions = [parse_region(name) for name in names]
        if len(set(names)) < max(len(names), 1):
            raise InputError(
                f"hypotheses is {listing(names) or 'empty'}, but must hold one or more distinct "
                "ones, as in ['scale <= 2', 'scale > 2']."
            )
        super().__init__({"sample": systems}, list(map(str, names)), priors=priors)
        self._systems = systems
        given = hypotheses if isinstance(hypotheses, Mapping) else {}
        self._own = {
            n: None if given.get(n) is None else as_prior(given[n]) for n in self.hypotheses
        }
        for name, region in zip(self.hypotheses, self._regions, strict=True):
            if region.intervals:
                prior = self._prior_of(name)
                edges = np.log([edge for edge in region.edges if 0 < edge < np.inf])
                if np.isclose(prior.density.atoms[0][:, None], edges, 0, 1e-12).any():
                    raise InputError(
                        f"The prior {prior} has a point mass on the edge of {name!r}. Make that "
                        "point a hypothesis of its own, and leave it out of the prior."
                    )
                if exact.log_region_mass(region.intervals, prior.density) == -np.inf:
                    raise InputError(
                        f"The prior {prior} has no mass where {name}. Use a prior that covers it."
                    )

    def ml_estimates(self) -> dict[str, float]:
        """The maximum-likelihood scale.

        >>> study = bf.example("aircraft")
        >>> round(study.ml_estimates()["scale"], 3)
        2.305
        """
        likelihood = exact.ScaleLikelihood.of(self._systems)
        return {"scale": float(np.exp(likelihood.log_exposure) / likelihood.count)}

    @helpful
    def bayes_estimate(self, hypothesis: str | None = None) -> float:
        """The posterior mean of the scale under one hypothesis, or under the untruncated prior.

        >>> round(bf.example("aircraft").bayes_estimate(), 4)
        2.2542
        """
        region = parse_region("scale > 0") if hypothesis is None else self._region(hypothesis)
        if region.point is not None:
            return region.point
        likelihood, prior = exact.ScaleLikelihood.of(self._systems), self._prior_of(hypothesis)
        first, total = (likelihood.over(region.intervals, prior.density, k) for k in (1, 0))
        return float(np.exp(first - total))

    def bf_poisson_sum(self, a: str, b: str) -> float:
        """The Bayes factor of `a` over `b` by the paper's Lemma 2: exact, for whole prior shapes.

        >>> round(bf.example("aircraft").bf_poisson_sum("scale <= 2", "scale > 2"), 6)
        0.327554
        """
        return self._approximate(a, b, exact.poisson_sum_tails)

    def bf_normal(self, a: str, b: str) -> float:
        """The same, approximated by taking each chi-square variable as normal: Lemma 3 (I).

        >>> round(bf.example("aircraft").bf_normal("scale <= 2", "scale > 2"), 2)
        0.31
        """
        return self._approximate(a, b, exact.normal_tails)

    def bf_fisher(self, a: str, b: str) -> float:
        """The same, by Fisher's normal approximation to the root of a chi-square: Lemma 3 (II).

        >>> round(bf.example("aircraft").bf_fisher("scale <= 2", "scale > 2"), 2)
        0.32
        """
        return self._approximate(a, b, exact.fisher_tails)

    @helpful
    def bf_series(self, a: str, b: str, *, terms: int = 200) -> float:
        """The same, from the first `terms` terms of the alternating series of Lemma 4.

        >>> round(bf.example("aircraft").bf_series("scale <= 2", "scale > 2"), 4)
        0.3276
        """
        return self._approximate(
            a, b, partial(exact.series_tails, terms=check_count("terms", terms))
        )

    def _approximate(self, a: str, b: str, tails: exact.Tails) -> float:
        likelihood, logs = exact.ScaleLikelihood.of(self._systems), []
        for name in (a, b):
            if (region := self._region(name)).point is not None:
                logs.append(likelihood.at(region.point))
                continue
            density = self._prior_of(name).density
            if density.gamma is None or density.gamma[2] != -1:
                raise InputError(
                    f"The paper's forms need an InverseGamma prior, but {name!r} has "
                    f"{self._prior_of(name)}. Use bf.compare(study, method='exact')."
                )
            logs.append(likelihood.approximately_over(region.intervals, density, tails))
        with np.errstate(over="ignore"):
            return float(np.exp(logs[0] - logs[1]))

    def _region(self, name: str) -> Any:
        return self._regions[self.space.parts(name)[0] - 1]

    def _prior_of(self, name: str | None) -> Prior:
        prior = self._own.get(name or "") or self.priors.get("scale")
        if prior is None:
            raise InputError(
                f"{name or 'The estimate'!r} needs a prior, and this study has no reference "
                f"prior. Pass {_EXAMPLE}, or --prior on the command line."
            )
        return prior

    def with_priors(self, priors: Mapping[str, Any]) -> Self:
        return type(self)(self._systems, self.hypotheses, priors=priors)

    def with_data(self, data: Any) -> Self:
        return type(self)(only_sample(data), self._own, priors=self.priors)

    def until(self, time: float, starts: Mapping[str, Start]) -> Self:
        """Of other systems with as many failures in as much exposure, which is all that counts."""
        systems = self._systems
        waits, has_failed = waits_by(systems, starts["sample"], time)
        if not (count := int(has_failed.sum())):
            raise InputError("No component had yet failed.")
        hazards = (systems.n - np.arange(waits.shape[1])) * systems.load_factors
        return self.with_data(
            SequentialSystems(np.full((count, 1), (waits @ hazards).sum() / count), 1)
        )

    def describe(self) -> Description:
        named = zip(self.hypotheses, self._regions, strict=True)
        priors = {name: self._prior_of(name) for name, region in named if region.intervals}
        if len({prior.label for prior in priors.values()}) == 1:
            priors = {"scale": next(iter(priors.values()))}
        return replace(
            described(self.samples, priors, self._estimates_for),
            statistics={"Maximum-likelihood scale": self.ml_estimates()["scale"]},
        )

    def posteriors(self, traces: Callable[[Parts], Any], is_exact: bool) -> DrawnPosteriors:
        return DrawnPosteriors(traces, _lives)

    def check_conclusion(self, result: Family) -> Checks:
        systems, found = self._systems, result.leading
        scale = sum(
            probability * self.bayes_estimate(name)
            for name, parts in found.ranked.items()
            if (probability := found.probability(parts)) > LEAST_WEIGHT
        )
        waits = np.diff(systems.times, prepend=0).ravel()
        ranks = np.tile(np.arange(systems.load_factors.size), len(systems.times))
        rates = (systems.n - ranks) * systems.load_factors[ranks] / scale
        thirds = np.array_split(np.arange(systems.load_factors.size), 3)
        by_rank = {_ranks_in_words(own): np.isin(ranks, own) for own in thirds if own.size}
        fitted = Fitted.right_censored(
            waits,
            np.ones(waits.size, bool),
            lambda times: rates * times,
            advice="Check the load factors, and that the hypotheses leave out no likely scale.",
            splits=[by_rank],
            clock="a wait of",
        )
        # The most hazard that any one component met, under its changing load.
        hazard = (np.diff(systems.times, prepend=0) @ systems.load_factors).max() / scale
        reach = Reach(0.0, systems.times.max(), 0.0, hazard, systems.n * len(systems.times))
        return checks_of(fitted, beyond=reach.rows_beyond_by_share())

    def _estimates_for(self, name: str) -> dict[str, float]:
        """A hypothesis's own prior need cover the data only if its region does."""
        scale = self.ml_estimates()["scale"]
        regions = [(0.0, np.inf)] if name == "scale" else self._region(name).intervals
        return {"sample": scale} if any(low <= scale <= high for low, high in regions) else {}

    def default_fractions(self) -> Array:
        return np.array([1 / self._systems.times.size])

    def log_evidences(self, fractions: Array) -> Array:
        likelihood = exact.ScaleLikelihood.of(self._systems, fractions[0])
        return np.array(
            [
                likelihood.over(region.intervals, self._prior_of(name).density)
                if region.point is None
                else likelihood.at(region.point)
                for name, region in zip(self.hypotheses, self._regions, strict=True)
            ]
        )

    def model(self, name: str) -> "pm.Model":
        """A new PyMC model of one hypothesis, whose observed variable is `time`."""
        systems, region, dims = self._systems, self._region(name), ("unit", "failure")
        with pm.Model(
            coords={"failure": range(1, systems.times.shape[1] + 1)}, model=None
        ) as model:
            if region.point is not None:
                scale = pm.Deterministic("scale", 1.0 * pm.Data("point", np.array(region.point)))
            elif region.intervals == ((0, np.inf),):
                scale = self._prior_of(name).variable("scale")
            else:
                prior = self._prior_of(name)
                limits = list(zip(*exact.log_limits(region.intervals), strict=True))
                log_mass = exact.log_region_mass(region.intervals, prior.density)
                scale = prior.restricted("scale", prior.within_support(limits), log_mass)
            factors = pm.Data("load_factors", systems.load_factors, dims="failure")
            times = pm.Data("time_data", systems.times, dims=dims)
            distributions.exponential.sequential_failures(
                "time", scale, systems.n, factors, observed=times, dims=dims
            )
        return model


def _lives(trace: Any) -> dict[str, Array]:
    """Of one component under the load of 1."""
    scale = trace["posterior"]["scale"].to_numpy()
    return {"mean_life": scale, "median_life": scale * np.log(2), "B10": -scale * np.log(0.9)}


def _ranks_in_words(ranks: Array) -> str:
    first, last = ranks[[0, -1]] + 1
    return f"at a system's failure {first}" + (f" to {last}" if last > first else "")
