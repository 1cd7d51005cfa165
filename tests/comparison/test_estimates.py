"""Estimates against closed forms and plain grids, and the verdict that quotes them."""

import subprocess
import sys

import numpy as np
import pymc as pm
import pytest
from scipy import optimize, special, stats

import bfmodels as bf
from tests.helpers import exact
from validation import precise, studies

LEVELS = {"median": 0.5, "lower": 0.05, "upper": 0.95}


def assert_mixture(row, weights, laws, rel=2e-6):
    mean, square = (np.dot(weights, [law.moment(k) for law in laws]) for k in (1, 2))
    assert [row["mean"], row["sd"]] == pytest.approx([mean, np.sqrt(square - mean**2)], rel=rel)
    for column, level in LEVELS.items():
        below = np.dot(weights, [law.cdf(row[column]) for law in laws])
        assert below == pytest.approx(level, abs=rel)


@pytest.mark.parametrize("size", [3, 6])
def test_averaged_rates_and_lives_are_mixtures_of_gammas(size):
    totals = {str(n): total for n, total in list(studies.FLEET.items())[:size]}
    result = exact(bf.ExponentialRates({n: [w / r] * r for n, (r, w) in totals.items()}))
    table, weights = result.estimates(ci_prob=0.9), {}
    for blocks in precise.partitions(list(totals)):
        [own] = [block for block in blocks if "7908" in block]
        key = tuple(np.sum([totals[name] for name in own], axis=0))
        name = " != ".join(map(" = ".join, blocks))
        weights[key] = weights.get(key, 0) + result.probabilities[name]
    shares = list(weights.values())
    assert_mixture(
        table.loc["rate[7908]"], shares, [stats.gamma(r, scale=1 / w) for r, w in weights]
    )
    for life, factor in {"mean_life": 1, "median_life": np.log(2), "B10": -np.log(0.9)}.items():
        laws = [stats.invgamma(r, scale=w * factor) for r, w in weights]
        assert_mixture(table.loc[f"{life}[7908]"], shares, laws)
    assert list(table.columns) == ["mean", "sd", "median", "lower", "upper"]


def test_the_ratio_is_a_beta_prime_with_a_point_mass_at_one():
    result = exact(bf.example("planes"))
    totals = list(result.to_dict()["total_times"].values())
    law = stats.betaprime(13, 19, scale=totals[0] / totals[1])
    assert_mixture(result.estimates("all differ", 0.9).loc["ratio"], [1], [law])
    apart, row = result.probabilities["all differ"], result.estimates(ci_prob=0.9).loc["ratio"]
    assert apart * law.sf(1) < 0.05  # so the point mass holds the upper end too
    expected = [1 - apart + apart * law.mean(), 1, law.ppf(0.05 / apart), 1]
    assert list(row.drop("sd")) == pytest.approx(expected, rel=2e-6)
    assert list(result.estimates("all equal").loc["ratio"]) == pytest.approx([1, 0, 1, 1, 1])


@pytest.mark.parametrize(("failures", "finite"), [(1, 0), (2, 1), (3, 2)])
def test_a_moment_that_does_not_exist_is_infinite(failures, finite):
    groups = {"A": [2.0] * failures, "B": [1.0, 2.0, 3.0, 4.0]}
    for method in ("exact", "bridge"):
        table = bf.compare(bf.ExponentialRates(groups), method=method, rng=1).estimates()
        for name in ("mean_life[A]", "ratio"):
            assert list(np.isinf(table.loc[name])) == [finite < 1, finite < 2, False, False, False]


@pytest.mark.parametrize("priors", [{}, {"shape": "Uniform(0.7, 4)", "scale": "LogNormal(2, 0.5)"}])
@pytest.mark.parametrize(
    ("study", "law"),
    [(bf.WeibullShapes, stats.weibull_min), (bf.InverseWeibullShapes, stats.invweibull)],
)
def test_weibull_lives_against_a_plain_grid(study, law, priors):
    times = bf.datasets.leukaemia()["control"].times
    table = exact(study({"A": times, "B": [1, 2, 4]}, priors=priors)).estimates("A != B", 0.9)
    edges = np.geomspace(*((0.7, 4) if priors else (0.25, 4)), 402)
    shape, scale = np.sqrt(edges[1:] * edges[:-1])[:, None], np.geomspace(1, 40, 1201)
    weights = np.exp(sum(law.logpdf(t, shape, scale=scale) for t in times))
    weights *= shape * stats.norm.pdf(np.log(scale), 2, 0.5) if priors else 1
    weights /= weights.sum()
    sign = 1 if study is bf.WeibullShapes else -1
    quantities = {
        "scale": scale + 0 * shape,
        "mean_life": np.where(sign / shape > -1, scale * special.gamma(1 + sign / shape), np.inf),
        "median_life": law.median(shape, scale=scale),
        "B10": law.ppf(0.1, shape, scale=scale),
    }
    for name, values in quantities.items():
        row = table.loc[f"{name}[A]"]
        for column, level in LEVELS.items():
            if np.isfinite(row[column]):
                cells_below = (np.log(row[column]) - np.log(values)) / np.log(scale[1] / scale[0])
                below = (weights * np.clip(cells_below + 0.5, 0, 1)).sum()
                assert below == pytest.approx(level, abs=3e-4)
            else:
                assert weights[np.isfinite(values)].sum() < level
        # Under the reference priors a shape near zero takes every mean to infinity.
        mean = (weights * values).sum() if priors and np.isfinite(values).all() else np.inf
        assert row["mean"] == pytest.approx(mean, rel=2e-4)


def test_a_freund_life_is_the_time_to_the_first_failure():
    groups = bf.datasets.freund_simulated()
    table, pairs = exact(bf.FreundRates(groups)).estimates("all differ", 0.9), groups["2"]
    first = stats.invgamma(pairs.n_first_failures, scale=np.minimum(pairs.x, pairs.y).sum())
    assert_mixture(table.loc["mean_life[2]"], [1], [first])
    after = stats.gamma(pairs.n_second_failures, scale=1 / np.abs(pairs.x - pairs.y).sum())
    assert_mixture(table.loc["rate_after[2]"], [1], [after])


def test_from_draws_only_the_moments_that_must_exist_are_given():
    def gammas(name, blocks):
        return pm.Gamma(name, 0.5, 1, shape=len(blocks))

    groups = {"A": [2.0], "B": np.linspace(1, 3, 9)}
    table = bf.compare(bf.ExponentialRates(groups, priors={"rate": gammas}), rng=1).estimates(
        "A != B", 0.9
    )
    assert_mixture(table.loc["rate[B]"], [1], [stats.gamma(9.5, scale=1 / 19)], rel=0.04)
    assert table.loc["mean_life[A]", ["mean", "sd"]].isna().all()
    half = optimize.brentq(lambda x: stats.betaprime.cdf(x, 9.5, 1.5, scale=3 / 19) - 0.5, 0, 99)
    assert table.loc["ratio", "median"] == pytest.approx(half, rel=0.08)


def test_an_exact_result_needs_no_pymc():
    code = """
import sys, scipy.stats, bfmodels as bf
for priors in ({}, {"ratio": scipy.stats.lognorm(0.5)}, {"spread": "HalfNormal(1)"}):
    for name in ("planes", "floods"):
        result = bf.compare(bf.example(name, priors=priors), method="exact")
        assert len(result.estimates()) > 8 and "B10" in str(result.details())
assert "pytensor" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_estimates_are_in_the_json_and_the_saved_file():
    result = exact(bf.example("floods", hypotheses=["all equal", "group 1 < group 2"]))
    loaded = bf.load(bf.load(result.save("a.nc", traces=0)).save("b.nc"))
    for options in ({}, {"ci_prob": 0.89}, {"hypothesis": "group 2 > group 1"}):
        assert loaded.estimates(**options).equals(result.estimates(**options))
    shown = loaded.to_dict()["estimates"]["B10[group 1]"]
    assert (shown["mean"], shown["upper"]) == (
        None,
        result.estimates().loc["B10[group 1]", "upper"],
    )
    with pytest.raises(bf.InputError, match="a saved result has only"):
        loaded.estimates(ci_prob=0.123)
    with pytest.raises(bf.InputError, match="ci_prob is 95"):
        result.estimates(ci_prob=95)


def answer(study, **options):
    return exact(study, **options).to_dict()["answer"]


def test_the_verdict_says_what_which_way_and_how_much():
    law = stats.betaprime(9, 21, scale=182 / 359)
    size = "{:#.3g} times that of 'control' (95% interval {:#.3g} to {:#.3g})"
    text = answer(bf.ExponentialRates(bf.datasets.leukaemia()))
    assert "extreme evidence that the failure rates differ" in text
    assert size.format(*law.ppf([0.5, 0.025, 0.975])) + ", so '6-MP' lasts longer" in text
    shapes = answer(bf.example("leukaemia"))
    assert "that the shapes are the same" in shapes
    assert "the shapes; the scales are free" in shapes


def test_a_direction_that_is_only_supposed_is_no_finding():
    study = bf.ExponentialRates(bf.datasets.leukaemia(), hypotheses=["all equal", "control < 6-MP"])
    assert "lasts longer" not in answer(study)
    assert "are the same" not in answer(study)


def test_many_groups_lead_with_whether_all_are_alike():
    text = answer(bf.ExponentialRates(studies.fleet()))
    text = text.removeprefix("The model does not fit the data, so what follows may mislead. ")
    assert text.startswith("The failure rates are almost surely not all alike")
    assert "4.6e-08, from 3.6e-08 before the data" in text
    assert "mostly the prior probabilities" in text
    assert "'7912' above '7915'" in text
    assert "anecdotal" not in text
    apart = answer(bf.ExponentialRates({"A": [1] * 9, "B": [1] * 9, "C": [30] * 9}))
    assert "extreme evidence. Of the 3 pairs, 2 differ" in apart
