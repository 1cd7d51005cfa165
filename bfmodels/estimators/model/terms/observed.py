"""The term of an observed variable that has missing values, point masses or far tails."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.graph.rebuild import op_name
from bfmodels.estimators.model.terms.branches import (
    NotSummable,
    branches_of,
    log_density_with_atoms,
)
from bfmodels.estimators.model.terms.densities import log_density
from bfmodels.estimators.model.terms.kinds import (
    Kind,
    distributions_in,
    has_atoms,
    kind_of,
    unwrapped,
)


def observed_term(statement: Any, rv: Tensor, is_mended: bool) -> Tensor:
    """None where PyMC's own will do."""
    value = statement.model.rvs_to_values[rv]
    if op_name(rv) == "PartialObservedRV" and rv.owner.op.ndim_supp == 0:
        whole, mask = statement.given_parents(rv).owner.inputs
        [is_missing] = statement.at_start([mask])
        # Any observed value can fill the gaps, whose densities are dropped.
        source = np.maximum(np.cumsum(~is_missing) - 1, 0).reshape(is_missing.shape)
        filled = value[source] if (~is_missing).any() else np.ones(is_missing.shape)
        return _log_density(statement, whole, filled).ravel()[np.flatnonzero(~is_missing)]
    if op_name(rv) in ("PartialObservedRV", "MinibatchRandomVariable"):
        return None
    if rv.dtype.startswith("float") and np.isnan(data := statement.at_start([value])[0]).any():
        return _without_gaps(statement, rv, data)
    return _log_density(statement, statement.given_parents(rv), value) if is_mended else None


def _log_density(statement: Any, dist: Tensor, value: Tensor) -> Tensor:
    plain, value = unwrapped(dist), pt.as_tensor_variable(value)
    # PyMC's mixtures add one component's probability to another's density.
    inner = [part for part in distributions_in(plain) if part is not plain]
    is_nested = has_atoms(plain) and Kind.ATOMS in map(kind_of, inner)
    if is_nested and op_name(plain) != "_HurdleRV":
        try:
            return log_density_with_atoms(branches_of(plain, statement.at_start), value)
        except NotSummable:
            pass  # as in a random walk from a fixed start, whose density is right for such data
    return log_density(dist, value)


def _without_gaps(statement: Any, rv: Tensor, data: Array) -> Tensor:
    """`pm.observe` and `pm.set_data` let NaN through, where `observed=` would impute it."""
    model, is_missing = statement.model, np.isnan(data)
    used = [x for v in model.basic_RVs for x in v.owner.inputs] + model.potentials
    dist = statement.given_parents(rv)
    filled = np.where(is_missing, data[~is_missing][0] if (~is_missing).any() else 1.0, data)
    term = _log_density(statement, dist, filled)
    if term.ndim != data.ndim or getattr(rv.owner.op, "ndim_supp", 0) or rv in ancestors(used):
        raise InputError(
            f"The observed values of {rv.name!r} hold NaN, and other values depend on them. Pass "
            "the array as observed=, so that PyMC imputes them, or leave those rows out."
        )
    note = f"{rv.name!r} has NaN in {is_missing.sum():,} of its observed values, taken as missing."
    if note not in statement.notes:
        statement.notes.append(note)
    return pt.switch(is_missing, 0.0, term)
