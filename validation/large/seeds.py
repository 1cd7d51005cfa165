"""Each large model over many seeds: is it reliable, right, and honest about its error?"""

import numpy as np

import bfmodels as bf
from validation.calibration.runs import Runs, repeat
from validation.findings import Effort, Findings
from validation.known_models import Known
from validation.large.catalogue import CASES, MAIN, PAIRED

_SEEDS, _FURTHER_SEEDS = 24, 4
_ANNEALED = ["1,000 groups", "300 × 40 crossed", "random walk", "horseshoe, 200 means"]
_MOST_Z = 4
_HONEST = 0.7, 1.4


def run(effort: Effort) -> Findings:
    found = Findings("Large, dense and discrete models")
    counts = {name: _SEEDS if name in MAIN else _FURTHER_SEEDS for name in CASES}
    counts = dict.fromkeys(MAIN, 1) if effort.quick else counts
    rows, scores, sizes = [], [], []
    for name, runs in zip(counts, effort.map(_runs, counts.items()), strict=True):
        found.require(runs.is_reliable.all(), f"{name}: a run is marked unreliable.")
        if not runs.mcse.any():
            found.require(np.abs(runs.errors).max() < 1e-9, f"{name}: the exact sum is off.")
            rows.append([name, counts[name], "exact", f"{np.abs(runs.errors).max():.0e}", "", ""])
            continue
        size, largest = np.sqrt(np.mean(runs.z**2)), np.abs(runs.z).max()
        found.require(largest <= _MOST_Z, f"{name}: a run is {largest:.1f} errors off.")
        if counts[name] == _SEEDS:
            sizes.append(size)
            found.require(_HONEST[0] <= size <= _HONEST[1], f"{name}: the RMS of z is {size:.2f}.")
        errors = [f"{np.median(runs.mcse):.2g}", f"{np.sqrt(np.mean(runs.errors**2)):.2g}"]
        rows.append([name, counts[name], *errors, f"{size:.2f}", f"{largest:.1f}"])
        scores += list(runs.z)
    found.add(
        "`bf.evidence(model)` with no options, on the models of `validation/large/`. Each truth is "
        "a closed form or a grid, except the factor model's: that has 32 parameters, and comes "
        "from plain importance sampling around its rings, to ± 0.0003. z is the error divided by "
        f"the stated error. Every run must be reliable and have |z| ≤ {_MOST_Z}. Over {_SEEDS} "
        f"seeds, the root mean square of z must lie between {_HONEST[0]} and {_HONEST[1]}."
    )
    found.add_table(["Model", "Seeds", "Stated error", "RMSE", "RMS of z", "Largest z"], rows)
    found.headline = (
        f"On {len(rows)} models of up to 1,600 parameters, the largest error is "
        f"{np.abs(scores).max():.1f} standard errors."
    )
    if sizes:
        found.headline += (
            f" On those with {_SEEDS} seeds, the real error is {min(sizes):.2f} to "
            f"{max(sizes):.2f} times the stated one."
        )
    _add_second_method(found, effort)
    return found


def _add_second_method(found: Findings, effort: Effort) -> None:
    rows, names = [], ["random walk"] if effort.quick else [*_ANNEALED, *PAIRED]
    for name, (smc, other, label) in zip(names, effort.map(_by_smc, zip(names)), strict=True):
        z = (smc[0] - other[0]) / np.hypot(smc[1], other[1])
        found.require(smc[2] and other[2], f"{name}: a run is marked unreliable.")
        found.require(abs(z) <= _MOST_Z, f"{name}: annealing is {z:.1f} errors off.")
        figures = (f"{log:.3f} ± {mcse:.3f}" for log, mcse, *_ in (smc, other))
        rows.append([name, smc[3], next(figures), label, next(figures), f"{z:+.1f}"])
    found.add(
        'With `method="smc"` a large model is annealed. Here one such run is set against the '
        "truth, or against the default method where no truth is known."
    )
    found.add_table(["Model", "Estimator", "Estimate", "Against", "Value", "z"], rows)


def _by_smc(name: str) -> tuple[tuple, tuple, str]:
    def estimate(model: object, method: str) -> tuple[float, float, bool, str]:
        found = bf.evidence(model, method=method, rng=0, progress=False)
        estimator = found.diagnostics["runs"][0]["estimator"]
        return found.log_evidence, found.mcse, found.reliable, estimator

    if name in PAIRED:
        default = estimate(model := PAIRED[name](), "bridge")
        return estimate(model, "smc"), default, default[3]
    case = CASES[name]()
    return estimate(case.model, "smc"), (case.truth(), 0.0, True), "truth"


def _runs(name: str, seeds: int) -> Runs:
    case = CASES[name]()
    return repeat(Known(lambda: case.model, case.truth(), "a grid"), "bridge", [None] * seeds)
