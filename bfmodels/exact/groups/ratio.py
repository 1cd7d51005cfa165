"""Two groups in terms of d, the log of the second's parameter over the first's."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from scipy import special

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.exact.density import PriorDensity
from bfmodels.exact.groups.curves import Curve, Curves, with_powers
from bfmodels.exact.margins import Margin, Mixed, OnGrid
from bfmodels.exact.numerics import grid, peaks
from bfmodels.exact.numerics.interpolant import Interpolant
from bfmodels.exact.numerics.quadrature import around, log_integral

LogIntervals = Sequence[tuple[float, float]]
WHOLE_LINE = ((-np.inf, np.inf),)
_REACH = 2000.0
_STRAIGHT = 40.0  # this far from its peak, the likelihood is a power of the ratio


class Pair:
    def __init__(self, curves: Curves) -> None:
        self._curves, (self._first, self._second) = curves, curves.of_groups
        gap = self._second.centre - self._first.centre
        self._landmarks = around(gap, np.hypot(self._first.width, self._second.width))

    def log_likelihood(self, d: Array) -> Array:
        """With the level integrated out, over the two groups' own prior if they have one."""
        first, second, prior = self._first, self._second, self._curves.prior
        shape, rate, power = (0, 0, 1) if prior is None else prior.gamma or (0, 0, 0)
        if first.log_exposure is not None and second.log_exposure is not None and power == 1:
            with np.errstate(divide="ignore"):
                totals = np.logaddexp([first.log_exposure, second.log_exposure], np.log(rate))
            count = first.power + second.power + 2 * shape
            pooled = np.logaddexp(totals[0], totals[1] + d)
            return special.gammaln(count) + (second.power + shape) * d - count * pooled
        flat = d.ravel()

        def log_f(u: Array, row: Array) -> Array:
            other, log_prior = u + flat[row, None], self._curves.log_prior
            return first.log_f(u) + second.log_f(other) + log_prior(u) + log_prior(other)

        marks = [first.landmarks, second.landmarks - flat[:, None]]
        if prior is not None:
            marks += [prior.landmarks[:, ::2], prior.landmarks[:, ::2] - flat[:, None]]
            lower, upper = prior.lower - np.minimum(flat, 0), prior.upper - np.maximum(flat, 0)
            return log_integral(log_f, marks, lower, upper).reshape(d.shape)
        share = first.width**2 / (first.width**2 + second.width**2)
        start = first.centre + share * (second.centre - flat - first.centre)
        # Upper tails are steep, so the peak is never far above the lower of the two.
        start = np.minimum(start, np.minimum(first.centre, second.centre - flat) + 1)
        width = np.full(flat.size, np.sqrt(share) * second.width)
        return peaks.integrate(log_f, start, width, marks).log_total.reshape(d.shape)

    def log_integral(self, prior: PriorDensity, intervals: LogIntervals) -> float:
        """Of the likelihood times a prior of the ratio, over these intervals of d."""
        lower, upper = np.array(intervals).T
        logs = prior.log_mean_of(lambda d, _: self._quick(d), [self._landmarks], lower, upper)
        return float(np.logaddexp.reduce(logs))

    def ratio(
        self, intervals: LogIntervals, log_prior: Callable[[Array], Array], landmarks: Array
    ) -> Margin:
        parts = []
        for lower, upper in intervals:
            nodes = grid.first_nodes([self._landmarks, landmarks], lower, upper, _REACH)
            x, row = _settled(nodes, lambda d: self._quick(d) + log_prior(d))
            parts.append((float(grid.log_total(x, row)), OnGrid(x, row)))
        top = max(log_mass for log_mass, _ in parts)
        return Mixed([(np.exp(log_mass - top), margin) for log_mass, margin in parts])

    def at(self, d: float) -> list[OnGrid]:
        """The two groups' posteriors under a fixed ratio."""
        first, second = self._first, self._second
        nodes = grid.first_nodes([first.landmarks, second.landmarks - d], -np.inf, np.inf, _REACH)
        x, row = _settled(nodes, lambda u: first.log_f(u) + second.log_f(u + d))
        return [OnGrid(x, row), OnGrid(x + d, row)]

    def within(self, prior: PriorDensity, intervals: LogIntervals) -> list[OnGrid]:
        """The same under a prior of the ratio."""
        pairs = (self._first, self._second, 1), (self._second, self._first, -1)
        return [_one_within(*pair, prior, intervals) for pair in pairs]

    @cached_property
    def _quick(self) -> Callable[[Array], Array]:
        exposures = self._first.log_exposure, self._second.log_exposure
        if None not in exposures or self._curves.prior is not None:
            return self.log_likelihood
        gap = self._second.centre - self._first.centre
        ends = gap + np.array([-_STRAIGHT, _STRAIGHT])
        edges = np.clip([*ends, *self._landmarks[0, ::2], gap - 4, gap + 4], *ends)
        return Interpolant(self.log_likelihood, edges, 2e-7).straight_beyond


def _one_within(
    own: Curve, other: Curve, sign: int, prior: PriorDensity, intervals: LogIntervals
) -> OnGrid:
    def log_density(u: Array) -> Array:
        def log_f(d: Array, row: Array) -> Array:
            return other.log_f(u[row, None] + sign * d)

        marks = [sign * (other.landmarks[:, 3:-3] - u[:, None])]
        inner = [prior.log_mean_of(log_f, marks, *interval) for interval in intervals]
        return own.log_f(u) + np.logaddexp.reduce(inner)

    nodes = grid.first_nodes([own.landmarks, other.landmarks], -np.inf, np.inf, _REACH)
    return OnGrid(*_settled(nodes, log_density))


def _settled(nodes: Array, log_density: Callable[[Array], Array]) -> tuple[Array, Array]:
    x, [row] = grid.settle(nodes, lambda x: log_density(x)[None], with_powers, grid.COARSE)
    if not np.isfinite(row).any() or grid.diverges(x, row):
        raise InputError("The posterior reaches beyond the range of floats. Use a narrower prior.")
    return x, row
