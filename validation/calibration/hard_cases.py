"""Cases that are meant to defeat the estimators: a wrong answer must be marked unreliable."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from scipy import stats

from bfmodels.estimators.proposal.nuts import quiet_pymc
from validation.calibration.runs import Runs, repeat
from validation.findings import Effort, Findings
from validation.known_models import KNOWN, Known, hierarchy

_MOST_Z = 5
# The case, the method, and the number of runs.
_CASES = [
    ("500 skewed rates", "bridge", 4),
    ("500 skewed rates", "smc", 2),
    ("500 skewed rates, 400 supplied draws", "bridge", 20),
    ("centred funnel, 200 supplied draws", "bridge", 100),
    ("supplied draws stuck in one mode", "bridge", 100),
    *(
        (f"centred funnel, {draws} draws", m, 100)
        for draws in (128, 2048)
        for m in ("smc", "bridge")
    ),
]


def run(effort: Effort, found: Findings) -> str:
    tasks = [(c, m, n // 20) for c, m, n in _CASES if n >= 100] if effort.quick else _CASES
    rows, silent, total = [], 0, 0
    for (case, method, count), runs in zip(tasks, effort.map(_runs, tasks), strict=True):
        is_off = ~(np.abs(runs.z) <= _MOST_Z)
        own = int((is_off & runs.is_reliable).sum())
        rows.append([case, method, count, (~runs.is_reliable).sum(), is_off.sum(), own])
        silent, total = silent + own, total + count
    found.require(silent < 0.01 * total, f"{silent} of {total} hard runs are silently wrong.")
    known = hierarchy(100)
    error = abs(repeat(known, "bridge", [None]).errors[0])
    found.require(error <= 0.05, f"The hierarchy of 100 groups is off by {error:.3f}.")
    found.add("### Hard cases", f"“Off” is more than {_MOST_Z} standard errors from the truth.")
    found.add_table(
        ["Case", "Method", "Runs", "Marked unreliable", "Off", "Off and unmarked"], rows
    )
    found.add(
        f"On a centred normal hierarchy of 100 groups, bridge sampling is off by {error:.4f}."
    )
    return f"Silently wrong runs on deliberately hard cases: {silent} of {total}."


def _runs(case: str, method: str, count: int) -> Runs:
    if case.startswith("500"):
        known, shapes = _many_rates()
        rng = np.random.default_rng(1)
        drawn = (
            {"rate": (("chain", "draw", "i"), rng.gamma(shapes, 0.5, (2, 200, 500)))}
            for _ in range(count)
        )
        traces = (xr.DataTree.from_dict({"posterior": xr.Dataset(each)}) for each in drawn)
        return repeat(known, method, traces if "supplied" in case else [None] * count)
    if "stuck" in case:
        known = KNOWN["two modes"]
        return repeat(
            known, method, _short_traces(known, count, initvals={"m": np.array([-5.0, 5.0])})
        )
    known = KNOWN["eight schools, centred"]
    if "supplied" in case:
        return repeat(known, method, _short_traces(known, count))
    return repeat(known, method, [None] * count, draws=int(case.split()[-2]))


def _many_rates() -> tuple[Known, np.ndarray]:
    """Poisson counts with gamma rates, whose posteriors are skewed; and their shapes."""
    counts = np.random.default_rng(500).poisson(2, 500)

    def build() -> pm.Model:
        with pm.Model() as model:
            pm.Poisson("y", pm.Gamma("rate", 2, 1, shape=500), observed=counts)
        return model

    return Known(build, stats.nbinom.logpmf(counts, 2, 0.5).sum(), "closed form"), 2 + counts


def _short_traces(known: Known, count: int, **options: Any) -> Iterator[xr.DataTree]:
    """Each has two chains of 100 draws from NUTS."""
    with quiet_pymc():
        trace = pm.sample(
            100,
            tune=200,
            chains=2 * count,
            cores=1,
            model=known.build(),
            nuts_sampler="pymc",
            random_seed=1,
            progressbar=False,
            compute_convergence_checks=False,
            **options,
        )
    groups = {
        name: xr.Dataset(dict(trace[name].data_vars)) for name in ("posterior", "sample_stats")
    }
    for i in range(0, 2 * count, 2):
        yield xr.DataTree.from_dict({n: g.isel(chain=[i, i + 1]) for n, g in groups.items()})
