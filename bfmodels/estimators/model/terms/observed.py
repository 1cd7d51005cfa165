"""The term of an observed variable that has missing values, point masses or far tails."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters, logpow

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.graph.rebuild import depends_on, op_name
from bfmodels.estimators.model.terms import branches
from bfmodels.estimators.model.terms.densities import log_density
from bfmodels.estimators.model.terms.kinds import (
    Kind,
    distributions_in,
    has_atoms,
    kind_of,
    unwrapped,
)
from bfmodels.estimators.model.terms.tails import as_double

_SUM_ROUNDING = 1e-5  # a judgement: by how much shares may miss their total
_NUDGE = 0.137  # off the support point, where a correlation would be zero
# A part's share of the log density, from its parameter and its value. Parts that are merged have
# the sum of their parameters.
_PARTS: dict[str, Callable[[Tensor, Tensor], Tensor]] = {
    "DirichletRV": lambda a, x: logpow(x, a - 1) - pt.gammaln(a),
    "MultinomialRV": lambda p, k: logpow(p, k) - pt.gammaln(k + 1),
    "DirichletMultinomialRV": lambda a, k: pt.gammaln(a + k) - pt.gammaln(a) - pt.gammaln(k + 1),
}


def observed_term(statement: Any, rv: Tensor, is_mended: bool) -> Tensor:
    """The log likelihood of an observed variable; None where PyMC's own will do."""
    value = statement.model.rvs_to_values[rv]
    if op_name(rv) == "PartialObservedRV":
        return _partly_observed(statement, rv, value)
    if op_name(rv) == "MinibatchRandomVariable":
        return None
    if rv.dtype.startswith("float") and np.isnan(data := statement.at_start([value])[0]).any():
        return _without_gaps(statement, rv, data)
    stem = rv.name.removesuffix("_observed")
    if stem != rv.name and f"{stem}_unobserved" in statement.model.named_vars:
        _refuse_coupled(statement, rv, statement.at_start([value])[0])
    return _log_density(statement, statement.given_parents(rv), value) if is_mended else None


def is_used(model: Any, rv: Tensor) -> bool:
    """Whether a potential or another variable's distribution depends on this variable."""
    inputs = [x for other in model.basic_RVs for x in other.owner.inputs]
    return depends_on(inputs + model.potentials, [rv])


def is_composition(rv: Tensor) -> bool:
    """Whether this is a piece of a vector whose missing parts can be merged into one."""
    return op_name(rv) == "PartialObservedRV" and op_name(rv.owner.inputs[0]) in _PARTS


def gaps_note(name: str, is_missing: Array) -> str:
    return f"{name!r} has NaN or a mask in {is_missing.sum():,} of its values, taken as missing."


def _partly_observed(statement: Any, rv: Tensor, value: Tensor) -> Tensor:
    whole, mask = statement.given_parents(rv).owner.inputs
    is_seen, imputed = ~statement.at_start([mask])[0], rv.owner.outputs[1]
    filled = branches.spread_over(is_seen, value) if is_seen.any() else np.ones(is_seen.shape)
    if rv.owner.op.ndim_supp == 0:
        return _log_density(statement, whole, filled).ravel()[np.flatnonzero(is_seen)]
    if imputed in statement.left_out:
        return _merged(whole, filled, is_seen).ravel()
    # The term is the joint density of the observed and the imputed values.
    others = branches.spread_over(~is_seen, statement.in_coordinates([imputed])[0])
    return _log_density(statement, whole, pt.switch(is_seen, filled, others)).ravel()


def _merged(dist: Tensor, filled: Tensor, is_seen: Array) -> Tensor:
    """The density of each composition's observed parts, with the missing ones as a single part."""
    *count, weights = map(as_double, dist.owner.op.dist_params(dist.owner))
    part, total = _PARTS[op_name(dist)], count[0] if count else 1.0
    rest = total - (filled * is_seen).sum(axis=-1)
    is_whole = is_seen.all(axis=-1)
    # Stand-ins of one keep the unused values, and their gradients, finite.
    seen = part(weights, pt.switch(is_seen, filled, 1.0))
    merged = part((weights * ~is_seen).sum(axis=-1) + is_whole, pt.switch(is_whole, 1.0, rest))
    term = pt.switch(is_seen, seen, 0.0).sum(axis=-1) + pt.switch(is_whole, 0.0, merged)
    is_possible = pt.switch(is_whole, pt.isclose(rest, 0, atol=_SUM_ROUNDING), rest >= 0)
    return check_parameters(term - part(weights.sum(axis=-1), total), is_possible, weights >= 0)


def _refuse_coupled(statement: Any, rv: Tensor, data: Array) -> None:
    """Refuse gaps in a hand-written density that claims independent elements, but has none."""
    if kind_of(rv) is not Kind.HAND_WRITTEN or getattr(rv.owner.op, "ndim_supp", None) != 0:
        return
    dist, other = statement.given_parents(rv), np.roll(data, 1)
    places = np.arange(data.size).reshape(data.shape)
    # Any two elements fall on different sides in one of these halvings.
    halves = [places >> bit & 1 for bit in range((data.size - 1).bit_length())]
    mixed = [np.where(half == side, data, other) for half in halves for side in (0, 1)]
    sums = [log_density(dist, pt.constant(x)).sum() for x in (data, other, *mixed)]
    unmixed, *rest = np.reshape(statement.at_start(sums, _NUDGE), (-1, 2)).sum(axis=1)
    if np.isfinite([unmixed, *rest]).all() and not np.allclose(rest, unmixed, 1e-9, 1e-9):
        raise InputError(
            f"The density of {rv.name.removesuffix('_observed')!r} ties its elements together, so "
            "the missing ones cannot be left out. Give its pm.CustomDist a signature such as "
            "'()->(n)', and they are integrated over."
        )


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
    _refuse_coupled(statement, rv, filled)
    if term.ndim != data.ndim or is_used(statement.model, rv):
        raise InputError(
            f"The observed values of {rv.name!r} hold NaN, and other values depend on them. Pass "
            "the array as observed=, so that PyMC imputes them, or leave those rows out."
        )
    note = gaps_note(rv.name, is_missing)
    if note not in statement.notes:
        statement.notes.append(note)
    return pt.switch(is_missing, 0.0, term)
