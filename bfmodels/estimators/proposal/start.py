"""A first, deliberately wide, distribution for the pilot run.

Each coordinate is probed at every scale along its own axis. Where the prior is proper, the start
covers the prior. Where it is not, the start covers the posterior's axis many times over.
"""

from dataclasses import dataclass

import numpy as np

from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.sampling.mixture import Mixture, Student
from bfmodels.estimators.sampling.weights import or_impossible

_POWERS = 2.0 ** np.arange(-40, 63)
_OFFSETS = np.concatenate([-_POWERS[::-1], [0], _POWERS])
_LOG_WIDTHS = np.log(np.gradient(_OFFSETS))
_MOST_SWEEPS = 40  # a judgement


class Improper(InputError):
    """The density has no finite integral along these variables."""

    def __init__(self, names: list[str]) -> None:
        super().__init__(names)
        self.names = list(dict.fromkeys(map(str, names)))

    def __str__(self) -> str:
        return (
            f"The posterior is improper in {listing(self.names)}: its density does not fall away, "
            "so the evidence is infinite. Give a proper prior, remove the variable if nothing "
            "depends on it, or raise the fraction if there is one."
        )


@dataclass(frozen=True)
class _Profile:
    """Log densities at `_OFFSETS` along one axis."""

    values: Array

    def is_unbounded(self, is_transformed: bool) -> bool:
        finite = np.flatnonzero(np.isfinite(self.values))
        if finite.size == 0:
            return False
        mass = self.values + _LOG_WIDTHS
        # A transform overflows near 709, which can cut off a tail that never falls.
        return any(
            mass[end] > mass.max() - 1
            and (
                abs(_OFFSETS[end]) == _POWERS[-1] or (is_transformed and abs(_OFFSETS[end]) >= 256)
            )
            for end in finite[[0, -1]]
        )

    def centre_and_width(self) -> tuple[float, float]:
        mass = self.values + _LOG_WIDTHS
        if not np.isfinite(mass.max()):
            return 0.0, 1.0
        cumulative = np.cumsum(np.exp(mass - mass.max()))
        edges = np.append((_OFFSETS[1:] + _OFFSETS[:-1]) / 2, _OFFSETS[-1])
        low, middle, high = np.searchsorted(cumulative, cumulative[-1] * np.array([0.1, 0.5, 0.9]))
        return _OFFSETS[middle], (edges[high] - edges[max(low - 1, 0)]) / 3

    def ascent(self) -> float:
        """The shortest step to a point nearly as high as any."""
        good = _OFFSETS[self.values >= self.values.max() - 0.5]
        return float(good[np.argmin(np.abs(good))])


def wide_start(density: Density, rng: np.random.Generator, draws: Array | None = None) -> Mixture:
    """A Student t over the prior's range. Along improper axes, any posterior `draws` place it."""
    centre, width, is_open = _prior_ranges(density)
    if draws is not None:
        middle = np.median(draws, axis=1)
        width = np.where(is_open, np.maximum(4 * draws.std(axis=1), np.abs(middle - centre)), width)
        centre = np.where(is_open, middle, centre)
        check_axes(density, middle, np.flatnonzero(is_open))
    elif is_open.any():
        _cover_posterior(density, centre, width, np.flatnonzero(is_open), rng)
    return Student(centre, np.diag(width), 4.0).guarded()


def typical_units(density: Density) -> Array:
    """A unit for each coordinate: one, or its width if that is orders of magnitude from one."""
    start, units = density.base[density.rows], np.ones(density.dimension)
    if not np.isfinite(density(start[:, None])[0]):
        return units
    for rows in density.variable_rows.values():
        if rows.size and not density.is_transformed[row := rows.flat[0]]:
            width = _Profile(density(_axis(start, row))).centre_and_width()[1]
            units[rows] = width if not 1e-2 < width < 1e2 and width < 1e17 else 1
    return units


def check_axes(density: Density, point: Array, rows: Array) -> None:
    """Refuse a density that never falls along one of these axes through `point`."""
    if abs(density(point[:, None])[0]) > 1e12:
        return  # rounding would make any axis look flat
    open_rows = [
        row
        for row in rows
        if _Profile(density(_axis(point, row))).is_unbounded(density.is_transformed[row])
    ]
    if open_rows:
        raise Improper(list(density.owners[open_rows]))


def _axis(point: Array, row: int) -> Array:
    points = np.repeat(point[:, None], _OFFSETS.size, axis=1)
    points[row] += _OFFSETS
    return points


def _prior_ranges(density: Density) -> tuple[Array, Array, Array]:
    """Each prior's centre and width, and whether it is improper, at the support point."""
    graph = density.graph
    names = list(graph.prior_names)
    ranges = []
    for row in density.rows.tolist():
        values = graph.prior_program(_axis(density.base, row))[names.index(graph.owners[row])]
        profile = _Profile(or_impossible(values))
        is_open = profile.is_unbounded(graph.is_transformed[row])
        offset, width = (0.0, 1.0) if is_open else profile.centre_and_width()
        ranges.append((density.base[row] + offset, width, is_open))
    centre, widths, are_open = map(np.array, zip(*ranges, strict=True))
    return centre, widths, are_open


def _cover_posterior(
    density: Density, centre: Array, width: Array, rows: Array, rng: np.random.Generator
) -> None:
    origin = centre.copy()
    # Off the support point, where a product of two parameters would be flat in each.
    point = centre + 0.1 * np.minimum(width, 1) * rng.uniform(0.5, 1, centre.size)
    for _ in range(_MOST_SWEEPS):
        before = point.copy()
        for row in rows:
            profile = _Profile(density(_axis(point, row)))
            point[row] += profile.ascent()
            width[row] = profile.centre_and_width()[1]
        if (point == before).all():
            break
    check_axes(density, point, rows)
    centre[rows] = point[rows]
    width[rows] = np.maximum(4 * width[rows], np.abs(point - origin)[rows])
