"""Folding a mixture's interchangeable labellings into one.

K interchangeable components give K! copies of each mode, too many to find. If relabelling leaves
the density as it is, its integral is K! times that over the region where one parameter increases.
"""

import math
from dataclasses import dataclass

import numpy as np

from bfmodels._types import Array
from bfmodels.estimators import patterns
from bfmodels.estimators.density import Density

_LEAST_COMPONENTS = 3  # the pilot finds both labellings of two
_PROBES = 32


@dataclass(frozen=True)
class Labels:
    """Each of `plain` has a row for each component; each of `simplexes` leaves out the last.

    The first of `plain` is put in order, and then held as its least value and log gaps.
    """

    plain: list[Array]
    simplexes: list[Array]

    def relabelled(self, points: Array, order: Array) -> Array:
        moved = points.copy()
        for rows in self.plain:
            moved[rows] = np.take_along_axis(points[rows], order, axis=0)
        for rows in self.simplexes:  # PyMC holds a simplex as logs that sum to zero
            logs = np.vstack([points[rows], -points[rows].sum(axis=0)])
            moved[rows] = np.take_along_axis(logs, order, axis=0)[:-1]
        return moved

    def to_model(self, straight: Array) -> tuple[Array, Array]:
        points, key = straight.copy(), self.plain[0]
        points[key[1:]] = straight[key[0]] + np.exp(straight[key[1:]]).cumsum(axis=0)
        return points, straight[key[1:]].sum(axis=0) + math.lgamma(key.size + 1)

    def to_straight(self, points: Array) -> Array:
        key = self.plain[0]
        straight = self.relabelled(points, np.argsort(points[key], axis=0))
        straight[key[1:]] = np.log(np.diff(straight[key], axis=0) + 1e-300)
        return straight


def find_labels(density: Density) -> Labels | None:
    """The graph only suggests the labels; the density itself must bear them out."""
    shapes = dict(zip(density.graph.prior_names, density.graph.layout.values(), strict=False))
    variables = patterns.mixture_parameters(density.graph.model)
    rows: dict[str, Array] = {
        name: np.flatnonzero(density.owners == name).reshape(shapes[name])
        # Locations come first, as they part the components best.
        for name in sorted(variables, key=lambda name: variables[name] is not None)
        if name in density.powers and shapes[name]
    }
    simplexes = [rows.pop(name) for name in list(rows) if variables[name] == "simplex"]
    for size in {size for own in rows.values() for size in own.shape if size >= _LEAST_COMPONENTS}:
        along = [np.moveaxis(r, r.shape.index(size), -1) for r in rows.values() if size in r.shape]
        labels = Labels(
            [row for own in along for row in own.reshape(-1, size)],
            [
                row
                for own in simplexes
                if own.shape[-1] == size - 1
                for row in own.reshape(-1, size - 1)
            ],
        )
        if _is_symmetric(density, labels):
            return labels
    return None


def _is_symmetric(density: Density, labels: Labels) -> bool:
    rng, size = np.random.default_rng(0), labels.plain[0].size
    spreads = np.geomspace(0.1, 10, _PROBES)
    points = density.graph.start[density.rows, None] + spreads * rng.normal(
        size=(density.dimension, _PROBES)
    )
    before = density(points)
    # A swap and a rotation generate every permutation.
    return np.isfinite(before).sum() > _PROBES / 4 and all(
        np.allclose(density(labels.relabelled(points, order[:, None])), before, 1e-11, 1e-10)
        for order in (np.r_[1, 0, 2:size], np.roll(np.arange(size), 1))
    )
