"""Does a prior decide an estimate? Its say is read from the posterior, by power-scaling.

See Kallioinen, Paananen, Bürkner and Vehtari, "Detecting and diagnosing prior and likelihood
sensitivity with power-scaling". With the prior raised to a power, the derivative of any posterior
mean in that power is a covariance with the log prior.
"""

import numpy as np
from scipy import special

from bfmodels.common.types import Array

# Judgements: the prior holds more than the data do, or moves the estimate by a standard deviation.
_MOST_SHARE, _MOST_PULL = 0.5, 1.0
LEAST_LEAN = 0.02  # from a half, of the probability that a prior gives to one direction
# Three-point rule for a normal score, at the median and the ends of a central 95% interval.
_END = float(special.ndtri(0.975))
INTERVAL_SCORES = np.array([0, -_END, _END])
INTERVAL_WEIGHTS = np.array([2 * _END**2 - 2, 1, 1]) / (2 * _END**2)


def decides(scores: Array, log_prior: Array, weights: Array) -> bool:
    """Whether this prior decides a quantity that has these normal scores at the draws."""
    is_usable = np.isfinite(log_prior)
    scores, log_prior, weights = scores[is_usable], log_prior[is_usable], weights[is_usable]
    if not weights.sum():
        return False
    covariance = np.cov([log_prior, scores, scores**2], aweights=weights, ddof=0)
    pull = covariance[0, 1]
    share = -2 * covariance[0, 2] / max(covariance[2, 2], 1e-9)  # of the posterior precision
    return bool(abs(pull) > _MOST_PULL or share > _MOST_SHARE)


def normal_scores(values: Array, weights: Array) -> Array:
    order, scores = np.argsort(values), np.empty(values.size)
    below = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    scores[order] = special.ndtri(below.clip(1e-4, 1 - 1e-4))
    return scores


def prior_caution(name: str, estimate: str) -> str:
    return (
        f"The prior for {name}, as much as the data, decides {estimate}. Check that it says what "
        "you know, and try others with bf.sweep."
    )
