"""The evidence of one law with at most three free parameters, by nested quadrature."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import special

from bfmodels.common.types import Array
from bfmodels.common.weighted import WeightedDraws
from bfmodels.exact.density import LANDMARK_LEVELS, PriorDensity
from bfmodels.exact.laws.law import ExactLaw, log_odds
from bfmodels.exact.laws.likelihood import Likelihood
from bfmodels.exact.laws.modified import MixedNoise
from bfmodels.exact.numerics.nested import Axis, Nested
from bfmodels.exact.numerics.quadrature import around

MOST_PARAMETERS = 3
_SPIKE = 10  # a judgement: times narrower than the likelihood
_HUGE_DISPERSION = 30.0  # a judgement
_FARTHEST = 25.0  # in asinh(effect / the prior's width); a Cauchy has 1e-11 of its mass beyond


@dataclass(frozen=True)
class EffectPrior:
    """`density` is a number's standardised effect's. A factor's contrasts are √2 times as wide.

    Several contrasts are jointly Student, with that centre and width and these degrees of freedom.
    """

    density: PriorDensity
    student: tuple[float, float] | None  # the degrees of freedom, and the scale

    def log_pdf(self, effects: Array, is_factor: bool) -> Array:
        widening, size = np.sqrt(2) if is_factor else 1.0, effects.shape[1]
        if size == 1:
            return self.density.log_pdf(effects[:, 0] / widening) - np.log(widening)
        assert self.student is not None
        freedom, scale = self.student[0], widening * self.student[1]
        squares = ((effects / scale) ** 2).sum(axis=1)
        if freedom == np.inf:
            return -squares / 2 - size * np.log(scale * np.sqrt(2 * np.pi))
        constant = special.gammaln((freedom + size) / 2) - special.gammaln(freedom / 2)
        constant -= size * np.log(scale * np.sqrt(freedom * np.pi))
        return constant - (freedom + size) / 2 * np.log1p(squares / freedom)


@dataclass(frozen=True)
class Priors:
    location: PriorDensity | None  # on the whole line; None is flat
    dispersion: PriorDensity
    effect: EffectPrior


class LawIntegral:
    """The integral over one hypothesis's parameters.

    Its axes are the log dispersion if it is free, the law's further parameters, asinh of each
    effect, and the location.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        law: ExactLaw,
        terms: Sequence[tuple[int, bool]],
        priors: Priors,
    ) -> None:
        """`terms` has each one's number of columns, and whether it is a factor."""
        self._likelihood, self._law, self._terms, self._priors = likelihood, law, terms, priors
        self._line, self._is_free = likelihood.line, law.dispersion is None
        self._first_further = 1 if self._is_free else 0
        self._first_effect = self._first_further + len(law.further)
        self._widenings = np.sqrt(
            [2 if is_factor else 1 for size, is_factor in terms for _ in range(size)]
        )
        self._unit = (
            np.diff(priors.effect.density.quantiles(np.array([0.25, 0.75])))[0] / 2
            if terms
            else 1.0
        )
        axes: list[Callable[[Array], Axis]] = [self._dispersion_axis] if self._is_free else []
        axes += [partial(self._further_axis, name=name) for name in law.further]
        axes += [partial(self._effect_axis, column=i) for i in range(self._widenings.size)]
        self._nested = Nested(self._log_joint, [*axes, self._location_axis])

    @property
    def log_evidence(self) -> float:
        return self._nested.log_total

    @cached_property
    def draws(self) -> WeightedDraws:
        points, weights, offsets = self._nested.weighted_points()
        v, x, c = self._split(points[:, :-1])
        with np.errstate(all="ignore"):
            a = self._location(v, x, points[:, -1])[0]
        scale, u = np.exp(v), self._likelihood.further(self._law, v, x, c, a)[0]
        # The others hardly move with the dispersion, so it alone can be spread over its gaps.
        dispersion = scale * np.exp(offsets) if self._is_free else scale
        values = {"location": self._line.origin + scale * a, "dispersion": dispersion}
        if self._terms:
            values["effects"] = self._line.offsets + scale[:, None] * c
        return WeightedDraws(values | self._law.values_of(u), weights)

    def _split(self, outer: Array) -> tuple[Array, Array, Array]:
        """The v, x and c of `Likelihood`."""
        fixed = self._law.dispersion
        v = outer[:, 0] if fixed is None else np.full(len(outer), np.log(fixed))
        u = outer[:, self._first_further : self._first_effect]
        asinh = outer[:, self._first_effect :]
        return v, u, self._unit * np.sinh(np.clip(asinh, -40, 40))

    def _log_joint(self, points: Array) -> Array:
        (v, x, c), priors = self._split(points[:, :-1]), self._priors
        a, log_prior = self._location(v, x, points[:, -1])
        u, log_jacobian = self._likelihood.further(self._law, v, x, c, a)
        asinh, scale = points[:, self._first_effect : -1], np.exp(np.clip(v, -600, 600))
        total = log_prior + np.where(
            np.abs(asinh) < _FARTHEST, np.log(np.hypot(self._unit, c)), -np.inf
        ).sum(axis=1)
        total += priors.dispersion.log_pdf(v) if self._is_free else 0
        total += log_jacobian
        for prior, own in zip(self._law.further.values(), u.T, strict=True):
            total += prior.log_pdf(own)
        effects, start = self._line.offsets / scale[:, None] + c, 0
        for size, is_factor in self._terms:
            total += priors.effect.log_pdf(effects[:, start : (start := start + size)], is_factor)
        return total + self._likelihood(self._law, v, x, c, a)

    def _location(self, v: Array, x: Array, last: Array) -> tuple[Array, Array]:
        """The a of `Likelihood` at the last coordinate, and that coordinate's log prior density."""
        if (prior := self._priors.location) is None:
            return last, v
        return last, v + prior.log_pdf(self._line.origin + np.exp(np.clip(v, -600, 600)) * last)

    def _dispersion_axis(self, outer: Array) -> Axis:
        prior = self._priors.dispersion
        bounds = (prior.lower, prior.upper) if not prior.is_smooth else None
        start = np.clip(np.log([self._line.spread]), *prior.quantiles(np.array([1e-6, 1 - 1e-6])))
        return Axis(start, np.full(1, 0.2), prior.landmarks, bounds)

    def _effect_axis(self, outer: Array, column: int) -> Axis:
        prior, line = self._priors.effect.density, self._line
        inverse = np.exp(-np.clip(self._split(outer)[0], -600, 600))[:, None]

        def asinh(effects: Array | float) -> Array:
            return np.arcsinh((effects - line.offsets[column] * inverse) / self._unit)

        start = asinh(line.slopes[column] * inverse)[:, 0].clip(-20, 20)
        widening = self._widenings[column]
        ends = (
            asinh(widening * end)[:, 0].clip(-_FARTHEST, _FARTHEST)
            for end in (prior.lower, prior.upper)
        )
        bounds = None if prior.is_smooth else tuple(ends)
        return Axis(start, 0.3 / np.cosh(start), asinh(widening * prior.landmarks), bounds)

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
            marks.append((prior.landmarks - self._line.origin) * inverse[:, None])
            ends = [(end - self._line.origin) * inverse for end in (prior.lower, prior.upper)]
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
