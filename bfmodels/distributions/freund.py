"""Freund's bivariate exponential: when one component fails, the other's rate changes."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.continuous import PositiveContinuous
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.shape_utils import rv_size_is_none
from pytensor.tensor.random.op import RandomVariable

from bfmodels.common.types import Array, Tensor
from bfmodels.distributions.shape_scale import as_float


def _log_likelihood(pair: Tensor, x_failed: Tensor, y_failed: Tensor, *rates: Tensor) -> Tensor:
    rate_x, rate_y, rate_x_after, rate_y_after = rates
    x, y = pair[..., 0], pair[..., 1]

    def in_order(early: tuple, late: tuple, rate: Tensor, rate_after: Tensor) -> Tensor:
        (start, first_failed), (end, second_failed) = early, late
        hazards = first_failed * pt.log(rate) + second_failed * pt.log(rate_after)
        return hazards - (rate_x + rate_y) * start - rate_after * (end - start)

    return pt.switch(
        (x < y) | (pt.eq(x, y) & pt.neq(x_failed, 0)),
        in_order((x, x_failed), (y, y_failed), rate_x, rate_y_after),
        in_order((y, y_failed), (x, x_failed), rate_y, rate_x_after),
    )


def _draw(rng: np.random.Generator, *rates: Array, size: Any) -> Array:
    size = np.broadcast(*rates).shape if size is None else size
    x, y, x_extra, y_extra = (rng.standard_exponential(size) / rate for rate in rates)
    return np.stack([np.where(x < y, x, y + x_extra), np.where(x < y, x + y_extra, y)], axis=-1)


def censored_freund(
    name: str, rate: Tensor, rate_after: Tensor, *, event: Tensor, observed: Tensor, dims: tuple
) -> Tensor:
    """Observe pairs of like components. A pair ends when either component is censored."""

    def logp(pair: Tensor, failed: Tensor, rate: Tensor, after: Tensor) -> Tensor:
        return _log_likelihood(pair, failed[..., 0], failed[..., 1], rate, rate, after, after)

    def random(_: Array, rate: Array, after: Array, rng: np.random.Generator, size: Any) -> Array:
        return _draw(rng, rate, rate, after, after, size=size)

    return pm.CustomDist(
        name,
        event,
        rate,
        rate_after,
        logp=logp,
        random=random,
        signature="(c),(),()->(c)",
        observed=observed,
        dims=dims,
    )


class _FreundRV(RandomVariable):
    name = "freund"
    signature = "(),(),(),()->(2)"
    dtype = "floatX"
    _print_name = ("Freund", "\\operatorname{Freund}")

    def _supp_shape_from_params(self, dist_params: Any, param_shapes: Any = None) -> tuple[int]:
        return (2,)

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, *arguments: Any) -> Array:
        return _draw(rng, *arguments[:4], size=arguments[4])


class Freund(PositiveContinuous):
    """The PyMC distribution of a pair (x, y), which lies along the last axis.

    The components fail at `rate_x` and `rate_y`. Once y has failed, x does so at `rate_x_after`;
    once x has, y does so at `rate_y_after`.

    >>> import bfmodels as bf, pymc as pm
    >>> with pm.Model():
    ...     after = pm.Gamma("after", 2, 1)
    ...     pairs = bf.Freund("pairs", 2, 2, after, after, observed=[[0.35, 0.43], [0.42, 0.06]])
    """

    rv_op = _FreundRV()

    @classmethod
    def dist(
        cls,
        rate_x: Tensor,
        rate_y: Tensor,
        rate_x_after: Tensor,
        rate_y_after: Tensor,
        **kwargs: Any,
    ) -> Tensor:
        rates = rate_x, rate_y, rate_x_after, rate_y_after
        return super().dist([as_float(rate) for rate in rates], **kwargs)

    def support_point(rv: Tensor, size: Tensor, *rates: Tensor) -> Tensor:
        x, y, x_after, y_after = pt.broadcast_arrays(*rates)
        mean = pt.stack([(1 + y / x_after) / (x + y), (1 + x / y_after) / (x + y)], axis=-1)
        return mean if rv_size_is_none(size) else pt.full(pt.concatenate([size, [2]]), mean)

    def logp(value: Tensor, *rates: Tensor) -> Tensor:
        density = _log_likelihood(as_float(value), 1, 1, *rates)
        result = pt.switch((value >= 0).all(axis=-1), density, -np.inf)
        return check_parameters(result, *(rate > 0 for rate in rates), msg="rates > 0")
