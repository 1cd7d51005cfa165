"""Finding hierarchies and mixtures in a model's graph, to guide the choice of coordinates."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors

from bfmodels.common.types import Tensor
from bfmodels.estimators.model.graph.rebuild import beneath, made_by, op_name

_LOCATION_SCALE = {"NormalRV", "StudentTRV", "LaplaceRV", "LogisticRV", "CauchyRV", "LogNormalRV"}
_REARRANGING = ("DimShuffle", "AdvancedSubtensor", "AdvancedSubtensor1")


def centred_effects(statement: Any) -> dict[str, list[Tensor]]:
    """The prior location and scale of each variable whose scale is itself a parameter."""
    model, found = statement.model, {}
    for rv in statement.free:
        expected = "log" if op_name(rv) == "LogNormalRV" else None
        if op_name(rv) in _LOCATION_SCALE and _transform_name(model, rv) == expected:
            moments = rv.owner.op.dist_params(rv.owner)[-2:]
            if _parents(model, moments[1]):
                found[rv.name] = _for_each_element(statement, rv, moments)
    return found


def offset_spreads(statement: Any) -> dict[str, list[Tensor]]:
    """For each standard normal vector, the parameter that multiplies it, if there is one."""
    model = statement.model
    found: dict[str, list[Tensor]] = {}
    products = made_by(["Mul"], [*model.observed_RVs, *model.potentials])
    # The product with the most parameters comes last, and so is kept.
    for factors in sorted(map(_factors, products), key=lambda f: len(_parents(model, pt.mul(*f)))):
        # Data that multiply an effect belong to its likelihood.
        factors = [factor for factor in factors if _parents(model, factor)]
        for i, rv in enumerate(factors):
            if beneath(rv, *_REARRANGING) not in model.free_RVs:
                continue
            spread, product = pt.mul(1, *factors[:i], *factors[i + 1 :]), pt.mul(*factors)
            # Under an index or a new axis, only a scalar spread is sure to fit the variable.
            if is_scalar := all(spread.type.broadcastable):
                rv = beneath(rv, *_REARRANGING)
            if rv not in model.free_RVs or not _is_standard_normal(model, rv):
                continue
            parents = _parents(model, spread)
            if parents and rv not in parents:
                if is_scalar:
                    found[rv.name] = statement.in_coordinates([spread + 0.0])
                elif rv.type.broadcastable == product.type.broadcastable:
                    found[rv.name] = _for_each_element(statement, rv, [spread])
    return found


def cholesky_factors(model: Any) -> list[str]:
    """The names of the variables that are one packed Cholesky factor."""
    packed = [rv for rv in model.free_RVs if _transform_name(model, rv) == "cholesky-cov-packed"]
    return [rv.name for rv in packed if rv.ndim == 1]


def mixture_parameters(model: Any) -> dict[str, str | None]:
    """The free variables behind the model's mixtures, with the names of their transforms."""
    variables = ancestors([*model.basic_RVs, *model.potentials])
    mixtures = (v for v in variables if _may_sum_labels(v) or _is_chosen_by_labels(model, v))
    behind = {rv for v in mixtures for rv in _parents(model, v) if rv.dtype.startswith("float")}
    return {rv.name: _transform_name(model, rv) for rv in model.free_RVs if rv in behind}


def transform_names(model: Any) -> dict[str, str | None]:
    return {rv.name: _transform_name(model, rv) for rv in model.free_RVs}


def _factors(variable: Tensor) -> list[Tensor]:
    """The factors of a product of products, as far as they are of one length or are scalars."""
    inputs = variable.owner.inputs
    is_alike = all(
        all(x.type.broadcastable) or x.type.broadcastable == variable.type.broadcastable
        for x in inputs
    )
    return [f for x in inputs for f in (_factors(x) if is_alike and op_name(x) == "Mul" else [x])]


def _may_sum_labels(variable: Tensor) -> bool:
    return any(word in op_name(variable) for word in ("MixtureRV", "MarkovChainRV", "Scan"))


def _is_chosen_by_labels(model: Any, variable: Tensor) -> bool:
    indices = variable.owner.inputs[1:] if "Subtensor" in op_name(variable) else []
    labels = ("CategoricalRV", "DiscreteMarkovChainRV")
    return any(op_name(rv) in labels for i in indices for rv in _parents(model, i))


def _transform_name(model: Any, rv: Tensor) -> str | None:
    return getattr(model.rvs_to_transforms[rv], "name", None)


def _parents(model: Any, variable: Tensor) -> set[Tensor]:
    return set(model.free_RVs).intersection(ancestors([variable]))


def _for_each_element(statement: Any, rv: Tensor, tensors: list[Tensor]) -> list[Tensor]:
    values = statement.in_coordinates([tensor + 0.0 for tensor in tensors])
    return [pt.second(statement.coordinate(rv), value) for value in values]


def _is_standard_normal(model: Any, rv: Tensor) -> bool:
    if op_name(rv) != "NormalRV" or not rv.ndim or _transform_name(model, rv):
        return False
    constants = [
        pt.get_underlying_scalar_constant_value(parameter, raise_not_constant=False)
        for parameter in rv.owner.op.dist_params(rv.owner)
    ]
    is_constant = not any(isinstance(c, pt.TensorVariable) for c in constants)
    return is_constant and np.allclose(constants, [0, 1])
