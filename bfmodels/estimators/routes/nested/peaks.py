"""The peaks of the hubs' posterior, by Laplace's approximation to the block."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.proposal.optimise import climb
from bfmodels.estimators.routes.nested.conditional import Unsuited
from bfmodels.estimators.routes.nested.laplace import Laplace, Normal
from bfmodels.estimators.sampling.mixture import Student

_ITERATIONS = 40
_SAME = 3.0  # standard deviations
_REACH = 5.0  # standard deviations, over which the block's drift is followed
_STEP = 0.5  # standard deviations
_LEAST_BEND = 1e-4  # relative to that along the axes


@dataclass(frozen=True)
class Peak:
    normal: Normal
    student: Student
    drift: Array  # of the block's mean, for a unit of each hub

    @property
    def log_mass(self) -> float:
        return self.normal.log_mass + float(np.log(self.student.root.diagonal()).sum())

    def distance(self, hubs: Array) -> float:
        return float(self.student.distance(hubs[:, None])[0] ** 0.5)

    def guess(self, hubs: Array) -> Array:
        """Where the block peaks at these hubs."""
        reach = _REACH + hubs.size**0.5
        offset = (hubs - self.student.mean) * reach / max(self.distance(hubs), reach)
        return self.normal.mean + self.drift @ offset


class _Arrived(Exception):
    """At a peak that is known."""


class Surface:
    """Laplace's approximation as a function of the hubs. Each fit starts from the best so far."""

    def __init__(self, laplace: Laplace, start: Normal, known: list[Peak]) -> None:
        self.laplace, self.best, self.known = laplace, start, known

    def fit(self, hubs: Array, steps: int = 12) -> Normal | None:
        found = self.laplace.fit(hubs, self.best.mean, self.best.scales, steps)
        return found if found and found.is_peak and found.resolution > 1 else None

    def __call__(self, points: Array) -> Array:
        heights = np.full(points.shape[1], -np.inf)
        for i, hubs in enumerate(points.T):
            if found := self.fit(hubs.copy()):
                heights[i] = found.log_mass
                self.best = found if found.log_mass > self.best.log_mass else self.best
            if any(_is_at(peak, self.best) for peak in self.known):
                raise _Arrived
        return heights


def climbed(laplace: Laplace, start: Normal, known: list[Peak]) -> Peak | None:
    """None if the climb leads to one of the `known`."""
    surface, scale = Surface(laplace, start, known), np.ones(start.hubs.size)
    try:
        for _ in range(4):
            if scale.size:
                ends = climb(surface, surface.best.hubs[:, None], scale, _ITERATIONS)
                scale = ends.scales[:, 0]
            peak, move = _measured(Surface(laplace, surface.best, []), scale)
            if peak.distance(peak.student.mean + move) < 1:
                return peak
            surface(peak.student.mean[:, None] + move[:, None] * [1, 0.3, 0.1])
    except _Arrived:
        return None
    raise Unsuited("its shared parameters have no clear peak")


def _is_at(peak: Peak, normal: Normal) -> bool:
    is_near = peak.distance(normal.hubs) < _SAME + normal.hubs.size**0.5 / 2
    return is_near and normal.log_mass < peak.normal.log_mass + 1


def _measured(surface: Surface, scale: Array) -> tuple[Peak, Array]:
    """With the curvature, by differences; and Newton's step from there."""
    centre, size = surface.best, scale.size
    steps = np.diag(_STEP * scale)

    def both_ways(step: Array) -> tuple[float, float, Array]:
        up, down = (surface.fit(centre.hubs + sign * step) for sign in (1, -1))
        if up is None or down is None:
            raise Unsuited("its latent values have no clear peak")
        bend = 2 * centre.log_mass - up.log_mass - down.log_mass
        return bend, (up.log_mass - down.log_mass) / 2, (up.mean - down.mean) / 2

    bends, rises, drift = np.zeros((size, size)), np.zeros(size), np.zeros((centre.mean.size, size))
    for i in range(size):
        bends[i, i], rises[i], drift[:, i] = both_ways(steps[i])
    for i, j in combinations(range(size), 2):
        together = both_ways(steps[i] + steps[j])[0]
        bends[i, j] = bends[j, i] = (together - bends[i, i] - bends[j, j]) / 2
    values, vectors = np.linalg.eigh(bends)
    cov = vectors / np.maximum(np.abs(values), _LEAST_BEND * _STEP**2) @ vectors.T
    student = Student(centre.hubs, steps @ np.linalg.cholesky(cov), 4.0 + size)
    return Peak(centre, student, drift / steps.diagonal()), steps @ cov @ rises
