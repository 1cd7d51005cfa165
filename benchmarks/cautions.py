"""The time of the checks of a conclusion, beside that of the analysis that they check.

python -m benchmarks.cautions
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from statistics import median
from typing import Any

import numpy as np
import pymc as pm

import bfmodels as bf
from bfmodels.comparison.results import family_of, result_of
from bfmodels.record.checks import Checks
from validation.findings import markdown_table

_REPEATS = 3
_SLOW_IF_EXACT = "a regression, 10,000 units"
_EXAMPLES = ("planes", "floods", "freund", "aircraft", "guinea-pigs", "cracks", "remissions")


def _large(has_term: bool) -> Any:
    rng = np.random.default_rng(1)
    stress = rng.normal(size=10_000)
    lives = np.exp(0.3 * has_term * stress) * rng.weibull(2, stress.size)
    sample = bf.Lifetimes(np.minimum(lives, 1), lives < 1)
    return bf.LifetimeRegression(sample, {"x": stress}) if has_term else bf.LifetimeLaws(sample)


def _with_prior() -> Any:
    """A proper prior is tried at other widths, which is the dearest check."""
    priors = {"shape": pm.LogNormal.dist(0, 1), "scale": pm.LogNormal.dist(0, 3)}
    return bf.InverseWeibullShapes(bf.datasets.floods(), priors=priors)


def _seconds(study: Callable[[], Any], method: str) -> tuple[float, float]:
    """Of the analysis with its estimates and verdict, and then of the checks alone."""
    started = time.perf_counter()
    solve = bf.crosscheck if method == "all" else partial(bf.compare, method=method)
    result = solve(study(), progress=False, rng=1)
    family = family_of(result)
    unchecked = {name: replace(own, checks=Checks) for name, own in family.sources.items()}
    str(result_of(type(family)(family.record, unchecked)))
    between = time.perf_counter()
    assert result.fits is not None
    return between - started, time.perf_counter() - between


if __name__ == "__main__":
    studies = {name: lambda name=name: bf.example(name) for name in _EXAMPLES}
    studies["floods, lognormal priors"] = _with_prior
    studies["five laws, 10,000 units"] = lambda: _large(False)
    studies[_SLOW_IF_EXACT] = lambda: _large(True)
    _seconds(studies["cracks"], "bridge")  # imports
    rows = []
    for name, study in studies.items():
        row = [name]
        for method in ("all", "bridge", "exact"):
            if method != "bridge" and name == _SLOW_IF_EXACT:
                row += ["", ""]
                continue
            analysis, checks = map(
                median, zip(*(_seconds(study, method) for _ in range(_REPEATS)), strict=True)
            )
            row += [f"{analysis:.2g}", f"{checks / analysis:.0%}"]
        rows.append(row)
    header = ["Study"]
    for title in ("Cross-check", "Bridge", "Exact"):
        header += [f"{title}, seconds", "Checks add"]
    print(markdown_table(header, rows))
