"""`max_seconds` bounds a whole call. The clock here moves only when a test's work moves it."""

import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pymc as pm
import pytest
from typer.testing import CliRunner

import bfmodels as bf
from bfmodels.catalogue.regressions import base as regressions
from bfmodels.cli.commands import app
from bfmodels.comparison.solving import intrinsic, solve
from bfmodels.estimators import budget, options
from bfmodels.estimators.marginal import Marginal

PRIORS = {"rate": "LogNormal(mu=0, sigma=1)"}
APART = {"A": [0.1, 0.2, 0.1, 0.3, 0.2], "B": [3, 5, 2, 6, 4]}


@pytest.fixture
def clock(monkeypatch):
    """`charge` makes each call of a function take so many seconds, and returns its calls."""
    clock = SimpleNamespace(now=1000.0, perf_counter=time.perf_counter)
    clock.time = lambda: clock.now
    for module in (budget, options, intrinsic):
        monkeypatch.setattr(module, "time", clock)

    def charge(owner, name, seconds):
        real, calls = getattr(owner, name), []

        def costly(*arguments):
            calls.append([each.seconds_left for each in arguments if hasattr(each, "deadline")])
            found = real(*arguments)
            clock.now += seconds
            return found

        monkeypatch.setattr(owner, name, costly)
        return calls

    clock.charge = charge
    return clock


def study():
    return bf.ExponentialRates(APART, priors=PRIORS)


def test_the_integrals_and_methods_share_the_time_and_pass_on_what_they_leave(clock):
    calls = clock.charge(Marginal, "estimate", 10)
    assert bf.crosscheck(study(), max_seconds=600, rng=1).agrees
    assert np.ravel(calls) == pytest.approx([100, 190, 145, 280, 280, 550])


def test_workers_side_by_side_have_longer_shares(clock):
    calls = clock.charge(Marginal, "estimate", 0)
    with ThreadPoolExecutor(2) as pool:
        assert bf.compare(study(), max_seconds=600, executor=pool, rng=1).reliable
    assert sorted(np.ravel(calls)) == [300, 600, 600]


def test_threads_build_their_models_one_at_a_time(monkeypatch):
    build, under_way, seen = bf.ExponentialRates.model_of, [], []

    def slowly(self, parts):
        under_way.append(parts)
        time.sleep(0.05)
        seen.append(len(under_way))
        under_way.remove(parts)
        return build(self, parts)

    monkeypatch.setattr(bf.ExponentialRates, "model_of", slowly)
    with ThreadPoolExecutor(3) as pool:
        bf.compare(bf.ExponentialRates({"a": [1, 2], "b": [3, 9]}), executor=pool, rng=1)
    assert seen == [1, 1, 1]


@pytest.mark.parametrize("has_worker", [False, True])
def test_an_integral_that_cannot_begin_is_an_error(clock, has_worker):
    calls = clock.charge(Marginal, "estimate", 40)
    refused = pytest.raises(bf.InputError, match="max_seconds=60 ran out before integral 3 of 3")
    with ThreadPoolExecutor(1) as pool, refused:
        bf.compare(study(), max_seconds=60, executor=pool if has_worker else None)
    assert len(calls) == 2


def test_a_worker_that_never_answers_is_not_waited_for(clock):
    class Busy(Executor):
        def submit(self, *_):
            clock.now += 100
            return Future()

    with pytest.raises(bf.InputError, match="max_seconds=5 ran out before integral 1"):
        bf.compare(study(), max_seconds=5, executor=Busy())
    with pytest.raises(bf.InputError, match=r"Every cell.*max_seconds=5"):
        bf.sweep(study(), priors={"rate": [PRIORS["rate"]]}, max_seconds=5, executor=Busy())


def test_the_reading_of_models_counts(clock):
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu"), observed=1.0)
    clock.charge(Marginal, "__init__", 4)
    with pytest.raises(bf.InputError, match="before model 3 of 80 was read"):
        bf.compare(dict.fromkeys(range(80), model), max_seconds=5)


def test_the_exact_route_stops_between_models(clock):
    clock.charge(regressions, "LawIntegral", 10)
    with pytest.raises(bf.InputError, match="max_seconds=5 ran out before model 2 of"):
        bf.compare(bf.LifetimeLaws(bf.datasets.carbon_fibres()), method="exact", max_seconds=5)


def test_a_sweep_shares_its_time_among_the_cells(clock):
    calls = clock.charge(Marginal, "estimate", 10)
    swept = bf.sweep(lambda n: study(), {"n": [1, 2]}, max_seconds=600, rng=1)
    assert swept["reliable"].all()
    assert np.ravel(calls) == pytest.approx([100, 145, 280, 190, 280, 550])


def test_a_sweep_keeps_the_cells_that_it_reached(clock):
    built = []

    def build(rng):
        built.append(rng)
        clock.now += 3
        return study()

    with pytest.warns(bf.UnreliableWarning, match="998 cells failed.*max_seconds=5"):
        swept = bf.sweep(build, simulations=1000, method="exact", max_seconds=5)
    assert len(built) == 3
    assert swept["reliable"].values.tolist() == [True] * 2 + [False] * 998
    assert swept["probability"][2:].isnull().all()


def test_too_few_training_samples_are_doubted(clock):
    clock.charge(intrinsic, "_estimate", 200)
    planes = bf.ExponentialRates(dict(list(bf.datasets.planes().items())[:2]))
    with pytest.warns(bf.UnreliableWarning, match="time ran out after 128 training samples"):
        assert not bf.compare(planes, kind="arithmetic", max_seconds=600, rng=1).reliable


@pytest.mark.slow
def test_ample_time_uses_every_training_sample(clock):
    planes = bf.ExponentialRates(dict(list(bf.datasets.planes().items())[:2]))
    calls = clock.charge(intrinsic, "_estimate", 1)
    found = bf.compare(planes, kind="arithmetic", max_seconds=600, rng=1)
    assert found.reliable and len(calls) == 2
    assert not any("The correction uses" in note for note in found.notes)


def test_later_checks_have_what_the_call_left_however_late_they_come(clock):
    calls = clock.charge(solve, "exact_figures", 1)
    result = bf.compare(study(), method="exact", max_seconds=60)
    clock.now += 3600
    assert result.cautions == []
    assert len(calls) > 1


@pytest.mark.slow
def test_extras_that_are_skipped_say_so(clock, tmp_path):
    calls = clock.charge(solve, "exact_figures", 10)
    result = bf.compare(study(), method="exact", max_seconds=5)
    assert "max_seconds ran out before the check" in result.cautions[0]
    with pytest.warns(UserWarning, match="trace was left out.*max_seconds=5"):
        assert bf.load(result.save(tmp_path / "late.nc")).cautions == result.cautions
    page = result.report(tmp_path / "late.html").read_text("utf-8")
    assert "max_seconds=5 ran out before the width of the prior" in page
    assert len(calls) == 1
    assert result.evidence[result.best].trace is not None  # which is asked for by name


def test_the_command_line_takes_the_bound(clock):
    clock.charge(solve, "exact_figures", 10)
    late, bad = (
        CliRunner().invoke(app, ["example", "planes", "--max-seconds", bound]) for bound in "50"
    )
    assert (late.exit_code, bad.exit_code) == (2, 2)
    assert "max_seconds=5 ran out before integral 1 of 3" in late.output
    assert "max_seconds is 0.0, but must be" in bad.output
