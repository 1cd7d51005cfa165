"""Neal's annealed importance sampling from a standard normal, with Hamiltonian moves.

The target is a standard normal times a remainder, whose power rises from 0 to 1. The moves follow
the normal part exactly, so only the remainder limits their steps.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.model.density import LogDensity

# A quarter of a turn takes a normal draw to an independent one.
QUARTER = np.pi / 2
# Judgements.
MOST_LEAPS = 32
_AIMED_ACCEPTANCE, _MOST_TRIES = 0.8, 4
_JITTER = -0.7, 0.3  # the range of the log of each chain's own factor on the step


@dataclass(frozen=True)
class Target:
    """A density in coordinates in which it is roughly a standard normal. Points are columns."""

    values: LogDensity
    slopes: Callable[[Array], Array]  # these only steer the moves, so they may be rough

    def remainder(self, points: Array) -> Array:
        """The log of the density over the standard normal's."""
        return self.values(points) + _energy(points) + len(points) * np.log(2 * np.pi) / 2


@dataclass(frozen=True)
class Chains:
    points: Array
    remainders: Array
    acceptance: Array  # each chain's chance of taking its last move

    @classmethod
    def at(cls, target: Target, points: Array) -> "Chains":
        return cls(points, target.remainder(points), np.ones(1))


@dataclass(frozen=True)
class Path:
    """For each stage but the last, which ends at 1: its temperature, and its move's step."""

    temperatures: Array
    steps: Array

    @classmethod
    def even(cls, stages: int, leaps: int) -> "Path":
        return cls(np.arange(1, stages) / stages, np.full(stages - 1, QUARTER / leaps))

    @property
    def leaps(self) -> Array:
        return np.minimum(np.ceil(QUARTER / self.steps - 1e-9), MOST_LEAPS).astype(int)


def anneal(
    target: Target,
    points: Array,
    path: Path,
    rng: np.random.Generator,
    after_each_move: Callable[[], None] = lambda: None,
) -> tuple[Array, Array, float]:
    """Take standard normal `points` along the path. Gives log weights, ends and the acceptance."""
    chains = Chains.at(target, points)
    gains = np.diff(path.temperatures, prepend=0, append=1)
    log_weights, accepted = gains[0] * chains.remainders, 0.0
    for temperature, step, leaps, gain in zip(
        path.temperatures, path.steps, path.leaps, gains[1:], strict=True
    ):
        chains = moved(target, chains, temperature, step, leaps, rng)
        log_weights += gain * chains.remainders
        accepted += chains.acceptance.mean() / path.steps.size
        after_each_move()
    return log_weights, chains.points, accepted


def tuned_move(
    target: Target, chains: Chains, temperature: float, step: float, rng: np.random.Generator
) -> tuple[Chains, float]:
    """A move, made again with shorter steps while most refuse it; and a better step."""
    for _ in range(_MOST_TRIES):
        leaps = min(int(np.ceil(QUARTER / step)), MOST_LEAPS)
        chains = moved(target, chains, temperature, step, leaps, rng)
        surplus = chains.acceptance.mean() - _AIMED_ACCEPTANCE
        step = min(step * np.exp(surplus), QUARTER / 2)
        if surplus > -_AIMED_ACCEPTANCE / 3:
            break
    return chains, step


def moved(
    target: Target,
    chains: Chains,
    temperature: float,
    step: float,
    leaps: int,
    rng: np.random.Generator,
) -> Chains:
    """One move of every chain, which leaves the target at this temperature as it is."""
    points, momenta = chains.points, rng.standard_normal(chains.points.shape)
    log_ratio = _energy(points) + _energy(momenta) - temperature * chains.remainders
    steps = step * np.exp(rng.uniform(*_JITTER, log_ratio.size))
    # Held as one complex array, place and momentum turn by a single multiplication.
    state, half = points + 1j * momenta, np.exp(-0.5j * steps)
    for leap in range(leaps):
        state *= half**2 if leap else half
        points = np.ascontiguousarray(state.real)
        state.imag += (target.slopes(points) + points) * (steps * temperature)
    state *= half
    points = np.nan_to_num(state.real, posinf=0, neginf=0)
    offered = target.remainder(points)
    log_ratio += temperature * offered - _energy(state.real) - _energy(state.imag)
    acceptance = np.nan_to_num(np.exp(np.minimum(log_ratio, 0)))
    is_taken = rng.random(acceptance.size) < acceptance
    return Chains(
        np.where(is_taken, points, chains.points),
        np.where(is_taken, offered, chains.remainders),
        acceptance,
    )


def _energy(standard: Array) -> Array:
    return np.einsum("in,in->n", standard, standard) / 2
