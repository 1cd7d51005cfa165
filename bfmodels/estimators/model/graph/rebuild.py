"""Copies of a graph with some of its operations written differently."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors, toposort

from bfmodels.common.types import Tensor

_LARGEST_GAMMA = 1e11  # its log gamma is rounded to about 0.0005


def op_name(variable: Tensor) -> str:
    op: Any = variable.owner.op if variable.owner else None
    return type(op.scalar_op if type(op).__name__ == "Elemwise" else op).__name__


def rebuilt(
    outputs: Sequence[Tensor], rewrite: Callable[[Any, list[Tensor]], list[Tensor] | None]
) -> list[Tensor]:
    """`rewrite` gets each node with its new inputs, and gives its outputs, or None to keep it."""
    new: dict[Tensor, Tensor] = {}
    for node in toposort(list(outputs)):
        inputs = [new.get(v, v) for v in node.inputs]
        results = rewrite(node, inputs)
        if results is None and any(v in new for v in node.inputs):
            results = node.clone_with_new_inputs(inputs).outputs
        if results is not None:
            new |= zip(node.outputs, results, strict=True)
    return [new.get(output, output) for output in outputs]


def without_gamma_noise(outputs: Sequence[Tensor], coordinates: Iterable[Tensor]) -> list[Tensor]:
    """NaN where a parameter makes a log gamma so large that differences of two are mere rounding.

    A heavy-tailed prior on degrees of freedom reaches there, and the noise would outweigh the whole
    posterior. If real mass borders the NaN, the check of the edges says so.
    """
    coordinates = set(coordinates)
    varying = {
        v.owner
        for v in ancestors(list(outputs))
        if op_name(v) == "GammaLn" and not coordinates.isdisjoint(ancestors([v]))
    }

    def guarded(node: Any, inputs: list[Tensor]) -> list[Tensor] | None:
        if node not in varying:
            return None
        return [pt.switch(inputs[0] < _LARGEST_GAMMA, node.op(*inputs), np.float32("nan"))]

    return rebuilt(outputs, guarded) if varying else list(outputs)
