"""The report's robustness curves, against closed forms and quadrature."""

import math

import numpy as np
import pymc as pm
import pytest
from scipy import integrate, special, stats

import bfmodels as bf
from bfmodels.comparison import reweighting, robustness
from bfmodels.comparison.results import family_of
from bfmodels.report.page.robustness import conclusions
from bfmodels.report.robustness import Robustness
from tests.helpers import exact
from tests.report.test_page import section

TIMES = {"A": [1.0, 2, 3, 1, 2, 0.5], "B": [9.0, 14, 30, 8, 11, 6]}
TOTALS = [sum(times) for times in TIMES.values()]


def curve(result):
    family = family_of(result)
    found = robustness.robustness_of(family, family.estimates.integrals)
    [(name, logs)] = found.curves.items()
    assert len(logs) >= 3
    return name, np.array(found.places), logs


def test_a_gamma_prior_keeps_its_mean():
    study = bf.ExponentialRates(TIMES, priors={"rate": "Gamma(alpha=2, beta=8)"})
    name, widths, logs = curve(exact(study))
    a, b = 2 / widths**2, 8 / widths**2

    def evidence(n, total):
        return a * np.log(b) + np.log(special.poch(a, n)) - (a + n) * np.log(b + total)

    assert (name, len(logs)) == ("of 'A != B' over 'A = B'", 7)
    assert logs == pytest.approx(sum(evidence(6, t) for t in TOTALS) - evidence(12, sum(TOTALS)))


def test_fractions():
    _, factors, logs = curve(exact(bf.ExponentialRates(TIMES), fraction=0.2))
    b = 0.2 * factors

    def evidence(n, total):
        return (
            math.lgamma(n) - n * np.log(total) - special.gammaln(b * n) + b * n * np.log(b * total)
        )

    assert b.max() < 1
    assert logs == pytest.approx(sum(evidence(6, t) for t in TOTALS) - evidence(12, sum(TOTALS)))


@pytest.mark.parametrize("is_positive", [False, True])
def test_own_models_are_reweighted(is_positive):
    y = np.array([0.9, 1.4, 0.2, 1.1, 0.6, 1.3])
    with pm.Model() as free:
        mean = pm.HalfNormal("mean", 1.5) if is_positive else pm.Normal("mean", 0.5, 1.5)
        pm.Normal("y", mean, 1, observed=y)
    with pm.Model() as fixed:
        pm.Normal("y", 0, 1, observed=y)
    name, widths, logs = curve(bf.compare({"fixed": fixed, "free": free}, rng=1))
    priors = [
        stats.halfnorm(0, 1.5 * w) if is_positive else stats.norm(0.5, 1.5 * w) for w in widths
    ]
    grid = np.linspace(0 if is_positive else -5, 5, 2001)
    ratios = np.exp(grid * y.sum() - y.size * grid**2 / 2)
    truths = [integrate.simpson(ratios * prior.pdf(grid), x=grid) for prior in priors]
    assert name == "of 'free' over 'fixed'"
    assert logs == pytest.approx(np.log(truths), abs=0.05)


@pytest.mark.parametrize("method", ["exact", "bridge"])
def test_a_regression_against_the_default_t_test(method):
    """With a wide prior on the dispersion, this is the t test of Rouder and others."""
    a, b = (np.log(times) for times in TIMES.values())
    b -= 0.8
    study = bf.LifetimeRegression(
        np.exp([*a, *b]),
        {"g": [*"A" * 6, *"B" * 6]},
        laws=["lognormal"],
        priors={"dispersion": "LogNormal(mu=0, sigma=10)"},
    )
    name, widths, logs = curve(bf.compare(study, method=method, rng=1))
    t = stats.ttest_ind(a, b).statistic

    def factor(r):
        def integrand(g):
            return stats.t.pdf(t, 10, scale=(1 + 3 * g) ** 0.5) * stats.invgamma.pdf(
                g, 0.5, 0, r**2 / 2
            )

        return integrate.quad(integrand, 0, np.inf)[0] / stats.t.pdf(t, 10)

    assert name == "for including 'g'"
    assert logs == pytest.approx(np.log([factor(w * 0.5**0.5) for w in widths]), abs=0.05)


@pytest.mark.parametrize("size", [10, 1e30])
def test_one_draw_is_never_trusted_to_carry_the_weight(size):
    with pytest.raises(bf.InputError, match="too far"):
        reweighting._log_mean(np.full(100, 0.01), -size * np.arange(1.0, 101))


@pytest.mark.parametrize(
    "prior",
    [
        "Mixture([0.5, 0.5], [DiracDelta(0.1), Gamma(2, 20)])",
        lambda name, blocks: pm.Gamma(name, 2, pm.Exponential("b", 0.1), shape=len(blocks)),
    ],
)
def test_a_prior_with_no_one_width_is_left_alone(prior):
    family = family_of(bf.compare(bf.ExponentialRates(TIMES, priors={"rate": prior}), rng=1))
    assert "no one width" in robustness.robustness_of(family, family.estimates.integrals)


def test_a_change_of_sides_is_told():
    found = Robustness("the fraction", "", [1.0, 4.0], 0, {"of a over b": np.log([5, 0.5])})
    [sentence] = conclusions(found)
    assert "from 0.50 to 5.0. The evidence changes sides, so the conclusion depends" in sentence


def test_a_large_analysis_is_not_repeated(monkeypatch):
    monkeypatch.setattr(robustness, "_MOST_WORK", 0)
    result = exact(bf.ExponentialRates(TIMES), rng=1)
    assert "Run bf.sweep" in section(result.report("r.html").read_text("utf-8"), "robustness")
    with pytest.raises(bf.InputError, match=r"must be the result of bf\.sweep"):
        result.report("r.html", robustness=True)


def test_a_loaded_result_has_the_same_curve():
    result = exact(bf.ExponentialRates(TIMES, priors={"rate": "Gamma(alpha=2, beta=8)"}), rng=1)
    fresh, again = family_of(result), bf.load(bf.load(result.save("a.nc", traces=0)).save("b.nc"))
    found = robustness.robustness_of(fresh, fresh.estimates.integrals)
    assert len(found.places) == 7
    assert robustness.robustness_of(family_of(again), None) == found
