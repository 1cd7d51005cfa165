"""Metropolis moves of a whole population towards proposal^(1 − t) · target^t."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.model.density import LogDensity
from bfmodels.estimators.sampling.mixture import Mixture, Student, fit_student

# A judgement. At 500 dimensions, moves fitted to the particles made the evidence a nat too low.
_MOST_FITTED_DIMENSIONS = 30
_LEAST_ACCEPTANCE = 0.15  # a judgement: below it, independent draws are given up
_AIMED_ACCEPTANCE = 0.3  # a judgement, for the other two moves


@dataclass(frozen=True)
class Particles:
    points: Array
    log_proposal: Array
    log_weight: Array  # log target − log proposal

    @classmethod
    def at(cls, points: Array, target: LogDensity, proposal: Mixture) -> Self:
        log_proposal = proposal.log_pdf(points)
        return cls(points, log_proposal, target(points) - log_proposal)

    def take(self, index: Array) -> "Particles":
        points = self.points.take(index, axis=1)
        return Particles(points, self.log_proposal[index], self.log_weight[index])


class Mover:
    """Cycles through three kinds of move, and tunes the step of two as it goes."""

    def __init__(
        self, target: LogDensity, proposal: Mixture, rng: np.random.Generator, is_pilot: bool
    ) -> None:
        self.target, self.proposal, self.rng = target, proposal, rng
        self.is_pilot = is_pilot
        self.step = 0.8  # of the autoregressive move; 1 ignores the current point
        self.jump = 1.7 / np.sqrt(proposal.dimension)  # of the differential move
        self.proposal_helps = True

    def mix(
        self, particles: Particles, temperature: float, correlation: float, most: int
    ) -> tuple[Particles, int, float]:
        """Move until no coordinate's correlation with its start is above `correlation`.

        Returns the particles, the number of moves and the correlation that remains.
        """
        origin = _Memory(particles)
        is_large = self.proposal.dimension > _MOST_FITTED_DIMENSIONS and not self.is_pilot
        fitted = self.proposal.main if is_large else _robust_fit(particles.points)
        moves, remaining = 0, 1.0
        while remaining > correlation and moves < most:
            if self.proposal_helps and moves % 3 == 0:
                particles = self._independent(particles, temperature)
            elif moves % 3 == 2:
                particles = self._differential(particles, temperature)
            else:
                particles = self._autoregressive(particles, temperature, fitted)
            moves += 1
            remaining = origin.correlation(particles)
        return particles, moves, remaining

    def _accept(
        self, old: Particles, points: Array, temperature: float, correction: Array | None
    ) -> tuple[Particles, float]:
        """`correction` is the log Hastings ratio; None means a draw from the proposal."""
        new = Particles.at(points, self.target, self.proposal)
        log_ratio = temperature * (new.log_weight - old.log_weight)
        if correction is not None:
            log_ratio += new.log_proposal - old.log_proposal + correction
        accept = log_ratio > -self.rng.standard_exponential(log_ratio.size)
        moved = Particles(
            np.where(accept, new.points, old.points),
            np.where(accept, new.log_proposal, old.log_proposal),
            np.where(accept, new.log_weight, old.log_weight),
        )
        return moved, np.count_nonzero(accept) / accept.size

    def _independent(self, old: Particles, temperature: float) -> Particles:
        points = self.proposal.draw_independent(old.points.shape[1], self.rng)
        moved, rate = self._accept(old, points, temperature, None)
        self.proposal_helps = rate > _LEAST_ACCEPTANCE
        return moved

    def _autoregressive(self, old: Particles, temperature: float, fitted: Student) -> Particles:
        """A Crank–Nicolson step that leaves `fitted` invariant, so it scales to many dimensions."""
        dimension, count = old.points.shape
        distance = fitted.distance(old.points)
        mixing = (fitted.dof + distance) / self.rng.chisquare(fitted.dof + dimension, count)
        noise = fitted.root @ self.rng.standard_normal((dimension, count)) * np.sqrt(mixing)
        kept = np.sqrt(1 - self.step**2) * (old.points - fitted.mean[:, None])
        points = fitted.mean[:, None] + kept + self.step * noise
        correction = fitted.log_pdf_at(distance) - fitted.log_pdf_at(fitted.distance(points))
        moved, rate = self._accept(old, points, temperature, correction)
        self.step = min(self.step * np.exp(2 * (rate - _AIMED_ACCEPTANCE)), 1.0)
        return moved

    def _differential(self, old: Particles, temperature: float) -> Particles:
        """A step along the difference of two particles, which finds each mode's own scale."""
        count = old.points.shape[1]
        first, second = (
            old.points.take(i, axis=1) for i in self.rng.integers(count, size=(2, count))
        )
        length = self.jump * np.exp(self.rng.uniform(-1.5, 0.5, count))
        length[self.rng.random(count) < 0.1] = 1  # from one mode to another
        points = old.points + length * (first - second)
        moved, rate = self._accept(old, points, temperature, np.zeros(1))
        self.jump = min(self.jump * np.exp(2 * (rate - _AIMED_ACCEPTANCE)), 2.0)
        return moved


class _Memory:
    """A starting population, for a correlation with it that heavy tails cannot dominate."""

    def __init__(self, start: Particles) -> None:
        rows = self._rows(start)
        ordered = np.sort(rows[:, :: max(1, rows.shape[1] // 256)], axis=1)
        low, self.centre, high = (ordered[:, [ordered.shape[1] * i // 6]] for i in (1, 3, 5))
        self.spread = np.maximum(high - low, 1e-150)
        self.start = self._scores(start)

    @staticmethod
    def _rows(particles: Particles) -> Array:
        return np.vstack([particles.points, particles.log_weight])

    def _scores(self, particles: Particles) -> Array:
        scores = np.clip((self._rows(particles) - self.centre) / self.spread, -1.5, 1.5)
        scores -= scores.mean(axis=1, keepdims=True)
        return scores / np.sqrt(np.einsum("in,in->i", scores, scores) + 1e-300)[:, None]

    def correlation(self, particles: Particles) -> float:
        return float(np.einsum("in,in->i", self.start, self._scores(particles)).max())


def _robust_fit(points: Array) -> Student:
    fitted = fit_student(points)
    return fit_student(points, 1 / (fitted.dof + fitted.distance(points)))
