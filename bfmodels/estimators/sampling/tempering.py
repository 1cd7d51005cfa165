"""Adaptive tempering of several populations from a proposal to a target.

Populations lie side by side in the columns. They share the temperatures and the tuning of the
moves, but each is weighted and resampled alone, so each gives its own estimate of the evidence.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from bfmodels.common.types import Array
from bfmodels.estimators.model.density import LogDensity
from bfmodels.estimators.sampling.mixture import Mixture
from bfmodels.estimators.sampling.moves import Mover, Particles
from bfmodels.estimators.sampling.weights import heaviest_of, log_mean, resample

_SMALLEST_LOG_STEP = -690.0


@dataclass(frozen=True)
class Schedule:
    """The sizes and limits of a tempering run. The defaults are judgements."""

    populations: int
    first: int  # draws from the proposal in each population, a power of two
    kept: int  # particles in each population between stages
    final: int  # and at the end
    correlation: float = 0.15  # with their starts, below which the particles stop moving
    most_moves: int = 60
    ess_share: float = 0.3  # of the effective size, that a step in temperature keeps
    most_stages: int = 400


@dataclass(frozen=True)
class Tempered:
    log_evidences: Array
    particles: Particles
    temperatures: list[float]
    log_increments: list[Array]  # each stage's log weights, populations by particles
    moves: int
    correlation: float  # the most that any stage's moves left
    heaviest: Array  # of the draws from the proposal

    @property
    def is_complete(self) -> bool:
        return self.temperatures[-1] == 1


def temper(
    target: LogDensity, proposal: Mixture, schedule: Schedule, rng: np.random.Generator
) -> Tempered:
    particles = Particles.at(
        proposal.draw(schedule.populations, schedule.first, rng), target, proposal
    )
    mover = Mover(target, proposal, rng, is_pilot=schedule.populations == 1)
    log_evidences, temperatures, increments = np.zeros(schedule.populations), [0.0], []
    moves, worst, heaviest = 0, 0.0, heaviest_of(particles.points, particles.log_weight)
    if not np.isfinite(particles.log_weight).any():
        return Tempered(log_evidences - np.inf, particles, temperatures, [], 0, 1.0, heaviest)
    while temperatures[-1] < 1 and len(temperatures) <= schedule.most_stages:
        log_weights = particles.log_weight.reshape(schedule.populations, -1)
        room = 1 - temperatures[-1]
        step = _next_step(log_weights, room, schedule.ess_share)
        temperatures.append(1.0 if step == room else float(temperatures[-1] + step))
        increments.append(step * log_weights)
        log_evidences += log_mean(increments[-1])
        survivors = resample(increments[-1], schedule.final if step == room else schedule.kept, rng)
        particles, count, left = mover.mix(
            particles.take(survivors), temperatures[-1], schedule.correlation, schedule.most_moves
        )
        moves, worst = moves + count, max(worst, left)
    return Tempered(log_evidences, particles, temperatures, increments, moves, worst, heaviest)


def _next_step(log_weights: Array, room: float, ess_share: float) -> float:
    """The largest step that keeps this share of the effective size, found on the log scale."""
    finite = np.isfinite(log_weights)
    rows = finite.any(axis=1)
    centred = log_weights[rows] - log_weights[rows].max(axis=1, keepdims=True)
    wanted = ess_share * np.count_nonzero(finite)

    def surplus(log_step: float) -> float:
        weights = np.exp(np.maximum(np.exp(log_step) * centred, -50))
        sizes = weights.sum(axis=1) ** 2 / np.einsum("pn,pn->p", weights, weights)
        return float(np.log(sizes.sum() / wanted))

    if surplus(np.log(room)) >= 0:
        return room
    # Weights within 0.1 of the best on the log scale are nearly equal, so this step is safe.
    ranked = np.sort(centred[np.isfinite(centred)])
    safe = np.log(0.1 / max(-ranked[int(0.5 * (1 - ess_share) * ranked.size)], 1e-300))
    lowest = float(np.clip(safe, _SMALLEST_LOG_STEP, np.log(room)))
    if surplus(lowest) <= 0:
        return min(float(np.exp(lowest)), room)
    return float(np.exp(optimize.brentq(surplus, lowest, np.log(room), xtol=0.05)))
