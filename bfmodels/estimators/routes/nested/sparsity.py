"""The pattern of the field's Hessian, and an order that makes it a band with a dense border.

Independent groups and time series are bands. Fixed effects, and the smaller of two crossed factors,
are borders. A dense field is all border.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from bfmodels.common.types import Array
from bfmodels.estimators.model.graph.ownership import has_changed
from bfmodels.estimators.routes.nested.field import LatentField, NoLatentField

# Judgements.
_BUCKETS = 512
_HASHES = 3
_AT_ONCE = 64
_MOST_ENTRIES = 5e6  # of the band and the border
_CUTS = 6


@dataclass(frozen=True)
class Arrow:
    """An arrowhead matrix, whose first `band` rows touch each other only within `width` rows.

    Given the border, they fall into independent `groups`, whose rows lie together.
    """

    band: int
    border: int
    width: int
    groups: Array

    @property
    def colours(self) -> int:
        """The distance at which rows share no neighbour, so that one difference serves both."""
        return min(2 * self.width + 1, self.band)

    @property
    def probes(self) -> int:
        return self.colours + self.border

    @cached_property
    def probe_of(self) -> Array:
        return np.r_[np.arange(self.band) % max(self.colours, 1), self.colours : self.probes]


def arrange(field: LatentField) -> Arrow:
    """Find the arrowhead shape that needs the fewest gradients, and put the field in its order."""
    pattern, owners = _pattern(field), field.density.owners[field.latent]
    degrees, size = np.diff(pattern.indptr), owners.size
    levels = np.unique(degrees)
    drops = levels[np.argsort(levels[:-1] / levels[1:])[:_CUTS]]
    _, place, counts = np.unique(owners, return_inverse=True, return_counts=True)
    borders = [degrees > level for level in (levels[-1], *drops, 0)]
    borders += [counts[place] <= count for count in np.unique(counts)[:-1]]
    # A band as wide as the matrix is slower than no band.
    arrow, order = min(
        (_ordered(pattern, border) for border in borders),
        key=lambda found: found[0].probes + found[0].width / 4,
    )
    if size * (arrow.width + arrow.border) > _MOST_ENTRIES:
        raise NoLatentField(f"{size:,} of its parameters are too closely tied to each other")
    field.latent = field.latent[order]
    return arrow


def _ordered(pattern: sparse.csr_array, is_border: Array) -> tuple[Arrow, Array]:
    rows, border = np.flatnonzero(~is_border), np.flatnonzero(is_border)
    if not rows.size:
        return Arrow(0, border.size, 0, rows), border
    inner = pattern[rows][:, rows]
    groups = csgraph.connected_components(inner, directed=False)[1]
    order = csgraph.reverse_cuthill_mckee(inner, symmetric_mode=True)
    order = order[np.argsort(groups[order], kind="stable")]
    place, entries = np.argsort(order), inner.tocoo()
    width = int(np.abs(place[entries.row] - place[entries.col]).max())
    return Arrow(rows.size, border.size, width, groups[order]), np.r_[rows[order], border]


def _pattern(field: LatentField) -> sparse.csr_array:
    """Where moving a coordinate changes another's slope.

    In a large field many move at once, dealt into buckets in several ways, and a pair is kept if
    every deal allows it. A pair too many, or too few, costs precision but cannot bias a result.
    """
    hyper, latent = field.usable_point()
    size, rng = latent.size, np.random.default_rng(0)
    count = size if size <= _BUCKETS * _HASHES else _BUCKETS
    deals = [rng.permutation(size) % count for _ in range(1 if count == size else _HASHES)]
    moved, changes = latent + 0.05 * rng.uniform(1, 2, size), []
    for deal in deals:
        changes.append(changed := np.empty((size, count), dtype=bool))
        for first in range(0, count, _AT_ONCE):
            buckets = np.r_[first : min(first + _AT_ONCE, count), -1]
            latents = np.where(deal[:, None] == buckets, moved[:, None], latent[:, None])
            slopes = field.slopes(hyper, latents)
            changed[:, buckets[:-1]] = has_changed(slopes[:, :-1], slopes[:, -1:])
    if changes[0].sum() * size / count > 10 * _MOST_ENTRIES:
        raise NoLatentField(f"{size:,} of its parameters are too closely tied to each other")
    members = sparse.csr_array((np.ones(size, dtype=bool), (deals[0], np.arange(size))))
    pairs = (sparse.csr_array(changes[0]) @ members).tocoo()
    rows, columns = pairs.row, pairs.col
    for deal, changed in zip(deals, changes, strict=True):
        is_kept = changed[rows, deal[columns]] & (changed[columns, deal[rows]] | (count == size))
        rows, columns = rows[is_kept], columns[is_kept]
    found = sparse.csr_array((np.ones(rows.size), (rows, columns)), shape=(size, size))
    return sparse.csr_array(found + found.T + sparse.eye_array(size))
