"""A scalar distribution as a sum of branches: point masses, and continuous components.

A variable that is split gives each element a whole number, its choice of branch, beside its
coordinate. The evidence is the sum over all choices. On a point mass there is nothing to integrate.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point

from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.graph.rebuild import op_name
from bfmodels.estimators.model.terms.densities import log_density
from bfmodels.estimators.model.terms.kinds import has_atoms, unwrapped
from bfmodels.estimators.model.terms.tails import (
    MIXTURES,
    as_double,
    is_infinite,
    log_sum,
    log_tails,
)
from bfmodels.estimators.model.terms.transforms import Bounds, interval_transform, overlap, support

# Gives the values of some tensors at one setting of the parameters.
Evaluate = Callable[[list[Tensor]], list[Array]]
_Map = Callable[[Tensor], Tensor]


class NotSummable(Exception):
    """A point mass lies where no branch can stand for it, as inside a random walk."""


@dataclass(frozen=True)
class Branch:
    """One weighted component. A point mass has no `log_pdf`, and equal bounds.

    `source` is the distribution that a continuous component came from, and `pick` takes a tensor
    of that one's shape to the variable's. The other tensors broadcast to the variable.
    """

    log_weight: Tensor
    bounds: Bounds
    log_pdf: _Map | None = None
    source: Tensor = None
    pick: _Map = as_double

    @property
    def is_atom(self) -> bool:
        return self.log_pdf is None

    def log_weighted(self, value: Tensor) -> Tensor:
        """The weighted probability or density of `value`."""
        lower, upper = self.bounds
        inside = self.log_weight + (self.log_pdf(value) if self.log_pdf else 0.0)
        return pt.switch((value >= lower) & (value <= upper), inside, -np.inf)

    def picked(self, pick: _Map, place: _Map) -> "Branch":
        """The branch of the elements that `pick` selects. `place` puts them back among the rest."""
        log_pdf = self.log_pdf
        lower, upper = (b if is_infinite(b) else pick(b) for b in self.bounds)
        return Branch(
            pick(self.log_weight),
            (lower, upper),
            None if log_pdf is None else lambda value: pick(log_pdf(place(value))),
            self.source,
            lambda tensor: pick(self.pick(tensor)),
        )


@dataclass(frozen=True)
class Split:
    """A variable's value and density as functions of its coordinate and its choice of branch."""

    coordinate: Tensor
    choice: Tensor
    value: Tensor
    log_density: Tensor
    log_jacobian: Tensor
    is_atom: Array  # for each branch
    options: list[list[int]]  # for each element, the branches that it can take


def branches_of(dist: Tensor, evaluate: Evaluate) -> list[Branch]:
    """The distribution's branches. Raises `NotSummable` if it hides a point mass."""
    if op_name(dist) == "PartialObservedRV":
        whole, mask = dist.owner.inputs
        return _of_missing(whole, evaluate([mask])[0], evaluate)
    plain = unwrapped(dist)
    name, inputs = op_name(plain), plain.owner.inputs
    if name == "DiracDeltaRV":
        return [_atom(0.0, inputs[-1])]
    if name in MIXTURES and plain.owner.op.ndim_supp == 0:
        return _of_mixture(inputs[1], inputs[2:], evaluate)
    if name == "CensoredRV":
        return _of_censored(inputs[0], inputs[1], inputs[2], evaluate)
    if has_atoms(plain):
        raise NotSummable
    return [Branch(as_double(0.0), support(plain), partial(log_density, dist), plain)]


def log_density_with_atoms(branches: list[Branch], value: Tensor) -> Tensor:
    """The log probability of a value that lies on a point mass, and else its log density."""
    atoms, rest = (
        _log_sum([b.log_weighted(value) for b in branches if b.is_atom == is_atom])
        for is_atom in (True, False)
    )
    hits = [pt.eq(value, b.bounds[0]) & (b.log_weight > -np.inf) for b in branches if b.is_atom]
    return pt.switch(reduce(pt.or_, hits), atoms, rest)


def _log_sum(logs: list[Tensor]) -> Tensor:
    if len(logs) < 2:
        return logs[0] if logs else as_double(-np.inf)
    return log_sum(pt.stack(pt.broadcast_arrays(*logs), axis=-1))


def _atom(log_weight: Tensor, place: Tensor) -> Branch:
    place = as_double(place)
    return Branch(as_double(log_weight), (place, place))


def _of_mixture(weights: Tensor, components: list[Tensor], evaluate: Evaluate) -> list[Branch]:
    found = []
    count = len(components) if len(components) > 1 else int(evaluate([weights.shape[-1]])[0])
    shared = branches_of(components[0], evaluate) if len(components) == 1 else []
    for i in range(count):
        own = [
            branch.picked(
                lambda t, i=i: (t + np.zeros(count))[..., i],  # type: ignore[misc]
                lambda value: pt.expand_dims(value, -1),
            )
            for branch in shared
        ] or branches_of(components[i], evaluate)
        log_weight = pt.log(as_double(weights[..., i]))
        found += [replace(b, log_weight=b.log_weight + log_weight) for b in own]
    return found


def _of_censored(base: Tensor, lower: Tensor, upper: Tensor, evaluate: Evaluate) -> list[Branch]:
    found = []
    for branch in branches_of(base, evaluate):
        if branch.is_atom:
            is_kept = (branch.bounds[0] > lower) & (branch.bounds[0] <= upper)
            found.append(replace(branch, log_weight=pt.switch(is_kept, branch.log_weight, -np.inf)))
        else:
            found.append(replace(branch, bounds=overlap(branch.bounds, (lower, upper))))
    for side, bound in enumerate((lower, upper)):
        if not is_infinite(bound):
            found.append(_atom(log_tails(base, bound)[side], bound))
    return found


def _of_missing(whole: Tensor, is_missing: Array, evaluate: Evaluate) -> list[Branch]:
    def pick(tensor: Tensor) -> Tensor:
        return (tensor + np.zeros(is_missing.shape)).ravel()[np.flatnonzero(is_missing)]

    return [b.picked(pick, partial(spread_over, is_missing)) for b in branches_of(whole, evaluate)]


def spread_over(mask: Array, values: Tensor) -> Tensor:
    """An array with `values` where the mask is true. Elsewhere it repeats them, as filler."""
    return values[np.maximum(np.cumsum(mask) - 1, 0).reshape(mask.shape)]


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
    """The largest gap in nats between continuous branches: overall, and in scale alone."""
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
    """Whether each element can take the branch. Only a point mass at infinity is ruled out."""
    if not branch.is_atom or is_infinite(branch.bounds[0]):
        return np.asarray(not branch.is_atom)
    return ~np.isinf(evaluate([branch.bounds[0]])[0])


def _chosen(choice: Tensor, values: tuple[Tensor, ...]) -> Tensor:
    result = values[0]
    for i, value in enumerate(values[1:], start=1):
        result = pt.switch(pt.eq(choice, i), value, result)
    return result
