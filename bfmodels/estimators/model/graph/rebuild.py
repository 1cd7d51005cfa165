"""Looking into a PyTensor graph, and copying it with some of its operations replaced."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import ancestors, toposort
from pytensor.scan.op import Scan

from bfmodels.common.types import Tensor

SHAPES = ("Shape", "Shape_i")
_LARGEST_GAMMA = 1e11  # its log gamma is 2.4e12, where doubles lie 0.0005 apart


def op_name(variable: Tensor) -> str:
    """The class name of the operation that made a variable, or of its elementwise function."""
    op: Any = variable.owner.op if variable.owner else None
    return type(op.scalar_op if type(op).__name__ == "Elemwise" else op).__name__


def made_by(names: Collection[str], tensors: Iterable[Tensor]) -> list[Tensor]:
    """The variables in the tensors' graph that one of the named operations made."""
    return [v for v in ancestors(tensors) if op_name(v) in names]


def beneath(variable: Tensor, *names: str) -> Tensor:
    """The variable without any of the named operations that were applied to it last."""
    while op_name(variable) in names:
        variable = variable.owner.inputs[0]
    return variable


def depends_on(tensors: Iterable[Tensor], variables: Iterable[Tensor]) -> bool:
    return not set(variables).isdisjoint(ancestors(tensors))


def rebuilt(
    outputs: Sequence[Tensor], rewrite: Callable[[Any, list[Tensor]], list[Tensor] | None]
) -> list[Tensor]:
    """A copy of the graph. `rewrite` maps a node and its new inputs to outputs; None keeps it."""
    new: dict[Tensor, Tensor] = {}
    for node in toposort(list(outputs)):
        inputs = [new.get(v, v) for v in node.inputs]
        results = rewrite(node, inputs)
        if results is None and any(v in new for v in node.inputs):
            results = node.clone_with_new_inputs(inputs).outputs
        if results is not None:
            new |= zip(node.outputs, results, strict=True)
    return [new.get(output, output) for output in outputs]


def body_of(op: Any, inputs: list[Tensor]) -> list[Tensor]:
    """A copy of the graph inside a loop or a symbolic operation, on these inputs."""
    body = op.fgraph.unfreeze() if hasattr(op.fgraph, "unfreeze") else op.fgraph
    return clone_replace(body.outputs, dict(zip(body.inputs, inputs, strict=True)))


def with_body(node: Any, change: Callable[[list[Tensor]], list[Tensor]], mode: Any = None) -> Scan:
    """A loop's operation, with `change` made to a copy of the outputs of its body."""
    op, inputs = node.op, [v.type() for v in node.op.inner_inputs]
    outputs = [
        old.type.filter_variable(new.astype(old.dtype)) if old.type != new.type else new
        for old, new in zip(op.inner_outputs, change(body_of(op, inputs)), strict=True)
    ]
    return Scan(inputs, outputs, op.info, mode or op.mode, truncate_gradient=op.truncate_gradient)


def without_gamma_noise(outputs: Sequence[Tensor], coordinates: Iterable[Tensor]) -> list[Tensor]:
    """A copy of the graph that is NaN where a log gamma of a parameter is mostly rounding.

    A heavy-tailed prior on degrees of freedom reaches there, and the noise would outweigh the whole
    posterior. If real mass borders the NaN, the check of the edges says so.
    """
    coordinates = set(coordinates)
    varying = {v.owner for v in made_by(["GammaLn"], outputs) if depends_on([v], coordinates)}

    def guarded(node: Any, inputs: list[Tensor]) -> list[Tensor] | None:
        if node not in varying:
            return None
        return [pt.switch(inputs[0] < _LARGEST_GAMMA, node.op(*inputs), np.float32("nan"))]

    return rebuilt(outputs, guarded) if varying else list(outputs)
