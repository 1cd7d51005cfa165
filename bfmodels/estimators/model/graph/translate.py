"""From a PyTensor graph to expressions.

Arithmetic, indexing and sums become NumPy calls, in double precision whatever type PyTensor chose
for a small constant. Any other operation is batched by PyTensor's `vectorize_graph`.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.traversal import ancestors, toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.scalar import ScalarOp
from pytensor.scan.op import Scan
from pytensor.tensor import as_tensor_variable
from pytensor.tensor.elemwise import Elemwise
from pytensor.tensor.random.type import RandomType

from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.graph import expression as ex
from bfmodels.estimators.model.graph.delegate import (
    NotBatchable,
    by_pytensor,
    failed_check,
    is_sparse,
    perform,
)
from bfmodels.estimators.model.graph.expression import Expression, is_node
from bfmodels.estimators.model.graph.operations.kernels import kernel
from bfmodels.estimators.model.graph.operations.loops import loop
from bfmodels.estimators.model.graph.operations.structure import pieces, structural
from bfmodels.estimators.model.graph.special import Special

_TRANSPARENT = {"ScalarFromTensor", "TensorFromScalar", "SpecifyShape", "SpecifyAssumptions"}
_TRANSPARENT |= {"ViewOp", "DeepCopyOp", "ZeroGrad", "DisconnectedGrad", "GradClip"}


def translate(outputs: Sequence[Tensor], known: Mapping[Tensor, Expression]) -> list[Expression]:
    """The outputs as expressions, given those of the inputs and the values of shared variables."""
    with np.errstate(all="ignore"):
        return walk(outputs, known, _translate_node)


def evaluate(outputs: Sequence[Tensor], known: Mapping[Tensor, Array]) -> list[Array]:
    """The outputs at one point, by PyTensor's own Python code and with nothing compiled.

    A random variable that is not `known` is drawn with a fixed seed.
    """
    outputs = [v if isinstance(v, Variable) else as_tensor_variable(v) for v in outputs]
    with np.errstate(all="ignore"):
        return walk(outputs, {**fresh_generators(outputs, 0), **known}, perform)


def fresh_generators(outputs: Iterable[Tensor], seed: int) -> dict[Tensor, Any]:
    """Stand-ins for a graph's random generators, so that the model's own are never advanced."""
    shared = [v for v in ancestors(list(outputs)) if isinstance(v, SharedVariable)]
    generators = [v for v in shared if isinstance(v.type, RandomType)]
    return dict(zip(generators, np.random.default_rng(seed).spawn(len(generators)), strict=True))


def walk(outputs: Sequence[Tensor], known: Mapping[Tensor, Any], apply: Any) -> list[Any]:
    """Call `apply(node, args)` on each operation in order, also inside symbolic ones."""
    values = dict(known)

    def value(variable: Tensor) -> Any:
        if variable not in values:
            is_constant = isinstance(variable, Constant)
            values[variable] = variable.data if is_constant else variable.get_value()
        return values[variable]

    for node in toposort(list(outputs), blockers=list(known)):
        args = [value(variable) for variable in node.inputs]
        if isinstance(node.op, OpFromGraph):
            inner = dict(zip(node.op.inner_inputs, args, strict=False))
            results = walk(node.op.inner_outputs, inner, apply)
        else:
            results = apply(node, args)
        for variable, result in zip(node.outputs, results, strict=False):
            values.setdefault(variable, result)
    return [value(output) for output in outputs]


def _translate_node(node: Any, args: list[Any]) -> list[Expression]:
    op, kind = node.op, type(node.op).__name__
    if any(map(is_sparse, [*node.inputs, *node.outputs])):
        raise NotBatchable(op)
    if kind in _TRANSPARENT:
        return [_as_expression(args[0])]
    if isinstance(op, Elemwise | ScalarOp):
        if (result := _elementwise(node, [_as_expression(arg) for arg in args])) is not None:
            return [result]
    elif isinstance(op, Special):
        floats = (ex.op("float", _as_expression(arg)) for arg in args)
        return [ex.elementwise(op.function.__name__, op.function, *floats)]
    elif isinstance(op, CheckAndRaise):
        checked = _as_expression(args[0])
        for condition in args[1:]:
            checked = ex.op("switch", _as_expression(condition), checked, failed_check(node))
        return [checked]
    elif kind == "Alloc" and not any(map(is_node, args[1:])):
        return [ex.broadcast(_as_expression(args[0]), tuple(map(int, args[1:])))]
    elif kind == "AllocEmpty" and not any(map(is_node, args)):
        return [np.zeros(tuple(map(int, args)), node.outputs[0].dtype)]
    if not any(map(is_node, args)):
        return perform(node, args)
    if isinstance(op, Scan):
        return loop(node, args, translate)
    if kind == "Split":
        return pieces(node, args) or by_pytensor(node, args)
    result = structural(node, args)
    return by_pytensor(node, args) if result is None else [result]


def _as_expression(value: Any) -> Expression:
    return value if is_node(value) else np.asarray(value)


def _elementwise(node: Any, args: list[Expression]) -> Expression:
    name, function = kernel(getattr(node.op, "scalar_op", node.op))
    dtype = node.outputs[0].dtype
    if name == "second":
        return ex.broadcast(args[1], np.broadcast_shapes(args[0].shape, args[1].shape))
    # Operands take the result's type first, or a sum of booleans would be an "or".
    if dtype != "bool" or name == "cast":
        for i in range(1 if name == "switch" else 0, len(args)):
            args[i] = ex.cast(args[i], node.inputs[i].dtype, dtype)
    if name == "identity" or (name == "cast" and dtype != "float32"):
        return args[0]
    if name == "cast":
        return ex.op("float", ex.elementwise("round to single", np.float32, *args))
    if function is None:
        return None
    if name in ("add", "mul"):
        return reduce(lambda left, right: ex.op(name, left, right), args)
    if dtype == "bool" and name in ("sqr", "intdiv", "mod"):  # NumPy makes integers of these
        return ex.cast(ex.elementwise(name, function, *args), "int8", dtype)
    return ex.elementwise(name, function, *args)
