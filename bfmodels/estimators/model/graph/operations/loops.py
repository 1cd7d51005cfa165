"""A `scan` for a whole batch of points: a Python loop over its steps, each taken for all points."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np

from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.graph.delegate import NotBatchable
from bfmodels.estimators.model.graph.expression import POINTS, SHARED, Expression, Node, is_node
from bfmodels.estimators.model.graph.program import Program

Translate = Callable[[Sequence[Tensor], Mapping[Tensor, Expression]], list[Expression]]


@dataclass(frozen=True)
class _Tap:
    """Step t reads or writes row t + `offset` of one of the loop's arrays."""

    array: int
    offset: int


def loop(node: Any, args: list[Any], translate: Translate) -> list[Expression]:
    """The outputs of a `Scan`, whose body `translate` turns into expressions.

    The loop's arrays are its sequences, then its recurring states, then the outputs that no step
    reads. The gradient of a `Scan` is another, whose steps write to several rows of a state.
    """
    op, info, steps = node.op, node.op.info, args[0]
    lengths, others = op.outer_nitsot(args), op.outer_non_seqs(args)
    if info.as_while or info.n_untraced_sit_sot or any(map(is_node, [steps, *lengths])):
        raise NotBatchable(op)
    given = args[1 : 1 + info.n_seqs + len(info.tap_array)]
    reads, writes = _taps(info)
    inputs = [_input(POINTS, i, given[tap.array].shape[1:]) for i, tap in enumerate(reads)]
    inputs += [_input(SHARED, i, x.shape) if is_node(x) else x for i, x in enumerate(others)]
    results = translate(op.inner_outputs, dict(zip(op.inner_inputs, inputs, strict=True)))
    results = [x if is_node(x) else np.asarray(x) for x in results]
    unread = zip(lengths, op.inner_nitsot_outs(results), strict=True)
    shapes = [x.shape for x in given] + [(int(length), *x.shape) for length, x in unread]
    if not steps or any(shapes[tap.array][0] < steps + tap.offset for tap in reads + writes):
        raise NotBatchable(op)  # it keeps only its last steps, in a ring
    body, dtypes = Program(results), [_widened(v.dtype) for v in node.outputs]
    # A step may give back a view of a row that it then writes over.
    copied = [i for i, tap in enumerate(reads) if tap in writes]

    def run(*values: Array) -> list[Array]:
        count = max(value.shape[-1] for value in values if value.ndim)
        states = [
            np.zeros((*shape, count), dtype)
            for shape, dtype in zip(shapes[info.n_seqs :], dtypes, strict=True)
        ]
        for state, first in zip(states, values[info.n_seqs : len(given)], strict=False):
            state[...] = first
        arrays = [*values[: info.n_seqs], *states]
        sources, targets = ([arrays[t.array][t.offset :] for t in taps] for taps in (reads, writes))
        step = body.given(values[len(given) :])
        for t in range(steps):
            rows = [source[t] for source in sources]
            for i in copied:
                rows[i] = rows[i].copy()
            for target, value in zip(targets, step(rows), strict=True):
                target[t] = value
        return states

    # The body already holds the constants among the others.
    passed = (*given, *(x if is_node(x) else np.asarray(0) for x in others))
    name = "pytensor scan" if body.uses_pytensor else "scan"
    work = int(steps) * body.cost, int(steps) * (body.calls + len(reads) + len(writes))
    call = Node(name, run, passed, (), object(), loop=work)
    return [
        Node("output", itemgetter(i), (call,), shape, i)
        for i, shape in enumerate(shapes[info.n_seqs :])
    ]


def _taps(info: Any) -> tuple[list[_Tap], list[_Tap]]:
    """What a step reads and what it writes, in the order of the body's inputs and outputs."""
    reads, writes = [_Tap(i, 0) for i in range(info.n_seqs)], []
    for i, taps in enumerate(info.tap_array):
        written = info.mit_mot_out_slices[i] if i < info.n_mit_mot else [0]
        reads += [_Tap(info.n_seqs + i, tap - min(taps)) for tap in taps]
        writes += [_Tap(info.n_seqs + i, tap - min(taps)) for tap in written]
    first = info.n_seqs + len(info.tap_array)
    return reads, writes + [_Tap(first + i, 0) for i in range(info.n_nit_sot)]


def _input(source: Node, place: int, shape: tuple[int, ...]) -> Node:
    return Node("input", itemgetter(place), (source,), shape, place)


def _widened(dtype: str) -> str:
    return "float64" if dtype.startswith("float") else dtype
