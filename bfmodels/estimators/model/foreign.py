"""The PyMC model inside a Bambi model. Bambi is never imported here."""

import copy
from typing import Any

from bfmodels.common.errors import listing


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
    """A note that names the priors that Bambi chose, if there are any."""
    if not is_bambi(model) or not model.auto_scale:
        return []
    parameters = getattr(model, "parameters", None) or model.components
    scaled = [
        name
        for key, parameter in parameters.items()
        for name, owner in getattr(parameter, "terms", {key: parameter}).items()
        if getattr(getattr(owner, "prior", None), "auto_scale", False)
    ]
    note = (
        f"Bambi chose the priors of {listing(scaled)}, which it scales by the data and makes wide. "
        "A Bayes factor depends on that width, so pass priors= of your own before you report it."
    )
    return [note] if scaled else []
