"""Folding a mixture's interchangeable labellings into one.

K interchangeable components give K! copies of each mode, too many to find. If relabelling leaves
the density as it is, its integral is K! times that over the region where one parameter increases.
Without this, a mixture of four components came out too low by up to two nats.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.model import patterns
from bfmodels.estimators.model.density import Density

_LEAST_COMPONENTS = 3  # both labellings of two are kept as modes
_PROBES = 32  # a judgement


@dataclass(frozen=True)
class Labelling:
    """The rows that a change of labels permutes, and coordinates in which one labelling is left.

    Each of `plain` has a row for each component; each of `simplexes` leaves out the last. The first
    of `plain` is put in order, and then held as its least value and log gaps.
    """

    plain: list[Array]
    simplexes: list[Array]

    @property
    def size(self) -> int:
        return self.plain[0].size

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

    def folded(self, points: Array) -> Array:
        return self.relabelled(points, np.argsort(points[self.plain[0]], axis=0))

    def to_straight(self, points: Array) -> Array:
        key, straight = self.plain[0], self.folded(points)
        straight[key[1:]] = np.log(np.diff(straight[key], axis=0) + 1e-300)
        return straight


def find_labelling(density: Density, draws: Array) -> Labelling | None:
    """The labelling that the graph suggests and the density bears out at `draws`, if any."""
    candidates = suggested_labels(density, patterns.mixture_parameters(density.graph.model))
    many = (labels for labels in candidates if labels.size >= _LEAST_COMPONENTS)
    return next((labels for labels in many if _is_symmetric(density, labels, draws)), None)


def suggested_labels(density: Density, variables: Mapping[str, str | None]) -> list[Labelling]:
    """A labelling for each length of axis among `variables`, which map to their transforms."""
    rows = density.variable_rows
    # Locations come first, as they part the components best.
    names = sorted((n for n in variables if n in rows), key=lambda n: variables[n] is not None)
    plain = [rows[name] for name in names if variables[name] != "simplex"]
    simplexes = [rows[name] for name in names if variables[name] == "simplex"]
    return [
        Labelling(
            [
                row
                for own in plain
                if size in own.shape
                for row in np.moveaxis(own, own.shape.index(size), -1).reshape(-1, size)
            ],
            [row for r in simplexes if r.shape[-1] == size - 1 for row in r.reshape(-1, size - 1)],
        )
        for size in sorted({size for own in plain for size in own.shape if size > 1})
    ]


def _is_symmetric(density: Density, labels: Labelling, draws: Array) -> bool:
    """Whether relabelling keeps the density, at the draws and as far out as their own size."""
    rng = np.random.default_rng(0)
    near = draws[:, rng.integers(draws.shape[1], size=2 * _PROBES)]
    spread = np.where(density.is_transformed, 1, np.abs(near).mean(axis=1))[:, None]
    reach = np.r_[np.zeros(_PROBES), np.geomspace(0.01, 1, _PROBES)]
    points = near + reach * spread * rng.normal(size=near.shape)
    before = density(points)
    # A swap and a rotation generate every permutation; random ones reach the farther images.
    orders = [np.r_[1, 0, 2 : labels.size][:, None], np.roll(np.arange(labels.size), 1)[:, None]]
    orders.append(np.argsort(rng.random((labels.size, points.shape[1])), axis=0))
    return all(
        np.allclose(density(labels.relabelled(points, order)), before, 1e-11, 1e-8)
        for order in orders
    )
