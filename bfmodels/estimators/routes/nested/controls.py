"""Taking most of the noise out of the hyperparameters' weights, by control variates.

A normal times a polynomial is close to a nearly normal posterior, and costs very little. So it is
averaged over many draws, and only the remainder over the few at which the field was integrated.
Each replicate's polynomial is fitted to other replicates, so no estimate is biased.
"""

import math
from functools import partial
from itertools import combinations_with_replacement

import numpy as np
from scipy import special

from bfmodels.common.types import Array
from bfmodels.estimators.sampling.mixture import Mixture, Student, fit_student

# Judgements.
_FOLDS = 4
_DRAWS_A_TERM = 16
_MOST_DEGREE = 4
_MOST_TERMS = 200
_CHEAP_DRAWS = 11, 13  # as powers of two: the least and the most for a replicate


def controlled(
    hyper: Array, log_weights: Array, proposal: Mixture, rng: np.random.Generator
) -> Array:
    """Each replicate's log estimate. The weights and `hyper`'s rows are replicates by draws."""
    top = log_weights.max()
    weights, size = np.exp(log_weights - top), len(hyper)
    means, folds = weights.mean(axis=1), np.arange(len(weights)) % _FOLDS
    most = min(weights.sum() ** 2 / (weights**2).sum() / _DRAWS_A_TERM, _MOST_TERMS)
    degrees = [n for n in range(_MOST_DEGREE + 1) if math.comb(size + n, n) <= most]
    if not size or not degrees:
        return np.log(means) + top
    count = 2 ** int(np.clip(np.log2(32 * weights.shape[1]), *_CHEAP_DRAWS))
    better, cheap = means.copy(), proposal.draw(len(weights), count, rng).reshape(size, -1, count)
    for own in (folds == fold for fold in range(_FOLDS)):
        known, seen = hyper[:, ~own].reshape(size, -1), weights[~own].ravel()
        terms = partial(_terms, fit_student(known, seen), proposal, degrees[-1])
        slopes = np.linalg.lstsq(terms(known).T, seen, rcond=1e-8)[0]
        for points, sign in ((cheap[:, own], 1), (hyper[:, own], -1)):
            # Where no draw fell, as between two modes, the fit is free to be huge.
            fitted = (slopes @ terms(points.reshape(size, -1))).clip(0, seen.max())
            better[own] += sign * fitted.reshape(points.shape[1:]).mean(axis=1)
    return np.log(better if (better > 0).all() and better.std() < means.std() else means) + top


def _terms(base: Student, proposal: Mixture, degree: int, hyper: Array) -> Array:
    white = np.linalg.solve(base.root, hyper - base.mean[:, None]).clip(-40, 40)
    log_normal = -(white**2 + np.log(2 * np.pi)).sum(axis=0) / 2
    log_normal -= np.log(base.root.diagonal()).sum()
    ratios = np.exp(np.minimum(log_normal - proposal.log_pdf(hyper), 100))
    return np.vstack([_hermite(white, degree) * ratios, np.ones(hyper.shape[1])])


def _hermite(white: Array, degree: int) -> Array:
    """The products of one polynomial for each axis, up to this total degree. The first is 1."""
    table = np.array([special.eval_hermitenorm(n, white) for n in range(degree + 1)])
    axes = np.arange(len(white))
    choices = combinations_with_replacement(range(len(white) + 1), degree)
    powers = (np.bincount(np.array(c, dtype=int), minlength=axes.size + 1)[1:] for c in choices)
    return np.array([table[each, axes].prod(axis=0) for each in powers])
