"""The priors of a law's parameters besides the location and the dispersion, for both routes."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from bfmodels import distributions, estimators
from bfmodels.common.deferred import pm, pt
from bfmodels.common.errors import InputError
from bfmodels.common.types import Array, Tensor
from bfmodels.exact.density import PriorDensity
from bfmodels.exact.laws.law import ExactLaw
from bfmodels.laws.law import Law
from bfmodels.laws.modifiers import GAP, MOST_DISPERSION_RATIO, Mixture, Threshold
from bfmodels.laws.numeric import noise_of
from bfmodels.laws.own import is_known
from bfmodels.priors.prior import Prior, as_prior

MOST_LOG_RATIO = float(np.log(MOST_DISPERSION_RATIO))
# The dispersions' ratio has no prior of its own. This gives its range, and values to try.
_RATIOS = PriorDensity(
    np.zeros_like,
    np.zeros((1, 1)),
    -MOST_LOG_RATIO,
    MOST_LOG_RATIO,
    log_quantiles=lambda p: MOST_LOG_RATIO * (2 * p - 1),
)
_TYPICAL_LEVELS = np.array([0.3, 0.6, 0.8])  # of the priors, at which a law is tried


class FurtherPriors:
    """`each` has them by name. Laws that share a name share its prior."""

    def __init__(self, given: Mapping[str, Any], laws: Iterable[Law], dispersion: Prior) -> None:
        self.each: dict[str, Any] = {}
        self._dispersion = dispersion
        for law in laws:
            for name, default in law.priors.items():
                self._add(law, name, given.get(name, default))
            if _has_two_dispersions(law) and dispersion.has_atoms:
                raise InputError(
                    f"The law {law.name!r} needs a prior for the dispersion with no point mass."
                )

    def _add(self, law: Law, name: str, given: Any) -> None:
        try:
            prior = as_prior(given, is_signed=name in law.signed)
        except InputError as error:
            raise InputError(f"For {name!r} of the law {law.name!r}: {error}") from None
        first = self.each.setdefault(name, prior)
        if (type(first), first.label) != (type(prior), prior.label):
            raise InputError(
                f"Two laws have a parameter {name!r}, with different priors or signs. Give "
                "them the same, or rename one."
            )
        if name in law.shares and (prior.has_atoms or prior.density.upper > 0):
            whole = " of the median life" if isinstance(law, Threshold) else ""
            raise InputError(
                f"{name!r} is a share{whole}, so its prior must be continuous and lie between "
                f"0 and 1, as 'Beta(alpha=2, beta=5)' does. {prior} does not."
            )

    @property
    def medians(self) -> dict[str, float]:
        return {name: prior.summary["median"] for name, prior in self.each.items()}

    def typical_values(self, law: Law) -> dict[str, Array]:
        """A few rows of the law's parameters, at which to try its functions."""
        free = np.array([0.4, 1.0, 1.7])
        values = {
            "dispersion": free if law.dispersion is None else np.full(3, float(law.dispersion))
        }
        for place, (name, density) in enumerate(self._densities(law).items()):
            x = density.quantiles(np.roll(_TYPICAL_LEVELS, place + 1))
            values[name] = x if name in law.signed else np.exp(x)
        return values

    def exact_law(self, law: Law) -> ExactLaw:
        return ExactLaw(
            partial(noise_of, law),
            law.dispersion,
            law.has_power_tail,
            self._densities(law),
            law.signed,
            law.shares,
            law.log_median if isinstance(law, Threshold) else None,
            is_smooth=is_known(law) and not law.priors,
        )

    def late_dispersion(self, log_dispersion: Tensor) -> Tensor:
        """Add a mixture's second dispersion, whose prior is cut to stay near the first."""
        ends = log_dispersion - MOST_LOG_RATIO, log_dispersion + MOST_LOG_RATIO
        return self._dispersion.restricted("late_dispersion", [ends], self.log_alike())

    def log_alike(self, widening: float = 1.0) -> float:
        """The log probability that two dispersions are as alike as a mixture's must be."""
        density, reach = self._dispersion.density, MOST_LOG_RATIO / widening

        def log_near(logs: Array, _: Array) -> Array:
            flat = logs.ravel()
            return density.log_mass(flat - reach, flat + reach).reshape(logs.shape)

        with np.errstate(all="ignore"):
            return float(density.log_mean_of(log_near, [])[0])

    def threshold(
        self, law: Threshold, log_dispersion: Tensor, log_first_failure: Tensor | None
    ) -> dict[str, Tensor]:
        """Add its variables to the model. The earliest failure is measured from its location."""
        prior = self.each["threshold"]
        if log_first_failure is None:
            return {"threshold": prior.variable("threshold_share")}
        most = log_first_failure - law.symbolic_log_median(pt.exp(log_dispersion))
        log_pdf, quantiles = estimators.Special(prior.density.log_pdf), prior.density.quantiles
        gap = distributions.threshold_gap("threshold_score", log_pdf, quantiles, most)
        return {"threshold": pm.Deterministic("threshold_share", pt.sigmoid(most - gap)), GAP: gap}

    def _densities(self, law: Law) -> dict[str, PriorDensity]:
        return {n: self.each[n].density if n in law.priors else _RATIOS for n in law.parameters}


def variable_name(law: Law, parameter: str) -> str:
    """Its name in a trace, where "threshold" would be taken for an age."""
    is_share = isinstance(law, Threshold) and parameter == "threshold"
    return "threshold_share" if is_share else parameter


def _has_two_dispersions(law: Law) -> bool:
    return isinstance(law, Mixture) and law.dispersion is None
