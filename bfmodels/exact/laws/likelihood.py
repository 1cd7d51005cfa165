"""The log likelihood of a sample under any censoring, at many points at once.

A point is (v, c, a): the dispersion is exp(v), the effects are the line's offsets plus exp(v) · c,
and the location is the line's origin plus exp(v) · a.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from bfmodels.common.types import Array
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.data.line import Line, anchors
from bfmodels.exact.laws.noises import Family
from bfmodels.exact.numerics.gamma import log_difference

_CHUNK = 2**15
_MOST_HAZARD = 1e9  # before a unit's entry; beyond it, what is left after the entry is rounding


@dataclass(frozen=True)
class _Kind:
    """Distinct units of one kind: their residual log times, and the log widths of intervals."""

    logs: Array
    widths: Array
    columns: Array
    counts: Array

    def z(self, family: Family, v: Array, c: Array, a: Array) -> Array:
        scores = np.outer(_inverse(v), self.logs) - a[:, None]
        return (scores - c @ self.columns.T if c.shape[1] else scores) / family.unit


class Likelihood:
    def __init__(self, sample: Lifetimes, columns: Array, line: Line) -> None:
        self.line, lower, times, event = line, sample.lower, sample.times, sample.event
        # A survivor who left on entry was never at risk.
        is_seen, is_exact = event | (lower > sample.entry), event & (lower == times)

        def kind(is_so: Array, at: Array) -> _Kind:
            widths = np.log(times[is_so]) - np.log(at[is_so])
            table = np.column_stack(
                [line.residuals(at[is_so], columns[is_so]), widths, columns[is_so]]
            )
            rows, counts = np.unique(table, axis=0, return_counts=True)
            return _Kind(rows[:, 0], rows[:, 1], rows[:, 2:], counts.astype(float))

        self._exact, self._above = kind(is_exact, times), kind(is_seen & ~event, times)
        self._below = kind(lower == 0, times)
        self._between = kind((lower > 0) & (lower < times), lower)
        self._late = kind(is_seen & (sample.entry > 0), sample.entry)
        middles = lower / 2 + times / 2
        self._failed, self._lived = kind(event, middles), kind(lower > sample.entry, lower)
        self._anchors = [
            kind(anchors(sample, columns, from_new), middles) for from_new in (False, True)
        ]
        self._size, self._distinct = sample.n, kind(np.ones_like(event), middles).counts.size
        self._log_jacobian = -float(np.log(times[is_exact]).sum())
        # With no exact failure, the location stays this uncertain however small the dispersion.
        self._slack = 0.0 if is_exact.any() else float(np.min(self._between.widths, initial=1))

    def __call__(self, family: Family, v: Array, c: Array, a: Array) -> Array:
        return self._in_chunks(lambda *point: self._at(family, *point), v, c, a)

    def start(self, family: Family, v: Array, c: Array) -> tuple[Array, Array]:
        """Near the peak in a, on the side where the likelihood is gentle; and its width."""
        failures = max(self._failed.counts.sum(), 1)
        steep = {1: self._lived, -1: self._failed}.get(family.lean)
        own = steep if steep and steep.counts.size else self._anchors[family.has_power_tail]

        def centre(v: Array, c: Array, a: Array) -> Array:
            z = own.z(family, v, c, a)
            if not family.lean:
                return family.unit * (z @ own.counts) / own.counts.sum()
            tilted = special.logsumexp(family.lean * z, axis=1, b=own.counts)
            return family.lean * family.unit * (tilted - np.log(failures))

        centres = self._in_chunks(centre, v, c, np.zeros(v.size))
        return centres, (1 + self._slack * _inverse(v) / 4) / np.sqrt(failures)

    def maximum(self, family: Family) -> tuple[float, float, Array, float]:
        """The location, dispersion and effects that maximise it, and its value there."""
        line, is_fixed = self.line, family.dispersion is not None

        def point(x: Array) -> tuple[Array, Array, Array]:
            v = np.array([first_v[0] if is_fixed else x[0]])
            return v, x[None, 2:] * np.exp(first_v - v), x[1:2] * np.exp(first_v - v)

        first_v = np.log([family.dispersion or line.spread])
        c = (line.slopes - line.offsets)[None] * _inverse(first_v)
        first = np.hstack([first_v, self.start(family, first_v, c)[0], c[0]])
        size = self._size
        with np.errstate(all="ignore"):
            found = optimize.minimize(
                lambda x: -np.nan_to_num(self(family, *point(x))[0], neginf=-1e100) / size,
                first,
                jac="3-point",
                options={"gtol": 1e-9},
            )
        [v], [c], [a] = point(found.x)
        scale = float(np.exp(v))
        return line.origin + scale * a, scale, line.offsets + scale * c, -found.fun * size

    def _in_chunks(self, function: Callable[..., Array], *point: Array) -> Array:
        size = max(_CHUNK // self._distinct, 1)
        starts = range(0, max(point[0].size, 1), size)
        with np.errstate(all="ignore"):
            return np.concatenate([function(*(x[i : i + size] for x in point)) for i in starts])

    def _at(self, family: Family, v: Array, c: Array, a: Array) -> Array:
        total = self._log_jacobian - self._exact.counts.sum() * (v + np.log(family.unit))
        plain = (
            (self._exact, family.log_pdf),
            (self._above, family.log_above),
            (self._below, family.log_below),
        )
        for own, function in plain:
            if own.counts.size:
                total += function(own.z(family, v, c, a)) @ own.counts
        if (own := self._between).counts.size:
            widths = np.outer(_inverse(v), own.widths) / family.unit
            total += _log_between(family, own.z(family, v, c, a), widths) @ own.counts
        if (own := self._late).counts.size:
            before = family.log_above(own.z(family, v, c, a))
            total = np.where(
                before.min(axis=1) > -_MOST_HAZARD, total - before @ own.counts, -np.inf
            )
        return np.where(np.isnan(total), -np.inf, total)


def _inverse(v: Array) -> Array:
    return np.exp(-np.clip(v, -600, 600))


def _log_between(family: Family, low: Array, widths: Array) -> Array:
    """From the nearer tail; or from the density, where the tails would cancel."""
    high = low + widths
    from_below = log_difference(family.log_below(high), family.log_below(low))
    from_above = log_difference(family.log_above(low), family.log_above(high))
    logs = np.where(low + high < 0, from_below, from_above)
    if (is_narrow := widths < 1e-6).any():
        return np.where(is_narrow, family.log_pdf(low + widths / 2) + np.log(widths), logs)
    return logs
