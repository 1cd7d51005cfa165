"""Priors and likelihoods whose mass is not one as PyMC has them."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions import transforms
from scipy import integrate, special, stats

from tests.estimators.traps import Y, joint_normal, midpoint, normal, toy

_NEAR = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
_CAR = np.linalg.inv(np.diag(_NEAR.sum(1)) - 0.5 * _NEAR)
_ANGLES = np.array([3.0, -3.1, 2.9, -2.8])


def observed_car():
    with pm.Model() as model:
        pm.CAR("y", mu=pm.Normal("mu") * np.ones(3), W=_NEAR, alpha=0.5, tau=1, observed=Y)
    return model, joint_normal(Y, _CAR + 1), {"draws": 8192}


def car_prior():
    with pm.Model() as model:
        pm.Normal("y", pm.CAR("x", mu=np.zeros(3), W=_NEAR, alpha=0.5, tau=2), 1, observed=Y)
    return model, joint_normal(Y, _CAR / 2 + np.eye(3)), {"draws": 8192}


def dirichlet_without_transform():
    with pm.Model() as model:
        pm.Dirichlet("x", [2.0, 2, 2], default_transform=None)
    return model, 0.0


def zero_sum_without_transform():
    with pm.Model() as model:
        pm.Normal("y", pm.ZeroSumNormal("x", shape=3, default_transform=None), 1, observed=Y)
    return model, joint_normal(Y, 2 * np.eye(3) - 1 / 3)


def dirichlet_inside_a_custom_distribution():
    with pm.Model() as model:
        p = pm.CustomDist(
            "p", np.ones(3), dist=lambda a, size: pm.Dirichlet.dist(a), signature="(n)->(n)"
        )
        pm.Multinomial("y", 10, p, observed=[7, 0, 3])
    return model, -np.log(66)


def ordered_under_a_flat_parent():
    with pm.Model() as model:
        x = pm.Normal("x", pm.Flat("mu"), 1, shape=3, transform=transforms.ordered)
        pm.Normal("y", x.mean(), 1, observed=0.0)
    return model, 0.0, {"allow_improper": True}


def unequal_and_ordered_under_a_flat_parent():
    with pm.Model() as model:
        x = pm.Normal("x", pm.Flat("mu") + np.array([1, 0]), 1, transform=transforms.ordered)
        pm.Normal("y", x.mean(), 1, observed=0.0)
    return model, 0.0, {"allow_improper": True}


def rows_of_ordered_positives():
    with pm.Model() as model:
        pm.Gamma("x", 2, pm.Gamma("rate", 3, 1), shape=(2, 3), transform=transforms.ordered)
    return model, 0.0


def bound_by_transform_under_a_parent():
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu", pm.Normal("a"), 1, transform=transforms.log), 1, observed=Y)
    mass, _ = integrate.dblquad(
        lambda m, a: np.exp(normal(a) + normal(m, a) - special.log_ndtr(a) + toy(m)), -7, 7, 0, 7
    )
    return model, np.log(mass)


def interval_far_in_a_tail():
    with pm.Model() as model:
        rate = pm.Exponential("rate", 1, default_transform=transforms.Interval(900, 902))
        pm.Normal("y", rate - 900, 1, observed=Y)
    return model, midpoint(lambda u: toy(u) - u, 0, 2) - np.log1p(-np.exp(-2))


def bound_on_a_family_without_a_distribution_function():
    with pm.Model() as model:
        pm.Normal("y", pm.SkewNormal("mu", alpha=-1, transform=transforms.log), 1, observed=Y)
    return model, midpoint(lambda m: stats.skewnorm.logpdf(m, -1) + toy(m), 0, 9) - np.log(0.25)


def hand_written_without_its_constant():
    with pm.Model() as model:
        mu = pm.CustomDist("mu", pm.Normal("a"), logp=lambda x, a: -pt.sqr(x - a) / 2)
        pm.Normal("y", mu, 1, observed=Y)
    return model, joint_normal(Y, np.eye(3) + 2)


def shifted_wald():
    with pm.Model() as model:
        pm.Normal("y", pm.Wald("mu", mu=1, lam=2, alpha=0.8), 1, observed=Y)
    prior = stats.invgauss(0.5, loc=0.8, scale=2)
    return model, midpoint(lambda m: prior.logpdf(m) + toy(m), 0.8, 9)


def _around_the_circle(log_prior):
    fit = stats.vonmises(4)
    return midpoint(lambda m: log_prior(m) + fit.logpdf(_ANGLES[:, None] - m).sum(0), -np.pi, np.pi)


def uniform_angle():
    with pm.Model() as model:
        mu = pm.Uniform("mu", -np.pi, np.pi, transform=transforms.circular)
        pm.VonMises("y", mu, 4, observed=_ANGLES)
    return model, _around_the_circle(lambda m: -np.log(2 * np.pi))


def von_mises_angle():
    with pm.Model() as model:
        pm.VonMises("y", pm.VonMises("mu", 1, 0.5), 4, observed=_ANGLES)
    return model, _around_the_circle(stats.vonmises(0.5, 1).logpdf)
