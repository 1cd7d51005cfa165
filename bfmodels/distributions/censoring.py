"""Right-censored observations.

`pm.Censored` takes a failure at the bound as censored and underflows in the tails, so each family
writes its own log survival function.
"""

from collections.abc import Callable

import pymc as pm
import pytensor.tensor as pt

from bfmodels.common.types import Array, Tensor


def censored(
    name: str,
    *parameters: Tensor,
    event: Tensor,
    observed: Tensor,
    log_pdf: Callable[..., Tensor],
    log_survival: Callable[..., Tensor],
    draw: Callable[..., Array],
    dims: str,
) -> Tensor:
    """Observe lifetimes. Predictive draws are uncensored, as survival plots need them."""

    def logp(time: Tensor, failed: Tensor, *values: Tensor) -> Tensor:
        return pt.switch(failed, log_pdf(time, *values), log_survival(time, *values))

    def random(_: Array, *values: Array, rng: object = None, size: object = None) -> Array:
        return draw(rng, *values, size=size)

    return pm.CustomDist(
        name, event, *parameters, logp=logp, random=random, observed=observed, dims=dims
    )


def log_complement(log_hazard: Tensor) -> Tensor:
    """log(1 − exp(−H)) from log H, also where H underflows."""
    # The clip keeps the branch not taken from sending NaN into the gradient.
    return pt.switch(
        log_hazard < -40, log_hazard, pt.log1mexp(-pt.exp(pt.clip(log_hazard, -41, 700)))
    )
