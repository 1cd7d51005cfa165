"""Operations that move, join or reduce elements, as expressions. None means not handled here."""

import copy
from typing import Any

import numpy as np
from pytensor.graph.basic import Apply
from pytensor.tensor.elemwise import CAReduce

from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.graph import expression as ex
from bfmodels.estimators.graph.delegate import perform
from bfmodels.estimators.graph.expression import Expression, Node, is_node
from bfmodels.estimators.graph.kernels import kernel
from bfmodels.estimators.graph.sums import total
from bfmodels.estimators.graph.triangular import solve_triangular

_SELECTING = {"DimShuffle", "Reshape", "Subtensor", "AdvancedSubtensor", "AdvancedSubtensor1"}
_SELECTING |= {"ExtractDiag", "Repeat", "JoinDims", "SplitDims"}
_UPDATING = {"IncSubtensor", "AdvancedIncSubtensor", "AdvancedIncSubtensor1"}
_REDUCERS: dict[str, Any] = {
    "add": np.add,
    "mul": np.multiply,
    "and": np.logical_and,
    "or": np.logical_or,
    "maximum": np.maximum,
    "minimum": np.minimum,
}


def structural(node: Any, args: list[Any]) -> Expression:
    kind, x = type(node.op).__name__, args[0]
    if kind in ("Shape", "Shape_i"):
        return np.asarray(x.shape if kind == "Shape" else x.shape[node.op.i], dtype="int64")
    if isinstance(node.op, CAReduce):
        return _reduction(node, x)
    if kind == "DimShuffle":
        kept = [axis for axis in node.op.new_order if axis != "x"]
        if kept == sorted(kept):
            return ex.reshape(x, tuple(1 if a == "x" else x.shape[a] for a in node.op.new_order))
    if kind == "MakeVector":
        return _joined(args)
    if kind == "CumOp" and node.op.axis is not None:
        accumulate, axis = _REDUCERS[node.op.mode].accumulate, node.op.axis % len(x.shape)
        running = Node(
            f"running {node.op.mode}", lambda v: accumulate(v, axis), (x,), x.shape, axis
        )
        return _as_output(node, running)
    if kind == "Dot" and not is_node(x) and x.ndim == 2 and _is_float(node.outputs[0]):
        matrix, shape = np.asarray(x, dtype=float), (len(x), *args[1].shape[1:])
        key = hash(matrix.tobytes())
        return Node("dot", lambda v: np.tensordot(matrix, v, 1), (args[1],), shape, key)
    if type(solver := getattr(node.op, "core_op", node.op)).__name__ == "SolveTriangular":
        return solve_triangular(solver, *args)
    if getattr(node.outputs[0], "dtype", None) != "float64":
        return None
    if kind in _SELECTING:
        return _moved(node, args, [0])
    if kind == "Join":
        return _moved(node, args, [i for i, variable in enumerate(node.inputs) if variable.ndim])
    return _updated(node, args) if kind in _UPDATING else None


def _positions(node: Any, args: list[Any], sources: list[int]) -> Array | None:
    """Run the operation on the elements' numbers, which shows where each of them goes."""
    if any(is_node(arg) for i, arg in enumerate(args) if i not in sources):
        return None
    numbered, start = list(args), 0
    for i in sources:
        numbered[i] = start + np.arange(args[i].size).reshape(args[i].shape)
        start += args[i].size
    dtypes = {node.inputs[i].dtype for i in sources}
    if "bool" in dtypes or (start > 100 and dtypes != {"float64"}):
        return None  # the numbers might not fit that type
    index = np.asarray(perform(node, numbered)[0]).astype(np.intp)
    return index if index.size else None


def _moved(node: Any, args: list[Any], sources: list[int]) -> Expression:
    index = _positions(node, args, sources)
    return None if index is None else ex.gather(_joined([args[i] for i in sources]), index)


def _updated(node: Any, args: list[Any]) -> Expression:
    if node.op.set_instead_of_inc:
        return _moved(node, args, [0, 1])
    setter = copy.copy(node.op)
    setter.set_instead_of_inc = True
    setting = Apply(setter, node.inputs, [node.outputs[0].type()])
    # An increment is a sum with zeros set to it, unless it hits one element twice.
    ones = [np.zeros(args[0].shape), np.ones(args[1].shape), *args[2:]]
    if any(map(is_node, args[2:])) or not is_node(args[1]) or perform(node, ones)[0].max() > 1:
        return None
    placed = _moved(setting, [np.zeros(args[0].shape), *args[1:]], [0, 1])
    return None if placed is None else ex.op("add", args[0], placed)


def _joined(parts: list[Any]) -> Any:
    """All the parts' elements in one vector."""
    flat = tuple(ex.reshape(p, (p.size,)) if is_node(p) else np.ravel(p) for p in parts)
    if len(flat) == 1:
        return flat[0]

    def join(*values: Array) -> Array:
        count = max(value.shape[-1] for value in values)
        return np.concatenate([np.broadcast_to(value, (len(value), count)) for value in values])

    return Node("join", join, flat, (sum(part.size for part in flat),))


def _reduction(node: Any, x: Node) -> Expression:
    name = kernel(node.op.scalar_op)[0].removeprefix("scalar")
    axes = tuple(range(len(x.shape))) if node.op.axis is None else tuple(node.op.axis)
    shape = tuple(n for axis, n in enumerate(x.shape) if axis not in axes)
    if shape == () and name == "add" and _is_float(node.inputs[0]):
        return total(x)
    if shape == () and name == "and" and node.inputs[0].dtype == "bool":
        x = ex.core(x)
        if ex.is_lookup(x):
            x = ex.core(ex.gather(x.args[0], np.unique(x.index)))
        axes = tuple(range(len(x.shape)))
    if name not in _REDUCERS:
        return None
    if axes:
        x = Node(f"reduce {name}", lambda v: _REDUCERS[name].reduce(v, axes), (x,), shape, axes)
    return x if node.inputs[0].dtype == "bool" == node.outputs[0].dtype else _as_output(node, x)


def _as_output(node: Any, x: Expression) -> Expression:
    """NumPy widens small integers where PyTensor may not."""
    source = "float64" if _is_float(node.inputs[0]) else "unknown"
    return ex.cast(x, source, node.outputs[0].dtype)


def _is_float(variable: Tensor) -> bool:
    return variable.dtype.startswith("float")
