"""A variable that is integrated one branch at a time.

Each element gets a whole number, its choice of branch, beside its coordinate. The evidence is the
sum over all choices, and an element that sits on a point mass has no coordinate to integrate.
"""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point

from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.terms.branches import Branch, Evaluate
from bfmodels.estimators.model.terms.tails import as_double, is_infinite
from bfmodels.estimators.model.terms.transforms import interval_transform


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


def contrasts(branches: list[Branch], evaluate: Evaluate) -> tuple[float, float]:
    """In nats, how much continuous parts differ at most: in place or scale, and in scale alone."""
    centres = [as_double(_centre(branch, evaluate)) for branch in branches]
    pairs = [b.log_pdf(centre) for b in branches for centre in centres if b.log_pdf]
    logs = np.array(np.broadcast_arrays(*evaluate(pairs))).reshape(len(centres), len(centres), -1)
    with np.errstate(invalid="ignore"):
        spreads = np.ptp(logs, axis=(0, 1)).max(), np.ptp(logs.diagonal(), axis=-1).max()
    overall, in_scale = np.nan_to_num(spreads, nan=np.inf)
    return overall, in_scale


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
