"""Time and peak memory of whole jobs, each in a fresh process.

    python -m benchmarks.jobs [exact | laws | scaling | command]... [--veteran FILE]
    python -m benchmarks.jobs everyday --lifelines PYTHON     # needs R, for its data

Each time is also given as a ratio to a yardstick from the same run, which carries between machines.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import chdir
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import bfmodels as bf
from benchmarks.measure import alone
from validation.findings import markdown_table
from validation.trials import from_r

_SIZES = [1_000, 10_000, 100_000]
_RATIO, _SPREAD = {"ratio": "LogNormal(0, 0.5)"}, {"spread": "HalfNormal(0.5)"}
_QUESTIONS = {
    f"{example}, {name}": (example, priors, signs)
    for example in ("planes", "leukaemia")
    for name, priors, signs in [
        ("orders", {}, "= < >"),
        ("ratio", _RATIO, "= < >"),
        ("spread", _SPREAD, "= !="),
    ]
} | {"leukaemia, ratio, proper scale": ("leukaemia", _RATIO | {"scale": "LogNormal(3, 1)"}, "= !=")}


def _groups(law: str, sizes: list[int], **truth: Any) -> dict[str, Any]:
    return {str(i): getattr(bf.simulate, law)(n, **truth, rng=i) for i, n in enumerate(sizes)}


def _asked(example: str, priors: dict[str, str], signs: str) -> Any:
    first, second = bf.example(example).samples
    hypotheses = [f"{first} {sign} {second}" for sign in signs.split()]
    return bf.example(example, priors=priors, hypotheses=hypotheses)


def _comparison(name: str, kind: str | None, method: str) -> Callable[[], Any]:
    build = {
        "1,000 a group, exponential": lambda: bf.ExponentialRates(
            _groups("exponential", [1000] * 2, rate=1)
        ),
        "1,000 a group, inverse Weibull": lambda: bf.InverseWeibullShapes(
            _groups("inverse_weibull", [1000] * 2, shape=2, scale=1)
        ),
        **{name: partial(_asked, *question) for name, question in _QUESTIONS.items()},
        "13 groups": lambda: bf.ExponentialRates(_groups("exponential", [16] * 13, rate=1)),
    }.get(name, partial(bf.example, name))
    bf.compare(bf.example("planes"), method=method)
    import scipy.stats  # noqa: F401 (some priors load it, and imports are not timed)

    return lambda: bf.compare(build(), kind=kind, method=method, rng=1).to_dict()["best"]


def _quadrature() -> Callable[[], Any]:
    from scipy import integrate, stats

    return lambda: integrate.quad(lambda x: stats.gamma.pdf(x, 20), 0, np.inf)


def exact() -> str:
    from bfmodels.catalogue.examples import EXAMPLES

    jobs: list[tuple[str, str | None, str]] = [
        (name, None, "exact") for name in [*EXAMPLES, *_QUESTIONS]
    ]
    jobs += [(name, "arithmetic", "exact") for name in ("floods", "planes")]
    jobs += [
        ("1,000 a group, exponential", kind, "exact")
        for kind in ("arithmetic", "median", "expected")
    ]
    jobs += [("1,000 a group, inverse Weibull", kind, "exact") for kind in ("arithmetic", "median")]
    jobs += [
        ("13 groups", None, "exact"),
        *(("floods", "arithmetic", m) for m in ("smc", "bridge")),
    ]
    yardstick, rows = alone(_quadrature)[0], []
    for name, kind, method in jobs:
        seconds, memory, _ = alone(_comparison, name, kind, method)
        rows.append(
            [
                name,
                kind or "default",
                method,
                f"{seconds:.3f}",
                f"{seconds / yardstick:.2f}",
                f"{memory:.0f}",
            ]
        )
    return markdown_table(
        ["Study", "Kind", "Method", "Seconds", "÷ one SciPy quad", "Peak MB"], rows
    )


def _thousand_units() -> bf.Lifetimes:
    return bf.simulate.weibull(1000, shape=1.5, scale=10, end=15, rng=1)


def _laws(veteran: Path | None, method: str) -> Callable[[], Any]:
    def study() -> Any:
        if veteran is None:
            return bf.LifetimeLaws(_thousand_units())
        terms = ["celltype", "karno", "age"]
        table = bf.read_regression(veteran, terms, factors=["trt"], time="time", event="status")
        return bf.LifetimeRegression(*table)

    bf.compare(bf.example("planes"))

    def work() -> tuple[int, float, bool]:
        result = bf.compare(study(), method=method, rng=1)
        return len(result.evidence), max(e.mcse for e in result.evidence.values()), result.reliable

    return work


def _scipy_fit() -> Callable[[], Any]:
    from scipy import stats

    sample = _thousand_units()
    data = stats.CensoredData.right_censored(sample.times, ~sample.event)
    return lambda: stats.weibull_min.fit(data, floc=0)


def laws(veteran: Path | None = None) -> str:
    yardstick, rows = alone(_scipy_fit)[0], []
    with tempfile.TemporaryDirectory() as folder:
        if veteran is None:
            veteran = Path(folder) / "veteran.csv"
            script = "write.csv(survival::veteran, row.names = FALSE)"
            veteran.write_bytes(subprocess.check_output(["Rscript", "-e", script]))
        jobs = [*((None, method) for method in ("exact", "bridge", "smc")), (veteran, "bridge")]
        for path, method in jobs:
            seconds, memory, (models, mcse, reliable) = alone(_laws, path, method)
            figures = [f"{seconds:.2f}", f"{seconds / yardstick:.0f}", f"{mcse:.4f}"]
            name = "veteran, four terms" if path else "1,000 units"
            rows.append([name, models, method, *figures, reliable, f"{memory:.0f}"])
    header = ["Data", "Models", "Method", "Seconds", "÷ one SciPy fit", "Largest error"]
    return markdown_table([*header, "Reliable", "Peak MB"], rows)


def _evidence(law: str, size: int) -> Callable[[], Any]:
    study, truth = {
        "exponential": (bf.ExponentialRates, {"rate": 1, "end": 2}),
        "freund": (bf.FreundRates, {"rate": 1, "rate_after": 2, "end": 2}),
        "weibull": (bf.WeibullShapes, {"shape": 2, "scale": 1, "end": 1.5}),
    }[law]
    built = study(_groups(law, [size // 2] * 2, **truth))
    bf.compare(bf.example("planes"))

    def work() -> tuple[float, float]:
        found = bf.evidence(built.model("0 = 1"), allow_improper=True, rng=1)
        return found.diagnostics["runs"][0]["seconds_in_density"], found.mcse

    return work


def scaling() -> str:
    rows = []
    for law in ("exponential", "freund", "weibull"):
        runs = [alone(_evidence, law, size) for size in _SIZES]
        for size, (seconds, memory, (inside, mcse)) in zip(_SIZES, runs, strict=True):
            figures = [f"{seconds:.2f}", f"{seconds / runs[0][0]:.1f}", f"{inside / seconds:.0%}"]
            rows.append([law, f"{size:,}", *figures, f"{mcse:.4f}", f"{memory:.0f}"])
    header = ["Model", "Observations", "Seconds", "÷ the smallest", "In the density", "Error"]
    return markdown_table([*header, "Peak MB"], rows)


def _run(*arguments: str, python: str = sys.executable) -> tuple[float, float]:
    """The median of three runs of Python."""
    runs = []
    for _ in range(3):
        started = time.perf_counter()
        process = subprocess.Popen([python, *arguments], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"{arguments} failed")
        runs.append((time.perf_counter() - started, usage.ru_maxrss / 1e3))
    return sorted(runs)[1]


def command() -> str:
    yardstick, rows = _run("-c", "import pymc")[0], []
    with tempfile.TemporaryDirectory() as folder:
        with open(path := Path(folder) / "million.csv", "w") as file:
            file.write("time,group,event\n")
            times = np.random.default_rng(1).exponential(100, 10**6) + 0.01
            file.writelines(
                f"{t:.2f},{'AB'[i % 2]},{int(i % 5 > 0)}\n" for i, t in enumerate(times)
            )
        lines = ["--help", "example floods --method exact", "example floods --seed 1"]
        for line in [*lines, "exponential million.csv --method exact"]:
            words = [str(path) if word == path.name else word for word in line.split()]
            seconds, memory = _run("-m", "bfmodels", *words)
            rows.append(
                [
                    f"`bfmodels {line}`",
                    f"{seconds:.2f}",
                    f"{seconds / yardstick:.2f}",
                    f"{memory:.0f}",
                ]
            )
    return markdown_table(["Command", "Seconds", "÷ `import pymc`", "Peak MB"], rows)


_LIFELINES = """
import sys, lifelines, pandas
table = pandas.read_csv(sys.argv[1])
for law in ("Weibull", "LogNormal", "LogLogistic"):
    for terms in ("1", "rx", "age", "rx + age"):
        getattr(lifelines, f"{law}AFTFitter")().fit(table, "time", "status", formula=terms)
"""


def everyday(lifelines: str) -> str:
    """`lifelines` is a Python that has that package, which holds pandas back."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        from_r("genfan").to_csv("fans.csv", index=False)
        deaths = from_r("colon").query("etype == 2 and rx != 'Lev'")
        deaths[["time", "status", "rx", "age"]].to_csv("colon.csv", index=False)
        peers = {
            "laws fans.csv": ("`import pymc`", _run("-c", "import pymc")[0]),
            "regression colon.csv --term rx --term age": (
                "lifelines' 12 fits",
                _run("-c", _LIFELINES, "colon.csv", python=lifelines)[0],
            ),
        }
        rows = []
        for line, (peer, theirs) in peers.items():
            for more in ("", " --report page.html", " --method all"):
                seconds = _run("-m", "bfmodels", *f"{line}{more} --event status --seed 1".split())[
                    0
                ]
                figures = f"{seconds:.1f}", peer, f"{theirs:.1f}", f"{seconds / theirs:.1f}"
                rows.append([f"`{line}`" if not more else f"with `{more.strip()}`", *figures])
    return markdown_table(["Command", "Seconds", "Peer", "Its seconds", "÷ peer"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help="all by default")
    parser.add_argument("--veteran", type=Path, help="survival::veteran as CSV; else R is asked")
    parser.add_argument("--lifelines", default=sys.executable, help="a Python that has it")
    given = parser.parse_args()
    tables: dict[str, Callable[[], str]] = {"command": command, "exact": exact, "scaling": scaling}
    tables["laws"] = partial(laws, given.veteran)
    tables["everyday"] = partial(everyday, given.lifelines)
    for name in given.tables or tables:
        print(tables[name](), end="\n\n", flush=True)
