"""Each look is a fresh analysis of the data as they then stood."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import bfmodels as bf
from bfmodels.cli.commands import app
from tests.catalogue.test_terms import TREAT, TRIAL
from tests.helpers import assert_near, digits, exact

RNG = np.random.default_rng(2)
LIVES, STARTS, X = RNG.exponential(10, 24), RNG.uniform(0, 15, 24), RNG.normal(size=24)
RATIO = {"ratio": "LogNormal(0, 0.5)"}


def cut(lives, ages):
    """Of the units that have started."""
    ages = np.broadcast_to(ages, np.shape(lives))
    return bf.Lifetimes(np.minimum(lives, ages)[ages > 0], (lives <= ages)[ages > 0])


def halves(sample):
    return {"A": sample(slice(12)), "B": sample(slice(12, 24))}


def test_the_leukaemia_trial():
    path = bf.monitor(bf.CoxRegression(TRIAL, {"treat": TREAT}), "treat", looks=[5, 10, 15, 35])
    factors = ["36.20284", "7.661561", "104.1816", "457.5636"]
    assert np.exp(path.table()["log_bf"]).tolist() == list(map(digits, factors))
    assert (path.crossing, path.table()["failures"].tolist()) == (5, [9, 18, 24, 30])
    assert bf.load(path.save("path.nc")) == path
    assert "first reached at time 5" in path.report("path.html").read_text(encoding="utf-8")
    sampled = bf.monitor(bf.example("trial"), looks=[35], method="smc", rng=1).table().iloc[0]
    assert_near(sampled["log_bf"], sampled["mcse"], np.log(915.0559))


@pytest.mark.parametrize("study", [bf.ExponentialRates, bf.WeibullShapes])
def test_groups_that_start_on_different_dates(study):
    whole = study(halves(lambda own: LIVES[own]))
    path = bf.monitor(whole, "A != B", "A = B", looks=[0.9, 14, 20, 200], start=STARTS)
    assert np.isnan(path.log_bfs[0]) and path.why_undefined[0]
    for time, log_bf in zip(path.looks[1:], path.log_bfs[1:], strict=True):
        fresh = study(halves(lambda own, time=time: cut(LIVES[own], time - STARTS[own])))
        assert log_bf == pytest.approx(exact(fresh).log_bf("A != B", "A = B"))
    dates = {
        g: np.datetime64("2024-01-01") + (STARTS[own] * 864e5).astype("m8[ms]")
        for g, own in halves(lambda own: own).items()
    }
    by_date = bf.monitor(whole, looks=[date(2024, 1, 21)], start=dates)
    assert by_date.log_bfs == pytest.approx(path.log_bfs[2:3], abs=1e-6)


@pytest.mark.parametrize(
    "build",
    [
        bf.CoxRegression,
        lambda *data, **more: bf.LifetimeRegression(*data, laws="exponential", **more),
    ],
    ids=["Cox", "laws"],
)
def test_the_scaling_of_a_covariate_is_that_of_the_whole_study(build):
    study = build(LIVES, {"x": X}, priors={"effect": "Normal(0, 0.5)"})
    [log_bf] = bf.monitor(study, "x", looks=[9], start=STARTS).log_bfs
    unit = 1 if build is bf.CoxRegression else np.pi / np.sqrt(6)  # the dispersion
    prior = {"effect[x]": f"Normal(0, {0.5 * unit / X.std()})"}
    fresh = build(cut(LIVES, 9 - STARTS), {"x": X[STARTS < 9]}, priors=prior)
    assert log_bf == pytest.approx(np.log(exact(fresh).inclusion_bf("x")), abs=1e-5)


def test_inspections_entry_and_counts():
    def laws(*bounds, **more):
        sample = bf.Lifetimes.intervals(*bounds, **more)
        return bf.LifetimeLaws(sample, laws=["exponential", "weibull"])

    counts = np.array([30, 50, 90, 70, 9000]) * 10
    whole = laws([0, 1, 2, 3, 4], [1, 2, 3, 4, None], count=counts)
    fresh = exact(laws([0, 1, 2], [1, 2, None], count=[*counts[:2], counts[2:].sum()]))
    path = bf.monitor(whole, looks=[2, 2.9])
    assert path.log_bfs == pytest.approx([fresh.log_bf("weibull", "exponential")] * 2)
    assert (path.failures, path.notes[:-1]) == ([800, 800], [])
    late = laws([2, 3, 5, 8, 9], [2, 3, 5, 8, 9], entry=[0, 1, 0, 6.5, 2])
    fresh = exact(laws([2, 3, 5, 6], [2, 3, 5, None], entry=[0, 1, 0, 2]))
    assert bf.monitor(late, looks=[6]).log_bfs == [
        pytest.approx(fresh.log_bf("weibull", "exponential"))
    ]
    assert "not all inspected" in bf.monitor(laws([1, 2, 5], [4, 3, 6]), looks=[3.5]).notes[0]


def test_every_other_kind_of_data():
    def look(study, time, *pair, **more):
        return pytest.approx(bf.monitor(study, *pair, looks=[time], **more).log_bfs[0])

    fleet = {"a": bf.Repairs([40, 70, 85, 93], 100), "b": bf.Repairs([55, 110, 148], 150, 20)}
    fresh = exact(bf.RepairTrend([bf.Repairs([40, 70, 85]), bf.Repairs([55], 75, 20)]))
    pair = "worsening", "steady"
    assert look(bf.RepairTrend(fleet), 85, *pair, start={"b": 10, "a": 0}) == fresh.log_bf(*pair)

    cause, pair = (
        np.array(list("ab") * 12),
        ("a: weibull, b: weibull", "a: exponential, b: weibull"),
    )
    both = {"laws": ["exponential", "weibull"]}
    fresh = exact(
        bf.CompetingCauses(np.minimum(LIVES, 9), np.where(LIVES < 9, cause, None), **both)
    )
    assert look(bf.CompetingCauses(LIVES, cause, **both), 9, "a: weibull") == fresh.log_bf(*pair)

    x, y, pair = LIVES[:12], LIVES[12:], ("all differ", "all equal")
    fresh = exact(bf.LoadSharing(bf.Pairs(np.minimum(x, 12), np.minimum(y, 12), x < 12, y < 12)))
    assert look(bf.LoadSharing(bf.Pairs(x, y)), 12, *pair) == fresh.log_bf(*pair)

    systems = bf.SequentialSystems([[1, 4], [2, 3], [2.5, 9], [6, 7]], n=3)
    stages = {
        "1": bf.Lifetimes([3, 6, 7.5, 15], [1, 1, 1, 0]),
        "2": bf.Lifetimes([6, 2, 5], [1, 1, 0]),
    }
    fresh = exact(bf.ExponentialRates(stages, hypotheses=["1 = 2", "1 < 2"]))
    assert look(bf.LoadSharing(systems), 5, "1 < 2", "1 = 2") == fresh.log_bf("1 < 2", "1 = 2")
    scales = bf.SequentialScale(systems, ["scale = 5", "scale = 10"])
    assert look(scales, 5) == -5 * np.log(2) + 44.5 * (1 / 5 - 1 / 10)


def test_a_target_is_watched_though_nothing_fails():
    study = bf.LifeTarget(bf.Lifetimes([1000] * 22, [0] * 22), life=1000, laws=["exponential"])
    path = bf.monitor(study)
    assert (len(path.looks), np.exp(path.log_bfs[-1])) == (20, digits("29.34181"))
    assert 0 < path.crossing < 1000


GROUPS = halves(lambda own: LIVES[own])
WITHDRAWN = GROUPS | {"B": bf.Lifetimes([1, 5, 9], [0, 1, 1])}


@pytest.mark.parametrize(
    ("study", "keywords", "reason"),
    [
        (bf.ExponentialRates(GROUPS, priors=RATIO), {}, ""),
        (bf.ExponentialRates(GROUPS, priors=RATIO), {"a": "ratio = 1", "b": "ratio != 1"}, ""),
        (bf.ExponentialRates(GROUPS, priors=RATIO), {"start": STARTS}, "different times"),
        (bf.ExponentialRates(GROUPS, priors=RATIO), {"looks": [5]}, "not taken at failures"),
        (bf.ExponentialRates(WITHDRAWN, priors=RATIO), {}, "withdrawn"),
        (bf.ExponentialRates(GROUPS), {}, "fractional"),
        (bf.ExponentialRates(GROUPS, priors={"rate": "Gamma(1, 9)"}), {}, "prior on the ratio"),
        (bf.WeibullShapes(GROUPS, priors=RATIO), {"looks": 1}, "none is known"),
        (bf.CoxRegression(LIVES, {"x": X}), {"looks": [5]}, ""),
        (bf.CoxRegression(LIVES, {"x": X}), {"start": STARTS}, "different times"),
        (bf.CoxRegression(LIVES.round(), {"x": X}), {}, "tied"),
        (bf.CoxRegression(LIVES, {"x": X, "z": STARTS}, always="z"), {"looks": 1}, "free term"),
        (bf.CoxRegression(LIVES, {"x": X, "z": STARTS}), {"looks": 1}, "several hypotheses"),
    ],
)
def test_the_bound_is_claimed_only_where_it_holds(study, keywords, reason):
    path = bf.monitor(study, **{"looks": 3} | keywords)
    assert path.bound_holds == ("at most 1/10" in str(path)) == (not reason)
    assert reason in path.why_no_bound


def test_many_failures_are_thinned_and_the_last_is_kept():
    lives = np.random.default_rng(1).exponential(size=(2, 300))
    path = bf.monitor(bf.ExponentialRates(dict(enumerate(lives)), priors=RATIO))
    assert path.failures == list(range(6, 601, 6))


def test_the_command_follows_a_tables_dates():
    first = pd.Timestamp("2023-03-01") + pd.to_timedelta(STARTS.round(), "D")
    ages = np.ceil(LIVES)
    table = {"installed": first, "failed on": first + pd.to_timedelta(ages, "D"), "x": X}
    pd.DataFrame(table).to_csv("life.csv", index=False, date_format="%Y-%m-%d")
    line = "cox life.csv --term x --monitor --method exact --json --save path.nc"
    found = json.loads(CliRunner().invoke(app, line.split()).stdout)["monitor"]
    path = bf.monitor(bf.CoxRegression(ages, {"x": X}), start=STARTS.round() - STARTS.round().min())
    assert [row["log_bf"] for row in found["table"]] == pytest.approx(path.log_bfs)
    assert bf.load("path.nc").to_dict() == found
    day = first.min() + pd.Timedelta(days=path.looks[-2])
    line = f"cox life.csv --term x --look {day:%Y-%m-%d} --method exact --json"
    [row] = json.loads(CliRunner().invoke(app, line.split()).stdout)["monitor"]["table"]
    assert row["log_bf"] == pytest.approx(path.log_bfs[-2])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"threshold": 0.1}, "threshold is 0.1"),
        ({"looks": [-1]}, r"looks\[0\] is -1"),
        ({"looks": 2.5}, "list of times"),
        ({"start": [0, 1]}, "2 values for 42 units"),
        ({"a": "age"}, "'age'"),
        ({"a": "treat", "b": "treat"}, "different hypotheses"),
    ],
)
def test_what_is_refused(keywords, message):
    with pytest.raises(bf.InputError, match=message):
        bf.monitor(bf.example("trial"), **keywords)
