"""The posterior of discrete parameters, and the sums that are refused."""

import itertools
import json

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr

import bfmodels as bf
from tests.estimators.traps import Y, discrete, normal
from tests.helpers import assert_evidence
from validation.large.discrete import change_point, inclusion, labelled_mixture, toy_index


@pytest.mark.parametrize(("make", "name"), [(toy_index, "index"), (change_point, "year")])
def test_the_probabilities_of_a_scalar(make, name):
    case = make()
    found = bf.evidence(case.model, rng=1)
    assert_evidence(found, case.truth(), 0.002)
    np.testing.assert_allclose(found.probabilities[name], case.data["probabilities"], atol=0.003)
    best = case.data["probabilities"].argmax()
    share = float((found.trace["posterior"][name] == best).mean())
    assert share == pytest.approx(case.data["probabilities"].max(), abs=0.04)
    assert f"The likeliest values of '{name}': {best} (" in str(found)


def test_inclusion_probabilities():
    case = inclusion(6)
    found = bf.evidence(case.model, rng=1)
    assert_evidence(found, case.truth(), 0.003)
    expected = case.data["probabilities"] @ list(itertools.product([0, 1], repeat=6))
    np.testing.assert_allclose(found.probabilities["is_in"][1], expected, atol=0.005)


def test_labels_are_summed_over_both_modes():
    found = bf.evidence(labelled_mixture().model, rng=1)
    assert_evidence(found, -14.403456, 0.003)
    np.testing.assert_allclose(found.probabilities["labels"], 0.5, atol=0.04)


def test_each_label_has_its_own_probability():
    y = np.linspace(-2, 4, 200).reshape(20, 10)
    with pm.Model() as model:
        pm.Normal("y", 2 * pm.Bernoulli("z", 0.3, shape=y.shape), 1, observed=y)
    one, zero = np.log(0.3) + normal(y, 2), np.log(0.7) + normal(y)
    found = bf.evidence(model, rng=1)
    assert_evidence(found, np.logaddexp(one, zero).sum())
    table = found.probabilities["z"][1].unstack()
    np.testing.assert_allclose(table, np.exp(one - np.logaddexp(one, zero)))


def test_supplied_draws_of_a_labelled_model_are_used():
    model, truth = discrete.occupancy_that_the_data_partly_prove()
    posterior = bf.evidence(model, rng=1).trace["posterior"].to_dataset()
    found = bf.evidence(model, trace=xr.DataTree.from_dict({"posterior": posterior}), rng=2)
    assert_evidence(found, truth)
    assert found.diagnostics["runs"][0]["draws_from"] == "trace"


def test_the_probabilities_are_saved_and_reported():
    with pm.Model() as fixed:
        pm.Normal("y", 0, 1, observed=Y)
    result = bf.compare({"index": toy_index().model, "fixed": fixed}, rng=1)
    loaded = bf.load(result.save("discrete.nc"))
    before, after = (r.evidence["index"].probabilities["index"] for r in (result, loaded))
    assert after.equals(before)
    assert json.dumps(loaded.to_dict()) == json.dumps(result.to_dict())
    assert "were summed over" in loaded.report("discrete.html").read_text("utf-8")


def _observe(mean):
    return pm.Normal("y", mean, 1, observed=Y)


def _markov_field():
    states = pm.Bernoulli("states", 0.5, shape=(6, 6))
    pm.Potential("down", 1.0 * pt.eq(states[1:], states[:-1]))
    pm.Potential("across", 1.0 * pt.eq(states[:, 1:], states[:, :-1]))
    return _observe(states[0, :3])


REFUSED = {
    "'n' has no fixed, finite range": lambda: _observe(pm.Poisson("n", 3)),
    "'k' has no fixed, finite range": lambda: _observe(
        pm.DiscreteUniform("k", 0, pt.ceil(pm.HalfNormal("top")))
    ),
    "'z' combine in more than 16,384": lambda: _observe(pm.Bernoulli("z", 0.5, shape=40).sum()),
    "'k' combine in more than 16,384": lambda: _observe(pm.DiscreteUniform("k", 0, 10**8)),
    "'states'.*Markov": _markov_field,
    "'k'.*index": lambda: _observe(pm.Normal("m", shape=3)[pm.DiscreteUniform("k", 0, 3)]),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refused(cause):
    with pm.Model() as model:
        REFUSED[cause]()
    with pytest.raises(bf.InputError, match=cause):
        bf.evidence(model, rng=1)


def test_pymcs_own_sampler_is_refused():
    with pytest.raises(bf.InputError, match="'index'"):
        bf.evidence(toy_index().model, method="pymc")
