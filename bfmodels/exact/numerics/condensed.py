"""A sum of a smooth function over many values, as one over few: Gauss's rule in each narrow bin.

The rule's weights are the counts, so it is exact for any polynomial of degree 11 in a bin.
"""

import numpy as np

from bfmodels.common.types import Array

_NODES = 6


def condensed(x: Array, counts: Array, cells: Array, width: float) -> tuple[Array, Array, Array]:
    """Nodes, their weights, and a row that each stands for. No bin holds rows of two `cells`."""
    steps = np.floor(x / width)
    _, first, bins, sizes = np.unique(
        np.column_stack([steps, cells]), True, True, return_counts=True, axis=0
    )
    is_dense = sizes[bins.ravel()] > 2 * _NODES
    dense, bins = np.unique(bins.ravel()[is_dense], return_inverse=True)
    own, mass = (x / width - steps)[is_dense], np.bincount(bins, counts[is_dense])
    shares = counts[is_dense] / mass[bins]
    # Stieltjes's recurrence for each bin's orthonormal polynomials, then Golub and Welsch's rule.
    jacobi, norm = np.zeros((dense.size, _NODES + 1, _NODES + 1)), np.zeros(dense.size)
    last, current = np.zeros(own.size), np.ones(own.size)
    for k in range(_NODES):
        jacobi[:, k, k] = centre = np.bincount(bins, shares * own * current**2)
        following = (own - centre[bins]) * current - norm[bins] * last
        jacobi[:, k + 1, k] = norm = np.sqrt(np.bincount(bins, shares * following**2))
        last, current = current, following / np.maximum(norm, 1e-100)[bins]
    nodes, vectors = np.linalg.eigh(jacobi[:, :_NODES, :_NODES])
    places = width * (steps[first[dense], None] + nodes.clip(0, 1))
    return (
        np.r_[x[~is_dense], places.ravel()],
        np.r_[counts[~is_dense], (mass[:, None] * vectors[:, 0] ** 2).ravel()],
        np.r_[np.flatnonzero(~is_dense), first[dense].repeat(_NODES)],
    )
