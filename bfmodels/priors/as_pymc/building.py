"""Priors as PyMC distributions: built from text, checked, and described as they were built."""

import difflib
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors

from bfmodels.common.errors import InputError, listing
from bfmodels.common.quiet import quietly
from bfmodels.common.types import Tensor
from bfmodels.distributions.inverted_exponential import GeneralizedInvertedExponential
from bfmodels.distributions.weibull import InverseWeibull
from bfmodels.estimators.model.graph.rebuild import op_name
from bfmodels.estimators.model.graph.translate import evaluate
from bfmodels.estimators.model.terms.kinds import Kind, is_dist, kinds_in
from bfmodels.estimators.model.terms.tails import MIXTURES, untruncated
from bfmodels.priors.text import Argument, Call

_CLASSES = {
    name: value
    for name, value in vars(pm.distributions).items()
    if isinstance(value, type) and hasattr(value, "dist")
} | {c.__name__: c for c in (InverseWeibull, GeneralizedInvertedExponential)}
# From PyTensor's operation and parameters to PyMC's family and keywords.
_AS_KEYWORDS: dict[str, Any] = {
    "GammaRV": lambda alpha, scale: ("Gamma", {"alpha": alpha, "beta": 1 / scale}),
    "ExponentialRV": lambda scale: ("Exponential", {"lam": 1 / scale}),
    "HalfNormalRV": lambda _, sigma: ("HalfNormal", {"sigma": sigma}),
}
_PARAMETERS = {
    "GammaRV": "Gamma alpha scale",
    "ExponentialRV": "Exponential scale",
    "InvGammaRV": "InverseGamma alpha beta",
    "LogNormalRV": "LogNormal mu sigma",
    "NormalRV": "Normal mu sigma",
    "UniformRV": "Uniform lower upper",
    "BetaRV": "Beta alpha beta",
    "CauchyRV": "Cauchy alpha beta",
    "DiracDeltaRV": "DiracDelta c",
    "GumbelRV": "Gumbel mu beta",
    "HalfCauchyRV": "HalfCauchy beta",
    "HalfStudentTRV": "HalfStudentT nu sigma",
    "LaplaceRV": "Laplace mu b",
    "LogisticRV": "Logistic mu s",
    "ParetoRV": "Pareto alpha m",
    "StudentTRV": "StudentT nu mu sigma",
    "TriangularRV": "Triangular lower c upper",
    "TruncatedNormalRV": "TruncatedNormal mu sigma lower upper",
    "WaldRV": "Wald mu lam alpha",
    "WeibullBetaRV": "Weibull alpha beta",
    "MvNormalRV": "MvNormal mu cov",
    "_LKJCholeskyCovRV": "LKJCholeskyCov n eta sd_dist",
    "CensoredRV": "Censored dist lower upper",
    "TruncatedRV": "Truncated dist lower upper",
    "_InverseWeibullRV": "InverseWeibull alpha beta",
    "_InvertedExponentialRV": "GeneralizedInvertedExponential alpha beta",
}
_EXAMPLE = "pm.Gamma.dist(2, 100) or 'Gamma(alpha=2, beta=100)'"


def build(call: Call) -> Tensor:
    """The PyMC distribution of a call. An argument that PyMC would silently ignore is refused."""
    if call.family not in _CLASSES:
        close = difflib.get_close_matches(call.family, _CLASSES, 3, 0.5)
        usual = ["Gamma", "InverseGamma", "Exponential", "LogNormal", "HalfNormal", "HalfCauchy"]
        raise InputError(
            f"Unknown distribution {call.family!r} in the prior {call}. Any scalar continuous one "
            f"of PyMC's works, such as {listing(dict.fromkeys(close + usual))}."
        )
    parameters = inspect.signature(_CLASSES[call.family].dist).parameters.values()
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    names, in_order = [p.name for p in named], [p.name for p in named if p.kind != p.KEYWORD_ONLY]
    mend = f"The keywords of pm.{call.family} are {listing(names)}."
    if unknown := [name for name in call.keywords if name not in names]:
        raise InputError(f"In the prior {call}, {call.family} has no {listing(unknown)}. {mend}")
    given = dict(zip(in_order, call.args, strict=False))
    if len(call.args) > len(in_order) or given.keys() & call.keywords.keys():
        raise InputError(f"The prior {call} has too many arguments. {mend}")
    values = {name: _value(arg) for name, arg in (given | call.keywords).items()}
    try:
        built = _dist(call.family, values)
    except Exception as error:  # PyMC has no one type for bad arguments
        raise InputError(f"PyMC rejects the prior {call}: {error}. {mend}") from None
    if idle := [name for name in values if _is_idle(call.family, values, name, built)]:
        raise InputError(
            f"In the prior {call}, PyMC would ignore {listing(idle)}, since the other arguments "
            f"already fix the distribution. Give one set of parameters. {mend}"
        )
    return built


def _dist(family: str, values: dict[str, Any]) -> Tensor:
    with quietly():
        return _CLASSES[family].dist(**values)


def _value(argument: Argument) -> Any:
    if isinstance(argument, list):
        values = [_value(element) for element in argument]
        return np.array(values) if all(isinstance(v, np.ndarray) for v in values) else values
    if isinstance(argument, Call):
        return build(argument)
    # A plain float would become single precision in PyTensor 2 if it fits.
    return None if argument is None else np.asarray(argument, dtype=float)


def _is_idle(family: str, values: dict[str, Any], name: str, built: Tensor) -> bool:
    """Whether an arbitrary change of this argument leaves the distribution as it is."""
    value = values[name]
    if not isinstance(value, np.ndarray) or value.ndim or not np.isfinite(value):
        return False
    try:
        other = _dist(family, values | {name: np.asarray(0.9 * value + 0.0123)})
    except (ValueError, TypeError):
        return False
    return str(describe(other)) == str(describe(built))


def check(distribution: Any) -> None:
    """Raise `InputError` unless this is a proper, scalar, continuous and fixed distribution."""
    if not hasattr(distribution, "owner") or not is_dist(distribution):
        raise InputError(
            f"{distribution!r} is not a PyMC, SciPy or PreliZ distribution. Pass, say, {_EXAMPLE}."
        )
    kind = type(distribution.owner.op).__name__.removesuffix("RV")
    if Kind.IMPROPER in kinds_in(distribution):
        raise InputError(
            f"The prior {kind} is improper. Give a proper one, such as {_EXAMPLE}, or leave it "
            "out for the study's default."
        )
    if distribution.ndim or not distribution.dtype.startswith("float"):
        raise InputError(
            f"The prior {kind} must be one continuous number, with no shape or size, such as "
            f"{_EXAMPLE}. Each block gets its own copy."
        )
    if _has_random_parameter(distribution):
        raise InputError(
            f"The prior {kind} depends on another random variable. For a hierarchy, write the "
            "PyMC model and pass it to bf.compare."
        )


def _has_random_parameter(distribution: Tensor) -> bool:
    name, parameters = op_name(distribution), _parameters(distribution)
    if name in ("CensoredRV", "TruncatedRV"):
        inner, rest = parameters[:1], parameters[1:]
    elif name in MIXTURES:
        inner, rest = parameters[1:], parameters[:1]
    else:
        inner, rest = [], parameters
    return any(map(is_dist, ancestors(rest))) or any(map(_has_random_parameter, inner))


def describe(distribution: Tensor, read: Callable[[Tensor], Any] | None = None) -> Call:
    """The call that builds a distribution. `read` gives a parameter's value, or words for it."""
    name, values = op_name(distribution), list(map(read or _argument, _parameters(distribution)))
    if name in _AS_KEYWORDS and not (name in _PARAMETERS and isinstance(values[-1], str)):
        with np.errstate(all="ignore"):
            family, keywords = _AS_KEYWORDS[name](*map(np.array, values))
        return Call(family, (), {key: value.tolist() for key, value in keywords.items()})
    if name in _PARAMETERS:
        family, *names = _PARAMETERS[name].split()
        return Call(family, (), dict(zip(names, values, strict=True)))
    if name in MIXTURES:
        components = values[1:] if len(values) > 2 else values[1]
        return Call("Mixture", (), {"w": values[0], "comp_dists": components})
    # The prefix keeps PyTensor's own order of parameters from being read as PyMC's.
    family = getattr(distribution.owner.op, "_print_name", [name])[0]
    return Call(f"PyMC {family}", tuple(values), {})


def _parameters(distribution: Tensor) -> list[Tensor]:
    op, node = distribution.owner.op, distribution.owner
    if op_name(distribution) == "TruncatedRV":
        return list(untruncated(distribution))
    has_signature = getattr(op, "extended_signature", True)
    parameters = op.dist_params(node) if has_signature else node.inputs
    return [p for p in parameters if isinstance(p.type, pt.TensorType)]


def _argument(parameter: Tensor) -> Argument:
    if is_dist(parameter):
        return describe(parameter)
    return np.asarray(evaluate([parameter], {})[0], dtype=float).tolist()
