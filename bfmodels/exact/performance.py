"""The lifetime performance index of a generalized inverted exponential (Yi and Wijekularathna).

With y(x) = −log(1 − exp(−λ/x)), y is exponential with rate β, and the index is 1 − β·y(limit).
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.exact.density import PriorDensity
from bfmodels.exact.numerics.quadrature import around
from bfmodels.exact.rates import log_prior_mass, log_rate_integral

_CHUNK = 2**18


def log_y(log_ratio: Array | float) -> Array:
    """log y, from log(λ/x)."""
    with np.errstate(all="ignore"):
        ratio = np.exp(log_ratio)
        small = np.where(ratio < 1e-300, -np.asarray(log_ratio), -np.log(-np.expm1(-ratio)))
        y = np.where(ratio < 1, small, -np.log1p(-np.exp(-ratio)))
        return np.where(ratio > 40, -ratio, np.log(y))


@dataclass(frozen=True)
class IndexRegion:
    """The shapes for which the index lies above the target, or does not."""

    limit: float
    target: float
    above: bool

    def log_shape_limits(self, log_scale: Array) -> tuple[Array, Array]:
        edge = np.log1p(-self.target) - log_y(log_scale - np.log(self.limit))
        infinite = np.full_like(edge, np.inf)
        return (-infinite, edge) if self.above else (edge, infinite)

    def log_mass_given(self, log_scale: Array, shape_prior: PriorDensity) -> Array:
        limits = self.log_shape_limits(log_scale.ravel())
        return log_prior_mass(shape_prior, *limits).reshape(log_scale.shape)

    def log_mass(self, shape_prior: PriorDensity, scale: float | PriorDensity) -> float:
        if not isinstance(scale, PriorDensity):
            return float(self.log_mass_given(np.log([scale]), shape_prior)[0])
        peak = around(np.log(self.limit), 1)
        return float(scale.log_mean_of(lambda u, _: self.log_mass_given(u, shape_prior), [peak])[0])


def sufficient_statistics(sample: Lifetimes, log_scale: Array) -> tuple[Array, Array]:
    """For each λ, the logs of c and w in the likelihood c·βᵐ·exp(−β·w)."""
    times, place = np.unique(sample.times, return_inverse=True)
    units, failed = np.bincount(place), np.bincount(place, sample.event)
    log_times, rows = np.log(times), max(1, _CHUNK // times.size)
    constants, exposures = [], []
    for start in range(0, log_scale.size, rows):
        log_ratio = np.minimum(log_scale[start : start + rows, None] - log_times, 600)
        logs = log_y(log_ratio)
        constants.append((log_ratio - log_times - np.exp(log_ratio) + np.exp(logs)) @ failed)
        top = logs[:, -1]
        exposures.append(top + np.log(np.exp(logs - top[:, None]) @ units))
    return np.concatenate(constants), np.concatenate(exposures)


def maximise(sample: Lifetimes) -> tuple[float, float]:
    """The maximum-likelihood β and λ, to about 1%; NaN without two distinct failure times."""
    if sample.n_failures < 2 or np.ptp(sample.failures) == 0:
        return np.nan, np.nan
    log_scale = np.log(np.median(sample.failures))
    with np.errstate(all="ignore"):
        for reach in (8, 0.5, 0.03):
            grid = log_scale + np.linspace(-reach, reach, 33)
            log_constant, log_exposure = sufficient_statistics(sample, grid)
            log_scale = grid[best := np.nanargmax(log_constant - sample.n_failures * log_exposure)]
        return float(sample.n_failures * np.exp(-log_exposure[best])), float(np.exp(log_scale))


def log_index_evidence(
    sample: Lifetimes,
    region: IndexRegion,
    shape_prior: PriorDensity,
    scale: float | PriorDensity,
    fraction: float,
) -> float:
    """The log evidence under the joint prior restricted to the region."""

    def given(log_scale: Array) -> Array:
        log_constant, log_exposure = sufficient_statistics(sample, log_scale)
        lower, upper = region.log_shape_limits(log_scale)
        return fraction * log_constant + log_rate_integral(
            fraction * sample.n_failures,
            np.log(fraction) + log_exposure,
            shape_prior,
            lower=lower,
            upper=upper,
        )

    if isinstance(scale, PriorDensity):
        peak = around(np.log(np.median(sample.times)), 0.5)
        joint = scale.log_mean_of(lambda u, _: given(u.ravel()).reshape(u.shape), [peak])
    else:
        joint = given(np.log([scale]))
    return float(joint[0]) - region.log_mass(shape_prior, scale)


def posterior_shape(
    count: int, log_exposure: float, prior: PriorDensity, level: float
) -> tuple[float, float]:
    """The posterior mean of β, and its quantile at `level`."""
    log_total, log_moment = log_rate_integral(count + np.arange(2), log_exposure, prior)

    def excess(log_shape: float) -> float:
        below = log_rate_integral(count, log_exposure, prior, upper=log_shape)
        return float(np.exp(below[0] - log_total)) - level

    # By Markov's inequality the quantile is below mean / (1 − level).
    highest = log_moment - log_total - np.log1p(-level)
    quantile = optimize.brentq(excess, highest - 1e4, highest, xtol=1e-13)
    return float(np.exp(log_moment - log_total)), float(np.exp(quantile))


def chi2_quantile(count: float, level: float) -> float:
    """The quantile of χ² with 2·count degrees of freedom."""
    return float(2 * special.gammaincinv(count, level))


def power(count: int, target: float, index: Array, alpha: float) -> Array:
    threshold = (1 - index) / (1 - target) * chi2_quantile(count, 1 - alpha)
    return special.gammaincc(count, threshold / 2)


def gini_statistic(sample: Lifetimes, scale: float) -> float:
    """Gini's statistic of the normalised spacings of y; near one half when λ is right."""
    if sample.n_failures < 3 or np.ptp(sample.failures) == 0:
        raise InputError(
            f"The Gini statistic needs at least 3 failures, not all at one time; the sample has "
            f"{sample.n_failures}. Give the scale, or a prior for it."
        )
    order = np.lexsort((~sample.event, sample.times))
    logs = log_y(np.log(scale) - np.log(sample.times[order]))
    last = np.flatnonzero(sample.event[order])[-1]
    steps = np.diff(np.exp(logs[: last + 1] - logs[last]), prepend=0)
    time_on_test = np.cumsum(steps * (sample.n - np.arange(last + 1)))
    spacings = np.diff(time_on_test[sample.event[order][: last + 1]], prepend=0)
    return float(np.arange(spacings.size) @ spacings / ((spacings.size - 1) * spacings.sum()))


def gini_p_value(statistic: float, count: int) -> float:
    return float(2 * special.ndtr(-abs(statistic - 0.5) * np.sqrt(12 * (count - 1))))


def gini_scale(sample: Lifetimes) -> float:
    """The λ at which Gini's statistic is one half, so that its P-value is largest."""

    def excess(log_scale: float) -> float:
        return gini_statistic(sample, np.exp(log_scale)) - 0.5

    ends = np.log(sample.times.min()) - 200, np.log(sample.times.max()) + 20
    if excess(ends[0]) * excess(ends[1]) > 0:
        raise InputError(
            "No scale brings the Gini statistic to one half, so the generalized inverted "
            "exponential fits this sample badly. Give the scale, or a prior for it."
        )
    return float(np.exp(optimize.brentq(excess, *ends, xtol=1e-13)))
