"""Graphs on which a fast copy could differ from the model as it is written."""

import numpy as np
import pymc as pm
import pymc.dims as pmd
import pytensor.tensor as pt
from pytensor.xtensor import as_xtensor
from scipy import special, stats

from tests.estimators.traps import Y, joint_normal, midpoint, normal

_HIGH = np.array([2.0, 2.1])


def _count_above_one(size):
    chances = stats.binom.logpmf(counts := np.arange(size + 1), size, stats.norm.sf(1))
    return special.logsumexp(chances + normal(_HIGH[:, None], counts, 0.5).sum(axis=0))


def sum_of_indicators():
    with pm.Model() as model:
        a = pm.Normal("a", shape=2)
        pm.Normal("y", sum([a[0] > 1, a[1] > 1]), 0.5, observed=_HIGH)
    return model, _count_above_one(2)


def sum_of_indicators_in_a_potential():
    with pm.Model() as model:
        count = sum(pm.Normal(name) > 1 for name in "abc")
        pm.Potential("y", pm.logp(pm.NormalMixture.dist([0.5, 0.5], [count] * 2, 0.5), _HIGH))
    return model, _count_above_one(3)


def timestamps():
    start, s = 1.7e9, 1e-3
    y = start + s * np.random.default_rng(0).logistic(size=5000)
    with pm.Model() as model:
        pm.Logistic("y", pm.Normal("mu", start, 10 * s), s, observed=y)
    gaps = (y - start)[:, None]
    truth = midpoint(
        lambda u: normal(u, 0, 10 * s) + stats.logistic.logpdf(gaps, u, s).sum(0),
        -s / 3,
        s / 3,
        401,
    )
    return model, truth, {"draws": 4096}


def timestamps_by_group_with_an_unknown_scale():
    starts, group = np.array([1e9, -3e8]), np.arange(400) % 2
    y = starts[group] + 0.01 * np.random.default_rng(1).gumbel(size=400)
    with pm.Model() as model:
        mu = pm.Normal("mu", starts, 0.1)
        pm.Gumbel("y", mu[group], 1 / pm.Uniform("sharpness", 99.99, 100.01), observed=y)
    parts = [
        midpoint(
            lambda u, g=g: (
                normal(u, 0, 0.1)
                + stats.gumbel_r.logpdf((y - starts[group])[group == g, None], u, 0.01).sum(0)
            ),
            -0.01,
            0.01,
            2001,
        )
        for g in (0, 1)
    ]
    return model, sum(parts)


def clip_with_crossed_bounds():
    with pm.Model() as model:
        pm.Normal("y", pt.clip(0.0, pm.Normal("a"), 1.0), 0.5, observed=_HIGH)
    fit = _HIGH[:, None]
    return model, midpoint(lambda a: normal(a) + normal(fit, np.maximum(a, 0), 0.5).sum(0), -8, 8)


def named_dimensions():
    with pm.Model(coords={"o": [0, 1, 2]}) as model:
        pmd.Normal("y", pmd.Normal("a", 0, 1), 1, observed=as_xtensor(Y, dims=("o",)), dims="o")
    return model, joint_normal(Y, np.eye(3) + 1)


def named_dimensions_transposed_with_data():
    x, y = np.array([1.0, -2.0]), np.outer(Y, [1, 2])
    with pm.Model(coords={"o": [0, 1, 2], "k": ["u", "v"]}) as model:
        slope = pmd.Normal("slope", 0, 1, dims="o")
        mean = pmd.Deterministic("mean", pmd.Data("x", x, dims="k") * slope)
        pmd.HalfNormal("idle", 2, dims=("k", "o"))
        pmd.Normal("y", mean, 1, observed=as_xtensor(y, dims=("o", "k")), dims=("o", "k"))
    return model, joint_normal(y, np.eye(2) + np.outer(x, x)).sum()


def named_dimensions_censored():
    with pm.Model(coords={"o": [0, 1]}) as model:
        life = pmd.Exponential.dist(pmd.Gamma("rate", 1, 1))
        pmd.Censored("y", life, upper=3.0, observed=as_xtensor(np.array([1.0, 3]), dims=("o",)))
    return model, -2 * np.log(5)


def observe_with_nan():
    with pm.Model() as model:
        pm.Exponential("y", pm.Gamma("rate", 1, 1), shape=4)
    return pm.observe(model, {"y": np.array([1, 2, np.nan, 3])}), np.log(6 / 7**4)


def tuples_as_labels():
    with pm.Model(coords={"o": [("a", 1), ("a", 2), ("b", 1)]}) as model:
        pm.Normal("y", pm.Normal("mu"), 1, observed=Y, dims="o")
    return model, joint_normal(Y, np.eye(3) + 1)


def degrees_of_freedom_with_a_heavy_tail():
    y = np.random.default_rng(4).normal(size=50)
    with pm.Model() as model:
        pm.StudentT("y", nu=pm.HalfCauchy("nu", 10), observed=y)

    def log_f(u):
        fit = stats.t.logpdf(y[:, None], np.exp(u)).sum(0)
        return fit + stats.halfcauchy.logpdf(np.exp(u), scale=10) + u

    return model, midpoint(log_f, -5, 25, 3000)
