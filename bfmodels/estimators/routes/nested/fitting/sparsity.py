"""The pattern of the field's Hessian, and an order that makes it sparse with a dense border.

Independent groups, time series and maps are sparse. Fixed effects, and the smaller of two crossed
factors, are borders. A dense field is all border.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from bfmodels.common.types import Array
from bfmodels.estimators.model.graph.ownership import has_changed
from bfmodels.estimators.routes.nested.fitting.field import LatentField, NoLatentField

# Judgements.
_BUCKETS = 512
_HASHES = 3
_AT_ONCE = 64
_MOST_ENTRIES = 5e6  # of the band and the border
_CUTS = 6
_WIDEST_BAND = 24  # on a map of 1,921 sites, SuperLU was 7 times as fast as a band of 252
# For SuperLU: no pivoting, and no padding of the factors.
IN_ORDER = {"diag_pivot_thresh": 0, "relax": 1, "panel_size": 1, "options": {"SymmetricMode": True}}


@dataclass(frozen=True)
class Arrow:
    """An arrowhead matrix. Its first `band` rows are sparse, with these entries on or below the
    diagonal. Given the border, they fall into independent `groups`, whose rows lie together.
    """

    band: int
    border: int
    groups: Array
    rows: Array
    columns: Array

    @cached_property
    def width(self) -> int:
        return int((self.rows - self.columns).max(initial=0))

    @property
    def is_banded(self) -> bool:
        return self.width <= _WIDEST_BAND

    @cached_property
    def on_diagonal(self) -> Array:
        return np.flatnonzero(self.rows == self.columns)

    @cached_property
    def probe_of(self) -> Array:
        """For each row its difference. Rows with no neighbour in common share one."""
        size, rows = self.band, np.arange(self.band)
        if self.is_banded:
            colours = rows % min(2 * self.width + 1, int(np.bincount(self.groups).max(initial=1)))
        else:
            lower = sparse.csr_array((np.ones(self.rows.size), (self.rows, self.columns)))
            near, colours = (lower + lower.T) @ (lower + lower.T), np.full(size, -1)
            for row, others in enumerate(np.split(near.indices, near.indptr[1:-1])):
                colours[row] = min(set(range(others.size + 1)) - set(colours[others].tolist()))
        return np.r_[colours, colours.max(initial=-1) + 1 + np.arange(self.border)]

    @cached_property
    def probes(self) -> int:
        return int(self.probe_of.max()) + 1


def arrange(field: LatentField) -> Arrow:
    """Find the arrowhead shape that needs the fewest gradients, and put the field in its order."""
    pattern, owners = _pattern(field), field.density.owners[field.latent]
    degrees, size = np.diff(pattern.indptr), owners.size
    levels = np.unique(degrees)
    drops = levels[np.argsort(levels[:-1] / levels[1:])[:_CUTS]]
    _, place, counts = np.unique(owners, return_inverse=True, return_counts=True)
    borders = [degrees > level for level in (levels[-1], *drops, 0)]
    borders += [counts[place] <= count for count in np.unique(counts)[:-1]]
    arrow, order = min((_ordered(pattern, border) for border in borders), key=lambda x: _work(x[0]))
    if not arrow.is_banded:
        arrow, order = _ordered(pattern, ~np.isin(np.arange(size), order[: arrow.band]), True)
    if arrow.rows.size + size * arrow.border > _MOST_ENTRIES:
        raise NoLatentField(f"{size:,} of its parameters are too closely tied to each other")
    field.latent = field.latent[order]
    return arrow


def _work(arrow: Arrow) -> float:
    """Roughly the gradients for one Hessian, and more where a dense matrix would be faster."""
    if arrow.is_banded:
        return arrow.probes + arrow.width / 4
    neighbours = np.bincount(np.r_[arrow.rows, arrow.columns]).max()
    return float(2 * neighbours + arrow.border + _WIDEST_BAND)


def _ordered(
    pattern: sparse.csr_array, is_border: Array, by_degree: bool = False
) -> tuple[Arrow, Array]:
    """Order the other rows as a narrow band, or else for a Cholesky factor with few entries."""
    rows, border = np.flatnonzero(~is_border), np.flatnonzero(is_border)
    if not rows.size:
        return Arrow(0, border.size, rows, rows, rows), border
    inner = pattern[rows][:, rows]
    groups = csgraph.connected_components(inner, directed=False)[1]
    if by_degree:
        dominant = sparse.csc_matrix(inner + sparse.diags_array(inner.sum(axis=0)))
        order = np.argsort(splu(dominant, "MMD_AT_PLUS_A", **IN_ORDER).perm_c)
    else:
        order = csgraph.reverse_cuthill_mckee(inner, symmetric_mode=True)
    order = order[np.argsort(groups[order], kind="stable")]
    lower = sparse.tril(inner[order][:, order].sorted_indices())
    arrow = Arrow(rows.size, border.size, groups[order], lower.row, lower.col)
    return arrow, np.r_[rows[order], border]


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
            slopes = field.sparse_slopes(hyper, latents)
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
