"""A copy of a model in which missing values are imputed, and no term is both prior and likelihood.

PyMC imputes only what is passed as `observed=`. Through `pm.set_data` or `pm.observe`, it takes a
NaN for a value, and reads whatever lies beneath a mask.
"""

from importlib import import_module
from typing import Any

import numpy as np
import pytensor
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import ancestors

from bfmodels.common.errors import InputError, listing
from bfmodels.common.quiet import quietly
from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.graph.rebuild import SHAPES, beneath, made_by, rebuilt
from bfmodels.estimators.model.graph.translate import evaluate
from bfmodels.estimators.model.terms import kinds
from bfmodels.estimators.model.terms.kinds import Kind
from bfmodels.estimators.model.terms.lowering import add_expressions, as_tensor_model, with_data_of
from bfmodels.estimators.model.terms.observed import gaps_note, is_used
from bfmodels.estimators.model.terms.statement import view_of

_EXACT_SUMS = {"MarginalFiniteDiscreteRV", "MarginalDiscreteMarkovChainRV"}


def rewritten(given: Any) -> tuple[Any, list[str]]:
    """The model to state, and notes on how it differs from the one that pm.sample would see."""
    model, notes = as_tensor_model(given), []
    with quietly():
        if not all(_is_likelihood(model, rv) for rv in model.basic_RVs if _is_marginal(rv)):
            before, model = model, _unmarginalized(model)
            names = [rv.name for rv in model.free_RVs if rv.name not in before.named_vars]
            notes.append(f"The marginalizing of {listing(names)} was undone, and done here.")
        masked = _masked_data(model)
        gaps = {rv: _with_gaps(model, rv, masked) for rv in model.observed_RVs}
        gaps = {rv: x for rv, x in gaps.items() if x is not None and _needs_imputing(model, rv)}
        if masked or gaps:
            model = _imputed(model, masked, gaps)
            notes += [gaps_note(rv.name, x.mask) for rv, x in gaps.items()]
    return model, notes


def _is_marginal(rv: Tensor) -> bool:
    return any(kind.__name__ == "MarginalRV" for kind in type(rv.owner.op).__mro__)


def _is_likelihood(model: Any, rv: Tensor) -> bool:
    """Whether a sum by pymc-extras is exact, holds no prior, and needs nothing restated."""
    if rv not in model.observed_RVs or type(rv.owner.op).__name__ not in _EXACT_SUMS:
        return False
    inner = [d for v in rv.owner.op.inner_outputs for d in kinds.distributions_in(v)]
    is_whole = set(map(kinds.kind_of, inner)) <= {Kind.NORMALISED, Kind.HAND_WRITTEN, Kind.DERIVED}
    is_complete = _with_gaps(model, rv, _masked_data(model)) is None
    return is_whole and is_complete and not any(map(_is_marginal, inner))


def _unmarginalized(model: Any) -> Any:
    extras = import_module("pymc_extras.model.marginal")
    if not hasattr(extras, "unmarginalize"):  # where older versions keep it
        extras = import_module("pymc_extras.model.marginal.marginal_model")
    view = view_of(model)
    view.rvs_to_initial_values = dict.fromkeys(model.free_RVs)  # or PyMC will not copy it
    return extras.unmarginalize(view)


def _masked_data(model: Any) -> dict[Tensor, Array]:
    roots = list(ancestors([*model.named_vars.values(), *model.rvs_to_values.values()]))
    values = {v: v.data for v in roots if isinstance(v, Constant)}
    values |= {v: v.get_value(borrow=True) for v in roots if isinstance(v, SharedVariable)}
    return {v: x for v, x in values.items() if np.ma.is_masked(x)}


def _filled(masked: Array) -> Array:
    return np.ma.filled(masked, np.nan if masked.dtype.kind == "f" else 0)


def _uncast(value: Tensor) -> Tensor:
    return beneath(value, "Cast", "SpecifyShape", "ViewOp")


def _with_gaps(model: Any, rv: Tensor, masked: dict[Tensor, Array]) -> Any:
    """The variable's observed values as a masked array; None if none is missing."""
    value = _uncast(model.rvs_to_values[rv])
    if value in masked and not value.dtype.startswith("float"):
        return masked[value]
    [data] = evaluate([value], {v: _filled(x) for v, x in masked.items()})
    if not (is_missing := np.isnan(data)).any():
        return None
    if is_missing.all() and value.owner:
        raise InputError(
            f"The observed values of {rv.name!r} are computed from data, and all come out as NaN. "
            "Compute them in NumPy, with np.nanmean and the like, before you pass them."
        )
    return np.ma.masked_array(np.where(is_missing, 0, data), is_missing)


def _needs_imputing(model: Any, rv: Tensor) -> bool:
    """False where a missing value is simply an element to leave out of the term."""
    ndim_supp = getattr(rv.owner.op, "ndim_supp", None)
    holds_nan = all(v.dtype.startswith("float") for v in (rv, _uncast(model.rvs_to_values[rv])))
    return ndim_supp is not None and (ndim_supp > 0 or is_used(model, rv) or not holds_nan)


def _imputed(model: Any, masked: dict[Tensor, Array], gaps: dict[Tensor, Array]) -> Any:
    """A copy with NaN in place of masked data, and with the `gaps` passed as `observed=`."""
    copies = {v: pytensor.shared(_filled(x), v.name, shape=v.type.shape) for v, x in masked.items()}
    plain, variables = with_data_of(model, copies), set(model.basic_RVs)

    def cloned(node: Any, inputs: list[Tensor]) -> list[Tensor]:
        outputs = node.clone_with_new_inputs([copies.get(x, x) for x in inputs]).outputs
        pairs = zip(node.outputs, outputs, strict=True)
        return [registered(old, new) if old in variables else new for old, new in pairs]

    def registered(rv: Tensor, dist: Tensor) -> Tensor:
        options = {"dims": model.named_vars_to_dims.get(rv.name)}
        if rv in gaps:
            options["observed"] = gaps[rv]
        elif rv in model.observed_RVs:
            value = model.rvs_to_values[rv]
            options["observed"] = rebuilt([copies.get(value, value)], cloned)[0]
        else:
            options |= {"default_transform": None, "transform": model.rvs_to_transforms[rv]}
        return plain.register_rv(dist, rv.name, **options)

    named = [*model.basic_RVs, *model.potentials, *model.deterministics]
    add_expressions(plain, model, dict(zip(named, rebuilt(named, cloned), strict=True)))
    graphs = [*plain.basic_RVs, *plain.potentials, *plain.rvs_to_values.values()]
    read = set(ancestors(graphs, blockers=made_by(SHAPES, graphs)))
    if names := [v.name for v in copies.values() if v in read and not v.dtype.startswith("float")]:
        raise InputError(
            f"The data {listing(names)} have masked values, which the model uses. Leave those rows "
            "out, or give the data a distribution and pass them as observed=."
        )
    return plain
