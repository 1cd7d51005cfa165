"""Climbing from many starts until no new mode with real mass turns up."""

from collections.abc import Callable
from dataclasses import replace
from itertools import compress

import numpy as np

from bfmodels.common.progress import stage
from bfmodels.common.types import Array
from bfmodels.estimators.options import Options
from bfmodels.estimators.proposal.modes import starts
from bfmodels.estimators.proposal.modes.known import Cover, Part
from bfmodels.estimators.proposal.modes.landscape import Landscape
from bfmodels.estimators.proposal.optimise import Climbs, Peaks
from bfmodels.estimators.sampling.diagnostics import UNSEARCHED
from bfmodels.estimators.sampling.mixture import Mixture

_ELEMENT_BUDGET = 4e8  # array elements for the climbs of one round
_TYPICAL_ITERATIONS = 20
_LEAST_STARTS, _MOST_STARTS = 2, 24
_POOL = 6144
_MOST_ROUNDS = 8
_MOST_SOURCES = 16  # modes whose images are taken in one round
_WORTH_A_ROUND = 3e-4  # the share of the evidence that the last round added
_VALLEY = 1.0  # nats
_ON_THE_WAY = np.array([0.02, 0.15, 0.5, 0.85, 0.98])

# Gives the cover with what it missed added, and any doubt, which ends the search.
Keep = Callable[[Landscape, Climbs, Cover], tuple[Cover, list[str]]]
TOO_MANY = (
    "The posterior has more modes or ridges than can be kept. Break the model's symmetries, by "
    "ordering parameters or fixing their signs, or give its scales lighter-tailed priors."
)


def search(
    cover: Cover, wide: Mixture, keep: Keep, options: Options, rng: np.random.Generator
) -> tuple[Cover, list[str]]:
    land, sources = Landscape(cover.parts[0]), list(cover.parts)
    density, labels = land.density, cover.parts[0].reference.labels
    affordable = _ELEMENT_BUDGET / _TYPICAL_ITERATIONS / land.step_cost
    count = int(np.clip(affordable, _LEAST_STARTS, _MOST_STARTS))
    scan_budget = int(
        np.clip(_ELEMENT_BUDGET / 8 / density.cost, 100, 2000 + 64 * density.dimension)
    )
    others = np.zeros((density.dimension, 0))
    for round_ in range(_MOST_ROUNDS):
        if options.is_late:
            return cover, [UNSEARCHED]
        stage("Looking for modes")
        home = np.hstack([rng.choice(p.draws, 1 + (count > 8), axis=1) for p in sources])
        far = starts.from_prior(land, wide, count, rng)
        guesses = [starts.images(density, point, rng) for point in home.T[: 2 * _MOST_SOURCES]]
        guesses += [starts.crossings(density, home[:, -1], other, rng) for other in others.T]
        summits = [
            starts.along_axes(land, wide, rng.choice(part.draws, axis=1), scan_budget, rng)
            for part in sources[:4]
        ]
        seeds = np.hstack([home[:, -1:], far[:, 1 : 1 + (count > 8)]])
        points = [
            home,
            far,
            _likeliest(land, cover, np.hstack(guesses), count * min(len(sources), 4) // 2),
            _likeliest(land, cover, np.hstack(summits), count),
            land.towards_components(seeds),
        ]
        points.append(_least_covered(cover, sources, count // 3, rng))
        if round_ == 0:
            points.append(land.towards_data(seeds))
        peaks, trail = land.peaks(np.hstack(points))
        if labels:
            peaks, trail = (replace(x, points=labels.folded(x.points)) for x in (peaks, trail))
        is_home = np.arange(peaks.heights.size) < home.shape[1]
        before, (cover, doubts) = cover, keep(land, Climbs(peaks, is_home, trail), cover)
        if doubts:
            return cover, doubts
        is_new = [not any(part is old for old in before.parts) for part in cover.parts]
        # Even a light mode may be heavy in one piece of the model, so its crossings get a round.
        others = _separate(land, peaks, is_home)
        is_promising = round_ == 0 and (others.size or any(is_new))
        if not is_promising and cover.shares[is_new].sum() < _WORTH_A_ROUND:
            return cover, []
        sources = list(compress(cover.parts, is_new)) or list(cover.parts)
    return cover, [TOO_MANY]


def has_valley(land: Landscape, one: Array, others: Array) -> Array:
    """Whether the height dips on the straight way from one point to each of the others."""
    shares = np.r_[0, 1, _ON_THE_WAY]
    way = one[:, None, None] + (others - one[:, None])[:, :, None] * shares
    heights = land.height(way.reshape(one.size, -1)).reshape(-1, shares.size)
    return heights[:, 2:].min(axis=1) < heights[:, :2].min(axis=1) - _VALLEY


def _likeliest(land: Landscape, cover: Cover, points: Array, count: int) -> Array:
    """The highest of those that the references do not already account for."""
    if not points.size:
        return points
    points = points[:, np.unique(np.cos(np.arange(len(points)) + 1) @ points, return_index=True)[1]]
    heights = land.density(points)
    is_new = heights > cover.log_density(points) + 1
    # An image may be far from its mode, and low, if the symmetry is only rough.
    order = np.lexsort((-heights, ~is_new))
    return points[:, order[np.isfinite(heights[order])][:count]]


def _least_covered(
    cover: Cover, sources: list[Part], count: int, rng: np.random.Generator
) -> Array:
    """Of the pilots' draws and the references' own, those of the heaviest weights."""
    density, pool = cover.parts[0].reference.density, []
    for part in sources:
        size = max(_POOL * count // _MOST_STARTS // len(sources), 16)
        pool += [
            rng.choice(x, size // 2, axis=1) for x in (part.draws, part.passed) if x is not None
        ]
        # From the heavy-tailed guard too, which reaches where the fit does not.
        even = replace(mixture := part.reference.mixture, weights=mixture.weights**0.3)
        even = replace(even, weights=even.weights / even.weights.sum())
        pool.append(part.reference.to_model(even.draw_independent(2 * size, rng)))
    points = np.hstack(pool)
    weights = np.nan_to_num(density(points) - cover.log_density(points), nan=-np.inf)
    heaviest = np.argsort(-weights)[:count]
    return points[:, heaviest[weights[heaviest] > 2]]


def _separate(land: Landscape, peaks: Peaks, is_home: Array) -> Array:
    """A few peaks with a valley between each of them and the others, and the first known one."""
    order = np.flatnonzero(np.isfinite(peaks.heights) & ~is_home)
    points = peaks.points[:, order[np.argsort(-peaks.heights[order])]]
    found: list[Array] = []
    last = peaks.points[:, 0]
    while points.size and len(found) < 4:
        if (points := points[:, has_valley(land, last, points)]).size:
            found.append(last := points[:, 0])
    return np.reshape(found, (-1, len(peaks.points))).T
