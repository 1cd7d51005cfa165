"""Priors that tie groups together, and priors from other libraries."""

import pickle

import numpy as np
import preliz as pz
import pymc as pm
import pytest
from scipy import integrate, special, stats

import bfmodels as bf
from tests.helpers import assert_evidence, exact

TWO = {"A": [1.0, 2.0, 4.0], "B": bf.Lifetimes([3.0, 9.0, 12.0], [1, 1, 0])}  # 3 in 7, 2 in 24
RATIO = {"ratio": stats.lognorm(0.5)}


def given_ratio(ratio, second=2):
    return special.gamma(3 + second) * ratio**second / (7 + 24 * ratio) ** (3 + second)


@pytest.mark.parametrize("failures", [2, 0])
def test_regions_of_a_ratio_against_scipy(failures):
    prior, names = stats.gamma(3, scale=0.5), ["ratio = 2", "A > B", "ratio < 0.5 or ratio > 2"]
    groups = TWO | {"B": bf.Lifetimes([3, 9, 12], np.arange(3) < failures)}
    check = bf.crosscheck(
        bf.ExponentialRates(groups, priors={"ratio": prior}, hypotheses=names), rng=1
    )

    def over(*intervals):
        weigh = [prior.expect(lambda r: given_ratio(r, failures), lb=a, ub=b) for a, b in intervals]
        return sum(weigh) / sum(prior.cdf(b) - prior.cdf(a) for a, b in intervals)

    truths = np.log([given_ratio(2, failures), over((0, 1)), over((0, 0.5), (2, np.inf))])
    assert (check.kind, check.agrees, check.notes[1:]) == ("ordinary", True, [])
    assert [check.evidence[name].log_evidence for name in names] == pytest.approx(truths, abs=1e-6)


@pytest.mark.parametrize("study", [bf.ExponentialRates, bf.WeibullShapes])
def test_for_two_groups_a_narrow_spread_is_a_lognormal_ratio(study):
    narrow = exact(study(TWO, priors={"spread": f"LogNormal({np.log(0.5 / 2**0.5)}, 1e-4)"}))
    ratio = exact(study(TWO, priors=RATIO))
    assert narrow.bf("A != B", "A = B") == pytest.approx(ratio.bf("ratio != 1", "ratio = 1"))
    columns = ["median", "lower", "upper"]
    ours, theirs = (r.estimates("all differ")[columns].to_numpy() for r in (narrow, ratio))
    assert ours == pytest.approx(theirs, rel=3e-3)


def my_rates(name, blocks):
    return pm.Gamma(name, 2, pm.Exponential("b", 0.1), shape=len(blocks))


def test_a_joint_prior_against_scipy():
    def joint(b, is_ordered):
        terms = [b**2 * special.gamma(2 + r) / (b + w) ** (2 + r) for r, w in ((3, 7), (2, 24))]
        order = 2 * special.betainc(5, 4, (b + 7) / (2 * b + 31)) if is_ordered else 1
        return stats.expon.pdf(b, scale=10) * np.prod(terms) * order

    names = ["A != B", "A < B"]
    study = bf.ExponentialRates(TWO, priors={"rate": my_rates}, hypotheses=names)
    check = bf.crosscheck(study, rng=1)
    for name in names:
        truth = np.log(integrate.quad(joint, 0, np.inf, args=("<" in name,))[0])
        for result in check.results.values():
            assert_evidence(result.evidence[name], truth)
    assert "A joint prior has no exact answer" in check.notes[1]
    with pytest.raises(bf.InputError, match="joint prior has no exact answer"):
        exact(study)


def test_a_joint_prior_gets_every_partition_and_survives_pickling():
    priors = {"scale": lambda name, groups: pm.math.exp(pm.Normal("z", 1, 1, shape=len(groups)))}
    shape = {"shape": "Gamma(2, 1)"}
    result = bf.compare(bf.WeibullShapes(TWO, priors=shape | priors), rng=1)
    truth = exact(bf.WeibullShapes(TWO, priors=shape | {"scale": "LogNormal(1, 1)"}))
    for name in ("A = B", "A != B"):
        assert_evidence(result.evidence[name], truth.evidence[name].log_evidence)
    assert pickle.loads(pickle.dumps(result)).estimates().equals(result.estimates())


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"rate": lambda name, blocks: pm.Gamma(name, 2, 1)}, r"shape=len\(blocks\)"),
        ({"rate": lambda name, blocks: pm.Normal(name, shape=len(blocks))}, "negative values"),
        ({"rate": lambda name, blocks: None}, "must return a PyMC variable"),
        ({"rate": lambda name: 1}, "two arguments"),
        ({"ratio": my_rates}, "give one distribution"),
        (RATIO | {"rate": "Gamma(2, 1)"}, "Keep one"),
        (RATIO | {"spread": "HalfNormal(1)"}, "Keep one"),
        ({"ratio": "Mixture([0.5, 0.5], [DiracDelta(1), Gamma(2, 1)])"}, "hypothesis of its own"),
        ({"rate": stats.gamma}, "Freeze it"),
        ({"rate": pz.Gamma()}, "Freeze it"),
        ({"rate": stats.poisson(3)}, "one continuous number"),
        ({"rate": pz.Poisson(3)}, "one continuous number"),
        ({"rate": stats.multivariate_normal([0, 0])}, "one continuous number"),
        ({"rate": stats.gamma([1, 2])}, "one valid number"),
        ({"rate": stats.gamma(-1)}, "one valid number"),
    ],
)
def test_refused(priors, message):
    with pytest.raises(bf.InputError, match=message):
        bf.compare(bf.ExponentialRates(TWO, priors=priors))


def test_refused_with_these_groups_or_hypotheses():
    spike = {"rate": "Mixture([0.5, 0.5], [DiracDelta(1), Gamma(2, 1)])"}
    none = dict.fromkeys("AB", bf.Lifetimes([1], [0]))
    for groups, options, message in [
        (TWO | {"C": [1]}, {"priors": RATIO}, "is for two groups"),
        (none, {"priors": RATIO}, "at least one failure"),
        (TWO, {"priors": spike, "hypotheses": ["A < B", "A = B"]}, "has a point mass"),
        (TWO, {"priors": {"ratio": "Uniform(1, 2)"}, "hypotheses": ["A > B", "A = B"]}, "no mass"),
    ]:
        with pytest.raises(bf.InputError, match=message):
            bf.ExponentialRates(groups, **options)


LAWS = [
    (stats.gamma(2, scale=0.25), None),
    (stats.gamma(a=2, loc=0.05, scale=0.25), None),
    (stats.invgamma(3, scale=0.5), None),
    (stats.expon(scale=0.3), None),
    (stats.chi2(3, scale=0.1), None),
    (stats.lognorm(0.7, 0, 0.2), None),
    (stats.halfnorm(scale=0.4), None),
    (stats.halfcauchy(0, 0.4), None),
    (stats.weibull_min(1.5, scale=0.4), None),
    (stats.norm(0.2, 0.3), None),
    (stats.uniform(0.1, 0.4), None),
    (stats.loguniform(0.01, 10), None),
    (stats.t(3, 0.2, 0.3), None),
    (pz.Gamma(mu=0.5, sigma=0.25), stats.gamma(4, scale=0.125)),
    (pz.Exponential(scale=0.3), stats.expon(scale=0.3)),
    (pz.LogNormal(-1, 0.5), stats.lognorm(0.5, scale=np.exp(-1))),
    (pz.Weibull(1.5, 0.4), stats.weibull_min(1.5, scale=0.4)),
    (pz.Gumbel(0.3, 0.2), stats.gumbel_r(0.3, 0.2)),
]


def log_pooled(law):
    def likelihood(rate):
        return rate**5 * np.exp(-31 * rate) * 1e6

    return np.log(law.expect(likelihood, lb=max(law.support()[0], 0), ub=5) / law.sf(0) / 1e6)


@pytest.mark.filterwarnings("ignore::UserWarning")  # PreliZ compiles with Numba, which talks
@pytest.mark.parametrize(("prior", "same"), LAWS, ids=range(len(LAWS)))
@pytest.mark.filterwarnings("ignore:The `broadcastable` keyword")  # PreliZ's own, on PyTensor 2
def test_scipy_and_preliz_priors(prior, same):
    result, law = exact(bf.ExponentialRates(TWO, priors={"rate": prior})), same or prior
    assert result.evidence["A = B"].log_evidence == pytest.approx(log_pooled(law), abs=1e-6)
    median = result.to_dict()["prior_summaries"]["rate"]["median"]
    assert median == pytest.approx(law.isf(law.sf(0) / 2))


def test_a_family_that_pymc_lacks_is_sampled_in_every_study():
    prior = stats.fisk(3, scale=0.5)
    result = bf.compare(bf.ExponentialRates(TWO, priors={"rate": prior}), rng=1)
    assert_evidence(result.evidence["A = B"], log_pooled(prior))
    assert "scipy.stats.fisk(3, scale=0.5)" in str(result)
    for name, parameter in [("aircraft", "scale"), ("guinea-pigs", "shape")]:
        assert bf.crosscheck(bf.example(name, priors={parameter: prior}), rng=1).reliable


def test_a_sweep_over_the_ratio_keeps_the_hypotheses():
    study = bf.ExponentialRates(TWO, priors={"rate": "Gamma(2, 1)"}, hypotheses=["A > B", "A = B"])
    widths = [0.25, 1]
    swept = bf.sweep(study, priors={"ratio": [stats.lognorm(s) for s in widths]}, method="exact")
    truths = [2 * stats.lognorm(s).expect(given_ratio, ub=1) / given_ratio(1) for s in widths]
    assert np.exp(swept["log_bf"].sel(hypothesis="A > B")).values == pytest.approx(truths, rel=1e-5)
    assert bf.plots.robustness(swept).axes[0].lines[0].get_xdata() == pytest.approx(widths)
