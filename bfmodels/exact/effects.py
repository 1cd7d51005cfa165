"""A term's prior as the exact routes see it, and the axes on which they integrate its effects."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bfmodels.common.types import Array
from bfmodels.exact.density import PriorDensity
from bfmodels.exact.numerics.nested import Axis

MOST_PARAMETERS = 3
_FARTHEST = 25.0  # in asinh(effect / the prior's width); a Cauchy has 1e-11 of its mass beyond


@dataclass(frozen=True)
class EffectPrior:
    """`density` is that of a variable which, times `unit`, is the coefficient of a coded column.

    If it `is_standardised`, that coefficient is in dispersions. Several variables are jointly
    Student, with these degrees of freedom and this scale.
    """

    density: PriorDensity
    student: tuple[float, float] | None
    unit: float
    is_standardised: bool
    size: int

    def units(self, dispersion: Any) -> Array:
        """The coefficient, in dispersions, for each 1 of the variable: a row for each point."""
        return np.reshape(self.unit if self.is_standardised else self.unit / dispersion, (-1, 1))

    def values(self, scores: Array, dispersion: Any) -> Array:
        """The variables, from coefficients in dispersions."""
        return scores / self.units(dispersion)

    def log_pdf(self, values: Array) -> Array:
        if self.size == 1:
            return self.density.log_pdf(values[:, 0])
        assert self.student is not None
        (freedom, scale), size = self.student, self.size
        squares = ((values / scale) ** 2).sum(axis=1)
        if freedom == np.inf:
            return -squares / 2 - size * np.log(scale * np.sqrt(2 * np.pi))
        constant = special.gammaln((freedom + size) / 2) - special.gammaln(freedom / 2)
        constant -= size * np.log(scale * np.sqrt(freedom * np.pi))
        return constant - (freedom + size) / 2 * np.log1p(squares / freedom)


@dataclass(frozen=True)
class EffectAxes:
    """An axis for each column: the asinh of its coefficient, in dispersions and less an offset.

    `dispersion` is a typical one.
    """

    priors: Sequence[EffectPrior]
    offsets: Array
    dispersion: float = 1.0

    @cached_property
    def _of_columns(self) -> list[EffectPrior]:
        return [prior for prior in self.priors for _ in range(prior.size)]

    @cached_property
    def _widths(self) -> Array:
        return self.widths_at(self.dispersion)

    def widths_at(self, dispersion: float) -> Array:
        """Half the interquartile range of each column's prior, in dispersions."""
        quartiles = np.array([0.25, 0.75])
        return np.array(
            [
                np.ptp(prior.density.quantiles(quartiles)) / 2 * prior.units(dispersion).item()
                for prior in self._of_columns
            ]
        )

    def coordinates(self, scores: Array) -> tuple[Array, Array]:
        """The inverse of `scores`, and the log of its Jacobian."""
        log_jacobian = -np.log(np.hypot(self._widths, scores)).sum(axis=1)
        return np.arcsinh(scores / self._widths), log_jacobian

    def scores(self, points: Array) -> Array:
        """The coefficients less the offsets, in dispersions."""
        return self._widths[: points.shape[1]] * np.sinh(np.clip(points, -40, 40))

    def log_pdf(self, points: Array, dispersion: Array) -> Array:
        """The prior density of the coordinates."""
        scores, start = self.scores(points), 0
        slopes = np.log(np.hypot(self._widths, scores))
        total = np.where(np.abs(points) < _FARTHEST, slopes, -np.inf).sum(axis=1)
        scores = scores + self.offsets / dispersion[:, None]
        for prior in self.priors:
            own = prior.values(scores[:, start : (start := start + prior.size)], dispersion)
            total += prior.log_pdf(own) - prior.size * np.log(prior.units(dispersion))[:, 0]
        return total

    def axis(self, column: int, guess: Array, error: Any, dispersion: Array) -> Axis:
        """For each dispersion, from a guess at the coefficient and at its error in dispersions."""
        prior, width = self._of_columns[column], self._widths[column]
        density, units = prior.density, prior.units(dispersion)

        def asinh(scores: Array) -> Array:
            return np.arcsinh((scores - self.offsets[column] / dispersion[:, None]) / width)

        start = asinh((guess / dispersion)[:, None])[:, 0].clip(-20, 20)
        bounds = None
        if not density.is_smooth:
            ends = (asinh(units * end)[:, 0] for end in (density.lower, density.upper))
            bounds = tuple(end.clip(-_FARTHEST, _FARTHEST) for end in ends)
        spread = 0.3 if error is None else np.minimum(error / width, 0.3)
        return Axis(start, spread / np.cosh(start), asinh(units * density.landmarks), bounds)
