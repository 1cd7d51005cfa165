"""Arithmetic on log weights."""

import numpy as np

from bfmodels.common.types import Array

HEAVIEST = 4  # points of the largest weights, kept for the consistency check


def or_impossible(log_values: Array) -> Array:
    """The values, with NaN and +inf replaced by −inf."""
    return np.where(log_values < np.inf, log_values, -np.inf)


def log_mean(log_values: Array) -> Array:
    """The log of the mean of the exponentials, along the last axis."""
    top = np.maximum(log_values.max(axis=-1), -1e308)
    return top + np.log(np.exp(log_values - top[..., None]).mean(axis=-1))


def log_variance(logs: Array) -> float:
    """The variance of log weights, with a penalty for those that are −inf."""
    finite = logs[np.isfinite(logs)]
    if finite.size < logs.size / 2:
        return np.inf
    return float(finite.var(ddof=1) - np.log(finite.size / logs.size))


def effective_size(log_weights: Array) -> float:
    weights = np.exp(log_weights.ravel() - log_weights.max())
    return float(weights.sum() ** 2 / (weights @ weights))


def heaviest_of(points: Array, log_weights: Array) -> Array:
    return points[:, np.argpartition(log_weights, -HEAVIEST)[-HEAVIEST:]]


def resample(log_weights: Array, size: int, rng: np.random.Generator) -> Array:
    """Systematic resampling within each row, as indices into the flattened weights."""
    populations, is_alive = len(log_weights), np.isfinite(log_weights).any(axis=1)
    weights = np.exp(log_weights - np.maximum(log_weights.max(axis=1, keepdims=True), -1e308))
    weights[~is_alive] = 1
    cumulative = np.cumsum(weights / weights.sum(axis=1, keepdims=True))
    # A population with no weight has an evidence of zero; it borrows particles only to go on.
    source = np.where(is_alive, np.arange(populations), np.argmax(is_alive))[:, None]
    marks = (np.arange(size) + rng.uniform(1e-6, 1 - 1e-6, (populations, 1))) / size
    index = np.minimum(np.searchsorted(cumulative, source + marks), log_weights.size - 1)
    return rng.permuted(index, axis=1).ravel()
