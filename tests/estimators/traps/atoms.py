"""Point masses in priors, in imputed values and in the data."""

import itertools

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special, stats

from tests.estimators.traps import Y, joint_normal, midpoint, normal, toy

_SLAB = joint_normal(Y, np.eye(3) + 1)


def _spike_and_slab(weights, **size):
    return pm.Mixture("mu", weights, [pm.DiracDelta.dist(0.0), pm.Normal.dist()], **size)


def point_mass_spike():
    with pm.Model() as model:
        pm.Normal("y", _spike_and_slab([0.5, 0.5]), 1, observed=Y)
    return model, np.logaddexp(toy(0), _SLAB) - np.log(2)


def spikes_in_a_regression_with_an_unknown_weight():
    rng = np.random.default_rng(2)
    x = rng.normal(size=(20, 3))
    y = 0.8 * x[:, 0] + rng.normal(size=20)
    with pm.Model() as model:
        p = pm.Beta("p", 1, 3)
        pm.Normal("y", x @ _spike_and_slab([1 - p, p], shape=3), 1, observed=y)
    logs = [
        special.betaln(1 + sum(on), 6 - sum(on)) + joint_normal(y, np.eye(20) + (x * on) @ x.T)
        for on in itertools.product([0, 1], repeat=3)
    ]
    return model, special.logsumexp(logs) - special.betaln(1, 3)


def a_spike_at_another_parameter():
    with pm.Model() as model:
        a = pm.Normal("a")
        b = pm.Mixture("b", [0.3, 0.7], [pm.DiracDelta.dist(a), pm.Normal.dist(0, 2)])
        pm.Normal("y", pt.stack([a, b, b]), 1, observed=Y)
    apart = np.eye(3) + np.array([[1, 0, 0], [0, 4, 4], [0, 4, 4]])
    return model, np.logaddexp(np.log(0.3) + _SLAB, np.log(0.7) + joint_normal(Y, apart))


def a_prior_of_points_alone():
    with pm.Model() as model:
        mu = pm.Mixture("mu", [0.2, 0.5, 0.3], pm.DiracDelta.dist([-1.0, 0, 1]))
        pm.Normal("y", mu, 1, observed=Y)
    return model, special.logsumexp(toy(np.array([-1, 0, 1])), b=[0.2, 0.5, 0.3])


def censored_prior():
    with pm.Model() as model:
        pm.Normal("y", pm.Censored("mu", pm.Normal.dist(), 0, 0.7), 1, observed=Y)
    ends = [np.log(0.5) + toy(0), stats.norm.logsf(0.7) + toy(0.7)]
    return model, special.logsumexp([*ends, midpoint(lambda m: normal(m) + toy(m), 0, 0.7)])


def rectified_prior():
    with pm.Model() as model:
        mu = pm.CustomDist("mu", dist=lambda size: pm.Normal.dist(size=size).clip(0, np.inf))
        pm.Normal("y", mu, 1, observed=Y)
    return model, np.logaddexp(np.log(0.5) + toy(0), midpoint(lambda m: normal(m) + toy(m), 0, 9))


def hurdle_prior_that_the_data_rule_out():
    with pm.Model() as model:
        pm.Poisson("y", pm.HurdleGamma("rate", 0.4, 2, 1), observed=3)
    return model, np.log(0.4) + stats.nbinom.logpmf(3, 2, 0.5)


def hurdle_prior_that_the_data_allow():
    with pm.Model() as model:
        pm.Poisson("y", pm.HurdleGamma("rate", 0.4, 2, 1), observed=[0, 0])
    return model, np.log(0.6 + 0.4 / 9)


def missing_under_censored():
    with pm.Model() as model:
        life = pm.Normal.dist(pm.Normal("mu"), 1)
        pm.Censored("y", life, None, 1.0, observed=np.array([0.5, 1, 1, np.nan, np.nan]))
    return model, midpoint(lambda u: normal(u) + normal(0.5, u) + 2 * stats.norm.logsf(1, u), -8, 8)


def many_missing_under_a_hurdle():
    with pm.Model() as model:
        data = np.r_[0, 0, 2.0, np.full(40, np.nan)]
        pm.HurdleGamma("y", pm.Beta("psi", 1, 1), 2, 1, observed=data)
    return model, special.betaln(2, 3) + stats.gamma.logpdf(2, 2)


def a_missing_censored_covariate():
    with pm.Model() as model:
        x = pm.Censored("x", pm.Normal.dist(), 0, None, observed=np.array([0.3, np.nan, 0]))
        pm.Normal("y", x, 1, observed=Y)
    gap = np.logaddexp(
        np.log(0.5) + normal(Y[1]), midpoint(lambda u: normal(u) + normal(Y[1], u), 0, 9)
    )
    return model, gap + normal(0.3) + np.log(0.5) + normal(Y[0], 0.3) + normal(Y[2])


def data_on_a_spike():
    with pm.Model() as model:
        p = pm.Beta("p", 1, 1)
        parts = [pm.DiracDelta.dist(0.0), pm.Normal.dist()]
        pm.Mixture("y", [p, 1 - p], parts, observed=[0, 0, 1.5])
    return model, special.betaln(3, 2) + normal(1.5)


def narrow_spike():
    with pm.Model() as model:
        mu = pm.NormalMixture("mu", [0.5, 0.5], [0, 0], [1e-4, 3], shape=1)
        pm.Normal("y", mu, 1, observed=[2.0])
    return model, np.logaddexp(normal(2, 0, np.hypot(1, 1e-4)), normal(2, 0, 10**0.5)) - np.log(2)


def narrow_spikes_of_positive_rates():
    counts = np.array([0, 2, 7])
    with pm.Model() as model:
        parts = [pm.Gamma.dist(4e6, 2e6), pm.Gamma.dist(1, 0.2)]
        pm.Poisson("y", pm.Mixture("rate", [0.1, 0.9], parts, shape=3), observed=counts)
    each = stats.nbinom.pmf(counts[:, None], [4e6, 1], [2e6 / (2e6 + 1), 0.2 / 1.2]) @ [0.1, 0.9]
    return model, np.log(each).sum()
