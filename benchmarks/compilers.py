"""Where a compiler pays: our batched density against Numba's, and nutpie against PyMC's NUTS.

python -m benchmarks.compilers
"""

import os
import time
import timeit
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import numpy as np
import pymc as pm
import pytensor

import bfmodels as bf
from benchmarks.measure import alone
from bfmodels.common.threads import one_blas_thread
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.model_graph import ModelGraph
from bfmodels.estimators.options import Options
from bfmodels.estimators.proposal import nuts
from validation.findings import markdown_table
from validation.large import dense, hierarchies
from validation.large.catalogue import MAIN

_POINTS = 64


def _weibull() -> pm.Model:
    groups = {n: bf.simulate.weibull(50_000, shape=2, scale=1, end=1.5, rng=1) for n in "AB"}
    return bf.WeibullShapes(groups).model("A = B")


_MODELS = {
    "Weibull, 100,000 units": _weibull,
    **{n: lambda n=n: MAIN[n]().model for n in ("1,000 groups", "300 × 40 crossed", "random walk")},
}


def _per_point(work: Callable[[], Any]) -> float:
    return min(timeit.repeat(work, number=1, repeat=5)) / _POINTS * 1e6


def _densities(name: str) -> Callable[[], Any]:
    """On one core, so that threads favour neither."""
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    model = _MODELS[name]()
    density = Density(graph := ModelGraph(model), graph.whole())
    points = np.random.default_rng(0).normal(size=(density.dimension, _POINTS)) / 3

    def work() -> list[list[str]]:
        rows, each = [], points.T.copy()
        for what, ours, theirs in [
            ("density", density, model.logp()),
            ("gradient", density.gradient, model.dlogp()),
        ]:
            [output], x = pm.pytensorf.join_nonshared_inputs(
                model.initial_point(), [theirs], model.value_vars
            )
            started = time.perf_counter()
            with pytensor.config.change_flags(numba__cache=False):
                compiled = pm.compile([x], output, mode="NUMBA", trust_input=True)
                compiled(each[0])
            waited = time.perf_counter() - started
            with one_blas_thread():
                batched = _per_point(lambda f=ours: f(points))
                numba = _per_point(lambda f=compiled: [f(point) for point in each])
            figures = [f"{batched:.0f}", f"{numba:.0f}", f"{numba / batched:.2f}", f"{waited:.1f}"]
            rows.append([name, what, *figures])
        return rows

    return work


def _nuts(name: str, has_nutpie: bool) -> Callable[[], Any]:
    case = dense.wide_regression() if name == "wide regression" else hierarchies.logistic(200)
    density = Density(graph := ModelGraph(case.model), graph.whole())

    def work() -> None:
        with patch.object(nuts, "find_spec", lambda _: has_nutpie or None), one_blas_thread():
            nuts.Nuts(density, Options(), np.random.default_rng(1)).draws()

    return work


if __name__ == "__main__":
    rows = [row for name in _MODELS for row in alone(_densities, name)[2]]
    header = ["Model", "Of", "Ours, µs", "Numba, µs", "÷ ours", "Compiling s"]
    print(markdown_table(header, rows), end="\n\n", flush=True)
    rows = []
    for name in ("wide regression", "200 groups"):
        fast, slow = (alone(_nuts, name, has_nutpie)[0] for has_nutpie in (True, False))
        rows.append([name, f"{fast:.0f}", f"{slow:.0f}", f"{slow / fast:.1f}"])
    print(markdown_table(["Model", "nutpie, s", "PyMC, s", "÷ nutpie"], rows))
