"""The mass that a prior keeps under a transform that bounds or orders it, given its parents."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor.random.op import RandomVariable

from bfmodels.common.types import Tensor
from bfmodels.estimators.model.graph.rebuild import op_name
from bfmodels.estimators.model.terms.kinds import Kind, Reach, kind_of, reach_of, steps_of
from bfmodels.estimators.model.terms.tails import log_mass
from bfmodels.estimators.model.terms.transforms import is_default, reached_interval

_PLAIN_SYMBOLIC = {"HalfCauchyRV", "HalfStudentTRV", "WeibullBetaRV", "KumaraswamyRV"}


def log_kept(dist: Tensor, transform: Any, value: Tensor) -> Tensor:
    """Its log, for the whole variable; None where no formula gives it."""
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
