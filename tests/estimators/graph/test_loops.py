"""Models with a `scan`, against loops written in NumPy and SciPy."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pytensor.scan.utils import until
from scipy import special, stats

import bfmodels as bf
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.graph.batching import Pointwise
from bfmodels.estimators.model.model_graph import ModelGraph
from tests.estimators.graph.series import LOOPS, derived, garch, scan


def density_of(model):
    return Density(graph := ModelGraph(model), graph.whole())


@pytest.mark.parametrize("name", LOOPS)
def test_a_loop_and_its_gradient_are_batched(name):
    model, log_likelihood = LOOPS[name](20)
    density = density_of(model)
    points = np.random.default_rng(0).normal(size=(density.dimension, 3)) / 2

    def truth(x):
        return log_likelihood(x) + stats.norm.logpdf(x).sum()

    assert density.is_batched and not isinstance(density.gradient, Pointwise)
    assert density(points) == pytest.approx([truth(x) for x in points.T], abs=1e-8)
    assert density.pymc_density(points[:, 0])[0] == pytest.approx(truth(points[:, 0]), abs=1e-8)
    steps = 1e-5 * np.eye(density.dimension)
    slopes = [[(truth(x + h) - truth(x - h)) / 2e-5 for x in points.T] for h in steps]
    np.testing.assert_allclose(density.gradient(points)[0], slopes, rtol=1e-5, atol=1e-5)


def test_a_loop_costs_in_proportion_to_its_steps():
    short, long = (density_of(garch(steps)[0]).cost for steps in (20, 200))
    assert 9 < long / short < 11


def test_the_evidence_of_a_loop_matches_quadrature():
    model, log_likelihood = derived(60)
    rhos, spreads = np.linspace(-1, 4, 70), np.linspace(-0.5, 1, 40)
    points = np.stack(np.meshgrid(rhos, spreads), axis=-1).reshape(-1, 2)
    logs = [log_likelihood(x) for x in points] + stats.norm.logpdf(points).sum(axis=1)
    truth = special.logsumexp(logs) + np.log(np.diff(rhos)[0] * np.diff(spreads)[0])
    found = bf.evidence(model, rng=1)
    assert found.reliable and abs(found.log_evidence - truth) < 4 * found.mcse


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:PyTensor could not link")
def test_a_loop_that_a_parameter_ends_is_left_to_pytensor():
    with pm.Model() as model:
        first = [pt.exp(pm.Normal("x"))]
        halves = scan(lambda u: (u / 2, until(u < 2)), outputs_info=first, n_steps=20)
        pm.Normal("y", halves[-1], observed=0.0)
    density, x = density_of(model), np.log([1.0, 3.0, 10.0])
    assert not density.is_batched
    expected = stats.norm.logpdf(x) + stats.norm.logpdf([0.5, 0.75, 0.625])
    assert density(x[None]) == pytest.approx(expected)
