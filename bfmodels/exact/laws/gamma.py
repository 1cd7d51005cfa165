"""The noise of log life under the gamma law and the generalised gamma, for the exact route."""

import numpy as np
from scipy import special

from bfmodels.common.types import Array
from bfmodels.exact.numerics.gamma import log_gamma_tails

# Beyond these, the noise is its limit to a millionth: normal, or minus an exponential.
_DISPERSIONS = (1e-6, 1e30)
_HUGE_SHAPE = 1e7  # from here terms of the size k · log k cancel, and limiting forms take over


class GammaNoise:
    """log(G / k) / dispersion, for G ~ Gamma(k, 1) with trigamma(k) = dispersion²."""

    def __init__(self, dispersion: Array) -> None:
        self._sd = np.clip(dispersion, *_DISPERSIONS)
        distinct, place = np.unique(self._sd, return_inverse=True)
        self._shape = _inverse_trigamma(distinct**2)[place].reshape(np.shape(dispersion))

    def logpdf(self, noise: Array) -> Array:
        k, y = self._shape, self._sd * noise
        at_zero = np.where(
            k < _HUGE_SHAPE, k * (np.log(k) - 1) - special.gammaln(k), np.log(k / (2 * np.pi)) / 2
        )
        return np.log(self._sd) + at_zero + k * (y - np.expm1(y))

    def logcdf(self, noise: Array) -> Array:
        return self.tails(noise)[0]

    def logsf(self, noise: Array) -> Array:
        return self.tails(noise)[1]

    def tails(self, noise: Array) -> tuple[Array, Array]:
        k, y = self._shape, self._sd * noise
        usual = np.minimum(k, _HUGE_SHAPE)
        below, above = log_gamma_tails(usual, np.log(usual) + y)
        if not (is_huge := k > _HUGE_SHAPE).any():
            return below, above
        score = 3 * np.sqrt(k) * (np.expm1(y / 3) + 1 / (9 * k))  # Wilson and Hilferty's cube root
        below = np.where(is_huge, special.log_ndtr(score), below)
        return below, np.where(is_huge, special.log_ndtr(-score), above)


class GeneralizedGammaNoise:
    """The gamma law's noise at the shape 1 / q², mirrored where q is negative."""

    def __init__(self, q: Array) -> None:
        distinct, place = np.unique(np.maximum(np.abs(q), 1e-9), return_inverse=True)
        spreads = np.sqrt(special.polygamma(1, distinct**-2))[place].reshape(np.shape(q))
        self._gamma, self._sign = GammaNoise(spreads), np.where(q < 0, -1, 1)

    def logpdf(self, noise: Array) -> Array:
        return self._gamma.logpdf(self._sign * noise)

    def logcdf(self, noise: Array) -> Array:
        return np.where(self._sign > 0, *self._gamma.tails(self._sign * noise))

    def logsf(self, noise: Array) -> Array:
        return np.where(self._sign < 0, *self._gamma.tails(self._sign * noise))


def _inverse_trigamma(x: Array) -> Array:
    """Newton's steps rise to the root from a bound that is at least half of it."""
    k = np.maximum(1 / x, 1 / np.sqrt(x))
    for _ in range(7):
        k = k - (special.polygamma(1, k) - x) / special.polygamma(2, k)
    return k
