"""The surfaces that the search climbs: the posterior, the likelihood alone, single components."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.model.graph.batching import Batched
from bfmodels.estimators.options import MOST_DIMENSIONS
from bfmodels.estimators.proposal.coordinates.hierarchy import GroupEffect
from bfmodels.estimators.proposal.modes.components import single_components
from bfmodels.estimators.proposal.modes.known import Mode
from bfmodels.estimators.proposal.optimise import Optima, climb
from bfmodels.estimators.sampling.mixture import centre_and_scale
from bfmodels.estimators.sampling.weights import or_impossible

# Judgements.
_VALLEY = 1.0  # nats below both ends
_ON_THE_WAY = np.array([0, 1, 0.02, 0.15, 0.5, 0.85, 0.98])  # the ends first
_NOISE = 0.1  # nats a dimension, of bend over a thousandth of a standard deviation
_DIFFERENCE_BUDGET = 2e6  # array elements for one gradient by differences
_PRIOR_POWER = 1e-3  # enough to keep a scale from running off


class Landscape:
    def __init__(self, mode: Mode) -> None:
        self.density = density = mode.proposal.density
        self.centre, self.scale = centre_and_scale(mode.draws)
        self._effects = [c for c in mode.proposal.changes if isinstance(c, GroupEffect)]
        self._coupling = None
        if not mode.proposal.changes:  # nearly normal, so its collinearity holds far away too
            root = mode.proposal.mixture.main.root
            relative = np.linalg.norm(np.linalg.inv(root), axis=0)[:, None] * root
            self._coupling = relative @ relative.T
        work = 2 * density.dimension * density.cost
        self._is_large = density.dimension > MOST_DIMENSIONS and work > _DIFFERENCE_BUDGET

    @property
    def step_cost(self) -> float:
        """Array elements for one iteration from one start."""
        points = self.density.dimension / 8 if self._gradient else 2 * self.density.dimension
        return (points + 12) * (self.density.cost + 4 * self.density.dimension)

    def height(self, points: Array) -> Array:
        """The log density, with the necks of known funnels filled in."""
        return or_impossible(self.density(points) + self._log_volume(points))

    def peaks(self, starts: Array) -> tuple[Optima, Optima]:
        """Where the climbs end, and the points on their way."""
        iterations = 100 if self._gradient else 30 + min(self.density.dimension, 30)
        trail: list[Optima] = []
        ends = climb(
            self.height, starts, self.scale, iterations, self._gradient, trail, None, self._coupling
        )
        return ends, Optima.joined(trail or [ends])

    def has_valley(self, one: Array, others: Array) -> Array:
        """Whether the height dips on the straight way from one point to each of the others."""
        way = one[:, None, None] + (others - one[:, None])[:, :, None] * _ON_THE_WAY
        heights = self.height(way.reshape(one.size, -1)).reshape(-1, _ON_THE_WAY.size)
        return heights[:, 2:].min(axis=1) < heights[:, :2].min(axis=1) - _VALLEY

    def is_noise(self, peak: Optima) -> bool:
        """Whether rounding decides a peak's height. Climbs are drawn to where huge terms cancel."""
        nudge = np.maximum(1e-3 * peak.scales, 4 * np.spacing(np.abs(peak.points)))
        bends = np.abs(np.diff(self.height(peak.points + nudge * np.arange(-2, 3)), 2))
        # At a height whose last digit is worth nats, even the bends round to nothing.
        bends = np.r_[bends[np.isfinite(bends)], np.spacing(np.abs(peak.heights))]
        return bool((bends > _NOISE * len(nudge)).any())

    def towards_data(self, starts: Array) -> Array:
        """Where the likelihood alone would peak."""
        density = self.density
        if set(density.powers) <= set(density.graph.prior_names):
            return starts[:, :0]
        used = [name in density.powers for name in density.graph.prior_names]

        def height(points: Array) -> Array:
            priors = np.array(density.graph.prior_program(density.complete(points)))[used]
            return or_impossible(density(points) - (1 - _PRIOR_POWER) * priors.sum(axis=0))

        return climb(height, starts, self.scale, 4 if self._is_large else 10).points

    def towards_components(self, starts: Array) -> Array:
        """Where the posterior would peak if each mixture had only its first, its second, ..."""
        iterations = 4 if self._is_large else 15
        found = [starts[:, :0]]
        for program in single_components(self.density):

            def height(points: Array, program: Batched = program) -> Array:
                [values] = program(self.density.complete(points))
                return or_impossible(values + self._log_volume(points))

            found.append(climb(height, starts, self.scale, iterations).points)
        return np.hstack(found)

    def _log_volume(self, points: Array) -> Array | float:
        return sum(effect.log_volume(points) for effect in self._effects)

    @cached_property
    def _gradient(self) -> Callable[[Array], Array] | None:
        density = self.density
        if not self._is_large or density.gradient is None:
            return None
        # Only a spread's own parents change the volume, and they are few.
        effects = np.concatenate([np.zeros(0, int), *(effect.rows for effect in self._effects)])
        parents = np.setdiff1d(np.flatnonzero(density.is_transformed), effects)[:32]

        def gradient(points: Array) -> Array:
            found = density.slopes(points)
            for row in parents if self._effects else ():
                moved = points.copy()
                moved[row] += 1e-5
                found[row] += (self._log_volume(moved) - self._log_volume(points)) / 1e-5
            return found

        return gradient
