"""Exponential likelihoods: censored units, one order statistic, and sequential systems."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bfmodels.common import extreme_value
from bfmodels.common.types import Array, Tensor
from bfmodels.distributions.censoring import censored


def censored_exponential(name: str, rate: Tensor, *, dims: str, **data: Tensor) -> Tensor:
    return censored(
        name,
        rate,
        **data,
        log_pdf=lambda time, rate: pt.log(rate) - rate * time,
        log_survival=lambda time, rate: -rate * time,
        log_cdf=lambda time, rate: extreme_value.log_cdf(pt.log(rate) + pt.log(time)),
        draw=lambda rng, rate, size: rng.exponential(1 / rate, size),
        dims=dims,
    )


def order_statistic(time: Tensor, rate: Tensor, rank: Tensor, n: Tensor) -> Tensor:
    """The log density of the `rank`-th failure among `n` exponential units."""
    log_choices = pt.gammaln(n + 1) - pt.gammaln(rank) - pt.gammaln(n - rank + 1)
    earlier = (rank - 1) * extreme_value.log_cdf(pt.log(rate) + pt.log(time))
    return log_choices + earlier + pt.log(rate) - (n - rank + 1) * rate * time


def sequential_failures(
    name: str, scale: Tensor, n: int, load_factors: Tensor, *, observed: Tensor, dims: tuple
) -> Tensor:
    """Observe each system's failure times; the gaps between them are independent exponentials."""

    def logp(times: Tensor, scale: Tensor, hazard: Tensor) -> Tensor:
        earlier = pt.concatenate([pt.zeros_like(times[..., :1]), times[..., :-1]], axis=-1)
        exposure = (hazard * (times - earlier)).sum(axis=-1)
        return pt.log(hazard).sum(axis=-1) - times.shape[-1] * pt.log(scale) - exposure / scale

    def random(scale: Array, hazard: Array, rng: np.random.Generator, size: tuple) -> Array:
        gaps = rng.standard_exponential((*size, hazard.shape[-1])) / hazard
        return np.asarray(scale)[..., None] * gaps.cumsum(axis=-1)

    hazard = (n - pt.arange(load_factors.shape[0])) * load_factors
    return pm.CustomDist(
        name,
        scale,
        hazard,
        logp=logp,
        random=random,
        signature="(),(r)->(r)",
        observed=observed,
        dims=dims,
    )
