"""Load sharing: stages as exponential groups, and the load factors."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from typer.testing import CliRunner

import bfmodels as bf
from bfmodels.cli.commands import app
from tests.helpers import assert_evidence, assert_near, digits, exact

FIRST, SECOND = (bf.datasets.freund_simulated()[name] for name in "12")
COLUMNS = {
    n: np.r_[getattr(FIRST, n), getattr(SECOND, n)] for n in ("x", "y", "x_event", "y_event")
}
TIMES = [[0.3, 0.7, 1.1], [0.2, 0.9, 1.0], [0.5, 0.6, 0.65], [0.9, 1.2, 1.3]]
RIGS, EXPOSURES = bf.SequentialSystems(TIMES, n=5), np.array([9.5, 6, 1.95])


@pytest.mark.parametrize(
    ("data", "factors"),
    [
        (RIGS, {"all differ": "1.182384", "1 < 2 < 3": "4.767151"}),
        (
            bf.Pairs(**COLUMNS),
            {
                "x = y and x_alone = y_alone": "0.548464",
                "x = x_alone and y = y_alone": "0.457183",
                "all differ": "0.0645250",
            },
        ),
    ],
)
@pytest.mark.slow
def test_right_values_by_every_route(data, factors):
    check = bf.crosscheck(bf.LoadSharing(data), rng=1)
    for name, factor in factors.items():
        assert check.bf(name, "all equal") == digits(factor)
        for own in check.results.values():
            pair = name, "all equal"
            assert_near(own.log_bf(*pair), own.mcse(*pair), np.log(float(factor)), rounding=2e-6)
    sampled, table = check.results["bridge"].estimates(), check.estimates()
    assert sampled["median"].tolist() == pytest.approx(table["median"].tolist(), rel=0.05)
    assert str(bf.load(check.save("loads.nc", traces=0))) == str(check)


@pytest.mark.parametrize("order", ["1 < 2 < 3", "1 > 2 > 3", "1 < 3 and 2 < 3", "2 < 1 and 2 < 3"])
def test_load_factors_against_rejection_sampling(order):
    result = exact(bf.LoadSharing(RIGS, hypotheses=["all differ", order]))
    rates = np.random.default_rng(1).gamma(4, 1 / EXPOSURES, (3_000_000, 3))
    pairs = {"1 < 2 < 3": "01 12", "1 > 2 > 3": "10 21", "1 < 3 and 2 < 3": "02 12"}.get(
        order, "10 12"
    )
    for low, high in pairs.split():
        rates = rates[rates[:, int(low)] < rates[:, int(high)]]
    levels, columns = [0.5, 0.025, 0.975], ["median", "lower", "upper"]
    row = result.estimates(order).loc["load_factor[3]", columns].tolist()
    assert row == pytest.approx(np.quantile(rates[:, 2] / rates[:, 0], levels), rel=0.03)
    free = result.estimates("all differ").loc["load_factor[2]", columns].tolist()
    assert free == pytest.approx(stats.f(8, 8).ppf(levels) * 9.5 / 6, rel=0.02)


def test_a_tied_pair_counts_half_to_each_order():
    pairs = bf.Pairs([1, 4, 2, 3, 5], [3, 2, 2, 7, 1])
    study = bf.LoadSharing(pairs, hypotheses=["all differ"], priors={"rate": "Exponential(lam=1)"})
    failures, exposures = np.full(4, 2.5), np.array([9, 9, 6, 6])
    truth = (special.gammaln(failures + 1) - (failures + 1) * np.log(exposures + 1)).sum()
    check = bf.crosscheck(study, rng=1)
    for result in check.results.values():
        assert_evidence(result.evidence["all differ"], truth)
    assert "In 1 pair both components failed" in check.notes[0]
    assert bf.crosscheck(bf.LoadSharing(pairs), rng=1).reliable


def test_two_stages_have_the_kinds_and_tied_priors_of_two_groups():
    two = bf.SequentialSystems(np.array(TIMES)[:, :2], n=5)
    groups = {"1": 5 * two.times[:, 0], "2": 4 * np.diff(two.times)[:, 0]}
    for keywords, kind in [({}, "median"), ({"ratio": "LogNormal(0, 1)"}, None)]:
        found = exact(bf.LoadSharing(two, priors=keywords), kind=kind)
        alike = bf.ExponentialRates(groups, priors=keywords, hypotheses=["1 = 2", "1 < 2"])
        assert found.bf("1 < 2", "1 = 2") == pytest.approx(
            exact(alike, kind=kind).bf("1 < 2", "1 = 2")
        )
    assert bf.crosscheck(bf.LoadSharing(RIGS, priors={"spread": "HalfNormal(1)"}), rng=1).reliable


def test_the_commands_and_a_clear_verdict():
    rng = np.random.default_rng(1)
    first, gap, is_x = rng.exponential(1, 80), rng.exponential(0.3, 80), rng.random(80) < 0.5
    pd.DataFrame({"x": first + gap * is_x, "y": first + gap * ~is_x}).to_csv("p.csv", index=False)
    pd.DataFrame({"system": np.arange(12) // 3, "time": np.ravel(TIMES)}).to_csv(
        "s.csv", index=False
    )
    pairs, rigs = (
        json.loads(
            CliRunner().invoke(app, f"load-sharing {x} --method exact --json".split()).stdout
        )
        for x in ("p.csv", "s.csv --n 5")
    )
    assert pairs["answer"].startswith("The data favour a change in the survivors' rate")
    assert "so it rises" in pairs["answer"]
    assert (
        pairs["estimates"]["load_factor[x]"]["lower"]
        < 1 / 0.15
        < pairs["estimates"]["load_factor[x]"]["upper"]
    )
    assert rigs["best"] == "1 < 2 < 3"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"A": RIGS}, "Pass one group's"),
        (bf.SequentialSystems([[1], [2]], n=3), "one failure"),
        (bf.Pairs([1, 2], [3, 4]), "'x_alone' has no data"),
        (bf.Pairs([1, 4], [3, 2], y_event=[0, 1]), "stage 'y_alone'.*at least one failure"),
    ],
)
def test_what_is_refused(data, message):
    with pytest.raises(bf.InputError, match=message):
        bf.LoadSharing(data)
