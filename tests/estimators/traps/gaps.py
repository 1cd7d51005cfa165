"""Missing values, by each way that they can arrive and in each kind of likelihood."""

import numpy as np
import pandas as pd
import pymc as pm
import pymc.dims as pmd
import pytensor.tensor as pt
from pymc.distributions import transforms
from scipy import special, stats

from tests.estimators.traps import joint_normal, midpoint, normal

_GAPPED = np.array([1, np.nan, 3])
_TWO_SEEN = joint_normal(np.array([1, 3]), np.eye(2) + 1)
_NEAR = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
_COV = np.array([[1, 0.5, 0.2], [0.5, 2, 0.4], [0.2, 0.4, 1.5]])
_ENDS = np.ix_([0, 2], [0, 2])


def _set_later(values, first=(1.0, 2, 3), through=lambda data: data):
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu"), 1, observed=through(pm.Data("d", np.array(first))))
        pm.set_data({"d": values})
    return model


def nan_through_set_data():
    return _set_later([1, np.nan, 3]), _TWO_SEEN


def mask_through_set_data():
    return _set_later(np.ma.masked_values([1, -9.0, 3], -9.0)), _TWO_SEEN


def series_through_set_data_and_a_cast():
    return _set_later(pd.Series([1, None, 3]), through=lambda d: d.astype("float32")), _TWO_SEEN


def masked_integers_for_a_continuous_likelihood():
    return _set_later(np.ma.masked_equal([1, -9, 3], -9), first=[1, 2, 3]), _TWO_SEEN


def mask_in_a_model_with_named_dimensions():
    with pm.Model(coords={"unit": range(3)}) as model:
        data = pmd.Data("d", np.ones(3), dims="unit")
        pmd.Normal("y", pmd.Normal("mu"), 1, observed=data, dims="unit")
        pm.set_data({"d": np.ma.masked_values([1, -9.0, 3], -9.0)})
    return model, _TWO_SEEN


def _counts_set_later(first, values):
    with pm.Model(coords={"day": list("abcd")}) as model:
        data = pm.Data("d", first, dims="day")
        rate = pm.Exponential("rate", 1, initval=2.0)
        pm.Poisson("y", pm.Deterministic("same", rate), observed=data, shape=data.shape, dims="day")
        pm.set_data({"d": values})
    return model, special.gammaln(6) - 6 * np.log(4) - np.log(2 * 6)


def masked_counts_through_set_data():
    return _counts_set_later(np.ones(4, int), np.ma.masked_equal([2, 9, 0, 3], 9))


def nan_counts_through_set_data():
    return _counts_set_later(np.ones(4), np.array([2, np.nan, 0, 3]))


def a_covariate_that_is_missing_with_its_response():
    with pm.Model() as model:
        x, y = pm.Data("x", np.ones(3)), pm.Data("d", np.ones(3))
        pm.Normal("y", pm.Normal("b") * x, 1, observed=y)
        pm.set_data({"x": np.array([1, np.nan, 1]), "d": _GAPPED})
    return model, _TWO_SEEN


def a_missing_covariate_through_observe():
    y = np.array([0.5, 1.2, 0.8])
    with pm.Model() as model:
        x = pm.Normal("x", pm.Normal("mu"), 1, shape=3)
        pm.Normal("y", x, 1, observed=y)
        pm.Potential("idle", 0 * x.sum())
    cov = np.block([[np.eye(3) + 1, np.eye(3) + 1], [np.eye(3) + 1, 2 * np.eye(3) + 1]])
    seen = [0, 2, 3, 4, 5]
    return pm.observe(model, {x: _GAPPED}), joint_normal(np.r_[1, 3, y], cov[np.ix_(seen, seen)])


def mask_through_observe():
    with pm.Model() as model:
        y = pm.Normal("y", pm.Normal("mu"), 1, shape=3)
    return pm.observe(model, {y: np.ma.masked_values([1, -9.0, 3], -9.0)}), _TWO_SEEN


def masked_counts_through_observe():
    with pm.Model() as model:
        y = pm.Poisson("y", pm.Exponential("rate", 1), shape=2)
    return pm.observe(model, {y: np.ma.masked_equal([0, 9], 9)}), -np.log(2)


def nan_in_a_vector_through_observe():
    with pm.Model() as model:
        y = pm.MvNormal("y", pm.Normal("mu") * np.ones(3), _COV)
    return pm.observe(model, {y: _GAPPED}), joint_normal(np.array([1, 3]), _COV[_ENDS] + 1)


def nan_in_a_walk_through_set_data():
    with pm.Model() as model:
        data, first = pm.Data("d", np.ones(3)), pm.Normal.dist()
        pm.GaussianRandomWalk("y", pm.Normal("drift"), init_dist=first, steps=2, observed=data)
        pm.set_data({"d": _GAPPED})
    return model, normal(1) + normal(2, 0, 6**0.5)


def nan_in_an_observed_deterministic():
    with pm.Model() as model:
        y = pm.Deterministic("y", pt.exp(pm.Normal.dist(pm.Normal("mu"), 1, shape=3)))
    return pm.observe(model, {y: np.exp(_GAPPED)}), _TWO_SEEN - 4


def two_car_fields_with_a_gap():
    cov, y = np.linalg.inv(2 * (np.diag([1, 2, 1]) - 0.6 * _NEAR)), np.array([0.3, -0.2, 0.5])
    with pm.Model() as model:
        pm.CAR("y", np.zeros((2, 3)), _NEAR, 0.6, 2.0, observed=np.array([_GAPPED, y]))
    return model, joint_normal(np.array([1, 3]), cov[_ENDS]) + joint_normal(y, cov)


def an_icar_field_with_a_gap():
    cov = np.linalg.inv(np.diag([1, 2, 1]) - _NEAR + 1 / 9)
    with pm.Model() as model:
        pm.ICAR("y", W=_NEAR, zero_sum_stdev=1.0, observed=_GAPPED)
    return model, joint_normal(np.array([1, 3]), cov[_ENDS])


def a_hand_written_likelihood_of_vectors():
    def logp(value, mu):
        return pm.logp(pm.Normal.dist(mu, 1), value).sum(-1)

    y = np.array([[0.3, np.nan], [0.5, 0.1]])
    with pm.Model() as model:
        pm.CustomDist("y", pm.Normal("mu", shape=2), logp=logp, signature="(n)->(n)", observed=y)
    return model, joint_normal(y[:, 0], np.eye(2) + 1) + normal(0.1, 0, 2**0.5)


def hand_written_positive_vectors_through_set_data():
    def logp(value, mu):
        return pm.logp(pm.LogNormal.dist(mu, 0.5), value).sum(-1)

    with pm.Model() as model:
        mu, data = pm.Normal("mu") * np.ones(3), pm.Data("d", np.ones((1, 3)))
        pm.CustomDist("y", mu, logp=logp, signature="(n)->(n)", observed=data)
        pm.set_data({"d": np.exp(_GAPPED[None])})
    return model, joint_normal(np.array([1, 3]), np.eye(2) / 4 + 1) - 4


def a_hand_written_likelihood_of_counts():
    def logp(k, rate):
        return k * pt.log(rate) - rate - pt.gammaln(k + 1)

    counts = np.ma.masked_equal([2, 9, 0, 3], 9)
    with pm.Model() as model:
        pm.CustomDist("y", pm.Exponential("rate", 1), logp=logp, dtype="int64", observed=counts)
    return model, special.gammaln(6) - 6 * np.log(4) - np.log(2 * 6)


def an_ordered_prior_on_an_imputed_value():
    with pm.Model() as model:
        x = pm.MvNormal("x", np.zeros(2), np.eye(2), observed=np.array([1.0, np.nan]))
        pm.Normal("c", x[1] + np.array([-1, 1]), 1, transform=transforms.ordered)
    return model, normal(1)


def missing_shares():
    y = np.array([[0.2, 0.3, 0.5], [0.4, np.nan, np.nan], [0.1, np.nan, 0.6], [np.nan] * 3])
    with pm.Model() as model:
        pm.Dirichlet("y", pm.Uniform("a", 1, 5) * np.array([1, 2, 3]), observed=y)

    def given(a):
        whole = stats.dirichlet.logpdf(np.array([y[0], [0.1, 0.3, 0.6]]).T, [a, 2 * a, 3 * a])
        return whole.sum() + stats.beta.logpdf(0.4, a, 5 * a) - np.log(4)

    return model, midpoint(np.vectorize(given), 1, 5, 500)


def missing_cells_of_a_multinomial():
    y = np.ma.masked_equal([[2, 9, 9], [1, 3, 2]], 9)
    with pm.Model() as model:
        pm.Multinomial("y", 6, pm.Dirichlet("p", np.ones(3)), observed=y)
    after_the_whole_row = stats.betabinom.logpmf(2, 6, 2, 7)
    return model, after_the_whole_row - np.log(28)


def missing_cells_of_a_dirichlet_multinomial():
    y, a = np.ma.masked_equal([[2, 9, 9], [1, 3, 2]], 9), np.array([0.5, 2, 3])
    with pm.Model() as model:
        pm.DirichletMultinomial("y", [7, 6], a, observed=y)
    whole = stats.dirichlet_multinomial.logpmf([1, 3, 2], a, 6)
    return model, stats.betabinom.logpmf(2, 7, 0.5, 5) + whole
