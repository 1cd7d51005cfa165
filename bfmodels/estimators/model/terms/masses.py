"""Which of a model's priors are improper, and why the others may not integrate to one."""

from enum import Enum, auto
from typing import Any

import numpy as np
from pytensor.graph.traversal import ancestors, toposort
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import Elemwise
from pytensor.tensor.math import Dot

from bfmodels.common.errors import InputError
from bfmodels.common.types import Tensor
from bfmodels.estimators.model.graph.rebuild import SHAPES, beneath, made_by, op_name
from bfmodels.estimators.model.terms.kinds import (
    Kind,
    Reach,
    is_dist,
    kind_of,
    reach_of,
    steps_of,
    unwrapped,
)
from bfmodels.estimators.model.terms.statement import Statement
from bfmodels.estimators.model.terms.transforms import default_transform

_UNSURE_CONSTANT = {Kind.HAND_WRITTEN, Kind.MEASURED_CONSTANT}
_SAME_DIMENSION = {Reach.INTERVAL, Reach.ORDER, Reach.CIRCLE}


class Cause(Enum):
    TRANSFORM = auto()  # cuts the prior, and no formula gives what is left
    CONSTANT = auto()  # may be left out of the density
    UNKNOWN = auto()  # the prior should be whole, or may hide a point mass or a likelihood


def improper_names(statement: Statement) -> list[str]:
    """Free variables that are, or are built on, one of PyMC's improper distributions."""
    return statement.names_with(Kind.IMPROPER, statement.free)


def suspect_priors(statement: Statement, terms: dict[str, Tensor]) -> dict[str, Cause]:
    """The proper priors whose mass must be measured, each with the reason."""
    found = {}
    for rv in statement.free:
        kinds = statement.kinds[rv]
        steps = steps_of(statement.model.rvs_to_transforms[rv])
        is_whole = all(reach_of(step) in _SAME_DIMENSION for step in steps)
        if Kind.LOWER_DIMENSION in kinds and is_whole:
            _refuse_lower_dimension(rv, is_imputed=statement.is_joint(rv))
        is_vouched = any(getattr(step, "vouches_for_mass", False) for step in steps)
        if Kind.IMPROPER in kinds or statement.is_joint(rv) or is_vouched:
            continue
        term = terms[rv.name]
        if Kind.HAND_WRITTEN in kinds and (
            _singles_out_values(term, statement, rv) or _may_hold_data(term, statement, rv)
        ):
            found[rv.name] = Cause.UNKNOWN
        elif not (forward_draws_follow_prior(statement, rv) or rv.name in statement.log_kept):
            found[rv.name] = Cause.TRANSFORM
        elif kinds & _UNSURE_CONSTANT or statement.lacks_constant(rv, term):
            found[rv.name] = Cause.CONSTANT
        elif any(map(_is_inferred, statement.distributions[rv])):
            found[rv.name] = Cause.UNKNOWN
    return found


def parents_of(statement: Statement, name: str) -> list[str]:
    """All the free variables behind this one's prior."""
    behind = set(ancestors(statement.model[name].owner.inputs))
    return [rv.name for rv in statement.free if rv in behind]


def forward_draws_follow_prior(statement: Statement, rv: Tensor) -> bool:
    """False if only a transform imposes an order or a bound, which forward draws ignore."""
    transform = statement.model.rvs_to_transforms[rv]
    return rv not in statement.confined or getattr(transform, "spans_support", False)


def _is_inferred(dist: Tensor) -> bool:
    """Whether PyMC infers the density from a random graph that is no plain distribution."""
    return kind_of(dist) is Kind.DERIVED and not is_dist(unwrapped(dist))


def _singles_out_values(term: Tensor, statement: Any, rv: Tensor) -> bool:
    """Whether the density tests its value for equality, as one with a point mass must."""
    sides = (side for test in made_by(("EQ", "NEQ"), [term]) for side in test.owner.inputs)
    wrappers = ("DimShuffle", "Cast", "Identity", "SpecifyShape", "Abs", "Exp")
    return any(beneath(side, *wrappers) is statement.coordinate(rv) for side in sides)


def _may_hold_data(term: Tensor, statement: Statement, rv: Tensor) -> bool:
    """Whether a hand-written density may be a prior times a likelihood.

    It may if the model has no other likelihood, or if the density itself reads observed values, or
    an array that is not of the variable's own length.
    """
    model = statement.model
    if not (model.observed_RVs or model.potentials):
        return True
    given = rv.owner.inputs
    stops = [*model.basic_RVs, *made_by(SHAPES, given)]
    if not set(model.observed_RVs).isdisjoint(ancestors(given, blockers=stops)):
        return True
    own, varying, arrays = {statement.coordinate(rv)}, set(statement.starts), []
    for node in toposort([term]):
        if isinstance(node.op, Elemwise | Dot | Blockwise) and not own.isdisjoint(node.inputs):
            arrays += [x for x in node.inputs if x not in varying]
        for reached in (own, varying):
            if not reached.isdisjoint(node.inputs) and op_name(node.outputs[0]) not in SHAPES:
                reached.update(node.outputs)
    value, *values = statement.at_start([*statement.in_coordinates([rv]), *arrays])
    return any(set(np.shape(x)) - {1, *value.shape} for x in values)


def _refuse_lower_dimension(rv: Tensor, is_imputed: bool) -> None:
    if is_imputed:
        raise InputError(
            f"The missing values {rv.name!r} are tied to the observed ones by a fixed sum, so they "
            "have no density to integrate. Leave out the rows that hold them."
        )
    mend = "pm.LKJCholeskyCov" if op_name(unwrapped(rv)) == "WishartRV" else "a variable of its own"
    if default_transform(rv) is not None:
        mend = "its default transform"
    raise InputError(
        f"The prior of {rv.name!r} lives on fewer dimensions than its values have, and has no "
        f"transform onto them, so its density cannot be integrated. Use {mend}."
    )
