"""A graph at one point, by PyTensor's own Python code: what every batched copy answers to."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.graph.delegate import performer
from bfmodels.estimators.model.graph.translate import walk

# The inputs in the order of the rows of the points, with their shapes.
Layout = Mapping[Tensor, tuple[int, ...]]
# Told of each operation that depends on the point: its node, arguments and results.
Watcher = Callable[[Any, list[Any], list[Any]], None]


class _Slot:
    """Stands for a value that depends on the point."""


@dataclass
class _Plan:
    inputs: list[_Slot]
    steps: list[tuple[Any, Callable[..., Any], list[Any], list[_Slot]]] = field(
        default_factory=list
    )
    outputs: list[Any] = field(default_factory=list)
    spent: list[list[_Slot]] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Interpreter:
    """Nothing is rewritten or compiled. What the point does not affect is computed once."""

    outputs: Sequence[Tensor]
    layout: Layout
    data: Mapping[Tensor, Array]

    def __call__(self, point: Array, watcher: Watcher | None = None) -> list[Array]:
        plan = self._plan
        values = {
            slot: point[start : start + math.prod(self.layout[v])].reshape(self.layout[v])
            for slot, (v, start) in zip(plan.inputs, first_rows(self.layout), strict=True)
        }
        with np.errstate(all="ignore"):
            for (node, run, args, slots), spent in zip(plan.steps, plan.spent, strict=True):
                given = [values[arg] if isinstance(arg, _Slot) else arg for arg in args]
                results = run(given)
                values.update(zip(slots, results, strict=True))
                if watcher:
                    watcher(node, given, results)
                for slot in spent:
                    del values[slot]
        return [values[x] if isinstance(x, _Slot) else x for x in plan.outputs]

    @cached_property
    def _plan(self) -> _Plan:
        plan = _Plan([_Slot() for _ in self.layout])

        def schedule(node: Any, args: list[Any]) -> list[Any]:
            if not any(isinstance(arg, _Slot) for arg in args):
                return performer(node)(args)
            plan.steps.append((node, performer(node), args, [_Slot() for _ in node.outputs]))
            return plan.steps[-1][-1]

        known = {**self.data, **dict(zip(self.layout, plan.inputs, strict=True))}
        with np.errstate(all="ignore"):
            plan.outputs = walk(self.outputs, known, schedule)
        kept = {x for x in plan.outputs if isinstance(x, _Slot)}
        for _, _, args, _ in reversed(plan.steps):
            last_used = {arg for arg in args if isinstance(arg, _Slot)} - kept
            plan.spent.insert(0, list(last_used))
            kept |= last_used
        return plan


def first_rows(layout: Layout) -> list[tuple[Tensor, int]]:
    sizes = [math.prod(shape) for shape in layout.values()]
    return [(variable, sum(sizes[:i])) for i, variable in enumerate(layout)]
