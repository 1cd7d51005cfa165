"""The priors of the laws and their terms, for both routes."""

from collections.abc import Collection, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bfmodels import estimators
from bfmodels.catalogue.regressions.further import MOST_LOG_RATIO, FurtherPriors
from bfmodels.catalogue.terms.design import Design
from bfmodels.catalogue.terms.effects import EffectPriors
from bfmodels.common.deferred import pm
from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array, Tensor
from bfmodels.common.weighted import WeightedDraws
from bfmodels.contract.description import SHARED
from bfmodels.data.covariates.terms import Term, design_matrix
from bfmodels.data.line import Line
from bfmodels.exact.laws.evidence import Priors
from bfmodels.laws.law import Law
from bfmodels.laws.modifiers import SEPARATION_SIGMA, Mixture
from bfmodels.laws.shapes import log_scale_of, shape_of
from bfmodels.priors.line import log_widening
from bfmodels.priors.prior import Prior

_DISPERSION_SIGMA = 1.5
_DISPERSION = f"LogNormal(mu=0, sigma={_DISPERSION_SIGMA})"
_LINEAR_FROM = 0.3  # a judgement: the separation past which its coordinate is linear
_EFFECT = f"Cauchy(alpha=0, beta={2**0.5 / 4!r})"


@dataclass(frozen=True)
class Variables:
    """A model's parameters, as `observe_law` takes them. `kinds` are a mixture's further ones."""

    line: Line
    log_dispersion: Tensor
    scores: Tensor
    kinds: dict[str, Tensor]


class LawPriors:
    """As made, it has the priors that the laws share. `under` adds one law's own."""

    def __init__(
        self, given: Mapping[str, Any], laws: Collection[Law], design: Design | None = None
    ) -> None:
        self.given, self._laws, self._design = given, list(laws), design or Design()
        self._names = {"location": "location", "dispersion": "dispersion"}  # in `given`
        self._dispersion = given.get("dispersion") or Prior(_DISPERSION)
        self._shape, self._log_scale = None, None
        self.further = FurtherPriors(given, laws, self._dispersion)
        self.effects = EffectPriors(given, self._design, _EFFECT)
        flat = [law.name for law in laws if not self.under(law)._location]
        self.has_location = not flat
        if 0 < len(flat) < len(laws):
            raise InputError(
                f"There is a prior for the location under some laws, but not under {listing(flat)}."
                f" A flat prior's constant cancels only against another, so add "
                f"'location[{flat[0]}]', or 'location' for all the rest."
            )

    def under(self, law: Law) -> Self:
        own: Any = copy(self)
        own._names, own._log_scale = dict(self._names), log_scale_of(law)
        if (name := f"location[{law.name}]") in self.given:
            own._names["location"] = name
        if (name := f"shape[{law.name}]") in self.given:
            own._names["dispersion"], own._shape = name, shape_of(law)
            own._dispersion = self.given[name]
            if own._shape is None or own._dispersion.has_atoms:
                raise InputError(
                    f"{name!r} needs a known law with one free shape, and a prior with no point "
                    "mass. Leave it out, or give a prior for 'dispersion'."
                )
        return own

    @property
    def shown(self) -> Mapping[str, Any]:
        each = {law: self.under(law) for law in self._laws}
        shown = {own._names["location"]: own._location or SHARED for own in each.values()}
        free = [own for law, own in each.items() if law.dispersion is None] or [self]
        shown |= {own._names["dispersion"]: own._dispersion for own in free}
        return shown | self.effects.shown | self.further.each

    def exact(self, terms: Sequence[Term] = ()) -> Priors:
        location, effects = self._location and self._location.density, self.effects.exact(terms)
        log_scale = self._log_scale or np.zeros_like
        return Priors(location, self._of_dispersion, effects, self._baseline(terms), log_scale)

    @property
    def dispersion_moments(self) -> int:
        """With one to spare, since the range of a flat location grows with the dispersion."""
        each = {own._names["dispersion"]: own for own in map(self.under, self._laws)}.values()
        return min(sum(map(own._of_dispersion.has_moment, (2, 3))) for own in each)

    def values(self, law: Law, terms: Sequence[Term], draws: Mapping[str, Array]) -> dict[str, Any]:
        """The law's own parameters, by the names of their priors, as those state them."""
        effects = draws["effects"] @ self._baseline(terms) if "effects" in draws else 0
        scale = self._log_scale(draws["dispersion"]) if self._log_scale else 0
        found = {self._names["location"]: draws["location"] + effects + scale}
        if law.dispersion is None:
            logs = np.log(draws["dispersion"])
            logs = self._shape.log_shape(logs)[0] if self._shape else logs
            found[self._names["dispersion"]] = np.exp(logs)
        return found | {name: draws[name] for name in law.priors}

    def log_pdfs(self, law: Law, terms: Sequence[Term], draws: WeightedDraws) -> dict[str, Array]:
        """Each proper prior's log density at the draws. That of a positive value is of its log."""
        priors, found = {"dispersion": self._dispersion, **self.further.each, **self.given}, {}
        for name, x in self.values(law, terms, draws.values).items():
            if prior := priors.get(name):
                found[name] = prior.density.log_pdf(np.log(x) if isinstance(prior, Prior) else x)
        return found | self.effects.log_pdfs(terms, draws)

    def wider_dispersion(self, draws: WeightedDraws, factor: float) -> Array:
        """At each point, the log of a prior that is this much wider over the one in use."""
        if self._dispersion.has_atoms:
            raise InputError("A prior with a point mass has no one width.")
        density, logs = self._of_dispersion, np.log(draws["dispersion"])
        total = log_widening(density, logs, factor)
        if "dispersion_ratio" in draws.values:
            total += log_widening(density, logs + np.log(draws["dispersion_ratio"]), factor)
            total += self.further.log_alike() - self.further.log_alike(factor)
        return total

    @property
    def _location(self) -> Any:
        return self.given.get(self._names["location"])

    @property
    def _of_dispersion(self) -> Any:
        density = self._dispersion.density
        return self._shape.density(density) if self._shape else density

    def _baseline(self, terms: Sequence[Term]) -> Array:
        return np.hstack([[], *(self._design.at_baseline[term.name] for term in terms)])

    def log_dispersion(self, name: str = "dispersion") -> Tensor:
        """Add a free dispersion to the model, and return its log."""
        if self._shape:
            log_shape = pm.math.log(self._dispersion.variable("shape"))
            log_dispersion = estimators.Special(self._shape.log_dispersion)(log_shape)
            pm.Deterministic(name, pm.math.exp(log_dispersion))
            return log_dispersion
        if "dispersion" in self.given:
            return pm.math.log(self._dispersion.variable(name))
        # In logs, since heavy ties take it below the smallest float.
        log_dispersion = pm.Normal("log_dispersion_offset", 0, _DISPERSION_SIGMA)
        pm.Deterministic(name, pm.math.exp(log_dispersion))
        return log_dispersion

    def variables(self, law: Law, terms: Sequence[Term], line: Line, held: Array) -> Variables:
        """Add them to the model. `held` marks the rows that bound life from both sides."""
        shift: Tensor = 0.0  # from the location to the coordinate that stands for it
        kinds = {}
        if law.dispersion is not None:
            fixed = pm.Deterministic("dispersion", pm.math.constant(float(law.dispersion)))
            log_dispersion = pm.math.log(fixed)
        elif not isinstance(law, Mixture):
            log_dispersion = self.log_dispersion()
        if isinstance(law, Mixture):
            kinds = {"early_share": self.further.each["early_share"].variable("early_share")}
            kinds["separation"], late_share = self._separation(), 1 - kinds["early_share"]
            if law.dispersion is None:
                log_dispersion, kinds["dispersion_ratio"] = self._two_dispersions(late_share)
            shift = late_share * law.symbolic_offset(pm.math.exp(log_dispersion), kinds)
        dispersion = pm.modelcontext(None)["dispersion"]
        is_tight = line.is_tight and law.dispersion is None
        line = replace(line, is_tight=is_tight and self.effects.are_spherical(terms))
        terms = [term for term in terms if term.size]
        inverse = pm.math.exp(-pm.math.clip(log_dispersion, -600, 600))
        offsets = np.split(line.offsets, np.cumsum([term.size for term in terms]))
        scores = [
            self.effects.scores(term, -offset * inverse if offset.any() else offset, inverse, held)
            for term, offset in zip(terms, offsets, strict=False)
        ]
        lean: Tensor = 0.0
        if terms:
            pm.Deterministic("effects", line.offsets + dispersion * pm.math.concatenate(scores))
            # Life is measured where the data hold it down, whatever they say of the effects.
            centre = design_matrix(terms, held.size)[held].mean(axis=0)
            lean = pm.math.dot(centre, pm.math.concatenate(scores))
        if self._location:
            score = (self._stated_location(terms, dispersion) - line.origin) * inverse
        elif line.is_tight:  # flat in the location, through a score that has no funnel
            score = (
                pm.CustomDist("location_score", log_dispersion, logp=lambda x, v: 0 * x + v) - lean
            )
            pm.Deterministic("location", line.origin + score * dispersion)
        else:
            offset = pm.Flat("log_life_offset")
            offset = offset - shift if kinds else offset
            score = offset * inverse - lean
            pm.Deterministic("location", line.origin + offset - lean * dispersion)
        return Variables(line, log_dispersion, pm.math.concatenate([score[None], *scores]), kinds)

    def _separation(self) -> Tensor:
        if "separation" in self.given:
            return self.further.each["separation"].variable("separation")
        # Data that end early leave a long ridge in it, which a log transform would bend.
        sigma, transform = SEPARATION_SIGMA / _LINEAR_FROM, pm.distributions.transforms.log_exp_m1
        score = pm.HalfNormal("separation_score", sigma, default_transform=transform)
        return pm.Deterministic("separation", _LINEAR_FROM * score)

    def _two_dispersions(self, late_share: Tensor) -> tuple[Tensor, Tensor]:
        """A mixture's log dispersion, and the late kind's dispersion over that one.

        Where either kind may be all but absent, the data fix only the average of the two logs. So
        that is the coordinate, as it is for the locations.
        """
        if "dispersion" in self.given:
            log_dispersion = self.log_dispersion()
            log_ratio = pm.math.log(self.further.late_dispersion(log_dispersion)) - log_dispersion
        else:  # two independent normals, as their difference and the first given that
            ends = {"lower": -MOST_LOG_RATIO, "upper": MOST_LOG_RATIO}
            log_ratio = pm.TruncatedNormal(
                "log_ratio_offset", 0, _DISPERSION_SIGMA * 2**0.5, **ends
            )
            centre = (late_share - 0.5) * log_ratio
            average = pm.Normal("log_dispersion_offset", centre, _DISPERSION_SIGMA / 2**0.5)
            log_dispersion = average - late_share * log_ratio
            pm.Deterministic("dispersion", pm.math.exp(log_dispersion))
            pm.Deterministic("late_dispersion", pm.math.exp(log_dispersion + log_ratio))
        return log_dispersion, pm.Deterministic("dispersion_ratio", pm.math.exp(log_ratio))

    def _stated_location(self, terms: Sequence[Term], dispersion: Tensor) -> Tensor:
        """The location at the average covariates, from its prior at the baseline."""
        baseline = self._baseline(terms)
        if not (baseline.any() or self._log_scale):
            return self._location.variable("location")
        location = self._location.variable("stated_location")
        if baseline.any():
            location = location - pm.math.dot(baseline, pm.modelcontext(None)["effects"])
        if self._log_scale:
            location = location - estimators.Special(self._log_scale)(dispersion)
        return pm.Deterministic("location", location)
