"""Calling a user's joint prior inside a model, and checking what it built."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.mode import Mode

from bfmodels.common.errors import InputError
from bfmodels.common.order import Order
from bfmodels.common.quiet import quietly
from bfmodels.common.types import Tensor
from bfmodels.estimators.marginal import Marginal
from bfmodels.estimators.options import Options

_DRAWS = 200  # forward draws that are checked for negative values; a judgement


def joint_variable(function: Callable[..., Any], label: str, name: str, dims: str) -> Tensor:
    """Call the user's function in the current model, and return the variable that it built."""
    model = pm.modelcontext(None)
    labels = list(model.coords[dims])
    try:
        value = pt.as_tensor_variable(function(name, labels))
    except Exception as error:  # the user's own function may raise anything
        raise InputError(
            f"The prior {label} failed for {name!r}, with {type(error).__name__}: {error}. It must "
            f"return a PyMC variable with a value for each {dims}."
        ) from error
    if model.observed_RVs:
        raise InputError(f"The prior {label} observes data. Leave that to the study.")
    shape, lowest = _shape_and_lowest(value)
    if shape != (len(labels),):
        raise InputError(
            f"The prior {label} gave {name!r} the shape {shape}, but there must be a value for "
            f"each {dims}. Pass shape=len(blocks), where blocks is its second argument."
        )
    if lowest < 0:
        raise InputError(
            f"The prior {label} gives {name!r} negative values, such as {lowest:.3g}. Use a "
            "positive distribution, or pm.math.exp."
        )
    if name not in model.named_vars:
        return pm.Deterministic(name, value, dims=dims)
    if model[name] is not value:
        raise InputError(f"The prior {label} must return the variable that it names {name!r}.")
    model.named_vars_to_dims[name] = (dims,)
    return value


def cut_to_order(variable: Tensor, order: Order) -> None:
    """Cut a joint prior to an order, and renormalise it by its mass there, estimated to about 0.1%.

    A comparison measures that mass again, and counts the error.
    """
    model = pm.modelcontext(None)
    holds = pt.all([variable[lower] < variable[higher] for lower, higher in sorted(order.pairs)])
    pm.Potential(f"{variable.name}_order", pt.switch(holds, 0.0, -np.inf))
    mass = Marginal(model).estimate("smc", Options(), np.random.default_rng(0))
    pm.Potential(
        f"{variable.name}_order_constant", pt.constant(-mass.log_evidence, dtype="float64")
    )


def _shape_and_lowest(value: Tensor) -> tuple[tuple[int, ...], float]:
    mode = Mode(linker="py", optimizer="fast_compile")
    with quietly():
        try:
            draws = pm.draw(value, _DRAWS, random_seed=0, mode=mode)
        except (NotImplementedError, ValueError):  # an improper part has no draws
            return tuple(pm.draw(value.shape, mode=mode).tolist()), 0.0
    # A log transform keeps a variable positive, even where its forward draws are not.
    transform = pm.modelcontext(None).rvs_to_transforms.get(value)
    is_kept = getattr(transform, "name", "") == "log"
    return draws.shape[1:], 0.0 if is_kept else float(np.nanmin(draws))
