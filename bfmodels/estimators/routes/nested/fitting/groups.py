"""The field's integral one independent group at a time, so that their errors add, not multiply.

Each group gets a lattice of points with a random shift of its own. That is importance sampling, and
has no bias; on a smooth integrand it converges as fast as the trapezoid rule.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import sparse, special

from bfmodels.common.types import Array
from bfmodels.estimators.model.graph.batching import Batched
from bfmodels.estimators.model.graph.ownership import NOBODY, owners_of, unsummed
from bfmodels.estimators.routes.nested.fitting.laplace import Laplace, LatentNormal
from bfmodels.estimators.sampling.weights import log_mean, or_impossible, resample

_MOST_GENERATORS = 512  # a judgement: those tried for each axis of a lattice


@dataclass(frozen=True)
class LatentGroups:
    """The density's terms, which `adders` sum by group. The last row has those of no group."""

    laplace: Laplace
    program: Batched
    adders: list[sparse.csr_array]

    def pieces(self, hyper: Array, latents: Array) -> Array:
        terms = self.program(self.laplace.field.complete(hyper, latents))
        pairs = zip(self.adders, terms, strict=True)
        pieces = sum(adder @ term.reshape(-1, latents.shape[1]) for adder, term in pairs)
        return or_impossible(np.asarray(pieces))

    def integrate(
        self, normal: LatentNormal, size: int, rng: np.random.Generator, count: int = 1
    ) -> tuple[float, Array]:
        """The log estimate, and `count` draws of the field as columns."""
        arrow, (total, latents, weights) = self.laplace.arrow, self.weighted(normal, size, rng)
        chosen = resample(np.log(weights[self._layout[0]]), count, rng).reshape(-1, count) % size
        columns = np.r_[chosen[arrow.groups], np.zeros((arrow.border, count), dtype=int)]
        return total, np.take_along_axis(latents, columns, axis=1)

    def weighted(
        self, normal: LatentNormal, size: int, rng: np.random.Generator
    ) -> tuple[float, Array, Array]:
        """The log estimate from `size` points for each group and one for the border.

        The points follow, and then their weights within its group for each row but the border's.
        """
        arrow, (firsts, places, sizes) = self.laplace.arrow, self._layout
        steps = _generator(size, int(sizes.max()))[places]
        uniform = (steps[:, None] * np.arange(size) / size + rng.random((arrow.band, 1))) % 1
        widening = 1 + np.clip((size ** (1 / sizes) - 2) / 4, 0.2 / sizes, 2.5)
        inner, log_inner = _long_tailed(special.ndtri(uniform), widening, 0.5 / sizes**0.7)
        bend = np.full(arrow.border, 0.3 / max(arrow.border, 1) ** 0.5)
        outer, log_outer = _long_tailed(rng.standard_normal((arrow.border, 1)), 1 + 0 * bend, bend)
        latents = normal.latents(np.r_[inner, np.repeat(outer, size, axis=1)])
        pieces = self.pieces(normal.hyper, latents)
        log_weights = pieces[:-1] - np.add.reduceat(log_inner, firsts)
        each = log_mean(log_weights)
        total = each.sum() + pieces[-1, 0] - log_outer.sum() + normal.log_volume
        return total, latents, (np.exp(log_weights - each[:, None]) / size)[arrow.groups]

    @cached_property
    def _layout(self) -> tuple[Array, Array, Array]:
        """Each group's first row; and each row's place in its group, and that group's size."""
        groups = self.laplace.arrow.groups
        _, firsts, sizes = np.unique(groups, return_index=True, return_counts=True)
        return firsts, np.arange(groups.size) - firsts[groups], sizes[groups]


def find_groups(
    laplace: Laplace, normal: LatentNormal, rng: np.random.Generator
) -> LatentGroups | None:
    """The field's groups, or None unless each element of each term is of one group at most."""
    arrow, field = laplace.arrow, laplace.field
    density, count = field.density, int(arrow.groups.max(initial=0)) + 1
    if count == 1 or not density.is_batched:
        return None
    powers = {name: np.asarray(power, float) for name, power in density.powers.items()}
    terms = unsummed([density.graph.terms[name] for name in powers])
    pairs = zip(terms, powers.values(), strict=True)
    program = field.compile([t if (power == 1).all() else t * power for t, power in pairs])

    def trial(flags: Array) -> list[Array]:
        here, there = normal.latents(2 * rng.standard_normal((normal.mean.size, 2))).T[..., None]
        is_moved = np.r_[flags[arrow.groups], np.zeros((arrow.border, flags.shape[1]), dtype=bool)]
        return program(field.complete(normal.hyper, np.where(is_moved, there, here)))

    if (owners := owners_of([trial] * 3, count)) is None:
        return None
    rows = [np.where(own == NOBODY, count, own) for own in owners]
    adders = [
        sparse.csr_array((np.ones(r.size), (r, np.arange(r.size))), shape=(count + 1, r.size))
        for r in rows
    ]
    return LatentGroups(laplace, program, adders)


def _long_tailed(standard: Array, widening: Array, bend: Array) -> tuple[Array, Array]:
    """Normal scores, stretched; and their log densities, less a standard normal's constant."""
    widening, bend, standard = widening[:, None], bend[:, None], standard.clip(-9, 9)
    log_density = -(standard**2) / 2 - np.log(widening * np.cosh(bend * standard))
    return widening * np.sinh(bend * standard) / bend, log_density


@cache
def _generator(size: int, dimension: int) -> Array:
    """The generator of a lattice with `size` points, a power of two, built one axis at a time."""
    odd = np.arange(1, size, 2)[:_MOST_GENERATORS]
    fractions = odd[:, None] * np.arange(size) % size / size
    kernels = 1 + 2 * np.pi**2 * (fractions**2 - fractions + 1 / 6) / dimension
    chosen, product = [], np.ones(size)
    for _ in range(dimension):
        chosen.append(best := int((kernels @ product).argmin()))
        product *= kernels[best]
    return odd[chosen]
