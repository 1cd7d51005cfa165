"""Forecasts, restricted means and hazards, against closed forms and plain simulation."""

import json

import numpy as np
import pytest
from scipy import integrate, stats
from typer.testing import CliRunner

import bfmodels as bf
from bfmodels.catalogue.regressions.future.counts import count_quantiles, distribution_function
from bfmodels.cli.commands import app
from tests.helpers import assert_near, digits, exact
from tests.laws.samples import REAL

RATE = stats.gamma(9, scale=1 / 359)  # of the 6-MP arm, under the exponential law


@pytest.fixture(scope="module")
def constant():
    return exact(bf.LifetimeLaws(REAL["6-MP"], laws=["exponential"]))


def test_the_right_values(constant):
    row = constant.forecast([0, 20])
    assert row.loc[0].tolist() == [0] * 5
    assert row.loc[20, "mean"] == digits("4.63321")
    assert row.loc[20, ["lower", "upper"]].tolist() == [1, 9]
    assert constant.mean_life(until=20)["mean"].item() == pytest.approx(15.79152, abs=2e-5)


@pytest.mark.parametrize("method", ["smc", "bridge"])
def test_the_right_values_by_sampling(method):
    study = bf.LifetimeLaws(REAL["6-MP"], laws=["exponential"])
    result = bf.compare(study, method=method, rng=1)
    [row] = result.forecast(20).to_dict("records")
    assert (row["lower"], row["upper"]) == (1, 9)
    # The posterior sds of the expected count and of the mean life, over 2,000 effective draws.
    assert_near(row["mean"], 1.17 / 2000**0.5, 4.63321)
    assert_near(result.mean_life(20)["mean"].item(), 1.2 / 2000**0.5, 15.79152)


@pytest.mark.parametrize("probability", [0.5, 0.8, 0.99])
def test_the_whole_distribution(constant, probability):
    counts = np.arange(13)
    pmf = integrate.quad_vec(
        lambda r: stats.binom.pmf(counts, 12, -np.expm1(-30 * r)) * RATE.pdf(r), 0, 0.2
    )[0]
    mean, levels = pmf @ counts, np.array([1, 1 - probability, 1 + probability]) / 2
    wanted = [mean, np.sqrt(pmf @ (counts - mean) ** 2), *np.searchsorted(np.cumsum(pmf), levels)]
    assert constant.forecast(30, ci_prob=probability).iloc[0].tolist() == pytest.approx(
        wanted, 1e-4
    )


def test_a_million_survivors_cost_no_more_than_their_row():
    sample = bf.Lifetimes.intervals([0, 10], [10, None], count=[40, 1_000_000])
    row = exact(bf.LifetimeLaws(sample, laws=["exponential"])).forecast(8).iloc[0]
    # So rare a failure makes the count negative binomial.
    law = stats.nbinom(40, 10_000_200 / (10_000_200 + 8_000_000))
    assert row[["median", "lower", "upper"]].tolist() == law.ppf([0.5, 0.025, 0.975]).tolist()


@pytest.mark.parametrize(
    ("chances", "counts"),
    [
        ([0.99, 0.1], [1, 1]),
        ([0, 1, 0.5, 1e-4, 0.3], [4, 3, 7, 20_000, 50]),
        ([0.5], [3000]),
        ([0.02, 0.9], [60_000, 5000]),
    ],
)
def test_a_sum_of_unlike_binomials(chances, counts):
    pmf = np.ones(1)
    for p, n in zip(chances, counts, strict=True):
        pmf = np.convolve(pmf, stats.binom.pmf(np.arange(min(n, 6000) + 1), n, p))
    function = distribution_function(np.array(chances, float), np.array(counts, float))
    is_normal = sum(counts) > 50_000
    ours = np.interp(np.arange(pmf.size), *function, 0, 1)
    assert ours == pytest.approx(np.cumsum(pmf), abs=2e-3 if is_normal else 1e-9)
    levels = np.array([0.03, 0.45, 0.97])
    found = count_quantiles([function], np.ones(1), levels, sum(counts))
    assert found == pytest.approx(np.searchsorted(np.cumsum(pmf), levels), abs=int(is_normal))


def test_each_survivor_has_its_own_age_and_covariates():
    study = bf.example("remissions", hypotheses=["weibull: treat", "lognormal: 1"])
    priors = {"weibull: treat": 0.003, "lognormal: 1": 0.997}  # so that both count
    result = bf.compare(study, prior_probabilities=priors, rng=1)
    sample, rng, counts = study.samples["sample"], np.random.default_rng(1), []
    ages, [term] = sample.times[~sample.event], study.terms
    for name, chance in result.probabilities.items():
        assert chance > 0.2
        posterior = result.evidence[name].trace["posterior"]
        rows = rng.integers(posterior["location"].size, size=round(100_000 * chance))
        mu, sd = (posterior[n].to_numpy().reshape(-1, 1)[rows] for n in ("location", "dispersion"))
        life = stats.lognorm(sd, scale=np.exp(mu))
        if "treat" in name:
            mu = mu + (
                posterior["effects"].to_numpy().reshape(-1, 1)[rows]
                * term.coded(term.values)[~sample.event].T
            )
            life = stats.weibull_min(np.pi / np.sqrt(6) / sd, scale=np.exp(mu))
        counts.append(
            (rng.random((rows.size, ages.size)) > life.sf(ages + 15) / life.sf(ages)).sum(1)
        )
    counts, row = np.hstack(counts), result.forecast(15).iloc[0]
    assert_near(row["mean"], counts.std() / counts.size**0.5, counts.mean())
    assert row["sd"] == pytest.approx(counts.std(), rel=0.01)
    assert row[["lower", "upper"]].tolist() == np.quantile(counts, [0.025, 0.975]).tolist()


@pytest.mark.parametrize("law", ["lognormal", "weibull-cure", "weibull-threshold"])
@pytest.mark.parametrize(("until", "given"), [(250, 0), (280, 150)])
def test_the_mean_life_is_the_area_under_the_survival_curve(law, until, given):
    result = exact(bf.LifetimeLaws(REAL["alloy"], laws=[law]))
    ages = np.linspace(given, until, 101)
    area = integrate.simpson(result.survival(ages, given=given)["mean"], x=ages)
    found = result.mean_life(until, given=given)["mean"].item()
    assert found == pytest.approx(given + area, rel=2e-4)


def test_a_far_end_gives_the_whole_mean(constant):
    with pytest.warns(UserWarning, match="Beyond the data"):
        row = constant.mean_life(1e7).iloc[0]
    assert row["mean"] == pytest.approx(359 / 8, rel=2e-3)


def test_the_hazard_plot_shows_the_rate(constant):
    [axes] = bf.plots.hazard(constant).axes
    assert axes.lines[0].get_ydata() == pytest.approx(RATE.median(), rel=0.005)
    band = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert [band.min(), band.max()] == pytest.approx(RATE.interval(0.95), rel=0.01)
    [axes] = bf.plots.forecast(constant, [20]).axes
    assert axes.lines[0].get_xydata()[-1] == pytest.approx([20, 4.63321], rel=1e-4)


def test_what_lies_beyond_the_data_is_marked(constant):
    with pytest.warns(UserWarning, match="Beyond the data.*the forecast at 500"):
        assert constant.forecast([20, 500]).attrs["beyond_data"] == [500]
    with pytest.warns(UserWarning, match="does not fit the data, so this forecast may mislead"):
        exact(bf.example("cracks")).forecast(100)


def test_bad_input(constant):
    with pytest.raises(bf.InputError, match="no survivor to forecast for"):
        exact(bf.LifetimeLaws([3, 5, 9])).forecast(10)
    for horizon in (-1, np.inf, np.nan):
        with pytest.raises(bf.InputError, match=r"horizons.*finite and at least 0"):
            constant.forecast(horizon)
    with pytest.raises(bf.InputError, match="until is 0"):
        constant.mean_life(0)
    with pytest.raises(bf.InputError, match="forecast is for LifetimeLaws"):
        exact(bf.example("planes")).forecast(10)


def test_the_command_line(tmp_path):
    rows = zip(REAL["6-MP"].times, REAL["6-MP"].event, strict=True)
    (table := tmp_path / "life.csv").write_text(
        "weeks,failed\n" + "".join(f"{time:g},{int(event)}\n" for time, event in rows)
    )
    start = ["laws", str(table), "--law", "exponential", "--method", "exact", "--forecast", "20"]
    saved = str(tmp_path / "life.nc")
    done = CliRunner().invoke(app, [*start, "--mean-life", "20", "--json", "--save", saved])
    found = json.loads(done.stdout)
    assert found["forecast"]["20"]["mean"] == digits("4.63321")
    assert found["mean_life"]["20"]["mean"] == digits("15.7915")
    sentence = "4.6 are expected to fail within a further 20 weeks (95% prediction interval 1 to 9)"
    assert sentence in found["answer"]
    assert sentence in str(bf.load(saved))
    table.write_text("weeks\n3\n5\n9\n")
    done = CliRunner().invoke(app, start)
    assert (done.exit_code, "no survivor" in done.stderr) == (2, True)


def test_a_forecast_says_that_it_leaves_out_units_of_age_zero():
    sample = bf.Lifetimes.intervals([3, 5, 9, 0], [3, 5, None, None], count=[1, 2, 20, 500])
    result = exact(bf.LifetimeLaws(sample, laws=["exponential"]))
    assert "500 more of age zero left out" in str(result)
    result.save("result.nc")
    with pytest.warns(UserWarning, match="leaves out 500 units of age zero"):
        bf.load("result.nc").forecast(2)
