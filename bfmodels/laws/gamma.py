"""The gamma law. Its shape k solves trigamma(k) = dispersion², and its location is the log mean.

So z = log(G / k) / dispersion, where G is Gamma(k, 1). That stays near a unit normal as k grows.
"""

import numpy as np
from scipy import special

from bfmodels import estimators
from bfmodels.common.deferred import pt
from bfmodels.common.types import Array, Tensor
from bfmodels.exact.laws.gamma import GammaNoise
from bfmodels.laws.law import Law

# Beyond these dispersions z keeps the distribution that it has at them, which differs from the true
# one by about a millionth. Tied failures take the dispersion far below the first.
_LEAST, _MOST = 1e-6, 1e30
_LARGE_SHAPE = 1e4  # from here Stirling's series and the saddlepoint formula are good to 1e-8
_LOG_TINY = -500.0  # for log G below this, P(G < x) is the first term of its series


class Gamma(Law):
    name = "gamma"
    has_power_tail = False
    is_regular = True

    def log_pdf(self, z: Tensor, dispersion: Tensor, **_: Tensor) -> Tensor:
        sd = pt.clip(dispersion, _LEAST, _MOST)
        k = estimators.Special(_shape)(sd)
        direct = k * pt.log(k) - k - pt.gammaln(k)
        stirling = pt.log(k / (2 * np.pi)) / 2 - 1 / (12 * k)
        constant = pt.log(sd) + pt.switch(k < _LARGE_SHAPE, direct, stirling)
        return constant - k * (pt.expm1(sd * z) - sd * z)

    def log_survival(self, z: Tensor, dispersion: Tensor, **_: Tensor) -> Tensor:
        sd = pt.clip(dispersion, _LEAST, _MOST)
        return estimators.Special(_log_above)(estimators.Special(_shape)(sd), sd * z)

    def log_cdf(self, z: Tensor, dispersion: Tensor, **_: Tensor) -> Tensor:
        sd = pt.clip(dispersion, _LEAST, _MOST)
        return estimators.Special(_log_below)(estimators.Special(_shape)(sd), sd * z)

    def quantile(self, p: Array, dispersion: Array, **_: Array) -> Array:
        k = _shape(sd := np.clip(dispersion, _LEAST, _MOST))
        first_term = (np.log(p) + special.gammaln(k + 1)) / k
        with np.errstate(all="ignore"):
            logs = np.where(first_term < _LOG_TINY, first_term, np.log(special.gammaincinv(k, p)))
            # Wilson and Hilferty's cube root, where SciPy's lower tail is inaccurate.
            large = 3 * np.log1p(special.ndtri(p) / np.sqrt(9 * k) - 1 / (9 * k))
        return np.where(k > _LARGE_SHAPE, large, logs - np.log(k)) / sd

    def log_mean(self, dispersion: Array, **_: Array) -> Array:
        return np.zeros_like(dispersion)

    def shape(self, dispersion: Array, **_: Array) -> Array:
        within = np.clip(dispersion, _LEAST, _MOST)
        return np.where(dispersion < _LEAST, 1 / dispersion**2, _shape(within))

    def exact(self, dispersion: Array, **_: Array) -> GammaNoise:
        return GammaNoise(dispersion)


def _shape(sd: Array) -> Array:
    """By Newton's method in log k, on which log trigamma(k) has a slope between −2 and −1."""
    k = 1 / sd + 1 / sd**2
    for _ in range(4):  # which is enough for double precision
        trigamma = special.zeta(2, k)
        k = k * (trigamma / sd**2) ** (trigamma / (2 * k * special.zeta(3, k)))
    return k


def _log_below(k: Array, y: Array) -> Array:
    """log P(log(G / k) < y)."""
    log_x = np.log(k) + y
    plain = estimators.log_gamma_below(np.minimum(k, _LARGE_SHAPE), np.exp(log_x))
    logs = np.where(log_x < _LOG_TINY, k * log_x - special.gammaln(k + 1), plain)
    return _with_large_shapes(logs, k, y, side=1)


def _log_above(k: Array, y: Array) -> Array:
    """log P(log(G / k) > y)."""
    log_x = np.log(k) + y
    logs = estimators.log_gamma_above(np.minimum(k, _LARGE_SHAPE), np.exp(log_x))
    if (is_tiny := log_x < _LOG_TINY).any():
        logs = np.where(is_tiny, np.log(-np.expm1(k * log_x - special.gammaln(k + 1))), logs)
    return _with_large_shapes(logs, k, y, side=-1)


def _with_large_shapes(logs: Array, k: Array, y: Array, side: int) -> Array:
    """Barndorff-Nielsen's r* in place of SciPy's series, which stop short at large shapes."""
    if not (is_large := k > _LARGE_SHAPE).any():
        return logs
    root = np.sign(y) * np.sqrt(2 * (np.expm1(y) - y))
    correction = np.where(np.abs(y) < 1e-3, 1 / 3 - y / 36, np.log(np.expm1(y) / root) / root)
    score = np.sqrt(k) * root + np.nan_to_num(correction) / np.sqrt(k)
    return np.where(is_large, special.log_ndtr(side * score), logs)
