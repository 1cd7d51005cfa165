"""The trend in repairs: its Bayes factors, forecasts, check of fit and tables."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import bfmodels as bf
from bfmodels.catalogue.repairs.plots import mean_cumulative
from bfmodels.cli.commands import app
from tests.helpers import assert_near, digits, exact

CASES = Path(__file__).parent.parent / "checks" / "cases"
TWO = {"A": bf.Repairs([40, 70, 85, 93], 100), "B": bf.Repairs([55, 110, 140, 148], 150, 20)}


@pytest.mark.parametrize(
    ("systems", "factors"),
    [
        (TWO, ("0.335905", "4.444478")),
        ([bf.Repairs([110, 125, 140, 150], 150, 100)] * 20, ("0.920467", "0.883145")),
        ([bf.Repairs([110, 125, 140, 150], start=100)] * 20, ("0.920467", "0.883145")),
        ({**TWO, "never failed": bf.Repairs([], 900)}, ("0.335905", "4.444478")),
    ],
)
def test_right_values_by_every_route(systems, factors):
    check = bf.crosscheck(bf.RepairTrend(systems), rng=1)
    for name, factor in zip(("improving", "worsening"), factors, strict=True):
        assert check.bf(name, "steady") == digits(factor)
        for own in check.results.values():
            assert_near(
                own.log_bf(name, "steady"),
                own.mcse(name, "steady"),
                np.log(float(factor)),
                rounding=2e-6,
            )


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_unit_of_time_does_not_matter(unit):
    systems = [bf.Repairs(x.times * unit, x.end * unit, x.start * unit) for x in TWO.values()]
    assert exact(bf.RepairTrend(systems)).bf("worsening", "steady") == digits("4.444478")


def test_a_gamma_prior_is_conjugate_and_one_side_may_be_left_out():
    result = exact(bf.RepairTrend(TWO["A"], priors={"growth": "Gamma(2, 1)"}))
    posterior = stats.gamma(6, scale=1 / (1 + np.log(100 / TWO["A"].times).sum()))
    row = result.estimates("worsening").loc["growth"]
    assert row["mean"] == pytest.approx(posterior.expect(lb=1, conditional=True), rel=1e-5)
    assert row["median"] == pytest.approx(posterior.isf(posterior.sf(1) / 2), rel=1e-4)
    one_sided = exact(bf.RepairTrend(TWO, priors={"growth": "Uniform(1, 3)"}))
    assert set(one_sided.probabilities) == {"steady", "worsening"}
    assert "no mass where the fleet is improving" in one_sided.notes[0]


def test_a_forecast_against_the_negative_binomial_and_a_simulation():
    steady = exact(bf.RepairTrend(TWO["A"])).forecast(60, hypothesis="steady").iloc[0].tolist()
    count = stats.nbinom(4, 100 / 160)
    assert steady == pytest.approx([count.mean(), count.std(), *count.ppf([0.5, 0.025, 0.975])])
    rng, result = np.random.default_rng(1), exact(bf.RepairTrend(TWO))
    growth = np.exp(np.abs(rng.normal(0, 0.5, (400_000, 1))))
    start, end = np.array([0, 20]), np.array([100, 150])
    exposures = end**growth - start**growth
    log_ages = np.log([own.times for own in TWO.values()]).sum()
    weights = np.exp(8 * np.log(growth[:, 0]) + growth[:, 0] * log_ages) / exposures.prod(1) ** 4
    means = rng.gamma(4, 1 / exposures) * ((end + 50) ** growth - end**growth)
    counts = rng.poisson(means.sum(axis=1))
    ends = np.quantile(counts, [0.5, 0.025, 0.975], weights=weights, method="inverted_cdf")
    row = result.forecast(50, hypothesis="worsening").iloc[0]
    assert row["mean"] == pytest.approx(np.average(counts, weights=weights), rel=0.01)
    assert row.tolist()[2:] == pytest.approx(ends, abs=1)
    loaded = bf.load(result.save("trend.nc", traces=0))
    assert loaded.forecast(50).equals(result.forecast(50))
    assert str(loaded) == str(result)


def test_the_check_sees_regular_repairs_and_a_bathtub_and_spares_a_power_law():
    rng = np.random.default_rng(1)

    def fits(draw):
        systems = [bf.Repairs(np.sort(ages[ages < 100]), 100) for ages in map(draw, [12] * 15)]
        return exact(bf.RepairTrend(systems)).fits

    assert fits(lambda n: np.cumsum(10 * rng.weibull(4, 2 * n))) is False
    assert fits(lambda n: 100 * rng.beta(0.4, 0.4, n)) is False
    assert sum(fits(lambda n: 100 * rng.beta(1.7, 1, n)) for _ in range(30)) >= 27


def test_nelsons_estimate():
    ages, counts = mean_cumulative(bf.RepairTrend(TWO).samples["fleet"])
    assert (ages[4], counts.tolist()) == (93, [0.5, 1, 1.5, 2, 2.5, 3.5, 4.5, 5.5])


def test_repaired_pumps_are_not_taken_for_lives():
    line = [
        "repairs",
        str(CASES / "repairs.csv"),
        "--method",
        "exact",
        "--json",
        "--forecast",
        "90",
    ]
    found = json.loads(CliRunner().invoke(app, line).stdout)
    assert found["data"] == {"fleet": {"systems": 25, "repairs": 43}}
    assert found["answer"].startswith("No trend is clear.")
    chances = found["methods"]["exact"]["probabilities"]  # the factor is by SciPy's quad
    assert (chances["improving"] / chances["steady"], found["fits"]) == (digits("1.504047"), True)
    assert (
        found["forecast"]["90"]["lower"] < 43 * 25 * 90 / 23322 < found["forecast"]["90"]["upper"]
    )


AB = list("AAABB")
DAYS = ["2020-01-11", "2020-01-31", "2020-02-20", "2020-01-06", "2020-02-10"]


KINDS, LAST = ["repair", "repair", "end", "repair", "end"], [50, 50, 50, 40, 40]


@pytest.mark.filterwarnings("ignore:Lifetimes are in days")
@pytest.mark.parametrize(
    ("table", "keywords"),
    [
        ({"system": AB, "age": [10, 30, "50+", 5, "40+"]}, {}),
        ({"system": list("BABAA"), "age": [40, 30, 5, 50, 10], "event": [0, 1, 1, 0, 1]}, {}),
        ({"system": AB, "days between": [10, 20, "20+", 5, "35+"]}, {}),
        ({"pump": AB, "t": [10, 20, "20+", 5, "35+"]}, {"system": "pump", "times_are": "gaps"}),
        ({"system": list("AAB"), "age": [10, 30, 5], "last": [50, 50, 40]}, {"until": "last"}),
        ({"system": AB, "age": [10, 30, 50, 5, 40], "n": [1, 1, 0, 1, 0]}, {"count": "n"}),
        (
            {"system": AB, "age": [10, 30, 50, 5, 40], "type": KINDS},
            {"event": "type", "failure_value": "repair"},
        ),
        (
            {"system": AB, "age": [10, 30, None, 5, None], "failed": [1, 1, 0, 1, 0], "last": LAST},
            {"until": "last"},
        ),
        ({"system": AB, "date": DAYS, "failed": [1, 1, 0, 1, 0]}, {"start": "2020-01-01"}),
        (
            {"system": AB, "from": [0, 10, 30, 0, 5], "age": [10, 30, "50+", 5, "40+"]},
            {"entry": "from"},
        ),
    ],
)
def test_layouts(table, keywords):
    found = bf.read_repairs(pd.DataFrame(table), **keywords)
    assert found == {"A": bf.Repairs([10, 30], 50), "B": bf.Repairs([5], 40)}


def test_one_end_for_all_and_a_system_with_no_repair():
    table = pd.DataFrame({"system": list("AAB"), "age": [10, 30, None]})
    found = bf.read_repairs(table, until=60, entry=4)
    assert found == {"A": bf.Repairs([10, 30], 60, 4), "B": bf.Repairs([], 60, 4)}


@pytest.mark.parametrize(
    ("table", "keywords", "message"),
    [
        ({"system": AB, "time": [10, 30, 50, 5, 40]}, {}, "times_are='gaps'"),
        ({"aircraft": AB, "age": [10, 30, 50, 5, 40]}, {}, "system='aircraft'"),
        ({"system": AB, "age": [10, 70, "50+", 5, 40]}, {}, "Row 2.*after the end"),
        ({"system": AB, "age": [10, "30+", "50+", 5, 40]}, {}, "Row 3.*several end rows"),
        ({"system": AB, "age": [10, 30, 50, 5, 40]}, {"entry": 7}, "Row 4.*not after the start"),
        ({"system": AB, "age": [10, 30, 50, 5, 40]}, {"until": "end"}, "no such column"),
        ({"system": AB, "date": DAYS}, {}, "when each system was new"),
        ({"system": list("AB"), "age": [10, None]}, {}, "Row 2.*needs the end"),
        ({"system": AB, "age": [10, None, 50, 5, 40]}, {"until": 60}, "Row 2.*needs its time"),
        ({"system": AB, "gap": [10, 20, 5, 5, None]}, {}, "Row 5.*needs its time"),
        ({"system": list("AB"), "age": [10, None], "failed": 1}, {"until": 60}, "needs its time"),
        ({"age": [10, None], "failed": [1, 0]}, {}, "Row 2.*end of a watch needs its time"),
        ({"system": AB, "age": [10, 30, 50, 5, 40], "type": KINDS}, {}, "may mark the end"),
        ({"age": [10, 30], "remark": ["seal", "still running"]}, {}, "failure_value=.'seal'."),
        ({"system": AB, "age": [10, 30, 50, 5, 40], "entry": [8, 8, 8, 2, 2]}, {}, "watch began"),
        (
            {"system": AB, "age": [10, 30, 35, 5, 9], "retired": LAST},
            {"time": "age", "until": 60},
            "watch ended",
        ),
        ({"pump": list("AAB"), "age": [10, 30, None]}, {"until": 60}, "system='pump'"),
        ({"system": list("AA"), "e": [0, 20], "age": [10, 30]}, {"entry": "e"}, "Row 2.*break"),
    ],
)
def test_tables_that_are_refused(table, keywords, message):
    with pytest.raises(bf.InputError, match=message):
        bf.read_repairs(pd.DataFrame(table), **keywords)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: bf.Repairs([5, 12], end=10), r"times\[1\] is 12.*end=10"),
        (lambda: bf.Repairs([5, 12], start=5), r"times\[0\] is 5.*start=5"),
        (lambda: bf.Repairs([30, 12]), "if they are gaps, sum them"),
        (lambda: bf.Repairs([]), "needs end="),
        (lambda: bf.RepairTrend({"A": bf.Repairs([], 9)}), "has no repair"),
        (lambda: bf.RepairTrend(bf.Repairs([9])), "but for those that ended a watch"),
        (lambda: bf.RepairTrend({"A": [1, 2]}), "'A' is a list"),
        (lambda: exact(bf.RepairTrend(TWO)).life(0.5), "has no life"),
    ],
)
def test_what_is_refused(build, message):
    with pytest.raises(bf.InputError, match=message):
        build()
