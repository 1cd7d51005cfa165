"""The papers' formulas in high-precision arithmetic, sharing no code with the library."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from statistics import median
from typing import Any

import mpmath as mp

mp.mp.dps = 40
Real = Any


def log_gamma_evidence(count: Real, exposure: Real, shape: Real = 0, rate: Real = 0) -> Real:
    """log ∫ θ^count e^(−θ exposure) dπ(θ), for a gamma prior or, by default, for 1/θ."""
    count, exposure, shape = map(mp.mpf, (count, exposure, shape))
    constant = shape * mp.log(rate) - mp.loggamma(shape) if shape else 0
    return constant + mp.loggamma(count + shape) - (count + shape) * mp.log(exposure + rate)


def log_gamma_mass(shape: Real, low: Real, high: Real) -> Real:
    """The log of a unit gamma's mass on an interval, by quadrature from its highest point."""
    shape, low, high = map(mp.mpf, (shape, low, high))
    peak = min(max(shape - 1, low), high)

    def log_density(x: Real) -> Real:
        return (shape - 1) * mp.log(x) - x

    step = min(mp.sqrt(shape), 1 / (abs((shape - 1) / peak - 1) + mp.mpf("1e-30")))
    knots = {min(max(peak + k * step, low), high) for k in (-200, -30, -4, 0, 4, 30, 200)}
    area = mp.quad(lambda x: mp.exp(log_density(x) - log_density(peak)), sorted(knots))
    return mp.log(area) + log_density(peak) - mp.loggamma(shape)


def log_region_evidence(
    count: Real, exposure: Real, shape: Real, rate: Real, low: Real, high: Real
) -> Real:
    """`log_gamma_evidence` with the prior truncated to low < θ < high."""
    total = mp.mpf(rate) + exposure
    posterior = log_gamma_mass(count + shape, low * total, high * total)
    prior = log_gamma_mass(shape, low * mp.mpf(rate), high * mp.mpf(rate))
    return log_gamma_evidence(count, exposure, shape, rate) + posterior - prior


def partitions(items: Sequence[Any]) -> Iterator[list[list[Any]]]:
    if not items:
        yield []
        return
    *rest, last = items
    for blocks in partitions(rest):
        yield [*blocks, [last]]
        for i, block in enumerate(blocks):
            yield [*blocks[:i], [*block, last], *blocks[i + 1 :]]


def partition_probabilities(
    names: Sequence[str], log_block: Callable[[list[str]], Real]
) -> dict[str, Real]:
    weights = {
        " != ".join(map(" = ".join, blocks)): mp.exp(sum(map(log_block, blocks)))
        for blocks in partitions(names)
    }
    return {name: weight / sum(weights.values()) for name, weight in weights.items()}


def log_fractional(totals: Sequence[tuple[Real, Real]], fractions: Sequence[Real]) -> Real:
    """Of groups, each a count and an exposure, that share a rate with the prior 1/θ."""
    whole, part = (
        log_gamma_evidence(*(mp.fdot(column, weights) for column in zip(*totals, strict=True)))
        for weights in ([1] * len(totals), fractions)
    )
    return whole - part


def _terms(n: int, k: int) -> list[tuple[Real, int]]:
    """The k-th of n unit exponentials has the density Σ weight · e^(−rate · z)."""
    choices = k * mp.binomial(n, k)
    return [(choices * (-1) ** j * mp.binomial(k - 1, j), n - k + 1 + j) for j in range(k)]


def training_factors(first: Sequence[Real], n1: int, second: Sequence[Real], n2: int) -> list[Real]:
    """Kim, Kang and Kim's alternating sums: each training sample's factor for equality."""
    with mp.workdps(80):
        ones, others = (
            [(mp.mpf(y), _terms(n, k)) for k, y in enumerate(sorted(ys), 1)]
            for ys, n in ((first, n1), (second, n2))
        )
        return [
            x * y * mp.fsum(u * v / (a * x + b * y) ** 2 for (u, a), (v, b) in product(s, t))
            for (x, s), (y, t) in product(ones, others)
        ]


def expected_factor(n1: int, r1: int, n2: int, r2: int, rate_ratio: Real) -> Real:
    """The mean expected training factor, through the Fourier transform of a log order statistic."""

    def mean_power(n: int, r: int, t: Real) -> Real:
        waves = {rate: mp.expj(-t * mp.log(rate)) / rate for rate in range(n - r + 1, n + 1)}
        sums = (mp.fsum(w * waves[rate] for w, rate in terms) for terms in tables[n, r])
        return mp.fsum(abs(s) ** 2 for s in sums) / r * mp.pi * t / mp.sinh(mp.pi * t)

    with mp.workdps(60):
        tables = {(n, r): [_terms(n, k) for k in range(1, r + 1)] for n, r in ((n1, r1), (n2, r2))}
        # The integrand is even and analytic, so the trapezoid rule converges geometrically.
        step, lag = mp.mpf(1) / 4, mp.log(rate_ratio)
        rest = mp.fsum(
            mean_power(n1, r1, t) * mean_power(n2, r2, t) * mp.cos(t * lag)
            for t in (step * i for i in range(1, 120))
        )
        return step * (1 + 2 * rest) / (2 * mp.pi)


def exponential_intrinsic(
    first: Sequence[Real], n1: int, second: Sequence[Real], n2: int, kind: str
) -> Real:
    """The Bayes factor for different rates, from Type II censored groups."""
    r1, r2 = len(first), len(second)
    w1, w2 = (mp.fsum(ys) + (n - len(ys)) * max(ys) for ys, n in ((first, n1), (second, n2)))
    apart = log_gamma_evidence(r1, w1) + log_gamma_evidence(r2, w2)
    uncorrected = mp.exp(apart - log_gamma_evidence(r1 + r2, w1 + w2))
    if kind == "expected":
        return uncorrected * expected_factor(n1, r1, n2, r2, r1 / w1 * w2 / r2)
    factors = training_factors(first, n1, second, n2)
    return uncorrected * (median(factors) if kind == "median" else mp.fsum(factors) / len(factors))


def log_shape_evidence(
    groups: Sequence[tuple[Sequence[Real], Sequence[bool]]], fractions: Sequence[Real], sign: int
) -> Real:
    """Groups of times and event flags share a Weibull (1) or inverse Weibull (−1) shape."""
    logs = [[mp.log(x) for x in times] for times, _ in groups]

    def log_f(u: Real) -> Real:
        total, shape = mp.mpf(0), mp.exp(u)
        for xs, (_, event), b in zip(logs, groups, fractions, strict=True):
            failed = [x for x, is_failure in zip(xs, event, strict=True) if is_failure]
            exposure = mp.fsum(mp.exp(sign * shape * x) for x in xs)
            total += b * (len(failed) * u + (sign * shape - 1) * mp.fsum(failed)) - u
            total += log_gamma_evidence(b * len(failed), b * exposure)
        return total

    # The trapezoid rule converges geometrically on a smooth integrand that vanishes at both ends.
    step = mp.mpf(1) / 10
    return mp.log(step * mp.fsum(mp.exp(log_f(step * i)) for i in range(-160, 120)))
