"""A small expression graph whose constructors simplify as they build.

An expression is a NumPy array if it does not depend on the parameters, and a `Node` if it does.
At run time a node's value has one more axis than its `shape`, the last, with one entry a point.
"""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeGuard

import numpy as np

from bfmodels.common.types import Array


@dataclass(frozen=True, eq=False)
class Node:
    """Two nodes with the same name, arguments, shape and `key` have the same value."""

    name: str
    function: Callable[..., Any]
    args: tuple["Expression", ...]
    shape: tuple[int, ...]
    key: Hashable = None
    index: Array | None = None  # of a gather
    loop: tuple[int, int] = (0, 0)  # in all its steps: the elements for each point, and the calls

    @property
    def size(self) -> int:
        return math.prod(self.shape)


Expression: TypeAlias = Any  # a Node or an array

POINTS = Node("points", np.asarray, (), ())
# The first point alone, for variables that a whole batch shares. Its last axis broadcasts.
SHARED = Node("shared", np.asarray, (), ())

ARITHMETIC: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "truediv": np.divide,
    "neg": np.negative,
    "exp": np.exp,
    "log": np.log,
    "sqr": np.square,
    "and": np.bitwise_and,
    "switch": np.where,
    "float": lambda x: np.asarray(x, dtype=float),
}
_COMPARED_WITH_ZERO = {"gt": True, "ge": True, "neq": True, "lt": False, "le": False, "eq": False}


def is_node(x: Expression, *names: str) -> TypeGuard[Node]:
    return isinstance(x, Node) and (not names or x.name in names)


def columns(start: int, shape: tuple[int, ...], source: Node = POINTS) -> Node:
    """The variable held in the rows of the points from `start` on."""
    stop = start + math.prod(shape)
    if stop == start + 1:
        return broadcast(Node("row", lambda x: x[start], (source,), (), start), shape)
    return Node("rows", lambda x: x[start:stop].reshape(*shape, -1), (source,), shape, start)


def broadcast(x: Expression, shape: tuple[int, ...]) -> Expression:
    if x.shape == shape:
        return x
    if not is_node(x):
        return np.broadcast_to(x, shape)
    x = core(x)
    spread: Any = np.ndarray.reshape if x.size == math.prod(shape) else np.broadcast_to
    return Node("broadcast", lambda v: spread(v, (*shape, v.shape[-1])), (x,), shape)


def core(x: Expression) -> Expression:
    """The smallest expression that broadcasts to `x`."""
    if is_node(x):
        return x.args[0] if x.name == "broadcast" else x
    x = np.asarray(x)
    if x.ndim and x.size and x.flat[0] == x.flat[-1] and (x == x.flat[0]).all():
        return np.asarray(x.flat[0])
    return x


def reshape(x: Expression, shape: tuple[int, ...]) -> Expression:
    if x.shape == shape:
        return x
    if not is_node(x):
        return x.reshape(shape)
    if core(x).shape == () or shape == (1,) * (len(shape) - len(x.shape)) + x.shape:
        return broadcast(core(x), shape)
    if is_node(x, "broadcast", "reshape") and x.args[0].shape == shape and x.args[0].size == x.size:
        return x.args[0]
    return Node("reshape", lambda v: v.reshape(*shape, v.shape[-1]), (x,), shape)


def gather(x: Node, index: Array) -> Expression:
    """`x.ravel()[index]`."""
    if core(x).shape == ():
        return broadcast(core(x), index.shape)
    if index.size == x.size and (index.ravel() == np.arange(x.size)).all():
        return reshape(x, index.shape)
    flat = reshape(x, (x.size,))
    if (single := core(index)).shape == ():
        place = int(single)
        return broadcast(Node("item", lambda v: v[place], (flat,), (), place), index.shape)
    key = hash(index.tobytes())
    if index.ndim == 1 and index.size > 1 and (np.diff(index) == 1).all():
        run = slice(index[0], index[-1] + 1)
        return Node("gather", lambda v: v[run], (flat,), index.shape, key, index)
    return Node("gather", lambda v: v.take(index, axis=0), (flat,), index.shape, key, index)


def is_lookup(x: Expression) -> bool:
    """Whether `x` spreads a few group values over many observations."""
    return is_node(x, "gather") and x.size > x.args[0].size


def op(name: str, *args: Expression) -> Expression:
    return elementwise(name, ARITHMETIC[name], *args)


def cast(x: Expression, source: str, dtype: str) -> Expression:
    """`x` converted from the type `source` to `dtype`. Every float type is a double here."""
    if dtype.startswith("float"):
        return x if is_node(x) and source.startswith("float") else op("float", x)
    if is_node(x) and source == dtype:
        return x
    return elementwise(f"cast to {dtype}", lambda v: np.asarray(v).astype(dtype), x)


def elementwise(name: str, function: Callable[..., Any], *args: Expression) -> Expression:
    if not any(isinstance(arg, Node) for arg in args):
        return np.asarray(function(*args))
    cores = tuple(core(arg) for arg in args)
    result = _simplified(name, cores)
    if result is None:
        result = _before_lookup(name, function, cores)
    if result is None:
        result = Node(name, function, cores, _common_shape(cores))
    return broadcast(result, _common_shape(args))


def _common_shape(args: tuple[Expression, ...]) -> tuple[int, ...]:
    shapes = {np.shape(arg) for arg in args} - {()}
    return np.broadcast_shapes(*shapes) if len(shapes) > 1 else next(iter(shapes), ())


def _before_lookup(name: str, function: Callable[..., Any], args: tuple) -> Expression:
    """f(x[i]) as f(x)[i], computed once a group and not once an observation; or None."""
    spread = [arg for arg in args if arg.shape != ()]
    if not spread or not all(is_lookup(arg) for arg in spread):
        return None
    if len({(arg.key, arg.shape, arg.args[0].shape) for arg in spread}) > 1:
        return None
    inner = elementwise(name, function, *(arg if arg.shape == () else arg.args[0] for arg in args))
    return gather(inner, spread[0].index) if is_node(inner) else inner[spread[0].index]


def _equals(x: Expression, value: float) -> bool:
    return not is_node(x) and x.shape == () and bool(x == value)


def _is_positive(x: Expression) -> bool:
    if not is_node(x):
        return bool((x > 0).all())
    if x.name in ("mul", "truediv", "gather", "item", "reshape", "broadcast"):
        return all(map(_is_positive, x.args))
    return x.name == "exp"


def _simplified(name: str, args: tuple) -> Expression:
    """A simpler equal expression, or None. Positive values stay in logs, so cannot underflow."""
    a, b = args[0], args[1] if len(args) > 1 else None
    if name == "switch" and not is_node(a) and a.shape == ():
        return b if a else args[2]
    if name == "switch" and not is_node(a):
        return _either(a, b, args[2])
    if is_node(a, "sigmoid") and name in ("ge", "le") and _equals(b, 1 if name == "le" else 0):
        return np.asarray(True)
    if name == "log" and _is_positive(a):
        return _log_of_positive(a)
    if name in _COMPARED_WITH_ZERO and _equals(b, 0) and _is_positive(a):
        return np.asarray(_COMPARED_WITH_ZERO[name])
    if name in ("neg", "add", "sub", "mul", "truediv") and (unsigned := _without_neg(name, a, b)):
        return unsigned
    if name == "reciprocal":
        return op("truediv", np.asarray(1.0), a)
    if name == "pow" and _equals(b, 2):
        return op("sqr", a)
    if name in ("add", "sub", "mul", "truediv", "pow"):
        neutral = 0 if name in ("add", "sub") else 1
        if _equals(b, neutral):
            return a
        if _equals(a, neutral) and name in ("add", "mul"):
            return b
    return None


def _without_neg(name: str, a: Expression, b: Expression) -> Node | None:
    """The same arithmetic with one change of sign fewer, of which gradients have many; or None."""
    if name == "neg":
        return a.args[0] if is_node(a, "neg") else None
    if name in ("add", "sub") and is_node(b, "neg"):
        return op("sub" if name == "add" else "add", a, b.args[0])
    if name == "add" and is_node(a, "neg"):
        return op("sub", b, a.args[0])
    if name in ("mul", "truediv") and is_node(a, "neg") and b.size < a.size:
        return op(name, a.args[0], op("neg", b))
    return None


def _either(is_first: Array, first: Expression, second: Expression) -> Expression:
    """A choice by the data between f(x) and f(−x) as one f(±x), as in a logit model; or None."""
    for x, negated, sign in ((first, second, 1.0), (second, first, -1.0)):
        if is_node(negated, "neg") and negated.args[0] is x:
            return op("mul", x, np.where(is_first, sign, -sign))
    if is_node(first, "neg", "softplus") and is_node(second, first.name):
        inner = _either(is_first, first.args[0], second.args[0])
        return None if inner is None else elementwise(first.name, first.function, inner)
    return None


def _log_of_positive(x: Node) -> Expression:
    if x.name == "exp":
        return x.args[0]
    logs = tuple(op("log", arg) for arg in x.args)
    if x.name in ("mul", "truediv"):
        return op("add" if x.name == "mul" else "sub", *logs)
    return Node(x.name, x.function, logs, x.shape, x.key, x.index)
