"""A group's curve under interval censoring or late entry."""

import numpy as np
from scipy import optimize

from bfmodels.common.types import Array
from bfmodels.data.counted import CountedRows, distinct
from bfmodels.data.line import rough_line
from bfmodels.exact.density import PriorDensity
from bfmodels.exact.groups.curves import Curve, rate_curve
from bfmodels.exact.laws.law import ExactLaw
from bfmodels.exact.laws.likelihood import Likelihood
from bfmodels.exact.laws.noises import LARGEST_EXTREME_VALUE, SMALLEST_EXTREME_VALUE
from bfmodels.exact.numerics import peaks
from bfmodels.exact.numerics.interpolant import Interpolant
from bfmodels.exact.numerics.quadrature import FAR, around
from bfmodels.exact.rates import log_sum

_STRAIGHT = 25.0  # this far from its peak, a curve is a power of its parameter
_MOST_DIRECT = 8  # distinct widths of intervals
_SD = SMALLEST_EXTREME_VALUE.sd  # of log life, at a shape of one


def interval_rate_curve(sample: CountedRows, fraction: float) -> Curve:
    """A failure within a width d multiplies the likelihood by 1 − exp(−rate · d)."""
    inside = sample.take(sample.is_interval)
    widths, counts = distinct(inside.times - inside.lower, inside.counts)
    exact = fraction * (sample.n_failures - counts.sum())
    plain = rate_curve(
        exact, np.log(fraction) + log_sum(sample.lower - sample.entry, sample.counts)
    )
    if not widths.size:
        return plain

    def log_within(u: Array) -> Array:
        total = np.zeros(np.shape(u))
        for log_width, count in zip(np.log(widths), fraction * counts, strict=True):
            total += count * SMALLEST_EXTREME_VALUE.log_below(u + log_width)
        return total

    power, rough = (
        fraction * sample.n_failures,
        -log_sum(sample.lower / 2 + sample.times / 2 - sample.entry, sample.counts),
    )
    rough += np.log(sample.n_failures)
    edges = np.hstack(
        [np.linspace(-np.log(widths[-1]) - _STRAIGHT, 4 - np.log(widths[0]), 12), FAR]
    )
    within = (
        log_within
        if widths.size <= _MOST_DIRECT
        else Interpolant(log_within, edges, 1e-9).straight_beyond
    )
    with np.errstate(all="ignore"):
        found = optimize.minimize_scalar(
            lambda u: -(plain.log_f(u) + within(np.array([u]))[0]),
            bounds=(rough - 1, rough + 8),
            options={"xatol": 1e-9},
        )
    return Curve(lambda u: plain.log_f(u) + within(u), found.x, max(power, 1) ** -0.5, power)


class CensoredShape:
    """A Weibull or inverse Weibull group, with what `ShapeLikelihood` offers."""

    def __init__(self, sample: CountedRows, sign: int) -> None:
        noise = SMALLEST_EXTREME_VALUE if sign == 1 else LARGEST_EXTREME_VALUE
        self._law = ExactLaw(noise.at_any, None, sign == -1, {}, ())
        nothing = np.zeros((sample.size, 0))
        self._line = rough_line(sample, nothing)
        self._likelihood = Likelihood(sample, nothing, self._line)
        # At a smaller shape, the hazard after a late entry is lost in the rounding of that before.
        self._reach = 13.0 if sample.entry.any() else _STRAIGHT
        self._bounded = sample.count(sample.event & (sample.lower > sample.entry))

    def maximise(self) -> tuple[float, float]:
        best = self._likelihood.maximum(self._law)[0]
        return _SD / best["dispersion"], float(np.exp(best["location"]))

    def curve(self, fraction: float, scale_prior: PriorDensity | None) -> Curve:
        rough = np.log(_SD / self._line.spread)
        centre = float(np.clip(np.nan_to_num(np.log(self.maximise()[0])), rough - 3, rough + 3))
        width = 0.8 * max(fraction * self._bounded, 1) ** -0.5
        offsets = np.hstack([around(0, width)[0, 3:-3], -_STRAIGHT, -8, -3, 3, 8, _STRAIGHT])
        quick = Interpolant(
            lambda u: self._over_scale(u.ravel(), fraction, scale_prior).reshape(u.shape),
            centre + offsets.clip(-self._reach, _STRAIGHT),
            2e-7,
        )
        power = fraction * self._bounded - (1 if scale_prior is None else 0)
        return Curve(quick.straight_beyond, centre, width, power)

    def _over_scale(self, log_shape: Array, fraction: float, prior: PriorDensity | None) -> Array:
        v, nothing = np.log(_SD) - log_shape, np.zeros((log_shape.size, 0))
        start, width = self._likelihood.start(self._law, v, nothing, nothing)
        start, width = start * np.exp(v), width * np.exp(v) / np.sqrt(fraction)

        def log_f(offset: Array, row: Array) -> Array:  # of the log scale from the line's origin
            own = v[row].repeat(offset.shape[1])
            none = np.zeros((own.size, 0))
            logs = self._likelihood(self._law, own, none, none, offset.ravel() * np.exp(-own))
            return fraction * logs.reshape(offset.shape)

        if prior is not None:
            return prior.log_mean_of(log_f, [around(start, width)], origin=self._line.origin)
        found = peaks.integrate(
            lambda x, row: log_f(start[row, None] + width[row, None] * x, row),
            np.zeros(v.size),
            np.ones(v.size),
            [],
        )
        return found.log_total + np.log(width)
