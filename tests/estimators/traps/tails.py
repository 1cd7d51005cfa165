"""Censoring and truncation so far out that PyMC's own density is −inf, or has lost its digits."""

import mpmath as mp
import numpy as np
import pymc as pm
from scipy import special, stats

import bfmodels as bf
from tests.estimators.traps import midpoint, normal

_TIMES = stats.expon.ppf((np.arange(200) + 0.5) / 200)


def _exponential(count, exposure):
    """Under a Gamma(1, 1) prior on the rate."""
    return special.gammaln(count + 1) - (count + 1) * np.log(1 + exposure)


def censored_gamma_outlier():
    with pm.Model() as model:
        life = pm.Gamma.dist(1, pm.Gamma("rate", 1, 1))
        pm.Censored("y", life, None, 60.0, observed=np.r_[_TIMES, 60.0])
    return model, _exponential(200, 60 + _TIMES.sum())


def exponential_censored_at_800():
    with pm.Model() as model:
        pm.Censored("y", pm.Exponential.dist(1), None, 800, observed=[800.0])
    return model, -800.0


def weibull_with_a_limit_for_each_unit_and_gaps():
    times = np.r_[np.tile(_TIMES, 20), 1500, np.nan]
    with pm.Model() as model:
        life = pm.Weibull.dist(1, 1 / pm.Gamma("rate", 1, 1))
        pm.Censored("y", life, None, np.r_[np.full(4000, np.inf), 1500, 2], observed=times)
    return model, _exponential(4000, np.nansum(times)), {"draws": 4096}


def late_entry_far_in_the_tail():
    with pm.Model() as model:
        life = pm.Gamma.dist(1, pm.Gamma("rate", 1, 1))
        pm.Truncated("y", life, lower=1000, observed=1000 + _TIMES)
    return model, _exponential(200, _TIMES.sum())


def left_censored_gamma():
    with pm.Model() as model:
        pm.Censored("y", pm.Gamma.dist(400, 1), 2.0, None, observed=[2.0])
    return model, float(mp.log(mp.gammainc(400, 0, 2, regularized=True)))


def censored_counts():
    with pm.Model() as model:
        pm.Censored("y", pm.Poisson.dist(2), None, 300, observed=[300, 1])
    return model, special.logsumexp(stats.poisson.logpmf(np.arange(300, 400), 2)) + np.log(2) - 2


def censored_mixture():
    with pm.Model() as model:
        life = pm.Mixture.dist([0.3, 0.7], pm.Exponential.dist([1.0, 2.0]))
        pm.Censored("y", life, None, 900, observed=[900.0])
    return model, np.log(0.3) - 900


def censored_lognormal_outlier():
    with pm.Model() as model:
        life = pm.LogNormal.dist(pm.Normal("mu", 0, 0.01), 0.1)
        pm.Censored("y", life, None, np.exp(5), observed=[np.exp(5)])
    return model, midpoint(lambda m: normal(m, 0, 0.01) + stats.norm.logsf(5, m, 0.1), -0.1, 0.2)


def censored_inverse_weibull():
    with pm.Model() as model:
        pm.Censored("y", bf.InverseWeibull.dist(400, 1), None, 10.0, observed=[10.0])
    return model, -400 * np.log(10)
