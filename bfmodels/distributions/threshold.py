"""A threshold, as its distance below the first failure."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from scipy import special

from bfmodels.common.types import Array, Tensor


class _BeforeFirstFailure(Transform):
    """The free coordinate is the log odds of the threshold's share of the first failure."""

    name = "before"
    ndim_supp = 0
    spans_support = True
    vouches_for_mass = True  # it cuts off no posterior, so the prior must not be renormalised

    def backward(self, free: Tensor, *inputs: Tensor) -> Tensor:
        return pt.softplus(-free)

    def log_jac_det(self, free: Tensor, *inputs: Tensor) -> Tensor:
        return -pt.softplus(free)

    def forward(self, gap: Tensor, *inputs: Tensor) -> Tensor:
        return -gap - pt.log1mexp(-gap)


def threshold_gap(
    name: str,
    log_pdf: Callable[[Tensor], Tensor],
    quantiles: Callable[[Array], Array],
    most_log_odds: Tensor,
) -> Tensor:
    """A free variable: the log of the first failure's age over the threshold.

    `log_pdf` and `quantiles` are those of the log of the threshold's share of the median, whose log
    odds are `most_log_odds` less this gap. The posterior may rise without bound as the gap closes,
    and hold mass where the share itself would round to its limit.
    """

    def logp(gap: Tensor, most: Tensor) -> Tensor:
        return log_pdf(-pt.softplus(gap - most)) - pt.softplus(most - gap)

    def random(most: Array, rng: np.random.Generator, size: Any) -> Array:
        levels = np.asarray(rng.random(np.shape(most) if size is None else size))
        return most - special.logit(np.exp(quantiles(levels.ravel()))).reshape(levels.shape)

    return pm.CustomDist(
        name,
        most_log_odds,
        logp=logp,
        random=random,
        support_point=lambda rv, size, _: pt.full_like(rv, np.log(2)),
        default_transform=_BeforeFirstFailure(),
    )
