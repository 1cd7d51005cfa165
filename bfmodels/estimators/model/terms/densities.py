"""Log densities that PyMC gives without their constant, or with a tail that underflows."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters

from bfmodels.common.types import Tensor
from bfmodels.estimators.model.graph.rebuild import op_name
from bfmodels.estimators.model.terms import fields
from bfmodels.estimators.model.terms.kinds import unwrapped
from bfmodels.estimators.model.terms.tails import (
    as_double,
    is_count,
    is_infinite,
    log_mass,
    log_tails,
    over_components,
    untruncated,
)

MENDED = ("CensoredRV", "TruncatedRV", "CARRV", "ICARRV", "Clip")


def log_density(dist: Tensor, value: Tensor) -> Tensor:
    """The log density at `value`: PyMC's, unless mended here. `dist` holds no model variable."""
    plain = unwrapped(dist)
    name = op_name(plain)
    if name == "CensoredRV":
        return _censored(value, *plain.owner.inputs)
    if name == "TruncatedRV":
        base, lower, upper = untruncated(plain)
        is_inside = (value > lower if is_count(base) else value >= lower) & (value <= upper)
        inside = log_density(base, value) - log_mass(base, lower, upper)
        return check_parameters(pt.switch(is_inside, inside, -np.inf), lower < upper)
    if name == "MixtureRV":
        return over_components(plain, value, log_density)
    if name == "CARRV":
        return fields.car(plain, value)
    if name == "ICARRV":
        return fields.icar(plain, value)
    return pm.logp(dist, value)


def _censored(value: Tensor, base: Tensor, lower: Tensor, upper: Tensor) -> Tensor:
    def at(bound: Tensor) -> Tensor:
        # A shared bound needs its tail only once.
        return bound if all(bound.type.broadcastable) else value

    result = log_density(base, value)
    if not is_infinite(upper):
        above = log_tails(base, as_double(at(upper)) - int(is_count(base)))[1]
        result = pt.switch(value < upper, result, pt.switch(pt.eq(value, upper), above, -np.inf))
    if not is_infinite(lower):
        below = log_tails(base, at(lower))[0]
        result = pt.switch(value > lower, result, pt.switch(pt.eq(value, lower), below, -np.inf))
    return check_parameters(result, lower <= upper)
