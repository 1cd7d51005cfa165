"""Turning rough draws into posterior ones, by Hamiltonian moves of many chains at once."""

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.proposal.standard import Standard, fit_standard
from bfmodels.estimators.sampling.annealing import QUARTER, Chains, tuned_move

# Judgements. "Large, dense and discrete models" in docs/validation.md tests them.
_MOST_ROUNDS = 5
_MOVES = 32  # in a round, of which the later half gives draws
_CHAINS = 128, 512  # the least and the most
_WORK_A_MOVE = 2e7  # array elements, for one gradient of all the chains
_SETTLED = 0.3  # standard deviations, by which a round may move any mean or spread


def warmed_up(density: Density, draws: Array, rng: np.random.Generator) -> Standard:
    """Fit standard coordinates to the draws and move them there, until that changes little."""
    standard = fit_standard(density, draws)
    for _ in range(_MOST_ROUNDS):
        assert standard.draws is not None
        count = int(np.clip(_WORK_A_MOVE / standard.slope_cost, *_CHAINS))
        target = standard.target()
        chains, step, kept = Chains.at(target, standard.draws[:, -count:]), QUARTER / 3, []
        for _ in range(_MOVES):
            chains, step = tuned_move(target, chains, 1.0, step, rng)
            kept.append(chains.points)
        moved = np.hstack(kept[_MOVES // 2 + 1 :: 2])
        changes = np.abs(np.r_[moved.mean(axis=1), np.log(moved.std(axis=1))])
        standard = fit_standard(density, standard.restated.to_model(standard.to_straight(moved)[0]))
        if changes.max() < _SETTLED:
            break
    return standard
