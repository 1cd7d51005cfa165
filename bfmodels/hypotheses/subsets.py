"""Sums and maxima over all partitions of the groups, by a recursion over their subsets.

Sets of groups are bit masks. `log_weights[block]` is a block's log evidence, and `log_prior[k]`
the log prior probability of one partition with k blocks. The work grows as 3 to the groups.
"""

from collections.abc import Callable

import numpy as np

from bfmodels.common.types import Array
from bfmodels.hypotheses.spaces import Parts


def log_totals(log_weights: Array) -> Array:
    """[k, S]: the log of the summed evidence of the partitions of the set S into k blocks."""
    return _recurse(log_weights, _log_sum)


def log_block_shares(log_weights: Array, log_prior: Array, totals: Array) -> Array:
    """For each block, the log of the summed weight of the partitions that have it."""
    # The complement of a set stands as far from the end as the set does from the start.
    return log_weights + _log_sum((totals[:-1, ::-1] + log_prior[1:, None]).T)


def best_partitions(log_weights: Array, log_prior: Array, count: int) -> list[Parts]:
    """A beam search that loses nothing, as it knows the best way to finish each start."""
    finishes = _recurse(log_weights, lambda values: values.max(axis=-1))
    beam: list[tuple[float, float, Parts, int]] = [(0.0, 0.0, (), log_weights.size - 1)]
    while any(rest for *_, rest in beam):
        grown = [entry for entry in beam if not entry[-1]]
        for _, weight, blocks, rest in (entry for entry in beam if entry[-1]):
            [firsts] = _first_blocks(np.array([rest]))
            priors = log_prior[len(blocks) + 1 :, None]
            weights = weight + log_weights[firsts]
            bounds = weights + (finishes[: len(priors), rest ^ firsts] + priors).max(axis=0)
            for i in np.argsort(-bounds, kind="stable")[:count]:
                first = int(firsts[i])
                grown.append((bounds[i], weights[i], (*blocks, first), rest ^ first))
        beam = sorted(grown, key=lambda entry: -entry[0])[:count]
    return [blocks for _, _, blocks, _ in beam]


def _recurse(log_weights: Array, combine: Callable[[Array], Array]) -> Array:
    groups = log_weights.size.bit_length() - 1
    table = np.full((groups + 1, log_weights.size), -np.inf)
    table[0, 0] = 0
    sizes = np.bitwise_count(np.arange(log_weights.size))
    for size in range(1, groups + 1):
        sets = np.flatnonzero(sizes == size)
        firsts = _first_blocks(sets)
        weights, rests = log_weights[firsts], sets[:, None] ^ firsts
        for k in range(1, size + 1):
            table[k, sets] = combine(weights + table[k - 1, rests])
    return table


def _first_blocks(sets: Array) -> Array:
    """For sets of one size, all their subsets that hold their first group."""
    blocks = (sets & -sets)[:, None]
    others: Array = sets ^ blocks[:, 0]
    while others.any():
        bit = others & -others
        blocks, others = np.hstack([blocks, blocks | bit[:, None]]), others ^ bit
    return blocks


def _log_sum(values: Array) -> Array:
    top = np.maximum(values.max(axis=-1), -1e308)
    with np.errstate(divide="ignore"):
        return top + np.log(np.exp(values - top[..., None]).sum(axis=-1))
