"""The priors of the laws and their terms, for both routes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bfmodels import distributions
from bfmodels.catalogue.regressions.further import MOST_LOG_RATIO, FurtherPriors
from bfmodels.common.deferred import pm
from bfmodels.common.errors import InputError
from bfmodels.common.types import Array, Tensor
from bfmodels.common.weighted import WeightedDraws
from bfmodels.contract.description import SHARED
from bfmodels.data.covariates import Term
from bfmodels.data.line import Line
from bfmodels.exact.density import PriorDensity
from bfmodels.exact.laws.evidence import EffectPrior, Priors
from bfmodels.laws.law import Law
from bfmodels.laws.modifiers import SEPARATION_SIGMA, Mixture
from bfmodels.priors.line import LinePrior
from bfmodels.priors.prior import Prior

_DISPERSION_SIGMA = 1.5
_DISPERSION = f"LogNormal(mu=0, sigma={_DISPERSION_SIGMA})"
_LINEAR_FROM = 0.3  # a judgement: the separation past which its coordinate is linear
_EFFECT = f"Cauchy(alpha=0, beta={2**0.5 / 4!r})"


class LawPriors:
    def __init__(self, given: Mapping[str, Any], terms: Sequence[Term], laws: Iterable[Law]):
        self.given = given
        self._location = self.given.get("location")
        self._dispersion = self.given.get("dispersion") or Prior(_DISPERSION)
        self.further = FurtherPriors(given, laws, self._dispersion)
        self._effect = self.given.get("effect") or LinePrior(_EFFECT)
        self._has_terms, student = bool(terms), self._effect.student
        self._sphere = (student[0], student[2]) if student and student[1] == 0 else None
        if not self._sphere and (wide := [term.name for term in terms if term.size > 1]):
            raise InputError(
                f"The factor {wide[0]!r} has over two levels, which must all be treated alike. "
                "That needs a Normal, Cauchy or StudentT prior for effect, centred at 0, "
                f"not {self._effect}."
            )

    @property
    def shown(self) -> Mapping[str, Any]:
        shown = {"location": self._location or SHARED, "dispersion": self._dispersion}
        return shown | ({"effect": self._effect} if self._has_terms else {}) | self.further.each

    @property
    def exact(self) -> Priors:
        location = self._location.density if self._location else None
        return Priors(
            location, self._dispersion.density, EffectPrior(self._effect.density, self._sphere)
        )

    @property
    def dispersion_moments(self) -> int:
        """With one to spare, since the range of a flat location grows with the dispersion."""
        return sum(self._dispersion.density.has_moment(power) for power in (2, 3))

    @property
    def chance_of_longer_life(self) -> float:
        """That which the prior gives to an effect's being positive."""
        return 0.5 if self._sphere else float(np.exp(self._effect.density.log_mass(lower=0.0)[0]))

    def log_pdfs(self, law: Law, terms: Sequence[Term], draws: WeightedDraws) -> dict[str, Array]:
        """Each proper prior's log density at the draws. That of a positive value is of its log."""
        priors = {name: self.further.each[name] for name in law.priors}
        priors |= {"location": self._location} if self._location else {}
        priors |= {"dispersion": self._dispersion} if law.dispersion is None else {}
        found = {
            name: own.density.log_pdf(
                np.log(draws[name]) if isinstance(own, Prior) else draws[name]
            )
            for name, own in priors.items()
        }
        if terms:
            ends = np.cumsum([term.size for term in terms])
            scores = np.split(draws["effects"] / draws["dispersion"][:, None], ends, axis=1)
            pairs, effect = zip(terms, scores, strict=False), self.exact.effect
            found["effect"] = np.sum([effect.log_pdf(x, bool(t.levels)) for t, x in pairs], axis=0)
        return found

    def wider_dispersion(self, draws: WeightedDraws, factor: float) -> Array:
        """At each point, the log of a prior that is this much wider over the one in use."""
        if self._dispersion.has_atoms:
            raise InputError("A prior with a point mass has no one width.")
        density, logs = self._dispersion.density, np.log(draws["dispersion"])
        total = _log_stretch(density, logs, factor)
        if "dispersion_ratio" in draws.values:
            total += _log_stretch(density, logs + np.log(draws["dispersion_ratio"]), factor)
            total += self.further.log_alike() - self.further.log_alike(factor)
        return total

    def wider_effects(self, terms: Sequence[Term], draws: WeightedDraws, factor: float) -> Array:
        """As `wider_dispersion`."""
        if not terms:
            return np.zeros(draws.weights.size)
        total, ends = np.zeros(draws.weights.size), np.cumsum([term.size for term in terms])
        for term, effects in zip(terms, np.split(draws["effects"].T, ends), strict=False):
            scores = effects / draws["dispersion"] / (np.sqrt(2) if term.levels else 1.0)
            if self._sphere is None:
                total += _log_stretch(self._effect.density, scores[0], factor)
                continue
            freedom, squares = self._sphere[0], (scores**2).sum(axis=0) / self._sphere[1] ** 2
            new, old = (
                x if freedom == np.inf else (freedom + term.size) * np.log1p(x / freedom)
                for x in (squares / factor**2, squares)
            )
            total += (old - new) / 2 - term.size * np.log(factor)
        return total

    def log_dispersion(self, name: str = "dispersion") -> Tensor:
        """Add a free dispersion to the model, and return its log."""
        if "dispersion" in self.given:
            return pm.math.log(self._dispersion.variable(name))
        # In logs, since heavy ties take it below the smallest float.
        log_dispersion = pm.Normal("log_dispersion_offset", 0, _DISPERSION_SIGMA)
        pm.Deterministic(name, pm.math.exp(log_dispersion))
        return log_dispersion

    def variables(
        self, law: Law, terms: Sequence[Term], line: Line, held: Array
    ) -> tuple[Line, Tensor, Tensor, dict[str, Tensor]]:
        """The line that they are measured from, the log dispersion, and the scores.

        Last come a mixture's further parameters, on which those coordinates depend.
        """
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
        line = replace(line, is_tight=is_tight and (self._sphere is not None or not terms))
        inverse = pm.math.exp(-pm.math.clip(log_dispersion, -600, 600))
        offsets = np.split(line.offsets, np.cumsum([term.size for term in terms]))
        scores = [
            self._effect_scores(term, -offset * inverse if offset.any() else offset, held)
            for term, offset in zip(terms, offsets, strict=False)
        ]
        lean: Tensor = 0.0
        if terms:
            pm.Deterministic("effects", line.offsets + dispersion * pm.math.concatenate(scores))
            # Life is measured where the data hold it down, whatever they say of the effects.
            centres = [term.coded(term.values)[held].sum(axis=0) for term in terms]
            lean = pm.math.dot(np.hstack(centres) / held.sum(), pm.math.concatenate(scores))
        if self._location:
            score = (self._location.variable("location") - line.origin) * inverse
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
        return line, log_dispersion, pm.math.concatenate([score[None], *scores]), kinds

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

    def _effect_scores(self, term: Term, centre: Tensor, held: Array) -> Tensor:
        name = "effect_" + term.name.replace("/", "∕").replace(":", "∶")  # PyMC keeps those two
        widening = np.sqrt(2) if term.levels else 1.0
        if self._sphere is None:
            return widening * self._effect.variable(name)[None]
        freedom, scale = self._sphere[0], widening * self._sphere[1]
        if freedom == np.inf:
            return pm.Normal(name, centre, scale, shape=term.size)
        if term.size == 1:
            sinh = distributions.SinhTransform(np.array(scale))
            return pm.StudentT(name, nu=freedom, mu=centre[0], sigma=scale, transform=sinh)[None]
        # A level with no failure has a long tail, so each level gets an axis of its own.
        base = np.bincount(term.values[held], minlength=len(term.levels)).argmax()
        basis = np.delete(term.coded(np.arange(len(term.levels))), base, axis=0).T
        sinh, root = distributions.SinhTransform(2 * scale * basis), scale * np.eye(term.size)
        return pm.MvStudentT(name, nu=freedom, mu=centre, chol=root, transform=sinh)


def _log_stretch(density: PriorDensity, x: Array, factor: float) -> Array:
    [centre] = density.quantiles(np.array([0.5]))
    return density.log_pdf(centre + (x - centre) / factor) - density.log_pdf(x) - np.log(factor)
