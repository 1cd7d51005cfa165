"""Folding a mixture's interchangeable labellings into one.

K interchangeable components give K! copies of each mode, too many to find. If relabelling leaves
the density as it is, its integral is K! times that over the region where one parameter increases.
Without this, a mixture of four components came out too low by up to two nats.
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.model import patterns
from bfmodels.estimators.model.density import Density

_LEAST_COMPONENTS = 3  # both labellings of two are kept as modes
_PROBES, _MOST_READINGS = 32, 27  # judgements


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
            moved[rows] = np.take_along_axis(moved[rows], order, axis=0)
        for rows in self.simplexes:  # PyMC holds a simplex as logs that sum to zero
            logs = np.vstack([moved[rows], -moved[rows].sum(axis=0)])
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
    """Labellings for each length of axis among `variables`, which map to their transforms."""
    rows = density.variable_rows
    # Locations come first, as they part the components best.
    names = sorted((n for n in variables if n in rows), key=lambda n: variables[n] is not None)
    owns = [(rows[name], variables[name] == "simplex") for name in names]
    found = []
    for size in sorted({n for own, is_simplex in owns for n in own.shape[: own.ndim - is_simplex]}):
        readings = itertools.product(*(_readings(*own, size) for own in owns))
        for reading in itertools.islice(readings, _MOST_READINGS) if size > 1 else ():
            # What is put in order must be moved along one axis only.
            parts = sorted(reading, key=lambda part: part[0] != 1)
            if any(axes == 1 and part.plain for axes, part in parts):
                plain = [row for _, part in parts for row in part.plain]
                found.append(Labelling(plain, [row for _, p in parts for row in p.simplexes]))
    return found


def _readings(rows: Array, is_simplex: bool, size: int) -> list[tuple[int, Labelling]]:
    """The ways in which labels may run through a variable, each with the number of its axes.

    A matrix of moves between hidden states has them along both its rows and its columns.
    """
    shape = (*rows.shape[:-1], rows.shape[-1] + 1) if is_simplex else rows.shape
    axes = [axis for axis, length in enumerate(shape) if length == size]
    found = []
    for chosen in [*itertools.combinations(axes, 1), *itertools.combinations(axes, 2)] or [()]:
        part = Labelling([], [])
        for axis in chosen:
            kind = part.simplexes if is_simplex and axis == rows.ndim - 1 else part.plain
            kind.extend(np.moveaxis(rows, axis, -1).reshape(-1, rows.shape[axis]))
        found.append((len(chosen), part))
    return found[::-1] if is_simplex else found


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
