"""The long arms of the hubs' posterior, followed from a peak.

If a spread may be zero, its logarithm has a tail that bends away from the peak's axes. Draws fall
there too seldom to show it, and their spread then hides the loss.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.routes.nested.laplace import Laplace, Normal
from bfmodels.estimators.routes.nested.peaks import Peak, Surface
from bfmodels.estimators.sampling.mixture import Student

_STEPS = 2 * 1.4 ** np.arange(14)  # standard deviations
_LIGHT, _HOPELESS = 8.0, 40.0  # nats below the peak
_MOST_RECENTRED = 12  # hubs


@dataclass(frozen=True)
class Stretch:
    """A piece of an arm. Its figures are on the scale of a `Peak`'s."""

    student: Student
    height: float

    @property
    def log_mass(self) -> float:
        return self.height + float(np.log(self.student.root.diagonal()).sum())


def arms_of(laplace: Laplace, peak: Peak) -> Iterator[Stretch]:
    """Along each bounded hub, both ways."""
    conditional = laplace.conditional
    for hub in np.flatnonzero(conditional.density.is_transformed[conditional.hubs]).tolist():
        for side in (-1, 1):
            yield from _followed(laplace, peak, hub, side)


def _followed(laplace: Laplace, peak: Peak, hub: int, side: int) -> Iterator[Stretch]:
    last, size = peak.normal, peak.normal.hubs.size
    order = np.r_[hub, np.delete(np.arange(size), hub)]
    # The first column leads along the hub. The others move the rest, with the hub held.
    root = np.asarray(np.linalg.qr(peak.student.root[order].T, mode="r")).T[np.argsort(order)]
    lead, across = root[:, 0] * side * np.sign(root[hub, 0]), root[:, 1:]
    for step in _STEPS:
        surface = Surface(laplace, last, [])
        tried = (surface.fit(last.hubs + step * way) for way in (lead, lead * np.eye(size)[hub]))
        here = max(filter(None, tried), key=lambda each: each.log_mass, default=None)
        if here is None or here.log_mass < peak.normal.log_mass - _HOPELESS:
            return
        if size <= _MOST_RECENTRED:
            here, across = _recentred(Surface(laplace, here, []), across)
        lead, last = (here.hubs - last.hubs) / step, here
        upper = np.asarray(np.linalg.qr(np.c_[0.5 * step * lead, across].T, mode="r"))
        student = Student(here.hubs, upper.T * np.sign(upper.diagonal()), peak.student.dof)
        if (stretch := Stretch(student, here.log_mass)).log_mass < peak.log_mass - _LIGHT:
            return
        yield stretch


def _recentred(surface: Surface, across: Array) -> tuple[Normal, Array]:
    """By a parabola along each column, which then gets that parabola's width."""
    here, moves, widths = surface.best, np.zeros(len(across.T)), np.ones(len(across.T))
    for i, way in enumerate(across.T):
        up, down = surface.fit(here.hubs + way), surface.fit(here.hubs - way)
        if up and down:
            bend = max(2 * here.log_mass - up.log_mass - down.log_mass, 0.25)
            moves[i], widths[i] = (up.log_mass - down.log_mass) / 2 / bend, bend**-0.5
    moved = surface.fit(here.hubs + across @ moves.clip(-8, 8)) if moves.any() else None
    return (moved if moved and moved.log_mass > here.log_mass else here), across * widths
