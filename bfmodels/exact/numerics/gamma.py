"""Probabilities of a gamma variable, in logs, accurate far beyond 1e-308."""

import numpy as np
from numpy.polynomial.laguerre import laggauss
from scipy import special

from bfmodels.common.types import Array

_NODES, _WEIGHTS = laggauss(48)


def log_difference(larger: Array, smaller: Array) -> Array:
    """log(exp(larger) − exp(smaller)), and −inf where that is not positive."""
    with np.errstate(all="ignore"):
        return np.where(larger > smaller, larger + np.log(-np.expm1(smaller - larger)), -np.inf)


def log_gamma_mass(shape: Array, log_lower: Array, log_upper: Array) -> Array:
    """log P(lower < G < upper) for G ~ Gamma(shape, 1)."""
    below_lower, above_lower = log_gamma_tails(shape, log_lower)
    below_upper, above_upper = log_gamma_tails(shape, log_upper)
    return np.where(
        below_lower < above_upper,
        log_difference(below_upper, below_lower),
        log_difference(above_lower, above_upper),
    )


def log_gamma_tails(shape: Array | float, log_x: Array | float) -> tuple[Array, Array]:
    """log P(G < x) and log P(G > x)."""
    a, log_x = np.broadcast_arrays(np.atleast_1d(shape).astype(float), log_x)
    with np.errstate(all="ignore"):
        x = np.exp(log_x)
        below, above = np.log(special.gammainc(a, x)), np.log(special.gammaincc(a, x))
        # SciPy underflows in the far tails, and its series stops short when the shape is large.
        is_far = (np.minimum(below, above) < -400) | (x < 1e-200)
        is_far |= (a > 50) & ((x - a) ** 2 > 16 * x)
        is_far &= np.isfinite(log_x) & np.isfinite(x)
        if is_far.any():
            tail = _log_far_tail(a[is_far], x[is_far], log_x[is_far])
            rest, is_low = np.log1p(-np.exp(tail)), x[is_far] < a[is_far]
            below[is_far], above[is_far] = (
                np.where(is_low, tail, rest),
                np.where(is_low, rest, tail),
            )
    return below, above


def _log_far_tail(a: Array, x: Array, log_x: Array) -> Array:
    # From x outwards the density of log G falls almost exponentially, with slope |x − a|.
    t = _NODES / (x - a)[:, None]
    correction = np.exp(-x[:, None] * (np.expm1(t) - t)) @ _WEIGHTS
    return a * log_x - x - special.gammaln(a) + np.log(correction / np.abs(x - a))
