"""Models that invite a wrong evidence get the right one, or a message that names the cause."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pymc.distributions import transforms
from scipy import stats

import bfmodels as bf
from tests.estimators.traps import (
    Y,
    atoms,
    blocks,
    cases_of,
    constants,
    discrete,
    modes,
    normal,
    tails,
    toy,
    translation,
)
from tests.helpers import assert_evidence, sample

pytestmark = [
    pytest.mark.filterwarnings("ignore::pymc.exceptions.ImputationWarning"),
    pytest.mark.filterwarnings("ignore:No safe default transform"),
    pytest.mark.filterwarnings("ignore:The `pymc.dims` module is experimental"),
]
KINDS = translation, atoms, constants, tails, modes, blocks, discrete
CASES = {n: f for module in KINDS for n, f in cases_of(module).items()}
ALSO_BY_SMC = ["censored_prior", "narrow_spike", "two_modes_of_unequal_width"]
ALSO_BY_SMC += ["labels_with_unequal_priors", "robust_likelihood_far_from_prior"]


def run(name, **options):
    model, truth, *own = CASES[name]()
    return bf.evidence(model, rng=1, **dict(*own), **options), truth


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "method"), [(n, "bridge") for n in CASES] + [(n, "smc") for n in ALSO_BY_SMC]
)
def test_right_and_reliable(name, method):
    found, truth = run(name, method=method)
    assert_evidence(found, truth, 0.01)
    assert "PyTensor" not in " ".join(found.notes)
    assert found.to_datatree("log_likelihood", "log_prior", draws=40) is not None


def test_the_draws_sit_on_a_spike_as_often_as_its_probability():
    found, truth = run("point_mass_spike")
    draws = found.trace["posterior"]["mu"].to_numpy()
    chance = np.exp(toy(0) - np.log(2) - truth)
    assert np.mean(draws == 0) == pytest.approx(chance, abs=4 * 0.5 / draws.size**0.5)
    assert draws[draws != 0].mean() == pytest.approx(Y.sum() / 4, abs=0.06)


def test_the_draws_visit_each_mode_as_often_as_its_mass():
    found, truth = run("two_modes_of_unequal_width")
    draws = found.trace["posterior"]["x"].to_numpy()
    chance = np.exp(normal(np.linspace(1, 3, 4), 0, np.hypot(5, 0.3)).sum() - np.log(2) - truth)
    assert np.mean(draws.sum(-1) < 0) == pytest.approx(chance, abs=0.035)


def test_imputed_values_are_drawn_afterwards():
    posterior = run("missing_under_censored")[0].trace["posterior"]
    filled, mu = posterior["y"].to_numpy(), posterior["mu"].to_numpy()
    assert (filled[..., :3] == [0.5, 1, 1]).all()
    assert np.mean(filled[..., 3:] == 1) == pytest.approx(stats.norm.sf(1, mu).mean(), abs=0.03)


def test_tuples_as_labels_are_saved():
    models = {name: CASES["tuples_as_labels"]()[0] for name in "ab"}
    loaded = bf.load(bf.compare(models, draws=2048, rng=1).save("tuples.nc", traces=1))
    assert loaded.evidence[loaded.best].trace["observed_data"]["o"][0] == "('a', 1)"


@pytest.mark.parametrize("name", ["bound_by_transform_under_a_parent", "observe_with_nan"])
def test_what_was_restated_is_said(name):
    assert run(name)[0].notes


def test_supplied_draws_of_a_restated_model_are_accepted():
    with pm.Model() as model:
        pm.Normal("y", pm.Gamma("mu", 20, 20, default_transform=None), 1, observed=Y)
    found = bf.evidence(model, trace=sample(model, draws=600), rng=1)
    assert_evidence(found, np.log(stats.gamma(20, scale=0.05).expect(lambda m: np.exp(toy(m)))))


def _spike(name="mu", **size):
    return pm.Mixture(name, [0.5, 0.5], [pm.DiracDelta.dist(0.0), pm.HalfNormal.dist()], **size)


def _observe(mean, **options):
    return pm.Normal("y", mean, 1, observed=options.pop("observed", Y), **options)


def _hand_written_spike(x):
    return np.log(0.5) + pt.switch(pt.eq(x, 0), 0, pm.logp(pm.Normal.dist(), x))


def _survival_by_hand():
    life = pm.Gamma.dist(1, rate := pm.Gamma("rate", 200, 200))
    pm.Potential("survivor", pt.log1mexp(pm.logcdf(life, 60.0)))
    return rate


def _walk_from_a_point():
    return pm.GaussianRandomWalk("walk", init_dist=pm.DiracDelta.dist(0.0), steps=2)


def _ordered_under_a_spread():
    return pm.Normal("x", [1, 0, -1], pm.HalfNormal("s", 3), transform=transforms.ordered)


REFUSED = {
    "'mu' combine in more than 1,024": lambda: _observe(_spike(shape=11).sum()),
    "'walk' has point masses": lambda: _observe(_walk_from_a_point()),
    "transform of 'mu' cuts": lambda: _observe(_spike(transform=transforms.log)),
    "'x' has no density on a point mass of 'mu'": lambda: _observe(pm.Normal("x", 0, _spike())),
    "'y' sees a random pm.Minibatch": lambda: _observe(
        pm.Normal("mu"), observed=pm.Minibatch(np.arange(9.0), batch_size=3), total_size=9
    ),
    "'y'. The data behind that term hold NaN": lambda: _observe(pm.Normal("b") * [1, np.nan, 2]),
    "'y' is itself random": lambda: pm.Simulator(
        "y", lambda rng, m, size: rng.normal(m, 1, size), pm.Normal("mu"), observed=Y
    ),
}
DOUBTED = {
    "power 10, so this number": lambda: _observe(pm.Normal("mu"), total_size=30),
    "'mu' integrates to 0.(49|50).*point mass": lambda: _observe(
        pm.CustomDist("mu", logp=_hand_written_spike)
    ),
    "'x' depends on 's'": lambda: _observe(_ordered_under_a_spread()),
    "'survivor' drops to -inf": _survival_by_hand,
    "'hit' drops to -inf": lambda: pm.Bernoulli(
        "hit", pm.math.invprobit(pm.Normal("x", 9, 0.3)), observed=0
    ),
    "more modes": lambda: _observe(pm.Normal("x", shape=9) ** 2 * 30, observed=np.full(9, 30.0)),
}


def built(write):
    with pm.Model() as model:
        other = write()
    return other if isinstance(other, pm.Model) else model


# pm.Simulator itself gives these warnings, as it is built.
@pytest.mark.filterwarnings("ignore:RandomVariable Ops will stop")
@pytest.mark.filterwarnings("ignore:Calling a RandomVariable without")
@pytest.mark.parametrize("cause", REFUSED)
def test_refused(cause):
    with pytest.raises(bf.InputError, match=cause):
        bf.evidence(built(REFUSED[cause]), rng=1)


@pytest.mark.slow
@pytest.mark.parametrize("cause", DOUBTED)
def test_doubted(cause):
    with pytest.warns(bf.UnreliableWarning, match=cause):
        assert not bf.evidence(built(DOUBTED[cause]), draws=4096, rng=1).reliable


def test_a_total_size_that_is_the_size_of_the_data_is_harmless():
    found = bf.evidence(built(lambda: _observe(pm.Normal("mu"), total_size=3)), rng=1)
    assert_evidence(found, -3.833713)


@pytest.mark.parametrize("name", ["point_mass_spike", "observed_car", "missing_under_censored"])
def test_pymcs_own_sampler_is_refused_where_it_would_be_wrong(name):
    with pytest.raises(bf.InputError, match="would miss"):
        run(name, method="pymc")
