"""PyMC's own density: a graph at one point, by PyTensor's Python code for each operation."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace

from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.graph.delegate import in_double, performer
from bfmodels.estimators.model.graph.translate import walk

# Is called with the node, arguments and results of each operation that depends on the point.
Watcher = Callable[[Any, list[Any], list[Any]], None]


class _Slot:
    """Stands for a value that depends on the point."""


@dataclass(frozen=True, eq=False)
class Interpreter:
    """Maps one point to the outputs' values. Nothing is rewritten or compiled.

    `layout` has the inputs with their shapes, in the order of the point's rows.
    """

    outputs: Sequence[Tensor]
    layout: Mapping[Tensor, tuple[int, ...]]
    data: Mapping[Tensor, Array]

    def __call__(self, point: Array, watcher: Watcher | None = None) -> list[Array]:
        inputs, steps, outputs = self._plan
        values = dict(zip(inputs, self._inputs_in(point).values(), strict=True))
        with np.errstate(all="ignore"):
            for node, run, args, slots, last_used in steps:
                given = [values[arg] if isinstance(arg, _Slot) else arg for arg in args]
                results = run(given)
                values.update(zip(slots, results, strict=True))
                if watcher:
                    watcher(node, given, results)
                for slot in last_used:
                    del values[slot]
        return [values[x] if isinstance(x, _Slot) else x for x in outputs]

    def symbolic(self, point: Tensor) -> list[Tensor]:
        """A copy of the outputs that reads its inputs from a PyTensor vector, with fixed data."""
        new = {v: pt.constant(value, dtype=v.dtype) for v, value in self.data.items()}
        new |= {v: piece.astype(v.dtype) for v, piece in self._inputs_in(point).items()}
        typed = {v: v.type.filter_variable(x) for v, x in new.items()}
        return graph_replace(in_double(self.outputs), typed, strict=False)

    @cached_property
    def first_rows(self) -> dict[Tensor, int]:
        sizes = [math.prod(shape) for shape in self.layout.values()]
        return {variable: sum(sizes[:i]) for i, variable in enumerate(self.layout)}

    def _inputs_in(self, point: Tensor) -> dict[Tensor, Tensor]:
        return {
            v: point[start : start + math.prod(self.layout[v])].reshape(self.layout[v])
            for v, start in self.first_rows.items()
        }

    @cached_property
    def _plan(self) -> tuple[list[_Slot], list[Any], list[Any]]:
        """The inputs, the steps and the outputs. What the point does not affect is done here."""
        inputs, steps = {variable: _Slot() for variable in self.layout}, list[Any]()

        def schedule(node: Any, args: list[Any]) -> list[Any]:
            if not any(isinstance(arg, _Slot) for arg in args):
                return performer(node)(args)
            slots = [_Slot() for _ in node.outputs]
            steps.append((node, performer(node), args, slots, set()))
            return slots

        with np.errstate(all="ignore"):
            outputs = walk(self.outputs, {**self.data, **inputs}, schedule)
        needed = {x for x in outputs if isinstance(x, _Slot)}
        for _, _, args, _, last_used in reversed(steps):
            last_used |= {arg for arg in args if isinstance(arg, _Slot)} - needed
            needed |= last_used
        return list(inputs.values()), steps, outputs
