"""The Gauss–Hermite route of regressions whose posteriors are nearly normal."""

import numpy as np
import pytest
from scipy import special, stats

import bfmodels as bf
from bfmodels.exact.laws import many_failures
from bfmodels.exact.numerics.hermite import find_peak
from tests.helpers import assert_near, exact

RNG = np.random.default_rng(7)
TERMS = {"dose": RNG.normal(50, 10, 400), "arm": RNG.choice(["a", "b", "c"], 400)}
LIVES = RNG.weibull(1.5, 400) * np.exp(TERMS["dose"] / 40 + 0.2 * (TERMS["arm"] == "b"))
SAMPLE = bf.Lifetimes(np.minimum(LIVES, 5), LIVES < 5)


def test_a_skewed_and_correlated_integral():
    shapes, mixing = np.array([30.0, 80, 200]), np.array([[1, 0.5, 0], [0, 2, -1], [0.3, 0, 1]])

    def log_f(points):  # independent log-gammas, mixed
        logs = points @ mixing.T
        return (shapes * logs - np.exp(logs)).sum(axis=1)

    peak = find_peak(log_f, np.linalg.solve(mixing, np.log(shapes) + 0.1), np.full(3, 0.05))
    truth = special.gammaln(shapes).sum() - np.linalg.slogdet(mixing)[1]
    assert peak.log_integral() == pytest.approx(truth, abs=1e-5)
    points, weights = peak.weighted_points()
    assert weights @ np.exp(points @ mixing.T) == pytest.approx(shapes, rel=1e-3)


def test_heavy_tails_and_valleys_get_no_answer():
    def cauchy(points):
        return stats.cauchy.logpdf(points).sum(axis=1)

    assert find_peak(cauchy, np.zeros(2), np.ones(2)).log_integral() is None
    assert find_peak(lambda points: -cauchy(points), np.zeros(2), np.ones(2)) is None


def test_it_agrees_with_nested_quadrature(monkeypatch):
    def evidence():
        study = bf.LifetimeRegression(SAMPLE, {"arm": TERMS["arm"]}, laws=["exponential"])
        return exact(study).evidence["exponential: arm"].log_evidence

    quick = evidence()
    monkeypatch.setattr(many_failures, "LEAST_FAILURES", np.inf)
    assert quick == pytest.approx(evidence(), abs=1e-5)
    assert quick != evidence()


def test_it_agrees_with_the_bridge_at_five_parameters():
    names = ["weibull: dose", "weibull: dose + arm", "lognormal: dose + arm"]
    study = bf.LifetimeRegression(SAMPLE, TERMS, hypotheses=names)
    assert study.quickest_method() == "exact"
    ours, sampled = exact(study), bf.compare(study, rng=1)
    for name in names:
        found = sampled.evidence[name]
        assert_near(found.log_evidence, found.mcse, ours.evidence[name].log_evidence)
    lives = [each.life(0.5, at={"dose": 60, "arm": "b"}) for each in (ours, sampled)]
    assert lives[0]["median"].to_numpy() == pytest.approx(lives[1]["median"].to_numpy(), rel=0.01)


@pytest.mark.parametrize(
    ("sample", "keywords"),
    [
        (bf.Lifetimes(np.minimum(LIVES, 1), LIVES < 1), {}),
        (bf.Lifetimes(LIVES, entry=LIVES / 2), {}),
        (SAMPLE, {"priors": {"effect[dose]": "StudentT(nu=1, mu=0, sigma=0.001)"}}),
        (SAMPLE, {"direction": {"dose": "longer"}}),
    ],
    ids=["few failures", "late entry", "a narrow prior", "a one-sided prior"],
)
def test_what_may_not_be_near_normal_is_left_to_the_samplers(sample, keywords):
    study = bf.LifetimeRegression(sample, TERMS, laws=["weibull"], **keywords)
    assert study.quickest_method() == "bridge"
    with pytest.raises(bf.InputError, match="past 3 free parameters"):
        exact(study)


@pytest.mark.slow
def test_a_monitor_whose_early_looks_are_sampled_takes_few():
    study = bf.LifetimeRegression(SAMPLE, TERMS, hypotheses=["weibull: dose", "weibull: arm"])
    path = bf.monitor(study, "weibull: dose", "weibull: arm", looks="failures", rng=1)
    assert len(path.looks) == 20
    assert path.methods == ["bridge", "exact"]
