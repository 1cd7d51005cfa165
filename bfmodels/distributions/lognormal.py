"""PyMC's LogNormal, with samplers starting at its median.

They usually start at the mean, which for a vague prior is far out: a Weibull shape of 90, where
the likelihood is too steep for NUTS ever to leave.
"""

import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor.random import basic

from bfmodels.common.types import Tensor
from bfmodels.distributions.shape_scale import filled


class LogNormalRV(basic.LogNormalRV):
    pass


class _LogNormal(pm.LogNormal):
    rv_op = LogNormalRV()

    def support_point(rv: Tensor, size: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
        return filled(size, pt.exp(mu))


def starting_at_median(distribution: Tensor) -> Tensor:
    """Any other distribution stays as it is."""
    node = distribution.owner
    is_lognormal = isinstance(node.op, basic.LogNormalRV)
    return _LogNormal.dist(*node.op.dist_params(node)) if is_lognormal else distribution
