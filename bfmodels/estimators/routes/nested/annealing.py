"""The field's integral as a whole: by importance sampling, tempered with gradient moves if need be.

In the normal's standard coordinates the target is a standard normal times a remainder. The moves
are Hamiltonian, and follow the normal part exactly, so only the remainder limits their steps.
"""

from dataclasses import dataclass

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.routes.nested.field import LatentField
from bfmodels.estimators.routes.nested.laplace import LatentNormal


@dataclass(frozen=True)
class Annealed:
    log_weights: Array
    latents: Array
    acceptance: float


def anneal(
    field: LatentField,
    normal: LatentNormal,
    pairs: int,
    stages: int,
    leaps: int,
    rng: np.random.Generator,
) -> Annealed:
    """Neal's annealed importance sampling, from mirrored pairs. One stage is the plain kind."""

    def remainder(at: Array) -> Array:
        return field.values(normal.hyper, normal.latents(at)) + _energy(at)

    def force(at: Array) -> Array:
        return normal.root.whiten(field.slopes(normal.hyper, normal.latents(at))) + at

    standard = rng.standard_normal((normal.mean.size, pairs))
    standard = np.c_[standard, -standard]
    rest = remainder(standard)
    log_weights, accepted, angle = rest / stages, 0.0, np.pi / 2 / leaps
    for temperature in np.arange(1, stages) / stages:
        momentum = rng.standard_normal(standard.shape)
        moved, log_ratio = standard, _energy(standard) + _energy(momentum) - temperature * rest
        for leap in range(leaps):
            moved, momentum = _turned(moved, momentum, angle if leap else angle / 2)
            momentum += angle * temperature * force(moved)
        moved, momentum = _turned(moved, momentum, angle / 2)
        offered = remainder(moved)
        log_ratio += temperature * offered - _energy(moved) - _energy(momentum)
        is_taken = log_ratio > -rng.standard_exponential(log_ratio.size)
        standard, rest = np.where(is_taken, moved, standard), np.where(is_taken, offered, rest)
        log_weights += rest / stages
        accepted += is_taken.mean() / (stages - 1)
    return Annealed(log_weights + normal.log_volume, normal.latents(standard), accepted)


def _energy(standard: Array) -> Array:
    return np.einsum("in,in->n", standard, standard) / 2


def _turned(place: Array, momentum: Array, angle: float) -> tuple[Array, Array]:
    cos, sin = np.cos(angle), np.sin(angle)
    return cos * place + sin * momentum, cos * momentum - sin * place
