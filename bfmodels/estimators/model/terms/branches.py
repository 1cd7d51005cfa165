"""A scalar distribution as a sum of branches: point masses, and continuous parts."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np
import pytensor.tensor as pt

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
from bfmodels.estimators.model.terms.transforms import Bounds, overlap, support

# Gives the values of some tensors at one setting of the parameters.
Evaluate = Callable[[list[Tensor]], list[Array]]
_Map = Callable[[Tensor], Tensor]


class NotSummable(Exception):
    """A point mass lies where no branch can stand for it, as inside a random walk."""


@dataclass(frozen=True)
class Branch:
    """A point mass has no `log_pdf`, and equal bounds. Its tensors broadcast to the variable.

    `source` is the distribution that a continuous part came from, and `pick` takes a tensor of
    that one's shape to the variable's.
    """

    log_weight: Tensor
    bounds: Bounds
    log_pdf: _Map | None = None
    source: Tensor = None
    pick: _Map = as_double

    @property
    def is_atom(self) -> bool:
        return self.log_pdf is None

    def log_part(self, value: Tensor) -> Tensor:
        """The weighted probability or density of `value`."""
        lower, upper = self.bounds
        inside = self.log_weight + (self.log_pdf(value) if self.log_pdf else 0.0)
        return pt.switch((value >= lower) & (value <= upper), inside, -np.inf)

    def picked(self, pick: _Map, place: _Map) -> "Branch":
        """For some of the elements. `place` puts their values back among the others."""
        log_pdf = self.log_pdf
        lower, upper = (b if is_infinite(b) else pick(b) for b in self.bounds)
        return Branch(
            pick(self.log_weight),
            (lower, upper),
            None if log_pdf is None else lambda value: pick(log_pdf(place(value))),
            self.source,
            lambda tensor: pick(self.pick(tensor)),
        )


def branches_of(dist: Tensor, evaluate: Evaluate) -> list[Branch]:
    if op_name(dist) == "PartialObservedRV":
        whole, mask = dist.owner.inputs
        return _of_missing(whole, mask, evaluate)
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
    """A value on an atom has a probability, beside which a density counts for nothing."""
    atoms, rest = (
        _log_sum([b.log_part(value) for b in branches if b.is_atom == is_atom])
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


def _of_mixture(weights: Tensor, parts: list[Tensor], evaluate: Evaluate) -> list[Branch]:
    found = []
    count = len(parts) if len(parts) > 1 else int(evaluate([weights.shape[-1]])[0])
    shared = branches_of(parts[0], evaluate) if len(parts) == 1 else []
    for i in range(count):
        own = [
            branch.picked(
                lambda t, i=i: (t + np.zeros(count))[..., i],  # type: ignore[misc]
                lambda value: pt.expand_dims(value, -1),
            )
            for branch in shared
        ] or branches_of(parts[i], evaluate)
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


def _of_missing(whole: Tensor, mask: Tensor, evaluate: Evaluate) -> list[Branch]:
    [is_missing] = evaluate([mask])
    places = np.flatnonzero(is_missing)
    # Any missing value can fill the other places, whose densities are dropped.
    source = np.maximum(np.cumsum(is_missing) - 1, 0).reshape(is_missing.shape)
    return [
        branch.picked(
            lambda t: (t + np.zeros(is_missing.shape)).ravel()[places], lambda value: value[source]
        )
        for branch in branches_of(whole, evaluate)
    ]
