import json
import math
import os
import shlex
import signal
import subprocess
import sys
import time
from importlib.resources import files
from pathlib import Path

import pytest
from typer.testing import CliRunner

import bfmodels as bf
from bfmodels.catalogue.examples import EXAMPLES
from bfmodels.cli.commands import app
from bfmodels.common.threads import cores
from tests.helpers import digits

DATA = files("bfmodels.data") / "files"
GEHAN, PAIRS = (shlex.quote(str(DATA / f"{n}.csv")) for n in ("gehan_leukemia", "freund_simulated"))


def run(line, status=0):
    done = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def answer(line):
    return json.loads(run(f"{line} --json").stdout, parse_constant=pytest.fail)


def factor(line):
    return answer(f"{line} --method exact")["methods"]["exact"]["bayes_factor"]


def test_the_default_is_the_crosscheck():
    found = answer("example floods --seed 3")
    assert list(found["methods"]) == ["exact", "smc", "bridge"]
    assert (found["agrees"], found["reliable"], found["seed"]) == (True, True, 3)
    probability = found["methods"]["exact"]["probabilities"]["group 1 = group 2"]
    assert probability == pytest.approx(1 / 1.311548)


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=[pytest.mark.slow] * (x == "circuits")) for x in EXAMPLES]
)
def test_each_example_is_listed_and_runs(name):
    assert name in run("example").stdout
    assert "The data favour" in run(f"example {name} --method exact").stdout


def test_kinds_priors_and_fractions():
    assert factor("example planes --kind median")["bf"] == digits("0.586848")
    assert factor("example planes --prior 'rate=LogNormal(mu=-4.5, sigma=1)'")["bf"] == digits(
        "0.502999"
    )
    assert factor("example floods --fraction 'group 1=0.2' --fraction 'group 2=0.2'")[
        "bf"
    ] == digits("0.311548")
    best = answer(f"freund {PAIRS} --method exact --fraction {4 / 60}")["methods"]["exact"]
    assert best["probabilities"]["1 = 2 != 3 = 4"] == digits("0.755138")


def test_files_of_groups():
    assert factor(f"exponential {GEHAN}")["bf"] == digits("562.2135")
    assert factor(f"weibull {GEHAN} --time time --group treat --event event")["bf"] == digits(
        "0.259467"
    )
    assert "6-MP: 9 failures, 12 censored" in run(f"inverse-weibull {GEHAN} --seed 1").stdout


def test_sequential():
    Path("rigs.csv").write_text("system,time\n1,.3\n1,.7\n1,1.1\n2,.2\n2,.9\n2,1.0\n")
    found = factor(
        "sequential rigs.csv --n 5 --load-factors 1,1.5,2.2 --hypothesis 'scale > 2' --hypothesis "
        "'scale <= 2' --prior 'scale=InverseGamma(3, 4)' --prior 'scale > 2=InverseGamma(2, 5)'"
    )
    assert found["bf"] == digits("0.931861")


def test_performance():
    removed = [3, 0, 1, 1, 0, 0, 0, 0, 1, 2, 3, 3, 3, 2, 2]
    rows = zip(bf.datasets.guinea_pigs().failures, removed, strict=True)
    Path("pigs.csv").write_text("time,removed\n" + "".join(f"{t},{r}\n" for t, r in rows))
    found = answer(
        "performance pigs.csv --limit 20 --target 0.65 --scale 55.48 --group-size 2 "
        "--prior 'shape=Gamma(alpha=2, beta=3)' --method exact"
    )
    assert found["summary"]["log_bf"] == digits("195.740378")


def test_json_stays_valid_when_the_factor_overflows_and_keeps_the_readers_notes():
    Path("big.csv").write_text("A title\ntime,group,count\n1,A,5000\n9,B,5000\n")
    found = answer("exponential big.csv --method exact")
    assert found["methods"]["exact"]["bayes_factor"]["bf"] is None
    assert found["methods"]["exact"]["bayes_factor"]["log_bf"] > math.log(sys.float_info.max)
    assert "title" in found["notes"][0]


def test_an_unreliable_estimate_exits_with_1():
    assert "NOT RELIABLE" in run("example planes --method smc --draws 64 --seed 1", 1).stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("example nope", "Choose from 'floods'"),
        ("example planes --prior 'Gamma(2, 1)'", "must name its parameter"),
        ("example planes --kind ordinary", "improper"),
        ("example planes --fraction half", "needs a number"),
        ("example planes --save no/such/folder.nc", "Cannot write"),
        ("example planes --report .", "Cannot write"),
        ("exponential missing.csv", "Cannot read"),
        ("exponential mine.csv --save ./mine.csv", "overwrite the data file"),
    ],
)
def test_bad_input_exits_with_2_before_any_work(line, message, monkeypatch):
    monkeypatch.delattr("bfmodels.comparison.verbs.solve")
    done = run(line, 2)
    assert message in done.stderr
    assert (done.stdout, os.listdir()) == ("", [])


@pytest.mark.parametrize("name", [c.name or c.callback.__name__ for c in app.registered_commands])
def test_help_has_an_example(name):
    assert f"Example:\n    bfmodels {name} " in run(f"{name} --help").stdout


@pytest.mark.parametrize(
    ("line", "absent"), [("--help", "numpy"), (f"exponential {GEHAN} --method exact", "pytensor")]
)
def test_slow_modules_stay_unloaded(line, absent):
    command = [sys.executable, "-X", "importtime", "-m", "bfmodels", *shlex.split(line)]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "typer" in imports
    assert absent not in imports


def test_a_reader_gets_the_quickest_route_and_a_program_the_crosscheck():
    line = "example cracks --seed 1"
    assert "it is exact" in run(line).stdout
    assert list(answer(line)["methods"]) == ["exact", "smc", "bridge"]
    text = run("example trial --seed 1 --method all").stdout
    assert "the methods agree" in text
    assert len(text.partition("for including 'treat'")[2].partition("\n")[0].split()) == 3
    times = bf.simulate.exponential(300, rate=1, rng=1).times
    assert bf.LifetimeRegression(times[:90], {"x": range(90)}).quickest_method() == "bridge"
    assert bf.LifetimeRegression(times, {"x": range(300)}).quickest_method() == "exact"
    assert bf.LifetimeLaws(bf.Lifetimes.intervals(times, 2 * times)).quickest_method() == "exact"


@pytest.mark.slow
def test_worker_processes_change_no_digit():
    line = "example cracks --seed 1 --method bridge --json"
    forked = subprocess.check_output([sys.executable, "-m", "bfmodels", *line.split()])
    here = bf.compare(bf.example("cracks"), rng=1).to_dict()
    assert json.loads(forked)["methods"] == here["methods"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux" or cores() == 1, reason="there are no workers")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_workers_end_with_the_program(number):
    line = "example cracks --method smc --draws 10000000"
    command = [sys.executable, "-m", "bfmodels", *line.split()]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
        while len(children.read_text().split()) < 2:
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(number)
        # The workers share the pipe, which closes only when all have ended.
        said = process.communicate(timeout=30)[1]
    assert said == ("Interrupted.\n" if number == signal.SIGINT else "")


def test_ctrl_c_leaves_no_traceback_and_no_file():
    command = [sys.executable, "-m", "bfmodels", "example", "freund", "--method", "exact"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "--report", "a.html"], **pipes) as process:
        process.stdout.readline()
        while process.poll() is None and not os.listdir():
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        assert process.communicate()[1] == "Interrupted.\n"
    assert (process.returncode, os.listdir()) == (130, [])


def test_hypotheses_and_a_ratio():
    sides = "--hypothesis 'control = 6-MP' --hypothesis '6-MP < control' --method exact --json"
    for prior, factor in [("", "1124.4014"), ("--prior 'ratio=LogNormal(0, 0.5)'", "243.5804")]:
        shown = json.loads(run(f"exponential {GEHAN} {sides} {prior}").stdout)
        assert shown["methods"]["exact"]["bayes_factor"]["bf"] == digits(factor)
        assert shown["estimates"]["ratio"]["upper"] < 1


@pytest.mark.slow
def test_a_file_of_another_kind_is_not_overwritten():
    def run(*flags):
        return CliRunner().invoke(app, ["example", "aircraft", "--method", "exact", *flags])

    for _ in range(2):
        assert run("--save", "a.nc", "--report", "a.html").exit_code == 0
    Path("b.html").write_text("<!doctype html><p>My own page")
    Path("b.nc").write_text("time\n1\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    pairs = [("--save", "a.html"), ("--report", "a.nc"), ("--report", "b.html"), ("--save", "b.nc")]
    for flags in pairs:
        assert "would overwrite a file" in run(*flags).output
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
