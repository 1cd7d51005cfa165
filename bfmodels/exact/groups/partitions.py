"""Each group's posterior, averaged over the blocks that it may be in."""

import numpy as np

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.exact.groups.curves import Curves, with_powers
from bfmodels.exact.margins import OnGrid
from bfmodels.exact.numerics import grid

_NEGLIGIBLE = 1e-9  # the probability of all the blocks that are left out
_MOST_IN_LOGS = 64
_CHUNK = 2**17


def averaged_margins(curves: Curves, members: Array, probabilities: Array) -> list[OnGrid]:
    """`members` is blocks by groups, and each group's blocks have a probability of one."""
    ranks = np.argsort(probabilities)
    is_kept = np.empty(ranks.size, dtype=bool)
    is_kept[ranks] = np.cumsum(probabilities[ranks]) > _NEGLIGIBLE
    # A group alone has the heaviest tails, which decide whether a moment exists.
    is_kept |= (members.sum(axis=1) == 1) & (probabilities > 0)
    members = members[is_kept]
    log_weights = np.log(probabilities[is_kept]) - curves.log_integrals(members)
    in_logs = (members.sum(axis=1) == 1) | (len(members) <= _MOST_IN_LOGS)
    few, many = members[in_logs], members[~in_logs].astype(float)

    def evaluate(u: Array) -> Array:
        heights = np.nan_to_num([curve.log_f(u) for curve in curves.of_groups], neginf=-1e290)
        prior = curves.log_prior(u)
        blocks = few @ heights + log_weights[in_logs, None] + prior
        rows = np.array([np.logaddexp.reduce(blocks[has]) for has in few.T])
        rest, size = np.zeros_like(rows), max(_CHUNK // u.size, 1)
        for start in range(0, len(many), size):
            own = many[start : start + size]
            blocks = own @ heights + log_weights[~in_logs][start : start + size, None] + prior
            rest += own.T @ np.exp(np.where(blocks > -100, blocks, -100))
        rows = np.logaddexp(rows, np.log(np.where(rest > 1e-30, rest, 0)))
        return np.where(rows > -1e280, rows, -np.inf)

    x, rows = grid.settle(curves.first_nodes(curves.of_groups), evaluate, with_powers, grid.COARSE)
    if not np.abs(grid.log_total(x, rows)).max() < 1e-4:
        raise InputError("The posterior has peaks too narrow for a grid. Name one hypothesis.")
    return [OnGrid(x, row) for row in rows]
