"""The normal that fits the latent field at its peak, by Newton's method.

This runs at every draw of the hyperparameters, in up to 20,000 dimensions. So it is apart from
`proposal.optimise`: the field's sparsity gives its whole Hessian from a few gradients.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from bfmodels.common.types import Array
from bfmodels.estimators.proposal.coordinates.hierarchy import FINEST
from bfmodels.estimators.routes.nested.field import LatentField
from bfmodels.estimators.routes.nested.sparsity import Arrow

# Judgements.
_STEP = 1e-4  # of a difference, in standard deviations
_DAMPINGS = (0.0, 1e-6, 1e-4, 1e-2, 0.1, 1.0, 10.0, 1e3, 1e6)
_SHORTER = 3.0 ** -np.array([1, 2, 3, 5, 8, 13, 21])
_CLOSE, _ROUGH = 1e-7, 1e-2  # squared distances to the peak, in standard deviations
_EXACT = 1e-13  # what one step leaves of the gap, if the field is normal
_LOG_ROOT = np.log(2 * np.pi) / 2
_SHIFT_PAIRS = 12


@dataclass(frozen=True)
class ArrowRoot:
    """The Cholesky factor L of a precision matrix: a band in LAPACK's layout, and a border."""

    band: Array
    under: Array  # the border's rows under the band, transposed
    corner: Array

    @property
    def log_diagonal(self) -> Array:
        return np.log(np.r_[self.band[0], self.corner.diagonal()])

    def whiten(self, slopes: Array) -> Array:
        """L⁻¹ times columns."""
        top = self._solve_band(slopes[: len(self.under)], "N")
        rest = slopes[len(self.under) :] - self.under.T @ top
        return np.concatenate([top, self._solve_corner(rest, 0)])

    def colour(self, standard: Array) -> Array:
        """L⁻ᵀ times columns, which gives standard normal ones this precision."""
        rest = self._solve_corner(standard[len(self.under) :], 1)
        top = self._solve_band(standard[: len(self.under)] - self.under @ rest, "T")
        return np.concatenate([top, rest])

    def _solve_band(self, right: Array, trans: str) -> Array:
        if len(self.band) == 1 or not right.size:
            return right / self.band[0, :, None]
        return lapack.dtbtrs(self.band, right, "L", trans)[0]

    def _solve_corner(self, right: Array, trans: int) -> Array:
        return lapack.dtrtrs(self.corner, right, 1, trans)[0] if right.size else right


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
        return float((_LOG_ROOT - self.root.log_diagonal).sum())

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
        flops = arrow.band * (arrow.width + arrow.border) ** 2 + arrow.border**3 / 3
        return (arrow.probes + 3) * self.field.cost + flops / 16 + 3e5

    def fit(
        self, hyper: Array, start: Array, scales: Array, steps: int = 40, is_rough: bool = False
    ) -> LatentNormal | None:
        """The normal at the peak that `start` leads to, or None if no step can be taken.

        A rough fit takes its curvature a short step from the peak.
        """
        field, latent, found = self.field, start[:, None], None
        height = field.values(hyper, latent)[0]
        for _ in range(steps if np.isfinite(height) else 0):
            slope, band, border = self._curvature(hyper, latent[:, 0], scales)
            diagonal = np.abs(np.r_[band[0], border[self.arrow.band :].diagonal()])
            root, is_concave = _factor(band, border, diagonal)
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

    def shifted(self, normal: LatentNormal, rng: np.random.Generator) -> LatentNormal:
        """The normal moved from the peak towards the mean, which skew can put far from it."""
        standard = rng.standard_normal((normal.mean.size, _SHIFT_PAIRS))
        slopes = self.field.slopes(normal.hyper, normal.latents(np.c_[standard, -standard]))
        white = np.nan_to_num(normal.root.whiten(slopes.mean(axis=1, keepdims=True)))
        # One draw up an exponential wall can make a slope as steep as it likes.
        band = self.arrow.band
        white[:band], white[band:] = white[:band].clip(-1, 1), white[band:].clip(-30, 30)
        return replace(normal, mean=normal.latents(white)[:, 0])

    def _curvature(self, hyper: Array, latent: Array, scales: Array) -> tuple[Array, Array, Array]:
        """The slope; and minus the Hessian, as its band and its border's columns."""
        arrow, rows = self.arrow, np.arange(latent.size)
        steps = (latent + np.maximum(_STEP * scales, 64 * np.spacing(np.abs(latent)))) - latent
        latents = np.repeat(latent[:, None], arrow.probes + 1, axis=1)
        latents[rows, arrow.probe_of] += steps
        slopes = self.field.slopes(hyper, latents)
        falls = slopes[:, -1:] - slopes[:, :-1]
        below = rows[: arrow.band] + np.arange(arrow.width + 1)[:, None]
        is_inside, below = below < arrow.band, np.minimum(below, arrow.band - 1)
        band = falls[below, arrow.probe_of[: arrow.band]] / steps[: arrow.band]
        band *= is_inside & (arrow.groups[below] == arrow.groups)
        return slopes[:, -1:], band, falls[:, arrow.colours :] / steps[arrow.band :]

    def _line_search(
        self, hyper: Array, latent: Array, move: Array, height: float
    ) -> tuple[Array, float]:
        for lengths in (np.ones(1), _SHORTER):
            heights = self.field.values(hyper, latent + move * lengths)
            if heights.max() > height:
                return latent + move * lengths[heights.argmax()], float(heights.max())
        return latent, height


def _factor(band: Array, border: Array, diagonal: Array) -> tuple[ArrowRoot | None, bool]:
    """The Cholesky factor, with the diagonal raised if need be; and whether it was not."""
    size = band.shape[1]
    if not (np.isfinite(band).all() and np.isfinite(border).all()):
        return None, False
    for damping in _DAMPINGS:
        extra = damping * np.where(diagonal > 0, diagonal, 1.0)
        raised, failure = np.r_[band[:1] + extra[:size], band[1:]], 0
        if size:
            raised, failure = lapack.dpbtrf(raised, lower=1)
        if failure:
            continue
        under = ArrowRoot(raised, border[:size, :0], border[:0, :0]).whiten(border[:size])
        corner = (border[size:] + border[size:].T) / 2 + np.diag(extra[size:]) - under.T @ under
        if corner.size:
            corner, failure = lapack.dpotrf(corner, lower=True)
        if not failure:
            return ArrowRoot(raised, under, corner), damping == 0
    return None, False
