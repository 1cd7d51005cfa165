"""Which of a model's priors are improper, and why the others may not integrate to one."""

from enum import Enum, auto
from typing import Any

from pytensor.graph.traversal import ancestors

from bfmodels.common.errors import InputError
from bfmodels.common.types import Tensor
from bfmodels.estimators.model.graph.rebuild import beneath, made_by, op_name
from bfmodels.estimators.model.terms.kinds import Kind, is_dist, kind_of, unwrapped
from bfmodels.estimators.model.terms.statement import Statement
from bfmodels.estimators.model.terms.transforms import default_transform


class Cause(Enum):
    TRANSFORM = auto()  # cuts the prior, and no formula gives what is left
    CONSTANT = auto()  # may be left out of the density
    UNKNOWN = auto()  # the prior should be whole, or may hide a point mass


def improper_names(statement: Statement) -> list[str]:
    """Free variables that are, or are built on, one of PyMC's improper distributions."""
    return statement.names_with(Kind.IMPROPER, statement.free)


def suspect_priors(statement: Statement, terms: dict[str, Tensor]) -> dict[str, Cause]:
    """The proper priors whose mass must be measured, each with the reason."""
    found = {}
    for rv in statement.free:
        kinds = statement.kinds[rv]
        if Kind.LOWER_DIMENSION in kinds and statement.model.rvs_to_transforms[rv] is None:
            _refuse_lower_dimension(rv)
        if Kind.IMPROPER in kinds:
            continue
        if Kind.HAND_WRITTEN in kinds and _singles_out_values(terms[rv.name], statement, rv):
            found[rv.name] = Cause.UNKNOWN
        elif not (forward_draws_follow_prior(statement, rv) or rv.name in statement.log_kept):
            found[rv.name] = Cause.TRANSFORM
        elif kinds & {Kind.HAND_WRITTEN, Kind.MEASURED_CONSTANT} or statement.lacks_constant(
            rv, terms[rv.name]
        ):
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


def _refuse_lower_dimension(rv: Tensor) -> None:
    inner = unwrapped(rv)
    mend = "pm.LKJCholeskyCov" if op_name(inner) == "WishartRV" else "a variable of its own for it"
    if default_transform(rv) is None:
        raise InputError(
            f"The prior of {rv.name!r} lives on fewer dimensions than its values have, and PyMC "
            f"gives it no transform, so its density cannot be integrated. Use {mend}."
        )
