"""Operations that move, join or reduce elements, as expressions."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pytensor.tensor import subtensor
from pytensor.tensor.elemwise import CAReduce
from scipy import sparse

from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.graph import expression as ex
from bfmodels.estimators.model.graph.delegate import perform
from bfmodels.estimators.model.graph.expression import Expression, Node, is_node
from bfmodels.estimators.model.graph.operations import matrices
from bfmodels.estimators.model.graph.operations.kernels import kernel
from bfmodels.estimators.model.graph.operations.sums import total
from bfmodels.estimators.model.graph.rebuild import SHAPES

_SELECTING = {"DimShuffle", "Reshape", "Subtensor", "AdvancedSubtensor", "AdvancedSubtensor1"}
_SELECTING |= {"ExtractDiag", "Repeat", "JoinDims", "SplitDims"}
_UPDATING = {"IncSubtensor", "AdvancedIncSubtensor", "AdvancedIncSubtensor1"}
_MOST_SMALL_NUMBERS = 100  # of elements that any type can number: int8 ends at 127
_REDUCERS: dict[str, Any] = {
    "add": np.add,
    "mul": np.multiply,
    "and": np.logical_and,
    "or": np.logical_or,
    "maximum": np.maximum,
    "minimum": np.minimum,
}


def structural(node: Any, args: list[Any]) -> Expression:
    """The node's output, given its arguments as expressions; None if it is not handled here."""
    kind, x = type(node.op).__name__, args[0]
    if kind in SHAPES:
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
        name, axis = node.op.mode, node.op.axis % len(x.shape)
        accumulate = partial(_REDUCERS[name].accumulate, axis=axis)
        return _as_output(node, Node(f"running {name}", accumulate, (x,), x.shape, axis))
    if getattr(node.outputs[0], "dtype", None) != "float64":
        return None
    if (result := _linear_algebra(node, args)) is not None:
        return result
    if kind in _SELECTING:
        return _picked(node, args) if any(map(is_node, args[1:])) else _moved(node, args, [0])
    if kind == "Join":
        return _moved(node, args, [i for i, variable in enumerate(node.inputs) if variable.ndim])
    return _updated(node, args) if kind in _UPDATING else None


def pieces(node: Any, args: list[Any]) -> list[Expression] | None:
    """The outputs of a `Split`."""
    if node.outputs[0].dtype != "float64" or any(map(is_node, args[1:])):
        return None
    numbers = perform(node, [np.arange(args[0].size).reshape(args[0].shape), *args[1:]])
    return [ex.gather(args[0], each.astype(np.intp)) if each.size else each for each in numbers]


def _linear_algebra(node: Any, args: list[Any]) -> Expression:
    op = getattr(node.op, "core_op", node.op)
    kind = type(op).__name__
    if kind not in ("Dot", "Cholesky", "SolveTriangular") or not all(arg.size for arg in args):
        return None
    floats = [ex.cast(arg, v.dtype, "float64") for arg, v in zip(args, node.inputs, strict=True)]
    if kind == "Dot":
        return matrices.product(*floats)
    if kind == "Cholesky":
        return matrices.cholesky(*floats) if op.lower else None
    if getattr(op, "trans", 0) or op.unit_diagonal:
        return None
    return matrices.solve_triangular(floats[0], floats[1], op.lower, op.b_ndim == 1)


def _picked(node: Any, args: list[Any]) -> Expression:
    """`x[i]`, where the index depends on the point."""
    x, index = args[:2]
    entries = getattr(node.op, "idx_list", [0])
    if "Subtensor" not in type(node.op).__name__ or len(args) != 2 or len(entries) != 1:
        return None
    if isinstance(entries[0], slice) or node.inputs[1].dtype == "bool":
        return None

    def pick(values: Array, places: Array) -> Array:
        places = places.reshape(index.size, *[1] * (len(x.shape) - 1), -1)
        found = np.take_along_axis(values, places.astype(np.intp), axis=0)
        return found.reshape(*index.shape, *found.shape[1:])

    return Node("pick", pick, (x, index), (*index.shape, *x.shape[1:]))


def _put(node: Any, args: list[Any]) -> Expression:
    """`x` with one row set or increased, where the index depends on the point or on a step."""
    x, new, index = args[:3]
    entries = getattr(node.op, "idx_list", [0])
    if len(args) != 3 or len(entries) != 1 or isinstance(entries[0], slice) or index.shape:
        return None
    size = np.asarray(x.shape[0])
    rows = np.arange(x.shape[0]).reshape(-1, *[1] * (len(x.shape) - 1))
    is_chosen = ex.elementwise("eq", np.equal, rows, ex.elementwise("mod", np.mod, index, size))
    return ex.op(
        "switch", is_chosen, new if node.op.set_instead_of_inc else ex.op("add", x, new), x
    )


def _positions(node: Any, args: list[Any], sources: list[int]) -> Array | None:
    """For each element of the output, its place among those of the `sources` arguments."""
    if any(is_node(arg) for i, arg in enumerate(args) if i not in sources):
        return None
    numbered, start = list(args), 0
    for i in sources:
        numbered[i] = start + np.arange(args[i].size).reshape(args[i].shape)
        start += args[i].size
    dtypes = {node.inputs[i].dtype for i in sources}
    if "bool" in dtypes or (start > _MOST_SMALL_NUMBERS and dtypes != {"float64"}):
        return None  # the numbers might not fit that type
    index = np.asarray(perform(node, numbered)[0]).astype(np.intp)
    return index if index.size else None


def _moved(node: Any, args: list[Any], sources: list[int]) -> Expression:
    index = _positions(node, args, sources)
    return None if index is None else ex.gather(_joined([args[i] for i in sources]), index)


def _updated(node: Any, args: list[Any]) -> Expression:
    if any(map(is_node, args[2:])):
        return _put(node, args)
    if node.op.set_instead_of_inc:
        return _moved(node, args, [0, 1])
    if not is_node(args[1]):
        return None
    # The same indices, used to read, say where each increment goes.
    target, numbers = node.outputs[0].type(), np.arange(args[0].size).reshape(args[0].shape)
    kind = getattr(subtensor, type(node.op).__name__.replace("Inc", ""))
    reader = kind(node.op.idx_list) if "idx_list" in kind.__props__ else kind()
    places = perform(reader.make_node(target, *node.inputs[2:]), [numbers, *args[2:]])[0]
    places = np.asarray(places).astype(np.intp)
    if not places.size or getattr(node.op, "ignore_duplicates", False):
        return None
    entries = np.ones(places.size), (places.ravel(), np.arange(places.size))
    adder = sparse.csr_array(entries, shape=(args[0].size, places.size))
    increments = ex.reshape(ex.broadcast(args[1], places.shape), (places.size,))
    added = Node("scatter", adder.dot, (increments,), (args[0].size,), hash(places.tobytes()))
    return ex.op("add", args[0], ex.reshape(added, args[0].shape))


def _joined(args: list[Any]) -> Any:
    """All the arguments' elements in one vector."""
    flat = tuple(ex.reshape(p, (p.size,)) if is_node(p) else np.ravel(p) for p in args)
    if len(flat) == 1:
        return flat[0]

    def join(*values: Array) -> Array:
        count = max(value.shape[-1] for value in values)
        return np.concatenate([v if v.shape[-1] == count else v.repeat(count, 1) for v in values])

    return Node("join", join, flat, (sum(p.size for p in flat),))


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
    if len(axes) == 1 and name == "add" and _is_float(node.inputs[0]) and x.size:
        x = Node("reduce add", _summing(x.shape, axes[0]), (x,), shape, axes)
    elif axes:
        x = Node(f"reduce {name}", lambda v: _REDUCERS[name].reduce(v, axes), (x,), shape, axes)
    return x if node.inputs[0].dtype == "bool" == node.outputs[0].dtype else _as_output(node, x)


def _summing(shape: tuple[int, ...], axis: int) -> Callable[[Array], Array]:
    """The sum along an axis as a matrix product, which is several times as fast as NumPy's."""
    ones, before, after = np.ones(shape[axis]), shape[:axis], shape[axis + 1 :]
    rows = math.prod(before)

    def add_up(values: Array) -> Array:
        stacked = values.reshape(rows, ones.size, -1)
        sums = stacked[..., 0] @ ones if stacked.shape[-1] == 1 else ones @ stacked
        return sums.reshape(*before, *after, -1)

    return add_up


def _as_output(node: Any, x: Expression) -> Expression:
    """`x` in the type of the node's output. NumPy widens small integers where PyTensor may not."""
    source = "float64" if _is_float(node.inputs[0]) else "unknown"
    return ex.cast(x, source, node.outputs[0].dtype)


def _is_float(variable: Tensor) -> bool:
    return variable.dtype.startswith("float")
