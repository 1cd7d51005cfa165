"""The normal that fits the latent field at its peak, by Newton's method.

This runs at every draw of the hyperparameters, in up to 20,000 dimensions. So it is apart from
`proposal.optimise`: the field's sparsity gives its whole Hessian from a few gradients.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.proposal.coordinates.hierarchy import FINEST
from bfmodels.estimators.routes.nested.fitting.cholesky import ArrowRoot, factor
from bfmodels.estimators.routes.nested.fitting.field import LatentField
from bfmodels.estimators.routes.nested.fitting.sparsity import Arrow

# Judgements.
_STEP = 1e-4  # of a difference, in standard deviations
_SHORTER = 3.0 ** -np.array([1, 2, 3, 5, 8, 13, 21])
_CLOSE, _ROUGH = 1e-7, 1e-2  # squared distances to the peak, in standard deviations
_EXACT = 1e-13  # what one step leaves of the gap, if the field is normal
_LOG_ROOT = np.log(2 * np.pi) / 2
SHIFT_PAIRS = 12  # of gradients, that find the mean
_SUPERLU_COST = 300  # array elements, for each entry of the matrix


class Curvature(NamedTuple):
    slope: Array
    diagonal: Array  # of minus the Hessian, in size
    root: ArrowRoot | None
    is_concave: bool


@dataclass(frozen=True)
class LatentNormal:
    hyper: Array
    mean: Array
    height: float  # the log density at the peak
    root: ArrowRoot
    scales: Array  # each coordinate's deviation, given all the others
    is_peak: bool

    @property
    def log_volume(self) -> float:
        return float(_LOG_ROOT * self.mean.size - self.root.log_determinant)

    @property
    def log_mass(self) -> float:
        """Laplace's approximation. It guides the search, and is never a result."""
        return self.height + self.log_volume

    @property
    def resolution(self) -> float:
        """The least scale over what floats resolve. Below one, the field rounds to its mean."""
        return float((self.scales / np.maximum(FINEST * np.abs(self.mean), 1e-99)).min())

    @property
    def is_usable(self) -> bool:
        return self.is_peak and self.resolution > 1

    def latents(self, standard: Array) -> Array:
        return self.mean[:, None] + self.root.colour(standard)


@dataclass(frozen=True)
class Laplace:
    field: LatentField
    arrow: Arrow

    @property
    def cost(self) -> float:
        """Array elements for one Hessian and its factor, with Python's own time counted in."""
        arrow = self.arrow
        flops = arrow.band * arrow.border**2 + arrow.border**3 / 3
        return (arrow.probes + 3) * self.field.cost + flops / 16 + self._sparse_cost + 3e5

    @property
    def point_cost(self) -> float:
        """The same for one draw from the normal, with the gradient there."""
        return self.field.cost + 16 * self.field.latent.size + self._sparse_cost / 32

    @property
    def noise(self) -> float:
        """How much rougher than a smooth function a fit's `log_mass` is, in the hyperparameters."""
        return 1.0

    @property
    def _sparse_cost(self) -> float:
        return self.arrow.rows.size * (1 if self.arrow.is_banded else _SUPERLU_COST)

    def fit(
        self, hyper: Array, start: Array, scales: Array, steps: int = 40, is_rough: bool = False
    ) -> LatentNormal | None:
        """The normal at the peak that `start` leads to, or None if no step can be taken.

        A rough fit takes its curvature a short step from the peak.
        """
        field, latent, found = self.field, start[:, None], None
        height = field.values(hyper, latent)[0]
        for _ in range(steps if np.isfinite(height) else 0):
            slope, diagonal, root, is_concave = self.curvature(hyper, latent[:, 0], scales)
            if root is None:
                break
            before, scales = scales, np.where(diagonal > 0, diagonal**-0.5, 100 * scales)
            is_scaled = np.abs(np.log(scales / before)).max() < 6
            # Squared distances to the peak, before the step and after it.
            gap = float(((white := root.whiten(slope)) ** 2).sum())
            moved, higher = self._line_search(hyper, latent, root.colour(white), height)
            is_stuck, latent, height = not higher > height, moved, higher
            left = float(((white := root.whiten(field.slopes(hyper, latent))) ** 2).sum())
            is_done = gap < _CLOSE or left < (_ROUGH if is_rough or is_stuck else _EXACT * gap)
            found = LatentNormal(hyper, latent[:, 0], height, root, scales, is_concave and is_done)
            if (is_done or is_stuck) and is_scaled:
                break
            if left < gap / 16:
                latent, height = self._chords(hyper, latent, height, root, white)
        return found

    def refit(self, near: LatentNormal, hyper: Array) -> LatentNormal | None:
        """A usable fit at other hyperparameters, within a few steps from a nearby one; or None."""
        found = self.fit(hyper, near.mean, near.scales, 12)
        return found if found and found.is_usable else None

    def _chords(
        self, hyper: Array, latent: Array, height: float, root: ArrowRoot, white: Array
    ) -> tuple[Array, float]:
        """More steps with the old curvature, since a gradient costs far less than a Hessian."""
        moved = latent + root.colour(white)
        for _ in range(min(self.arrow.probes + 1, 6)):
            moved += root.colour(white := root.whiten(self.field.slopes(hyper, moved)))
            if not (white**2).sum() > _CLOSE:
                break
        higher = self.field.values(hyper, moved)[0]
        return (moved, higher) if higher > height else (latent, height)

    def shifted(
        self, normal: LatentNormal, rng: np.random.Generator, pairs: int = SHIFT_PAIRS
    ) -> LatentNormal:
        """The normal moved from the peak towards the mean, which skew can put far from it."""
        standard = rng.standard_normal((normal.mean.size, pairs))
        slopes = self.field.slopes(normal.hyper, normal.latents(np.c_[standard, -standard]))
        white = np.nan_to_num(normal.root.whiten(slopes.mean(axis=1, keepdims=True)))
        # One draw up an exponential wall can make a slope as steep as it likes.
        band = self.arrow.band
        white[:band], white[band:] = white[:band].clip(-1, 1), white[band:].clip(-30, 30)
        return replace(normal, mean=normal.latents(white)[:, 0])

    def draws(self, normal: LatentNormal, count: int, rng: np.random.Generator) -> Array:
        """Rough draws of the field, as columns."""
        return self.shifted(normal, rng).latents(rng.standard_normal((normal.mean.size, count)))

    def curvature(self, hyper: Array, latent: Array, scales: Array) -> Curvature:
        """The slope and the Hessian at one value of the field, by differences of gradients."""
        arrow, field, rows = self.arrow, self.field, np.arange(latent.size)
        steps = (latent + np.maximum(_STEP * scales, 64 * np.spacing(np.abs(latent)))) - latent
        latents = np.repeat(latent[:, None], arrow.probes + 1, axis=1)
        latents[rows, arrow.probe_of] += steps
        slopes = field.sparse_slopes(hyper, latents)
        falls, slope = slopes[:, -1:] - slopes[:, :-1], slopes[:, -1:]
        entries = falls[arrow.rows, arrow.probe_of[arrow.columns]] / steps[arrow.columns]
        border = falls[:, arrow.probes - arrow.border :] / steps[arrow.band :]
        diagonal = np.abs(np.r_[entries[arrow.on_diagonal], border[arrow.band :].diagonal()])
        root, is_concave = factor(arrow, entries, border, diagonal)
        if root is not None and field.has_soft_constraints:
            pull, ties = field.soft_constraints(hyper, latent)
            slope, root = slope + pull, root.plus(ties)
        return Curvature(slope, diagonal, root, is_concave)

    def _line_search(
        self, hyper: Array, latent: Array, move: Array, height: float
    ) -> tuple[Array, float]:
        for lengths in (np.ones(1), _SHORTER):
            heights = self.field.values(hyper, latent + move * lengths)
            if heights.max() > height:
                return latent + move * lengths[heights.argmax()], float(heights.max())
        return latent, height
