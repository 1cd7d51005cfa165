"""The trend in a fleet's repairs, under a power-law intensity."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bfmodels.catalogue.repairs.checks import cautions, waits_of
from bfmodels.catalogue.repairs.family import STEADY, Trends
from bfmodels.catalogue.repairs.growth import Growth
from bfmodels.common.deferred import pm, pt
from bfmodels.common.errors import InputError
from bfmodels.common.keywords import helpful
from bfmodels.common.text import counted
from bfmodels.common.types import Array, Tensor
from bfmodels.contract.abilities import Exact
from bfmodels.contract.description import Description, ReportText, described
from bfmodels.contract.study import Study, checks_of
from bfmodels.data.facts import origin_of, with_origin
from bfmodels.data.repairs import Fleet, as_systems
from bfmodels.exact.margins import Fixed, Margin, OnGrid, Points
from bfmodels.exact.trend import GrowthLikelihood
from bfmodels.hypotheses.spaces import Parts
from bfmodels.priors.prior import Prior, read_priors
from bfmodels.record.checks import Checks
from bfmodels.report.family import Family

_GROWTH = "LogNormal(mu=0, sigma=0.5)"
_SIDES = {"improving": (-np.inf, 0.0), "worsening": (0.0, np.inf)}  # in the log of the growth


class RepairTrend(Study, Exact):
    """Are repairs "steady", "improving" or "worsening" as the systems age?

    A system of age t is repaired at the intensity rate · growth · t^(growth − 1). All share the
    growth, and each has a rate of its own. A repair leaves a system as it was just before.

    Args:
        systems: One system's `Repairs`, or a mapping from each system's name to its own.
        priors: A prior for `"growth"`, by default LogNormal(0, 0.5). "steady" is a growth of 1, and
            the other two are this prior's sides, each renormalised.

    >>> import bfmodels as bf
    >>> result = bf.compare(bf.example("pumps"), method="exact")
    >>> round(result.bf("worsening", "steady"), 6)
    4.444478
    """

    title = "Repair trend"
    parameters = ("growth",)
    result_family = Trends
    report_text = ReportText(
        question="Do repairs come more often with age, or less?",
        model="Each system's repairs were a Poisson process with a power-law intensity, whose "
        "growth all shared. The likelihood was that of their ages, given each system's number",
        citation="Crow, 1974",
        reference="Crow, L. H. (1974). Reliability analysis for complex, repairable systems. In "
        "Reliability and Biometry, 379–410. SIAM.",
        meanings={
            "growth": "A system's expected number of repairs goes as its age to the power of the "
            "growth. Above 1 they come ever more often, and below 1 ever less."
        },
    )

    @helpful
    def __init__(self, systems: Any, *, priors: Mapping[str, Any] | None = None) -> None:
        self._fleet = _as_fleet(systems)
        given = {"growth": Prior(_GROWTH)} | read_priors(priors, self.parameters)
        if (prior := given["growth"]).has_atoms:
            raise InputError(
                "The prior for growth has a point mass. Leave it out: 'steady' is that hypothesis."
            )
        masses = {name: float(prior.density.log_mass(*ends)[0]) for name, ends in _SIDES.items()}
        self._log_masses = {name: log for name, log in masses.items() if log > -np.inf}
        super().__init__({"fleet": self._fleet}, [STEADY, *self._log_masses], priors=given)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_integrals"}

    def with_priors(self, priors: Mapping[str, Any]) -> Self:
        return type(self)(self._fleet, priors={**self.priors, **priors})

    def with_data(self, data: Any) -> Self:
        return type(self)(data, priors=self.priors)

    def ml_estimates(self) -> dict[str, float]:
        """The maximum-likelihood growth.

        >>> import bfmodels as bf
        >>> round(bf.example("pumps").ml_estimates()["growth"], 1)
        2.7
        """
        return {"growth": float(np.exp(self._likelihood.peak))}

    def model(self, name: str) -> "pm.Model":
        """A new PyMC model of one hypothesis, whose observed variable is each repair's `age`."""
        name, fleet, prior = self.space.name(self.space.parts(name)), self._fleet, self._prior
        with pm.Model(model=None) as model:
            if name == STEADY:
                growth = pm.Deterministic("growth", 1.0 * pm.Data("point", np.array(1.0)))
            else:
                side = prior.within_support([_SIDES[name]])
                growth = prior.restricted("growth", side, self._log_masses[name])
            start, end = (
                pm.Data(label, ages[fleet.owners], dims="repair")
                for label, ages in (("start", fleet.start), ("end", fleet.end))
            )
            own = {"logp": _logp, "random": _random, "observed": fleet.ages, "dims": "repair"}
            pm.CustomDist("age", growth, start, end, **own)
        return model

    def quickest_method(self) -> str | None:
        return "bridge" if self.why_not_exact() else "exact"

    def describe(self) -> Description:
        shown = described(self.samples, self.priors, lambda _: {"fleet": self._usual_estimate})
        notes = [
            f"The prior has no mass where the fleet is {name}, so that hypothesis is left out."
            for name in _SIDES.keys() - self._log_masses.keys()
        ]
        if marks := self._fleet.marks:
            notes.append(
                f"For {counted(marks, 'system')} the watch ended at a repair, which only marks "
                "that end and is not counted. If it went on, give the age at which it ended."
            )
        return replace(shown, notes=notes + shown.notes)

    def check_conclusion(self, result: Family) -> Checks:
        if not (table := result.shown_estimates()):
            return Checks()
        fitted = waits_of(self._fleet, table["growth"][2])
        return checks_of(fitted, lambda _: cautions(result, self._prior))

    def log_evidences(self, fractions: Array) -> Array:
        sides = [self._integrals[name][0] - log for name, log in self._log_masses.items()]
        return np.hstack([self._likelihood(np.zeros(1)), sides])

    def posteriors(self, traces: Callable[[Parts], Any], is_exact: bool) -> Growth:
        def margin(part: int) -> Margin:
            if (name := self.space.name((part,))) == STEADY:
                return Fixed(0.0)
            if is_exact:
                return self._integrals[name][1]
            logs = np.log(traces((part,))["posterior"]["growth"].to_numpy().ravel())
            return Points(logs, None, (0, np.inf if self._likelihood.shortfall else 0))

        return Growth(self._fleet, margin, needs_draws=not is_exact)

    @property
    def _prior(self) -> Prior:
        return self.priors["growth"]

    @property
    def _usual_estimate(self) -> float:
        """NaN where the data say so little that their own estimate may lie anywhere."""
        steady, best = self._likelihood(np.array([0, self._likelihood.peak]))
        return self.ml_estimates()["growth"] if best - steady > 2 else np.nan

    @cached_property
    def _likelihood(self) -> GrowthLikelihood:
        return GrowthLikelihood(self._fleet)

    @cached_property
    def _integrals(self) -> dict[str, tuple[float, OnGrid]]:
        density = self._prior.density
        return {name: self._likelihood.over(density, *_SIDES[name]) for name in self._log_masses}


def _as_fleet(given: Any) -> Fleet:
    given = given["fleet"] if isinstance(given, Mapping) and list(given) == ["fleet"] else given
    named = {} if isinstance(given, Fleet) else as_systems(given)
    systems = list(named.values())
    if not (fleet := Fleet.of(systems, named) if named else given).ages.size:
        fault = "repair, but for those that ended a watch" if fleet.marks else "repair"
        raise InputError(
            f"The fleet has no {fault}, so nothing shows a trend. Watch it for longer, and give "
            "the age at which each watch ended."
        )
    return with_origin(fleet, origin_of([*systems, fleet][0]))


def _logp(age: Tensor, growth: Tensor, start: Tensor, end: Tensor) -> Tensor:
    is_late = start > 0
    unseen = growth * pt.log(pt.switch(is_late, start / end, 0.5))
    logs = pt.log(growth / age) + growth * pt.log(age / end)
    return logs - pt.switch(is_late, pt.log1mexp(unseen), 0.0)


def _random(growth: Array, start: Array, end: Array, rng: np.random.Generator, size: Any) -> Array:
    return end * rng.uniform((start / end) ** growth, 1, size) ** (1 / growth)
