"""Posteriors with a mode that a first run loses, or whose labels only seem interchangeable."""

import itertools

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special, stats

from tests.estimators.traps import joint_normal, midpoint, normal


def _labelled(centres, sigma, spreads):
    """Clusters so far apart that each component takes one, in any order."""
    y = np.array(centres)[:, None] + sigma * np.linspace(-1, 1, 5)
    with pm.Model() as model:
        mu, weights = pm.Normal("mu", 0, np.array(spreads)), np.ones(len(y)) / len(y)
        pm.NormalMixture("y", weights, mu, sigma, observed=y.ravel())
    each = [
        sum(joint_normal(row, sigma**2 * np.eye(5) + s**2) for row, s in zip(y, order, strict=True))
        for order in itertools.permutations(spreads)
    ]
    return model, special.logsumexp(each) - y.size * np.log(len(y))


def labels_with_unequal_priors():
    return _labelled([1e5, 2e5, 4e5], 5e3, [5e5, 2e5, 1e5])


def labels_with_equal_priors_in_small_units():
    return _labelled([1e-7, 2e-7, 4e-7], 5e-9, [3e-7] * 3)


def labels_that_are_nearly_interchangeable():
    return _labelled([-18, -6, 6, 18], 0.5, [15, 15, 15, 15.01])


def _mirrored(size, sd, shift=0.0):
    y, eye = np.linspace(1, 3, size), np.eye(size)
    with pm.Model() as model:
        x = pm.Normal("x", 0, 5, shape=size)
        parts = [pm.MvNormal.dist(x, eye), pm.MvNormal.dist(shift - x, sd**2 * eye)]
        pm.Mixture("y", [0.5, 0.5], parts, observed=y)
    each = normal(y, 0, np.hypot(5, 1)).sum(), normal(y, shift, np.hypot(5, sd)).sum()
    return model, np.logaddexp(*each) - np.log(2)


def two_modes_of_unequal_width():
    return _mirrored(4, 0.3)


def a_needle_that_is_no_mirror_image():
    return _mirrored(12, 0.003, shift=2.5)


def a_needle_in_a_hand_written_mixture():
    with pm.Model() as model:
        x = pm.Normal("x", 0, 3, shape=3)
        logs = [pm.logp(pm.Normal.dist(x, s), y).sum() for y, s in ((1.0, 1), (-2.2, 1e-3))]
        pm.Potential("y", pt.logaddexp(*logs))
    return model, np.logaddexp(3 * normal(1, 0, 10**0.5), 3 * normal(-2.2, 0, np.hypot(3, 1e-3)))


def _robust(y, prior_sd=1):
    fit = stats.t(4, scale=0.1)
    return midpoint(lambda m: normal(m, 0, prior_sd) + sum(fit.logpdf(v - m) for v in y), -10, 40)


def robust_likelihood_far_from_prior():
    y = 30 + np.linspace(-0.1, 0.1, 20)
    with pm.Model() as model:
        pm.StudentT("y", nu=4, mu=pm.Normal("mu"), sigma=0.1, observed=y)
    return model, _robust(y)


def three_means_that_may_each_follow_prior_or_data():
    y = np.array([[30.5], [31], [31.3]]) + np.linspace(-0.1, 0.1, 20)
    with pm.Model() as model:
        pm.StudentT("y", nu=4, mu=pm.Normal("mu", shape=3)[:, None], sigma=0.1, observed=y)
    return model, sum(map(_robust, y))


def an_unknown_frequency():
    t = np.arange(40.0)
    y = 0.5 * np.sin(2.2 * t) + np.random.default_rng(3).normal(size=40)
    with pm.Model() as model:
        pm.Normal("y", pt.sin(pm.Uniform("w", 0, 3) * t), 1, observed=y)
    fit = midpoint(lambda w: normal(y[:, None], np.sin(t[:, None] * w)).sum(0), 0, 3, 30_000)
    return model, fit - np.log(3)


def two_roots_of_a_square_far_from_zero():
    with pm.Model() as model:
        x = pm.Normal("x", 1e6 + 2, 3)
        pm.Normal("y", (x - 1e6) ** 2, 0.01, observed=25.0)
    return model, midpoint(lambda u: normal(u, 2, 3) + normal(25, u**2, 0.01), -6, 6)


def sign_symmetry_in_33_dimensions():
    y = 2 + 0.3 * np.random.default_rng(0).normal(size=32)
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("l") * pm.Normal("z", shape=32), 0.5, observed=y)
    fit = midpoint(
        lambda v: normal(v) + normal(y[:, None], 0, np.hypot(v, 0.5)).sum(0), -7, 7, 4000
    )
    return model, fit


def a_far_mode_in_40_dimensions():
    y, rest = 30 + np.linspace(-0.1, 0.1, 20), np.linspace(-2, 2, 39)
    with pm.Model() as model:
        pm.StudentT("y", nu=4, mu=pm.Normal("mu"), sigma=0.1, observed=y)
        pm.Normal("rest", pm.Normal("x", shape=39), 1, observed=rest)
    return model, _robust(y) + normal(rest, 0, 2**0.5).sum()


def thin_ridges_of_ordered_means():
    """With two data for three components, one mean is always free to roam."""
    y, sd = np.array([-0.4, 0.9]), 0.08
    with pm.Model() as model:
        mu = pm.Normal("mu", shape=3, transform=pm.distributions.transforms.ordered)
        pm.NormalMixture("y", np.ones(3) / 3, mu, sd, observed=y)
    together, apart = joint_normal(y, sd**2 * np.eye(2) + 1), normal(y, 0, np.hypot(sd, 1)).sum()
    return model, special.logsumexp([together, apart], b=[1 / 3, 2 / 3])


def the_neck_of_a_small_centred_hierarchy():
    """The mean narrows with the spread, but only as far as the data allow."""
    y, sd = np.array([-0.1, 0.05]), 0.12
    with pm.Model() as model:
        theta = pm.Normal("theta", pm.Normal("mu", 0, 3.5), pm.Uniform("tau", 0, 5), shape=2)
        pm.Normal("y", theta, sd, observed=y)

    def log_f(tau):
        own = tau**2 + sd**2
        return normal(np.diff(y), 0, (2 * own) ** 0.5) + normal(
            y.mean(), 0, (12.25 + own / 2) ** 0.5
        )

    return model, midpoint(log_f, 0, 5) - np.log(5)
