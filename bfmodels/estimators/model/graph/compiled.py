"""Graphs compiled by PyTensor: in place of a NumPy program, or beside one once that pays."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from importlib.util import find_spec
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.pytensorf import compile as compile_function
from pytensor.compile.mode import get_mode, optdb
from pytensor.graph.op import HasInnerGraph

from bfmodels.common.quiet import quietly
from bfmodels.common.threads import between_tasks, interruptibly
from bfmodels.common.types import Array
from bfmodels.estimators.budget import seconds_left, stop_if_late
from bfmodels.estimators.model.graph.expression import Expression
from bfmodels.estimators.model.graph.interpreter import Interpreter
from bfmodels.estimators.model.graph.program import Program
from bfmodels.estimators.model.graph.rebuild import SHAPES, op_name
from bfmodels.estimators.model.graph.special import Special

# In PyTensor 2 this rewrite can undo itself for ever on an axis of length one.
ENDLESS = "local_elemwise_alloc"
# How an operation refuses a point, as Cholesky's does a matrix that is not positive definite.
_REJECTIONS = (np.linalg.LinAlgError, ValueError, AssertionError, ZeroDivisionError)

# Times in array elements, as `Program.cost` is. They are judgements from benchmarks/compilers.py.
_A_SECOND = _BETWEEN_REVIEWS = 2 * 10**9
_LEAST_COMPILING, _COMPILING_AN_OPERATION = 3 * _A_SECOND, _A_SECOND // 50
_A_BATCH, _A_POINT = 20_000, 6000  # to call compiled code
_AN_OPERATION, _PYTHON_CALL = 50, 100_000
_ARITHMETIC, _FUNCTION = 0.15, 8.0  # for each element: Numba fuses the one, and loops the other
_MOVING = 0.5  # an element, as an index or a sum does
_LOOPED_ELEMENT, _LOOPED_CALL = 4, 40
_IN_A_LOOP = 10  # an operation there takes as long to compile as so many others
_CHEAP = {"Add", "Sub", "Mul", "TrueDiv", "Neg", "Sqr", "Abs", "Switch", "Second", "Cast", "Clip"}
_CHEAP |= {"LT", "GT", "LE", "GE", "EQ", "NEQ", "AND", "OR", "Invert", "IsInf", "IsNan"}
_MATRICES = {"Dot", "Cholesky", "SolveTriangular", "Solve", "CholeskySolve"}
_MOST_OPERATIONS = 1500  # past which PyTensor's rewrites can take minutes
_LEAST_GAIN = 2  # as the times are rough
_TIME_TO_SPARE = 10  # times that of compiling, under a deadline
_RTOL, _ATOL = 1e-7, 1e-4  # judgements: the gap that a copy may show at a probe
_ROUNDING = 1e-8  # a judgement: that between two copies, relative to a point's largest output
_counting = threading.Lock()


class Pointwise:
    """PyTensor's compiled back end, called once for each point.

    `notes` tell the user why it replaces a program, unless such a graph is never batched.
    """

    cost = 50_000  # a judgement of one call's time, in array elements as `Program.cost` is

    def __init__(
        self, interpreter: Interpreter, probes: Array, notes: list[str], backend: str | None = None
    ) -> None:
        self.notes = notes
        self._lock = threading.Lock()  # a compiled function is not re-entrant
        point = pt.vector(dtype="float64")
        graph = interpreter.symbolic(point)

        def compiled(_: object) -> Any:
            mode = get_mode(backend).excluding(*registered(ENDLESS))
            options = {"mode": mode, "on_unused_input": "ignore", "trust_input": True}
            function = compile_function([point], graph, **options)
            with suppress(*_REJECTIONS):  # Numba compiles at the first call, whatever that gives
                function(probes[:, 0].astype(float))
            return function

        with quietly():
            self._function = interruptibly(compiled, stop_if_late)

    def __call__(self, points: Array) -> list[Array]:
        rows = []
        with np.errstate(all="ignore"), self._lock:
            for point in np.array(points.T, dtype=float, order="C"):
                try:
                    rows.append(self._function(point))
                except _REJECTIONS:
                    rows.append(None)
            example = next((row for row in rows if row is not None), None) or self._function(point)
        return [
            np.stack([row[i] if row else np.full(np.shape(like), np.nan) for row in rows], axis=-1)
            for i, like in enumerate(example)
        ]


class Accelerated(Program):
    """A program that hands Numba the batches that it is faster on: small ones, and loops.

    It compiles once the time that this would have saved would have paid for it. Every time is
    reckoned from the graph and none by the clock, so that a seed still fixes the result.
    """

    def __init__(
        self, outputs: Sequence[Expression], interpreter: Interpreter, probes: Array
    ) -> None:
        super().__init__(outputs)
        self._interpreter, self._probes = interpreter, probes
        self._compiled: Pointwise | None = None
        self._is_decided = False
        self._batches: dict[int, int] = {}  # how many there were of each size
        self._spent_time, self._next_review, self._compiled_calls = 0, _LEAST_COMPILING, 0

    def __getstate__(self) -> dict[str, Any]:
        """A prior's program is sent to other processes, where it stays in NumPy."""
        return vars(self) | {"_interpreter": None, "_compiled": None, "_is_decided": True}

    @property
    def copies(self) -> list[Callable[[Array], list[Array]]]:
        """Each way in which the outputs are computed, for the check against PyMC's own."""
        return [super().__call__, *([self._by_numba] if self._compiled else [])]

    def __call__(self, points: Array) -> list[Array]:
        count = points.shape[1]
        if self._compiled and self._saving(count):
            return self._by_numba(points)
        results = super().__call__(points)
        if count and not self._is_decided:
            with _counting:
                self._batches[count] = self._batches.get(count, 0) + 1
                self._spent_time += self.time_for(count)
            if self._spent_time > self._next_review:
                between_tasks(self, self._review)
        return results

    def _saving(self, count: int) -> float:
        ours, theirs = self.time_for(count), _A_BATCH + count * self._forecast[0]
        return ours - theirs if ours > _LEAST_GAIN * theirs else 0

    def _review(self) -> None:
        """Compile if that is due."""
        self._next_review = self._spent_time + _BETWEEN_REVIEWS
        try:
            operations = self._forecast[1]
            price = _LEAST_COMPILING + operations * _COMPILING_AN_OPERATION
            self._is_decided = operations > _MOST_OPERATIONS or not find_spec("numba")
            saved = sum(times * self._saving(count) for count, times in self._batches.items())
            if self._is_decided or saved < price:
                return
            if seconds_left() * _A_SECOND > _TIME_TO_SPARE * price:
                self._is_decided = True
                compiled = Pointwise(self._interpreter, self._probes, [], "NUMBA")
                if agrees(compiled, self._interpreter, self._probes):
                    self._compiled = compiled
        except Exception:  # the program gives the same answer, only later
            self._is_decided = True

    def _by_numba(self, points: Array) -> list[Array]:
        """Ever more rarely, a batch is run both ways, and Numba is dropped if they differ."""
        compiled = self._compiled
        try:
            results = [np.asarray(x, float) for x in compiled(points)] if compiled else []
        except (*_REJECTIONS, IndexError):
            results = []
        self._compiled_calls += 1
        # The program keeps positive numbers in logs, so it may be finite where PyTensor is not.
        is_finite = bool(results) and all(np.isfinite(x).all() for x in results)
        if is_finite and self._compiled_calls.bit_count() > 1:
            return results
        ours = super().__call__(points)
        if not _are_alike(results, ours):
            self._compiled = None
        return results if is_finite and self._compiled else ours

    @cached_property
    def _forecast(self) -> tuple[float, int]:
        """The compiled code's time for one point, and the number of its operations."""
        times, looped_operations = [], []

        def watch(node: Any, args: list[Any], results: list[Any]) -> None:
            times.append(_AN_OPERATION + _time_of(node, args, results))
            looped_operations.append(_operations_in(node.op))

        self._interpreter(self._probes[:, _most_ordinary(super().__call__(self._probes))], watch)
        looped = _LOOPED_ELEMENT * self.loop_elements + _LOOPED_CALL * self.loop_calls
        return _A_POINT + sum(times) + looped, len(times) + _IN_A_LOOP * sum(looped_operations)


def agrees(copy: Program | Pointwise, interpreter: Interpreter, probes: Array) -> bool:
    """Whether a copy gives PyMC's own values at a probe."""
    ours = copy(probes)
    best = _most_ordinary(ours)
    return all(
        np.shape(theirs) == value.shape[:-1]
        and (np.isclose(value[..., best], theirs, _RTOL, _ATOL) | ~np.isfinite(theirs)).all()
        for value, theirs in zip(ours, interpreter(probes[:, best]), strict=True)
    )


def _most_ordinary(outputs: list[Array]) -> int:
    """The point with the smallest values. Overflow would hide a difference."""
    sizes = sum(np.abs(value).reshape(-1, value.shape[-1]).sum(axis=0) for value in outputs)
    return int(np.argmin(np.nan_to_num(sizes, nan=np.inf)))


def registered(*rewrites: str) -> list[str]:
    """Those of the named rewrites that PyTensor has registered so far, and so may be excluded.

    A query enters each name that it mentions into PyTensor's databases, which then refuse to
    register a rewrite under it. PyTensor 3 registers its sparse rewrites only on their first use.
    """
    return [name for name in rewrites if name in optdb or name in optdb["specialize"]]


def _operations_in(op: Any) -> int:
    nodes = op.fgraph.apply_nodes if isinstance(op, HasInnerGraph) else ()
    return sum(1 + _operations_in(node.op) for node in nodes)


def _time_of(node: Any, args: list[Any], results: list[Any]) -> float:
    """PyTensor finds no sufficient statistics, so each operation is taken at its full size."""
    op, size = getattr(node.op, "core_op", node.op), max(map(np.size, results))
    if isinstance(op, Special):  # Numba would call back into Python
        return _PYTHON_CALL + size * _FUNCTION
    if type(op).__name__ in _MATRICES:
        return size * np.shape(args[0])[-1] * _ARITHMETIC
    if type(op).__name__ == "Elemwise":
        return size * (_ARITHMETIC if op_name(node.outputs[0]) in _CHEAP else _FUNCTION)
    is_free = op.view_map or type(op).__name__ in (*SHAPES, "Alloc", "AllocEmpty")
    return 0 if is_free else max(map(np.size, [*args, *results])) * _MOVING


def _are_alike(compiled: list[Array], others: list[Array]) -> bool:
    """Whether two sets of outputs are alike wherever both are finite, on each point's own scale."""
    for a, b in zip(compiled, others, strict=False):
        is_known = np.isfinite(a) & np.isfinite(b)
        a, b = (np.where(is_known, x, 0).reshape(-1, x.shape[-1]) for x in (a, b))
        if (np.abs(a - b) > _ROUNDING * np.abs(b).max(axis=0, initial=1)).any():
            return False
    return True
