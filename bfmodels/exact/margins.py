"""The posterior of one positive quantity, as the distribution of its logarithm."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bfmodels.common.types import Array
from bfmodels.exact.numerics import grid

_KNOT_LEVELS = special.ndtr(np.linspace(-4, 4, 9))
_BEYOND_FLOATS = 750.0
_SCORES, _BANDWIDTH = np.linspace(-4.5, 4.5, 301), 0.25


class Margin(ABC):
    @abstractmethod
    def cdf(self, x: Array) -> Array:
        """Of the logarithm."""

    @abstractmethod
    def log_moment(self, power: int) -> float:
        """Infinite if it diverges, and NaN if that is not known."""

    @property
    @abstractmethod
    def knots(self) -> Array:
        """A few places among the mass, and one on either side of each jump."""

    def summary(self, levels: Array) -> Array:
        """The quantity's mean, its standard deviation, and its quantiles."""
        first, second = self.log_moment(1), self.log_moment(2)
        with np.errstate(all="ignore"):
            # An infinite mean decides the standard deviation, whatever is known of the second.
            excess = np.inf if first == np.inf else np.maximum(np.expm1(second - 2 * first), 0)
            logs = np.hstack([first, first + np.log(excess) / 2, self.quantiles(levels)])
            return np.exp(logs)

    def quantiles(self, levels: Array) -> Array:
        """By the Illinois rule in normal scores. No level's answer depends on the others."""
        knots = np.clip(self.knots[~np.isnan(self.knots)], -_BEYOND_FLOATS, _BEYOND_FLOATS)
        knots = np.unique([-_BEYOND_FLOATS, *knots, _BEYOND_FLOATS])
        scores, wanted = np.maximum.accumulate(self._scores(knots)), special.ndtri(levels)
        place = np.searchsorted(scores, wanted)
        ends = np.clip([place - 1, place], 0, knots.size - 1)
        x, gaps, found = knots[ends], scores[ends] - wanted, knots[ends[1]]
        active, last_side = np.arange(levels.size), np.full(levels.size, -1)
        for _ in range(200):
            active = active[x[1, active] - x[0, active] > 1e-11]
            if not active.size:
                break
            (low, high), (below, above) = x[:, active], gaps[:, active]
            found[active] = low + (high - low) * below / (below - above)
            gap = self._scores(found[active]) - wanted[active]
            side = (gap >= 0).astype(int)
            gaps[1 - side, active] /= np.where(side == last_side[active], 2, 1)
            x[side, active], gaps[side, active], last_side[active] = found[active], gap, side
            active = active[np.abs(gap) > 1e-9]
        return found

    def _scores(self, x: Array) -> Array:
        return special.ndtri(np.clip(self.cdf(x), 1e-15, 1 - 1e-15))


class Weighted(Margin):
    """A margin that can also stand as a quadrature rule."""

    @property
    @abstractmethod
    def rule(self) -> tuple[Array, Array]:
        """Nodes, and weights that sum to one."""

    @abstractmethod
    def log_mean(self, log_values: Array) -> float:
        """The log of the mean of a positive function, from its logs at the rule's nodes."""


class OnGrid(Weighted):
    def __init__(self, x: Array, log_density: Array) -> None:
        self._x, self._log_density = x, log_density - grid.log_total(x, log_density)

    def cdf(self, x: Array) -> Array:
        cell = np.clip(np.searchsorted(self._x, x) - 1, 0, self._x.size - 2)
        t = np.clip((x - self._x[cell]) / (self._x[cell + 1] - self._x[cell]), 0, 1)
        with np.errstate(all="ignore"):
            rise = np.clip(self._log_density[cell + 1] - self._log_density[cell], -700, 700)
            share = np.where(np.abs(rise) > 1e-9, np.expm1(rise * t) / np.expm1(rise), t)
        return self._below[cell] + share * (self._below[cell + 1] - self._below[cell])

    def log_moment(self, power: int) -> float:
        return self.log_mean(power * self._x)

    def log_mean(self, log_values: Array) -> float:
        with np.errstate(invalid="ignore"):
            terms = np.where(self._log_density > -np.inf, self._log_density + log_values, -np.inf)
        terms[np.isnan(terms)] = -np.inf
        return np.inf if grid.diverges(self._x, terms) else float(grid.log_total(self._x, terms))

    @property
    def knots(self) -> Array:
        return np.interp(_KNOT_LEVELS, self._below, self._x)

    @property
    def rule(self) -> tuple[Array, Array]:
        weights = np.exp(self._log_density) * np.gradient(self._x)
        weights[[0, -1]] /= 2
        return self._x, weights / weights.sum()

    @cached_property
    def _below(self) -> Array:
        return np.exp(grid.log_below(self._x, self._log_density))


class Points(Weighted):
    """Draws, or the nodes of a rule. No average of theirs can show that a moment exists, so only
    those with a power strictly inside `finite` are given.
    """

    def __init__(self, x: Array, weights: Array | None, finite: tuple[float, float]) -> None:
        order = np.argsort(x)
        weights = np.ones(x.size) if weights is None else weights[order]
        self._x, self._weights, self._finite = x[order], weights / weights.sum(), finite
        self._below = np.cumsum(self._weights) - self._weights / 2

    def cdf(self, x: Array) -> Array:
        return np.interp(x, np.clip(self._x, -1e300, 1e300), self._below, 0, 1)

    def log_moment(self, power: int) -> float:
        if not self._finite[0] < power < self._finite[1]:
            return np.inf if power > 0 and self._x[-1] == np.inf else np.nan
        return float(special.logsumexp(power * self._x, b=self._weights))

    def log_mean(self, log_values: Array) -> float:
        return np.nan

    @property
    def knots(self) -> Array:
        return self._x[np.searchsorted(self._below[:-1], _KNOT_LEVELS)]

    @cached_property
    def rule(self) -> tuple[Array, Array]:
        return self._binned()

    def _binned(self) -> tuple[Array, Array]:
        """A few hundred bins, each at its own mean."""
        scores = special.ndtri(np.clip(self._below, 1e-9, 1 - 1e-9))
        bins = np.unique(np.round(40 * scores), return_inverse=True)[1]
        weights = np.bincount(bins, self._weights)
        return np.bincount(bins, self._weights * self._x) / weights, weights


class Smoothed(Points):
    """The nodes of nested rules. Their distribution function is a staircase, which this evens out
    by local quadratics in the normal score.
    """

    def cdf(self, x: Array) -> Array:
        return special.ndtr(np.interp(x, self.rule[0], _SCORES, -np.inf, np.inf))

    @cached_property
    def rule(self) -> tuple[Array, Array]:
        places, weights = self._binned()
        scores = special.ndtri(np.clip(np.cumsum(weights) - weights / 2, 1e-12, 1 - 1e-12))
        low, middle, high = np.interp([-1, 0, 1], scores, places)
        gaps = (scores - _SCORES[:, None]) / _BANDWIDTH
        # Each node counts for the stretch of scores that it covers.
        kernel = np.exp(scores**2 / 2 - gaps**2 / 2) * weights + 1e-12
        basis = gaps[..., None] ** np.arange(3)
        weighted = (basis * kernel[..., None]).swapaxes(1, 2)
        asinh = np.arcsinh((places - middle) / (high - low))
        fitted = np.linalg.solve(weighted @ basis, weighted @ asinh[:, None])[:, 0, 0]
        normal = np.exp(-(_SCORES**2) / 2)
        return middle + (high - low) * np.sinh(np.maximum.accumulate(fitted)), normal / normal.sum()


@dataclass(frozen=True)
class Fixed(Margin):
    log_value: float

    def cdf(self, x: Array) -> Array:
        return (x >= self.log_value).astype(float)

    def log_moment(self, power: int) -> float:
        return power * self.log_value

    @property
    def knots(self) -> Array:
        return self.log_value - np.array([1e-12, 0])


@dataclass(frozen=True)
class Inverse(Margin):
    """`factor` over a quantity with no point mass."""

    margin: Margin
    factor: float

    def cdf(self, x: Array) -> Array:
        return 1 - self.margin.cdf(np.log(self.factor) - x)

    def log_moment(self, power: int) -> float:
        return power * np.log(self.factor) + self.margin.log_moment(-power)

    @property
    def knots(self) -> Array:
        return np.log(self.factor) - self.margin.knots


@dataclass(frozen=True)
class Log:
    """The logarithm of a quantity. It has the quantiles of a margin, and no known moments."""

    margin: Margin

    def summary(self, levels: Array) -> Array:
        return np.hstack([np.nan, np.nan, self.margin.quantiles(levels).round(11) + 0.0])


class Mixed(Margin):
    def __init__(self, parts: Sequence[tuple[float, Margin]]) -> None:
        total = sum(weight for weight, _ in parts)
        self._parts = [(weight / total, margin) for weight, margin in parts if weight > 0]

    def cdf(self, x: Array) -> Array:
        return np.sum([weight * margin.cdf(x) for weight, margin in self._weighty], axis=0)

    def log_moment(self, power: int) -> float:
        logs = [np.log(weight) + margin.log_moment(power) for weight, margin in self._parts]
        with np.errstate(invalid="ignore"):
            return np.inf if np.inf in logs else float(np.logaddexp.reduce(logs))

    @property
    def knots(self) -> Array:
        jumps = [margin.knots for _, margin in self._weighty if isinstance(margin, Fixed)]
        return np.hstack([max(self._parts, key=lambda part: part[0])[1].knots, *jumps])

    @property
    def _weighty(self) -> list[tuple[float, Margin]]:
        return [part for part in self._parts if part[0] > 1e-12]


def exponential_lives(rate: Margin, units: int) -> dict[str, Margin]:
    """Of the time to the first failure among so many units."""
    hazards = {"mean_life": 1, "median_life": np.log(2), "B10": -np.log(0.9)}
    return {name: Inverse(rate, hazard / units) for name, hazard in hazards.items()}
