"""Kang, "Default Bayesian testing for the equality of shape parameters in the inverse Weibull
distributions"; and the Weibull, which is the same family in 1/x.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from bfmodels.common.errors import InputError
from bfmodels.common.text import counted
from bfmodels.common.types import Array, Tensor
from bfmodels.contract.groups import Design, GroupStudy
from bfmodels.contract.study import MOST_TRAINING_FAILURES, Training
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.distributions.observed import lifetime_data
from bfmodels.exact import weibull_training
from bfmodels.exact.weibull import (
    ShapeLikelihood,
    log_shared_shape_evidence,
    maximise_censored_inverse,
)

if TYPE_CHECKING:
    import pymc as pm


class _Shapes(GroupStudy):
    _parameters = ("shape", "scale")
    _intrinsic_kinds = ("arithmetic", "median")
    _sign: ClassVar[int]

    def _add_variables(self, design: Design) -> None:
        import pymc as pm

        from bfmodels.distributions.weibull import censored_weibull

        shape = self._block_parameter("shape", design, _rough_log_shape)[design.group_block]
        if "scale" in self._priors:
            log_scale = pm.math.log(self._priors["scale"].variable("scale", "group"))
        else:
            centre = np.array([np.log(sample.failures).mean() for sample in design.samples])
            log_scale = _reference_log_scale(shape, centre, dims="group")
            pm.Deterministic("scale", pm.math.exp(log_scale), dims="group")
        parameters = shape[design.unit_group], log_scale[design.unit_group]
        censored_weibull("time", self._sign, *parameters, **lifetime_data(design.samples))

    @cached_property
    def _likelihoods(self) -> list[ShapeLikelihood]:
        return [ShapeLikelihood(sample, self._sign) for sample in self._samples]

    def _exact(self, fractions: Array) -> Array:
        priors = self._density("shape"), self._density("scale")
        members = self._space.members()
        return log_shared_shape_evidence(self._likelihoods, members, fractions, *priors)

    def _reference_need(self, sample: Lifetimes) -> str | None:
        return (
            "two distinct failure times" if self._improper() and not _has_spread(sample) else None
        )

    def _default_fractions(self) -> Array:
        return 2 / np.array([max(sample.n_failures, 2) for sample in self._samples])

    def _fractions(self, given: Any) -> Array:
        fractions = super()._fractions(given)
        for name, sample, fraction in zip(
            self._space.labels, self._samples, fractions, strict=True
        ):
            if self._improper() and fraction * sample.n_failures <= 1 + 1e-12:
                raise InputError(
                    f"The fraction {fraction:g} leaves group {name!r} "
                    f"{fraction * sample.n_failures:g} of its {sample.n_failures} failures, and "
                    "under the reference prior the integral diverges unless that exceeds 1. Use "
                    f"more than {1 / sample.n_failures:.4g}, or leave fraction out."
                )
        return fractions

    def _maximise(self, sample: Lifetimes) -> Sequence[float]:
        if not _has_spread(sample):
            return np.nan, np.nan
        if self._sign < 0 and not sample.is_complete:
            return maximise_censored_inverse(sample)
        return ShapeLikelihood(sample, self._sign).maximise()

    def _why_not_intrinsic(self, kind: str) -> str | None:
        if reason := super()._why_not_intrinsic(kind):
            return reason
        if not all(sample.is_complete for sample in self._samples):
            return "it needs complete groups, with no censored time"
        if max(sample.n for sample in self._samples) > MOST_TRAINING_FAILURES:
            return f"its limit is {MOST_TRAINING_FAILURES:,} failures a group"
        return None

    @cached_property
    def _log_gaps(self) -> list[Array]:
        return [weibull_training.log_gaps(sample.times) for sample in self._samples]

    def _notes(self, kind: str) -> list[str]:
        if kind not in self._intrinsic_kinds:
            return []
        pairs = [sample.n * (sample.n - 1) // 2 for sample in self._samples]
        kept = [gaps.size for gaps in self._log_gaps]
        if pairs == kept:
            return []
        ties = counted(sum(pairs) - sum(kept), "tied pair")
        return [
            f"Tied values make no proper training sample: {ties} "
            f"left out {pairs[0] * pairs[1] - kept[0] * kept[1]:,} of the {pairs[0] * pairs[1]:,}."
        ]

    def _exact_correction(self, kind: str) -> float:
        if kind == "median":
            return weibull_training.log_median_factor(*self._log_gaps)
        return weibull_training.log_mean_factor(*self._log_gaps)

    def _training(self, kind: str, size: int, rng: np.random.Generator) -> Training:
        first, second = (s.times[np.argwhere(s.times[:, None] < s.times)] for s in self._samples)
        return Training((first, second))

    def _training_model(self, groups: int) -> "pm.Model":
        import pymc as pm

        from bfmodels.distributions.weibull import log_pdf

        with pm.Model(model=None) as model:
            halves = pm.Data("halves", np.tile([1.0, 2.0], (groups, 1)))
            logs = pm.math.log(halves)
            shape = pm.math.exp(pm.Flat("log_shape_offset")) / (logs[:, 1] - logs[:, 0]).mean()
            log_scale = _reference_log_scale(shape, (logs[:, 0] + logs[:, 1]) / 2, shape=groups)
            pm.Potential("training", log_pdf(self._sign, halves, shape, log_scale[:, None]))
        return model


class InverseWeibullShapes(_Shapes):
    """Which groups share an inverse Weibull shape? Each keeps its own scale.

    Censored data have no exact answer here, and need `method="bridge"` or `"smc"`.

    Args:
        groups: Maps each group's name to its `Lifetimes`, or to a sequence of complete times.
        priors: Priors for `"shape"` and `"scale"`. The defaults are 1/shape and 1/scale.

    >>> import bfmodels as bf
    >>> study = bf.InverseWeibullShapes(bf.datasets.floods())
    >>> round(study.ml_estimates()["group 1"]["shape"], 2)
    4.06
    """

    _title = "Inverse Weibull shapes"
    _sign = -1

    def _why_no_formula(self) -> str | None:
        if all(sample.is_complete for sample in self._samples):
            return None
        return "Censored inverse Weibull data have no exact answer"


class WeibullShapes(_Shapes):
    """Which groups share a Weibull shape? Each keeps its own scale.

    Args:
        groups: Maps each group's name to its `Lifetimes`, or to a sequence of complete times.
        priors: Priors for `"shape"` and `"scale"`. The defaults are 1/shape and 1/scale.

    >>> import bfmodels as bf
    >>> result = bf.compare(bf.WeibullShapes(bf.datasets.leukaemia()), method="exact")
    >>> round(result.bf("control != 6-MP", "control = 6-MP"), 6)
    0.259467
    """

    _title = "Weibull shapes"
    _sign = 1


def _reference_log_scale(beta: Tensor, centre: Tensor, **size: Any) -> Tensor:
    """Flat in the log scale, through shape · (log scale − centre), which has no funnel."""
    import pymc as pm

    def logp(value: Tensor, beta: Tensor) -> Tensor:
        return pm.math.zeros_like(value) - pm.math.log(beta)

    return centre + pm.CustomDist("scale_score", beta, logp=logp, **size) / beta


def _rough_log_shape(samples: Sequence[Lifetimes]) -> float:
    return -np.log(np.mean([np.log(sample.failures).std() for sample in samples]))


def _has_spread(sample: Lifetimes) -> bool:
    return sample.n_failures > 1 and np.ptp(np.log(sample.times[sample.event])) > 0
