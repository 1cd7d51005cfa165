"""Starting points, from which a climb might reach another mode."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np
from scipy import special

from bfmodels.common.types import Array
from bfmodels.estimators.model import patterns
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.proposal.coordinates.labels import suggested_labels
from bfmodels.estimators.proposal.modes.landscape import Landscape
from bfmodels.estimators.sampling.mixture import Mixture

# Judgements.
_ALL_SUBSETS = 5  # variables, up to which every set of them has its signs turned
_MOST_IMAGES = 400  # of each kind
_MOST_LABELS = 12
_NEAR = 2.0 ** np.arange(1, 8, 0.5)  # posterior deviations
_DATA_LEVELS = np.linspace(0, 1, 17)
_DIP = 0.5  # nats, on the way to a summit


def from_prior(land: Landscape, wide: Mixture, count: int, rng: np.random.Generator) -> Array:
    """Points of which half come from the prior's range, and the rest from every scale below it."""
    points = wide.draw_independent(count, rng)
    points[:, 0] = wide.main.mean
    offsets = points - land.centre[:, None]
    least = np.minimum(3 * land.scale / wide.main.root.diagonal(), 1)[:, None]
    offsets[:, count // 2 + 1 :] *= least ** rng.random(count - count // 2 - 1)
    for _ in range(6):  # a vague prior reaches far beyond where the density can be computed
        is_lost = ~(land.density(land.centre[:, None] + offsets) > -1e30)
        if not is_lost.any():
            break
        offsets[:, is_lost] /= 5
    return land.centre[:, None] + offsets


def along_axes(
    land: Landscape, wide: Mixture, point: Array, budget: int, rng: np.random.Generator
) -> Array:
    """The other summits on each axis through `point`, from about `budget` evaluations.

    Each axis is tried near the point, across the prior, and at the observed values.
    """
    density = land.density
    data = data_values(density)
    fixed = 2 * _NEAR.size + data.size
    count = int(np.clip(budget // density.dimension - fixed, 16, 1024))
    scores = special.stdtrit(4, (np.arange(count) + rng.random()) / (count + 1) + 0.5 / (count + 1))
    rows = rng.permutation(density.dimension)[: max(budget // (fixed + count), 1)]
    summits = [point[:, None][:, :0]]
    for row in rows:
        prior = wide.main.mean[row] + wide.main.root[row, row] * scores
        near = point[row] + land.scale[row] * np.r_[-_NEAR, 0, _NEAR]
        summits.append(axis_summits(density, point, row, np.r_[prior, near], data, _DIP))
    return np.hstack(summits)


def axis_summits(
    density: Density, point: Array, row: int, grid: Array, data: Array, dip: float
) -> Array:
    """The local maxima on one axis through `point` that lie beyond a `dip`, as columns.

    The axis is tried at `grid`, which holds the point's own value, and at the values of `data`.
    """
    grid = np.unique(np.r_[grid, np.log(data[data > 0]) if density.is_transformed[row] else data])
    line = np.repeat(point[:, None], grid.size, axis=1)
    line[row] = grid
    heights, home = density(line), int(np.searchsorted(grid, point[row]))
    below, above = np.minimum.accumulate(heights[home::-1]), np.minimum.accumulate(heights[home:])
    lowest, padded = np.r_[below[:0:-1], above], np.r_[-np.inf, heights, -np.inf]
    return line[:, (heights >= padded[:-2]) & (heights > padded[2:]) & (heights > lowest + dip)]


def images(density: Density, point: Array, rng: np.random.Generator) -> Array:
    """The point with signs turned, and with labels swapped."""
    flips = _some(sign_groups(density), rng)
    turned = np.repeat(point[:, None], len(flips), axis=1)
    for column, rows in enumerate(flips):
        turned[rows, column] *= -1
    return np.hstack([turned, *_some(_swapped(density, point[:, None]), rng)])


def crossings(density: Density, one: Array, other: Array, rng: np.random.Generator) -> Array:
    """Each point with some of the other's coordinates, as independent pieces of a model allow."""
    groups = _some(sign_groups(density), rng)
    crossed = np.repeat(one[:, None], len(groups), axis=1)
    for column, rows in enumerate(groups):
        crossed[rows, column] = other[rows]
    return np.hstack([crossed, (one + other)[:, None] - crossed])


def _some(items: Iterable[Array], rng: np.random.Generator) -> list[Array]:
    """The first half of the allowance in order, and the rest by lot."""
    found, half = list(itertools.islice(items, 20 * _MOST_IMAGES)), _MOST_IMAGES // 2
    drawn = half + rng.permutation(max(len(found) - half, 0))[:half]
    return found[:half] + [found[i] for i in drawn]


def sign_groups(density: Density, across_variables: bool = True) -> Iterator[Array]:
    """Rows whose signs may turn together: variables, slices of them, and single coordinates."""
    shaped = list(density.variable_rows.values())
    flat = [rows.ravel() for rows in shaped]
    yield np.arange(density.dimension)
    yield np.flatnonzero(~density.is_transformed)
    most = len(flat) - 1 if len(flat) <= _ALL_SUBSETS else 2
    for size in range(1, most + 1) if across_variables else [1]:
        yield from map(np.concatenate, itertools.combinations(flat, size))
    axes = [(rows, axis) for rows in shaped for axis in range(rows.ndim) if rows.size > 1]
    for one, other in itertools.combinations_with_replacement(axes, 2):
        length = one[0].shape[one[1]]
        if length == other[0].shape[other[1]] <= _MOST_LABELS and (
            across_variables or one is other
        ):
            for i in range(length):
                yield np.union1d(*(rows.take(i, axis) for rows, axis in (one, other)))
    for rows in flat:
        yield from rows[:, None] if rows.size > 1 else ()


def _swapped(density: Density, point: Array) -> Iterator[Array]:
    transforms = patterns.transform_names(density.graph.model)
    scopes = [transforms, patterns.mixture_parameters(density.graph.model)]
    scopes += [{name: transform} for name, transform in transforms.items()]
    for scope in scopes:
        for labels in suggested_labels(density, scope):
            pairs = itertools.combinations(range(labels.size), 2)
            for i, j in pairs if labels.size <= _MOST_LABELS else ():
                order = np.arange(labels.size)
                order[[i, j]] = j, i
                yield labels.relabelled(point, order[:, None])
    # Components that were written as separate variables.
    variables = density.variable_rows
    for one, other in itertools.combinations(list(variables)[:_MOST_LABELS], 2):
        a, b = variables[one].ravel(), variables[other].ravel()
        if a.size == b.size and transforms[one] == transforms[other]:
            moved = point.copy()
            moved[a], moved[b] = point[b], point[a]
            yield moved


def data_values(density: Density) -> Array:
    """A few dozen of the observed values, from all over their range."""
    found = [np.zeros(0)]
    for name, values in density.graph.observations().items():
        some = values.ravel()[:: values.size // 1000 + 1].astype(float)
        if name in density.powers and (some := some[np.isfinite(some)]).size:
            found.append(np.quantile(some, _DATA_LEVELS, method="nearest"))
    values = np.unique(np.concatenate(found))
    return values[:: values.size // 64 + 1]
