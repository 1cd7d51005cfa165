"""Independent groups that are far from normal: their means and spreads, by quadrature.

Where a group's density bends upwards, as under heavy tails or an excess of zeros, its curvature at
the peak says nothing of its width, and Laplace's approximation has false spikes.
"""

from dataclasses import dataclass

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.routes.nested.fitting.cholesky import ArrowRoot, Triangle
from bfmodels.estimators.routes.nested.fitting.field import LatentField
from bfmodels.estimators.routes.nested.fitting.groups import LatentGroups, find_groups
from bfmodels.estimators.routes.nested.fitting.laplace import Laplace, LatentNormal
from bfmodels.estimators.routes.nested.fitting.sparsity import arrange
from bfmodels.estimators.sampling.accuracy import power_of_two

# Judgements. "Large, dense and discrete models" in docs/validation.md tests them.
_POINTS = {1: 32, 2: 256, 3: 1024}  # of the lattice, by the size of the largest group
_NOISE = {1: 4.0, 2: 40.0, 3: 40.0}
_MOST_HYPER = 8  # with the border
_REACHES = np.linspace(0.3, 1.5, 12)  # of the points at which the field is tested for concavity
_MOST_SHRINKING = 4.0  # of a spread in one step, since a narrow peak may fall between the points
_SETTLED_SHIFT, _SETTLED_GROWTH = 1.0, 2.0  # in standard deviations, and as their ratio


@dataclass(frozen=True)
class Moments(Laplace):
    """Fits the normal that has each latent value's mean and spread, and the field's integral."""

    groups: LatentGroups

    @property
    def _size(self) -> int:
        return int(np.bincount(self.arrow.groups).max())

    @property
    def noise(self) -> float:
        return _NOISE[self._size]

    @property
    def cost(self) -> float:
        return _POINTS[self._size] * (self.field.cost + 16 * self.field.latent.size) + 2e5

    def fit(
        self, hyper: Array, start: Array, scales: Array, steps: int = 40, is_rough: bool = False
    ) -> LatentNormal | None:
        found, mean = None, start
        for _ in range(steps):
            # The same lattice each time keeps the integral smooth in the hyperparameters.
            rng, around = np.random.default_rng(0), _independent(hyper, mean, scales, 0.0, False)
            total, latents, weights = self.groups.weighted(around, _POINTS[self._size], rng)
            if not np.isfinite(total):
                break
            mean = np.einsum("in,in->i", weights, latents)
            spread = np.sqrt(np.einsum("in,in->i", weights, (latents - mean[:, None]) ** 2))
            scales = np.maximum(spread, around.scales / _MOST_SHRINKING)
            is_near = np.abs(mean - around.mean) < _SETTLED_SHIFT * scales
            is_near &= np.abs(np.log(scales / around.scales)) < np.log(_SETTLED_GROWTH)
            found = _independent(hyper, mean, scales, total, bool(is_near.all()))
            if found.is_peak:
                break
        return found

    def draws(self, normal: LatentNormal, count: int, rng: np.random.Generator) -> Array:
        size = max(_POINTS[self._size], power_of_two(4 * count))
        return self.groups.integrate(normal, size, rng, count)[1]


def is_far_from_normal(laplace: Laplace) -> bool:
    """Whether the field is small groups under few other parameters, and somewhere bends upwards."""
    arrow, field = laplace.arrow, laplace.field
    sizes, shared = np.bincount(arrow.groups), field.hyper.size + arrow.border
    if sizes.size < 2 or sizes.max() > max(_POINTS) or shared > _MOST_HYPER:
        return False
    (hyper, latent), rng = field.usable_point(), np.random.default_rng(0)
    hyper, scales = field.modest(hyper), np.maximum(np.abs(latent), 1)
    for reach in _REACHES:
        near = (x + reach * rng.normal(size=x.size) for x in (hyper, latent))
        found = laplace.curvature(next(near), next(near), scales)
        if found.root is not None and not found.is_concave:
            return True
    return False


def by_moments(field: LatentField, border: Array) -> Moments | None:
    """The field without the rows of its `border`, which become hyperparameters.

    None if its groups cannot be told apart in the density's terms.
    """
    if border.size:
        field = LatentField(field.density, np.union1d(field.hyper, border))
    laplace = Laplace(field, arrange(field))
    if laplace.arrow.border or np.bincount(laplace.arrow.groups).max() > max(_POINTS):
        return None
    hyper, latent = field.usable_point()
    around = _independent(hyper, latent, np.full(latent.size, 0.3), 0.0, False)
    groups = find_groups(laplace, around, np.random.default_rng(0))
    return Moments(field, laplace.arrow, groups) if groups else None


def _independent(
    hyper: Array, mean: Array, scales: Array, log_mass: float, is_settled: bool
) -> LatentNormal:
    root = ArrowRoot(Triangle.of_diagonal(1 / scales), np.zeros((mean.size, 0)), np.zeros((0, 0)))
    height = log_mass - np.log(np.sqrt(2 * np.pi) * scales).sum()
    return LatentNormal(hyper, mean, height, root, scales, is_settled)
