"""The log likelihood of a sample under any censoring, at many points at once.

A point is (v, x, c, a): the dispersion is exp(v), x has the coordinates of the law's further
parameters, the effects are the line's offsets plus exp(v) · c, and the location is the line's
origin plus exp(v) · a.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np
from scipy import optimize, special

from bfmodels.common.types import Array
from bfmodels.data.counted import CountedRows, distinct
from bfmodels.data.line import Line, anchors
from bfmodels.exact.laws.law import ExactLaw
from bfmodels.exact.laws.noises import log_between
from bfmodels.exact.numerics.condensed import condensed

_CHUNK = 2**15
# Judgements. From so many distinct rows they are condensed, in bins of this share of the failures'
# spread. At a dispersion of over a bin's width, the log likelihood then keeps some ten digits.
_MANY_ROWS, _BIN = 600, 0.2
_MOST_HAZARD = 1e9  # before a unit's entry; beyond it, what is left after the entry is rounding


@dataclass(frozen=True)
class _Kind:
    """Distinct units of one kind: their residual log times, and the log widths of intervals."""

    logs: Array
    widths: Array
    columns: Array
    counts: Array

    def noise(self, v: Array, c: Array, a: Array) -> Array:
        """Points by units: (log time − location − effects) / dispersion."""
        scores = np.outer(_inverse(v), self.logs) - a[:, None]
        return scores - c @ self.columns.T if c.shape[1] else scores

    def condensed(self, width: float) -> "_Kind":
        logs, counts, rows = condensed(self.logs, self.counts, self.columns, width)
        return _Kind(logs, self.widths[rows], self.columns[rows], counts)


class Likelihood:
    def __init__(self, sample: CountedRows, columns: Array, line: Line) -> None:
        self.line, lower, times, event = line, sample.lower, sample.times, sample.event
        # A survivor who left on entry was never at risk.
        is_seen, is_exact = event | (lower > sample.entry), sample.is_exact

        def kind(is_so: Array, at: Array) -> _Kind:
            widths = np.log(times[is_so]) - np.log(at[is_so])
            table = np.column_stack(
                [_residuals(line, at[is_so], columns[is_so]), widths, columns[is_so]]
            )
            rows, counts = distinct(table, sample.counts[is_so])
            return _Kind(rows[:, 0], rows[:, 1], rows[:, 2:], counts)

        self._exact, self._above = kind(is_exact, times), kind(is_seen & ~event, times)
        self._below = kind(lower == 0, times)
        self._between = kind((lower > 0) & (lower < times), lower)
        self._late = kind(is_seen & (sample.entry > 0), sample.entry)
        middles = lower / 2 + times / 2
        self._failed, self._lived = kind(event, middles), kind(lower > sample.entry, lower)
        self._ends = kind(event if columns.size else event & (times == sample.upper.min()), times)
        self.has_failures = bool(event.any())
        self._anchors = {
            from_new: kind(anchors(sample, columns, from_new), middles)
            for from_new in (False, True)
        }
        self._size, self._distinct = sample.n, kind(np.ones_like(event), middles).counts.size
        self._log_jacobian = -float(np.log(times[is_exact]) @ sample.counts[is_exact])
        # With no exact failure, the location stays this uncertain however small the dispersion.
        self._slack = 0.0 if is_exact.any() else float(np.min(self._between.widths, initial=1))

    def __call__(self, law: ExactLaw, v: Array, x: Array, c: Array, a: Array) -> Array:
        point = v, x, c, a
        if not (law.is_smooth and self._condensed):
            return self._in_chunks(partial(self._at, law), *point)
        (few, width), logs = self._condensed, np.empty(v.size)
        for own, is_so in ((few, v > np.log(width)), (self, ~(v > np.log(width)))):
            if is_so.any():
                logs[is_so] = own._in_chunks(partial(own._at, law), *(y[is_so] for y in point))
        return logs

    @cached_property
    def _condensed(self) -> tuple["Likelihood", float] | None:
        """The same with far fewer rows, if that can be had; and the least dispersion it is for."""
        own, line = self._failed, self.line
        spread = (
            np.std(own.logs - own.columns @ (line.slopes - line.offsets)) if own.logs.size else 0
        )
        if self._distinct < _MANY_ROWS or not spread > 1e-6:
            return None
        few, width = copy(self), min(_BIN * float(spread), 1.0)
        kinds = [x.condensed(width) for x in (self._exact, self._above, self._below, self._late)]
        few._exact, few._above, few._below, few._late = kinds
        few._distinct = sum(each.logs.size for each in [*kinds, self._between])
        return (few, width) if few._distinct < self._distinct else None

    def further(self, law: ExactLaw, v: Array, x: Array, c: Array, a: Array) -> tuple[Array, Array]:
        """The further parameters as `ExactLaw` takes them, and the log of their Jacobian."""
        log_jacobian = np.zeros(v.size)
        if law.log_median:
            if self.has_failures:
                log_jacobian = special.log_expit(-x[:, 0])
            x = self.threshold_log_odds(law, v, x, c, a)[:, None]
        is_share = np.array([name in law.shares for name in law.further], bool)
        log_jacobian += special.log_expit(-x[:, is_share]).sum(axis=1)
        return np.where(is_share, special.log_expit(x), x), log_jacobian

    def threshold_log_odds(self, law: ExactLaw, v: Array, x: Array, c: Array, a: Array) -> Array:
        """Those of its share of the median. `x` has those of its share of the first failure."""
        if not (law.log_median and self.has_failures):
            return x[:, 0]
        first = self._in_chunks(lambda *point: self._ends.noise(*point).min(axis=1), v, c, a)
        dispersion = 1 / _inverse(v)
        return dispersion * first + special.log_expit(x[:, 0]) - law.log_median(dispersion)

    def start(self, law: ExactLaw, v: Array, x: Array, c: Array) -> tuple[Array, Array]:
        """Near the peak in a, on the side where the likelihood is gentle; and its width."""
        failures = max(self._failed.counts.sum(), 1)
        tilt = getattr(law.noise_at(v[:1], x[:1]), "tilt", 0)
        steep = self._lived if tilt > 0 else self._failed
        own = steep if tilt and steep.counts.size else self._anchors[law.has_power_tail]

        def centre(v: Array, c: Array, a: Array) -> Array:
            noise = own.noise(v, c, a)
            if not tilt:
                return noise @ own.counts / own.counts.sum()
            return (special.logsumexp(tilt * noise, axis=1, b=own.counts) - np.log(failures)) / tilt

        centres = self._in_chunks(centre, v, c, np.zeros(v.size))
        return centres, (1 + self._slack * _inverse(v) / 4) / np.sqrt(failures)

    def maximum(self, law: ExactLaw) -> tuple[dict[str, float], Array, float]:
        """The parameters and the effects that maximise it, and its value there.

        The law's further parameters stay where their priors have mass. They may give it several
        peaks, so each has two starts.
        """
        line, size = self.line, self._size
        first_v = np.log([law.dispersion or line.spread])
        first_c = (line.slopes - line.offsets)[None] * _inverse(first_v)

        def point(x: Array) -> tuple[Array, Array, Array, Array]:
            v, a, own, c = np.split(x, [1, 2, 2 + len(law.further)])
            v = v if law.dispersion is None else first_v
            return v, own[None], c[None] * np.exp(first_v - v), a * np.exp(first_v - v)

        free, levels = (-np.inf, np.inf), np.array([0, 0.25, 0.75, 1])
        places = [law.coordinates(name, levels) for name in law.further]
        bounds: list[Any] = [free, free, *(x[[0, -1]] for x in places), *(free for _ in first_c[0])]

        def climb(further: tuple[float, ...]) -> optimize.OptimizeResult:
            first_a = self.start(law, first_v, np.array([further]), first_c)[0]
            return optimize.minimize(
                lambda x: -np.nan_to_num(self(law, *point(x))[0], neginf=-1e100) / size,
                np.hstack([first_v, first_a, further, first_c[0]]),
                jac="3-point",
                bounds=bounds if np.isfinite(bounds).any() else None,
                tol=1e-9,
            )

        with np.errstate(all="ignore"):
            found = min(map(climb, product(*(x[1:-1] for x in places))), key=lambda own: own.fun)
            [v], _, [c], [a] = best = point(found.x)
            u = self.further(law, *best)[0]
            further = {name: float(x[0]) for name, x in law.values_of(u).items()}
        scale = float(np.exp(v))
        parameters = {"location": float(line.origin + scale * a), "dispersion": scale}
        return parameters | further, line.offsets + scale * c, float(-found.fun * size)

    def _in_chunks(self, function: Callable[..., Array], *point: Array) -> Array:
        size = max(_CHUNK // self._distinct, 1)
        starts = range(0, max(point[0].size, 1), size)
        with np.errstate(all="ignore"):
            return np.concatenate([function(*(x[i : i + size] for x in point)) for i in starts])

    def _at(self, law: ExactLaw, v: Array, x: Array, c: Array, a: Array) -> Array:
        noise = law.noise_at(v, self.further(law, v, x, c, a)[0] if law.shares else x)
        if law.log_median and self.has_failures:
            # From the first failure, since the gap to it may be far below the rounding of an age.
            first = self._ends.noise(v, c, a).min(axis=1, keepdims=True)
            noise = replace(noise, origin=first, log_threshold=special.log_expit(x))
        total = self._log_jacobian - self._exact.counts.sum() * v
        plain = (self._exact, noise.logpdf), (self._above, noise.logsf), (self._below, noise.logcdf)
        for own, function in plain:
            if own.counts.size:
                total += function(own.noise(v, c, a)) @ own.counts
        if (own := self._between).counts.size:
            widths = np.outer(_inverse(v), own.widths)
            total += log_between(noise, own.noise(v, c, a), widths) @ own.counts
        if (own := self._late).counts.size:
            before = noise.logsf(own.noise(v, c, a))
            total = np.where(
                before.min(axis=1) > -_MOST_HAZARD, total - before @ own.counts, -np.inf
            )
        return np.where(np.isnan(total), -np.inf, total)


def _residuals(line: Line, times: Array, columns: Array) -> Array:
    """Log times less the line's. The models have their own code for this, on purpose."""
    with np.errstate(divide="ignore"):
        gaps = np.log(times) - (line.origin + columns @ line.offsets)
    if line.is_tight:
        gaps[np.abs(gaps) < 1e-12] = 0  # rounding, which a tiny dispersion would blow up
    return gaps


def _inverse(v: Array) -> Array:
    return np.exp(-np.clip(v, -600, 600))
