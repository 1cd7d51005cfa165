"""A Weibull or inverse Weibull group's scale and lives, given the posterior of its shape.

The log of each is the log scale plus a function of the shape.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.exact.density import PriorDensity
from bfmodels.exact.margins import Margin, Weighted
from bfmodels.exact.numerics import grid
from bfmodels.exact.numerics.quadrature import around
from bfmodels.exact.weibull import ShapeLikelihood

_SCORES = np.linspace(-7, 7, 141)


def log_factors(sign: int, log_shape: Array) -> dict[str, Array]:
    """The log of each quantity over the scale."""
    inverse = np.exp(-np.clip(log_shape, -600, 600))
    tenth = -np.log(0.9 if sign == 1 else 0.1)
    return {
        "scale": np.zeros_like(inverse),
        "mean_life": np.where(sign * inverse > -1, special.gammaln(1 + sign * inverse), np.inf),
        "median_life": sign * np.log(np.log(2)) * inverse,
        "B10": sign * np.log(tenth) * inverse,
    }


def lives(
    likelihood: ShapeLikelihood, prior: PriorDensity | None, shape: Weighted
) -> dict[str, Margin]:
    scale = _ScaleGivenShape(likelihood, prior, shape)
    factors = log_factors(likelihood.sign, shape.rule[0])
    return {name: _Life(scale, factor) for name, factor in factors.items()}


class _ScaleGivenShape:
    """At each node of the shape's rule. Those that carry weight are `is_used`."""

    def __init__(
        self, likelihood: ShapeLikelihood, prior: PriorDensity | None, shape: Weighted
    ) -> None:
        self.likelihood, self.prior, self.margin = likelihood, prior, shape
        log_shapes, weights = shape.rule
        self.shapes = np.exp(np.clip(log_shapes, -600, 600))
        self.log_sums = likelihood.log_hazard_sum(self.shapes)
        self.is_used = weights > 1e-11
        self.weights = weights[self.is_used] / weights[self.is_used].sum()
        self._log_moments: dict[int, Array] = {}

    def cdf(self, x: Array) -> Array:
        """Of the log scale. The last axis of `x` runs over the nodes in use."""
        if self.prior is not None:
            columns = zip(x.T, *self._tables, strict=True)
            return special.ndtr(np.array([np.interp(*column) for column in columns]).T.copy())
        own, shapes = self.likelihood, self.shapes[self.is_used]
        hazard = np.exp(self.log_sums[self.is_used] - shapes * (own.sign * x - own.origin))
        return (special.gammaincc if own.sign == 1 else special.gammainc)(own.failures, hazard)

    def log_moments(self, power: int) -> Array:
        if power not in self._log_moments:
            with np.errstate(all="ignore"):
                self._log_moments[power] = self._moments(power)
        return self._log_moments[power]

    @cached_property
    def centres(self) -> Array:
        if self.prior is not None:
            return np.array(
                [np.interp(0, scores, x) for x, scores in zip(*self._tables, strict=True)]
            )
        return self._peaks[self.is_used]

    @property
    def _peaks(self) -> Array:
        own = self.likelihood
        return own.sign * (
            own.origin + (self.log_sums - np.log(max(own.failures, 1))) / self.shapes
        )

    def _moments(self, power: int) -> Array:
        own, prior = self.likelihood, self.prior
        if prior is None:
            left = own.failures - own.sign * power / self.shapes
            logs = own.sign * power * (own.origin + self.log_sums / self.shapes)
            return np.where(
                left > 0, logs + special.gammaln(left) - special.gammaln(own.failures), np.inf
            )
        # As the shape goes to zero the data say nothing of the scale, and its prior's tail decides.
        slope = power + np.diff(prior.log_pdf(np.array([150.0, 300.0])))[0] / 150
        held = (
            self.shapes * own.failures if own.sign == 1 else np.where(self.shapes > 0.01, np.inf, 0)
        )
        is_rising = (slope > held + 1e-6) & (prior.upper > 300)
        # The tables serve where the weight is. Elsewhere a few nodes say whether it stays small.
        is_known = ~is_rising & ~self.is_used & (np.arange(self.shapes.size) % 8 == 0)
        is_known &= self.shapes < 1e3 * self.shapes[self.is_used].max()  # beyond, all is rounding
        arguments = self.shapes[is_known], self.log_sums[is_known], own.failures, prior
        logs, x = np.zeros(self.shapes.size), self._tables[0]
        try:
            if is_known.any():
                logs[is_known] = own.over_scale(*arguments, power) - own.over_scale(*arguments)
        except InputError:  # the quadrature found that it diverges
            return logs + np.inf
        heights = self._heights
        logs[self.is_used] = grid.log_total(x, heights + power * x) - grid.log_total(x, heights)
        known = np.flatnonzero((is_known | self.is_used) & np.isfinite(logs))
        return np.where(is_rising, np.inf, np.interp(range(logs.size), known, logs[known]))

    @cached_property
    def _heights(self) -> Array:
        return self._log_density(self._tables[0], self.is_used)

    def _log_density(self, x: Array, rows: Array | slice) -> Array:
        own = self.likelihood
        z = -self.shapes[rows, None] * (own.sign * x - own.origin)
        prior: Callable[[Array], Array] = self.prior.log_pdf if self.prior else np.zeros_like
        logs = own.failures * z - np.exp(z + self.log_sums[rows, None]) + prior(x)
        return np.where(logs < np.inf, logs, -np.inf)

    @cached_property
    def _tables(self) -> tuple[Array, Array]:
        """For each node, log scales and their normal scores. Each pass places the next."""
        prior, rows = self.prior, self.is_used
        assert prior is not None
        widths = max(self.likelihood.failures, 1) ** -0.5 / self.shapes[rows]
        marks = np.hstack(
            [around(self._peaks[rows], widths), prior.landmarks.repeat(widths.size, 0)]
        )
        marks = np.sort(marks.clip(max(prior.lower + 1e-12, -1e4), min(prior.upper - 1e-12, 1e4)))
        x = marks[:, :-1, None] + np.diff(marks)[..., None] * np.arange(4) / 4
        x = frame = np.hstack([x.reshape(widths.size, -1), marks[:, -1:]])
        with np.errstate(all="ignore"):
            for _ in range(3):
                places, below = x, grid.log_below(x, self._log_density(x, rows))
                scores = special.ndtri(np.exp(below - below[:, -1:]).clip(1e-15, 1 - 1e-15))
                fresh = [np.interp(_SCORES, *row) for row in zip(scores, places, strict=True)]
                x = np.sort(np.hstack([frame[:, ::2], fresh]))
        return places, scores


class _Life(Margin):
    def __init__(self, scale: _ScaleGivenShape, log_factors: Array) -> None:
        self._scale, self._log_factors = scale, log_factors

    def cdf(self, x: Array) -> Array:
        scale = self._scale
        with np.errstate(all="ignore"):
            given = scale.cdf(x[:, None] - self._log_factors[scale.is_used])
        return (given * scale.weights).sum(axis=1)

    def log_moment(self, power: int) -> float:
        scale = self._scale
        with np.errstate(all="ignore"):
            return scale.margin.log_mean(scale.log_moments(power) + power * self._log_factors)

    @property
    def knots(self) -> Array:
        scale = self._scale
        middle = (scale.centres + self._log_factors[scale.is_used])[scale.weights.argmax()]
        spread = max(scale.likelihood.failures, 1) ** -0.5 / np.median(scale.shapes[scale.is_used])
        return around(middle, spread)[0, 3:-3]
