"""How often ± 2 standard errors holds the truth."""

from functools import partial
from typing import Any

import numpy as np

import bfmodels as bf
from validation.calibration.runs import Runs, repeat
from validation.findings import Effort, Findings
from validation.known_models import KNOWN, Known, hierarchy

_OWN = ["vague gamma", "two modes", "radiata, x", "eight schools", "eight schools, centred"]
# Each example's hypothesis, and a fraction that is common to its groups.
_FRACTIONAL = {
    "floods": ("group 1 = group 2", 0.2),
    "planes": ("plane 1 != plane 2", 1 / 13),
    "freund": ("1 = 2 != 3 = 4", 4 / 60),
    "leukaemia": ("control = 6-MP", 2 / 9),
}
_HIERARCHY = "six groups, non-centred"


def run(effort: Effort, found: Findings) -> str:
    seeds = 10 if effort.quick else 200
    names = [*(f"{name}, fractional" for name in _FRACTIONAL), *_OWN, _HIERARCHY]
    tasks = [(name, method, seeds) for name in names for method in ("smc", "bridge")]
    results, rows, covered = effort.map(_runs, tasks), [], []
    for (name, method, _), runs in zip(tasks, results, strict=True):
        covered.append(share := np.mean(np.abs(runs.z) <= 2))
        doubted = 1 - runs.is_reliable.mean()
        spread = f"{np.sqrt(np.mean(runs.errors[runs.is_reliable] ** 2)):.5f}"
        rows.append(
            [name, method, f"{share:.1%}", f"{np.median(runs.mcse):.5f}", spread, f"{doubted:.1%}"]
        )
        if not effort.quick:
            found.require(0.9 <= share <= 0.99, f"{name}, {method}: the coverage is {share:.1%}.")
            found.require(doubted < 0.05, f"{name}, {method}: {doubted:.1%} are marked unreliable.")
    found.require(
        0.9 <= np.mean(covered) <= 0.99, f"The overall coverage is {np.mean(covered):.1%}."
    )
    found.add(
        "### Standard errors",
        f"Each row has {seeds} seeds at the default settings. It must cover in 90% to 99% of them, "
        "and be marked unreliable in under 5%. The RMSE is that of the reliable runs.",
    )
    found.add_table(["Model", "Method", "Covered", "Median error bar", "RMSE", "Unreliable"], rows)
    return (
        f"On {len(names)} models with {seeds} seeds each, ± 2 standard errors covers the truth in "
        f"{min(covered):.1%} to {max(covered):.1%} of runs."
    )


def _runs(name: str, method: str, seeds: int) -> Runs:
    fraction: Any = None
    if (example := name.removesuffix(", fractional")) in _FRACTIONAL:
        study, (hypothesis, fraction) = bf.example(example), _FRACTIONAL[example]
        truth = bf.compare(study, method="exact", fraction=fraction).evidence[hypothesis]
        known = Known(partial(study.model, hypothesis), truth.log_evidence, "the exact route")
    else:
        known = hierarchy(6, noise=1, centred=False) if name == _HIERARCHY else KNOWN[name]
    return repeat(known, method, [None] * seeds, fraction)
