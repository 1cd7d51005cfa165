"""The evidence of one law by nested quadrature, which can afford three free parameters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from bfmodels.common.types import Array
from bfmodels.common.weighted import WeightedDraws
from bfmodels.exact.density import LANDMARK_LEVELS, PriorDensity
from bfmodels.exact.effects import EffectAxes, EffectPrior
from bfmodels.exact.laws.law import ExactLaw, log_odds
from bfmodels.exact.laws.likelihood import Likelihood
from bfmodels.exact.laws.modified import MixedNoise
from bfmodels.exact.numerics.nested import Axis, Nested
from bfmodels.exact.numerics.quadrature import around

_SPIKE = 10  # a judgement: times narrower than the likelihood
_HUGE_DISPERSION = 30.0  # a judgement


@dataclass(frozen=True)
class Priors:
    """The `location`'s is of the log of the law's scale, at the coded columns `baseline`.

    `log_scale` maps a dispersion to that log at a location of zero.
    """

    location: PriorDensity | None  # on the whole line; None is flat
    dispersion: PriorDensity
    effects: Sequence[EffectPrior]
    baseline: Array
    log_scale: Callable[[Array], Array]


class LawIntegral:
    """The integral over one hypothesis's parameters.

    Its axes are the log dispersion if it is free, the law's further parameters, asinh of each
    effect, and the location.
    """

    def __init__(self, likelihood: Likelihood, law: ExactLaw, priors: Priors) -> None:
        self._likelihood, self._law, self._priors = likelihood, law, priors
        self._line, self._is_free = likelihood.line, law.dispersion is None
        self._first_further = 1 if self._is_free else 0
        self._first_effect = self._first_further + len(law.further)
        typical = law.dispersion or self._line.spread
        self._effects = EffectAxes(priors.effects, self._line.offsets, typical)
        axes: list[Callable[[Array], Axis]] = [self._dispersion_axis] if self._is_free else []
        axes += [partial(self._further_axis, name=name) for name in law.further]
        axes += [partial(self._effect_axis, column=i) for i in range(self._line.slopes.size)]
        self._nested = Nested(self._log_joint, [*axes, self._location_axis])

    @property
    def log_evidence(self) -> float:
        return self._nested.log_total

    @cached_property
    def draws(self) -> WeightedDraws:
        points, weights, offsets = self._weighted_points()
        v, x, c = self._split(points[:, :-1])
        with np.errstate(all="ignore"):
            a = self._location(v, x, c, points[:, -1])[0]
        scale, u = np.exp(v), self._likelihood.further(self._law, v, x, c, a)[0]
        # The others hardly move with the dispersion, so it alone can be spread over its gaps.
        dispersion = scale * np.exp(offsets) if self._is_free else scale
        values = {"location": self._line.origin + scale * a, "dispersion": dispersion}
        if self._priors.effects:
            values["effects"] = self._line.offsets + scale[:, None] * c
        return WeightedDraws(values | self._law.values_of(u), weights)

    def _weighted_points(self) -> tuple[Array, Array, Array]:
        return self._nested.weighted_points()

    def _split(self, outer: Array) -> tuple[Array, Array, Array]:
        """The v, x and c of `Likelihood`."""
        fixed = self._law.dispersion
        v = outer[:, 0] if fixed is None else np.full(len(outer), np.log(fixed))
        u = outer[:, self._first_further : self._first_effect]
        return v, u, self._effects.scores(outer[:, self._first_effect :])

    def _log_joint(self, points: Array) -> Array:
        (v, x, c), priors = self._split(points[:, :-1]), self._priors
        a, total = self._location(v, x, c, points[:, -1])
        u, log_jacobian = self._likelihood.further(self._law, v, x, c, a)
        scale = np.exp(np.clip(v, -600, 600))
        total = total + self._effects.log_pdf(points[:, self._first_effect : -1], scale)
        total += log_jacobian
        total += priors.dispersion.log_pdf(v) if self._is_free else 0
        for prior, own in zip(self._law.further.values(), u.T, strict=True):
            total += prior.log_pdf(own)
        return total + self._likelihood(self._law, v, x, c, a)

    def _location(self, v: Array, x: Array, c: Array, last: Array) -> tuple[Array, Array]:
        """The a of `Likelihood` at the last coordinate, and that coordinate's log prior density."""
        if (prior := self._priors.location) is None:
            return last, v
        scale = np.exp(np.clip(v, -600, 600))
        return last, v + prior.log_pdf(self._origin(scale, c) + scale * last)

    def _origin(self, scale: Array, c: Array) -> Array:
        """The quantity that the location's prior is of, where the a of `Likelihood` is zero."""
        effects = self._line.offsets + scale[:, None] * c
        return self._line.origin + effects @ self._priors.baseline + self._priors.log_scale(scale)

    def _dispersion_axis(self, outer: Array) -> Axis:
        prior = self._priors.dispersion
        bounds = (prior.lower, prior.upper) if not prior.is_smooth else None
        start = np.clip(np.log([self._line.spread]), *prior.quantiles(np.array([1e-6, 1 - 1e-6])))
        return Axis(start, np.full(1, 0.2), prior.landmarks, bounds)

    def _effect_axis(self, outer: Array, column: int) -> Axis:
        scale = np.exp(np.clip(self._split(outer)[0], -600, 600))
        return self._effects.axis(column, self._line.slopes[column], None, scale)

    def _further_axis(self, outer: Array, name: str) -> Axis:
        """Nothing is known of where its posterior lies, so its prior is the guide."""
        law, prior, ones = self._law, self._law.further[name], np.ones(len(outer))
        lower, low, middle, high, upper = law.coordinates(name, np.linspace(0, 1, 5))
        if name not in law.shares:
            bounds = None if prior.is_smooth else (lower, upper)
            return Axis(middle * ones, (high - low) / 4 * ones, prior.landmarks, bounds)
        marks = law.coordinates(name, LANDMARK_LEVELS)[None]
        bounds = (lower, upper) if np.isfinite([lower, upper]).any() else None
        start, width = middle * ones, (high - low) / 4 * ones
        if law.log_median:
            # At a huge dispersion a threshold may lie as many e-folds below the first failure.
            dispersion = np.exp(np.clip(self._split(outer)[0], -600, 12))
            is_huge = dispersion > _HUGE_DISPERSION
            start, width = np.where(is_huge, [-dispersion, dispersion / 2], [start, width])
        return Axis(start, width, marks, bounds)

    def _location_axis(self, outer: Array) -> Axis:
        (v, x, c), law, prior = self._split(outer), self._law, self._priors.location
        start, width = self._likelihood.start(law, v, x, c)
        inverse = np.exp(-np.clip(v, -600, 600))
        marks, limits = [], []  # each limit is a pair of ends, within which there may be many peaks
        if prior is not None:
            origin = self._origin(1 / inverse, c)
            marks.append((prior.landmarks - origin[:, None]) * inverse[:, None])
            ends = [(end - origin) * inverse for end in (prior.lower, prior.upper)]
            limits += [] if prior.is_smooth else [ends]
        if law.log_median and self._likelihood.has_failures:
            own = law.further["threshold"]
            at_origin = self._likelihood.threshold_log_odds(law, v, x, c, np.zeros(v.size))
            # At a huge dispersion the share's prior is a spike on this axis, and holds the peak.
            is_spike = inverse < width / _SPIKE
            start = np.where(is_spike, at_origin * inverse, start)
            width = np.where(is_spike, inverse, width)
            if np.isfinite(odds := [log_odds(own.upper), log_odds(own.lower)]).any():
                limits.append([(at_origin - end) * inverse for end in odds])
        if isinstance(noise := law.noise_at(v, x), MixedNoise):
            # Either kind alone may explain the data, and there is a peak for each.
            marks.append(around(start - noise.offset[:, 0], width))
            limits.append([np.full(v.size, -np.inf), np.full(v.size, np.inf)])
        bounds = None
        if limits:
            lower, upper = np.max(limits, axis=0)[0], np.min(limits, axis=0)[1]
            bounds = lower, np.maximum(lower, upper)
        return Axis(start, width, np.hstack(marks) if marks else None, bounds)
