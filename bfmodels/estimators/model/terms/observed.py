"""The term of an observed variable that has missing values, point masses or far tails."""

from contextlib import suppress
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.graph.rebuild import op_name
from bfmodels.estimators.model.terms import branches
from bfmodels.estimators.model.terms.densities import log_density
from bfmodels.estimators.model.terms.kinds import (
    Kind,
    distributions_in,
    has_atoms,
    kind_of,
    unwrapped,
)


def observed_term(statement: Any, rv: Tensor, is_mended: bool) -> Tensor:
    """The log likelihood of an observed variable; None where PyMC's own will do."""
    value = statement.model.rvs_to_values[rv]
    if op_name(rv) == "PartialObservedRV" and rv.owner.op.ndim_supp == 0:
        whole, mask = statement.given_parents(rv).owner.inputs
        [is_missing] = statement.at_start([mask])
        is_seen = ~is_missing
        filled = branches.spread_over(is_seen, value) if is_seen.any() else np.ones(is_seen.shape)
        return _log_density(statement, whole, filled).ravel()[np.flatnonzero(is_seen)]
    if op_name(rv) in ("PartialObservedRV", "MinibatchRandomVariable"):
        return None
    if rv.dtype.startswith("float") and np.isnan(data := statement.at_start([value])[0]).any():
        return _without_gaps(statement, rv, data)
    return _log_density(statement, statement.given_parents(rv), value) if is_mended else None


def _log_density(statement: Any, dist: Tensor, value: Tensor) -> Tensor:
    plain, value = unwrapped(dist), pt.as_tensor_variable(value)
    # PyMC's mixtures add one component's probability to another's density.
    inner = [each for each in distributions_in(plain) if each is not plain]
    is_nested = has_atoms(plain) and Kind.ATOMS in map(kind_of, inner)
    if is_nested and op_name(plain) != "_HurdleRV":
        # A random walk from a fixed start has no branches, and PyMC's density is right for it.
        with suppress(branches.NotSummable):
            found = branches.branches_of(plain, statement.at_start)
            return branches.log_density_with_atoms(found, value)
    return log_density(dist, value)


def _without_gaps(statement: Any, rv: Tensor, data: Array) -> Tensor:
    """The term with zero for each NaN, which `pm.observe` and `pm.set_data` do not impute."""
    dist, is_missing = statement.given_parents(rv), np.isnan(data)
    filled = np.where(is_missing, data[~is_missing][0] if (~is_missing).any() else 1.0, data)
    term = _log_density(statement, dist, filled)
    if term.ndim != data.ndim or getattr(rv.owner.op, "ndim_supp", 0) or statement.is_used(rv):
        raise InputError(
            f"The observed values of {rv.name!r} hold NaN, and other values depend on them. Pass "
            "the array as observed=, so that PyMC imputes them, or leave those rows out."
        )
    note = f"{rv.name!r} has NaN in {is_missing.sum():,} of its observed values, taken as missing."
    if note not in statement.notes:
        statement.notes.append(note)
    return pt.switch(is_missing, 0.0, term)
