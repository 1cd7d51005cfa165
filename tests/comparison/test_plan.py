"""Simulated life tests, and the plans that are made from them."""

import json
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pymc as pm
import pytest
from distributed import Client, LocalCluster
from scipy import stats
from typer.testing import CliRunner

import bfmodels as bf
from bfmodels.cli.commands import app
from bfmodels.comparison.monitoring.course import Course
from bfmodels.data.lifetimes import starts_of
from tests.helpers import digits, exact
from validation.planning import by_cox, by_ratio, exact_chance, two_groups

WEIBULL = stats.weibull_min(2, scale=10)


def test_chances_against_the_f_distribution():
    assert (exact_chance(20, 0.5), exact_chance(40, 1)) == (digits("0.23224"), digits("0.00569"))
    plan = bf.plan(
        by_ratio, two_groups(0.5), "ratio != 1", "ratio = 1", units=[80, 20], repeats=600, rng=1
    )
    table = plan.table()
    assert (abs(table["for"] - [0.23224, 0.94431]) < 4 * table["mcse"]).all()
    assert table["mcse"].max() < 0.02
    assert table["failures"].tolist() == [40, 160]
    assert exact_chance(plan.units(0.8), 0.5) == pytest.approx(0.8, abs=0.05)
    with pytest.raises(bf.InputError, match="No size that was tried reaches"):
        plan.units(0.999)
    assert "For the protocol" in plan.report("plan.html").read_text(encoding="utf-8")


def test_each_design_has_the_likelihood_of_its_truth():
    """Under any bias from the design, the estimates of so many units would miss."""
    dropout = stats.expon(scale=20)
    for design in (
        {"duration": 12, "accrual": 10, "dropout": dropout},
        {"failures": 5000, "accrual": 6, "inspections": 3, "dropout": dropout},
        {"inspections": [2, 5, 11]},
    ):
        sample = bf.LifeTest(WEIBULL, **design)(20_000, 1)
        found = bf.LifetimeLaws(sample, laws=["weibull"]).ml_estimates()["weibull"]
        assert np.exp(found["location"]) == pytest.approx(10, rel=0.025)
        assert np.pi / np.sqrt(6) / found["dispersion"] == pytest.approx(2, rel=0.04)
        assert (starts_of(sample) + sample.times).max() <= design.get("duration", 30) + 1e-9
    groups = bf.LifeTest({"a": WEIBULL, "b": WEIBULL}, failures=7)(10, 1)
    assert sum(own.n_failures for own in groups.values()) == 7


def test_an_uncertain_truth_and_an_earlier_posterior():
    def medians(test, group=None):
        runs = [test(400, rng) for rng in np.random.default_rng(1).spawn(300)]
        return np.quantile([np.median((x[group] if group else x).times) for x in runs], [0.1, 0.9])

    uncertain = bf.LifeTest(lambda rng: stats.expon(scale=rng.choice([1, 100]) / np.log(2)))
    assert medians(uncertain) == pytest.approx([1, 100], rel=0.1)
    arms = bf.datasets.leukaemia()
    posterior = np.log(2) / stats.gamma(9, scale=1 / 359).ppf([0.9, 0.1])
    laws = exact(bf.LifetimeLaws(arms["6-MP"], laws=["exponential"]))
    assert medians(bf.LifeTest(laws)) == pytest.approx(posterior, rel=0.12)
    rates = bf.compare(bf.ExponentialRates(arms), rng=1)
    assert medians(bf.LifeTest(rates), "6-MP") == pytest.approx(posterior, rel=0.12)
    result, at = (
        exact(bf.example("remissions", hypotheses=["exponential: treat"])),
        {"treat": "6-MP"},
    )
    ends = result.life(0.5, at, ci_prob=0.8).iloc[0][["lower", "upper"]].tolist()
    assert medians(bf.LifeTest(result, at={"new": at}), "new") == pytest.approx(ends, rel=0.12)


@pytest.mark.parametrize("build", [by_ratio, by_cox, bf.ExponentialRates])
@pytest.mark.parametrize("accrual", [0, 1])
def test_stopping_is_what_a_monitor_would_do(build, accrual):
    def test(units, rng):
        return two_groups(0.25, duration=3, accrual=accrual)(units, seed)

    for seed in range(3):
        row = (
            bf.plan(build, test, units=[15], threshold=3, looks="failures", repeats=1)
            .table()
            .iloc[0]
        )
        path = bf.monitor(build(test(15, None)), threshold=3)
        assert path.crossing is not None, seed
        assert (row["for"], row["time"]) == (1, pytest.approx(path.crossing))
        assert row["failures"] == path.table()["failures"][path.crossing]
        assert row["time"] + row["time_saved"] == pytest.approx(3)


@pytest.mark.parametrize(
    "build",
    [
        by_ratio,
        partial(
            bf.ExponentialRates,
            priors={"ratio": "HalfCauchy(1)"},
            hypotheses=["ratio = 2", "ratio < 1"],
        ),
        by_cox,
        lambda groups: bf.CoxRegression(
            *bf.Lifetimes.pooled(groups),
            strata=np.arange(60) % 2,
            baseline={"group": "old"},
            direction={"group": "longer"},
            priors={"effect": "Cauchy(0, 0.3)"},
        ),
    ],
)
def test_all_looks_at_once_are_each_look_in_turn(build):
    study = build(two_groups(0.4, dropout=stats.expon(scale=4))(30, 1))
    course = Course.of(study.histories())
    looks = np.r_[course.times[0] / 2, course.times[::7]]
    found = study.log_evidences_by_look(looks, course.starts)
    each = [study.until(time, course.starts) for time in looks[1:]]
    assert np.isnan(found[0]).all()
    assert found[1:] == pytest.approx(
        np.array([own.log_evidences(np.ones(len(own.samples))) for own in each]), abs=2e-3
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_targets_rough_bayes_factor(seed):
    rng = np.random.default_rng(seed)
    truth = stats.weibull_min(np.exp(rng.uniform(-0.7, 2)), scale=np.exp(rng.uniform(0, 2.5)))
    design = {"duration": np.exp(rng.uniform(-0.5, 2)), "inspections": 0.3 if seed % 3 else None}
    laws = [["exponential", "weibull"], ["lognormal", "inverse-weibull"], ["loglogistic"]][
        seed // 4
    ]
    study = bf.LifeTarget(
        bf.LifeTest(truth, **design)(rng.integers(3, 150), rng), life=1, laws=laws
    )
    with np.errstate(all="ignore"):
        rough, right = (
            -np.diff(f(np.ones(1))) for f in (study.rough_log_evidences, study.log_evidences)
        )
    assert rough.clip(-10, 10) == pytest.approx(right.clip(-10, 10), abs=0.03)


def small_plan(**keywords):
    test = two_groups(0.3, duration=2)
    return bf.plan(
        by_cox, test, units=[8, 16], looks=[0.5, 1], repeats=20, rng=3, **keywords
    ).to_dict()


def test_threads_change_nothing():
    with ThreadPoolExecutor(3) as pool:
        assert small_plan(executor=pool) == small_plan()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_processes_change_nothing(monkeypatch):
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    serial = small_plan()
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as c:
        assert small_plan(executor=c.get_executor()) == serial
    monkeypatch.setattr("bfmodels.comparison.planning.plan._WORTH_A_POOL", 0)
    assert small_plan() == serial


def test_a_test_that_cannot_be_analysed_is_undecided_and_reported():
    with pytest.warns(UserWarning, match="could not be analysed.*No unit failed"):
        plan = bf.plan(by_cox, two_groups(1, duration=0.1), units=[5], repeats=400, rng=1)
    row = plan.table().iloc[0]
    assert (row["undecided"], row["unanalysed"]) == (1, pytest.approx(np.exp(-1), abs=0.1))
    with pytest.warns(UserWarning, match="ZeroDivisionError"):
        broken = bf.plan(lambda _: 1 / 0, two_groups(1), units=[5], repeats=3)
    assert str(broken).startswith("No simulated test could be analysed")


@pytest.mark.slow
def test_models_of_your_own_and_a_function_for_a_test():
    def models(y):
        with pm.Model() as null:
            pm.Normal("y", 0, observed=y)
        with pm.Model() as free:
            pm.Normal("y", pm.Normal("mu"), observed=y)
        return {"null": null, "free": free}

    means = iter(
        [0, 0, 0, 0.2, 2, 0.9, 0]
    )  # the first three are trials, of the study and its speed

    def test(units, rng):
        return np.full(units, next(means), float)

    with ThreadPoolExecutor(1) as pool:
        plan = bf.plan(
            models, test, "free", "null", units=[15], threshold=3.5, repeats=4, executor=pool
        )
    # The Bayes factor is exp(225 mean² / 32) / 4.
    assert plan.table().loc[15, ["for", "against", "undecided"]].tolist() == [0.5, 0.25, 0.25]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"units": [0]}, "units is 0"),
        ({"units": []}, "units is empty"),
        ({"units": [2]}, "failures is 5"),
        ({"repeats": 0.5}, "repeats is 0.5"),
        ({"threshold": 1}, "threshold is 1"),
        ({"looks": [-2]}, r"looks\[0\]"),
        ({"a": "ratio > 2"}, "Unknown hypothesis"),
        ({"repeats": 10**12}, "would take about"),
    ],
)
def test_plans_that_are_refused(keywords, message):
    with pytest.raises(bf.InputError, match=message):
        bf.plan(by_ratio, two_groups(1, failures=5), **{"units": [9]} | keywords)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"truth": {"a": 5}}, r"truth\['a'\] is 5"),
        ({"truth": stats.weibull_min}, "with its parameters"),
        ({"truth": stats.norm(0, 1)}, "positive values"),
        ({"duration": 5, "accrual": 9}, "accrual is 9"),
        ({"dropout": 0.1}, "dropout is 0.1"),
        ({"duration": 5, "inspections": [9]}, "nothing would be seen"),
    ],
)
def test_tests_that_are_refused(keywords, message):
    with pytest.raises(bf.InputError, match=message):
        bf.LifeTest(**{"truth": WEIBULL} | keywords)(20, 1)


def test_the_command():
    line = "plan cox --truth old=expon(scale=1) --truth new=expon(scale=2) --units 9"
    line += " --repeats 30 --seed 1"
    found = json.loads(CliRunner().invoke(app, [*line.split(), "--json"]).stdout)
    same = bf.plan(by_cox, two_groups(0.5), units=[9], repeats=30, rng=1)
    assert found["table"] == same.to_dict()["table"]
    for more in (
        "--prior rate=Gamma(1,1)",
        "--life 5",
        "--truth x=os.system(1)",
        "--dropout norm()",
    ):
        assert CliRunner().invoke(app, [*line.split(), *more.split()]).exit_code == 2
