"""The PyMC model inside a Bambi model. Bambi is never imported here."""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np

from bfmodels.common.errors import listing

_CENTRED = 1e-9  # of a predictor's largest value: a mean below this is rounding


def is_bambi(model: Any) -> bool:
    return any(kind.__module__ == "bambi.models" for kind in type(model).__mro__)


def as_pymc(model: Any) -> Any:
    """The PyMC model that a Bambi model builds. Any other model is returned as it is."""
    if not is_bambi(model):
        return model
    if not model.built:
        model = copy.copy(model)
        model.build()
    return model.backend.model


def foreign_notes(model: Any) -> list[str]:
    """Notes on the priors that Bambi chose, and on where it applies an intercept's."""
    if not is_bambi(model):
        return []
    notes, parameters = [], _parameters(model)
    scaled = [
        name
        for key, parameter in parameters.items()
        for name, owner in getattr(parameter, "terms", {key: parameter}).items()
        if getattr(getattr(owner, "prior", None), "auto_scale", False)
    ]
    if scaled and model.auto_scale:
        notes.append(
            f"Bambi chose the priors of {listing(scaled)}, which it scales by the data and makes "
            "wide. A Bayes factor depends on that width, so pass priors= of your own before you "
            "report it."
        )
    moved = [
        term.name
        for parameter in parameters.values()
        if getattr(parameter, "intercept_term", None)
        for term in parameter.common_terms.values()
        if np.any(np.abs(np.mean(term.data, axis=0)) > _CENTRED * np.abs(term.data).max())
    ]
    if moved and model.center_predictors:
        notes.append(
            "Bambi applies the intercept's prior where the predictors are at their means, not at "
            f"zero: {listing(moved)}. Pass center_predictors=False to have it at zero."
        )
    return notes


def foreign_doubts(model: Any, built: Any) -> list[str]:
    """A doubt that names the priors whose mean is missing from the model that Bambi `built`."""
    if not is_bambi(model):
        return []
    dropped = [
        label
        for parameter in _parameters(model).values()
        for term in getattr(parameter, "group_specific_terms", {}).values()
        for label, prior in _priors_in(term, term.alias or term.name, term.prior)
        if f"{label}_offset" in built.named_vars and np.any(prior.args.get("mu", 0) != 0)
    ]
    doubt = (
        f"Bambi drops the mean of the prior of {listing(dropped)} when it non-centres it, so this "
        "is the evidence for a mean of zero. Pass noncentered=False to keep the mean."
    )
    return [doubt] if dropped else []


def _parameters(model: Any) -> dict[str, Any]:
    return getattr(model, "parameters", None) or model.components


def _priors_in(term: Any, label: str, prior: Any) -> Iterator[tuple[str, Any]]:
    """A group effect's prior and its hyperpriors, under the names that Bambi gives them."""
    yield label, prior
    for key, value in prior.args.items():
        if isinstance(value, type(prior)):
            yield from _priors_in(term, f"{label}_{term.hyperprior_alias.get(key, key)}", value)
