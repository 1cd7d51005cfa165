"""Running expressions on many points, in chunks that fit the processor's cache."""

import math
from collections.abc import Callable, Hashable, Sequence
from operator import itemgetter
from typing import Any

import numpy as np

from bfmodels.common.threads import on_all_cores
from bfmodels.common.types import Array
from bfmodels.estimators.model.graph.expression import POINTS, SHARED, Expression, Node, is_node

# In array elements. These are judgements, and affect only speed and the budgets of draws.
_CHUNK_ELEMENTS = 2**16  # half a megabyte of doubles
_LONG_VECTOR = 2**14
_ELEMENTS_FOR_THREADS = 2e7
_ELEMENTS_A_TASK = 5e6  # so that an interrupt is soon heard
_PYTHON_LOOP_COST = 10_000
_CALL_COST, _LOOPED_CALL_COST = 2500, 1200  # of one step, however short its arrays
_USUAL_POINTS = 256  # in a batch, which share the calls of a loop
_MOST_CHUNK_ELEMENTS = 2**21  # where more points save more than the cache would
_CHUNK_POINTS = 32, 8192  # least and most
_LARGE_BLOCK = 30 * 2**20  # bytes; glibc ignores a block of over 32 MiB

_Step = tuple[Callable[..., Any], list[int], int]


class Program:
    """Maps points (dimension, n) to one array for each output, with the points on its last axis."""

    def __init__(self, outputs: Sequence[Expression]) -> None:
        self._shapes = [output.shape for output in outputs]
        self._slots: list[Any] = [None, None]
        self._steps: list[_Step] = []
        self._shared_steps: list[_Step] = []  # taken once for a whole batch
        self._places: dict[Hashable, int] = {id(POINTS): 0, id(SHARED): 1}
        self._varying = {0}
        self._widest, self._widest_table = 1, 1  # a table's rows are short
        self.loop_elements, self.loop_calls = 0, 0
        self._elements, self._shared_time = 0, 0
        self.uses_pytensor = False
        self.cost = 1  # array elements computed for each point
        self._outputs = [self._place(output) for output in outputs]
        last_use = {slot: i for i, (_, args, _) in enumerate(self._steps) for slot in args}
        self._spent = [
            [slot for slot in set(args) if last_use[slot] == i and slot not in self._outputs]
            for i, (_, args, _) in enumerate(self._steps)
        ]
        widest = self._widest
        # NumPy's inner loop must be long: over the points, or for one point over a long vector.
        fitting = int(np.clip(_CHUNK_ELEMENTS // widest, *_CHUNK_POINTS))
        self._chunk = 1 if widest >= _LONG_VECTOR else fitting
        if self._chunk == 1 and 2 * self._widest_table > widest:
            self._chunk = int(np.clip(_MOST_CHUNK_ELEMENTS // widest, 1, _CHUNK_POINTS[0]))
        if self.loop_calls:
            self._chunk = int(np.clip(_MOST_CHUNK_ELEMENTS // widest, *_CHUNK_POINTS))
        # Until it has seen a large block freed, glibc gives each chunk's memory back to the
        # system, and fetching it again takes three times as long as the arithmetic.
        np.empty(_LARGE_BLOCK, np.uint8)

    @property
    def calls(self) -> int:
        """How many functions are called for each chunk of points."""
        return len(self._steps) + self.loop_calls

    def time_for(self, count: int) -> int:
        """The time for one batch of so many points, in array elements."""
        calls = len(self._steps) * _CALL_COST + self.loop_calls * _LOOPED_CALL_COST
        return self._shared_time + math.ceil(count / self._chunk) * calls + count * self._elements

    def given(self, shared: Any) -> Callable[[Any], list[Array]]:
        """The program as a loop's body: a function of `POINTS`, with `SHARED` at this value."""
        slots = self._slots.copy()
        slots[1] = shared
        for function, args, target in self._shared_steps:
            slots[target] = function(*[slots[arg] for arg in args])
        # For one argument, `itemgetter` would give no tuple.
        steps = [(f, itemgetter(*args), len(args) > 1, target) for f, args, target in self._steps]

        def step(varying: Any) -> list[Array]:
            slots[0] = varying
            for function, get, has_many, target in steps:
                slots[target] = function(*get(slots)) if has_many else function(get(slots))
            return [slots[slot] for slot in self._outputs]

        return step

    def _place(self, root: Expression) -> int:
        """Schedule an expression, and return its slot. Equal expressions share one."""
        pending = [root]
        while pending:
            x = pending[-1]
            waiting = [a for a in x.args if id(a) not in self._places] if is_node(x) else []
            if waiting:
                pending.extend(waiting)
            elif id(pending.pop()) not in self._places:
                self._places[id(x)] = self._node_slot(x) if is_node(x) else self._constant_slot(x)
        return self._places[id(root)]

    def _constant_slot(self, x: Array) -> int:
        key = (x.dtype, x.shape, hash(x.tobytes()))
        if key not in self._places:
            self._places[key] = len(self._slots)
            self._slots.append(x[..., None] if x.ndim else x)
        return self._places[key]

    def _node_slot(self, x: Node) -> int:
        args = [self._places[id(arg)] for arg in x.args]
        key = (x.name, x.shape, x.key, *args)
        if key not in self._places:
            self._places[key] = slot = len(self._slots)
            self._slots.append(None)
            self.uses_pytensor |= x.name.startswith("pytensor")
            if self._varying.isdisjoint(args):
                self._shared_steps.append((x.function, args, slot))
                self._shared_time += _work_of(x) + _CALL_COST + x.loop[1] * _LOOPED_CALL_COST
            else:
                self._steps.append((x.function, args, slot))
                self._varying.add(slot)
                self._widest = max(self._widest, x.size)
                if next((n for n in reversed(x.shape) if n > 1), 1) < _CHUNK_POINTS[0]:
                    self._widest_table = max(self._widest_table, x.size)
                self.loop_elements += x.loop[0]
                self.loop_calls += x.loop[1]
                self.cost += _work_of(x) + x.loop[1] * _LOOPED_CALL_COST // _USUAL_POINTS
                self._elements += _work_of(x)
        return self._places[key]

    def __call__(self, points: Array) -> list[Array]:
        count = points.shape[1]
        results = [np.full((*shape, count), np.nan) for shape in self._shapes]
        known = self._slots.copy()
        known[1] = points[:, :1]
        with np.errstate(all="ignore"):
            if not self._ran(self._shared_steps, known, [[]] * len(self._shared_steps)):
                return results

        # NumPy releases the interpreter lock. PyTensor's Python code and a loop mostly hold it.
        holds_lock = self.uses_pytensor or self.loop_calls
        is_threaded = self.cost * count > _ELEMENTS_FOR_THREADS and not holds_lock
        chunk = self._chunk

        def fill(starts: range) -> None:
            with np.errstate(all="ignore"):
                for start in starts:
                    self._fill(known, points, results, start, min(start + chunk, count))

        starts = range(0, count, chunk)
        if is_threaded:
            each = max(int(_ELEMENTS_A_TASK / self.cost / chunk), 1)
            on_all_cores(fill, [starts[i : i + each] for i in range(0, len(starts), each)])
        else:
            fill(starts)
        return results

    def _fill(
        self, known: list[Any], points: Array, results: list[Array], start: int, stop: int
    ) -> None:
        slots = known.copy()
        slots[0] = points[:, start:stop]
        if self._ran(self._steps, slots, self._spent):
            for result, slot in zip(results, self._outputs, strict=True):
                result[..., start:stop] = slots[slot]
        elif stop - start > 1:
            # Linear algebra rejects a whole batch for one overflowed matrix, so find that one.
            self._fill(known, points, results, start, (start + stop) // 2)
            self._fill(known, points, results, (start + stop) // 2, stop)

    def _ran(self, steps: list[_Step], slots: list[Any], spent: list[list[int]]) -> bool:
        try:
            for (function, args, target), idle in zip(steps, spent, strict=True):
                slots[target] = function(*[slots[arg] for arg in args])
                for slot in idle:
                    slots[slot] = None
        except (np.linalg.LinAlgError, ValueError):
            if not self.uses_pytensor:
                raise
            return False
        return True


def _work_of(x: Node) -> int:
    if x.name == "pytensor loop":
        return _PYTHON_LOOP_COST
    # A multiply-add inside a matrix routine costs far less than a pass over an array.
    inner = x.args[0].shape[-1] if x.name in ("product", "solve", "cholesky") else 0
    return x.size * (getattr(x.function, "cost", 1) + inner // 16) + x.loop[0]
