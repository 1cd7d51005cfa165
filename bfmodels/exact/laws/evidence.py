"""The evidence of one law with at most three free parameters, by nested quadrature."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import special

from bfmodels.common.types import Array
from bfmodels.common.weighted import WeightedDraws
from bfmodels.exact.density import PriorDensity
from bfmodels.exact.laws.law import ExactLaw
from bfmodels.exact.laws.likelihood import Likelihood
from bfmodels.exact.numerics.nested import Axis, Nested

MOST_PARAMETERS = 3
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
        axes += [partial(_further_axis, prior) for prior in law.further.values()]
        axes += [partial(self._effect_axis, column=i) for i in range(self._widenings.size)]
        self._nested = Nested(self._log_joint, [*axes, self._location_axis])

    @property
    def log_evidence(self) -> float:
        return self._nested.log_total

    @cached_property
    def draws(self) -> WeightedDraws:
        points, weights, offsets = self._nested.weighted_points()
        (v, u, c), a = self._split(points[:, :-1]), points[:, -1]
        scale = np.exp(v)
        # The others hardly move with the dispersion, so it alone can be spread over its gaps.
        dispersion = scale * np.exp(offsets) if self._is_free else scale
        values = {"location": self._line.origin + scale * a, "dispersion": dispersion}
        if self._terms:
            values["effects"] = self._line.offsets + scale[:, None] * c
        return WeightedDraws(values | self._law.values_of(u), weights)

    def _split(self, outer: Array) -> tuple[Array, Array, Array]:
        """The v, u and c of `Likelihood`."""
        fixed = self._law.dispersion
        v = outer[:, 0] if fixed is None else np.full(len(outer), np.log(fixed))
        u = outer[:, self._first_further : self._first_effect]
        asinh = outer[:, self._first_effect :]
        return v, u, self._unit * np.sinh(np.clip(asinh, -40, 40))

    def _log_joint(self, points: Array) -> Array:
        (v, u, c), a, priors = self._split(points[:, :-1]), points[:, -1], self._priors
        asinh, scale = points[:, self._first_effect : -1], np.exp(np.clip(v, -600, 600))
        total = v + np.where(
            np.abs(asinh) < _FARTHEST, np.log(np.hypot(self._unit, c)), -np.inf
        ).sum(axis=1)
        total += priors.dispersion.log_pdf(v) if self._is_free else 0
        total += (
            0 if priors.location is None else priors.location.log_pdf(self._line.origin + scale * a)
        )
        for prior, x in zip(self._law.further.values(), u.T, strict=True):
            total += prior.log_pdf(x)
        effects, start = self._line.offsets / scale[:, None] + c, 0
        for size, is_factor in self._terms:
            total += priors.effect.log_pdf(effects[:, start : (start := start + size)], is_factor)
        return total + self._likelihood(self._law, v, u, c, a)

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

    def _location_axis(self, outer: Array) -> Axis:
        (v, u, c), prior = self._split(outer), self._priors.location
        start, width = self._likelihood.start(self._law, v, u, c)
        if prior is None:
            return Axis(start, width)
        inverse = np.exp(-np.clip(v, -600, 600))
        ends = [(end - self._line.origin) * inverse for end in (prior.lower, prior.upper)]
        marks = (prior.landmarks - self._line.origin) * inverse[:, None]
        return Axis(start, width, marks, None if prior.is_smooth else tuple(ends))


def _further_axis(prior: PriorDensity, outer: Array) -> Axis:
    """Nothing is known of where such a parameter's posterior lies, so its prior is the guide."""
    low, middle, high = prior.quantiles(np.array([0.25, 0.5, 0.75]))
    start, width = np.full(len(outer), middle), np.full(len(outer), (high - low) / 4)
    bounds = None if prior.is_smooth else (prior.lower, prior.upper)
    return Axis(start, width, prior.landmarks, bounds)
