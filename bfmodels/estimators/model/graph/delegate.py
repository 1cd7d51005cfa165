"""Single operations run by PyTensor itself: at one point, or batched by `vectorize_graph`."""

import threading
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.logprob.utils import CheckParameterValue
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.mode import Mode
from pytensor.graph.op import HasInnerGraph
from pytensor.graph.replace import vectorize_graph
from pytensor.graph.traversal import ancestors
from pytensor.link.vm import VMLinker
from pytensor.raise_op import CheckAndRaise
from pytensor.scan.op import Scan
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import CAReduce, Elemwise
from pytensor.tensor.random.op import RandomVariable

from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.graph.expression import Expression, Node, is_node
from bfmodels.estimators.model.graph.rebuild import body_of, rebuilt, with_body

_PYTHON_MODE = Mode(linker="py", optimizer=None)
_LOOP_MODE = Mode(VMLinker(allow_gc=False, use_cloop=False, c_thunks=False), optimizer=None)
_SINGLE = ("float16", "float32")
_SHAPED_BY_VALUES = {"Nonzero", "Unique", "ARange", "Alloc", "Repeat", "Bincount"}


class NotBatchable(Exception):
    """The graph holds a sparse matrix, or has shapes or loops whose sizes the parameters set."""


def performer(node: Any) -> Callable[[list[Any]], list[Any]]:
    """A function from a node's arguments to its results: PyTensor's Python code, in doubles."""
    if isinstance(node.op, CheckAndRaise):
        return lambda args: [
            args[0] if np.all(args[1:]) else np.full(np.shape(args[0]), failed_check(node))
        ]
    if isinstance(node.op, Scan):  # PyTensor's own loop, around a body that nothing compiles
        node = with_body(node, _plain, _LOOP_MODE).make_node(*(v.type() for v in node.inputs))
    node = _in_double(node)
    if isinstance(node.op, CAReduce) and node.op.axis and not node.inputs[0].ndim:
        # PyMC's CAR sums a scalar along an axis, which only PyTensor's rewrites can do.
        return lambda args: [typed(node.outputs[0], args[0])]
    storage: dict[Tensor, list[Any]] = {v: [None] for v in [*node.inputs, *node.outputs]}
    thunk = node.op.make_thunk(node, storage, {v: [True] for v in storage}, [], impl="py")

    def run(args: list[Any]) -> list[Any]:
        for variable, arg in zip(node.inputs, args, strict=True):
            storage[variable][0] = typed(variable, arg)
        thunk()
        results = [storage[variable][0] for variable in node.outputs]
        for cell in storage.values():  # some operations would write over their last result
            cell[0] = None
        return results

    return run


def perform(node: Any, args: list[Any]) -> list[Any]:
    return performer(node)(args)


def in_double(outputs: Sequence[Tensor]) -> list[Tensor]:
    """A copy of the graph whose constants no rewrite can fold in single precision."""

    def widened(node: Any, inputs: list[Tensor]) -> list[Tensor] | None:
        wide = _in_double(node)
        if wide is node and all(x.type == v.type for x, v in zip(inputs, node.inputs, strict=True)):
            return None
        inputs = [
            x.astype(v.dtype) if isinstance(v.type, pt.TensorType) else x
            for x, v in zip(inputs, wide.inputs, strict=True)
        ]
        return wide.op.make_node(*inputs).outputs

    return rebuilt(outputs, widened)


def _plain(outputs: list[Tensor]) -> list[Tensor]:
    """A copy of the graph in doubles, which compiles nothing and whose checks do not raise."""

    def plain(node: Any, inputs: list[Tensor]) -> list[Tensor] | None:
        if isinstance(node.op, Scan):
            return with_body(node, _plain, _LOOP_MODE).make_node(*inputs).outputs
        if isinstance(node.op, OpFromGraph):
            return rebuilt(body_of(node.op, inputs), plain)
        if not isinstance(node.op, CheckAndRaise) or inputs[0].dtype != "float64":
            return None
        return [pt.switch(reduce(pt.and_, inputs[1:]), inputs[0], failed_check(node))]

    return in_double(rebuilt(outputs, plain))


def _in_double(node: Any) -> Any:
    """The node with double inputs. PyTensor 2 takes small constants in single precision."""
    is_single = [getattr(v.type, "dtype", "") in _SINGLE for v in [*node.inputs, node.outputs[0]]]
    if not any(is_single) or isinstance(node.op, HasInnerGraph | RandomVariable):
        return node
    if not all(isinstance(v.type, pt.TensorType) for v in node.outputs):
        return node
    is_elementwise = isinstance(node.op, Elemwise) and is_single[-1]
    inputs = [
        v.type.clone(dtype="float64")() if single or is_elementwise else v
        for v, single in zip(node.inputs, is_single, strict=False)
    ]
    try:
        return node.op.make_node(*inputs)
    except (TypeError, ValueError):  # the operation insists on its types
        return node


def is_sparse(variable: Tensor) -> bool:
    return type(variable.type).__name__ == "SparseTensorType"


def typed(variable: Tensor, value: Any) -> Any:
    if is_sparse(variable):
        return value
    if isinstance(variable.type, pt.TensorType):
        return np.asarray(value, dtype=variable.dtype)
    return np.dtype(variable.dtype).type(value) if hasattr(variable.type, "dtype") else value


def failed_check(node: Any) -> Array:
    return np.asarray(-np.inf if isinstance(node.op, CheckParameterValue) else np.nan)


def by_pytensor(node: Any, args: list[Any]) -> list[Expression]:
    """The node's outputs as expressions that `vectorize_graph` batches, or `NotBatchable`."""
    core_op = getattr(node.op, "core_op", node.op)
    varying = [i for i, arg in enumerate(args) if is_node(arg)]
    if isinstance(core_op, HasInnerGraph) and not isinstance(core_op, OpFromGraph):
        raise NotBatchable(node.op)
    node, kind = _in_double(node), type(core_op).__name__
    dtypes = [node.inputs[i].dtype for i in varying]
    first_index = 2 if "IncSubtensor" in kind else 1
    indices = [node.inputs[i].dtype for i in varying if i >= first_index]
    if kind in _SHAPED_BY_VALUES or ("Subtensor" in kind and "bool" in indices):
        raise NotBatchable(node.op)
    inputs = [_stand_in(variable, arg) for variable, arg in zip(node.inputs, args, strict=True)]
    batched = [pt.tensor(dtype=inputs[i].dtype, shape=(None, *args[i].shape)) for i in varying]
    singles = node.op.make_node(*inputs).outputs
    outputs = vectorize_graph(
        singles, {inputs[i]: b for i, b in zip(varying, batched, strict=True)}
    )
    compiled = pytensor.function(batched, outputs, mode=_PYTHON_MODE, on_unused_input="ignore")
    lock = threading.Lock()  # a compiled function is not re-entrant

    def function(*values: Array) -> list[Array]:
        count = max(value.shape[-1] for value in values)
        whole = (np.broadcast_to(value, (*value.shape[:-1], count)) for value in values)
        first = [np.moveaxis(v, -1, 0).astype(t) for v, t in zip(whole, dtypes, strict=True)]
        with lock:
            return [np.moveaxis(result, 0, -1) for result in compiled(*first)]

    examples = function(*(_example(args[i].shape) for i in varying))
    ops = [v.owner.op for v in ancestors(outputs) if v.owner and isinstance(v.owner.op, Blockwise)]
    loops = any(not (op.gufunc_spec or getattr(op.core_op, "gufunc_spec", None)) for op in ops)
    name = "pytensor loop" if loops else "pytensor"
    call = Node(name, function, tuple(args[i] for i in varying), (), node)
    return [
        Node("output", lambda results, i=i: results[i], (call,), example.shape[:-1], i)
        for i, example in enumerate(examples)
    ]


def _stand_in(variable: Tensor, arg: Any) -> Tensor:
    if is_node(arg):
        return pt.tensor(dtype=variable.dtype, shape=arg.shape)
    if isinstance(variable.type, pt.TensorType):
        return pt.constant(typed(variable, arg))
    return variable.type.make_constant(typed(variable, arg))


def _example(shape: tuple[int, ...]) -> Array:
    """A batch of one that any operation accepts, to learn the shape of its result."""
    is_square = len(shape) >= 2 and shape[-1] == shape[-2]
    return np.broadcast_to(np.eye(shape[-1]) if is_square else 0.0, shape)[..., None]
