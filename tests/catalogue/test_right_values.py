"""Values that were computed in high precision or by fine quadrature, to their digits."""

import numpy as np
import pymc as pm
import pytest

import bfmodels as bf
from tests.helpers import SAMPLERS, assert_evidence, assert_factor, differ_over_equal, digits, exact
from validation import studies

GAMMA, LOGNORMAL = "Gamma(alpha=2, beta=100)", "LogNormal(mu=-4.5, sigma=1)"
TWO_GROUPS = {
    "planes": (
        studies.example("planes"),
        {"fractional": "0.333773", "arithmetic": "0.650464", "median": "0.586848"}
        | {"expected": "0.595673"},
    ),
    "planes 1, 3": (
        studies.example("planes-1-3"),
        {"fractional": "1.054000", "arithmetic": "2.347979", "median": "2.447248"}
        | {"expected": "1.568782"},
    ),
    "planes, gamma": (studies.example("planes", rate=GAMMA), {"ordinary": "0.579325"}),
    "planes 1, 3, gamma": (studies.example("planes-1-3", rate=GAMMA), {"ordinary": "1.594898"}),
    "planes, lognormal": (studies.example("planes", rate=LOGNORMAL), {"ordinary": "0.502999"}),
    "planes 1, 3, lognormal": (
        lambda: bf.example("planes-1-3", priors={"rate": pm.LogNormal.dist(-4.5, 1)}),
        {"ordinary": "1.604959"},
    ),
    "gehan": (lambda: bf.ExponentialRates(bf.datasets.leukaemia()), {"fractional": "562.2135"}),
    "floods": (
        studies.example("floods"),
        {"fractional": "0.311548", "arithmetic": "0.199129", "median": "0.225303"},
    ),
    "floods, 10 against 3": (
        studies.lopsided_floods,
        {"fractional": "0.525730", "arithmetic": "0.307372", "median": "0.301399"},
    ),
    "planes, inverse Weibull": (
        lambda: bf.InverseWeibullShapes(studies.two_planes()),
        {"fractional": "0.610635", "arithmetic": "0.421763", "median": "0.481938"},
    ),
    "floods, Weibull": (
        lambda: bf.WeibullShapes(bf.datasets.floods()),
        {"fractional": "0.342924", "arithmetic": "0.213981", "median": "0.242106"},
    ),
    "gehan, Weibull": (studies.example("leukaemia"), {"fractional": "0.259467"}),
}
ROWS = [(name, kind) for name, (_, values) in TWO_GROUPS.items() for kind in values]


@pytest.mark.parametrize(("name", "kind"), ROWS)
def test_two_groups_exactly(name, kind):
    build, values = TWO_GROUPS[name]
    assert differ_over_equal(exact(build(), kind=kind)) == digits(values[kind])


@pytest.mark.parametrize(("name", "kind"), [r for r in ROWS if r[1] in ("fractional", "ordinary")])
def test_two_groups_by_both_estimators(name, kind):
    build, values = TWO_GROUPS[name]
    check = bf.crosscheck(build(), kind=kind, rng=1)
    assert check.agrees
    assert_factor(check.results["smc"], float(values[kind]), 0.02)
    assert_factor(check.results["bridge"], float(values[kind]), 0.005)


@pytest.mark.parametrize(("sigma", "value"), [(1, "5.547540"), (3, "3.694900")])
def test_floods_with_lognormal_priors(sigma, value):
    prior = pm.LogNormal.dist(0, sigma)
    study, name = (
        bf.example("floods", priors={"shape": prior, "scale": prior}),
        "group 1 != group 2",
    )
    assert exact(study).evidence[name].log_evidence == digits(value)
    for method in SAMPLERS:
        assert_evidence(bf.evidence(study.model(name), method=method, rng=1), float(value))


@pytest.mark.parametrize(("name", "value"), [("planes", "0.357238"), ("planes-1-3", "0.067027")])
def test_f_test(name, value):
    assert exact(bf.example(name)).to_dict()["statistics"]["F-test P-value"] == digits(value)


def test_ties_are_left_out_and_counted():
    result = exact(bf.InverseWeibullShapes(studies.two_planes()), kind="median")
    assert "3 tied pairs left out 514 of the 33,120" in result.notes[0]


AIRCRAFT = "0.327554 3.052932 1.424025 4.347451 6.818360 0.146663 2.613026 1.237365".split()  # noqa: SIM905
LOADED = "0.931861 1.076735 2.355422 1.686666 3.667821 0.275904 2.114549 1.442134".split()  # noqa: SIM905


@pytest.mark.parametrize(
    ("pair", "aircraft", "loaded"), list(zip(studies.SCALE_PAIRS, AIRCRAFT, LOADED, strict=True))
)
def test_sequential(pair, aircraft, loaded):
    first = bf.SequentialScale(
        bf.datasets.aircraft_components(), pair, priors={"scale": studies.INVERSE_GAMMA}
    )
    own = dict(zip(pair, [studies.INVERSE_GAMMA, pm.InverseGamma.dist(2, 5)], strict=True))
    for study, value in (
        (first, aircraft),
        (bf.SequentialScale(studies.loaded_systems(), own), loaded),
    ):
        assert exact(study).bf(*pair) == digits(value)
        assert study.bf_poisson_sum(*pair) == digits(value)
        assert study.bf_series(*pair) == digits(value)


def test_sequential_log_evidences_keep_their_constants():
    own = {"scale <= 2": studies.INVERSE_GAMMA, "scale > 2": "InverseGamma(alpha=2, beta=5)"}
    for study, values in [
        (bf.example("aircraft"), ["0.834343", "1.950445"]),
        (bf.SequentialScale(studies.loaded_systems(), own), ["-0.709641", "-0.639069"]),
    ]:
        assert [exact(study).evidence[n].log_evidence for n in own] == list(map(digits, values))


@pytest.mark.parametrize(
    ("fraction", "values"),
    [(None, ["0.646290", "0.255479", "0.062978"]), (4 / 60, ["0.755138", "0.157800", "0.064859"])],
)
def test_freund(fraction, values):
    found = exact(bf.example("freund"), fraction=fraction).probabilities
    assert list(found)[:3] == ["1 = 2 != 3 = 4", "1 != 2 != 3 = 4", "1 = 2 != 3 != 4"]
    assert list(found.values())[:3] == list(map(digits, values))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("guinea-pigs", "0.979145 0.969570 0.968267 0.760126 536.0604 195.740378 55.48449"),
        ("carbon-fibres", "0.650298 0.512529 0.458537 0.928262 31.14028 -9.851189 10.94421"),
    ],
)
def test_performance(name, values):
    study = bf.example(name)
    s = study.summary()
    found = [s.ml_index, s.ml_lower_bound, s.bayes_lower_bound, s.critical_value, s.statistic]
    assert [*found, s.log_bf, study.gini_scale()] == list(map(digits, values.split()))
    assert s.passes_test == s.passes_decision == (name == "guinea-pigs")
    assert s.ml_conforming_rate == pytest.approx(np.exp(s.ml_index - 1))


@pytest.mark.parametrize(
    ("priors", "value"), [({}, "2.780573"), ({"scale": "LogNormal(mu=4, sigma=0.5)"}, "0.953284")]
)
def test_performance_near_its_target(priors, value):
    result = exact(studies.guinea_pigs(0.97, **priors))
    assert result.log_bf("index > target", "index <= target") == digits(value)


def test_thirteen_aircraft():
    result = exact(bf.ExponentialRates(studies.fleet()))
    assert result.best == (
        "7907 = 7909 = 7912 = 7913 = 7914 = 8045 != 7908 = 7910 = 7911 = 7916 = 8044 != 7915 = 7917"
    )
    assert result.probabilities[result.best] == digits("3.564369e-5")
    assert result.probabilities[" = ".join(map(str, studies.FLEET))] == digits("4.601724e-8")
    assert result.pairwise(7909, "7910") == digits("0.167003")
