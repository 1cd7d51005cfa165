"""Gaussian fields on a square grid of sites, each tied to its neighbours."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from validation.large.case import Case
from validation.large.grids import lattice_integral, log_of_half_normal, normal


def normal_map(side: int = 40) -> Case:
    neighbours, eigenvalues, vectors = _grid(side)
    rng, size = np.random.default_rng(23), side**2
    # The first eigenvector is constant, and PyMC's soft constraint on the sum sets its spread.
    spreads = np.r_[0.001 * size**0.5, eigenvalues[1:] ** -0.5]
    y = 2 + vectors @ (spreads * rng.normal(size=size)) + rng.normal(0, 0.7, size)
    with pm.Model() as model:
        level = pm.Normal("mean", 0, 5) + pm.HalfNormal("sd") * pm.ICAR("field", W=neighbours)
        pm.Normal("y", level, pm.HalfNormal("noise"), observed=y)
    along = y @ vectors

    def log_f(p: np.ndarray) -> float:
        variances = np.exp(2 * p[0]) * spreads**2 + np.exp(2 * p[1])
        variances[0] += 25 * size
        return normal(along, variances**0.5) + log_of_half_normal(p)

    return Case(model, lambda: lattice_integral(log_f, [0, -0.4]))


def counts_map(side: int = 30) -> pm.Model:
    """Riebler and others' BYM2: counts under a smooth and an unstructured effect."""
    neighbours, eigenvalues, vectors = _grid(side)
    rng, size = np.random.default_rng(24), side**2
    smooth = vectors[:, 1:] @ (rng.normal(size=size - 1) / eigenvalues[1:] ** 0.5)
    y = rng.poisson(np.exp(1.5 + 0.6 * smooth + rng.normal(0, 0.4, size)))
    with pm.Model() as model:
        sd, share = pm.HalfNormal("sd"), pm.Beta("share", 0.5, 0.5)
        own, field = pm.Normal("own", shape=size), pm.ICAR("field", W=neighbours)
        effects = pt.sqrt(1 - share) * own + pt.sqrt(share) * field
        pm.Poisson("y", pt.exp(pm.Normal("mean", 0, 2) + sd * effects), observed=y)
    return model


def _grid(side: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The adjacency matrix, and the eigenvalues and eigenvectors of its Laplacian."""
    line, same = (
        np.eye(side, k=1, dtype=int) + np.eye(side, k=-1, dtype=int),
        np.eye(side, dtype=int),
    )
    neighbours = np.kron(line, same) + np.kron(same, line)
    return neighbours, *np.linalg.eigh(np.diag(neighbours.sum(axis=0)) - neighbours)
