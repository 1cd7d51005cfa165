"""A prior on a positive parameter, as the density of that parameter's logarithm."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from bfmodels._types import Array
from bfmodels.exact.quadrature import around, log_integral

LANDMARK_LEVELS = np.array([1e-3, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 0.999])


@dataclass(frozen=True)
class Density:
    """`landmarks` (one row) says where the mass lies; `lower` and `upper` bound the logarithm.

    `gamma` is (shape, rate, power) when the parameter raised to that power is a gamma variable.
    `log_kept` is the log of the mass that was left after truncation at zero.
    """

    log_pdf: Callable[[Array], Array]
    landmarks: Array
    lower: float = -np.inf
    upper: float = np.inf
    gamma: tuple[float, float, int] | None = None
    log_kept: float = 0.0

    def quantiles(self, levels: Array) -> Array:
        """Of the logarithm, by bisection."""
        low, high = np.full((2, levels.size), [[-1e5], [1e5]])
        for _ in range(50):
            middle = (low + high) / 2
            upper = np.minimum(middle, self.upper)
            mass = log_integral(lambda u, _: self.log_pdf(u), [self.landmarks], self.lower, upper)
            low, high = np.where(mass < np.log(levels), [middle, high], [low, middle])
        return low


def gamma_density(shape: float, rate: float, power: int = 1) -> Density:
    """A gamma prior, or with `power` −1 an inverse gamma prior."""

    def log_pdf(u: Array) -> Array:
        scaled = power * u + np.log(rate)
        return shape * scaled - np.exp(scaled) - special.gammaln(shape)

    landmarks = around(power * np.log(max(shape, 1) / rate), max(shape, 1) ** -0.5)
    return Density(log_pdf, landmarks, gamma=(shape, rate, power))


def lognormal_density(mu: float, sigma: float) -> Density:
    def log_pdf(u: Array) -> Array:
        return -0.5 * ((u - mu) / sigma) ** 2 - np.log(sigma * np.sqrt(2 * np.pi))

    return Density(log_pdf, around(mu, sigma))


def positive_part(
    log_pdf: Callable[[Array], Array], quantiles: Array, lower: float, upper: float
) -> Density:
    """Any density, truncated at zero and renormalised."""
    positive = quantiles[np.isfinite(quantiles) & (quantiles > 0)]
    if positive.size < 2:
        positive = np.ptp(quantiles) * np.array([0.01, 1])
    with np.errstate(divide="ignore"):
        logs, limits = np.log(positive), np.log(np.maximum([lower, upper], 0))
    spread = around(np.median(logs), max(np.ptp(logs) / 4, 1e-12))
    raw = Density(lambda u: log_pdf(np.exp(u)) + u, np.hstack([spread, logs[None]]), *limits)
    log_mass = float(log_integral(lambda u, _: raw.log_pdf(u), [raw.landmarks], *limits)[0])
    return replace(raw, log_pdf=lambda u: raw.log_pdf(u) - log_mass, log_kept=log_mass)
