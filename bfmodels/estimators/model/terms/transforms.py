"""Which values a variable can take, which of them its transform reaches, and their mass."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions import transforms
from pymc.distributions.transforms import _default_transform
from pymc.logprob.transforms import IntervalTransform
from pytensor.tensor.random.op import RandomVariable

from bfmodels.common.quiet import quietly
from bfmodels.common.types import Tensor
from bfmodels.estimators.model.graph.rebuild import op_name
from bfmodels.estimators.model.terms.kinds import (
    Kind,
    Reach,
    kind_of,
    reach_of,
    steps_of,
    unwrapped,
)
from bfmodels.estimators.model.terms.tails import as_double, is_infinite, log_mass, untruncated

Bounds = tuple[Tensor, Tensor]
_PLAIN_SYMBOLIC = {"HalfCauchyRV", "HalfStudentTRV", "WeibullBetaRV", "KumaraswamyRV"}
_IMAGES = {"Exp": transforms.log, "Sigmoid": transforms.logodds}


def default_transform(dist: Tensor) -> Any:
    with quietly():
        return _default_transform(dist.owner.op, dist)


def is_default(transform: Any, dist: Tensor) -> bool:
    default = default_transform(dist)
    # Interval transforms are closures, so equal code stands for equal bounds.
    codes = [getattr(getattr(t, "args_fn", None), "__code__", None) for t in (transform, default)]
    if getattr(transform, "name", "") == "interval" and op_name(dist) == "LKJCorrRV":
        return True
    return type(transform) is type(default) and codes[0] is codes[1]


def spanning_transform(dist: Tensor) -> Any:
    """A transform that reaches exactly the support, as PyMC's default does not always."""
    name, plain = op_name(dist), unwrapped(dist)
    if name == "WaldRV":
        return IntervalTransform(lambda *inputs: (inputs[-1], None))
    if name == "TruncatedRV" and default_transform(untruncated(dist)[0]) is not None:
        op = dist.owner.op
        return IntervalTransform(lambda *inputs: _open(support(op.make_node(*inputs).outputs[0])))
    if name == "VonMisesRV":
        return transforms.Interval(-np.pi, np.pi)
    if plain is dist:
        return default_transform(dist)
    # An interval's bounds are read from the inputs, which the wrapper does not share.
    inner = _IMAGES.get(op_name(plain)) or default_transform(plain)
    return None if hasattr(inner, "args_fn") or reach_of(inner) is Reach.CIRCLE else inner


def support(dist: Tensor) -> Bounds:
    """The lower and upper bound of a scalar distribution, as far as they are known."""
    dist = unwrapped(dist)
    name = op_name(dist)
    if name == "CensoredRV":
        return overlap(support(dist.owner.inputs[0]), tuple(dist.owner.inputs[1:]))
    if name == "TruncatedRV":
        base, lower, upper = untruncated(dist)
        return overlap(support(base), (lower, upper))
    transform = _IMAGES.get(name) or spanning_transform(dist)
    if hasattr(transform, "args_fn"):
        lower, upper = transform.args_fn(*dist.owner.inputs)
        return (-np.inf if lower is None else lower), (np.inf if upper is None else upper)
    named = {"log": (0.0, np.inf), "logodds": (0.0, 1.0)}
    return named.get(getattr(transform, "name", ""), (-np.inf, np.inf))


def overlap(one: Bounds, other: Bounds) -> Bounds:
    lower, upper = (
        b if is_infinite(a) else a if is_infinite(b) else nearer(as_double(a), as_double(b))
        for a, b, nearer in zip(one, other, (pt.maximum, pt.minimum), strict=True)
    )
    return lower, upper


def interval_transform(bounds: Bounds) -> Any:
    is_positive = isinstance(bounds[0], float) and bounds[0] == 0 and is_infinite(bounds[1])
    return transforms.log if is_positive else IntervalTransform(lambda *_: _open(bounds))


def reached_interval(transform: Any, dist: Tensor) -> Bounds | None:
    """The bounds of the transform's values; None unless each step maps a number to a number."""
    if any(reach_of(step) is not Reach.INTERVAL for step in steps_of(transform)):
        return None
    ends = [transform.backward(as_double(x), *dist.owner.inputs) for x in (-np.inf, np.inf)]
    return pt.minimum(*ends), pt.maximum(*ends)


def log_kept(dist: Tensor, transform: Any, value: Tensor) -> Tensor:
    """The log mass that a prior keeps under a bound or an order; None if no formula gives it."""
    if kind_of(dist) is not Kind.NORMALISED or dist.owner.op.ndim_supp != 0:
        return None
    *first, last = steps_of(transform)
    if reach_of(last) is Reach.ORDER:
        is_whole = not first or (len(first) == 1 and is_default(first[0], dist))
        if is_whole and not last.positive and _is_exchangeable(dist):
            count = value.shape[-1].astype("float64")
            return -pt.gammaln(count + 1) * value.size / count
        return None
    if (reached := reached_interval(transform, dist)) is None:
        return None
    try:
        return pt.second(value, log_mass(dist, *reached)).sum()
    except NotImplementedError:
        return None


def _is_exchangeable(dist: Tensor) -> bool:
    """Whether the elements along the last axis are independent and alike."""
    op = dist.owner.op
    if not isinstance(op, RandomVariable) and op_name(dist) not in _PLAIN_SYMBOLIC:
        return False
    return all(
        p.ndim == 0
        or p.type.broadcastable[-1]
        or (isinstance(p, pt.TensorConstant) and np.all(p.data == p.data[..., :1]))
        for p in op.dist_params(dist.owner)
    )


def _open(bounds: Bounds) -> Bounds:
    lower, upper = (None if is_infinite(bound) else as_double(bound) for bound in bounds)
    return lower, upper
