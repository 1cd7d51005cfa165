"""A PyTensor graph as a function of many points: batched if possible, else point by point."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.gradient import NullTypeGradError
from pytensor.graph.replace import clone_replace
from pytensor.graph.rewriting.utils import rewrite_graph
from pytensor.graph.traversal import ancestors

from bfmodels.common.errors import warn
from bfmodels.common.quiet import quietly
from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.graph.compiled import (
    ENDLESS,
    Accelerated,
    Pointwise,
    agrees,
    registered,
)
from bfmodels.estimators.model.graph.delegate import NotBatchable, in_double
from bfmodels.estimators.model.graph.expression import POINTS, SHARED, columns
from bfmodels.estimators.model.graph.interpreter import Interpreter
from bfmodels.estimators.model.graph.rebuild import made_by, op_name, rebuilt, with_body
from bfmodels.estimators.model.graph.translate import translate

_PROBES_BLAS = "local_usmm"  # only for speed, and it runs the C compiler for half a second
INCONSISTENT = (
    "Our batched copy of the log density differed from PyMC's own at some points, so the estimate "
    "was made by PyTensor, point by point."
)
_DEPTH = 6  # a judgement: how far below a log to look for a loss of digits
_SATURATING = {"Sigmoid", "Softmax", "Erf", "Erfc"}
_ADDITIVE = {"Add", "Sub", "Neg", "Sum"}
_SCALING = {"Mul", "TrueDiv", "DimShuffle", "Subtensor", "AdvancedSubtensor"}


# Maps points, which are columns, to an array for each output, with the points on its last axis.
Batched = Accelerated | Pointwise


def batched(interpreter: Interpreter, probes: Array, shared: Collection[Tensor] = ()) -> Batched:
    """The graph as a function of many points: a NumPy copy if it agrees with PyTensor at a probe.

    The `shared` variables must have the same values at all the points of each batch.
    """
    try:
        inputs = {
            v: columns(start, interpreter.layout[v], SHARED if v in shared else POINTS)
            for v, start in interpreter.first_rows.items()
        }
        outputs = translate(interpreter.outputs, {**interpreter.data, **inputs})
        program = Accelerated(outputs, interpreter, probes)
        if agrees(program, interpreter, probes):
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
    return _rewritten(outputs) if _has_unstable_log(outputs) else list(outputs)


def batched_gradient(
    tensor: Tensor,
    variables: Sequence[Tensor],
    compile_: Callable[[Sequence[Tensor]], Batched],
    probes: Array,
) -> Batched | None:
    """The gradient in all the variables' elements, as one output. None if PyTensor has none."""
    try:
        slopes = pt.grad(tensor, list(variables), disconnected_inputs="ignore")
    except (NotImplementedError, NullTypeGradError):
        return None
    joined = [pt.concatenate([slope.ravel() for slope in slopes])]
    program = compile_(stabilised(joined))
    if np.isnan(program(probes)[0]).any(axis=0).all():
        # A branch that is not taken gives 0 · ∞, as for a Poisson mean of zero, until rewritten.
        return compile_(_rewritten(joined))
    return program


def _rewritten(outputs: Sequence[Tensor]) -> list[Tensor]:
    copies = clone_replace(in_double(outputs))
    stages = ("canonicalize", "stabilize", "specialize")
    with quietly():
        return rewrite_graph(copies, stages, exclude=registered(ENDLESS, _PROBES_BLAS))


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
