"""The exact routes against mpmath: on random data, at a million failures, and in far tails."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bfmodels as bf
from tests.helpers import differ_over_equal, exact
from validation import precise

quick = settings(max_examples=15, deadline=None, derandomize=True, database=None)
times = st.lists(st.integers(1, 5000).map(lambda n: n / 7), min_size=2, max_size=7, unique=True)
MILLION = 1_000_000


def close(value, absolute=1e-7):
    return pytest.approx(float(value), abs=absolute, rel=1e-13)


@quick
@given(times, times, st.integers(0, 9), st.sampled_from(["arithmetic", "median", "expected"]))
def test_intrinsic_factors_equal_the_alternating_sums(first, second, survivors, kind):
    groups = {"A": bf.Lifetimes.type2(first, len(first) + survivors), "B": second}
    truth = precise.exponential_intrinsic(first, len(first) + survivors, second, len(second), kind)
    found = differ_over_equal(exact(bf.ExponentialRates(groups), kind=kind))
    assert found == pytest.approx(float(truth), rel=1e-6)


@settings(quick, max_examples=8)
@given(times, times, st.sampled_from([1, -1]))
def test_shared_shape(first, second, sign):
    data = [([*first, 40.0], [True] * len(first) + [sign < 0]), (second, [True] * len(second))]
    study = bf.WeibullShapes if sign > 0 else bf.InverseWeibullShapes
    result = exact(study({n: bf.Lifetimes(*d) for n, d in zip("AB", data, strict=True)}))
    whole, part = (
        precise.log_shape_evidence(data, fractions, sign)
        for fractions in ([1, 1], [mp.mpf(2) / sum(event) for _, event in data])
    )
    assert result.evidence["A = B"].log_evidence == close(whole - part, 1e-5)


def test_a_million_exponential_failures():
    groups = {"A": np.full(MILLION, 2.0), "B": np.full(MILLION, 2.5)}
    totals, b = [(MILLION, 2 * MILLION), (MILLION, 2.5 * MILLION)], mp.mpf(1) / MILLION
    apart = sum(precise.log_fractional([total], [b]) for total in totals)
    result = exact(bf.ExponentialRates(groups))
    assert result.log_bf("A != B", "A = B") == close(apart - precise.log_fractional(totals, [b, b]))
    assert result.bf("A != B", "A = B") == np.inf
    assert result.probabilities == {"A != B": 1.0, "A = B": 0.0}


def test_a_million_failures_by_quadrature():
    groups = {"A": np.full(MILLION, 2.0), "B": [1.0]}
    # This Weibull is the Gamma(1, 1/2), but is not recognised as conjugate.
    result = exact(bf.ExponentialRates(groups, priors={"rate": "Weibull(alpha=1, beta=2)"}))
    truth = precise.log_gamma_evidence(MILLION + 1, 2 * MILLION + 1, 1, 0.5)
    assert result.evidence["A = B"].log_evidence == close(truth)


def test_a_million_pairs():
    groups = {"A": bf.Pairs(np.ones(MILLION), np.full(MILLION, 4.0)), "B": bf.Pairs([2], [1])}
    b = [mp.mpf(1) / MILLION, 1]
    truth = precise.log_fractional([(MILLION, 2 * MILLION), (1, 2)], b)
    truth += precise.log_fractional([(MILLION, 3 * MILLION), (1, 1)], b)
    assert exact(bf.FreundRates(groups)).evidence["A = B"].log_evidence == close(truth)


def test_a_million_weibull_failures():
    half = MILLION // 2
    result = exact(bf.WeibullShapes({"A": np.tile([1, np.e], half), "B": np.tile([1, np.e], half)}))

    def log_f(shape, b):  # one group, with its scale integrated out
        hazards = b * half * (2 * mp.log(shape) + shape - 1) - mp.log(shape)
        return hazards + precise.log_gamma_evidence(2 * b * half, b * half * (1 + mp.exp(shape)))

    def log_integral(b, knots):
        top = 2 * log_f(mp.mpf("2.4"), b)
        return top + mp.log(mp.quad(lambda s: mp.exp(2 * log_f(s, b) - top) / s, knots))

    truth = log_integral(1, mp.linspace(2.37, 2.43, 13))
    truth -= log_integral(mp.mpf(1) / half, [0, 1, 3, 10, 100])
    assert result.evidence["A = B"].log_evidence == close(truth, 1e-6)


@pytest.mark.parametrize(
    ("systems", "edge"), [(MILLION, 2.0), (MILLION, 2.6), (10, 1e-3), (10, 1e200)]
)
def test_scale_regions_far_in_a_tail(systems, edge):
    names, data = [f"scale <= {edge}", f"scale > {edge}"], np.full((systems, 1), 2.5)
    study = bf.SequentialScale(
        bf.SequentialSystems(data, 1), names, priors={"scale": "InverseGamma(alpha=3, beta=4)"}
    )
    for name, rates in zip(names, [(1 / mp.mpf(edge), mp.inf), (0, 1 / mp.mpf(edge))], strict=True):
        truth = precise.log_region_evidence(systems, 2.5 * systems, 3, 4, *rates)
        assert exact(study).evidence[name].log_evidence == close(truth)


@pytest.mark.parametrize(("failures", "limit"), [(MILLION, 1.0), (20, 0.1), (2000, 1.0)])
def test_performance_far_in_a_tail(failures, limit):
    study = bf.PerformanceIndex(
        np.full(failures, 4.0), limit=limit, target=0.5, scale=3, priors={"shape": "Gamma(2, 3)"}
    )

    def y(x):
        return -mp.log1p(-mp.exp(-3 / mp.mpf(x)))

    above, below = (
        precise.log_region_evidence(failures, failures * y(4), 2, 3, *shapes)
        for shapes in ((0, 0.5 / y(limit)), (0.5 / y(limit), mp.inf))
    )
    assert above - below > 710
    found = exact(study).log_bf("index > target", "index <= target")
    assert found == pytest.approx(float(above - below), rel=1e-11)


@pytest.mark.parametrize("prior", [None, "LogNormal(-4, 0.01)"])
def test_condensed_rows_give_the_evidence_of_all_the_rows(prior, monkeypatch):
    rng = np.random.default_rng(1)
    lives, ends, group = rng.weibull(3, 900), rng.uniform(0.2, 2, 900), np.arange(900) % 2
    sample = bf.Lifetimes(
        np.minimum(lives, ends), lives < ends, entry=0.1 * np.minimum(lives, ends) * group
    )
    names = ["exponential: g", "weibull: 1", "loglogistic: 1"]

    def logs():
        study = bf.LifetimeRegression(
            sample, {"g": group}, hypotheses=names, priors={"dispersion": prior}
        )
        return study.log_evidences(np.ones(1))

    condensed = logs()
    monkeypatch.setattr("bfmodels.exact.laws.likelihood._MANY_ROWS", np.inf)
    assert condensed == pytest.approx(logs(), abs=1e-6)
