"""Counts stay counts; ages of zero; and columns whose pandas indexes disagree."""

import tracemalloc

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import integrate, stats

import bfmodels as bf
from bfmodels.data import counted
from bfmodels.data.lifetimes import rows_of
from bfmodels.report.nonparametric import survival_steps
from tests.helpers import assert_near, exact

LOWER, UPPER = np.array([0, 2, 5, 7, 9, 3.0]), np.array([2, 5, 5, 7, np.inf, np.inf])
BOUNDS = ["lower", "median", "upper"]
COUNTS, ENTRY = np.array([3, 5, 2, 1, 9, 4]), np.array([0, 0, 1, 0, 0, 2])


def studies():
    mixed = bf.Lifetimes.intervals(LOWER, UPPER, count=COUNTS, entry=ENTRY)
    plain = bf.Lifetimes.intervals([1, 4, 6, 6], [1, 4, 6, None], count=[2, 7, 3, 5])
    groups = {"a": mixed, "b": plain}
    return {
        "laws": bf.LifetimeLaws(mixed, laws=["weibull", "lognormal"]),
        "terms": bf.LifetimeRegression(mixed, {"x": [1, 2, 4, 1, 3, 2]}, laws=["exponential"]),
        "rates": bf.ExponentialRates(groups),
        "shapes": bf.WeibullShapes(groups),
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", ["laws", "terms", "rates", "shapes"])
def test_counted_rows_give_what_single_units_give(name, monkeypatch):
    single = exact(studies()[name], rng=1)
    monkeypatch.setattr(counted, "MOST_SPREAD", 0)
    result, pair = exact(study := studies()[name], rng=1), list(single.probabilities)[:2]
    assert result.log_bf(*pair) == pytest.approx(single.log_bf(*pair), abs=1e-5)
    assert result.to_dict()["fit_p_value"] == pytest.approx(
        single.to_dict()["fit_p_value"], rel=0.2
    )
    # The estimates come from a lattice or from draws, so they agree to a small part of their range.
    ours, theirs = (
        np.log(each.estimates().filter(regex="^median_life", axis=0)[BOUNDS])
        for each in (result, single)
    )
    assert ((ours - theirs)["median"].abs() < 0.02 * (theirs["upper"] - theirs["lower"])).all()
    sampled = bf.compare(study, draws=4096, rng=1)
    assert_near(sampled.log_bf(*pair), sampled.mcse(*pair), single.log_bf(*pair), rounding=1e-5)
    assert str(bf.load(sampled.save("saved.nc", traces=0))) == str(sampled)


def test_a_billion_units_cost_no_more_than_their_rows():
    table = pd.DataFrame({"months": [3, 2, 1], "shipped": [4e8, 3e8, 3e8], "returns": [41, 19, 12]})
    exact(bf.LifetimeLaws([1, 2, 3]))  # so that the imports are not counted
    tracemalloc.start()
    try:
        result = exact(bf.LifetimeLaws(bf.read_sample(table), laws=["exponential", "weibull"]))
        assert ". 1,000,000,000 units" in str(result)
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()

    def log_likelihood(log_rate):
        hazards = np.exp(log_rate) * table.months
        return (
            table.returns @ np.log(-np.expm1(-hazards)) - (table.shipped - table.returns) @ hazards
        )

    top = log_likelihood(best := np.log(72 / 2.1e9))
    area = integrate.quad(lambda u: np.exp(log_likelihood(u) - top), best - 2, best + 2)[0]
    assert result.evidence["exponential"].log_evidence == pytest.approx(
        top + np.log(area), abs=1e-4
    )


def test_the_curve_of_a_plot_shows_a_few_failures_in_a_billion():
    sample = bf.Lifetimes.intervals([0, 1, 2], [1, 2, None], count=[3, 7, 10**9 - 10])
    assert 1 - survival_steps(rows_of(sample))[2] == pytest.approx([3e-9, 1e-8], rel=1e-4)


def test_a_survivor_at_zero_adds_nothing():
    sample = bf.Lifetimes([0, 4, 9, 5], [0, 1, 1, 0])
    assert sample == bf.Lifetimes([4, 9, 5], [1, 1, 0])
    assert bf.LifetimeRegression(sample, {"x": [7, 1, 2, 3]}).terms[0].values.tolist() == [1, 2, 3]


@pytest.mark.parametrize("method", ["exact", "bridge"])
def test_the_exponential_takes_a_failure_at_zero(method):
    groups = {"a": bf.Lifetimes([0, 9, 22], [1, 1, 0]), "b": [4, 15]}
    study = bf.ExponentialRates(groups, priors={"rate": "Gamma(2, 10)"})

    def evidence(failures, time):
        prior = stats.gamma(2, scale=0.1).pdf
        return integrate.quad(lambda x: prior(x) * x**failures * np.exp(-x * time), 0, 9)[0]

    result, pair = bf.compare(study, method=method, rng=1), ("a != b", "a = b")
    truth = np.log(evidence(2, 31) * evidence(2, 19) / evidence(4, 50))
    assert_near(result.log_bf(*pair), result.mcse(*pair), truth)
    with pm.Model() as model:
        bf.observe("t", pm.Exponential.dist(pm.Gamma("rate", 2, 10)), groups["a"])
    found = bf.evidence(model, rng=1)
    assert_near(found.log_evidence, found.mcse, np.log(evidence(2, 31)))


def test_other_laws_offer_left_censoring():
    for make in (bf.LifetimeLaws, lambda times: bf.WeibullShapes({"a": times, "b": [1, 2]})):
        with pytest.raises(bf.InputError, match=r"age zero.*left-censored.*<4"):
            make([0, 4, 9])


def test_indexes_that_disagree_are_refused():
    frame = pd.DataFrame({"t": [5.0, 7, 9, 2], "e": [1, 1, 0, 1], "x": [1, 2, 4, 3]})
    turned = frame.sort_values("x")
    with pytest.raises(bf.InputError, match=r"index of the covariate 'x' differs.*\.loc"):
        bf.LifetimeRegression(frame.t, turned[["x"]])
    with pytest.raises(bf.InputError, match="index of event differs"):
        bf.Lifetimes(frame.t, turned.e)
    assert bf.LifetimeRegression(turned.t, turned[["x"]]).terms[0].values.tolist() == [1, 2, 3, 4]
