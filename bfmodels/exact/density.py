"""A prior on a positive parameter, as the density of that parameter's logarithm."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import special

from bfmodels.common.types import Array
from bfmodels.exact.numerics import grid
from bfmodels.exact.numerics.quadrature import FAR, LogIntegrand, around, log_integral

LANDMARK_LEVELS = np.array([1e-3, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 0.999])
AT_ZERO = -1e6  # the logarithm that stands for a point mass at zero
_NO_ATOMS = np.zeros((2, 0))
_FARTHEST = 300.0  # an asinh, whose value can still be squared


@dataclass(frozen=True)
class PriorDensity:
    """`landmarks` (one row) says where the mass lies; `lower` and `upper` bound the logarithm.

    `atoms` has the logs of the point masses' places, and of their probabilities; `log_pdf` is the
    rest. `gamma` is (shape, rate, power) when the parameter raised to that power is a gamma
    variable. `log_kept` is the log of the mass that was left after truncation at zero.
    """

    log_pdf: Callable[[Array], Array]
    landmarks: Array
    lower: float = -np.inf
    upper: float = np.inf
    gamma: tuple[float, float, int] | None = None
    log_kept: float = 0.0
    atoms: Array = field(default_factory=lambda: _NO_ATOMS)
    log_quantiles: Callable[[Array], Array] | None = None  # where a formula gives them

    def log_mean_of(
        self,
        log_f: LogIntegrand,
        peaks: list[Array],
        lower: Array | float = -np.inf,
        upper: Array | float = np.inf,
        origin: float = 0.0,
    ) -> Array:
        """log E[exp(log_f); lower < log x ≤ upper], for each row of `peaks` and the limits.

        `log_f` and `peaks` measure the logarithm from `origin`.
        """
        smooth = log_integral(
            lambda u, row: log_f(u, row) + self.log_pdf(u + origin),
            [*peaks, self.landmarks - origin],
            np.maximum(lower, self.lower) - origin,
            np.minimum(upper, self.upper) - origin,
        )
        rows = np.arange(smooth.size)
        for place, log_mass in self.atoms.T:
            with np.errstate(all="ignore"):
                height = log_f(np.full((rows.size, 1), place - origin), rows)[:, 0]
            is_counted = (place > lower) & (place <= upper) & (height < np.inf)
            smooth = np.logaddexp(smooth, np.where(is_counted, height + log_mass, -np.inf))
        return smooth

    def log_mass(self, lower: Array | float = -np.inf, upper: Array | float = np.inf) -> Array:
        return self.log_mean_of(lambda u, _: np.zeros_like(u), [], lower, upper)

    @cached_property
    def is_smooth(self) -> bool:
        """Whether it has one peak, and no bound or point mass, as far as its quantiles show."""
        if self.atoms.size or np.isfinite([self.lower, self.upper]).any():
            return False
        if self.log_quantiles:
            return True
        low, high = self.quantiles(np.array([1e-4, 1 - 1e-4]))
        x = np.linspace(low, high, 2000)
        with np.errstate(all="ignore"):
            rises = np.diff(heights := self.log_pdf(x))
        return bool(
            np.isfinite(heights).all() and (np.diff(np.sign(rises[rises != 0])) != 0).sum() < 2
        )

    def has_moment(self, power: int) -> bool:
        x = grid.first_nodes([self.landmarks], self.lower, self.upper, FAR)
        with np.errstate(all="ignore"):
            heights = np.nan_to_num(self.log_pdf(x), False, -np.inf, -np.inf, -np.inf)
        return not grid.diverges(x, heights + power * x)

    def quantiles(self, levels: Array) -> Array:
        """Of the logarithm."""
        if self.log_quantiles:
            with np.errstate(divide="ignore"):
                return self.log_quantiles(levels)
        low, high = np.full((2, levels.size), [[-1e5], [1e5]])
        for _ in range(50):
            middle = (low + high) / 2
            is_short = self.log_mass(upper=middle) < np.log(levels)
            low, high = np.where(is_short, [middle, high], [low, middle])
        return high


class LineDensity(PriorDensity):
    """That of a parameter of either sign, which then stands where the logarithm does."""

    def log_mass(self, lower: Array | float = -np.inf, upper: Array | float = np.inf) -> Array:
        """Over the asinh, in which even a Cauchy's tails end."""

        def log_f(u: Array, _: Array) -> Array:
            near = np.clip(u, -_FARTHEST, _FARTHEST)
            return np.where(u == near, self.log_pdf(np.sinh(near)) + np.log(np.cosh(near)), -np.inf)

        ends = np.maximum(lower, self.lower), np.minimum(upper, self.upper)
        low, high = (np.clip(np.arcsinh(end), -_FARTHEST, _FARTHEST) for end in ends)
        return log_integral(log_f, [np.arcsinh(self.landmarks)], low, np.maximum(low, high))


def gamma_density(shape: float, rate: float, power: int = 1) -> PriorDensity:
    """A gamma prior, or with `power` −1 an inverse gamma prior."""

    def log_pdf(u: Array) -> Array:
        scaled = power * u + np.log(rate)
        return shape * scaled - np.exp(scaled) - special.gammaln(shape)

    def log_quantiles(levels: Array) -> Array:
        below = levels if power == 1 else 1 - levels
        # A vague gamma's quantiles underflow, where its distribution function is a pure power.
        tiny = (np.log(below) + special.gammaln(shape + 1)) / shape
        logs = np.where(tiny < -100, tiny, np.log(special.gammaincinv(shape, below)))
        return power * (logs - np.log(rate))

    landmarks = around(power * np.log(max(shape, 1) / rate), max(shape, 1) ** -0.5)
    return PriorDensity(log_pdf, landmarks, gamma=(shape, rate, power), log_quantiles=log_quantiles)


def lognormal_density(mu: float, sigma: float) -> PriorDensity:
    def log_pdf(u: Array) -> Array:
        return -0.5 * ((u - mu) / sigma) ** 2 - np.log(sigma * np.sqrt(2 * np.pi))

    return PriorDensity(
        log_pdf, around(mu, sigma), log_quantiles=lambda p: mu + sigma * special.ndtri(p)
    )


def positive_part(
    log_pdf: Callable[[Array], Array],
    quantiles: Sequence[Array],
    lower: float,
    upper: float,
    atoms: Array = _NO_ATOMS,
) -> PriorDensity:
    """Any density, truncated below zero and renormalised.

    It has `quantiles` for each of its components, and `atoms` as places and log probabilities.
    """
    landmarks = np.hstack([np.zeros((1, 0)), *map(_landmarks, quantiles)])
    places, log_masses = atoms[:, atoms[0] >= 0]
    with np.errstate(divide="ignore"):
        low, high = np.log(np.maximum([lower, upper], 0))
        kept = np.array([np.maximum(np.log(places), AT_ZERO), log_masses])
    raw = PriorDensity(lambda u: log_pdf(np.exp(u)) + u, landmarks, low, high, atoms=kept)
    log_mass = float(raw.log_mass()[0])
    with np.errstate(invalid="ignore"):
        kept = kept - [[0], [log_mass]]
    return replace(raw, log_pdf=lambda u: raw.log_pdf(u) - log_mass, log_kept=log_mass, atoms=kept)


def line_density(
    log_pdf: Callable[[Array], Array], quantiles: Sequence[Array], lower: float, upper: float
) -> PriorDensity:
    """It has `quantiles` for each of its components."""
    spans = [around(np.median(each), np.ptp(each[np.isfinite(each)]) / 6) for each in quantiles]
    return LineDensity(log_pdf, np.hstack(spans), lower, upper)


def _landmarks(quantiles: Array) -> Array:
    positive = quantiles[np.isfinite(quantiles) & (quantiles > 0)]
    if positive.size < 2:
        positive = np.ptp(quantiles) * np.array([0.01, 1])
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(positive)
        return np.hstack([around(np.median(logs), max(np.ptp(logs) / 4, 1e-12)), logs[None]])
