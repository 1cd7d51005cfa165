"""Running expressions on many points, in chunks that fit the processor's cache."""

import os
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.graph.expression import POINTS, Expression, Node, is_node

_CHUNK_ELEMENTS = 2**16
_LONG_VECTOR = 4096
_ELEMENTS_FOR_THREADS = 2e7
_MOST_THREADS = 4
_PYTHON_LOOP_COST = 10_000


class Program:
    """Maps points (dimension, n) to one array for each output, with the points on its last axis."""

    def __init__(self, outputs: Sequence[Expression]) -> None:
        self._shapes = [output.shape for output in outputs]
        self._slots: list[Any] = [None]
        self._steps: list[tuple[Callable[..., Any], list[int], int]] = []
        self._places: dict[Hashable, int] = {id(POINTS): 0}
        self._sizes = [1]
        self._uses_pytensor = False
        self.cost = 1  # array elements computed for each point
        self._outputs = [self._place(output) for output in outputs]
        last_use = {slot: i for i, (_, args, _) in enumerate(self._steps) for slot in args}
        self._spent = [
            [slot for slot in set(args) if last_use[slot] == i and slot not in self._outputs]
            for i, (_, args, _) in enumerate(self._steps)
        ]
        widest = max(self._sizes)
        # NumPy's inner loop must be long: over the points, or for one point over a long vector.
        self._chunk = 1 if widest >= _LONG_VECTOR else min(max(_CHUNK_ELEMENTS // widest, 32), 8192)

    def _place(self, root: Expression) -> int:
        """Schedule an expression; equal ones share a slot."""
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
            self._places[key] = len(self._slots)
            self._steps.append((x.function, args, len(self._slots)))
            self._slots.append(None)
            self._sizes.append(x.size)
            self._uses_pytensor |= x.name.startswith("pytensor")
            self.cost += _PYTHON_LOOP_COST if x.name == "pytensor loop" else x.size
        return self._places[key]

    def __call__(self, points: Array) -> list[Array]:
        count = points.shape[1]
        results = [np.empty((*shape, count)) for shape in self._shapes]

        def fill(starts: range) -> None:
            with np.errstate(all="ignore"):
                for start in starts:
                    self._fill(points, results, start, min(start + self._chunk, count))

        starts = range(0, count, self._chunk)
        # NumPy releases the interpreter lock; a compiled PyTensor function is not re-entrant.
        if self.cost * count < _ELEMENTS_FOR_THREADS or self._uses_pytensor:
            fill(starts)
        else:
            threads = min(os.cpu_count() or 1, _MOST_THREADS)
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(fill, [starts[i::threads] for i in range(threads)]))
        return results

    def _fill(self, points: Array, results: list[Array], start: int, stop: int) -> None:
        slots = self._slots.copy()
        slots[0] = points[:, start:stop]
        try:
            for (function, args, target), spent in zip(self._steps, self._spent, strict=True):
                slots[target] = function(*[slots[arg] for arg in args])
                for slot in spent:
                    slots[slot] = None
        except (np.linalg.LinAlgError, ValueError):
            # Linear algebra rejects a whole batch for one overflowed matrix, so find that one.
            if not self._uses_pytensor:
                raise
            if stop - start > 1:
                self._fill(points, results, start, (start + stop) // 2)
                self._fill(points, results, (start + stop) // 2, stop)
                return
            slots = [np.nan] * len(slots)
        for result, slot in zip(results, self._outputs, strict=True):
            result[..., start:stop] = slots[slot]
