"""Evidence for the scale of sequential order statistics (Hashempour and Doostparast).

The paper writes a region's evidence with chi-square probabilities, and then offers four other
ways to compute those. Each is a `Tails` function here, with the paper's misprints corrected.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext
from typing import Self

import numpy as np
from scipy import special

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.data.systems import SequentialSystems
from bfmodels.exact.density import PriorDensity
from bfmodels.exact.numerics.gamma import log_difference
from bfmodels.exact.rates import log_prior_mass, log_rate_integral, log_sum

Intervals = Sequence[tuple[float, float]]
# (ν, t) -> log P(χ²_ν < t), log P(χ²_ν > t)
Tails = Callable[[float, float], tuple[float, float]]


@dataclass(frozen=True)
class ScaleLikelihood:
    """The likelihood constant · σ^(−count) · exp(−exposure / σ)."""

    log_constant: float
    count: float
    log_exposure: float

    @classmethod
    def of(cls, systems: SequentialSystems, fraction: float = 1.0) -> Self:
        copies, failures = systems.times.shape
        hazards = (systems.n - np.arange(failures)) * systems.load_factors
        exposures = hazards * np.diff(systems.times, prepend=0)
        return cls(
            fraction * copies * float(np.log(hazards).sum()),
            fraction * copies * failures,
            np.log(fraction) + log_sum(exposures),
        )

    def at(self, scale: float) -> float:
        log_scale = np.log(scale)
        return self.log_constant - self.count * log_scale - np.exp(self.log_exposure - log_scale)

    def over(self, intervals: Intervals, prior: PriorDensity, moment: int = 0) -> float:
        """The log evidence under the prior truncated to the intervals, times σ^moment."""
        lower, upper = log_limits(intervals)
        pieces = log_rate_integral(
            self.count - moment, self.log_exposure, prior, power=-1, lower=lower, upper=upper
        )
        mass = log_region_mass(intervals, prior)
        return float(self.log_constant + np.logaddexp.reduce(pieces) - mass)

    def approximately_over(self, intervals: Intervals, prior: PriorDensity, tails: Tails) -> float:
        """The same under an inverse gamma prior, with `tails` for the chi-square probabilities."""
        assert prior.gamma is not None
        shape, scale, _ = prior.gamma
        posterior = shape + self.count, scale + np.exp(self.log_exposure)
        log_share = _log_share(intervals, *posterior, tails)
        log_prior_share = _log_share(intervals, shape, scale, tails)
        if not np.isfinite([log_share, log_prior_share]).all():
            raise InputError(
                "This approximation gives the region a probability of zero or less. Use the exact "
                "Bayes factor, from bf.compare(study, method='exact')."
            )
        return self.over([(0, np.inf)], prior) + log_share - log_prior_share


def log_limits(intervals: Intervals) -> tuple[Array, Array]:
    with np.errstate(divide="ignore"):
        lower, upper = np.log(np.array(intervals, dtype=float)).T
    return lower, upper


def log_region_mass(intervals: Intervals, prior: PriorDensity) -> float:
    return float(np.logaddexp.reduce(log_prior_mass(prior, *log_limits(intervals))))


def poisson_sum_tails(degrees: float, t: float) -> tuple[float, float]:
    """Lemma 2: an identity for an even number of degrees of freedom."""
    if degrees % 2:
        raise InputError(
            f"The Poisson sum needs a whole prior shape, but it leads to {degrees:g} degrees of "
            "freedom. Use the exact Bayes factor, from bf.compare(study, method='exact')."
        )
    split, mean = int(degrees / 2), t / 2
    i = np.arange(split + int(10 * np.sqrt(split)) + 50)
    terms = i * np.log(mean) - mean - special.gammaln(i + 1)
    above = special.logsumexp(terms[:split])
    # One minus the sum cancels when the sum is near one; the omitted terms do not.
    return (special.logsumexp(terms[split:]) if mean < split else np.log1p(-np.exp(above))), above


def normal_tails(degrees: float, t: float) -> tuple[float, float]:
    """Lemma 3 (I): χ² is nearly normal."""
    z = (t - degrees) / np.sqrt(2 * degrees)
    return special.log_ndtr(z), special.log_ndtr(-z)


def fisher_tails(degrees: float, t: float) -> tuple[float, float]:
    """Lemma 3 (II): the root of 2χ² is nearly normal."""
    if degrees < 0.5:
        raise InputError("Fisher's approximation needs a prior shape of at least 0.25.")
    z = np.sqrt(2 * t) - np.sqrt(2 * degrees - 1)
    return special.log_ndtr(z), special.log_ndtr(-z)


def series_tails(degrees: float, t: float, terms: int) -> tuple[float, float]:
    """Lemma 4: the first `terms` terms of an alternating series."""
    a, x = degrees / 2, t / 2
    # Its terms reach e^x and its sum is near e^−x, so floats would cancel to noise.
    with localcontext(prec=30 + int(min(x, terms))):
        power, total = Decimal(1), Decimal(0)
        for i in range(terms):
            total += power / (Decimal(a) + i)
            power *= -Decimal(x) / (i + 1)
        cdf = float(total * Decimal(a * np.log(x) - special.gammaln(a)).min(10_000).exp())
    if not (cdf > 0 and 1 - cdf > 1e-9):
        raise InputError(
            f"With {terms} terms the series gives {cdf:.3g} for P(χ² < {t:.4g}) on {degrees:g} "
            "degrees of freedom: it has too few terms, or the tail is too small. Raise terms, or "
            "use the exact Bayes factor, from bf.compare(study, method='exact')."
        )
    return np.log(cdf), np.log1p(-cdf)


def _log_share(intervals: Intervals, shape: float, scale: float, tails: Tails) -> float:
    """log P(σ in the intervals) for σ ~ InverseGamma(shape, scale), as 2·scale/σ is χ²."""
    pieces = []
    for lower, upper in intervals:
        small = (-np.inf, 0.0) if upper == np.inf else tails(2 * shape, 2 * scale / upper)
        large = (0.0, -np.inf) if lower == 0 else tails(2 * shape, 2 * scale / lower)
        pair = (large[0], small[0]) if small[0] < large[1] else (small[1], large[1])
        pieces.append(log_difference(*np.array(pair)))
    return float(np.logaddexp.reduce(pieces))
