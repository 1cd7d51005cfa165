"""Other modes: of the hubs, which are kept; of the block given them, which end this route."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.options import Options
from bfmodels.estimators.proposal.modes.starts import data_values
from bfmodels.estimators.routes.nested.conditional import Unsuited
from bfmodels.estimators.routes.nested.laplace import Laplace, Normal
from bfmodels.estimators.routes.nested.peaks import Peak, Surface, climbed

_LIGHT = 8.0  # nats below the heaviest mode
_MOST_PEAKS = 8
_MOST_CLIMBS = 24
_SEARCH_WORK = 1e9  # array elements for the climbs from random starts
_FITS_IN_A_CLIMB = 150
_OFFSETS = np.geomspace(1, 3000, 64)  # standard deviations
_FEW_OFFSETS = np.array([3.0, 6, 12, 24, 48])
_COVERED, _COVERED_BY_GROUP = 3.0, 8.0  # standard deviations
_MOST_SINGLES = 128


@dataclass
class Modes:
    peaks: list[Peak]
    needs_groups: bool = False
    is_complete: bool = True
    starts: list[Normal] = field(default_factory=list)

    @property
    def log_mass(self) -> float:
        return max(peak.log_mass for peak in self.peaks)


def find_modes(laplace: Laplace, first: Peak, options: Options, rng: np.random.Generator) -> Modes:
    modes, waiting, climbs = Modes([first]), [first], 0
    modes.starts += _from_the_prior(laplace, first, rng)
    while waiting or modes.starts:
        if options.is_late:
            modes.is_complete = False
            break
        if waiting:
            _look_in_block(laplace, peak := waiting.pop(), modes, rng)
            modes.starts += _along_hubs(laplace, peak)
            continue
        start = modes.starts.pop()
        if any(peak.distance(start.hubs) < 1 for peak in modes.peaks) and _is_home(start, modes):
            continue
        if (climbs := climbs + 1) > _MOST_CLIMBS + _MOST_PEAKS or len(modes.peaks) > _MOST_PEAKS:
            raise Unsuited("its shared parameters have many modes")
        found = None
        with suppress(Unsuited):  # a start far out may lead nowhere
            found = climbed(laplace, start, modes.peaks)
        if found and found.log_mass > modes.log_mass - _LIGHT:
            modes.peaks.append(found)
            waiting.append(found)
    kept = (peak for peak in modes.peaks if peak.log_mass > modes.log_mass - _LIGHT)
    modes.peaks = sorted(kept, key=lambda peak: -peak.log_mass)
    return modes


def _is_home(start: Normal, modes: Modes) -> bool:
    return any(abs(start.log_mass - peak.normal.log_mass) < 1 for peak in modes.peaks)


def _fitted(laplace: Laplace, hubs: Array, block: Array, scales: Array) -> list[Normal]:
    found = laplace.fit(hubs, block, scales)
    return [found] if found and found.is_peak and found.resolution > 1 else []


def _from_the_prior(laplace: Laplace, peak: Peak, rng: np.random.Generator) -> list[Normal]:
    conditional, normal, found = laplace.conditional, peak.normal, []
    if normal.hubs.size:
        hubs, block = conditional.usable_point()
        affordable = _SEARCH_WORK / laplace.cost / _FITS_IN_A_CLIMB / hubs.size**0.5
        for _ in range(int(np.clip(affordable, 1, 6))):
            start = rng.choice([hubs, normal.hubs]) + rng.uniform(-2.5, 2.5, hubs.size)
            found += _fitted(laplace, start, block, normal.scales)
    return found


def _along_hubs(laplace: Laplace, peak: Peak) -> Iterator[Normal]:
    """Mirror images, and summits on each axis: with the block refitted, and with it held still."""
    conditional, normal = laplace.conditional, peak.normal
    density, size = conditional.density, normal.hubs.size
    is_signed = ~density.is_transformed[conditional.hubs]
    owners, data = density.owners[conditional.hubs], data_values(density)
    flips = [np.eye(size, dtype=bool)[i] for i in np.flatnonzero(is_signed)]
    flips += [owners == name for name in dict.fromkeys(owners[is_signed])] + [is_signed]
    for rows in (rows[conditional.hubs] for rows in _columns(density)):
        flips += [rows] if rows.any() else []
    for flip in {tuple(flip) for flip in flips if flip.any()}:
        images = _fitted(laplace, np.where(flip, -1, 1) * normal.hubs, normal.mean, normal.scales)
        yield from (x for x in images if x.log_mass > normal.log_mass - 5 * _LIGHT)
    point = conditional.points(normal.hubs, normal.mean[:, None])
    for i, scale in enumerate(np.linalg.norm(peak.student.root, axis=1)):
        own = data if is_signed[i] else np.log(data[data > 0])
        grid = np.unique(np.r_[normal.hubs[i] + scale * np.r_[-_OFFSETS, 0, _OFFSETS], own])
        line = np.repeat(point, grid.size, axis=1)
        line[conditional.hubs[i]] = grid
        for j in _summits(density(line))[:4]:
            if abs(grid[j] - normal.hubs[i]) > _COVERED * scale:
                yield from _fitted(laplace, line[conditional.hubs, j], normal.mean, normal.scales)
        for side in (-scale, scale):
            surface, last = Surface(laplace, normal, []), normal
            for offset in _FEW_OFFSETS:
                found = surface.fit(normal.hubs + side * offset * (np.arange(size) == i))
                if found is None or found.log_mass < normal.log_mass - 300:
                    break
                if found.log_mass > last.log_mass:
                    yield found
                    break
                surface.best = last = found


def _columns(density: Density) -> Iterator[Array]:
    """Each column of each matrix, as a factor's loadings are."""
    for rows in density.variable_rows.values():
        if rows.ndim == 2 and not density.is_transformed[rows].any():
            for line in rows.T if rows.shape[1] <= len(rows) else rows:
                if min(rows.shape) <= 8:
                    yield np.isin(np.arange(density.dimension), line)


def _summits(heights: Array) -> Array:
    inner = heights[1:-1]
    found = 1 + np.flatnonzero((inner > heights[:-2]) & (inner > heights[2:]))
    return found[np.argsort(-heights[found])]


def _look_in_block(laplace: Laplace, peak: Peak, modes: Modes, rng: np.random.Generator) -> None:
    normal, arrow, conditional = peak.normal, laplace.arrow, laplace.conditional
    is_alone = np.r_[np.bincount(arrow.groups)[arrow.groups] == 1, np.zeros(arrow.border, bool)]
    spread = normal.root.colour(rng.standard_normal((normal.mean.size, 32))).std(axis=1)
    others = [other.normal.mean for other in modes.peaks if other is not peak]
    for start in [*others, *_block_starts(laplace, normal, spread, rng)]:
        for found in _fitted(laplace, normal.hubs, start, normal.scales):
            gaps = np.abs(found.mean - normal.mean) / spread
            if gaps.max() < 1:
                continue
            is_far = gaps > np.where(is_alone, _COVERED_BY_GROUP, _COVERED)
            if not is_far.any():
                modes.needs_groups |= bool((gaps > _COVERED).any())
            elif found.log_mass < normal.log_mass - _LIGHT:
                modes.starts.append(found)  # it may be heavier at other hubs
            else:
                error = Unsuited("its latent values have several modes")
                higher = max(found, normal, key=lambda each: each.log_mass)
                lower = normal if higher is found else found
                real = [higher, lower][: 1 + (lower.log_mass > higher.log_mass - _LIGHT / 2)]
                error.modes = conditional.points(found.hubs, np.array([x.mean for x in real]).T)
                raise error


def _block_starts(
    laplace: Laplace, normal: Normal, spread: Array, rng: np.random.Generator
) -> Iterator[Array]:
    conditional, mean = laplace.conditional, normal.mean
    owners, data = conditional.density.owners[conditional.latent], data_values(conditional.density)
    yield conditional.usable_point()[1]
    yield -mean
    for reach in (3 * spread, 3 * spread + np.abs(mean)):
        yield mean + reach * rng.standard_normal(mean.size)
    # All of a variable's elements slide at once. Each shows a summit where its own slope turns.
    for name in dict.fromkeys(owners.tolist()):
        rows = np.flatnonzero(owners == name)
        near = mean[rows, None] + spread[rows, None] * np.r_[-_OFFSETS, _OFFSETS]
        grid = np.sort(np.c_[near, np.tile(data, (rows.size, 1))], axis=1)
        slopes = np.empty_like(grid)
        for j in range(0, grid.shape[1], 32):
            blocks = np.repeat(mean[:, None], grid[:, j : j + 32].shape[1], axis=1)
            blocks[rows] = grid[:, j : j + 32]
            slopes[:, j : j + 32] = conditional.slopes(normal.hubs, blocks)[rows]
        is_away = np.abs(grid - mean[rows, None]) > 2 * spread[rows, None]
        is_summit = (slopes[:, :-1] > 0) & (slopes[:, 1:] <= 0) & is_away[:, 1:] & is_away[:, :-1]
        elements, places = rng.permutation(np.argwhere(is_summit))[:_MOST_SINGLES].T
        if elements.size:
            singles = np.repeat(mean[:, None], elements.size, axis=1)
            summits = (grid[elements, places] + grid[elements, places + 1]) / 2
            singles[rows[elements], np.arange(elements.size)] = summits
            heights = conditional.values(normal.hubs, singles)
            far_first = np.argsort(-np.abs(summits - mean[rows[elements]]) / spread[rows[elements]])
            high = far_first[heights[far_first] > normal.height - _LIGHT]
            yield from singles.T[list(dict.fromkeys([*high[:2], *np.argsort(-heights)[:3]]))]
