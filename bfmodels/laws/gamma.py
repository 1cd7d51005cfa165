"""The gamma law, and the generalised gamma.

Under both, z is log(G / k) over its standard deviation √trigamma(k), where G is Gamma(k, 1). That
stays near a unit normal as k grows.
"""

from collections.abc import Callable
from types import MappingProxyType

import numpy as np
from scipy import special

from bfmodels import estimators
from bfmodels.common.deferred import pt
from bfmodels.common.types import Array, Tensor
from bfmodels.exact.laws.gamma import GammaNoise, GeneralizedGammaNoise
from bfmodels.laws.law import Law

# Beyond these dispersions z keeps the distribution that it has at them, which differs from the true
# one by about a millionth. Tied failures take the dispersion far below the first.
_LEAST, _MOST = 1e-6, 1e30
_LARGE_SHAPE = 1e4  # from here Stirling's series and the saddlepoint formula are good to 1e-8
_NEARLY_ALL = 0.999  # one less a smaller probability has twelve digits
_LOG_TINY = -500.0  # for log G below this, P(G < x) is the first term of its series


class Gamma(Law):
    """Its shape k solves trigamma(k) = dispersion², and its location is the log mean."""

    name = "gamma"
    has_power_tail = False
    is_regular = True

    def log_pdf(self, z: Tensor, dispersion: Tensor, **_: Tensor) -> Tensor:
        sd = pt.clip(dispersion, _LEAST, _MOST)
        return pt.log(sd) + _log_pdf(estimators.Special(_shape)(sd), sd * z)

    def log_survival(self, z: Tensor, dispersion: Tensor, **_: Tensor) -> Tensor:
        sd = pt.clip(dispersion, _LEAST, _MOST)
        return _tail(_log_above)(estimators.Special(_shape)(sd), sd * z)

    def log_cdf(self, z: Tensor, dispersion: Tensor, **_: Tensor) -> Tensor:
        sd = pt.clip(dispersion, _LEAST, _MOST)
        return _tail(_log_below)(estimators.Special(_shape)(sd), sd * z)

    def quantile(self, p: Array, dispersion: Array, **_: Array) -> Array:
        sd = np.clip(dispersion, _LEAST, _MOST)
        return _quantile(_shape(sd), p) / sd

    def log_mean(self, dispersion: Array, **_: Array) -> Array:
        return np.zeros_like(dispersion)

    def shape(self, dispersion: Array, **_: Array) -> Array:
        within = np.clip(dispersion, _LEAST, _MOST)
        return np.where(dispersion < _LEAST, 1 / dispersion**2, _shape(within))

    def exact(self, dispersion: Array, **_: Array) -> GammaNoise:
        return GammaNoise(dispersion)


class GeneralizedGamma(Law):
    """Prentice's form, with k = 1 / q² and z mirrored for a negative q.

    At q = 1, 0 and −1 it is the Weibull, the lognormal and the inverse Weibull.
    """

    name = "generalized-gamma"
    priors = MappingProxyType({"q": "Normal(mu=0, sigma=1)"})
    signed = ("q",)

    def log_pdf(self, z: Tensor, dispersion: Tensor, **further: Tensor) -> Tensor:
        k, scale = (estimators.Special(f)(further["q"]) for f in (_shape_at, _scale_at))
        return pt.log(abs(scale)) + _log_pdf(k, scale * z)

    def log_survival(self, z: Tensor, dispersion: Tensor, **further: Tensor) -> Tensor:
        return _generalized_tail(z, further["q"], 1)

    def log_cdf(self, z: Tensor, dispersion: Tensor, **further: Tensor) -> Tensor:
        return _generalized_tail(z, further["q"], -1)

    def quantile(self, p: Array, dispersion: Array, **further: Array) -> Array:
        scale = _scale_at(further["q"])
        return _quantile(_shape_at(further["q"]), np.where(scale > 0, p, 1 - p)) / scale

    @np.errstate(all="ignore")
    def log_mean(self, dispersion: Array, **further: Array) -> Array:
        k, power = _shape_at(further["q"]), dispersion / _scale_at(further["q"])
        logs = special.gammaln(k + power) - special.gammaln(k) - power * np.log(k)
        # Near q = 0 those terms cancel, and the lognormal's mean is the more precise.
        return np.where(k + power > 0, np.where(k < 1e9, logs, dispersion**2 / 2), np.inf)

    def exact(self, dispersion: Array, **further: Array) -> GeneralizedGammaNoise:
        return GeneralizedGammaNoise(further["q"])


def _tail(function: Callable[..., Array]) -> Callable[..., Tensor]:
    return estimators.Special(estimators.costly(function))


def _shape_at(q: Array) -> Array:
    return 1 / np.clip(np.abs(q), _LEAST, _MOST) ** 2


def _scale_at(q: Array) -> Array:
    """log(G / k) over z."""
    return np.where(q < 0, -1, 1) * np.sqrt(special.zeta(2, _shape_at(q)))


def _generalized_tail(z: Tensor, q: Tensor, side: int) -> Tensor:
    """The log probability above z if `side` is 1, and below it if that is −1."""
    k, scale = (estimators.Special(f)(q) for f in (_shape_at, _scale_at))
    return _tail(_log_either_tail)(k, scale * z, side * scale)


def _log_either_tail(k: Array, y: Array, side: Array) -> Array:
    """`_log_above` where `side` is positive, and `_log_below` elsewhere."""
    k, y, side = np.broadcast_arrays(k, y, side)
    logs = np.empty(y.shape)
    for is_so, tail in ((side > 0, _log_above), (~(side > 0), _log_below)):
        logs[is_so] = tail(k[is_so], y[is_so])
    return logs


def _log_pdf(k: Tensor, y: Tensor) -> Tensor:
    """The log density of log(G / k)."""
    direct = k * pt.log(k) - k - pt.gammaln(k)
    stirling = pt.log(k / (2 * np.pi)) / 2 - 1 / (12 * k)
    return pt.switch(k < _LARGE_SHAPE, direct, stirling) - k * (pt.expm1(y) - y)


@np.errstate(all="ignore")
def _quantile(k: Array, p: Array) -> Array:
    """That of log(G / k)."""
    first_term = (np.log(p) + special.gammaln(k + 1)) / k
    logs = np.where(first_term < _LOG_TINY, first_term, np.log(special.gammaincinv(k, p)))
    # Wilson and Hilferty's cube root, where SciPy's lower tail is inaccurate.
    large = 3 * np.log1p(special.ndtri(p) / np.sqrt(9 * k) - 1 / (9 * k))
    return np.where(k > _LARGE_SHAPE, large, logs - np.log(k))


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


@np.errstate(all="ignore")
def _log_above(k: Array, y: Array) -> Array:
    """log P(log(G / k) > y)."""
    log_x = np.log(k) + y
    usual, x = np.broadcast_arrays(np.minimum(k, _LARGE_SHAPE), np.exp(log_x))
    # SciPy's lower tail is up to ten times as quick as its upper one.
    logs = np.array(np.log1p(-(below := special.gammainc(usual, x))))
    if (is_far := below > _NEARLY_ALL).any():
        logs[is_far] = estimators.log_gamma_above(usual[is_far], x[is_far])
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
