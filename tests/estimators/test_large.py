"""Latent blocks, dense models and Bambi's. validation/large has them at their full size."""

from functools import cache

import bambi
import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy import stats

import bfmodels as bf
from bfmodels.estimators import choose
from bfmodels.estimators.marginal import Marginal
from bfmodels.estimators.options import Options
from bfmodels.estimators.proposal import nuts
from bfmodels.estimators.routes.pilot import at_peak
from tests.estimators.traps import joint_normal, midpoint, normal
from tests.helpers import assert_evidence
from validation.large import dense, hierarchies, series
from validation.large.grids import lattice_integral, log_of_half_normal

CASES = {
    "groups": lambda: hierarchies.logistic(100),
    "groups, non-centred": lambda: hierarchies.logistic(100, centred=False),
    "crossed": lambda: hierarchies.crossed(40, 12),
    "nested": lambda: hierarchies.nested(15, 4),
    "walk": lambda: series.random_walk(100),
    "walk, non-centred": lambda: series.random_walk(60, centred=False),
    "Gaussian process": lambda: dense.gaussian_process(30),
    "wide regression": lambda: dense.wide_regression(40, 60),
}
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:bambi")
Y = np.random.default_rng(1).normal(1, 1.6, 60)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_right_and_reliable(name):
    case = CASES[name]()
    assert_evidence(bf.evidence(case.model, rng=1), case.truth(), 0.011)


def hierarchy(y=Y):
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("u", 0, pm.HalfNormal("s", 2), shape=y.size), 1, observed=y)
    return model


SPREADS = np.linspace(0, 8, 4001)[1:]
LOG_JOINT = normal(Y[:, None], 0, np.hypot(SPREADS, 1)).sum(0) + normal(SPREADS, 0, 2) + np.log(2)
TRUTH = np.logaddexp.reduce(LOG_JOINT) + np.log(SPREADS[0])


@cache
def exact_draws():
    rng = np.random.default_rng(2)
    s = rng.choice(SPREADS, (2, 300), p=np.exp(LOG_JOINT - np.logaddexp.reduce(LOG_JOINT)))
    shrink = (s**2 / (1 + s**2))[..., None]
    u = rng.normal(shrink * Y, shrink**0.5)
    draws = {"s": (("chain", "draw"), s), "u": (("chain", "draw", "u_dim_0"), u)}
    return xr.DataTree.from_dict({"posterior": xr.Dataset(draws)})


@pytest.mark.parametrize("method", ["smc", "bridge"])
def test_the_draws_are_the_posteriors_and_a_seed_fixes_them(method):
    found = bf.evidence(hierarchy(), method=method, rng=1)
    assert_evidence(found, TRUTH)
    assert found == bf.evidence(hierarchy(), method=method, rng=1)
    [run] = found.diagnostics["runs"]
    assert "two runs of one method" not in " ".join(found.notes)
    if method == "smc":
        assert (run["route"], run["estimator"]) == ("annealed", "annealed")
    else:
        assert (run["route"], run["estimator"]) == ("nested", "importance")
        released = [run[key] for key in ("hubs", "hub_draws", "block", "references")]
        assert released == [["s"], run["hyperparameter_draws"], run["latent_field"], run["modes"]]
    ours, theirs = found.trace["posterior"], exact_draws()["posterior"]
    assert float(ours["s"].mean()) == pytest.approx(float(theirs["s"].mean()), abs=0.05)
    gaps = (ours["u"].mean(("chain", "draw")) - theirs["u"].mean(("chain", "draw"))).to_numpy()
    assert gaps.std() < 0.1


def test_a_supplied_trace_is_used_and_kept():
    found = bf.evidence(hierarchy(), trace=exact_draws(), rng=1)
    assert_evidence(found, TRUTH)
    assert found.diagnostics["runs"][0]["draws_from"] == "trace"
    np.testing.assert_allclose(found.trace["posterior"]["s"], exact_draws()["posterior"]["s"])


@pytest.mark.slow
def test_a_target_is_met_or_missed_out_loud():
    case = CASES["walk"]()
    assert_evidence(bf.evidence(case.model, target_mcse=0.002, rng=1), case.truth(), 0.002)
    with pytest.warns(bf.UnreliableWarning, match="ran out before target_mcse"):
        bf.evidence(case.model, target_mcse=1e-6, max_evaluations=20_000, rng=1)


def test_a_spent_time_budget_still_gives_an_answer_with_its_error():
    with pytest.warns(bf.UnreliableWarning):
        found = bf.evidence(hierarchy(), max_seconds=1e-3, target_mcse=1e-6, rng=1)
    assert abs(found.log_evidence - TRUTH) < 4 * found.mcse < 1
    assert "0.001 seconds" in " ".join(found.doubts)


@pytest.mark.slow
def test_a_comparison_of_large_models_is_saved_and_reported():
    with pm.Model() as pooled:
        pm.Normal("y", 0, 1, observed=Y)
    result = bf.crosscheck({"groups": hierarchy(), "pooled": pooled}, rng=1)
    assert result.reliable
    loaded = bf.load(result.save("large.nc"))
    assert str(loaded) == str(result)
    page = loaded.report("large.html").read_text("utf-8")
    assert "latent values were integrated out" in page
    assert "annealed importance sampling" in page


def _one_factor():
    rng = np.random.default_rng(3)
    y = rng.normal(size=(40, 1)) * [1.2, -0.8] + rng.normal(0, 0.5, (40, 2))
    with pm.Model() as model:
        w = pm.Normal("w", shape=(2, 1))
        pm.MvNormal("y", np.zeros(2), w @ w.T + 0.25 * np.eye(2), observed=y)

    def log_f(w):
        cov = np.outer(w, w) + 0.25 * np.eye(2)
        return stats.multivariate_normal.logpdf(y, cov=cov).sum() + normal(w).sum()

    return model, lattice_integral(log_f, [1.2, -0.8], 0.5) + np.log(2)


def test_both_signs_of_a_factor_are_counted():
    model, truth = _one_factor()
    found = bf.evidence(model, rng=1)
    assert_evidence(found, truth)
    assert float((found.trace["posterior"]["w"][..., 0, 0] > 0).mean()) == pytest.approx(
        0.5, abs=0.05
    )


def test_every_rotation_of_two_factors_is_counted():
    """With a square matrix of normal loadings, WWᵀ is Wishart."""
    y = np.random.default_rng(4).normal(size=(30, 2)) @ [[1.5, 0.6], [0, 0.9]]
    with pm.Model() as model:
        w = pm.Normal("w", shape=(2, 2))
        pm.MvNormal("y", np.zeros(2), w @ w.T + 0.01 * np.eye(2), observed=y)

    def log_f(p):
        root = np.array([[np.exp(p[0]), 0], [p[2], np.exp(p[1])]])
        prior = stats.wishart.logpdf(root @ root.T, 2, np.eye(2)) + np.log(4) + 3 * p[0] + 2 * p[1]
        return (
            prior + stats.multivariate_normal.logpdf(y, cov=root @ root.T + 0.01 * np.eye(2)).sum()
        )

    found = bf.evidence(model, rng=1)
    assert_evidence(found, lattice_integral(log_f, [0.4, -0.1, 0.6]))
    assert "rotation" in found.notes[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sampler", "method", "estimator"),
    [("nutpie", "bridge", "bridge"), ("nutpie", "smc", "annealed"), ("pymc", "bridge", "bridge")],
)
def test_nuts_takes_a_model_with_as_many_scales_as_means(sampler, method, estimator, monkeypatch):
    monkeypatch.setattr(choose, "routes_for", lambda _: ["nuts"])
    if sampler == "pymc":
        monkeypatch.setattr(nuts, "find_spec", lambda _: None)
    y = np.random.default_rng(0).normal(1, 2, size=(8, 33))
    with pm.Model() as model:
        sd = pm.InverseGamma("variance", 3, 2, shape=33) ** 0.5
        pm.Normal("y", pm.Normal("mean", 0, sd, shape=33), sd, observed=y)
    truth = stats.multivariate_t.logpdf(y.T, shape=2 / 3 * (np.eye(8) + 1), df=6).sum()
    found = bf.evidence(model, method=method, rng=1)
    assert_evidence(found, truth, 0.03)
    [run] = found.diagnostics["runs"]
    assert (run["route"], run["estimator"], run["draws_from"]) == ("nuts", estimator, "nuts")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "route"), [(Options().for_regular_models(), "nested"), (Options(8192), "peak")]
)
def test_only_the_users_own_draws_keep_a_doubted_route_from_the_next(options, route, monkeypatch):
    monkeypatch.setitem(choose.ROUTES, "peak", lambda task: at_peak(task).with_doubts(["No."]))
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("u", shape=32), 1, observed=Y[:32])
    found = Marginal(model).estimate("bridge", options, np.random.default_rng(1))
    assert found.posterior.route == route
    assert abs(found.log_evidence - normal(Y[:32], 0, 2**0.5).sum()) < 4 * found.mcse < 0.05


REFUSED = {
    "20,001 continuous parameters.*'u'": lambda: pm.Normal("u", shape=20_001),
    "700 parameters.*Integrate": lambda: pm.Normal(
        "y", pt.abs(pm.Normal("u", shape=700)), 0.1, observed=np.full(700, 2.0)
    ),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_past_the_limits_is_refused(cause):
    with pm.Model() as model:
        REFUSED[cause]()
    with pytest.raises(bf.InputError, match=cause):
        bf.evidence(model, rng=1)


def _table():
    rng, group = np.random.default_rng(5), np.arange(120) % 40
    x = rng.normal(size=120)
    y = 1 + 0.4 * x + rng.normal(0, 0.7, 40)[group] + rng.normal(size=120)
    return pd.DataFrame({"y": y, "x": x, "g": group.astype(str)})


@pytest.mark.slow
def test_a_bambi_model_with_its_own_priors():
    table, unit = _table(), bambi.Prior("Normal", mu=0, sigma=1)
    spread = bambi.Prior("HalfNormal", sigma=1)
    priors = {"Intercept": unit, "x": unit, "1|g": bambi.Prior("Normal", mu=0, sigma=spread)}
    model = bambi.Model("y ~ x + (1|g)", table, priors=priors | {"sigma": spread})
    x, g = (table["x"] - table["x"].mean()).to_numpy(), table["g"].to_numpy(str)

    def log_f(p):
        cov = (
            1
            + np.outer(x, x)
            + np.exp(2 * p[0]) * (g == g[:, None])
            + np.exp(2 * p[1]) * np.eye(120)
        )
        return joint_normal(table["y"].to_numpy(), cov) + log_of_half_normal(p)

    found = bf.evidence(model, rng=1)
    assert_evidence(found, lattice_integral(log_f, [-0.4, 0], 0.6))
    assert "Bambi chose" not in " ".join(found.notes)
    assert "predictors are at their means, not at zero: 'x'" in " ".join(found.notes)
    assert not model.built
    assert found.trace is not None


def test_a_mean_that_bambi_drops_is_doubted():
    y, g = np.array([2.3, 1.8, 3.1, 2.6, 1.2, 1.9]), np.repeat([0, 1, 2], 2)
    effect = bambi.Prior("Normal", mu=2, sigma=bambi.Prior("HalfNormal", sigma=1))
    priors = {"Intercept": bambi.Prior("Normal", mu=0, sigma=1), "1|g": effect, "sigma": 1.0}
    table = pd.DataFrame({"y": y, "g": g.astype(str)})

    dropped, kept = (
        bambi.Model("y ~ 1 + (1|g)", table, priors=priors, noncentered=n) for n in (True, False)
    )

    def log_f(s):
        cov = 1 + s**2 * (g == g[:, None]) + np.eye(6)
        return stats.halfnorm.logpdf(s) + joint_normal(y, cov, 2)

    with pytest.warns(bf.UnreliableWarning, match=r"drops the mean of the prior of '1\|g'"):
        bf.evidence(dropped, draws=2048, rng=1)
    found = bf.evidence(kept, draws=8192, rng=1)
    assert_evidence(found, midpoint(np.vectorize(log_f), 0, 8, 400))
    assert not found.notes


def test_bambis_default_priors_get_a_note():
    table = _table().assign(y=lambda t: 1 * (t["y"] > 1))
    models = {f: bambi.Model(f, table, family="bernoulli") for f in ("y ~ 1", "y ~ x")}
    result = bf.compare(models, rng=1)
    null = result.evidence["y ~ 1"]
    models["y ~ 1"].build()
    [intercept] = models["y ~ 1"].backend.model.free_RVs

    def log_f(a):
        fit = stats.bernoulli.logpmf(table["y"].to_numpy()[:, None], stats.logistic.cdf(a)).sum(0)
        return fit + pm.logp(intercept, a).eval(mode="FAST_COMPILE")

    assert_evidence(null, midpoint(log_f, -3, 3, 2000))
    assert "Bambi chose the priors of 'Intercept', 'x'" in str(result)
