"""The integral behind every exponential-type likelihood: a count of failures over an exposure."""

from typing import Any

import numpy as np
from scipy import special

from bfmodels.common.types import Array
from bfmodels.exact.density import PriorDensity
from bfmodels.exact.numerics.gamma import log_gamma_mass
from bfmodels.exact.numerics.quadrature import around

_BATCH = 1024  # integrals in one quadrature, to bound its memory


def log_sum(values: Array, counts: Array | int = 1) -> float:
    """The log of a sum of non-negative numbers, which itself may overflow."""
    top = values.max()
    return float(np.log(top) + np.log((values / top * counts).sum())) if top > 0 else -np.inf


def log_average(log_values: Array, kind: str) -> float:
    """The log of the median of positive numbers, or for any other `kind` of their mean."""
    values = log_values.ravel()
    if kind == "median":
        middle = [(values.size - 1) // 2, values.size // 2]
        values = np.partition(values, middle)[middle]
    return float(special.logsumexp(values) - np.log(values.size))


def log_rate_integral(
    count: Array | float,
    log_exposure: Array | float,
    prior: PriorDensity | None,
    *,
    power: int = 1,
    lower: Array | float = -np.inf,
    upper: Array | float = np.inf,
) -> Array:
    """log ∫ θ^count exp(−θ·exposure) prior(x) dx, with θ = x^power, over lower < log x < upper.

    A prior of None is the reference prior 1/x on the whole line.
    """
    count, log_exposure, lower, upper = np.broadcast_arrays(
        np.atleast_1d(count), log_exposure, lower, upper
    )
    if prior is None:
        return special.gammaln(count) - count * log_exposure
    if prior.gamma is None or prior.gamma[2] != power:
        columns = count, log_exposure, lower, upper
        return np.concatenate(
            [
                _by_quadrature(prior, power, *(column[i : i + _BATCH] for column in columns))
                for i in range(0, count.size, _BATCH)
            ]
        )
    shape, rate, _ = prior.gamma
    new_shape, log_new_rate = shape + count, np.logaddexp(np.log(rate), log_exposure)
    whole = shape * np.log(rate) - new_shape * log_new_rate
    whole += special.gammaln(new_shape) - special.gammaln(shape)
    ends = (lower, upper) if power == 1 else (-upper, -lower)
    return whole + log_gamma_mass(new_shape, ends[0] + log_new_rate, ends[1] + log_new_rate)


def log_prior_mass(prior: PriorDensity, lower: Array | float, upper: Array | float) -> Array:
    """The log of the prior's mass on lower < log x < upper."""
    power = prior.gamma[2] if prior.gamma else 1
    return log_rate_integral(0.0, -np.inf, prior, power=power, lower=lower, upper=upper)


def log_pooled_evidence(
    members: Array,
    counts: Array,
    log_exposures: Array,
    fractions: Array,
    prior: PriorDensity | None,
) -> Array:
    """The log evidence of each block of groups that share a rate; `members` is blocks by groups."""
    terms = np.where(members, log_exposures + np.log(fractions), -np.inf)
    pooled = np.logaddexp.reduce(terms, axis=1)
    return log_rate_integral(members @ (counts * fractions), pooled, prior)


def log_ratio_evidences(
    counts: Array, log_exposures: Array, prior: PriorDensity, place: Any
) -> Array:
    """For each column of two groups' totals, with their level flat in the log.

    `place` is the log of the second's rate over the first's, or intervals that `prior` is cut to.
    """
    total = counts.sum(axis=0)

    def log_f(d: Array, row: Array) -> Array:
        pooled = np.logaddexp(log_exposures[0, row, None], log_exposures[1, row, None] + d)
        return counts[1, row, None] * d - total[row, None] * pooled

    if not np.ndim(place):
        return special.gammaln(total) + log_f(np.full((1, 1), place), np.arange(total.size))[:, 0]
    some = np.maximum(counts, 1)
    peaks = around(np.diff(np.log(some) - log_exposures, axis=0), np.sqrt((1 / some).sum(axis=0)))
    logs = np.logaddexp.reduce([prior.log_mean_of(log_f, [peaks], *ends) for ends in place])
    return special.gammaln(total) + logs - np.logaddexp.reduce(prior.log_mass(*np.array(place).T))


def f_test_p_value(counts: Array, log_exposures: Array) -> float:
    """The two-sided P-value for equal rates in two groups."""
    ratio = np.exp(np.diff(np.log(counts) - log_exposures)[0])
    degrees = 2 * counts[0], 2 * counts[1]
    return float(2 * min(special.fdtr(*degrees, ratio), special.fdtrc(*degrees, ratio)))


def _by_quadrature(
    prior: PriorDensity, power: int, count: Array, log_exposure: Array, lower: Array, upper: Array
) -> Array:
    def log_f(u: Array, row: Array) -> Array:
        hazard = np.exp(power * u + log_exposure[row, None])
        return count[row, None] * power * u - hazard

    at_least_one = np.maximum(count, 1)
    peak = around(power * (np.log(at_least_one) - log_exposure), at_least_one**-0.5)
    return prior.log_mean_of(log_f, [peak], lower, upper)
