"""Frozen SciPy distributions, and PreliZ's, as priors."""

import math
import re
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np

from bfmodels.common.deferred import pm
from bfmodels.common.errors import InputError
from bfmodels.common.quiet import quietly
from bfmodels.common.types import Array
from bfmodels.exact.density import LANDMARK_LEVELS, PriorDensity, positive_part
from bfmodels.priors.families import keywords_of
from bfmodels.priors.text import Call

# SciPy's families at a location of zero, as PyMC's: from the shapes and the scale.
_AS_PYMC: dict[str, Callable[..., tuple[str, Any]]] = {
    "gamma": lambda a, scale: ("Gamma", [a, 1 / scale]),
    "invgamma": lambda a, scale: ("InverseGamma", [a, scale]),
    "expon": lambda scale: ("Exponential", [1 / scale]),
    "chi2": lambda df, scale: ("Gamma", [df / 2, 0.5 / scale]),
    "lognorm": lambda s, scale: ("LogNormal", [math.log(scale), s]),
    "halfnorm": lambda scale: ("HalfNormal", [scale]),
    "halfcauchy": lambda scale: ("HalfCauchy", [scale]),
    "weibull_min": lambda c, scale: ("Weibull", [c, scale]),
}
_TINY, _HUGE = 1e-305, 1e305  # just inside the range of doubles
_MASS_TOLERANCE = 1e-5  # a judgement: far above the quadrature's error
_EXAMPLE = "such as scipy.stats.gamma(2, scale=0.01) or preliz.Gamma(2, 100)"


@dataclass(frozen=True, eq=False)
class Frozen:
    """A distribution that only its own library can compute."""

    name: str
    law: Any

    def __str__(self) -> str:
        return self.name

    def signed_log_pdf(self, x: Array) -> Array:
        with quietly():
            values = np.asarray(self.law.logpdf(np.clip(x, -_HUGE, _HUGE)), dtype=float)
        return np.where(np.isnan(values), -np.inf, values)

    def log_pdf(self, x: Array) -> Array:
        # Some families' formulas fail at the ends of the floats.
        values = self.signed_log_pdf(np.maximum(x, _TINY))
        return np.where((x > _TINY) & (x < _HUGE), values, -np.inf)

    def support(self) -> tuple[float, float]:
        lower, upper = self.law.support() if callable(self.law.support) else self.law.support
        return float(lower), float(upper)

    def quantiles(self, levels: Array = LANDMARK_LEVELS) -> Array:
        return _quantile_function(self.law)(levels)

    def density(self) -> PriorDensity:
        density = positive_part(self.log_pdf, [self.quantiles()], *self.support())
        if abs(np.exp(density.log_kept) + float(self.law.cdf(0.0)) - 1) > _MASS_TOLERANCE:
            raise InputError(
                f"The density of the prior {self} does not integrate to one over the floats. It "
                "may have a point mass: write it with PyMC's distributions."
            )
        return density


def is_foreign(given: Any) -> bool:
    homes = (kind.__module__ for kind in type(given).__mro__)
    return any(home.startswith(("scipy.stats", "preliz")) for home in homes)


def translated(given: Any) -> Any:
    """A `Call` if it is of a common family; else a PyMC distribution, or a `Frozen`."""
    is_preliz = hasattr(given, "to_pymc")
    name = _name_of(given)
    kinds = " ".join(k.__name__ for k in type(getattr(given, "dist", given)).__mro__)
    is_discrete = "discrete" in kinds.lower() or getattr(given, "kind", "") == "discrete"
    is_frozen = getattr(given, "is_frozen", True) and not hasattr(given, "freeze")
    if not is_frozen:
        raise InputError(f"The prior {name} has no parameters yet. Freeze it, {_EXAMPLE}.")
    is_scalar = hasattr(given, "support") and _quantile_function(given) is not None
    if is_discrete or not is_scalar or "Multivariate" in kinds or "Dirichlet" in kinds:
        raise InputError(f"The prior {name} must be of one continuous number, {_EXAMPLE}.")
    if is_preliz and not any(map(np.ndim, given.params)) and (call := _preliz_call(given)):
        return call
    with np.errstate(all="ignore"):
        median = _quantile_function(given)(0.5)
    if np.size(median) != 1 or not np.isfinite(median):
        raise InputError(f"The prior {name} must have one valid number for each of its parameters.")
    found = _by_pymc(given) if is_preliz else _scipy_call(given)
    return Frozen(name, deepcopy(given)) if found is None else found


def _quantile_function(law: Any) -> Any:
    return getattr(law, "ppf", None) or getattr(law, "icdf", None)


def _name_of(law: Any) -> str:
    if hasattr(law, "dist") and hasattr(law, "kwds"):
        parts = [*map(str, law.args), *(f"{key}={value}" for key, value in law.kwds.items())]
        return f"scipy.stats.{law.dist.name}({', '.join(parts)})"
    text = f"scipy.stats.{law.name}" if hasattr(law, "freeze") else str(law)
    return re.sub(r"\x1b\[\d*m|\n", "", text)[:200]


def _call(family: str, values: Any) -> Call:
    return Call(family, (), dict(zip(keywords_of(family) or (), map(float, values), strict=True)))


def _scipy_call(law: Any) -> Call | None:
    family = getattr(law, "dist", None)
    if family is None or not type(family).__module__.startswith("scipy"):
        return None
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    values = {"loc": 0, "scale": 1} | dict(zip(names, law.args, strict=False)) | law.kwds
    *shapes, loc, scale = (float(np.ravel(values[name])[0]) for name in names)
    if family.name == "norm":
        return _call("Normal", [loc, scale])
    if family.name == "uniform":
        return _call("Uniform", [loc, loc + scale])
    is_common = family.name in _AS_PYMC and loc == 0
    return _call(*_AS_PYMC[family.name](*shapes, scale)) if is_common else None


def _preliz_call(law: Any) -> Call | None:
    """The call of a PreliZ distribution of a common family, which has PyMC's names; or None."""
    names = keywords_of(family := type(law).__name__)
    return None if names is None else _call(family, [getattr(law, name) for name in names])


def _by_pymc(law: Any) -> Any:
    """PreliZ's own translation, which knows of point masses. None if it has none."""
    try:
        with quietly(), pm.Model(model=None):
            distribution = law.to_pymc("prior")
    except (AttributeError, NotImplementedError, TypeError, ValueError):
        return None
    return distribution.owner.clone().outputs[distribution.index]
