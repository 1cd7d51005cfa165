"""A density with each of its mixtures cut down to one component.

A narrow component shows nowhere until it is near; alone, it pulls from any distance.
"""

from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors

from bfmodels.common.types import Tensor
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.graph.batching import Batched, stabilised
from bfmodels.estimators.model.graph.rebuild import op_name

_MOST_COMPONENTS = 6  # a judgement
# By PyMC's own density, which all its branches share.
_made: WeakKeyDictionary[Any, list[Batched]] = WeakKeyDictionary()


def single_components(density: Density) -> list[Batched]:
    """The log density with every mixture's first component alone, with its second, and so on."""
    if density.pymc_density not in _made:
        _made[density.pymc_density] = _compiled(density)
    return _made[density.pymc_density]


def _compiled(density: Density) -> list[Batched]:
    graph = density.graph
    if not any(map(_summands, ancestors([graph.written_terms[n] for n in density.powers]))):
        return []
    written = graph.restated(graph.written_terms).log_density(density.powers)
    mixtures = {v: found for v in ancestors([written]) if (found := _summands(v))}
    counts = graph.interpreter([pt.as_tensor_variable(count) for count, _ in mixtures.values()])
    most = min(int(np.max(counts(graph.probes[:, 0]))), _MOST_COMPONENTS)
    programs = []
    for index in range(most):
        chosen = {
            v: v.type.filter_variable(pick(index).astype(v.dtype))
            for v, (_, pick) in mixtures.items()
        }
        single = [graph_replace(written, chosen, strict=False)]
        is_stable = graph.written_terms is graph.terms  # and may be far too long to rewrite again
        programs.append(graph.compile(single if is_stable else stabilised(single)))
    return programs


def _summands(variable: Tensor) -> tuple[Tensor, Callable[[int], Tensor]] | None:
    """For the log of a sum of exponentials, however written: their number, and each one's log."""
    name, node = op_name(variable), variable.owner
    if name == "LogAddExp":
        return _among(node.inputs, lambda log: log)
    if name == "LogSumExp":
        return _along(node.inputs[0], node.op.axis, lambda log: log)
    if name != "Log":
        return None
    inner = node.inputs[0]
    if op_name(inner) == "Add" and all(map(_is_exponential, inner.owner.inputs)):
        return _among(inner.owner.inputs, pt.log)
    if op_name(inner) == "Sum" and _is_exponential(terms := inner.owner.inputs[0]):
        return _along(terms, inner.owner.op.axis or range(terms.ndim), pt.log)
    return None


def _among(terms: list[Tensor], log: Any) -> tuple[Tensor, Callable[[int], Tensor]]:
    return len(terms), lambda i: pt.broadcast_arrays(log(terms[i % len(terms)]), *terms)[0]


def _along(terms: Tensor, axes: Any, log: Any) -> tuple[Tensor, Callable[[int], Tensor]] | None:
    if len(axes) != 1:
        return None
    count = terms.shape[axes[0]]
    return count, lambda i: pt.take(log(terms), i % count, axis=axes[0])


def _is_exponential(variable: Tensor) -> bool:
    if op_name(variable) in ("Mul", "DimShuffle"):
        return any(map(_is_exponential, variable.owner.inputs))
    return op_name(variable) == "Exp"
