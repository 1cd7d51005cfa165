"""Hidden Markov chains: labels whose terms each hold at most two neighbouring steps.

A chain's `links` are the logs of its factors, by chain, step, state before, and state. Those of
the first step are the same for every state before.
"""

from collections.abc import Sequence

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.compile.builders import OpFromGraph
from pytensor.gradient import disconnected_grad
from pytensor.raise_op import CheckAndRaise

from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.graph.ownership import NOBODY
from bfmodels.estimators.model.graph.rebuild import depends_on, op_name
from bfmodels.estimators.reductions.units import MOST_CHAIN_STATES, Units

_IMPOSSIBLE = -1e30  # stands for −inf, which would make the gradients NaN
_MOST_STATES_BY_HALVES = 3  # a judgement, which affects only speed


def links_of(units: Units, terms: Sequence[Tensor]) -> list[tuple[Tensor, Tensor]] | None:
    """Each term's links, and the sum of its other elements; None if the units form no chains.

    No element may depend on two even steps or on two odd ones. Then putting all the even steps in
    one state and all the odd ones in another gives one entry of every link at once.
    """
    graph, (chains, steps, _) = units.graph, units.places.shape
    own = graph.coordinate(units.name)
    parts = [_parts(term, own) for term in terms]
    program = graph.compile([part for each in parts for part in each])
    is_odd = np.arange(units.count) % steps % 2 == 1
    evens = units.owners(program, np.flatnonzero(~is_odd), MOST_CHAIN_STATES)
    odds = evens and units.owners(program, np.flatnonzero(is_odd), MOST_CHAIN_STATES)
    if not evens or not odds:
        return None
    owners, size, found = zip(evens, odds, strict=True), len(units.patterns), []
    for each in parts:
        links, rest = pt.zeros((units.count, 1, size), "float64"), pt.zeros((), "float64")
        for part, (even, odd) in zip(each, owners, strict=False):
            earlier, later = np.minimum(even, odd), np.maximum(even, odd)
            is_pair = earlier != NOBODY
            if ((later - earlier != 1) | (later % steps == 0))[is_pair].any():
                return None
            if (mine := np.flatnonzero(later != NOBODY)).size:
                table = _table(units, part, mine, is_odd, later[mine], is_pair.any())
                empty = pt.zeros((units.count, size if is_pair.any() else 1, size), "float64")
                is_each = np.array_equal(later[mine], np.arange(units.count))
                links = links + (table if is_each else pt.inc_subtensor(empty[later[mine]], table))
            if mine.size < later.size:
                rest = rest + units.at(0, [part])[0][np.flatnonzero(later == NOBODY)].sum()
        found.append((pt.broadcast_to(links, (units.count, size, size)), rest))
    return [(links.reshape((chains, steps, size, size)), rest) for links, rest in found]


def _table(
    units: Units, part: Tensor, mine: Array, is_odd: Array, later: Array, has_pairs: bool
) -> Tensor:
    """These elements of the part, by the state before their `later` unit and by that unit's."""
    size = len(units.patterns)
    if not has_pairs:
        columns = [units.at(state, [part])[0][mine] for state in range(size)]
        return pt.stack(columns, axis=1)[:, None]
    settings = [np.where(is_odd, odd, even) for even in range(size) for odd in range(size)]
    copies = pt.concatenate([units.at(states, [part])[0][mine] for states in settings])
    places = np.arange(size * size * mine.size).reshape(size, size, -1).transpose(2, 0, 1)
    return copies[np.where(is_odd[later, None, None], places, places.swapaxes(1, 2))]


def _parts(term: Tensor, own: Tensor) -> list[Tensor]:
    """Tensors whose elements add up to the term's, with any sums over the steps undone."""
    name, node = op_name(term), term.owner
    if not node or not depends_on([term], [own]):
        return [term]
    if name == "Sum":
        return _parts(node.inputs[0].astype("float64"), own)
    if isinstance(node.op, CheckAndRaise):
        return [node.op(part, *node.inputs[1:]) for part in _parts(node.inputs[0], own)]
    if name == "Add" and all(v.broadcastable == term.broadcastable for v in node.inputs):
        parts = [part for v in node.inputs for part in _parts(v.astype(term.dtype), own)]
        return [term] if all(part.ndim == term.ndim for part in parts) else parts
    if name == "Mul" and not term.ndim:
        held, *factors = sorted(node.inputs, key=lambda v: not depends_on([v], [own]))
        if not depends_on(factors, [own]):
            return [pt.mul(part, *factors) for part in _parts(held, own)]
    return [term]


def log_totals(units: Units, links: Tensor) -> Tensor:
    """For each chain, the log of the sum over all its paths."""
    (chains, steps, _), size = units.places.shape, len(units.patterns)
    given = pt.tensor(dtype="float64", shape=(chains, steps, size, size))
    # As one operation it is hidden from the stabilising rewrites, which would take minutes over it.
    return OpFromGraph([given], [_forward(given)])(given.type.filter_variable(links))


def _forward(links: Tensor) -> Tensor:
    chains, steps, size, _ = links.type.shape
    links = pt.maximum(links, _IMPOSSIBLE)
    if size > _MOST_STATES_BY_HALVES:
        last = pytensor.scan(
            lambda link, before: _log_sum(before[:, :, None] + link, 1),
            sequences=[links[:, 1:].swapaxes(0, 1)],
            outputs_info=[links[:, 0, 0]],
            return_updates=False,
        )[-1]
    else:
        # Joining the links in pairs takes `size` times the arithmetic, but no loop over the steps.
        while steps > 1:
            first, second = links[:, : steps - 1 : 2], links[:, 1::2]
            joined = _log_sum(first[..., None] + second[:, :, None], 3)
            links = pt.concatenate([joined, links[:, -1:]], axis=1) if steps % 2 else joined
            steps -= steps // 2
            links = pt.specify_shape(links, (chains, steps, size, size))
        last = links[:, 0, 0]
    totals = _log_sum(last, 1)
    return pt.switch(totals < _IMPOSSIBLE / 2, -np.inf, totals)


def _log_sum(logs: Tensor, axis: int) -> Tensor:
    top = disconnected_grad(logs.max(axis=axis))
    return top + pt.log(pt.exp(logs - pt.expand_dims(top, axis)).sum(axis=axis))


def draw_paths(links: Array, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """For each point, on the last axis: the states of a drawn path, and its log probability.

    Also each step's probabilities of the states, summed over the points. Independent labels are
    chains of one step.
    """
    chains, steps, _, size, count = links.shape
    moves, ahead = np.maximum(links, _IMPOSSIBLE), np.zeros((chains, size, count))
    for t in reversed(range(steps)):  # each link becomes a move, given all the terms ahead of it
        logs = moves[:, t] + ahead[:, None]
        top = logs.max(axis=2)
        ahead = top + np.log(np.exp(logs - top[:, :, None]).sum(axis=2))
        moves[:, t] = logs - ahead[:, :, None]
    states, sums = np.zeros((chains, steps, count), dtype=int), np.zeros((chains, steps, size))
    state, log_chance = states[:, 0], np.zeros(count)
    chances = np.eye(links.shape[2])[None, :, :1]
    for t in range(steps):
        logs = np.take_along_axis(moves[:, t], state[:, None, None], 1)[:, 0]
        state = states[:, t] = (logs + rng.gumbel(size=logs.shape)).argmax(axis=1)
        log_chance += np.take_along_axis(logs, state[:, None], 1).sum(axis=(0, 1))
        chances = (chances[:, :, None] * np.exp(moves[:, t])).sum(axis=1)
        sums[:, t] = chances.sum(axis=-1)
    return states.reshape(-1, count), log_chance, sums.reshape(-1, size)
