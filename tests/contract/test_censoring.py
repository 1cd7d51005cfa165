"""Intervals and late entry in the studies of groups, and in a user's own model."""

import numpy as np
import pymc as pm
import pytest
from scipy import integrate, special, stats

import bfmodels as bf
from tests.helpers import assert_evidence, exact
from validation.lifetimes import inspected, late

GROUPS = inspected()
B = GROUPS["B"]


def log_likelihood(law, sample):
    with np.errstate(all="ignore"):
        within = np.log(law.sf(sample.lower) - law.sf(sample.upper))
        terms = np.where(sample.lower == sample.upper, law.logpdf(sample.times), within)
        return np.nan_to_num(terms - law.logsf(sample.entry), nan=-np.inf, neginf=-np.inf)


@pytest.mark.parametrize(
    ("study", "law"),
    [(bf.WeibullShapes, stats.weibull_min), (bf.InverseWeibullShapes, stats.invweibull)],
)
def test_shapes_against_a_grid(study, law):
    priors = {"shape": "LogNormal(0.5, 0.4)", "scale": "LogNormal(3, 0.7)"}
    check = bf.crosscheck(study(GROUPS, priors=priors), rng=1)
    shapes, scales = np.linspace(-2, 3, 201), np.linspace(-1.5, 7.5, 601)
    frozen, given = law(np.exp(shapes)[:, None, None], scale=np.exp(scales)[:, None]), 1
    for sample in GROUPS.values():
        joint = np.exp(log_likelihood(frozen, sample).clip(-700, 0).sum(axis=2))
        given *= integrate.trapezoid(joint * stats.norm.pdf(scales, 3, 0.7), scales)
    truth = np.log(integrate.trapezoid(given * stats.norm.pdf(shapes, 0.5, 0.4), shapes))
    for result in check.results.values():
        assert_evidence(result.evidence["A = B"], truth)


def test_rates_with_intervals_by_sampling_and_their_fractions():
    check = bf.crosscheck(bf.ExponentialRates(GROUPS), rng=1)
    assert (check.doubts, check.to_dict()["fractions"]) == ([], {"A": 1 / 5, "B": 1 / 3})
    assert "B: 3 failures, 3 censored, 2 in intervals, 2 entered late, total time 156" in str(check)


def test_late_entry_alone_only_shortens_the_exposure():
    result = exact(
        bf.ExponentialRates({"A": late(), "B": [1.0]}, priors={"rate": "Exponential(1)"})
    )
    assert result.evidence["A = B"].log_evidence == pytest.approx(
        special.gammaln(8) - 8 * np.log(91)
    )


def test_what_cannot_take_them_refuses_by_name():
    class Own(bf.GroupStudy):
        parameters = ("rate",)

        def add_variables(self, design):
            raise AssertionError

    for call, message in [
        (lambda: Own(GROUPS), "Own takes right censoring only, .* interval or left censoring"),
        (
            lambda: bf.PerformanceIndex(late(), limit=1, target=0.5),
            "PerformanceIndex .* late entry",
        ),
        (lambda: bf.FreundRates(GROUPS), "Pass bf.Pairs"),
        (lambda: bf.compare(bf.ExponentialRates(GROUPS), kind="median"), "complete or Type II"),
        (lambda: bf.compare(bf.WeibullShapes(GROUPS), kind="median"), "complete groups"),
        (lambda: bf.WeibullShapes(GROUPS | {"C": late((1, 1, 1, 1))}), "seen to live from new"),
    ]:
        with pytest.raises(bf.InputError, match=message):
            call()


X = np.linspace(-1, 1, B.n)
LAWS = {
    "Weibull": (lambda s: pm.Weibull.dist(1.5, s), lambda s: stats.weibull_min(1.5, scale=s)),
    "gamma": (lambda s: pm.Gamma.dist(2, 1 / s), lambda s: stats.gamma(2, scale=s)),
    "ours": (lambda s: bf.InverseWeibull.dist(2, s), lambda s: stats.invweibull(2, scale=s)),
    "a covariate": (
        lambda s: pm.LogNormal.dist(pm.math.log(s) + pm.Data("x", X), 0.8),
        lambda s: stats.lognorm(0.8, scale=s * np.exp(X)),
    ),
    "truncated": (
        lambda s: pm.Truncated.dist(pm.Exponential.dist(1 / s), upper=99),
        lambda s: stats.truncexpon(99 / s, scale=s),
    ),
}


@pytest.mark.parametrize("name", LAWS)
def test_observe_against_scipy(name):
    ours, theirs = LAWS[name]
    with pm.Model() as model:
        bf.observe("time", ours(pm.LogNormal("scale", 3, 0.5)), B)
    logs = np.linspace(0, 7, 701)
    joint = np.exp(log_likelihood(theirs(np.exp(logs)[:, None]), B).sum(axis=1)) * stats.norm.pdf(
        logs, 3, 0.5
    )
    assert_evidence(found := bf.evidence(model, rng=1), np.log(integrate.trapezoid(joint, logs)))
    trace = found.to_datatree("log_likelihood", "posterior_predictive", draws=8)
    pointwise = log_likelihood(theirs(trace["posterior"]["scale"].values[..., None]), B)
    assert trace["log_likelihood"]["time"].values == pytest.approx(pointwise)
    assert np.unique(trace["posterior_predictive"]["time"]).size == 8 * B.n


@pytest.mark.slow
@pytest.mark.parametrize("is_custom", [False, True])
def test_observe_needs_no_log_cdf_when_nothing_is_censored(is_custom):
    times = np.array([1.2, 0.7, 2.5])
    with pm.Model() as model:
        mu = pm.Normal("mu")
        law = pm.SkewNormal.dist(alpha=2, mu=mu)
        if is_custom:
            law = pm.CustomDist.dist(mu, logp=lambda x, m: pm.logp(pm.SkewNormal.dist(2, m), x))
        bf.observe("time", law, times)
    truth = integrate.quad(
        lambda m: stats.norm.pdf(m) * stats.skewnorm.pdf(times, 2, m).prod(), -9, 9
    )
    assert_evidence(bf.evidence(model, rng=1), np.log(truth[0]))


def test_observe_has_a_gradient_far_in_the_tail():
    with pm.Model() as model:
        law = pm.Weibull.dist(3, pm.math.exp(pm.Flat("log_scale")))
        bf.observe(
            "time",
            law,
            bf.Lifetimes.intervals([0, 20, 30, 5], [1, 21, None, 5], entry=[0, 19, 0, 0]),
        )
    point, mode = {"log_scale": 0.0}, {"mode": "FAST_COMPILE"}
    assert model.compile_logp(**mode)(point) == pytest.approx(
        np.log(75 * -np.expm1(-1)) - 1141 - 27000 - 125
    )
    slope = 3 * (1141 + 27000 + 125 - 1 - 1 / np.expm1(1))
    assert model.compile_dlogp(**mode)(point) == pytest.approx(slope)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (lambda: pm.Weibull("named", 1, 1), "unnamed distribution"),
        (lambda: stats.expon(), "unnamed distribution"),
        (lambda: pm.Poisson.dist(3), "one continuous number"),
        (lambda: pm.Weibull.dist(1, np.ones(4)), r"shape \(4,\), but the sample has 6"),
        (lambda: pm.SkewNormal.dist(alpha=1), "no log CDF"),
    ],
)
def test_observe_refuses(law, message):
    with pm.Model(), pytest.raises(bf.InputError, match=message):
        bf.observe("time", law(), B)
