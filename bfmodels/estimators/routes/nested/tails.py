"""Components for the long tails of the hyperparameters' posterior, followed from a mode.

If a spread may be zero, its logarithm has a tail that bends away from the mode's axes. Draws fall
there too seldom to show it, and their spread then hides the loss.
"""

from collections.abc import Iterator

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.routes.nested.fitting.laplace import Laplace, LatentNormal
from bfmodels.estimators.routes.nested.peaks import LIGHT, Component, HyperMode
from bfmodels.estimators.sampling.mixture import Student, lower_root

# Judgements.
_STEPS = 2 * 1.4 ** np.arange(14)  # standard deviations
_HOPELESS = 40.0  # nats below the peak
_MOST_RECENTRED = 12  # hyperparameters


def tail_components(laplace: Laplace, mode: HyperMode) -> Iterator[Component]:
    """Components along each bounded hyperparameter, both ways."""
    for row in np.flatnonzero(laplace.field.density.is_transformed[laplace.field.hyper]).tolist():
        for side in (-1, 1):
            yield from _followed(laplace, mode, row, side)


def _followed(laplace: Laplace, mode: HyperMode, row: int, side: int) -> Iterator[Component]:
    last, size = mode.normal, mode.normal.hyper.size
    order = np.r_[row, np.delete(np.arange(size), row)]
    # The first column leads along this hyperparameter. The others move the rest, with it held.
    root = lower_root(mode.student.root[order])[np.argsort(order)]
    along, across = root[:, 0] * side, root[:, 1:]
    for step in _STEPS:
        ways = along, along * np.eye(size)[row]
        tried = [laplace.refit(last, last.hyper + step * way) for way in ways]
        here = max(filter(None, tried), key=lambda each: each.log_mass, default=None)
        if here is None or here.log_mass < mode.normal.log_mass - _HOPELESS:
            return
        if size <= _MOST_RECENTRED:
            here, across = _recentred(laplace, here, across)
        along, last = (here.hyper - last.hyper) / step, here
        root = lower_root(np.c_[0.5 * step * along, across])
        component = Component(here, Student(here.hyper, root, mode.student.dof))
        if component.log_mass < mode.log_mass - LIGHT:
            return
        yield component


def _recentred(laplace: Laplace, here: LatentNormal, across: Array) -> tuple[LatentNormal, Array]:
    """Move to the top of a parabola along each column, and give it that parabola's width."""
    moves, widths = np.zeros(len(across.T)), np.ones(len(across.T))
    for i, way in enumerate(across.T):
        up, down = laplace.refit(here, here.hyper + way), laplace.refit(here, here.hyper - way)
        if up and down:
            bend = max(2 * here.log_mass - up.log_mass - down.log_mass, 0.25)
            moves[i], widths[i] = (up.log_mass - down.log_mass) / 2 / bend, bend**-0.5
    moved = laplace.refit(here, here.hyper + across @ moves.clip(-8, 8)) if moves.any() else None
    return (moved if moved and moved.log_mass > here.log_mass else here), across * widths
