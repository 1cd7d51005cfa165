"""Lifetimes on the scale of a fitted cumulative hazard, where they should be unit exponential.

These are Cox and Snell's residuals. They keep their censoring and their late entry.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, special

from bfmodels.common.types import Array
from bfmodels.data.counted import CountedRows, distinct

_WIDEST = 50.0  # an interval with more hazard than this is as sure to hold its failure
_LEAST_EXPECTED = 2.0  # failures in a cell; Poisson's deviance is near chi-square from there
_FARTHEST = 12.0  # the log of the largest factor that a cell's hazard may be given


@dataclass(frozen=True)
class Fitted:
    """Units that were seen from `entry`, and failed between `lower` and `upper`, and their model.

    Each row stands for `counts` of them. `hazard` maps an age for each row to its cumulative
    hazard, averaged over the posterior. Each of `splits` divides the rows: it maps a phrase such
    as "for 'A'" to a mask.
    `advice` is a sentence on what to run if the model does not fit.
    """

    entry: Array
    lower: Array
    upper: Array
    counts: Array
    hazard: Callable[[Array], Array]
    advice: str = ""
    splits: Sequence[Mapping[str, Array]] = field(default_factory=list)
    clock: str = "age"  # the word for one of these times

    @classmethod
    def right_censored(
        cls, times: Array, event: Array, hazard: Callable[[Array], Array], **more: Any
    ) -> "Fitted":
        return cls.of_rows(CountedRows.of(times, event, times, None, None), hazard, **more)

    @classmethod
    def of_rows(cls, rows: CountedRows, hazard: Callable[[Array], Array], **more: Any) -> "Fitted":
        return cls(rows.entry, rows.lower, rows.upper, rows.counts, hazard, **more)

    def residuals(self) -> "Residuals":
        entry = self.hazard(self.entry) if self.entry.any() else np.zeros(self.entry.size)
        lower = np.maximum(self.hazard(self.lower), entry)
        is_interval = (self.lower < self.upper) & (self.upper < np.inf)
        upper = np.where(self.upper < np.inf, lower, np.inf)
        if is_interval.any():
            ends = self.hazard(np.where(is_interval, self.upper, self.lower))
            upper = np.where(is_interval, np.fmin(np.fmax(ends, lower), lower + _WIDEST), upper)
        return Residuals(entry, lower, upper, self.counts)


@dataclass(frozen=True)
class Residuals:
    """`upper` equals `lower` for an exact failure, and is infinite for a survivor."""

    entry: Array
    lower: Array
    upper: Array
    repeats: Array

    def take(self, rows: Array) -> "Residuals":
        return Residuals(self.entry[rows], self.lower[rows], self.upper[rows], self.repeats[rows])

    def edges(self, shares: Sequence[float]) -> Array:
        """The edges of cells, at those of these shares of the expected failures that leave room."""
        knots, exposure = self._exposure
        kept = [0.0]
        for expected in exposure[-1] * np.array(shares):
            if min(expected - kept[-1], exposure[-1] - expected) >= _LEAST_EXPECTED:
                kept.append(expected)
        inner = np.interp(kept[1:], exposure, knots)
        if self._intervals[0].size:  # nothing is known between two inspections
            known = np.unique(self.lower)
            inner = np.unique(known[np.abs(known[:, None] - inner).argmin(axis=0)])
            inner = inner[(inner > knots[0]) & (inner < known[-1])]
        return np.r_[-np.inf, inner, np.inf]

    def counts(self, edges: Array) -> tuple[Array, Array]:
        """Each cell's failures, with intervals shared out by the model; and those it expects."""
        lower, upper, repeats = self._intervals
        below = np.expm1(lower[:, None] - np.clip(edges, lower[:, None], upper[:, None]))
        shared = repeats @ np.diff(below / below[:, -1:])
        return self._exact(edges) + shared, np.diff(np.interp(edges, *self._exposure))

    def deviance(self, edges: Array) -> float:
        """Twice the log likelihood gained if each cell's hazard gets a factor of its own."""
        lower, upper, repeats = self._intervals
        observed, expected = self.counts(edges)
        if not lower.size:
            return float(poisson_deviance(observed, expected).sum())
        exact = self._exact(edges)
        lived = np.diff(np.interp(edges, *_exposure(self.entry, self.lower, self.repeats)))
        widths = np.diff(np.clip(edges, lower[:, None], upper[:, None]))
        unit = 1 / np.sqrt(expected + 1)  # near each log factor's standard error

        def loss(scores: Array) -> tuple[float, Array]:
            factors = np.exp(logs := unit * scores)
            inside = widths @ factors
            value = exact @ logs - lived @ factors + repeats @ np.log(-np.expm1(-inside))
            slope = exact + factors * (repeats / np.expm1(inside) @ widths - lived)
            return -value, -unit * slope

        start, bounds = np.zeros(unit.size), [(-reach, reach) for reach in _FARTHEST / unit]
        found = optimize.minimize(loss, start, jac=True, bounds=bounds, options={"gtol": 0.02})
        return 2 * (loss(start)[0] - found.fun)

    def _exact(self, edges: Array) -> Array:
        cells = np.searchsorted(edges, self.lower[is_exact := self.lower == self.upper]) - 1
        return np.bincount(cells, self.repeats[is_exact], edges.size - 1).astype(float)

    @cached_property
    def _intervals(self) -> tuple[Array, Array, Array]:
        """The distinct intervals' ends, and how many failed in each."""
        is_interval = (self.lower < self.upper) & (self.upper < np.inf)
        pairs = self.lower[is_interval] + 1j * self.upper[is_interval]
        pairs, repeats = distinct(pairs, self.repeats[is_interval])
        return pairs.real, pairs.imag, repeats

    @cached_property
    def _exposure(self) -> tuple[Array, Array]:
        """With each failure in an interval at its expected place."""
        widths = np.where(self.upper < np.inf, self.upper - self.lower, 0)
        return _exposure(self.entry, self.lower + 1 - 1 / special.exprel(widths), self.repeats)


def poisson_deviance(observed: Array | float, expected: Array | float) -> Array:
    return 2 * special.kl_div(observed, np.maximum(expected, 1e-9))


def _exposure(starts: Array, ends: Array, repeats: Array) -> tuple[Array, Array]:
    """Knots, and the hazard that all the units together met below each: the failures expected."""
    order = np.argsort(knots := np.r_[starts, ends], kind="stable")
    at_risk = np.cumsum(np.r_[repeats, -repeats][order])[:-1]
    return knots[order], np.r_[0, np.cumsum(at_risk * np.diff(knots[order]))]
