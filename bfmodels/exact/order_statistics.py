"""Intrinsic corrections for two exponential samples (Kim, Kang and Kim).

A training sample is one order statistic of each group. Its Bayes factor for equal rates is
∫ f(s + log y) f′(s + log y′) ds, where f and f′ are the densities of the logs of those order
statistics at rate one. Unlike the paper's alternating sums, this has positive terms only.
"""

import numpy as np
from scipy import special

from bfmodels.common.types import Array
from bfmodels.data.lifetimes import Lifetimes

_LEFT_TAIL = 16.0  # a product of two densities falls at least as exp(2s) on the left
_RIGHT_TAIL = 4.0


def log_training_factors(first: Lifetimes, second: Lifetimes) -> Array:
    """The log Bayes factor of equal over different rates, for every pair of failures."""
    samples = first, second
    log_times = [np.log(sample.failures) for sample in samples]
    peaks = np.concatenate([_peaks(s) - t for s, t in zip(samples, log_times, strict=True)])
    step = _step(first, second)
    grid = np.arange(peaks.min() - _LEFT_TAIL, peaks.max() + _RIGHT_TAIL, step)
    # At an integrand's peak neither log density is steeper than its rank, so on tiles this
    # narrow the matrix product below cannot underflow where it matters.
    tile = max(1, int(300 / max(first.n_failures, second.n_failures) / step))
    total = np.full((first.n_failures, second.n_failures), -np.inf)
    with np.errstate(divide="ignore", over="ignore"):
        for start in range(0, grid.size, tile):
            a, b = (
                _log_density(sample, times[:, None] + grid[start : start + tile])
                for sample, times in zip(samples, log_times, strict=True)
            )
            top_a, top_b = (np.maximum(f.max(axis=1, keepdims=True), -1e300) for f in (a, b))
            piece = np.log(np.exp(a - top_a) @ np.exp(b - top_b).T) + top_a + top_b.T
            np.logaddexp(total, piece, out=total, where=piece > total - 40)
    return total + np.log(step)


def log_expected_factor(first: Lifetimes, second: Lifetimes, log_rate_ratio: float) -> float:
    """The log of the training samples' mean factor, expected when the rates have this ratio.

    It is ∫ A(t) A′(t + log ratio) dt, where A is a group's mean autocorrelation of f.
    """
    step = _step(first, second)
    # Beyond this shift only the first order statistics count, and the integrand is a plateau of
    # height exp(−shift) / (r r′) whose length grows with the shift.
    shift = min(abs(log_rate_ratio), 40.0)
    lags = np.arange(-int(_LEFT_TAIL / step), int((shift + _LEFT_TAIL) / step)) * step
    product = _autocorrelation(first, lags, step) * _autocorrelation(second, shift - lags, step)
    excess = abs(log_rate_ratio) - shift
    plateau = excess * np.exp(-shift) / (first.n_failures * second.n_failures)
    return float(np.log(product.sum() * step + plateau) - excess)


def _autocorrelation(sample: Lifetimes, lags: Array, step: float) -> Array:
    """mean_k ∫ f_k(s) f_k(s − lag) ds, for lags that are `step` apart."""
    peaks = _peaks(sample)
    grid = np.arange(peaks[0] - 2 * _LEFT_TAIL, peaks[-1] + _RIGHT_TAIL, step)
    shifted = grid[0] - lags.max() + step * np.arange(grid.size + lags.size - 1)
    with np.errstate(over="ignore"):
        here, there = (np.exp(_log_density(sample, s[None])) for s in (grid, shifted))
    sums = np.zeros(lags.size)
    for start in range(0, grid.size, 256):
        window = there[:, start : start + 256 + lags.size - 1]
        for offset, row in enumerate(here[:, start : start + 256].T @ window):
            sums += row[offset : offset + lags.size]
    return (sums if lags[0] > lags[-1] else sums[::-1]) * step / sample.n_failures


def _log_density(sample: Lifetimes, s: Array) -> Array:
    """Row k − 1 is the log density at s of log Z₍ₖ₎, among n unit exponentials."""
    k = np.arange(1, sample.n_failures + 1)[:, None]
    z = np.exp(s)
    log_cdf = np.where(s < -40, s, np.log(-np.expm1(-np.maximum(z, 1e-300))))
    return s - (sample.n - k + 1) * z + (k - 1) * log_cdf - special.betaln(k, sample.n - k + 1)


def _peaks(sample: Lifetimes) -> Array:
    return np.log(np.cumsum(1 / (sample.n - np.arange(sample.n_failures))))


def _step(first: Lifetimes, second: Lifetimes) -> float:
    # The trapezoid rule is exact to rounding with a step below the narrowest density's width.
    return min(0.08, 0.6 / np.sqrt(max(first.n_failures, second.n_failures)))
