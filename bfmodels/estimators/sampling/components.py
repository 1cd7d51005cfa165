"""A mixture of dozens of components in a few dimensions, all fitted at once."""

import numpy as np
from scipy import special

from bfmodels.common.types import Array
from bfmodels.estimators.sampling.mixture import (
    Mixture,
    Student,
    centre_and_scale,
    fit_student,
    guarded,
    initial_shares,
)

# Judgements.
_STEPS, _DOF = 12, 4.0
_RIDGE, _FLOOR = 1e-3, 1e-10  # added to each variance: a share of it, and of the overall one
_FARTHEST = 1e3  # standard deviations, past which a point's square would swamp the others'


def fit_components(points: Array, size: int, rng: np.random.Generator) -> Mixture:
    """Normals are fitted by expectation maximisation, and then given heavy tails and a guard."""
    centre, scale = centre_and_scale(points)
    x = np.clip((points - centre[:, None]) / scale[:, None], -_FARTHEST, _FARTHEST)
    dimension, identity = len(x), np.eye(len(x))
    squares = (x[:, None] * x).reshape(dimension**2, -1)
    shares = initial_shares(x, size, rng)
    for _ in range(_STEPS):
        shares = shares[shares.sum(axis=1) > 2 * dimension + 8]
        counts = shares.sum(axis=1, keepdims=True)
        means = shares @ x.T / counts
        covariances = (shares @ squares.T / counts).reshape(-1, dimension, dimension)
        covariances -= means[:, :, None] * means[:, None]
        covariances += identity * (_RIDGE * abs(covariances) + _FLOOR * (1 + means[:, None] ** 2))
        precisions = np.linalg.inv(covariances)
        pulls = np.einsum("kij,kj->ki", precisions, means)
        constants = (pulls * means).sum(axis=1) + np.linalg.slogdet(covariances)[1]
        distances = precisions.reshape(len(means), -1) @ squares - 2 * pulls @ x
        logs = np.log(counts) - (distances + constants[:, None]) / 2
        # An exponential that underflows takes several times as long.
        shares = special.softmax(np.maximum(logs - logs.max(axis=0), -30), axis=0)
    roots = scale[:, None] * np.linalg.cholesky(covariances)
    components = [Student(centre + scale * m, r, _DOF) for m, r in zip(means, roots, strict=True)]
    return guarded(counts.ravel() / counts.sum(), components, fit_student(points))
