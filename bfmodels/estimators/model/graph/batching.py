"""A PyTensor graph as a function of many points: batched if possible, else point by point."""

import threading
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import compile as compile_function
from pytensor.compile.mode import get_default_mode, optdb
from pytensor.graph.replace import clone_replace
from pytensor.graph.rewriting.utils import rewrite_graph
from pytensor.graph.traversal import ancestors

from bfmodels.common.errors import warn
from bfmodels.common.quiet import quietly
from bfmodels.common.threads import interruptibly
from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.graph.delegate import NotBatchable, in_double
from bfmodels.estimators.model.graph.expression import POINTS, SHARED, columns
from bfmodels.estimators.model.graph.interpreter import Interpreter
from bfmodels.estimators.model.graph.program import Program
from bfmodels.estimators.model.graph.rebuild import made_by, op_name, rebuilt, with_body
from bfmodels.estimators.model.graph.translate import translate

# In PyTensor 2 this rewrite can undo itself for ever on an axis of length one.
_ENDLESS = "local_elemwise_alloc"
_PROBES_BLAS = "local_usmm"  # only for speed, and it runs the C compiler for half a second
# How an operation refuses a point, as Cholesky's does a matrix that is not positive definite.
_REJECTIONS = (np.linalg.LinAlgError, ValueError, AssertionError)
INCONSISTENT = (
    "Our batched copy of the log density differed from PyMC's own at some points, so the estimate "
    "was made by PyTensor, point by point."
)
# Judgements: the gap that a copy may show at a probe, and how far below a log to look for a loss.
_RTOL, _ATOL = 1e-7, 1e-4
_DEPTH = 6
_SATURATING = {"Sigmoid", "Softmax", "Erf", "Erfc"}
_ADDITIVE = {"Add", "Sub", "Neg", "Sum"}
_SCALING = {"Mul", "TrueDiv", "DimShuffle", "Subtensor", "AdvancedSubtensor"}


class Pointwise:
    """The slower path: PyTensor's compiled back end, called once for each point.

    `notes` tell the user why it was taken, unless the graph is of a kind that is never batched.
    """

    cost = 50_000  # a judgement of one call's time, in array elements as `Program.cost` is

    def __init__(self, interpreter: Interpreter, probes: Array, notes: list[str]) -> None:
        self.notes = notes
        self._lock = threading.Lock()  # a compiled function is not re-entrant
        point = pt.vector(dtype="float64")
        graph = interpreter.symbolic(point)
        mode = get_default_mode().excluding(*_registered(_ENDLESS))

        def compiled(_: object) -> Any:
            function = compile_function([point], graph, mode=mode, on_unused_input="ignore")
            with suppress(*_REJECTIONS):  # Numba compiles at the first call, whatever that gives
                function(probes[:, 0].astype(float))
            return function

        with quietly():
            self._function = interruptibly(compiled)

    def __call__(self, points: Array) -> list[Array]:
        rows = []
        with np.errstate(all="ignore"), self._lock:
            for point in np.ascontiguousarray(points.T):
                try:
                    rows.append(self._function(point))
                except _REJECTIONS:
                    rows.append(None)
            example = next((row for row in rows if row is not None), None) or self._function(point)
        return [
            np.stack([row[i] if row else np.full(np.shape(like), np.nan) for row in rows], axis=-1)
            for i, like in enumerate(example)
        ]


# Maps points, which are columns, to an array for each output, with the points on its last axis.
Batched = Program | Pointwise


def batched(interpreter: Interpreter, probes: Array, shared: Collection[Tensor] = ()) -> Batched:
    """The graph as a function of many points: a NumPy copy if it agrees with PyTensor at a probe.

    The `shared` variables must have the same values at all the points of each batch.
    """
    try:
        inputs = {
            v: columns(start, interpreter.layout[v], SHARED if v in shared else POINTS)
            for v, start in interpreter.first_rows.items()
        }
        program = Program(translate(interpreter.outputs, {**interpreter.data, **inputs}))
        if _agrees(program, interpreter, probes):
            return program
        notes = [INCONSISTENT]
    except (NotBatchable, NotImplementedError):  # the second: PyTensor cannot vectorise it
        notes = []
    except Exception as error:  # PyTensor can still run the graph, and the user is told
        notes = [
            f"Part of the model could not be batched ({error!r:.200}), so PyTensor "
            f"{pytensor.__version__} evaluates it point by point, which is slower."
        ]
        warn(notes[0])
    return Pointwise(interpreter, probes, notes)


def stabilised(outputs: Sequence[Tensor]) -> list[Tensor]:
    """The outputs after PyTensor's slow stabilising rewrites, if a log in them needs those."""

    def stable_loop(node: Any, inputs: list[Tensor]) -> list[Tensor] | None:
        if not _has_unstable_body(node.outputs[0]):
            return None
        return with_body(node, stabilised).make_node(*inputs).outputs

    if any(map(_has_unstable_body, ancestors(outputs))):
        outputs = rebuilt(outputs, stable_loop)
    if not _has_unstable_log(outputs):
        return list(outputs)
    copies = clone_replace(in_double(outputs))
    stages = ("canonicalize", "stabilize", "specialize")
    with quietly():
        return rewrite_graph(copies, stages, exclude=_registered(_ENDLESS, _PROBES_BLAS))


def _registered(*rewrites: str) -> list[str]:
    """Those of the named rewrites that PyTensor has registered so far, and so may be excluded.

    A query enters each name that it mentions into PyTensor's databases, which then refuse to
    register a rewrite under it. PyTensor 3 registers its sparse rewrites only on their first use.
    """
    return [name for name in rewrites if name in optdb or name in optdb["specialize"]]


def _has_unstable_log(outputs: Sequence[Tensor]) -> bool:
    logs = made_by(("Log", "Log1p"), outputs)
    return any(_loses_digits(v.owner.inputs[0], op_name(v) == "Log1p") for v in logs)


def _has_unstable_body(variable: Tensor) -> bool:
    body = variable.owner.op.inner_outputs if op_name(variable) == "Scan" else []
    return _has_unstable_log(body) or any(map(_has_unstable_body, ancestors(body)))


def _loses_digits(x: Tensor, is_summand: bool, depth: int = _DEPTH) -> bool:
    """Whether `x` holds a probability that saturates, or a sum of exponentials."""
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
        and (np.isclose(value[..., best], theirs, _RTOL, _ATOL) | ~np.isfinite(theirs)).all()
        for value, theirs in zip(ours, interpreter(probes[:, best]), strict=True)
    )
