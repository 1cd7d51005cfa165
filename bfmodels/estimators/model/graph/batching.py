"""A PyTensor graph as a function of many points: batched if possible, else point by point."""

import math
import threading
import warnings
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any, Protocol

import numpy as np
import pytensor.tensor as pt
from pymc.pytensorf import compile as compile_function
from pytensor.compile.mode import get_default_mode, optdb
from pytensor.graph.replace import clone_replace, graph_replace
from pytensor.graph.rewriting.utils import rewrite_graph
from pytensor.graph.traversal import ancestors

from bfmodels.common.threads import interruptibly
from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.graph.delegate import in_double
from bfmodels.estimators.model.graph.expression import POINTS, SHARED, columns
from bfmodels.estimators.model.graph.interpreter import Interpreter, Layout, first_rows
from bfmodels.estimators.model.graph.program import Program
from bfmodels.estimators.model.graph.rebuild import op_name
from bfmodels.estimators.model.graph.translate import translate

# In PyTensor 2 this rewrite can undo itself for ever on an axis of length one.
_ENDLESS = "local_elemwise_alloc"
_PROBES_BLAS = "local_usmm"  # only for speed, and it runs the C compiler for half a second
_SATURATING = {"Sigmoid", "Softmax", "Erf", "Erfc"}
_ADDITIVE = {"Add", "Sub", "Neg", "Sum"}
_SCALING = {"Mul", "TrueDiv", "DimShuffle", "Subtensor", "AdvancedSubtensor"}


class Batched(Protocol):
    cost: int

    def __call__(self, points: Array) -> list[Array]: ...


def batched(interpreter: Interpreter, probes: Array, shared: Collection[Tensor] = ()) -> Batched:
    """A batched copy of the graph, provided it agrees with PyTensor's own code at a probe point.

    The `shared` variables must have the same values at all the points of each batch.
    """
    outputs, layout, data = interpreter.outputs, interpreter.layout, interpreter.data
    try:
        expressions = {
            variable: columns(start, layout[variable], SHARED if variable in shared else POINTS)
            for variable, start in first_rows(layout)
        }
        program = Program(translate(outputs, {**data, **expressions}))
        agrees = _agrees(program, interpreter, probes)
    except Exception:  # whatever it is, PyTensor can still run the graph or name the real fault
        return Pointwise(outputs, layout, data)
    return program if agrees else Pointwise(outputs, layout, data, is_replacement=True)


class Pointwise:
    """The slower path: PyTensor's compiled back end, called once for each point."""

    cost = 50_000

    def __init__(
        self,
        outputs: Sequence[Tensor],
        layout: Layout,
        data: Mapping[Tensor, Array],
        is_replacement: bool = False,
    ):
        self.is_replacement = is_replacement  # of a batched copy that was found to differ
        self._lock = threading.Lock()  # a compiled function is not re-entrant
        point = pt.vector(dtype="float64")
        graph, mode = (
            of_one_vector(outputs, point, layout, data),
            get_default_mode().excluding(*_registered(_ENDLESS)),
        )

        def compiled(_: object) -> Any:
            function = compile_function([point], graph, mode=mode, on_unused_input="ignore")
            # Numba compiles at the first call, whatever that gives.
            with suppress(Exception), np.errstate(all="ignore"):
                function(np.zeros(sum(map(math.prod, layout.values()))))
            return function

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            self._function = interruptibly(compiled)

    def __call__(self, points: Array) -> list[Array]:
        rows = []
        with np.errstate(all="ignore"), self._lock:
            for point in np.ascontiguousarray(points.T):
                try:
                    rows.append(self._function(point))
                except (np.linalg.LinAlgError, ValueError, AssertionError):
                    rows.append(None)
            model = next((row for row in rows if row is not None), None) or self._function(point)
        return [
            np.stack([row[i] if row else np.full(np.shape(like), np.nan) for row in rows], axis=-1)
            for i, like in enumerate(model)
        ]


def of_one_vector(
    outputs: Sequence[Tensor], point: Tensor, layout: Layout, data: Mapping[Tensor, Array]
) -> list[Tensor]:
    """A copy of the graph that reads its inputs from `point`, with the data frozen."""
    replace = {shared: pt.constant(value, dtype=shared.dtype) for shared, value in data.items()}
    for variable, start in first_rows(layout):
        piece = point[start : start + math.prod(layout[variable])].reshape(layout[variable])
        replace[variable] = piece.astype(variable.dtype)
    typed = {k: k.type.filter_variable(v) for k, v in replace.items()}
    return graph_replace(in_double(outputs), typed, strict=False)


def stabilised(outputs: Sequence[Tensor]) -> list[Tensor]:
    """Apply PyTensor's rewrites if the graph leans on them, as `logsumexp` does. They are slow."""
    logs = [v for v in ancestors(outputs) if op_name(v) in ("Log", "Log1p")]
    if not any(_loses_digits(v.owner.inputs[0], op_name(v) == "Log1p") for v in logs):
        return list(outputs)
    copies = clone_replace(in_double(outputs))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return rewrite_graph(
            copies,
            include=("canonicalize", "stabilize", "specialize"),
            exclude=_registered(_ENDLESS, _PROBES_BLAS),
        )


def _registered(*rewrites: str) -> list[str]:
    """Those of the named rewrites that PyTensor has registered so far, and so may be excluded.

    A query enters each name that it mentions into PyTensor's databases, which then refuse to
    register a rewrite under it. PyTensor 3 registers its sparse rewrites only on their first use.
    """
    return [name for name in rewrites if name in optdb or name in optdb["specialize"]]


def _loses_digits(x: Tensor, is_summand: bool, depth: int = 6) -> bool:
    name = op_name(x)
    if name in _SATURATING or (name == "Exp" and is_summand):
        return True
    if depth == 0 or name not in _ADDITIVE | _SCALING:
        return False
    return any(_loses_digits(v, is_summand or name in _ADDITIVE, depth - 1) for v in x.owner.inputs)


def _agrees(program: Program, interpreter: Interpreter, probes: Array) -> bool:
    ours = program(probes)
    # Compare at the probe with the most ordinary values; overflow would hide a difference.
    sizes = sum(np.abs(value).reshape(-1, probes.shape[1]).sum(axis=0) for value in ours)
    best = int(np.argmin(np.nan_to_num(sizes, nan=np.inf)))
    return all(
        np.shape(theirs) == value.shape[:-1]
        and (np.isclose(value[..., best], theirs, 1e-7, 1e-4) | ~np.isfinite(theirs)).all()
        for value, theirs in zip(ours, interpreter(probes[:, best]), strict=True)
    )
