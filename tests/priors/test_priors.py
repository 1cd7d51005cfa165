"""A study's prior is what the user typed: its keywords, its summary and its point masses."""

import json
import re

import numpy as np
import pymc as pm
import pytest
from scipy import integrate, special, stats

import bfmodels as bf
from tests.helpers import assert_evidence, exact

GROUPS = {"A": [1, 2, 0.5], "B": [3, 0.2]}  # five failures in a time of 6.7
SPIKE = "Mixture([0.5, 0.5], [DiracDelta(1), Gamma(2, 1)])"
GAMMA = stats.gamma(2)


def rates(prior, groups=GROUPS):
    return bf.ExponentialRates(groups, priors={"rate": prior})


def pooled(rate):
    return rate**5 * np.exp(-6.7 * rate)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Exponential(rate=1000)", "no 'rate'.*'lam', 'scale'"),
        ("LogNormal(mu=-7, sd=3)", "no 'sd'.*'mu', 'sigma', 'tau'"),
        ("HalfNormal(scale=2)", "no 'scale'.*'sigma'"),
        ("Gamma(2, 1, size=1)", "no 'size'"),
        ("Truncated(Gamma(alpha=2, rate=1), upper=3)", "no 'rate'"),
        ("Mixture([0.5, 0.5], [Exponential(mean=2), Exponential(1)])", "no 'mean'"),
        ("HalfCauchy(0, 5)", "too many arguments"),
        ("Gamma(2, 1, alpha=3)", "too many arguments"),
        ("Gamma(alpha=2, beta=1, mu=5)", "ignore 'mu'"),
        ("Beta(2, 3, 0.1, 0.2)", "ignore 'mu', 'sigma'"),
        ("Mixture([0.5, 0.2], [Exponential(2), Exponential(1)])", "integrates to 0.7"),
    ],
)
def test_an_argument_that_would_be_dropped_is_refused(text, message):
    with pytest.raises(bf.InputError, match=message):
        rates(text)


@pytest.mark.parametrize(
    ("prior", "built", "law"),
    [
        ("Gamma(2, 100)", "Gamma(alpha=2, beta=100)", stats.gamma(2, scale=0.01)),
        ("Gamma(mu=2, sigma=1)", "Gamma(alpha=4, beta=2)", stats.gamma(4, scale=0.5)),
        ("Exponential(scale=4)", "Exponential(lam=0.25)", stats.expon(scale=4)),
        ("LogNormal(mu=-1)", "LogNormal(mu=-1, sigma=1)", stats.lognorm(1, scale=np.exp(-1))),
        ("InverseGamma(3, 4)", "InverseGamma(alpha=3, beta=4)", stats.invgamma(3, scale=4)),
        (pm.HalfNormal.dist(tau=0.25), "HalfNormal(sigma=2)", stats.halfnorm(scale=2)),
        (
            "Normal(1, 2)",
            "Normal(mu=1, sigma=2), truncated at zero",
            stats.truncnorm(-0.5, 99, 1, 2),
        ),
        (
            "Truncated(Exponential(1), upper=2)",
            "Truncated(dist=Exponential(lam=1), lower=-inf, upper=2)",
            stats.truncexpon(2),
        ),
    ],
)
def test_a_prior_is_shown_as_it_was_built(prior, built, law):
    result = exact(study := rates(prior))
    median, lower, upper = law.ppf([0.5, 0.025, 0.975])
    shown = json.loads(json.dumps(result.to_dict()))["prior_summaries"]["rate"]
    assert shown == pytest.approx(
        {"built": built, "median": median, "lower": lower, "upper": upper}
    )
    line = f"{built}; median {median:.3g}, 95% from {lower:.3g} to {upper:.3g}"
    assert line in str(study)
    assert line in str(bf.load(result.save("result.nc", traces=0)))


def test_data_far_out_in_the_priors_tail_get_a_note():
    [note] = exact(rates("Exponential(lam=1000)")).notes
    assert re.search(r"tail of the prior for rate.*0\.857 for 'A', 0\.625 for 'B'", note)
    assert exact(rates("Exponential(lam=1)")).notes == []
    studies = [
        bf.example("floods", priors={"shape": "LogNormal(-3, 0.5)"}),
        bf.example("aircraft", priors={"scale": "InverseGamma(30, 4)"}),
        bf.example("guinea-pigs", priors={"shape": "Gamma(2, 300)"}),
    ]
    assert all("far out in the tail" in " ".join(exact(study).notes) for study in studies)


def _slab(low=0, high=np.inf, pdf=GAMMA.pdf):
    return integrate.quad(lambda r: pdf(r) * pooled(r), low, high, epsabs=0)[0]


@pytest.mark.parametrize(
    ("prior", "evidence"),
    [
        (SPIKE, 0.5 * pooled(1) + 0.5 * special.gamma(7) / 7.7**7),
        ("Truncated(Gamma(2, 1), upper=1)", _slab(0, 1) / GAMMA.cdf(1)),
        ("Censored(Gamma(2, 1), None, 1)", _slab(0, 1) + GAMMA.sf(1) * pooled(1)),
        ("HurdleGamma(0.3, 2, 1)", 0.3 * _slab()),
        ("DiracDelta(0.8)", pooled(0.8)),
        (
            "Mixture([0.2, 0.8], [DiracDelta(1), Normal(0, 1)])",
            (0.2 * pooled(1) + 0.8 * _slab(pdf=stats.norm.pdf)) / 0.6,
        ),
        (
            "Mixture([0.001, 0.999], [LogNormal(0, 1e-5), Gamma(2, 1)])",
            0.001 * pooled(1) + 0.999 * _slab(),
        ),
    ],
)
def test_point_masses_and_cuts_by_every_route(prior, evidence):
    study = rates(prior)
    assert exact(study).evidence["A = B"].log_evidence == pytest.approx(np.log(evidence), abs=1e-7)
    check = bf.crosscheck(study, draws=8192, rng=1)
    assert check.reliable
    assert_evidence(check.results["bridge"].evidence["A = B"], np.log(evidence))
    assert check.results["smc"].evidence["A != B"].to_datatree()["posterior"]["rate"].ndim == 3


def test_a_spike_is_not_called_a_truncation():
    assert "truncated" not in str(rates(SPIKE))


def test_a_spike_at_a_constant_hazard():
    times = {"A": np.array([1, 2, 0.5]), "B": np.array([3, 0.2])}
    priors = {"shape": "DiracDelta(1)", "scale": "InverseGamma(2, 3)"}
    truth = sum(
        special.gammaln(2 + t.size) + 2 * np.log(3) - (2 + t.size) * np.log(3 + t.sum())
        for t in times.values()
    )
    assert exact(bf.WeibullShapes(times, priors=priors)).evidence["A = B"].log_evidence == (
        pytest.approx(truth)
    )


def _regions(names, prior=SPIKE):
    return bf.SequentialScale(bf.datasets.aircraft_components(), names, priors={"scale": prior})


@pytest.mark.slow
@pytest.mark.parametrize(
    "study",
    [
        lambda: bf.WeibullShapes(GROUPS, priors={"shape": SPIKE}),
        lambda: bf.WeibullShapes(GROUPS, priors={"shape": "Gamma(3, 2)", "scale": SPIKE}),
        lambda: _regions(["scale <= 2", "scale > 2"]),
        lambda: bf.PerformanceIndex(
            [1, 2, 3], limit=1, target=0.7, scale=2, priors={"shape": SPIKE}
        ),
        lambda: bf.PerformanceIndex(
            [1, 2, 3], limit=1, target=0.5, priors={"shape": "Gamma(2, 1)", "scale": SPIKE}
        ),
        lambda: bf.PerformanceIndex(
            [1, 2, 3], limit=1, target=0.5, priors={"shape": SPIKE, "scale": "Gamma(2, 1)"}
        ),
    ],
)
def test_the_routes_agree_on_a_spike_in_each_study(study):
    assert bf.crosscheck(study(), draws=8192, rng=1).reliable


@pytest.mark.parametrize("name", ["scale <= 1", "scale != 1"])
def test_a_spike_on_the_edge_of_a_region_is_refused(name):
    with pytest.raises(bf.InputError, match="point mass on the edge"):
        _regions([name, "scale = 3"])
