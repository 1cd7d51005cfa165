"""Which of a model's priors are improper, and why the others may not integrate to one."""

from enum import Enum, auto
from typing import Any

from pytensor.graph.traversal import ancestors

from bfmodels.common.errors import InputError
from bfmodels.common.types import Tensor
from bfmodels.estimators.model.graph.rebuild import op_name
from bfmodels.estimators.model.terms.kinds import Kind, is_dist, kind_of, unwrapped
from bfmodels.estimators.model.terms.statement import Statement
from bfmodels.estimators.model.terms.transforms import default_transform


class Cause(Enum):
    TRANSFORM = auto()  # cuts the prior, and no formula gives what is left
    CONSTANT = auto()  # may be left out of the density
    UNKNOWN = auto()  # the prior should be whole, or may hide a point mass


def improper_names(statement: Statement) -> list[str]:
    """Free variables that are, or are built on, one of PyMC's improper distributions."""
    return [
        rv.name
        for rv in statement.free
        if Kind.IMPROPER in map(kind_of, statement.distributions[rv])
    ]


def suspect_priors(statement: Statement, terms: dict[str, Tensor]) -> dict[str, Cause]:
    """The proper priors that cannot be taken on trust."""
    found = {}
    for rv in statement.free:
        kinds = set(map(kind_of, statement.distributions[rv]))
        if Kind.LOWER_DIMENSION in kinds and statement.model.rvs_to_transforms[rv] is None:
            _refuse_lower_dimension(rv)
        if Kind.IMPROPER in kinds:
            continue
        if Kind.HAND_WRITTEN in kinds and _singles_out_values(terms[rv.name], statement, rv):
            found[rv.name] = Cause.UNKNOWN
        elif _is_cut(statement, rv):
            found[rv.name] = Cause.TRANSFORM
        elif kinds & {Kind.HAND_WRITTEN, Kind.MEASURED_CONSTANT}:
            found[rv.name] = Cause.CONSTANT
        elif any(
            kind_of(p) is Kind.DERIVED and not is_dist(unwrapped(p))
            for p in statement.distributions[rv]
        ):
            found[rv.name] = Cause.UNKNOWN
    return found


def parents_of(statement: Statement, name: str) -> list[str]:
    """All the free variables behind this one's prior."""
    behind = set(ancestors(statement.model[name].owner.inputs))
    return [rv.name for rv in statement.free if rv in behind]


def forward_draws_follow_prior(statement: Statement, rv: Tensor) -> bool:
    """They ignore an ordering or a bound that only a transform imposes."""
    transform = statement.model.rvs_to_transforms[rv]
    return rv not in statement.confined or getattr(transform, "spans_support", False)


def _is_cut(statement: Statement, rv: Tensor) -> bool:
    return not forward_draws_follow_prior(statement, rv) and rv.name not in statement.log_kept


def _singles_out_values(term: Tensor, statement: Any, rv: Tensor) -> bool:
    """Whether the density tests its value for equality, as one with a point mass must."""
    tests = (v.owner.inputs for v in ancestors([term]) if op_name(v) in ("EQ", "NEQ"))
    coordinate = statement.coordinate(rv)
    return any(_stripped(side) is coordinate for sides in tests for side in sides)


def _stripped(variable: Tensor) -> Tensor:
    while op_name(variable) in ("DimShuffle", "Cast", "Identity", "SpecifyShape", "Abs", "Exp"):
        variable = variable.owner.inputs[0]
    return variable


def _refuse_lower_dimension(rv: Tensor) -> None:
    inner = unwrapped(rv)
    mend = "pm.LKJCholeskyCov" if op_name(inner) == "WishartRV" else "a variable of its own for it"
    if default_transform(rv) is None:
        raise InputError(
            f"The prior of {rv.name!r} lives on fewer dimensions than its values have, and PyMC "
            f"gives it no transform, so its density cannot be integrated. Use {mend}."
        )
