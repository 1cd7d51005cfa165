"""Do no more than a given share of the units fail by a given age?"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from scipy import special

from bfmodels.catalogue.regressions import cautions
from bfmodels.catalogue.regressions.checks import prior_cautions
from bfmodels.catalogue.regressions.hypotheses import laws_named
from bfmodels.catalogue.regressions.lives import rows_beyond
from bfmodels.catalogue.regressions.predictions import Predictions
from bfmodels.catalogue.regressions.priors import LawPriors
from bfmodels.catalogue.targets import telling
from bfmodels.catalogue.targets.family import SIDES, Sides, Targets
from bfmodels.catalogue.targets.law import OneOf
from bfmodels.catalogue.targets.model import target_model
from bfmodels.catalogue.terms.design import listed
from bfmodels.catalogue.terms.inclusion import posteriors_of
from bfmodels.checks.reach import SHARES
from bfmodels.common.deferred import pm
from bfmodels.common.errors import InputError, check_number, listing
from bfmodels.common.keywords import helpful
from bfmodels.common.types import Array
from bfmodels.common.weighted import WeightedDraws
from bfmodels.contract.abilities import Exact
from bfmodels.contract.description import Description, ReportText, described
from bfmodels.contract.study import Study, checks_of, only_sample
from bfmodels.data.lifetimes import as_lifetimes, rows_of
from bfmodels.data.line import Line, rough_line
from bfmodels.exact.laws.likelihood import Likelihood
from bfmodels.exact.laws.rough_target import rough_log_evidences
from bfmodels.exact.laws.target import TargetIntegral
from bfmodels.hypotheses.spaces import Parts
from bfmodels.laws.law import Law
from bfmodels.laws.modifiers import Modified
from bfmodels.laws.numeric import log_life
from bfmodels.laws.own import check_consistent, own_laws
from bfmodels.priors.prior import read_priors
from bfmodels.record.checks import Checks
from bfmodels.report.family import Family

_RANGE = np.array([0.1, 0.9])  # of the dispersion's prior, at which it is fixed to show its say


class LifeTarget(Study, Exact):
    """Is a life target "met" or "missed"? A test with no failure is answered too.

    The target is that no more than `share` of the units fail by the age `life`. The log odds of the
    share that does fail have a logistic prior around those of `share`, whatever the law.

    Args:
        sample: `Lifetimes` under any censoring, or a sequence of complete times.
        life: The age, in the unit of the times.
        share: The default, 0.1, makes `life` a target for the B10 life.
        laws: The laws to average over, as for `LifetimeLaws`, but with no cure, threshold or
            mixture.
        priors: Priors for the `"dispersion"`, and for any further parameter of a law.

    >>> import bfmodels as bf
    >>> tested = bf.Lifetimes([1000] * 22, event=[0] * 22)
    >>> result = bf.compare(bf.LifeTarget(tested, life=1000), method="exact")
    >>> round(result.bf("met", "missed"), 2)
    29.34
    """

    title = "Life target"
    parameters: tuple[str, ...] = ("dispersion",)
    learns_from_survival = True
    result_family = Targets
    report_text = ReportText(
        model="Under each law, the log odds of failing by the target life had a logistic prior "
        "around those of the target, and the laws had equal weights under both hypotheses",
    )
    space: Sides

    @helpful
    def __init__(
        self,
        sample: Any,
        *,
        life: float,
        share: float = 0.1,
        laws: Iterable[str | Law] | None = None,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        self.life, self.share = check_number("life", life, 0), _checked_share(share)
        if isinstance(sample, Mapping):
            raise InputError("sample is a mapping of groups, but must be one sample. Pass one.")
        super().__init__({"sample": (sample := as_lifetimes(sample))}, Sides.both())
        self.laws, self._rows = _plain_laws(laws), rows_of(sample)
        self._law = OneOf(list(self.laws.values()), self.life)
        self.parameters += tuple(self._law.priors)
        self.signed = tuple(name for law in self.laws.values() for name in law.signed)
        if isinstance(priors, Mapping) and "location" in priors:
            raise InputError("The target sets the prior for the location. Leave yours out.")
        self.priors = read_priors(priors, self.parameters, signed=self.signed)
        self.law_priors = LawPriors(self.priors, self.laws.values())
        for law in own_laws(self.laws.values()).values():
            check_consistent(law, typical := self.law_priors.further.typical_values(law))
            with np.errstate(all="ignore"):
                if np.isinf(log_life(law, 1 - 1e-9, **typical)).any():
                    raise _refusal([law.name])

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_integrals"}

    def with_priors(self, priors: Mapping[str, Any]) -> Self:
        return self._remade(self.samples["sample"], {**self.priors, **priors})

    def with_data(self, data: Any) -> Self:
        return self._remade(only_sample(data), self.priors)

    def model(self, name: str) -> "pm.Model":
        """A new PyMC model of one hypothesis, in which `law_index` is a place among the laws."""
        side = SIDES[self.space.name(self.space.parts(name))]
        return target_model(self._law, self._rows, self._line, self.law_priors, self.share, side)

    def describe(self) -> Description:
        priors = {n: prior for n, prior in self.law_priors.shown.items() if n != "location"}
        centred = f"Logistic(mu={special.logit(self.share):.4g}, s=1)"
        shown = described(self.samples, {"log odds of failing by the life": centred} | priors)
        found = prior_cautions(self._rows, [], []) if self._rows.n_failures else {}
        statistics = {"life": self.life, "share": self.share}
        if (confidence := self.success_run_confidence) is not None:
            statistics["success-run confidence"] = confidence
        return replace(shown, statistics=statistics, cautions=shown.cautions | found)

    @property
    def success_run_confidence(self) -> float | None:
        """1 − (1 − share)ⁿ, for n units seen to reach the life; None if any may have failed by it.

        >>> import bfmodels as bf
        >>> tested = bf.Lifetimes([1000] * 22, event=[0] * 22)
        >>> round(bf.LifeTarget(tested, life=1000).success_run_confidence, 3)
        0.902
        """
        rows = self._rows
        may_be_sooner = (rows.lower < self.life) | (rows.times <= self.life)
        reached = rows.count((rows.entry == 0) & (rows.lower >= self.life))
        if not reached or (rows.event & may_be_sooner).any():
            return None
        return float(-np.expm1(reached * np.log1p(-self.share)))

    def by_dispersion(self) -> list[list[float]]:
        """With no failure: a low and a high dispersion, each with the log Bayes factor at it."""
        if self._rows.n_failures or self._law.dispersion or self._has_atoms:
            return []
        found = []
        for value in np.exp(self.law_priors.exact().dispersion.quantiles(_RANGE)).tolist():
            with np.errstate(all="ignore"):
                met, missed = (_log_mean(self._each_law(side, value)) for side in SIDES.values())
            found.append([value, float(np.clip(np.nan_to_num(met - missed), -700, 700))])
        return found

    def check_conclusion(self, result: Family) -> Checks:
        if not (table := result.shown_estimates()):
            return Checks(cautions=dict(telling.of_dispersion(result)))
        beyond = rows_beyond(posteriors_of(result), result.leading.case().weights, table)
        if not self._rows.n_failures:
            beyond = list(SHARES)
        advice = (
            "See where in bf.plots.survival or the report, and try `bfmodels laws FILE --law all`."
        )
        fitted = cautions.fitted(result, advice)
        return checks_of(fitted, lambda _: telling.cautions(result), beyond)

    def why_not_exact(self) -> str | None:
        for law in self.laws.values():
            if law.exact(**self.law_priors.further.typical_values(law)) is None:
                return f"The law {law.name!r} has no exact answer"
            if len(law.parameters) > (1 if law.dispersion is None else 2):
                return f"There is no exact answer past 3 free parameters, as under {law.name!r}"
        return "A prior with a point mass has no exact answer" if self._has_atoms else None

    def log_evidences(self, fractions: Array) -> Array:
        return np.array([_log_mean(each) for each in self._integrals])

    def rough_log_evidences(self, fractions: Array) -> Array:
        laws = [self.law_priors.further.exact_law(law) for law in self.laws.values()]
        prior = self.law_priors.exact().dispersion
        if not (prior.is_smooth and all(law.is_smooth for law in laws)):
            return self.log_evidences(fractions)
        likelihood = Likelihood(self._rows, np.zeros((self._rows.size, 0)), self._line)
        edges = (partial(log_life, law, self.share) for law in self.laws.values())
        logs = [
            rough_log_evidences(likelihood, law, prior, self.share, edge)
            for law, edge in zip(laws, edges, strict=True)
        ]
        return np.logaddexp.reduce(logs) - np.log(len(logs))

    def posteriors(self, traces: Callable[[Parts], Any], is_exact: bool) -> Predictions:
        def drawn(part: int) -> WeightedDraws:
            posterior = traces((part,))["posterior"]
            names = ["location", "dispersion", *self._law.parameters]
            values = {name: posterior[name].to_numpy().ravel().astype(float) for name in names}
            return WeightedDraws(values, np.full(size := values["location"].size, 1 / size))

        return Predictions(
            space=self.space,
            laws={self._law.name: self._law},
            sample=self._rows,
            terms=[],
            source=self._exact_draws if is_exact else drawn,
            moments=self.law_priors.dispersion_moments,
            needs_draws=not is_exact,
            stretch=self._stretch,
        )

    @property
    def _has_atoms(self) -> bool:
        priors = self.priors | self.law_priors.further.each
        return any(getattr(prior, "has_atoms", False) for prior in priors.values())

    @property
    def _line(self) -> Line:
        rough = rough_line(self._rows, np.zeros((self._rows.size, 0)))
        return replace(rough, origin=np.log(self.life), is_tight=False)

    @cached_property
    def _integrals(self) -> list[list[TargetIntegral]]:
        return [self._each_law(side) for side in SIDES.values()]

    def _each_law(self, side: int, dispersion: float | None = None) -> list[TargetIntegral]:
        likelihood = Likelihood(self._rows, np.zeros((self._rows.size, 0)), self._line)
        found = []
        for law in self.laws.values():
            own = self.law_priors.further.exact_law(law)
            own = replace(own, dispersion=own.dispersion or dispersion)
            edge = partial(log_life, law, self.share)
            found.append(
                TargetIntegral(likelihood, own, self.law_priors.exact(), self.share, edge, side)
            )
        return found

    def _exact_draws(self, part: int) -> WeightedDraws:
        each, unused = self._integrals[part - 1], self.law_priors.further.medians
        rows = [unused | {"law_index": place} | own.draws.values for place, own in enumerate(each)]
        sizes = [own.draws.weights.size for own in each]
        values = {
            name: np.hstack(
                [np.full(n, row[name], float) for row, n in zip(rows, sizes, strict=True)]
            )
            for name in rows[0]
        }
        shares = special.softmax([own.log_evidence for own in each])
        weights = np.repeat(shares, sizes) * np.hstack([own.draws.weights for own in each])
        is_kept = weights > 0
        return WeightedDraws({name: x[is_kept] for name, x in values.items()}, weights[is_kept])

    def _stretch(self, name: str, part: int, draws: WeightedDraws, factor: float) -> Array:
        is_free = np.array([law.dispersion is None for law in self.laws.values()])
        logs = self.law_priors.wider_dispersion(draws, factor)
        return np.where(is_free[draws["law_index"].astype(int)], logs, 0)

    def _remade(self, sample: Any, priors: Mapping[str, Any]) -> Self:
        laws = list(self.laws.values())
        return type(self)(sample, life=self.life, share=self.share, laws=laws, priors=priors)


def _checked_share(share: Any) -> float:
    try:
        return check_number("share", share, 0, 1)
    except InputError as error:
        raise InputError(f"{error} It is the share that may fail: 0.1 for a B10 life.") from None


def _plain_laws(given: Any) -> dict[str, Law]:
    """Of "all", those under which every unit fails, from age zero, and is of one kind."""
    asked = None if given is None else listed(given)
    names, available = laws_named(asked)
    modified = [name for name in names if isinstance(available[name], Modified)]
    if refused := [n for n in modified if n in asked or "all" not in asked] if asked else []:
        raise _refusal(refused)
    if len(set(names)) < max(len(names), 1):
        raise InputError(f"laws is {listing(names) or 'empty'}, but must hold distinct laws.")
    return {name: available[name] for name in names if name not in modified}


def _refusal(names: list[str]) -> InputError:
    return InputError(
        f"A life target takes no cure, threshold or mixture, such as {listing(names)}, since its "
        "prior is made for plain laws. For those, use LifetimeLaws and read result.survival(life)."
    )


def _log_mean(integrals: list[TargetIntegral]) -> float:
    logs = [each.log_evidence for each in integrals]
    return float(special.logsumexp(logs) - np.log(len(logs)))
