"""What each rewrite of the batched density earns: its time without the rewrite, over that with it.

python -m benchmarks.rewrites
"""

import timeit
from typing import Any
from unittest.mock import patch

import numpy as np
import pymc as pm

import bfmodels as bf
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.graph import expression
from bfmodels.estimators.model.graph.operations import matrices, sums
from bfmodels.estimators.model.model_graph import ModelGraph
from validation.findings import markdown_table

_SIZE, _POINTS = 2000, 1024
_SWITCHES: dict[str, tuple[Any, str, Any]] = {
    "sums over the data taken once": (sums, "_rearranged", lambda *_: None),
    "functions taken once a group": (expression, "_before_lookup", lambda *_: None),
    "positive numbers kept in logs": (expression, "_is_positive", lambda _: False),
    "squares, and no adding 0 or multiplying by 1": (expression, "_equals", lambda *_: False),
    "triangular solves in NumPy": (matrices, "solve_triangular", lambda *_: None),
}


def _models() -> dict[str, pm.Model]:
    rng = np.random.default_rng(1)
    x, group = rng.normal(size=_SIZE), np.arange(_SIZE) % 4
    with pm.Model() as regression:
        mean = pm.Normal("a", shape=4)[group] + pm.Normal("b") * x
        pm.Normal("y", mean, pm.HalfNormal("s", shape=4)[group], observed=rng.normal(x))
    with pm.Model() as gamma:
        shape, rate = (pm.HalfNormal(name, shape=4)[group] for name in ("shape", "rate"))
        pm.Gamma("y", shape, rate, observed=np.exp(x))
    with pm.Model() as vectors:
        pm.MvNormal("y", pm.Normal("m", shape=2), np.eye(2) + 0.5, observed=x[:100].reshape(-1, 2))
    groups = {n: bf.simulate.weibull(_SIZE // 2, shape=2, scale=1, end=1.5, rng=rng) for n in "AB"}
    weibull = bf.WeibullShapes(groups).model("A != B")
    return {"regression": regression, "gamma": gamma, "Weibull": weibull, "MvNormal": vectors}


def _seconds(graph: ModelGraph) -> float:
    density = Density(graph, graph.whole())
    points = np.random.default_rng(0).normal(size=(density.dimension, _POINTS)) / 3
    return min(timeit.repeat(lambda: density(points), number=1, repeat=5))


def main() -> None:
    graphs = {name: ModelGraph(model) for name, model in _models().items()}
    usual, rows = {name: _seconds(graph) for name, graph in graphs.items()}, []
    for rewrite, switch in _SWITCHES.items():
        with patch.object(*switch):
            ratios = [_seconds(graph) / usual[name] for name, graph in graphs.items()]
        rows.append([rewrite, *(f"{ratio:,.{int(ratio < 10)}f}" for ratio in ratios)])
    print(markdown_table(["Rewrite", *graphs], rows))


if __name__ == "__main__":
    main()
