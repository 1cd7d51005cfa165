"""Missing values, and terms that hold both a prior and a likelihood."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pymc.distributions.transforms import ordered
from scipy import integrate, special, stats

import bfmodels as bf
from tests.estimators.traps import Y, cases_of, gaps, joint_normal, normal
from tests.helpers import assert_evidence

pytestmark = [
    pytest.mark.filterwarnings("ignore::pymc.exceptions.ImputationWarning"),
    pytest.mark.filterwarnings("ignore:The `pymc.dims` module is experimental"),
]
GAPS = cases_of(gaps)
QUICK = {"mask_through_set_data", "masked_counts_through_set_data", "two_car_fields_with_a_gap"}
QUICK |= {"nan_in_a_vector_through_observe", "missing_shares"}
GAPPED = np.array([1, np.nan, 3, 2.5])
NEAR = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
CAR = np.linalg.inv(np.diag([1, 2, 1]) - 0.5 * NEAR)


def evidence(model, **options):
    return bf.evidence(model, draws=8192, rng=1, **options)


def built(write):
    with pm.Model() as model:
        other = write()
    return other if isinstance(other, pm.Model) else model


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=() if n in QUICK else pytest.mark.slow) for n in GAPS]
)
def test_missing_values_are_integrated_out(name):
    model, truth = GAPS[name]()
    before = dict(model.named_vars), list(model.free_RVs)
    found = evidence(model)
    assert_evidence(found, truth, 0.01)
    assert found.to_datatree("log_likelihood", "log_prior", "prior", draws=8) is not None
    assert (model.named_vars, model.free_RVs) == before


def test_gaps_are_the_same_data_however_they_arrive():
    models = {n: GAPS[n]()[0] for n in ("nan_through_set_data", "mask_through_set_data")}
    assert bf.compare(models, draws=2048, rng=1).reliable


def _autoregression(**options):
    def logp(x, rho):
        return pm.logp(pm.Normal.dist(), x - rho * pt.concatenate([[0.0], x[:-1]]))

    return pm.CustomDist("y", pm.Uniform("rho", -1, 1), logp=logp, **options)


def _masked_index():
    index = pm.Data("group", np.array([0, 1, 0]))
    pm.Normal("y", pm.Normal("mu", shape=2)[index], 1, observed=Y)
    pm.set_data({"group": np.ma.masked_equal([0, 9, 1], 9)})


def _standardised_in_the_model():
    data = pm.Data("d", np.ones(4))
    pm.Normal("y", pm.Normal("mu"), 1, observed=data * pm.Data("scale", 1.0))
    pm.set_data({"scale": np.array(np.nan)})


def _used_share():
    pm.Normal("z", pm.Dirichlet("y", np.ones(3), observed=[0.2, np.nan, np.nan] * np.ones(3))[1])


REFUSED = [
    ("'y' ties its elements", lambda: _autoregression(observed=GAPPED)),
    (
        "'y' ties its elements",
        lambda: pm.observe(pm.modelcontext(None), {_autoregression(shape=4): GAPPED}),
    ),
    ("all come out as NaN", _standardised_in_the_model),
    ("'group' have masked values", _masked_index),
    ("'y_unobserved' are tied to the observed ones", _used_share),
    ("tied to the observed ones", lambda: pm.ZeroSumNormal("y", shape=4, observed=GAPPED)),
    (
        "'w' lives on fewer.*its default transform",
        lambda: pm.Dirichlet("w", np.ones(3), default_transform=None, transform=ordered),
    ),
]


@pytest.mark.parametrize(("cause", "write"), REFUSED)
def test_refused(cause, write):
    with pytest.raises(bf.InputError, match=cause):
        evidence(built(write))


def _log_joint(mu, y):
    return pm.logp(pm.Normal.dist(), mu) + pm.logp(pm.Normal.dist(mu, 1), y).sum()


def _beside_another_likelihood():
    pm.CustomDist("mu", logp=lambda mu: _log_joint(mu, Y))
    pm.Normal("w", observed=0.0)
    return joint_normal(Y, np.eye(3) + 1) + normal(0)


def _as_the_whole_model():
    pm.CustomDist("mu", logp=lambda mu: _log_joint(mu, 1.5))
    return normal(1.5, 0, 2**0.5)


def _reading_an_observed_variable():
    pm.CustomDist("mu", pm.Normal("w", observed=1.5), logp=_log_joint)
    return normal(1.5, 0, 2**0.5) + normal(1.5)


@pytest.mark.parametrize(
    "write", [_beside_another_likelihood, _as_the_whole_model, _reading_an_observed_variable]
)
def test_a_likelihood_inside_a_hand_written_prior_is_not_divided_out(write):
    with pm.Model() as model:
        truth = write()
    with pytest.warns(bf.UnreliableWarning, match="hold a likelihood"):
        found = evidence(model)
    assert abs(found.log_evidence - truth) < 4 * found.mcse < 0.01


@pytest.mark.slow
def test_a_hand_written_walk_without_its_constant_is_still_renormalised():
    def logp(x, mean):
        return -(pt.sqr(x[0] - mean[0]) + pt.sqr(pt.diff(x - mean)).sum()) / 2

    with pm.Model() as model:
        x = pm.CustomDist("x", np.ones(3), logp=logp, signature="(n)->(n)")
        pm.Normal("y", x, 1, observed=Y)
    steps = np.minimum.outer([1, 2, 3], [1, 2, 3])
    assert_evidence(evidence(model), joint_normal(Y, steps + np.eye(3), 1), 0.01)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Dirichlet", "ZeroSumNormal"])
def test_an_order_on_fewer_coordinates_than_values_is_doubted(name):
    own = {"a": np.ones(3)} if name == "Dirichlet" else {"shape": 3}
    model = built(lambda: getattr(pm, name)("w", transform=ordered, **own))
    with pytest.warns(bf.UnreliableWarning, match="fewer than its values"):
        evidence(model)


def test_an_observed_correlation_matrix_is_doubted():
    is_packed = pm.LKJCorr.dist(n=2, eta=3.0).ndim == 1
    seen = np.array([0.0]) if is_packed else np.eye(2)
    with pytest.warns(bf.UnreliableWarning, match="LKJ density"):
        evidence(built(lambda: pm.LKJCorr("y", n=2, eta=3.0, observed=seen)))


def _shifted_car(name, mu, **options):
    def dist(mu, size):
        return mu + pm.CAR.dist(np.zeros(3), NEAR, 0.5, 1.0)

    return pm.CustomDist(name, mu, dist=dist, signature="()->(n)", **options)


@pytest.mark.slow
def test_a_constant_that_was_not_put_back_is_not_claimed():
    with pytest.warns(bf.UnreliableWarning, match="could not be put back"):
        found = evidence(built(lambda: _shifted_car("y", pm.Normal("mu"), observed=Y)))
    assert "put back" not in " ".join(found.notes)
    found = evidence(built(lambda: pm.Normal("y", _shifted_car("x", 0.0), 1, observed=Y)))
    assert_evidence(found, joint_normal(Y, CAR + np.eye(3)), 0.01)
    assert "put back" not in " ".join(found.notes)


def _indicator_in_prior_and_likelihood():
    z = pm.Bernoulli("z", 0.3)
    pm.Normal("y", pm.Normal("mu", 2.0 * z, 1) + z, 1, observed=1.5)
    return special.logsumexp(normal(1.5, [0, 3], 2**0.5), b=[0.7, 0.3])


def _class_with_a_proxy():
    z = pm.Bernoulli("z", 0.3)
    pm.Normal("w", z, 1, observed=0.2)
    pm.Normal("y", pm.Normal("mu", 2.0 * z, 1), 1, observed=1.5)
    return special.logsumexp(normal(1.5, [0, 2], 2**0.5) + normal(0.2, [0, 1]), b=[0.7, 0.3])


def _labels_that_set_each_prior():
    y, z = np.linspace(-1, 4, 12), pm.Bernoulli("z", 0.3, shape=12)
    pm.Normal("y", pm.Normal("mu", 1.0 * z, 1) + z, 1, observed=y)
    return special.logsumexp(normal(y[:, None], [0, 2], 2**0.5), 1, b=[0.7, 0.3]).sum()


def _change_point_with_a_missing_count():
    y, t = np.ma.masked_equal([4, 5, 9, 1, 0, 1], 9), np.arange(6)
    rates = pm.Exponential("a", 1), pm.Exponential("b", 1)
    pm.Poisson("y", pt.switch(t < pm.DiscreteUniform("z", 0, 5), *rates), observed=y)

    def side(counts):
        return integrate.quad(lambda u: np.exp(-u) * stats.poisson.pmf(counts, u).prod(), 0, 40)[0]

    return np.log(np.mean([side(y[:s].compressed()) * side(y[s:].compressed()) for s in t]))


def _two_likelihoods():
    z, mu = pm.Bernoulli("z", 0.3), pm.Normal("mu")
    pm.Normal("w", z, 1, observed=0.2)
    pm.Normal("y", mu + 2 * z, 1, observed=1.5)
    return special.logsumexp(normal(1.5, [0, 2], 2**0.5) + normal(0.2, [0, 1]), b=[0.7, 0.3])


def _a_car_likelihood():
    mean = pm.Normal("mu") + pm.Bernoulli("z", 0.3)
    pm.CAR("y", mean * np.ones(3), NEAR, 0.5, 1.0, observed=Y)
    return special.logsumexp([joint_normal(Y, CAR + 1, m) for m in (0, 1)], b=[0.7, 0.3])


def _an_ordered_prior():
    z = pm.Bernoulli("z", 0.3)
    x = pm.Normal("x", 2.0 * z, 1, shape=2, transform=ordered)
    pm.Normal("y", x.sum(), 1, observed=1.5)
    return special.logsumexp(normal(1.5, [0, 4], 3**0.5), b=[0.7, 0.3])


def marginalized(write):
    extras = pytest.importorskip("pymc_extras")
    with pm.Model() as model:
        truth = write()
    return getattr(extras, "marginal", extras).marginalize(model, ["z"]), truth


@pytest.mark.extras
@pytest.mark.parametrize(
    "write",
    [
        _indicator_in_prior_and_likelihood,
        pytest.param(_class_with_a_proxy, marks=pytest.mark.slow),
        pytest.param(_labels_that_set_each_prior, marks=pytest.mark.slow),
        pytest.param(_change_point_with_a_missing_count, marks=pytest.mark.slow),
        pytest.param(_two_likelihoods, marks=pytest.mark.slow),
        pytest.param(_a_car_likelihood, marks=pytest.mark.slow),
        pytest.param(_an_ordered_prior, marks=pytest.mark.slow),
    ],
)
def test_a_marginalized_model_has_the_evidence_of_the_whole_one(write):
    model, truth = marginalized(write)
    found = evidence(model)
    assert_evidence(found, truth, 0.02)
    assert ("was undone" in " ".join(found.notes)) == (write is not _two_likelihoods)


@pytest.mark.extras
def test_likelihoods_with_one_density_take_one_fraction():
    with pytest.raises(bf.InputError, match="one joint density"):
        evidence(marginalized(_two_likelihoods)[0], fraction={"w": 0.5, "y": 0.2})
