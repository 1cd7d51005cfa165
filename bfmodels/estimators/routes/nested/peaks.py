"""The peaks of the hyperparameters' posterior, by Laplace's approximation to the latent field."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.proposal.optimise import climb, fit_quadratics
from bfmodels.estimators.routes.nested.fitting.field import NO_PEAK, NoLatentField
from bfmodels.estimators.routes.nested.fitting.laplace import Laplace, LatentNormal
from bfmodels.estimators.sampling.mixture import Student

# Judgements.
LIGHT = 8.0  # nats below the heaviest mode, past which a mode or a tail needs no component
_CLIMBS, _ITERATIONS = 4, 40
_SAME = 3.0  # standard deviations from a known peak, where a climb is taken to have arrived
_REACH = 5.0  # standard deviations, over which the field's drift is followed
_STEP = 0.25  # standard deviations, for the curvature
_LEAST_BEND = 1e-4  # relative to that along the axes


@dataclass(frozen=True)
class Component:
    """A Student t over the hyperparameters, and the field's normal at its centre."""

    normal: LatentNormal
    student: Student

    @property
    def log_mass(self) -> float:
        return self.normal.log_mass + float(np.log(self.student.root.diagonal()).sum())

    def distance(self, hyper: Array) -> float:
        return float(self.student.distance(hyper[:, None])[0] ** 0.5)


@dataclass(frozen=True)
class HyperMode(Component):
    drift: Array  # of the field's mean, for a unit of each hyperparameter
    growth: Array  # and of the logs of its scales

    def guess(self, hyper: Array) -> Array:
        """Roughly where the field peaks at these hyperparameters."""
        reach = _REACH + hyper.size**0.5
        offset = (hyper - self.student.mean) * reach / max(self.distance(hyper), reach)
        return self.normal.mean + self.drift @ offset


class _Arrived(Exception):
    """A climb has reached a known mode."""


class LaplaceSurface:
    """The hyperparameters' approximate log posterior. Each fit starts from the best so far."""

    def __init__(self, laplace: Laplace, start: LatentNormal, known: Sequence[HyperMode]) -> None:
        self.laplace, self.best, self.known = laplace, start, known

    def __call__(self, points: Array) -> Array:
        heights = np.full(points.shape[1], -np.inf)
        for i, hyper in enumerate(points.T):
            if found := self.laplace.refit(self.best, hyper.copy()):
                heights[i] = found.log_mass
                self.best = found if found.log_mass > self.best.log_mass else self.best
            if any(map(self._is_at, self.known)):
                raise _Arrived
        return heights

    def _is_at(self, mode: HyperMode) -> bool:
        is_near = mode.distance(self.best.hyper) < _SAME + self.best.hyper.size**0.5 / 2
        return is_near and self.best.log_mass < mode.normal.log_mass + 1


def climbed(laplace: Laplace, start: LatentNormal, known: Sequence[HyperMode]) -> HyperMode | None:
    """The mode that a climb from `start` reaches, or None if that is one of the `known`."""
    surface, scale = LaplaceSurface(laplace, start, known), np.ones(start.hyper.size)
    if not scale.size:
        student = Student(start.hyper, np.zeros((0, 0)), 4.0)
        return HyperMode(start, student, *np.zeros((2, start.mean.size, 0)))
    try:
        for _ in range(_CLIMBS):
            # Flattening the surface lengthens the steps of its differences.
            at = surface.best.hyper[:, None]
            found = climb(lambda x: surface(x) / laplace.noise, at, scale, _ITERATIONS)
            scale = found.scales[:, 0] / laplace.noise**0.5
            mode, top = _measured(laplace, surface.best, scale)
            if mode.distance(top) < 1:
                return mode
            surface(top[:, None] + np.outer(mode.student.mean - top, [0, 0.7, 0.9]))
    except _Arrived:
        return None
    raise NoLatentField("its shared parameters have no clear peak")


def _measured(laplace: Laplace, centre: LatentNormal, scale: Array) -> tuple[HyperMode, Array]:
    """A mode with the curvature at `centre`, and the point where that curvature puts the top."""

    def fitted(hyper: Array) -> LatentNormal:
        if (found := laplace.refit(centre, hyper.copy())) is None:
            raise NoLatentField(NO_PEAK)
        return found

    def height(points: Array) -> Array:
        return np.array([fitted(hyper).log_mass for hyper in points.T])

    step = _STEP * laplace.noise**0.33
    fit = fit_quadratics(height, centre.hyper[:, None], np.diag(scale)[None], step, _LEAST_BEND)
    steps = np.diag(2 * _STEP * scale)
    sides = [(fitted(centre.hyper + step), fitted(centre.hyper - step)) for step in steps]
    rises = [(up.mean - down.mean, np.log(up.scales / down.scales)) for up, down in sides]
    drift, growth = np.moveaxis(np.array(rises), 0, -1) / (2 * steps.diagonal())
    student = Student(centre.hyper, fit.roots[0], 4.0 + scale.size)
    return HyperMode(centre, student, drift, growth), fit.tops[:, 0]
