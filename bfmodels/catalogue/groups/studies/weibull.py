"""Kang, "Default Bayesian testing for the equality of shape parameters in the inverse Weibull
distributions"; and the Weibull, which is the same family in 1/x.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from bfmodels import distributions
from bfmodels.catalogue.groups.blocks import WithCurves
from bfmodels.catalogue.groups.design import Design
from bfmodels.catalogue.groups.study import GroupStudy, worded
from bfmodels.common.deferred import pm
from bfmodels.common.errors import InputError
from bfmodels.common.text import counted
from bfmodels.common.types import Array, Tensor
from bfmodels.contract.abilities import MOST_TRAINING_FAILURES, Fractional, Intrinsic
from bfmodels.contract.description import Description, ReportText
from bfmodels.data.counted import CountedRows
from bfmodels.data.lifetimes import Lifetimes, as_lifetimes, rows_of
from bfmodels.exact import weibull_lives, weibull_training
from bfmodels.exact.groups.censored import CensoredShape
from bfmodels.exact.groups.curves import Curves, by_quadrature
from bfmodels.exact.laws.propriety import check_hazard_is_held
from bfmodels.exact.margins import Margin, Points
from bfmodels.exact.weibull import (
    ShapeLikelihood,
    log_shared_shape_evidence,
)
from bfmodels.priors.prior import Prior, densities


def _report_text(start: str) -> ReportText:
    return ReportText(
        model=f"{start} distribution with a scale for each group, and the hypotheses concerned its "
        "shape",
        citation="Kang, 2014",
        reference="Kang, S. G. (2014). Default Bayesian testing for the equality of shape "
        "parameters in the inverse Weibull distributions.",
    )


class _Shapes(GroupStudy, WithCurves, Fractional, Intrinsic):
    parameters = ("shape", "scale")
    _sign: ClassVar[int]
    _takes_counts = True

    def add_variables(self, design: Design) -> None:
        shape = design.parameter("shape", _rough_log_shape)[design.group_block]
        if "scale" in self.priors:
            log_scale = pm.math.log(self.priors["scale"].variable("scale", "group"))
        else:
            centre = np.array([_rough_log_lives(rows)[0] for rows in design.samples])
            log_scale = _reference_log_scale(shape, centre, dims="group")
            pm.Deterministic("scale", pm.math.exp(log_scale), dims="group")
        parameters = shape[design.unit_group], log_scale[design.unit_group]
        distributions.weibull.censored_weibull("time", self._sign, *parameters, **design.data)

    def cumulative_hazard(self, ages: Array, parameters: Mapping[str, float]) -> Array:
        powers = (ages / parameters["scale"]) ** (self._sign * parameters["shape"])
        return powers if self._sign > 0 else -np.log(-np.expm1(-powers))

    def as_sample(self, given: Any) -> Lifetimes:
        rows = rows_of(sample := as_lifetimes(given))
        check_hazard_is_held(rows, np.zeros((rows.size, 0)), True)
        return sample

    @cached_property
    def _likelihoods(self) -> list[Any]:
        return list(map(self._likelihood, self.samples.values()))

    def _likelihood(self, sample: Lifetimes) -> ShapeLikelihood | CensoredShape:
        has_formula = sample.is_right_censored if self._sign > 0 else sample.is_complete
        return (ShapeLikelihood if has_formula else CensoredShape)(rows_of(sample), self._sign)

    @property
    def has_grids(self) -> bool:
        return all(sample.is_right_censored for sample in self.samples.values())

    def block_evidences(self, members: Array, fractions: Array) -> Array:
        if not self.has_grids:
            return self.curves(fractions)["shape"].log_integrals(members)
        priors = densities(self.priors, "shape", "scale")
        return log_shared_shape_evidence(self._likelihoods, members, fractions, *priors)

    def curves(self, fractions: Array) -> dict[str, Curves]:
        shape, scale = densities(self.priors, "shape", "scale")
        curves = [own.curve(b, scale) for own, b in zip(self._likelihoods, fractions, strict=True)]
        if not self.has_grids:
            return {"shape": by_quadrature(curves, shape)}
        return {"shape": Curves(curves, shape, partial(self.block_evidences, fractions=fractions))}

    def lives(
        self, group: int, margins: Mapping[str, Any], draws: Mapping[str, Array] | None
    ) -> dict[str, Margin]:
        if draws is None:
            prior = densities(self.priors, "scale")[0]
            return weibull_lives.lives(self._likelihoods[group], prior, margins["shape"])
        # A life that is below the scale at any shape has the moments that the scale has.
        below = weibull_lives.log_factors(self._sign, np.array(-1.0))
        finite = self.finite_powers("scale", [])
        return {
            name: Points(draws["scale"] + factor, None, finite if below[name] <= 0 else (0, 0))
            for name, factor in weibull_lives.log_factors(self._sign, draws["shape"]).items()
        }

    def finite_powers(self, name: str, samples: Sequence[Lifetimes]) -> tuple[float, float]:
        if name == "shape":
            failures = sum(max(_bounded(sample) - 1, 0) for sample in samples)
            return -failures, np.inf if any(map(_has_spread, samples)) else 0
        prior = self.priors.get("scale")
        moments = [isinstance(prior, Prior) and prior.density.has_moment(k) for k in (1, 2)]
        return 0, sum(moments) + 0.5

    def describe(self) -> Description:
        wording = worded("shape", "shape", "shapes", "the scales are free", "is the more scattered")
        return replace(super().describe(), wording=wording)

    def reference_need(self, sample: Lifetimes) -> str | None:
        if sample.is_right_censored:
            return None if _has_spread(sample) else "two distinct failure times"
        if not _has_spread(sample):
            return "two failures at distinct times, each of a unit that is known to have lived"
        is_from_new = ((rows_of(sample).entry == 0) & (rows_of(sample).lower > 0)).any()
        may_be_late = self._sign > 0 and "shape" in self.priors
        return None if is_from_new or may_be_late else "a unit that was seen to live from new"

    def default_fractions(self) -> Array:
        # A left-censored failure does not hold down a small shape, so where two failures' worth
        # would diverge, the others alone are counted.
        samples = self.samples.values()
        counts = [s.n_failures if 2 * _bounded(s) > s.n_failures else _bounded(s) for s in samples]
        return 2 / np.maximum(counts, 2)

    def fractions(self, given: Any) -> dict[str, Any]:
        fractions = super().fractions(given)
        is_proper = {"shape", "scale"} <= self.priors.keys()
        for (name, sample), fraction in zip(self.samples.items(), fractions.values(), strict=True):
            if not is_proper and fraction * (count := _bounded(sample)) <= 1 + 1e-12:
                which = "" if count == sample.n_failures else " that have a lower bound"
                raise InputError(
                    f"The fraction {fraction:g} leaves group {name!r} {fraction * count:g} of its "
                    f"{count} failures{which}, and under the reference prior the integral diverges "
                    f"unless that exceeds 1. Use more than {1 / max(count, 1):.4g}, or leave "
                    "fraction out."
                )
        return fractions

    def maximise(self, sample: Lifetimes) -> Sequence[float]:
        return self._likelihood(sample).maximise() if _has_spread(sample) else (np.nan, np.nan)

    def why_not_intrinsic(self) -> str | None:
        if not all(sample.is_complete for sample in self.samples.values()):
            return "it needs complete groups, with no censored time"
        if max(sample.n for sample in self.samples.values()) > MOST_TRAINING_FAILURES:
            return f"its limit is {MOST_TRAINING_FAILURES:,} failures a group"
        return None

    @cached_property
    def _log_gaps(self) -> list[Array]:
        return [weibull_training.log_gaps(sample.times) for sample in self.samples.values()]

    def training_notes(self) -> list[str]:
        pairs = [sample.n * (sample.n - 1) // 2 for sample in self.samples.values()]
        kept = [gaps.size for gaps in self._log_gaps]
        if pairs == kept:
            return []
        ties = counted(sum(pairs) - sum(kept), "tied pair")
        return [
            f"Tied values make no proper training sample: {ties} "
            f"left out {pairs[0] * pairs[1] - kept[0] * kept[1]:,} of the {pairs[0] * pairs[1]:,}."
        ]

    def exact_correction(self, kind: str) -> float:
        if kind == "median":
            return weibull_training.log_median_factor(*self._log_gaps)
        return weibull_training.log_mean_factor(*self._log_gaps)

    def training_halves(self, kind: str, size: int, rng: np.random.Generator) -> list[Array]:
        return [s.times[np.argwhere(s.times[:, None] < s.times)] for s in self.samples.values()]

    def training_model(self, groups: int) -> "pm.Model":
        with pm.Model(model=None) as model:
            halves = pm.Data("halves", np.tile([1.0, 2.0], (groups, 1)))
            logs = pm.math.log(halves)
            shape = pm.math.exp(pm.Flat("log_shape_offset")) / (logs[:, 1] - logs[:, 0]).mean()
            log_scale = _reference_log_scale(shape, (logs[:, 0] + logs[:, 1]) / 2, shape=groups)
            terms = distributions.weibull.log_pdf(self._sign, halves, shape, log_scale[:, None])
            pm.Potential("training", terms)
        return model


class InverseWeibullShapes(_Shapes):
    """Which groups share an inverse Weibull shape? Each keeps its own scale.

    Censored data have no exact answer here, and need `method="bridge"` or `"smc"`.

    Args:
        groups: Maps each group's name to its `Lifetimes`, or to a sequence of complete times.
        priors: Priors for `"shape"` (or its `"ratio"` or `"spread"`) and `"scale"`. The defaults
            are 1/shape and 1/scale.
        hypotheses: Chosen partitions and orders, such as "A = B" and "A < B".

    >>> import bfmodels as bf
    >>> study = bf.InverseWeibullShapes(bf.datasets.floods())
    >>> round(study.ml_estimates()["group 1"]["shape"], 2)
    4.06
    """

    title = "Inverse Weibull shapes"
    report_text = _report_text("Values were modelled by an inverse Weibull")
    _sign = -1

    def why_not_exact(self) -> str | None:
        if all(sample.is_complete for sample in self.samples.values()):
            return None
        return "Censored inverse Weibull data have no exact answer"


class WeibullShapes(_Shapes):
    """Which groups share a Weibull shape? Each keeps its own scale.

    Args:
        groups: Maps each group's name to its `Lifetimes`, or to a sequence of complete times.
        priors: Priors for `"shape"` (or its `"ratio"` or `"spread"`) and `"scale"`. The defaults
            are 1/shape and 1/scale.
        hypotheses: Chosen partitions and orders, such as "A = B" and "A < B".

    >>> import bfmodels as bf
    >>> result = bf.compare(bf.WeibullShapes(bf.datasets.leukaemia()), method="exact")
    >>> round(result.bf("control != 6-MP", "control = 6-MP"), 6)
    0.259467
    """

    title = "Weibull shapes"
    report_text = _report_text("Lifetimes were modelled by a Weibull")
    _sign = 1


def _reference_log_scale(beta: Tensor, centre: Tensor, **size: Any) -> Tensor:
    """Flat in the log scale, through shape · (log scale − centre), which has no funnel."""

    def logp(value: Tensor, beta: Tensor) -> Tensor:
        return pm.math.zeros_like(value) - pm.math.log(beta)

    return centre + pm.CustomDist("scale_score", beta, logp=logp, **size) / beta


def _rough_log_lives(rows: CountedRows) -> tuple[float, float]:
    """The mean and standard deviation of the log failure times, with intervals at their middles."""
    failed = rows.take(rows.event)
    mean = np.average(logs := np.log(failed.lower / 2 + failed.times / 2), weights=failed.counts)
    return mean, np.sqrt(np.average((logs - mean) ** 2, weights=failed.counts))


def _rough_log_shape(samples: Sequence[CountedRows]) -> float:
    return -np.log(np.mean([_rough_log_lives(rows)[1] for rows in samples if rows.n_failures]))


def _bounded(sample: Lifetimes) -> int:
    """The failures that are not left-censored."""
    rows = rows_of(sample)
    return rows.count(rows.event & (rows.lower > 0))


def _has_spread(sample: Lifetimes) -> bool:
    if (rows := rows_of(sample)).is_right_censored:
        return rows.n_failures > 1 and np.ptp(np.log(rows.times[rows.event])) > 0
    latest, earliest = rows.lower.max(), rows.upper.min()
    # Intervals that only touch are enough, but a time that is known exactly must be passed.
    is_apart = latest > earliest or (latest == earliest and not rows.is_exact.any())
    return _bounded(sample) > 1 and bool(is_apart)
