import mpmath as mp
import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import integrate, stats

import bfmodels as bf

LAWS = {
    bf.InverseWeibull: stats.invweibull(2.5, scale=3).cdf,
    bf.GeneralizedInvertedExponential: lambda x: 1 - (1 - np.exp(-3 / x)) ** 2.5,
}


@pytest.fixture(autouse=True)
def _no_compiler():
    with pytensor.config.change_flags(mode="FAST_COMPILE"), np.errstate(all="ignore"):
        yield


def draws(distribution):
    return pm.draw(distribution, random_seed=1, mode="FAST_COMPILE")


@pytest.mark.parametrize("law", LAWS)
def test_density_cdf_and_draws_agree(law):
    x = np.geomspace(0.02, 1e6, 20001)
    area = integrate.cumulative_simpson(np.exp(pm.logp(law.dist(2.5, 3), x).eval()), x=x, initial=0)
    assert area[-1] == pytest.approx(1, abs=1e-7)
    assert area == pytest.approx(LAWS[law](x), abs=1e-7)
    assert np.exp(pm.logcdf(law.dist(2.5, 3), x).eval()) == pytest.approx(area, abs=1e-7)
    assert stats.kstest(draws(law.dist(2.5, 3, size=20000)), LAWS[law]).pvalue > 1e-3
    assert pm.logp(law.dist(2.5, 3), [-1.0, 0.0]).eval().tolist() == [-np.inf] * 2


def test_freund_density_and_draws_agree():
    rates = 1.0, 2.0, 5.0, 0.7
    nodes, weights = np.polynomial.laguerre.laggauss(60)
    first, gap = np.meshgrid(nodes / 3, nodes / 2)
    weights = np.outer(*[weights * np.exp(nodes)] * 2) / 6
    pairs = np.stack([np.stack([first, first + gap], -1), np.stack([first + gap, first], -1)])
    mass = weights * np.exp(pm.logp(bf.Freund.dist(*rates), pairs).eval())
    assert mass.sum(axis=(1, 2)) == pytest.approx([1 / 3, 2 / 3])
    drawn = draws(bf.Freund.dist(*rates, size=40000))
    means = (mass[..., None] * pairs).sum(axis=(0, 1, 2))
    assert means == pytest.approx([1 / 3 + 2 / 3 / 5, 1 / 3 + 1 / 3 / 0.7])
    assert (np.abs(drawn.mean(axis=0) - means) < 4 * stats.sem(drawn)).all()


@pytest.mark.parametrize("censored", [1e-3, 800.0, 1e200])
def test_censored_likelihoods_hold_far_in_the_tails(censored):
    sample = bf.Lifetimes([1, 2, censored], [1, 1, 0])
    proper = "LogNormal(mu=0, sigma=1)"
    groups, x = {"A": sample, "B": [1, 2]}, mp.mpf(censored)
    both = {"shape": proper, "scale": proper}
    for study, truth in [
        (bf.ExponentialRates(groups, priors={"rate": proper}), -x),
        (bf.WeibullShapes(groups, priors=both), -x),
        (bf.InverseWeibullShapes(groups, priors=both), mp.log(-mp.expm1(-1 / x))),
    ]:
        model = study.model("A = B")
        at_one = {name: value * 0 for name, value in model.initial_point().items()}
        [terms] = model.compile_logp(vars=model.observed_RVs, sum=False, mode="FAST_COMPILE")(
            at_one
        )
        assert terms[2] == pytest.approx(float(truth), rel=1e-12, abs=1e-300)


def uniform(values):
    return stats.kstest(np.ravel(values), "uniform").pvalue > 1e-3


def test_simulators_follow_their_laws():
    simulate = bf.simulate
    assert uniform(stats.expon(scale=4).cdf(simulate.exponential(5000, rate=0.25, rng=1).times))
    for draw, law in (
        (simulate.weibull, stats.weibull_min),
        (simulate.inverse_weibull, stats.invweibull),
    ):
        assert uniform(law(1.7, scale=3).cdf(draw(5000, shape=1.7, scale=3, rng=2).times))
    systems = simulate.sequential(2000, n=4, load_factors=[1, 3], scale=2, rng=3)
    assert uniform(stats.expon(scale=[2 / 4, 2 / 9]).cdf(np.diff(systems.times, prepend=0)))
    pairs = simulate.freund(5000, rate=2, rate_after=7, rng=4)
    assert uniform(stats.expon(scale=1 / 4).cdf(np.minimum(pairs.x, pairs.y)))
    assert uniform(stats.expon(scale=1 / 7).cdf(np.abs(pairs.x - pairs.y)))


def test_progressive_simulator_matches_a_literal_life_test():
    rng, literal = np.random.default_rng(5), []
    for _ in range(1500):
        lives = -3 / np.log(1 - rng.random((7, 2)) ** (1 / 2.5))
        batches = list(rng.permutation(lives.min(axis=1)))
        for removed in (3, 0, 1):
            batches.remove(last := min(batches))
            del batches[:removed]
        literal.append(last)
    ours = [
        bf.simulate.progressive([3, 0, 1], shape=2.5, scale=3, group_size=2, rng=rng).failures[-1]
        for _ in range(1500)
    ]
    assert stats.ks_2samp(ours, literal).pvalue > 1e-3
