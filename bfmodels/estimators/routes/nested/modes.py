"""Other modes: the hyperparameters' are kept, and one of the field given them ends the route."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.proposal.modes.search import ModeSearch
from bfmodels.estimators.proposal.modes.starts import axis_summits, data_values, sign_groups
from bfmodels.estimators.routes.nested.fitting.field import NO_PEAK, NoLatentField
from bfmodels.estimators.routes.nested.fitting.laplace import Laplace, LatentNormal
from bfmodels.estimators.routes.nested.peaks import LIGHT, HyperMode, climbed
from bfmodels.estimators.sampling.run import Task

# Judgements.
_MOST_MODES, _MOST_CLIMBS = 8, 32
_SEARCH_WORK = 1e9  # array elements for the climbs from random starts
_FITS_IN_A_CLIMB = 150
_OFFSETS = np.geomspace(1, 3000, 64)  # standard deviations, tried with all else held still
_FEW_OFFSETS = np.array([3.0, 6, 12, 24, 48])  # and with the field fitted again
_LOW_IMAGE, _HOPELESS = 40.0, 300.0  # nats below a mode: for a mirror image, and along an axis
_COVERED, _COVERED_BY_GROUP = 3.0, 8.0  # standard deviations that the draws reach
_MOST_SINGLES = 128  # latent values that are moved alone


class LaplaceSearch(ModeSearch):
    """A search on Laplace's approximation, which also weighs the peaks."""

    def __init__(self, task: Task, laplace: Laplace) -> None:
        self.task, self.laplace, self.field = task, laplace, laplace.field
        self.data = data_values(task.density)
        self.modes = [self._first_mode()]
        self.newest, self.climbs = list(self.modes), 0
        self.needs_groups = False  # some latent value has a second peak, within its group's reach

    def heavy_modes(self) -> list[HyperMode]:
        """The modes that matter, the heaviest first."""
        ordered = sorted(self.modes, key=lambda mode: -mode.log_mass)
        return [mode for mode in ordered if mode.log_mass > ordered[0].log_mass - LIGHT]

    def explore(self, is_first: bool) -> bool:
        starts = list(self._from_prior(self.modes[0].normal)) if is_first else []
        for mode in self.newest:
            self.check_time()
            starts += [*self._in_field(mode), *self._images(mode), *self._along_axes(mode)]
        self.newest = []
        for start in reversed(starts):
            self.check_time()
            if not self._is_home(start):
                self._climb(start)
        return bool(self.newest)

    def _first_mode(self) -> HyperMode:
        hyper, latent = self.field.usable_point()
        if self.task.supplied is not None:
            middle = np.median(self.task.supplied.points[:, 0], axis=1)
            hyper, latent = middle[self.field.hyper], middle[self.field.latent]
        fits = [
            self.laplace.fit(np.array(each), latent, np.maximum(np.abs(latent), 1), 100)
            for each in dict.fromkeys([tuple(hyper), tuple(self.field.modest(hyper))])
        ]
        start = max((x for x in fits if x and x.is_peak), key=lambda x: x.log_mass, default=None)
        if not (start and (mode := climbed(self.laplace, start, []))):
            raise NoLatentField(NO_PEAK)
        return mode

    def _is_home(self, start: LatentNormal) -> bool:
        is_near = any(mode.distance(start.hyper) < 1 for mode in self.modes)
        return is_near and any(abs(start.log_mass - m.normal.log_mass) < 1 for m in self.modes)

    def _climb(self, start: LatentNormal) -> None:
        self.climbs += 1
        if self.climbs > _MOST_CLIMBS or len(self.modes) > _MOST_MODES:
            raise NoLatentField("its shared parameters have many modes")
        with suppress(NoLatentField):  # a start far out may lead nowhere
            found = climbed(self.laplace, start, self.modes)
            if found and found.log_mass > self.heavy_modes()[0].log_mass - LIGHT:
                self.modes.append(found)
                self.newest.append(found)

    def _fitted(self, hyper: Array, latent: Array, scales: Array) -> Iterator[LatentNormal]:
        if (found := self.laplace.fit(hyper, latent, scales)) and found.is_usable:
            yield found

    def _from_prior(self, normal: LatentNormal) -> Iterator[LatentNormal]:
        if normal.hyper.size:
            (hyper, latent), rng = self.field.usable_point(), self.task.rng
            affordable = _SEARCH_WORK / self.laplace.cost / _FITS_IN_A_CLIMB / hyper.size**0.5
            for _ in range(int(np.clip(affordable, 1, 6))):
                start = rng.choice([hyper, normal.hyper]) + rng.uniform(-2.5, 2.5, hyper.size)
                yield from self._fitted(start, latent, normal.scales)

    def _images(self, mode: HyperMode) -> Iterator[LatentNormal]:
        """The mode with the signs of some hyperparameters turned."""
        density, rows, normal = self.task.density, self.field.hyper, mode.normal
        groups = sign_groups(density, across_variables=False)
        flips = (np.isin(rows, group) & ~density.is_transformed[rows] for group in groups)
        for flip in dict.fromkeys(tuple(flip) for flip in flips if flip.any()):
            images = self._fitted(np.where(flip, -1, 1) * normal.hyper, normal.mean, normal.scales)
            yield from (x for x in images if x.log_mass > normal.log_mass - _LOW_IMAGE)

    def _along_axes(self, mode: HyperMode) -> Iterator[LatentNormal]:
        """Summits on each hyperparameter's axis: with the field held still, and fitted again."""
        normal, rows = mode.normal, self.field.hyper
        point = self.field.points(normal.hyper, normal.mean[:, None])[:, 0]
        for i, scale in enumerate(np.linalg.norm(mode.student.root, axis=1)):
            grid = normal.hyper[i] + scale * np.r_[-_OFFSETS, 0, _OFFSETS]
            summits = axis_summits(self.task.density, point, rows[i], grid, self.data, -np.inf)
            for hyper in summits[rows].T[np.argsort(-self.task.density(summits))[:4]]:
                if abs(hyper[i] - normal.hyper[i]) > _COVERED * scale:
                    yield from self._fitted(hyper, normal.mean, normal.scales)
            for way in np.outer([-scale, scale], np.eye(rows.size)[i]):
                last = normal
                for offset in _FEW_OFFSETS:
                    found = self.laplace.refit(last, normal.hyper + offset * way)
                    if found is None or found.log_mass < normal.log_mass - _HOPELESS:
                        break
                    if found.log_mass > last.log_mass:
                        yield found
                        break
                    last = found

    def _in_field(self, mode: HyperMode) -> Iterator[LatentNormal]:
        """The field's other peaks, which may be heavier elsewhere. A heavy one ends the route."""
        normal, arrow = mode.normal, self.laplace.arrow
        is_alone = np.r_[np.bincount(arrow.groups)[arrow.groups] == 1, np.zeros(arrow.border, bool)]
        standard = self.task.rng.standard_normal((normal.mean.size, 32))
        spread = normal.root.colour(standard).std(axis=1)
        others = [other.normal.mean for other in self.modes if other is not mode]
        for start in [*others, *self._field_starts(normal, spread)]:
            for found in self._fitted(normal.hyper, start, normal.scales):
                gaps = np.abs(found.mean - normal.mean) / spread
                if not (gaps > np.where(is_alone, _COVERED_BY_GROUP, _COVERED)).any():
                    self.needs_groups |= bool((gaps > _COVERED).any())
                elif found.log_mass < normal.log_mass - LIGHT:
                    yield found
                else:
                    floor = max(found.log_mass, normal.log_mass) - LIGHT / 2
                    real = np.array([x.mean for x in (found, normal) if x.log_mass > floor])
                    modes = self.field.points(normal.hyper, real.T)
                    raise NoLatentField("its latent values have several modes", modes)

    def _field_starts(self, normal: LatentNormal, spread: Array) -> Iterator[Array]:
        field, mean, rng = self.field, normal.mean, self.task.rng
        owners = field.density.owners[field.latent]
        home = field.values(normal.hyper, mean[:, None])[0]
        yield field.usable_point()[1]
        yield -mean
        for reach in (3 * spread, 3 * spread + np.abs(mean)):
            yield mean + reach * rng.standard_normal(mean.size)
        # All of a variable's elements slide at once. Each shows a summit where its own slope turns.
        for name in dict.fromkeys(owners.tolist()):
            rows = np.flatnonzero(owners == name)
            near = mean[rows, None] + spread[rows, None] * np.r_[-_OFFSETS, _OFFSETS]
            grid = np.sort(np.c_[near, np.tile(self.data, (rows.size, 1))], axis=1)
            slopes = np.empty_like(grid)
            for j in range(0, grid.shape[1], 32):
                moved = np.repeat(mean[:, None], grid[:, j : j + 32].shape[1], axis=1)
                moved[rows] = grid[:, j : j + 32]
                slopes[:, j : j + 32] = field.slopes(normal.hyper, moved)[rows]
            is_away = np.abs(grid - mean[rows, None]) > 2 * spread[rows, None]
            turns = (slopes[:, :-1] > 0) & (slopes[:, 1:] <= 0) & is_away[:, 1:] & is_away[:, :-1]
            elements, places = rng.permutation(np.argwhere(turns))[:_MOST_SINGLES].T
            if elements.size:
                singles, own = np.repeat(mean[:, None], elements.size, axis=1), rows[elements]
                summits = (grid[elements, places] + grid[elements, places + 1]) / 2
                singles[own, np.arange(elements.size)] = summits
                heights = field.values(normal.hyper, singles)
                far_first = np.argsort(-np.abs(summits - mean[own]) / spread[own])
                high = far_first[heights[far_first] > home - LIGHT]
                yield from singles.T[list(dict.fromkeys([*high[:2], *np.argsort(-heights)[:3]]))]
