"""The prior of each term's effects, for both routes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bfmodels import distributions
from bfmodels.catalogue.terms.design import Design
from bfmodels.common.deferred import pm
from bfmodels.common.errors import InputError
from bfmodels.common.types import Array, Tensor
from bfmodels.common.weighted import WeightedDraws
from bfmodels.data.covariates.at import unknown_term
from bfmodels.data.covariates.terms import Cluster, Term
from bfmodels.exact.effects import EffectPrior
from bfmodels.priors.line import USUAL_RANGE, CutPrior, LinePrior
from bfmodels.priors.prior import Prior

_FRAILTY = "HalfStudentT(nu=3, sigma=1)"


def prior_names(design: Design, given: Any) -> tuple[list[str], list[str]]:
    """The names that `priors=` may use for the terms: those of either sign, and the others."""
    fixed = [term for term in design.terms if term.size]
    signed = ["effect", *(f"effect[{term.name}]" for term in fixed)] if fixed else []
    positive = [f"frailty[{term.name}]" for term in design.terms if not term.size]
    for name in given if isinstance(given, Mapping) and design.terms else ():
        if str(name).startswith("effect[") and name not in signed:
            raise unknown_term(f"The prior {name!r}", [str(name)[7:].removesuffix("]")], fixed)
    return signed, positive


@dataclass(frozen=True)
class _TermPrior:
    """A term's coefficients are `unit` times the prior's variable; and, if it is standardised,
    times the dispersion.
    """

    prior: LinePrior | CutPrior
    unit: float
    is_standardised: bool
    size: int

    @property
    def sphere(self) -> tuple[float, float] | None:
        """The degrees of freedom and the scale, if it is a standardised Student's t around 0."""
        student = self.prior.student if self.is_standardised else None
        return (student[0], student[2]) if student and student[1] == 0 else None

    @property
    def exact(self) -> EffectPrior:
        density, sphere = self.prior.density, self.sphere
        return EffectPrior(density, sphere, self.unit, self.is_standardised, self.size)


class EffectPriors:
    """`default` is for one standard deviation of a number. `longer` is the sign of longer life."""

    def __init__(
        self, given: Mapping[str, Any], design: Design, default: str, longer: int = 1
    ) -> None:
        self.given, self._design, self._longer = given, design, longer
        self._shared = given.get("effect") or LinePrior(default)
        self._each = {term.name: self._prior_of(term) for term in design.terms if term.size}
        self.frailties: dict[str, Prior] = {
            term.name: given.get(f"frailty[{term.name}]") or Prior(_FRAILTY)
            for term in design.terms
            if isinstance(term, Cluster)
        }

    def _prior_of(self, term: Term) -> _TermPrior:
        if own := self.given.get(key := f"effect[{term.name}]"):
            self._design.check_has_one_effect(term, f"The prior {key!r}")
            [[step]] = term.steps.values()
        prior = own or self._shared
        if side := self._design.directions.get(term.name):
            prior = CutPrior(prior, side * self._longer, f"the effect of {term.name!r}")
        unit = 1 / step if own else np.sqrt(2) if term.is_factor else 1.0
        found = _TermPrior(prior, float(unit), not own, term.size)
        if term.size > 1 and not found.sphere:
            raise InputError(
                f"The factor {term.name!r} has over two levels, which must all be treated alike. "
                "That needs a Normal, Cauchy or StudentT prior for effect, centred at 0, not "
                f"{prior}."
            )
        return found

    def name_of(self, term: str) -> str:
        """The name that `priors=` has for this term's prior."""
        if term in self.frailties:
            return f"frailty[{term}]"
        return "effect" if self._each[term].is_standardised else f"effect[{term}]"

    @property
    def shown(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for name, own in self._each.items():
            is_cut = own.is_standardised and own.prior is not self._shared
            found[f"effect, of {name}" if is_cut else self.name_of(name)] = own.prior
        return found | {self.name_of(name): prior for name, prior in self.frailties.items()}

    @cached_property
    def chances_of_longer_life(self) -> dict[str, float]:
        """For each term, that which its prior gives to life's being longer at more of it."""
        found = {}
        for name, own in self._each.items():
            above = 0.5 if own.sphere else float(np.exp(own.prior.density.log_mass(lower=0.0)[0]))
            found[name] = above if self._longer > 0 else 1 - above
        return found

    @property
    def undirected(self) -> list[Term]:
        """The terms under the shared prior as it stands, whose sign the user has not addressed."""
        return [
            t for t in self._design.terms if t.size and self._each[t.name].prior is self._shared
        ]

    def are_spherical(self, terms: Sequence[Term]) -> bool:
        return all(term.size and self._each[term.name].sphere for term in terms)

    def exact(self, terms: Sequence[Term]) -> list[EffectPrior]:
        return [self._each[term.name].exact for term in terms if term.size]

    def values(self, terms: Sequence[Term], draws: Mapping[str, Array]) -> dict[str, Array]:
        """The variables of each fixed term's prior, with a row for each draw."""
        fixed, scale = [term for term in terms if term.size], draws.get("dispersion", 1.0)
        effects = draws.get("effects", np.zeros((1, 0))) / np.reshape(scale, (-1, 1))
        parts = np.split(effects, np.cumsum([term.size for term in fixed]), axis=1)
        return {
            term.name: self._each[term.name].exact.values(scores, scale)
            for term, scores in zip(fixed, parts, strict=False)
        }

    def log_pdfs(self, terms: Sequence[Term], draws: WeightedDraws) -> dict[str, Array]:
        """At each draw, by the name of the prior."""
        found: dict[str, Any] = {}
        for term, x in self.values(terms, draws.values).items():
            name = self.name_of(term)
            found[name] = found.get(name, 0) + self._each[term].exact.log_pdf(x)
        return found

    def outsized(self, terms: Sequence[Term], point: Mapping[str, Array]) -> dict[str, Array]:
        """By name, the values at one point that are larger than their own priors allow.

        A value near zero is no fault of a prior, but the evidence against its term.
        """
        found = {}
        for term, x in self.values(terms, point).items():
            usual = self._each[term].prior.density.quantiles(USUAL_RANGE)
            if not self._each[term].is_standardised and abs(x.item()) > np.abs(usual).max():
                found[self.name_of(term)] = x
        return found

    def log_widening(self, places: Sequence[int], draws: WeightedDraws, factor: float) -> Array:
        """At each draw, the log of priors that are this much wider over those in use."""
        total, terms = np.zeros(draws.weights.size), [self._design.terms[i] for i in places]
        for place, term in zip(places, terms, strict=True):
            if term.name in self.frailties:
                log_pdf = self.frailties[term.name].density.log_pdf
                logs = np.log(draws[f"frailty_{place}"] / draws.values.get("dispersion", 1.0))
                total += log_pdf(logs - np.log(factor)) - log_pdf(logs)
        for name, x in self.values(terms, draws.values).items():
            own = self._each[name]
            if own.sphere:
                log_pdf = own.exact.log_pdf
                total = total + log_pdf(x / factor) - log_pdf(x) - own.size * np.log(factor)
            else:
                total = total + own.prior.log_widening(x[:, 0], factor)
        return total

    def scores(self, term: Term, centre: Tensor, inverse: Tensor, held: Array) -> Tensor:
        """Add a term's variable to the model, and return its coefficients in dispersions.

        Only a spherical prior may be moved to a `centre`. `inverse` is one over the dispersion, and
        `held` marks the rows that bound life from both sides.
        """
        name, own = variable_name("effect", term), self._each[term.name]
        if own.sphere is None:
            unit = own.unit if own.is_standardised else own.unit * inverse
            return unit * own.prior.variable(name)[None]
        freedom, scale = own.sphere[0], own.unit * own.sphere[1]
        if freedom == np.inf:
            return pm.Normal(name, centre, scale, shape=term.size)
        if term.size == 1:
            sinh = distributions.SinhTransform(np.array(scale))
            return pm.StudentT(name, nu=freedom, mu=centre[0], sigma=scale, transform=sinh)[None]
        basis = np.eye(term.size)
        if term.levels:  # a level with no failure has a long tail, so each gets an axis of its own
            base = np.bincount(term.values[held], minlength=len(term.levels)).argmax()
            basis = np.delete(term.coded(np.arange(len(term.levels))), base, axis=0).T
        sinh, root = distributions.SinhTransform(2 * scale * basis), scale * np.eye(term.size)
        return pm.MvStudentT(name, nu=freedom, mu=centre, chol=root, transform=sinh)

    def frailty_scores(self, terms: Sequence[Term]) -> Tensor | None:
        """Add the frailties to the model, and return each row's sum of them, in dispersions."""
        shifts = []
        for term in (term for term in terms if isinstance(term, Cluster)):
            spread = self.frailties[term.name].variable(variable_name("frailty", term))
            scores = pm.Normal(variable_name("clusters", term), shape=len(term.levels))
            shifts.append(spread * scores[term.values])
        return sum(shifts[1:], shifts[0]) if shifts else None


def variable_name(kind: str, term: Term) -> str:
    return f"{kind}_" + term.name.replace("/", "∕").replace(":", "∶")  # PyMC keeps those two
