"""The search for modes: climb from many starting points until no new mode with mass turns up."""

from abc import ABC, abstractmethod
from dataclasses import replace
from itertools import compress

import numpy as np

from bfmodels.common.progress import stage
from bfmodels.common.types import Array
from bfmodels.estimators.proposal.modes import starts
from bfmodels.estimators.proposal.modes.known import Modes
from bfmodels.estimators.proposal.modes.landscape import Landscape
from bfmodels.estimators.proposal.optimise import Climbs
from bfmodels.estimators.sampling.mixture import Mixture
from bfmodels.estimators.sampling.run import Task

# Judgements. "Generated models" in docs/validation.md tests them.
_MOST_ROUNDS = 8
_ELEMENT_BUDGET = 4e8  # array elements for the climbs of one round
_TYPICAL_ITERATIONS = 20  # of a climb
_LEAST_STARTS, _MOST_STARTS = 2, 24  # of each kind
_POOL = 6144  # draws, among which the least covered are sought
_MOST_SOURCES = 16  # modes whose images are taken in one round
_WORTH_A_ROUND = 3e-4  # the share of the evidence that the last round added
_UNCOVERED_GUESS, _UNCOVERED_DRAW = 1.0, 2.0  # nats by which the density exceeds the proposals

TOO_MANY = (
    "The posterior has more modes or ridges than can be kept. Break the model's symmetries, by "
    "ordering parameters or fixing their signs, or give its scales lighter-tailed priors."
)
_UNSEARCHED = (
    "The time ran out before the search for other modes was done, so one may be missing. Raise "
    "max_seconds."
)


class Incomplete(Exception):
    """Ends a search that may have left a mode out. Its message becomes a doubt."""


class ModeSearch(ABC):
    """The rounds of a search. A route says what is climbed, and how a peak is weighed."""

    task: Task

    @abstractmethod
    def explore(self, is_first: bool) -> bool:
        """Climb from points that the newest modes suggest, and say if another round is due."""

    def run(self) -> list[str]:
        """Search to the end, and return any doubt."""
        try:
            for round_ in range(_MOST_ROUNDS):
                self.check_time()
                stage("Looking for modes")
                if not self.explore(round_ == 0):
                    return []
        except Incomplete as reason:
            return [str(reason)]
        return [TOO_MANY]

    def check_time(self) -> None:
        if self.task.options.is_late:
            raise Incomplete(_UNSEARCHED)


class DensitySearch(ModeSearch):
    """A search on the density itself, in all its coordinates. `wide` covers the prior."""

    most_starts = _MOST_STARTS

    def __init__(self, task: Task, modes: Modes, wide: Mixture) -> None:
        self.task, self.modes, self.wide = task, modes, wide
        self.land, self.newest = Landscape(modes.each[0]), list(modes.each)
        self.labelling = modes.labelling
        self.others = np.zeros((task.density.dimension, 0))  # the last round's separate peaks

    @abstractmethod
    def keep(self, climbs: Climbs) -> None:
        """Add to `modes` those that the climbs found and that hold real mass."""

    def explore(self, is_first: bool) -> bool:
        home, away = self._starting_points(is_first)
        peaks, trail = self.land.peaks(np.hstack([home, away]))
        if labelling := self.labelling:
            peaks, trail = (replace(x, points=labelling.folded(x.points)) for x in (peaks, trail))
        climbs = Climbs(peaks, np.arange(peaks.heights.size) < home.shape[1], trail)
        before = self.modes.each
        self.keep(climbs)
        is_new = [not any(mode is old for old in before) for mode in self.modes.each]
        self.newest = list(compress(self.modes.each, is_new)) or list(self.modes.each)
        self.others = self._separate(climbs)
        # Even a light mode may be heavy in one piece of the model, so its crossings get a round.
        if is_first and (self.others.size or any(is_new)):
            return True
        return bool(self.modes.shares[is_new].sum() >= _WORTH_A_ROUND)

    def _starting_points(self, is_first: bool) -> tuple[Array, Array]:
        """Draws of the newest modes; and points that may lead to others."""
        land, wide, density, rng = self.land, self.wide, self.task.density, self.task.rng
        affordable = _ELEMENT_BUDGET / _TYPICAL_ITERATIONS / land.step_cost
        count = int(np.clip(affordable, _LEAST_STARTS, self.most_starts))
        scan = int(np.clip(_ELEMENT_BUDGET / 8 / density.cost, 100, 2000 + 64 * density.dimension))
        few = 2 if count > 8 else 1
        home = np.hstack([rng.choice(mode.draws, few, axis=1) for mode in self.newest])
        far = starts.from_prior(land, wide, count, rng)
        guesses = [starts.images(density, point, rng) for point in home.T[: 2 * _MOST_SOURCES]]
        guesses += [starts.crossings(density, home[:, -1], other, rng) for other in self.others.T]
        summits = [
            starts.along_axes(land, wide, rng.choice(mode.draws, axis=1), scan, rng)
            for mode in self.newest[:4]
        ]
        seeds = np.hstack([home[:, -1:], far[:, 1:few]])
        away = [
            far,
            self._likeliest(np.hstack(guesses), count * min(len(self.newest), 4) // 2),
            self._likeliest(np.hstack(summits), count),
            land.towards_components(seeds),
            self._least_covered(count // 3),
        ]
        if is_first:
            away.append(land.towards_data(seeds))
        return home, np.hstack(away)

    def _likeliest(self, points: Array, count: int) -> Array:
        """The highest distinct points, with those first that the proposals do not account for."""
        if not points.size:
            return points
        hashes = np.cos(np.arange(len(points)) + 1) @ points
        points = points[:, np.unique(hashes, return_index=True)[1]]
        heights = self.task.density(points)
        is_new = heights > self.modes.log_density(points) + _UNCOVERED_GUESS
        # An image may be far from its mode, and low, if the symmetry is only rough.
        order = np.lexsort((-heights, ~is_new))
        return points[:, order[np.isfinite(heights[order])][:count]]

    def _least_covered(self, count: int) -> Array:
        """Of the pilots' draws and the proposals' own, those of the heaviest weights."""
        rng, pool = self.task.rng, []
        size = max(_POOL * count // _MOST_STARTS // len(self.newest), 16)
        for mode in self.newest:
            drawn = (x for x in (mode.draws, mode.passed) if x is not None)
            pool += [rng.choice(x, size // 2, axis=1) for x in drawn]
            # Evener weights favour the heavy-tailed guard, which reaches where the fit does not.
            evener = mode.proposal.mixture.weights**0.3
            even = replace(mode.proposal.mixture, weights=evener / evener.sum())
            pool.append(mode.proposal.to_model(even.draw_independent(2 * size, rng)))
        points = np.hstack(pool)
        excess = self.task.density(points) - self.modes.log_density(points)
        heaviest = np.argsort(-np.nan_to_num(excess, nan=-np.inf))[:count]
        return points[:, heaviest[excess[heaviest] > _UNCOVERED_DRAW]]

    def _separate(self, climbs: Climbs) -> Array:
        """A few of the highest peaks, with valleys between them and to the first known one."""
        peaks = climbs.peaks.take(np.isfinite(climbs.peaks.heights) & ~climbs.is_home)
        points, last = peaks.points[:, np.argsort(-peaks.heights)], climbs.peaks.points[:, 0]
        found: list[Array] = []
        while points.size and len(found) < 4:
            if (points := points[:, self.land.has_valley(last, points)]).size:
                found.append(last := points[:, 0])
        return np.reshape(found, (-1, len(points))).T
