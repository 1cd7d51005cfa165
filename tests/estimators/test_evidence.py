"""`evidence` and `compare` on users' own models: right, or loudly unsure."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pytensor.compile.ops import wrap_py
from scipy import special, stats

import bfmodels as bf
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.model_graph import ModelGraph
from tests.estimators.zoo import ZOO
from tests.helpers import SAMPLERS, assert_evidence, assert_near, sample
from tests.laws.samples import REAL
from validation.known_models import KNOWN, TOY, hierarchy, sleep, standard, toy

both = pytest.mark.parametrize("method", SAMPLERS)
pytestmark = pytest.mark.filterwarnings("ignore::pymc.exceptions.ImputationWarning")
TOY_EVIDENCE = -3.833713


@both
@pytest.mark.parametrize("name", KNOWN)
def test_known_answers(name, method):
    found = bf.evidence(KNOWN[name].build(), method=method, rng=1)
    assert_evidence(found, KNOWN[name].log_evidence)


def test_the_closed_forms_are_the_tabulated_values():
    tabulated = {"toy": TOY_EVIDENCE, "half-normal": -3.252223, "wall": -3.945371}
    tabulated |= {"ordered": -3.796536, "multinomial": -4.189655, "vague gamma": -75.430223}
    tabulated |= {"imputed": -5.991881, "censored": -8.468038, "coin, flat": -71.398962}
    tabulated |= {"coin, peaked": -69.807737}
    assert {n: KNOWN[n].log_evidence for n in tabulated} == pytest.approx(tabulated, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", ZOO)
def test_the_batched_density_is_pymcs_own(name):
    graph = ModelGraph(model := ZOO[name]())
    points = np.random.default_rng(1).normal(size=(graph.dimension, 5)) * 0.5
    logp = model.compile_logp(mode="FAST_COMPILE")
    for point, ours in zip(points.T, Density(graph, graph.whole())(points), strict=True):
        values = {
            value.name: point[graph.owners == rv.name].reshape(shape)
            for rv, (value, shape) in zip(graph.free, graph.layout.items(), strict=True)
        }
        with np.errstate(all="ignore"):
            theirs = logp(values)
        # PyMC's density of two ordered means lacks the 2! of their order.
        theirs = theirs + np.log(2) * (name == "ordered_mixture")
        assert ours == pytest.approx(theirs, rel=1e-6) or not np.isfinite(theirs)


@pytest.mark.parametrize("name", ["zero_sum", "cholesky", "truncated", "custom", "random_walk"])
def test_the_estimators_agree_through_each_transform(name):
    model = ZOO[name]()
    first, second = (bf.evidence(model, method=method, rng=1) for method in SAMPLERS)
    assert first.reliable
    assert second.reliable
    assert_near(first.log_evidence, np.hypot(first.mcse, second.mcse), second.log_evidence)


@both
def test_a_prior_that_lacks_its_constant_is_renormalised_and_reported(method):
    found = bf.evidence(KNOWN["ordered"].build(), method=method, rng=1)
    assert "integrates to 0.166" in found.diagnostics["notes"][0]


@both
def test_a_nan_density_is_named(method):
    model = toy(standard, lambda mu: pm.Potential("hole", pt.switch(mu < 0, np.nan, 0)))
    with pytest.warns(bf.UnreliableWarning, match="'hole' is NaN"):
        assert not bf.evidence(model, method=method, rng=1).reliable


@both
def test_improper_priors(method):
    model = toy(lambda: pm.Flat("mu"))
    with pytest.raises(bf.InputError, match=r"'mu' is improper.*fraction="):
        bf.evidence(model, method=method)
    assert_evidence(bf.evidence(model, method=method, allow_improper=True, rng=1), -2.510517)
    squares, b = 3 * TOY.var(), 0.4
    truth = -1.5 * (1 - b) * np.log(2 * np.pi) - (1 - b) * squares / 2 + np.log(b) / 2
    for fraction in (b, {"y": b}, {"y": np.full(3, b)}):
        assert_evidence(bf.evidence(model, method=method, fraction=fraction, rng=1), truth)


@pytest.mark.parametrize("options", [{}, {"allow_improper": True}, {"fraction": 0.5}])
@pytest.mark.parametrize("idle", [lambda _: pm.Flat("idle"), lambda _: pm.Poisson("idle", 2)])
def test_an_idle_flat_or_discrete_parameter_is_named(idle, options):
    with pytest.raises(bf.InputError, match="'idle'"):
        bf.evidence(toy(standard, idle), **options)


@both
def test_an_improper_posterior_is_refused(method):
    model = toy(lambda: pm.Flat("a") + pm.Flat("b"))
    with pytest.raises(bf.InputError, match="improper"):
        bf.evidence(model, method=method, allow_improper=True, rng=1)


@both
def test_a_shared_improper_prior_cancels(method):
    models = {"effect": sleep(True), "none": sleep(False)}
    result = bf.compare(models, method=method, allow_improper=True, rng=1)
    assert_near(result.log_bf(*models), result.mcse(*models), np.log(17.25888))


def test_a_model_with_no_free_variable():
    found = bf.evidence(toy(lambda: 0.3))
    assert (found.log_evidence, found.mcse) == pytest.approx((stats.norm.logpdf(TOY, 0.3).sum(), 0))


def test_a_black_box_likelihood():
    black_box = wrap_py([pt.dscalar], [pt.dscalar])(lambda x: np.asarray(x + 0.0))
    found = bf.evidence(toy(lambda: black_box(standard())), draws=4096, rng=1)
    assert_evidence(found, TOY_EVIDENCE)


def test_the_model_is_not_changed_and_a_seed_fixes_the_result():
    model = toy(lambda: pm.Normal("mu", initval=0))
    before = model.str_repr(), dict(model.rvs_to_initial_values), list(model.named_vars)
    first, again, other = (bf.evidence(model, rng=seed) for seed in (1, 1, 2))
    assert first == again != other
    assert first.trace["posterior"].equals(again.trace["posterior"])
    assert before == (model.str_repr(), model.rvs_to_initial_values, list(model.named_vars))


@pytest.mark.slow
def test_pymc_as_an_independent_opinion_ignores_initial_values():
    found = bf.evidence(toy(lambda: pm.Normal("mu", initval=0)), method="pymc", draws=4000, rng=1)
    assert_evidence(found, TOY_EVIDENCE)


def test_supplied_draws():
    model = KNOWN["half-normal"].build()
    trace = sample(model, draws=1000)  # 400 give an effective size right at the limit of 100
    found = bf.evidence(model, trace=trace, rng=1)
    assert_evidence(found, -3.252223)
    assert found.diagnostics["runs"][0]["draws_from"] == "trace"
    for other in (toy(lambda: pm.HalfNormal("mu", 3)), toy(lambda: pm.Normal("level"))):
        with pytest.raises(bf.InputError, match="another model"):
            bf.evidence(other, trace=trace)


@pytest.mark.slow
def test_draws_stuck_in_one_mode_are_doubted():
    model = KNOWN["two modes"].build()
    trace = sample(model, initvals={"m": np.array([-5.0, 5.0])})
    with pytest.warns(bf.UnreliableWarning, match="miss a mode"):
        assert not bf.evidence(model, trace=trace, rng=1).reliable


@both
def test_every_labelling_of_a_mixture_is_counted(method):
    clusters = np.linspace(-1, 1, 8) + np.array([[-18], [-6], [6], [18]])
    with pm.Model() as model:
        weights, means = pm.Dirichlet("w", np.ones(4)), pm.Normal("m", 0, 15, shape=4)
        pm.NormalMixture("y", weights, means, 1, observed=clusters.ravel())
    # The clusters lie so far apart that each component takes one, in any of 4! ways.
    assignment = 4 * special.gammaln(9) + special.gammaln(4) - special.gammaln(36)
    truth = (
        np.log(24)
        + assignment
        + stats.multivariate_normal.logpdf(clusters, cov=np.eye(8) + 225).sum()
    )
    assert_evidence(bf.evidence(model, method=method, rng=1), truth)


@both
def test_a_non_centred_hierarchy_and_a_cholesky_factor_are_straightened(method):
    known = hierarchy(10, centred=False)
    assert_evidence(bf.evidence(known.build(), method=method, rng=1), known.log_evidence, 0.002)
    with pm.Model() as model:
        pm.LKJCholeskyCov("chol", n=3, eta=2, sd_dist=pm.Exponential.dist(1, shape=3))
    assert_evidence(bf.evidence(model, method=method, rng=1), 0, 0.005)


@both
def test_target_mcse(method):
    model = KNOWN["radiata, x"].build()
    found = bf.evidence(model, method=method, draws=2048, target_mcse=2e-4, rng=1)
    assert_evidence(found, -309.92433, 2e-4)
    with pytest.warns(bf.UnreliableWarning, match="budget"):
        bf.evidence(model, method=method, target_mcse=1e-8, max_evaluations=10**5, rng=1)


@both
def test_a_starved_run_says_what_to_try(method):
    with pytest.warns(bf.UnreliableWarning, match="Raise draws"):
        assert not bf.evidence(toy(standard), method=method, draws=64, rng=1).reliable


def test_smc_with_fewer_particles_than_dimensions_is_doubted():
    with pytest.warns(bf.UnreliableWarning, match="4 particles for 10 dimensions"):
        bf.evidence(KNOWN["eight schools"].build(), method="smc", draws=128, rng=1)


def test_models_of_different_data_are_doubted():
    with pm.Model() as logged:
        pm.Normal("y", standard(), 1, observed=np.log(TOY))
    with pytest.warns(bf.UnreliableWarning, match="same observed data"):
        assert not bf.compare({"plain": toy(standard), "logged": logged}, rng=1).reliable


@pytest.mark.slow
@pytest.mark.parametrize("seed", [6, 21])  # those that led the search into the rounding
def test_huge_terms_that_fail_to_cancel_are_no_mode(seed):
    sample = REAL["circuits"]
    y, censored = np.log(sample.failures), np.log(sample.times[~sample.event])

    def of_failure(y, v, mu, k, inverse):
        return pt.log(k) + (y - mu) * inverse - (k + 1) * pt.softplus((y - mu) * inverse) - v

    def of_survivor(y, mu, k, inverse):
        return -k * pt.softplus((y - mu) * inverse)

    with pm.Model() as burr:
        v, mu, k = pm.Normal("v", 0, 1.5), pm.Flat("mu"), pm.LogNormal("k", 0, 0.7)
        inverse = pt.exp(-pt.clip(v, -600, 600))
        pm.CustomDist("y", v, mu, k, inverse, logp=of_failure, observed=y)
        pm.CustomDist("c", mu, k, inverse, logp=of_survivor, observed=censored)

    # On a grid, with the location in dispersions.
    v, a, k = np.ogrid[0.6:2.8:0.05, 2:12:0.05, -4:4:0.2]
    z = y[:, None, None, None] * np.exp(-v) - a
    logs = (k + z - (np.exp(k) + 1) * np.logaddexp(0, z) - v).sum(axis=0) + v
    logs -= censored.size * np.exp(k) * np.logaddexp(0, censored[0] * np.exp(-v) - a)
    logs += stats.norm.logpdf(v, 0, 1.5) + stats.norm.logpdf(k, 0, 0.7)
    truth = special.logsumexp(logs) + np.log(0.05 * 0.05 * 0.2)
    assert_evidence(bf.evidence(burr, allow_improper=True, rng=seed), truth)
