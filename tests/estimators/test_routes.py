"""Each route on a model of its kind, against a truth that needs no sampling."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytest
from scipy import sparse, special, stats

import bfmodels as bf
from bfmodels.estimators import budget, choose
from bfmodels.estimators.routes.nested.fitting.cholesky import factor
from bfmodels.estimators.routes.nested.fitting.sparsity import Arrow
from bfmodels.estimators.routes.pilot import at_peak
from bfmodels.estimators.sampling import accuracy
from tests.estimators.traps import blocks
from tests.helpers import assert_evidence
from validation.large import dense, maps, shrinkage
from validation.large.grids import lattice_integral, log_of_half_normal, normal

slow = pytest.mark.slow
CASES = [
    ("peak", "bridge", lambda: dense.collinear_regression(16, 400)),
    ("peak", "smc", lambda: dense.collinear_regression(6, 200, width=1e9)),
    ("peak", "bridge", lambda: dense.collinear_regression(40, 1500)),
    ("nested", "bridge", lambda: dense.gaussian_process(12, is_latent=True)),
    ("nested", "bridge", lambda: shrinkage.horseshoe_means(40)),
    ("nested", "bridge", lambda: shrinkage.horseshoe_means(60, True, 60)),
    ("annealed", "smc", lambda: shrinkage.horseshoe_means(40)),
    ("nested", "bridge", lambda: shrinkage.recaptures(80)),
    ("nested", "bridge", lambda: maps.normal_map(25)),
    ("annealed", "smc", lambda: maps.normal_map(26)),
]


@slow
@pytest.mark.parametrize(("route", "method", "make"), CASES)
def test_right_and_reliable(route, method, make):
    case = make()
    found = bf.evidence(case.model, method=method, rng=1)
    assert_evidence(found, case.truth(), 0.03 if route == "annealed" else 0.011)
    assert found.diagnostics["runs"][0]["route"] == route


@slow
def test_the_width_of_a_vague_prior_does_not_decide_whether_a_hierarchy_is_refused():
    rng, width = np.random.default_rng(1), 1e4
    y = rng.binomial(6, special.expit(0.5 + rng.normal(size=700)))
    with pm.Model() as model:
        spread = pm.HalfNormal("spread", width) * pm.Normal("z", shape=y.size)
        pm.Binomial("y", 6, logit_p=pm.Normal("mean", 0, width) + spread, observed=y)
    z = np.arange(-8, 8, 0.05)

    def log_f(p):
        fits = stats.binom.pmf(np.arange(7)[:, None], 6, special.expit(p[0] + np.exp(p[1]) * z))
        each = np.log(fits @ stats.norm.pdf(z) * 0.05)
        return each[y].sum() + normal(p[0], width) + log_of_half_normal(p[1], width)

    assert_evidence(bf.evidence(model, rng=1), lattice_integral(log_f, [0.5, 0]), 0.011)


def test_a_poisson_mean_of_zero_leaves_the_gradient_finite():
    exposure = np.tile([0.0, 1.0, 2.0], (40, 1))
    y = np.random.default_rng(2).poisson(3 * exposure)
    with pm.Model() as model:
        pm.Poisson("y", pm.Gamma("rate", 3, 1, shape=40)[:, None] * exposure, observed=y)
    totals = y.sum(axis=1)
    truth = stats.nbinom.logpmf(totals, 3, 1 / 4) + stats.binom.logpmf(y[:, 1], totals, 1 / 3)
    found = bf.evidence(model, method="smc", rng=1)
    assert_evidence(found, truth.sum(), 0.03)
    assert found.diagnostics["runs"][0]["route"] == "annealed"


@slow
def test_annealing_that_cannot_enter_a_neck_gives_way():
    model, truth = blocks.a_walk_with_gaps_that_may_be_flat()
    found = bf.evidence(model, method="smc", rng=1)
    assert_evidence(found, truth, 0.011)
    assert "two runs of one method" in " ".join(found.notes)


@slow
def test_standardising_a_hierarchy_does_not_hide_its_mirror_image(monkeypatch):
    monkeypatch.setattr(choose, "routes_for", lambda _: ["nuts"])
    y = 2 + 0.3 * np.random.default_rng(0).normal(size=32)
    with pm.Model() as model:
        # The start favours one sign, so that every chain finds the same mode.
        loading = pm.Normal("loading", 3, 3)
        pm.Normal("y", loading * pm.Normal("z", shape=32), 0.5, observed=y)
    v = np.arange(-8, 8, 0.005)
    logs = stats.norm.logpdf(y[:, None], 0, np.hypot(v, 0.5)).sum(0) + stats.norm.logpdf(v, 3, 3)
    assert_evidence(bf.evidence(model, rng=1), special.logsumexp(logs) + np.log(0.005), 0.03)


def test_a_route_that_finds_less_than_a_doubted_one_is_doubted_too(monkeypatch):
    def too_high(task):
        run = at_peak(task).with_doubts(["No."])
        return replace(run, log_integral=run.log_integral + np.log(2), mcse=0.05)

    monkeypatch.setitem(choose.ROUTES, "peak", too_high)
    with pytest.warns(bf.UnreliableWarning, match="Another route gives"):
        bf.evidence(dense.collinear_regression(6, 200).model, rng=1)


@pytest.mark.parametrize("density", [0.0, 0.004, 0.05])
def test_a_sparse_root_with_a_border_and_a_tie_is_that_of_the_dense_matrix(density):
    rng, size = np.random.default_rng(3), 80
    near = sparse.random(size, size, density, random_state=1).toarray()
    matrix = np.block([[near + near.T, np.full((size, 2), 0.1)], [np.full((2, size + 2), 0.1)]])
    matrix += np.diag(1 + matrix.sum(axis=0))
    rows, columns = np.nonzero(np.tril(matrix[:size, :size]))
    arrow, tie = Arrow(size, 2, np.zeros(size, int), rows, columns), rng.normal(size=(size + 2, 1))
    root, is_concave = factor(arrow, matrix[rows, columns], matrix[:, size:], matrix.diagonal())
    root, matrix, eye = root.plus(tie), matrix + tie @ tie.T, np.eye(size + 2)
    assert is_concave
    np.testing.assert_allclose(root.colour(root.whiten(matrix)), eye, atol=1e-10)
    np.testing.assert_allclose(root.colour(eye), root.whiten(eye).T, atol=1e-12)
    assert root.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1] / 2)


def test_work_that_is_far_past_its_time_is_stopped_wherever_it_is(monkeypatch):
    monkeypatch.setattr(budget, "_LAST_SECONDS", -2e6)
    with pytest.raises(bf.InputError, match=r"max_seconds=1e\+06 ran out before the model had"):
        bf.evidence(shrinkage.horseshoe_means(40).model, max_seconds=1e6, rng=1)


def test_an_estimate_in_hand_survives_that_stop(monkeypatch):
    pooled = accuracy._pooled

    def then_late(*arguments):
        monkeypatch.setattr(budget, "_LAST_SECONDS", -2e6)
        return pooled(*arguments)

    monkeypatch.setattr(accuracy, "_pooled", then_late)
    monkeypatch.setattr(budget, "GRACE_SECONDS", 1e3)
    case = dense.collinear_regression(6, 200)
    found = bf.evidence(case.model, method="smc", max_seconds=1e6, rng=1)
    assert abs(found.log_evidence - case.truth()) < 4 * found.mcse < 0.1
    assert "cut the sampling short" in " ".join(found.notes)
