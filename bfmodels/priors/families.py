"""The common priors without PyMC, so that an exact answer under them starts at once."""

import inspect
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from bfmodels.common.deferred import stats
from bfmodels.common.errors import InputError
from bfmodels.exact.density import (
    LANDMARK_LEVELS,
    PriorDensity,
    gamma_density,
    lognormal_density,
    positive_part,
)
from bfmodels.priors.text import Call

_SIGNED = {"mu", "lower", "upper"}
_LEAST_LOG_KEPT = -30  # a judgement: with less mass above zero, SciPy's quantiles are not used


def _scipy(name: str, *args: float, **keywords: float) -> PriorDensity:
    law = getattr(stats, name)(*args, **keywords)
    density = positive_part(law.logpdf, [law.ppf(LANDMARK_LEVELS)], *law.support())
    if density.log_kept < _LEAST_LOG_KEPT:
        return density
    return replace(density, log_quantiles=lambda p: np.log(law.isf((1 - p) * law.sf(0))))


# The arguments have PyMC's names and defaults, and as many as stand here have PyMC's order.
_FAMILIES: dict[str, Callable[..., PriorDensity]] = {
    "Gamma": lambda alpha, beta: gamma_density(alpha, beta),
    "InverseGamma": lambda alpha, beta: gamma_density(alpha, beta, power=-1),
    "Exponential": lambda lam: gamma_density(1, lam),
    "ChiSquared": lambda nu: gamma_density(nu / 2, 0.5),
    "LogNormal": lambda mu=0, sigma=1: lognormal_density(mu, sigma),
    "Normal": lambda mu=0, sigma=1: _scipy("norm", mu, sigma),
    "HalfNormal": lambda sigma=1: _scipy("halfnorm", scale=sigma),
    "HalfCauchy": lambda beta: _scipy("halfcauchy", scale=beta),
    "Uniform": lambda lower=0, upper=1: _scipy("uniform", lower, upper - lower),
    "Weibull": lambda alpha, beta: _scipy("weibull_min", alpha, scale=beta),
    "Beta": lambda alpha, beta: _scipy("beta", alpha, beta),
}


def keywords_of(family: str) -> list[str] | None:
    return list(inspect.signature(_FAMILIES[family]).parameters) if family in _FAMILIES else None


def by_keywords(call: Call) -> Call | None:
    """The call with every parameter named; None if this family or form is left to PyMC."""
    if call.family not in _FAMILIES:
        return None
    try:
        bound = inspect.signature(_FAMILIES[call.family]).bind(*call.args, **call.keywords)
    except TypeError:
        return None
    bound.apply_defaults()
    values = {n: float(v) if isinstance(v, int) else v for n, v in bound.arguments.items()}
    return Call(call.family, (), values)


def known_density(call: Call) -> PriorDensity | None:
    """The density of a call of a common family; None if it needs PyMC."""
    if (named := by_keywords(call)) is None:
        return None
    values: dict[str, Any] = named.keywords
    for name, value in values.items():
        is_number = isinstance(value, int | float) and math.isfinite(value)
        if not is_number or (value <= 0 and name not in _SIGNED):
            rule = "a finite number" if name in _SIGNED else "a positive, finite number"
            raise InputError(f"In the prior {call}, {name} must be {rule}.")
    if values.get("lower", 0) >= values.get("upper", 1):
        raise InputError(f"In the prior {call}, lower must be below upper.")
    return _FAMILIES[call.family](**values)
