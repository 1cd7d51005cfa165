"""A share whose coordinate is measured from the greatest value that the data allow."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from bfmodels.common.types import Array, Tensor


class _BelowLimit(Transform):
    """The free coordinate is the log odds of the share's odds over the greatest odds."""

    name = "below"
    ndim_supp = 0
    spans_support = True
    vouches_for_mass = True  # it cuts off no posterior, so the prior must not be renormalised

    def backward(self, free: Tensor, *inputs: Tensor) -> Tensor:
        return pt.sigmoid(inputs[-1] - pt.softplus(-free))

    def log_jac_det(self, free: Tensor, *inputs: Tensor) -> Tensor:
        log_odds = inputs[-1] - pt.softplus(-free)
        return -pt.softplus(log_odds) - pt.softplus(-log_odds) - pt.softplus(free)

    def forward(self, share: Tensor, *inputs: Tensor) -> Tensor:
        log_ratio = pt.log(share) - pt.log1p(-share) - inputs[-1]
        return log_ratio - pt.log1mexp(log_ratio)


def limited_share(
    name: str,
    log_pdf: Callable[[Tensor], Tensor],
    quantiles: Callable[[Array], Array],
    most_log_odds: Tensor,
) -> Tensor:
    """A free variable with this whole prior, where the likelihood is zero past `most_log_odds`.

    A threshold's posterior may rise without bound at that limit. In this coordinate it is smooth.
    """
    transform = _BelowLimit()

    def random(limit: Array, rng: np.random.Generator, size: Any) -> Array:
        levels = np.asarray(rng.random(np.shape(limit) if size is None else size))
        return quantiles(levels.ravel()).reshape(levels.shape)

    return pm.CustomDist(
        name,
        most_log_odds,
        logp=lambda share, _: log_pdf(share),
        random=random,
        support_point=lambda rv, size, limit: transform.backward(pt.zeros_like(rv), limit),
        default_transform=transform,
    )
