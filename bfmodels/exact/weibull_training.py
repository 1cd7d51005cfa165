"""Intrinsic corrections for two complete Weibull or inverse Weibull samples (Kang).

A training sample is two values from each group. With a and b the logs of its two gaps
|log(x₂/x₁)| and |log(y₂/y₁)|, its Bayes factor for equal shapes is 4 ∫ ψ(s + a) ψ(s + b) ds, where
ψ(s) = eˢ / (2 cosh(eˢ/2))². That is even and decreasing in a − b, so neither the mean nor the
median needs every training sample.
"""

import numpy as np

from bfmodels.common.types import Array

_STEP = 0.3  # ψ is analytic within π/2 of the real line, so the trapezoid rule errs by e⁻³³
_CHUNK = 1024
_FEW_SAMPLES = 100_000


def log_gaps(times: Array) -> Array:
    """The sorted log|log(x₂/x₁)| of all pairs of unequal values."""
    values = np.sort(times)
    with np.errstate(over="ignore"):
        relative = (values[:, None] - values) / values
    gaps = np.log1p(relative[relative > 0])
    if np.isinf(gaps).any():
        logs = np.log(values)
        gaps = np.where(np.isinf(gaps), (logs[:, None] - logs)[relative > 0], gaps)
    return np.sort(np.log(gaps))


def log_mean_factor(first: Array, second: Array) -> float:
    """The log of the mean factor over all pairs of one log gap from each sorted array."""
    widest = max(first[-1], second[-1])
    # Further right, the group whose narrowest gap is the wider one has ψ = 0 throughout.
    grid = np.arange(-widest - 14, 4 - max(first[0], second[0]), _STEP)
    return float(np.log(4 * _STEP * (_mean_psi(first, grid) @ _mean_psi(second, grid))))


def log_median_factor(first: Array, second: Array) -> float:
    total = first.size * second.size
    middle = [(total - 1) // 2, total // 2]
    if total <= _FEW_SAMPLES:
        distances = np.partition(np.abs(first[:, None] - second).ravel(), middle)[middle]
    else:
        distances = np.array([_ranked_distance(first, second, rank) for rank in middle])
    return log_mean_factor(np.zeros(1), distances)


def _mean_psi(gaps: Array, grid: Array) -> Array:
    total, shapes = np.zeros(grid.size), np.exp(grid)
    for start in range(0, gaps.size, _CHUNK):
        z = np.outer(np.exp(gaps[start : start + _CHUNK]), shapes)
        decay = np.exp(-np.minimum(z, 300))
        total += (z * decay / (1 + decay) ** 2).sum(axis=0)
    return total / gaps.size


def _ranked_distance(first: Array, second: Array, rank: int) -> float:
    """The |a − b| of this rank (from 0) among all pairs, by bisection on a count."""
    low, high = 0.0, max(first[-1] - second[0], second[-1] - first[0])
    while high - low > 1e-12:
        middle = (low + high) / 2
        ends = np.searchsorted(second, first + middle, "right")
        within = (ends - np.searchsorted(second, first - middle, "left")).sum()
        low, high = (low, middle) if within > rank else (middle, high)
    return high
