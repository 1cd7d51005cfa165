"""CAR and ICAR fields have the density of the normal that they stand for."""

import numpy as np
import pymc as pm
import pytest
from scipy import sparse, stats

import bfmodels as bf
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.graph.translate import evaluate
from bfmodels.estimators.model.model_graph import ModelGraph
from tests.estimators.traps import joint_normal, midpoint, normal
from tests.helpers import assert_evidence

NEAR = np.array([[0, 1, 0, 0], [1, 0, 1, 1], [0, 1, 0, 1], [0, 1, 1, 0]])
Y = np.array([0.3, -0.2, 0.5, 0.1])


def lattice(rows, columns):
    down, across = (np.eye(n, k=1) + np.eye(n, k=-1) for n in (rows, columns))
    return (np.kron(down, np.eye(columns)) + np.kron(np.eye(rows), across)).astype(int)


def car_precision(near, alpha, tau):
    return tau * (np.diag(near.sum(0)) - alpha * near)


def icar_precision(near, sigma=1.0, spread=0.001):
    return car_precision(near, 1, sigma**-2) + 1 / (spread * len(near)) ** 2


def by_precision(x, precision):
    return (np.linalg.slogdet(precision / (2 * np.pi))[1] - x @ precision @ x) / 2


def density_of(model):
    graph = ModelGraph(model)
    density = Density(graph, graph.whole())
    assert density.is_batched
    return density


@pytest.mark.parametrize("stored", [np.asarray, sparse.csr_matrix, lambda w: pm.Data("w", w)])
@pytest.mark.parametrize("near", [NEAR * np.outer([1, 2, 3, 4], [1, 2, 3, 4]), lattice(3, 60)])
def test_a_car_has_its_normal_density_and_gradient(near, stored):
    size = len(near)
    with pm.Model() as model:
        alpha = pm.Uniform("alpha")
        pm.CAR("x", np.ones(size), stored(near.astype(float)), alpha, 2.0)
    x, density = np.random.default_rng(1).normal(size=size), density_of(model)
    point, precision = np.r_[0, x][:, None], car_precision(near, 0.5, 2)
    assert density(point) == pytest.approx(by_precision(x - 1, precision) + np.log(0.25))
    assert density.gradient(point)[0][1:, 0] == pytest.approx(precision @ (1 - x))


def test_a_car_may_have_weights_that_are_parameters():
    with pm.Model() as model:
        pm.CAR("y", np.zeros(4), NEAR * pm.LogNormal("w"), 0.5, 2.0, observed=Y)
    expected = normal(0.7) + by_precision(Y, car_precision(NEAR * np.exp(0.7), 0.5, 2))
    assert density_of(model)(np.array([[0.7]])) == pytest.approx(expected)


def test_an_icar_has_its_normal_density():
    near = lattice(7, 9)
    with pm.Model() as model:
        pm.ICAR("x", W=near, sigma=pm.LogNormal("sigma"), zero_sum_stdev=0.02)
    x = np.random.default_rng(1).normal(size=63)
    expected = normal(0.7) + by_precision(x, icar_precision(near, np.exp(0.7), 0.02))
    assert density_of(model)(np.r_[0.7, x][:, None]) == pytest.approx(expected)


def test_an_icar_differs_from_pymcs_by_a_constant():
    points = np.random.default_rng(1).normal(size=(4, 3))
    with pm.Model() as model:
        x = pm.ICAR("x", W=NEAR, sigma=0.4, zero_sum_stdev=0.3)
    theirs = evaluate([pm.logp(x, point) for point in points.T], {})
    assert np.ptp(density_of(model)(points) - theirs) < 1e-5


def test_an_icar_prior_needs_one_integral_and_says_what_was_put_back():
    with pm.Model() as model:
        pm.Normal("y", pm.ICAR("x", W=NEAR), 1, observed=Y)
    found = bf.evidence(model, draws=8192, rng=1)
    assert_evidence(found, joint_normal(Y, np.linalg.inv(icar_precision(NEAR)) + np.eye(4)), 0.01)
    assert len(found.diagnostics["runs"]) == 1
    assert "'x' leaves out its constant, which was put back" in found.notes[0]


def test_draws_that_ignore_the_constant_of_an_icar_are_not_used():
    with pm.Model() as model:
        pm.ICAR("y", W=NEAR, sigma=pm.HalfNormal("s"), zero_sum_stdev=0.5, observed=Y)

    def given(s):
        return stats.halfnorm.logpdf(s) + by_precision(Y, icar_precision(NEAR, s, 0.5))

    found = bf.evidence(model, trace={"s": np.ones((4, 500))}, rng=1)
    assert_evidence(found, midpoint(np.vectorize(given), 0, 7, 1000))
    assert "another posterior" in found.notes[1]
    assert "not used" in found.notes[2]


def test_a_potential_that_may_mend_the_same_constant_is_doubted():
    with pm.Model() as model:
        pm.ICAR("y", W=NEAR, sigma=(scale := pm.LogNormal("s")), observed=Y - Y.mean())
        pm.Potential("mend", -3 * pm.math.log(scale))
    with pytest.warns(bf.UnreliableWarning, match="'mend' may add it a second time"):
        bf.evidence(model, draws=2048, rng=1)


def test_sites_without_a_connection_are_refused():
    near = np.pad(NEAR, (0, 1))
    with pm.Model() as model:
        pm.Normal("y", pm.ICAR("x", W=near), 1, observed=np.r_[Y, 0])
    with pytest.raises(bf.InputError, match="'x' is improper: its sites fall into parts"):
        bf.evidence(model)
    with pm.Model() as model:
        pm.CAR("y", np.zeros(5), near, pm.Uniform("alpha"), 1.0, observed=np.r_[Y, 0])
    with pytest.raises(bf.InputError, match="every site has a neighbour"):
        bf.evidence(model)
