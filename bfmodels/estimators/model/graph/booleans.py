"""Arithmetic on booleans, which PyTensor's rewrites and back ends do not all treat alike."""

from collections.abc import Iterable, Sequence
from typing import Any

from pytensor.graph.basic import Constant
from pytensor.graph.traversal import ancestors

from bfmodels.common.types import Tensor
from bfmodels.estimators.model.graph.rebuild import beneath, op_name, rebuilt

_ARITHMETIC = ("Add", "Sub", "Mul")
_LOGICAL = ("AND", "OR", "Invert", "All", "Any")


def counts_booleans(tensors: Iterable[Tensor], blockers: Iterable[Tensor] = ()) -> bool:
    """Whether the graph does arithmetic that takes a boolean as a number."""
    return any(map(_is_counting, ancestors(list(tensors), list(blockers))))


def with_explicit_casts(tensors: Sequence[Tensor]) -> list[Tensor]:
    """A copy that casts counted booleans, or a rewrite of 0 + a + b would make it "a or b"."""

    def cast(node: Any, inputs: list[Tensor]) -> list[Tensor] | None:
        if not _is_counting(node.outputs[0]):
            return None
        return [node.op(*(v.astype(node.outputs[0].dtype) for v in inputs))]

    return rebuilt(tensors, cast) if counts_booleans(tensors) else list(tensors)


def has_ambiguous_sum(tensors: Sequence[Tensor], blockers: Iterable[Tensor]) -> bool:
    """Whether a + b, or a cumsum, of booleans is used as a number: Numba counts, and C does not."""

    def is_sum(v: Tensor) -> bool:
        v = beneath(v, "DimShuffle")
        return op_name(v) in ("Add", "CumOp") and v.dtype == "bool"

    numbers = list(tensors)
    for v in ancestors(list(tensors), list(blockers)):
        if v.owner and op_name(v) not in (*_LOGICAL, "DimShuffle") and not is_sum(v):
            numbers += v.owner.inputs[1:] if op_name(v) == "Switch" else v.owner.inputs
    return any(map(is_sum, numbers))


def _is_counting(variable: Any) -> bool:
    return (
        op_name(variable) in _ARITHMETIC
        and variable.dtype != "bool"
        and any(v.dtype == "bool" and not isinstance(v, Constant) for v in variable.owner.inputs)
    )
