"""Log distribution and survival functions that hold far out in both tails.

PyMC takes most survival functions as one minus the distribution function, which is zero from about
1e-16 on. Each formula here takes a value inside the support, then PyTensor's parameters.
"""

from collections.abc import Callable

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters, normal_lcdf
from pymc.logprob.basic import logccdf

from bfmodels.common import extreme_value
from bfmodels.common.types import Tensor
from bfmodels.estimators.model.graph import special
from bfmodels.estimators.model.graph.rebuild import beneath, op_name
from bfmodels.estimators.model.terms.kinds import unwrapped

# log P(X ≤ x) and log P(X > x).
Tails = tuple[Tensor, Tensor]
MIXTURES = ("MixtureRV", "_HurdleRV")


def _extreme(z: Tensor) -> Tails:
    return extreme_value.log_cdf(z), extreme_value.log_survival(z)


def _gamma(a: Tensor, x: Tensor) -> Tails:
    below, above = map(special.Special, (special.log_gamma_below, special.log_gamma_above))
    return below(a, x), above(a, x)


def _beta(a: Tensor, b: Tensor, x: Tensor, rest: Tensor) -> Tails:
    below = special.Special(special.log_beta_below)
    return below(a, b, x), below(b, a, rest)


def _normal(z: Tensor) -> Tails:
    return normal_lcdf(0, 1, z), normal_lcdf(0, 1, -z)


def _folded_student(nu: Tensor, t: Tensor) -> Tails:
    return _beta(0.5, nu / 2, t**2 / (nu + t**2), nu / (nu + t**2))


def _symmetric(z: Tensor, log_beyond: Tensor) -> Tails:
    """The tails of a symmetric law at `z`, from log P(|Z| > |z|)."""
    far = log_beyond - np.log(2)
    near = pt.log1mexp(far)
    return pt.switch(z < 0, far, near), pt.switch(z < 0, near, far)


def _wald(x: Tensor, mu: Tensor, lam: Tensor) -> Tails:
    root = pt.sqrt(lam / x)
    below, above = _normal(root * (x / mu - 1))
    mirrored = 2 * lam / mu + _normal(-root * (x / mu + 1))[0]
    return below + pt.softplus(mirrored - below), log_difference(above, mirrored)


def _pareto(x: Tensor, alpha: Tensor, m: Tensor) -> Tails:
    above = -alpha * pt.log(x / m)
    return pt.log1mexp(above), above


_FORMULAS: dict[str, Callable[..., Tails]] = {
    "ExponentialRV": lambda x, scale: (_extreme(pt.log(x) - pt.log(scale))[0], -(x / scale)),
    "WeibullBetaRV": lambda x, shape, scale: _extreme(shape * (pt.log(x) - pt.log(scale))),
    "GammaRV": lambda x, a, scale: _gamma(a, x / scale),
    "InvGammaRV": lambda x, a, scale: _gamma(a, scale / x)[::-1],
    "LogNormalRV": lambda x, mu, sigma: _normal((pt.log(x) - mu) / sigma),
    "HalfNormalRV": lambda x, mu, sigma: _gamma(0.5, ((x - mu) / sigma) ** 2 / 2),
    "HalfStudentTRV": lambda x, nu, sigma: _folded_student(nu, x / sigma),
    "HalfCauchyRV": lambda x, scale: _folded_student(1.0, x / scale),
    "ParetoRV": _pareto,
    "WaldRV": lambda x, mu, lam, shift: _wald(x - shift, mu, lam),
    "BetaRV": lambda x, a, b: _beta(a, b, x, 1 - x),
    "NormalRV": lambda x, mu, sigma: _normal((x - mu) / sigma),
    "LogisticRV": lambda x, mu, s: (-pt.softplus((mu - x) / s), -pt.softplus((x - mu) / s)),
    "GumbelRV": lambda x, mu, scale: _extreme((mu - x) / scale)[::-1],
    "LaplaceRV": lambda x, mu, b: _symmetric(x - mu, -abs(x - mu) / b),
    "CauchyRV": lambda x, mu, s: _symmetric(x - mu, _folded_student(1.0, (x - mu) / s)[1]),
    "StudentTRV": lambda x, nu, mu, s: _symmetric(x - mu, _folded_student(nu, (x - mu) / s)[1]),
    "PoissonRV": lambda k, mu: _gamma(k + 1, mu)[::-1],
    "NegBinomialRV": lambda k, n, p: _beta(n, k + 1, p, 1 - p),
    "BinomialRV": lambda k, n, p: _beta(n - k, k + 1, 1 - p, p),
    "GeometricRV": lambda k, p: (pt.log1mexp(k * pt.log1p(-p)), k * pt.log1p(-p)),
}
_POSITIVE = "Exponential WeibullBeta Gamma InvGamma LogNormal HalfNormal HalfStudentT HalfCauchy"
# The ends of each support that is not the whole line. A count's lower end is half a step early.
# "first" and "last" stand for the distribution's first and last parameter.
_SUPPORTS: dict[str, tuple[float | str, float | str]] = {
    **{f"{name}RV": (0.0, np.inf) for name in _POSITIVE.split()},
    "ParetoRV": ("last", np.inf),
    "WaldRV": ("last", np.inf),
    "BetaRV": (0.0, 1.0),
    "PoissonRV": (-0.5, np.inf),
    "NegBinomialRV": (-0.5, np.inf),
    "BinomialRV": (-0.5, "first"),
    "GeometricRV": (0.5, np.inf),
}
# Which parameter may be negative.
_LOCATIONS = {"StudentTRV": 1, "WaldRV": 2} | {
    f"{name}RV": 0
    for name in ("LogNormal", "HalfNormal", "Normal", "Logistic", "Gumbel", "Laplace", "Cauchy")
}


def log_tails(dist: Tensor, value: Tensor) -> Tails:
    """log P(X ≤ value) and log P(X > value). Raises NotImplementedError if there is no formula."""
    dist, value = unwrapped(dist), as_double(value)
    name, inputs = op_name(dist), dist.owner.inputs
    if name in _FORMULAS:
        return _by_formula(dist, value)
    if name in MIXTURES:
        below = over_components(dist, value, lambda each, x: log_tails(each, x)[0])
        return below, over_components(dist, value, lambda each, x: log_tails(each, x)[1])
    if name == "CensoredRV":
        return _confined(log_tails(inputs[0], value), value < inputs[1], value >= inputs[2])
    if name in ("TruncatedRV", "TruncatedNormalRV"):
        base, lower, upper = untruncated(dist)
        mass = log_mass(base, lower, upper)
        inside = log_mass(base, lower, value) - mass, log_mass(base, value, upper) - mass
        return _confined(inside, value <= lower, value >= upper)
    is_low, is_high = pt.eq(value, -np.inf), pt.eq(value, np.inf)
    return _confined((pm.logcdf(dist, value), logccdf(dist, value)), is_low, is_high)


def log_mass(dist: Tensor, lower: Tensor, upper: Tensor) -> Tensor:
    """log P(lower < X ≤ upper), from the nearer tail."""
    if is_infinite(upper):
        return log_tails(dist, lower)[1]
    if is_infinite(lower):
        return log_tails(dist, upper)[0]
    low, high = log_tails(dist, lower), log_tails(dist, upper)
    return pt.switch(
        low[0] < high[1], log_difference(high[0], low[0]), log_difference(low[1], high[1])
    )


def untruncated(dist: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """A truncated distribution's base, and the bounds of lower < X ≤ upper."""
    *inputs, lower, upper = dist.owner.inputs
    if op_name(dist) == "TruncatedNormalRV":
        return pm.Normal.dist(*inputs[-2:]), lower, upper
    base = dist.owner.op.base_rv_op.make_node(*inputs).default_output()
    return base, lower - 1 if is_count(base) and not is_infinite(lower) else lower, upper


def over_components(
    mixture: Tensor, value: Tensor, log_f: Callable[[Tensor, Tensor], Tensor]
) -> Tensor:
    """The log of the weighted sum of exp(log_f(component, value))."""
    _, weights, *components = mixture.owner.inputs
    if len(components) == 1:
        logs = log_f(components[0], pt.expand_dims(value, -components[0].owner.op.ndim_supp - 1))
    else:
        logs = pt.stack(pt.broadcast_arrays(*(log_f(each, value) for each in components)), axis=-1)
    total = log_sum(pt.log(weights) + logs)
    return check_parameters(total, weights >= 0, pt.isclose(weights.sum(axis=-1), 1))


def log_sum(logs: Tensor) -> Tensor:
    """log Σ exp along the last axis. PyTensor 2's own underflows unless a rewrite fires."""
    top = logs.max(axis=-1)
    top = pt.switch(pt.isinf(top), 0.0, top)
    return top + pt.log(pt.exp(logs - top[..., None]).sum(axis=-1))


def log_difference(larger: Tensor, smaller: Tensor) -> Tensor:
    return pt.switch(larger > smaller, larger + pt.log1mexp(smaller - larger), -np.inf)


def is_infinite(bound: Tensor) -> bool:
    """Whether a bound is absent, as far as the graph shows."""
    bound = beneath(pt.as_tensor_variable(bound), "DimShuffle", "Cast")
    return isinstance(bound, pt.TensorConstant) and bool(np.isinf(bound.data).all())


def is_count(dist: Tensor) -> bool:
    return not dist.dtype.startswith("float")


def as_double(value: Tensor) -> Tensor:
    if isinstance(value, float | int):
        return pt.constant(value, dtype="float64")
    return pt.as_tensor_variable(value).astype("float64")


def _by_formula(dist: Tensor, value: Tensor) -> Tails:
    name = op_name(dist)
    parameters = [as_double(p) for p in dist.owner.op.dist_params(dist.owner)]
    places: dict[float | str, Tensor] = {"first": parameters[0], "last": parameters[-1]}
    lower, upper = (places.get(bound, bound) for bound in _SUPPORTS.get(name, (-np.inf, np.inf)))
    value = pt.floor(value) if is_count(dist) else value
    is_low, is_high = value <= lower, value >= upper
    inside = pt.switch(is_low | is_high, lower + 0.5 if name in _SUPPORTS else 0.0, value)
    tails = _confined(_FORMULAS[name](inside, *parameters), is_low, is_high)
    checks = [
        p >= 0 if is_count(dist) else p > 0
        for i, p in enumerate(parameters)
        if i != _LOCATIONS.get(name)
    ]
    return check_parameters(tails[0], *checks), check_parameters(tails[1], *checks)


def _confined(tails: Tails, is_low: Tensor, is_high: Tensor) -> Tails:
    return (
        pt.switch(is_low, -np.inf, pt.switch(is_high, 0.0, tails[0])),
        pt.switch(is_high, -np.inf, pt.switch(is_low, 0.0, tails[1])),
    )
