"""A variable that is integrated one branch at a time.

Each element gets a whole number, its choice of branch, beside its coordinate. The evidence is the
sum over all choices, and an element that sits on a point mass has no coordinate to integrate.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point

from bfmodels._types import Array, Tensor
from bfmodels.estimators.model.branches import Branch, Evaluate
from bfmodels.estimators.model.tails import as_double, is_infinite
from bfmodels.estimators.model.transforms import interval_transform

_APART = 2.0  # nats: a scale seven times another's, or a mean two deviations away


@dataclass(frozen=True)
class Split:
    coordinate: Tensor
    choice: Tensor
    value: Tensor
    log_density: Tensor
    log_jacobian: Tensor
    is_atom: Array  # for each branch
    options: list[list[int]]  # for each element, the branches that it can take


def split(name: str, branches: list[Branch], shape: tuple[int, ...], evaluate: Evaluate) -> Split:
    coordinate, choice = (
        pt.tensor(f"{name}_{role}", dtype="float64", shape=shape) for role in ("free", "choice")
    )
    zeros, rows, possible = np.zeros(shape), [], []
    for branch in branches:
        if branch.log_pdf is None:
            rows.append((branch.bounds[0] + zeros, branch.log_weight + zeros, as_double(zeros)))
        else:
            transform = interval_transform(branch.bounds)
            [origin] = evaluate([transform.forward(as_double(_centre(branch, evaluate) + zeros))])
            free = coordinate + np.where(np.isfinite(origin), origin, 0)
            value = transform.backward(free)
            log_pdf = branch.log_weight + branch.log_pdf(value)
            rows.append((value, log_pdf, transform.log_jac_det(free)))
        possible.append(_is_possible(branch, evaluate) | zeros.astype(bool))
    value, log_density, log_jacobian = (_chosen(choice, each) for each in zip(*rows, strict=True))
    table = np.array(possible).reshape(len(branches), -1).T
    options = [np.flatnonzero(row).tolist() for row in table]
    is_atom = np.array([branch.is_atom for branch in branches])
    return Split(coordinate, choice, value, log_density, log_jacobian, is_atom, options)


def lie_apart(branches: list[Branch], evaluate: Evaluate) -> bool:
    """Whether continuous parts differ so much in place or scale that one could hide the other."""
    centres = [as_double(_centre(branch, evaluate)) for branch in branches]
    for pair in combinations(zip(branches, centres, strict=True), 2):
        logs = evaluate([b.log_pdf(centre) for b, _ in pair for _, centre in pair if b.log_pdf])
        with np.errstate(invalid="ignore"):
            if not (np.ptp(np.broadcast_arrays(*logs), axis=0) < _APART).all():
                return True
    return False


def _centre(branch: Branch, evaluate: Evaluate) -> Array:
    try:
        return evaluate([branch.pick(support_point(branch.source))])[0]
    except NotImplementedError:
        return np.asarray(np.nan)


def _is_possible(branch: Branch, evaluate: Evaluate) -> Array:
    """False only for an infinite bound's point mass: the rest may hang on the parameters."""
    if not branch.is_atom or is_infinite(branch.bounds[0]):
        return np.asarray(not branch.is_atom)
    return ~np.isinf(evaluate([branch.bounds[0]])[0])


def _chosen(choice: Tensor, values: tuple[Tensor, ...]) -> Tensor:
    result = values[0]
    for i, value in enumerate(values[1:], start=1):
        result = pt.switch(pt.eq(choice, i), value, result)
    return result
