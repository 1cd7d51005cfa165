"""A user's model written out, with the parameters of each distribution named."""

from functools import partial
from typing import Any

import numpy as np
from pytensor.graph.traversal import ancestors

from bfmodels.common.types import Tensor
from bfmodels.estimators.model.graph.rebuild import beneath, op_name
from bfmodels.estimators.model.graph.translate import evaluate
from bfmodels.estimators.model.terms.kinds import is_dist
from bfmodels.priors.as_pymc.building import describe

_MOST_LISTED = 4  # values that fit in a line


def written_out(graph: Any) -> list[str]:
    """A line for each random variable, in which f(a, b) is any function of those variables."""
    model = graph.given
    random = [*model.free_RVs, *model.observed_RVs]
    lines = [f"{rv.name} ~ {_distribution(graph, rv)}" for rv in random]
    return lines + [f"{each.name}: a potential" for each in model.potentials]


def _distribution(graph: Any, rv: Tensor) -> str:
    if (law := getattr(rv.tag, "law", None)) is not None:
        return f"{_distribution(graph, law)}, under the data's censoring"
    try:
        call = describe(rv, partial(_parameter, graph))
        if "CustomDist" in call.family:  # PyMC names its class after the variable
            return f"a custom distribution of {', '.join(map(str, call.args)) or 'no parameter'}"
        return str(call).removeprefix("PyMC ")
    except Exception:  # a user's own distribution may keep its parameters in any way
        return f"{op_name(rv).removesuffix('RV')}, whose parameters could not be read"


def _parameter(graph: Any, value: Tensor) -> Any:
    value = beneath(value, "DimShuffle")
    random = [*graph.given.free_RVs, *graph.given.observed_RVs]
    if value in random:
        return value.name
    if is_dist(value):
        return _distribution(graph, value)
    behind = set(ancestors([value], blockers=random))
    if names := [rv.name for rv in random if rv in behind]:
        return f"f({', '.join(names)})"
    numbers = np.asarray(evaluate([value], graph.data)[0], dtype=float).ravel()
    if np.all(numbers == numbers[0]):
        return float(numbers[0])
    return numbers.tolist() if numbers.size <= _MOST_LISTED else f"{numbers.size:,} values"
