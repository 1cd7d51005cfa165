"""A study that is remade on other data is the one that would be built on them."""

from functools import partial

import numpy as np
import pytest

import bfmodels as bf
from tests.contract.test_own_study import Mean
from tests.helpers import STUDIES
from tests.laws.own import WeibullCure

OLD, NEW = [1.0, 2.0, 4.0, 7.0], [3.0, 5.0, 6.0, 19.0]
GROUPS = {"A": OLD, "B": NEW}, {"A": [2.0, 9.0, 11.0], "B": OLD}
PAIRS = [dict(list(bf.datasets.freund_simulated().items())[i : i + 2]) for i in (0, 2)]
SYSTEMS = [bf.SequentialSystems([times], 6) for times in (OLD, NEW)]
SHAPE, WIDE = {"shape": "Gamma(2, 1)"}, {"dispersion": "HalfNormal(3)"}
X = {"x": [1, 2, 2, 5]}
CASES = {
    bf.ExponentialRates: (
        {"priors": {"ratio": "LogNormal(0, 1)"}, "hypotheses": ["A = B", "A < B"]},
        GROUPS,
    ),
    bf.WeibullShapes: ({"priors": SHAPE}, GROUPS),
    bf.InverseWeibullShapes: ({}, GROUPS),
    bf.FreundRates: ({"priors": {"rate": "Gamma(2, 1)"}}, PAIRS),
    bf.SequentialScale: (
        {
            "hypotheses": {"scale <= 9": "Gamma(2, 1)", "scale > 9": None},
            "priors": {"scale": "InverseGamma(3, 40)"},
        },
        SYSTEMS,
    ),
    bf.PerformanceIndex: (
        {"limit": 1, "target": 0.8, "scale": "gini", "priors": SHAPE},
        (bf.datasets.carbon_fibres(), bf.datasets.guinea_pigs()),
    ),
    bf.LifetimeLaws: ({"laws": ["gamma", "lognormal"], "priors": WIDE}, (OLD, NEW)),
    bf.LifeTarget: ({"life": 2, "share": 0.3, "laws": ["weibull"], "priors": WIDE}, (OLD, NEW)),
    bf.LifetimeRegression: (
        {"covariates": X, "hypotheses": ["weibull: 1", "exponential: x"], "priors": WIDE},
        (OLD, NEW),
    ),
    bf.CoxRegression: ({"covariates": X, "direction": {"x": "longer"}}, (OLD, NEW[::-1])),
    bf.RepairTrend: (
        {"priors": {"growth": "Gamma(2, 1)"}},
        [bf.Repairs(x, 20) for x in (OLD, NEW)],
    ),
    bf.LoadSharing: ({"priors": {"rate": "Gamma(2, 1)"}}, SYSTEMS),
}


def told(study):
    return bf.compare(study, method="exact", rng=1).to_dict()


def test_every_study_is_here():
    assert {*CASES, bf.CompetingCauses} == STUDIES


def test_competing_causes_take_times_and_causes():
    build = partial(bf.CompetingCauses, laws=["weibull"], priors={"a: dispersion": "HalfNormal(3)"})
    old, new = build(OLD, list("abab")), build(NEW, list("aabb"))
    remade = old.with_data(NEW, list("aabb")), old.with_data(new.samples)
    assert told(remade[0]) == told(remade[1]) == told(new) != told(old)


@pytest.mark.parametrize("study", CASES, ids=lambda study: study.__name__)
def test_it_keeps_all_but_the_data(study):
    options, data = CASES[study]
    old, new = (study(each, **options) for each in data)
    before = told(old)
    assert told(old.with_data(data[1])) == told(old.with_data(new.samples)) == told(new) != before
    assert told(old) == before


def test_a_regression_of_other_units_needs_their_covariates():
    build = partial(bf.LifetimeRegression, laws=["exponential"])
    study, terms = build(OLD, X), {"x": [4, 1, 2]}
    assert told(study.with_data(NEW[:3], terms)) == told(build(NEW[:3], terms))
    with pytest.raises(bf.InputError, match="Give their covariates too"):
        study.with_data(NEW[:3])
    with pytest.raises(bf.InputError, match="must have 'x'"):
        study.with_data(NEW[:3], {"y": [4, 1, 2]})


def test_a_law_of_your_own_is_kept():
    build = partial(bf.LifetimeLaws, laws=[WeibullCure(), "weibull"])
    assert build(OLD).with_data(NEW).ml_estimates() == build(NEW).ml_estimates()


def test_a_study_of_your_own():
    class Plain(Mean):
        __init__, parameters = bf.Study.__init__, ("sd",)

    study = Plain({"y": OLD}, ["zero", "free"], priors={"sd": "Gamma(2, 1)"})
    remade = study.with_data({"y": NEW})
    assert (remade.samples, remade.hypotheses) == ({"y": NEW}, study.hypotheses)
    assert remade.describe().priors == study.describe().priors
    with pytest.raises(bf.InputError, match="Give it a method with_data"):
        Mean().with_data({"y": NEW})


def test_an_argument_of_your_own_constructor_is_not_dropped_in_silence():
    class Shifted(bf.ExponentialRates):
        def __init__(self, groups, shift=0, **options):
            super().__init__({n: np.add(t, shift) for n, t in groups.items()}, **options)

    with pytest.raises(bf.InputError, match="Give it a method with_data"):
        Shifted(GROUPS[0], shift=5).with_data(GROUPS[1])
