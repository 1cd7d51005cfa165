"""Priors as PyMC distributions: built from text, checked, and read back as a `Density`."""

import difflib
import warnings
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import _default_transform
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.op import RandomVariable

from bfmodels._errors import InputError, listing
from bfmodels._types import Array, Tensor
from bfmodels.catalogue.prior_families import known_density
from bfmodels.catalogue.prior_text import Argument, Call
from bfmodels.distributions.inverted_exponential import GeneralizedInvertedExponential
from bfmodels.distributions.weibull import InverseWeibull
from bfmodels.estimators.graph.batching import batched, stabilised
from bfmodels.estimators.graph.translate import translate
from bfmodels.estimators.model_graph import fresh_generators
from bfmodels.exact.density import LANDMARK_LEVELS, Density, positive_part

_CLASSES = {
    name: value
    for name, value in vars(pm.distributions).items()
    if isinstance(value, type) and hasattr(value, "dist")
} | {c.__name__: c for c in (InverseWeibull, GeneralizedInvertedExponential)}
# From PyTensor's name and parameters to PyMC's.
_AS_KEYWORDS: dict[str, Any] = {
    "gamma": lambda alpha, scale: ("Gamma", {"alpha": alpha, "beta": 1 / scale}),
    "invgamma": lambda alpha, beta: ("InverseGamma", {"alpha": alpha, "beta": beta}),
    "exponential": lambda scale: ("Exponential", {"lam": 1 / scale}),
    "lognormal": lambda mu, sigma: ("LogNormal", {"mu": mu, "sigma": sigma}),
    "normal": lambda mu, sigma: ("Normal", {"mu": mu, "sigma": sigma}),
    "uniform": lambda lower, upper: ("Uniform", {"lower": lower, "upper": upper}),
}
_EXAMPLE = "pm.Gamma.dist(2, 100) or 'Gamma(alpha=2, beta=100)'"


def build(call: Call) -> Tensor:
    if call.family not in _CLASSES:
        close = difflib.get_close_matches(call.family, _CLASSES, 3, 0.5)
        usual = ["Gamma", "InverseGamma", "Exponential", "LogNormal", "HalfNormal", "HalfCauchy"]
        raise InputError(
            f"Unknown distribution {call.family!r} in the prior {call}. Any scalar continuous one "
            f"of PyMC's works, such as {listing(dict.fromkeys(close + usual))}."
        )
    args = [_value(arg) for arg in call.args]
    keywords = {name: _value(arg) for name, arg in call.keywords.items()}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _CLASSES[call.family].dist(*args, **keywords)
    except Exception as error:  # PyMC has no one type for bad arguments
        raise InputError(
            f"PyMC rejects the prior {call}: {error}. Use the keywords of pm.{call.family}."
        ) from None


def _value(argument: Argument) -> Any:
    if isinstance(argument, list):
        return [_value(element) for element in argument]
    # A plain float would become single precision in PyTensor 2 if it fits.
    return build(argument) if isinstance(argument, Call) else np.asarray(argument, dtype=float)


def check(distribution: Any) -> None:
    op = getattr(getattr(distribution, "owner", None), "op", None)
    if not isinstance(op, pm.logprob.abstract.MeasurableOp):
        raise InputError(f"{distribution!r} is not a PyMC distribution. Pass, say, {_EXAMPLE}.")
    kind = type(op).__name__.removesuffix("RV")
    if kind in ("Flat", "HalfFlat"):
        raise InputError(
            f"The prior {kind} is improper. Give a proper one, such as {_EXAMPLE}, or leave it "
            "out for the paper's reference prior and a fractional or intrinsic Bayes factor."
        )
    is_continuous = distribution.dtype.startswith("float") and kind not in (
        "Censored",
        "DiracDelta",
    )
    if distribution.ndim or not is_continuous:
        raise InputError(
            f"The prior {kind} must be one continuous number, with no shape or size, such as "
            f"{_EXAMPLE}. Each block gets its own copy."
        )
    if any(
        v.owner and isinstance(v.owner.op, RandomVariable) for v in ancestors(_logp(distribution))
    ):
        raise InputError(
            f"The prior {kind} depends on another random variable. For a hierarchy, write the "
            "PyMC model and pass it to bf.compare."
        )


def describe(distribution: Tensor) -> Call:
    op, node = distribution.owner.op, distribution.owner
    parameters = op.dist_params(node) if hasattr(op, "dist_params") else node.inputs
    values = [_argument(p) for p in parameters if isinstance(p.type, pt.TensorType)]
    if isinstance(op, RandomVariable) and op.name in _AS_KEYWORDS:
        with np.errstate(all="ignore"):
            family, keywords = _AS_KEYWORDS[op.name](*np.array(values))
        return Call(family, (), {name: float(value) for name, value in keywords.items()})
    # The prefix keeps PyTensor's own order of parameters from being read as PyMC's.
    name = getattr(op, "_print_name", [type(op).__name__])[0]
    return Call(f"PyMC {name}", tuple(values), {})


def _argument(parameter: Tensor) -> Argument:
    if parameter.owner and isinstance(parameter.owner.op, pm.logprob.abstract.MeasurableOp):
        return describe(parameter)
    return np.asarray(_constant(parameter), dtype=float).tolist()


def density_of(distribution: Tensor) -> Density:
    if (known := known_density(describe(distribution))) is not None:
        return known
    logp, x = _logp(distribution)
    try:
        [draws] = _draws(distribution)
    except (ValueError, NotImplementedError, ArithmeticError) as error:
        raise InputError(
            f"Cannot draw from the prior {describe(distribution)}: {error}. Check its parameters."
        ) from None
    quantiles = np.quantile(draws, LANDMARK_LEVELS)
    program = batched(stabilised([logp]), {x: ()}, {}, quantiles[None])

    def log_pdf(values: Array) -> Array:
        return program(values.reshape(1, -1))[0].reshape(values.shape)

    return positive_part(log_pdf, quantiles, *support(distribution))


def support(distribution: Tensor) -> tuple[float, float]:
    """The bounds that PyMC's default transform keeps a variable within."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        transform = _default_transform(distribution.owner.op, distribution)
    if hasattr(transform, "args_fn"):
        bounds = transform.args_fn(*distribution.owner.inputs)
        lower, upper = (np.nan if b is None else float(_constant(b)) for b in bounds)
        return float(np.fmax(lower, -np.inf)), float(np.fmin(upper, np.inf))
    named = {"log": (0.0, np.inf), "logodds": (0.0, 1.0)}
    return named.get(getattr(transform, "name", ""), (-np.inf, np.inf))


def _constant(value: Tensor) -> Array:
    return translate([pt.as_tensor_variable(value)], {})[0]


def _logp(distribution: Tensor) -> list[Tensor]:
    x = pt.scalar(dtype="float64")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return [pm.logp(distribution, x), x]


def _draws(distribution: Tensor) -> list[Array]:
    many = pm.distributions.shape_utils.change_dist_size(distribution, (4000,))
    return translate([many], fresh_generators([many], 0))
