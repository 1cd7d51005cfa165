"""The generalized inverted exponential distribution."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor.random.op import RandomVariable

from bfmodels.common import extreme_value
from bfmodels.common.types import Array, Tensor
from bfmodels.distributions.censoring import censored
from bfmodels.distributions.shape_scale import ShapeScale, filled, on_positive_line


def log_unit_hazard(x: Tensor, scale: Tensor) -> Tensor:
    """The log of the cumulative hazard at shape one, also where that underflows."""
    ratio = scale / x
    return pt.switch(ratio > 40, -ratio, pt.log(-pt.log1mexp(-pt.minimum(ratio, 41))))


def _log_survival(x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
    return shape * pt.log1mexp(-scale / x)


def _log_pdf(x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
    rest = (shape - 1) * pt.log1mexp(-scale / x)
    return pt.log(shape) + pt.log(scale) - 2 * pt.log(x) - scale / x + rest


def _log_cdf(x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
    return extreme_value.log_cdf(pt.log(shape) + log_unit_hazard(x, scale))


def _draw(rng: np.random.Generator, shape: Array, scale: Array, size: Any) -> Array:
    size = np.broadcast(shape, scale).shape if size is None else size
    with np.errstate(divide="ignore", over="ignore"):
        y = rng.standard_exponential(size) / shape
        return -scale / np.where(y < 1, np.log(-np.expm1(-y)), np.log1p(-np.exp(-y)))


def censored_inverted_exponential(
    name: str, shape: Tensor, scale: Tensor, *, event: Tensor, observed: Tensor, dims: str
) -> Tensor:
    return censored(
        name,
        shape,
        scale,
        event=event,
        observed=observed,
        log_pdf=_log_pdf,
        log_survival=_log_survival,
        draw=_draw,
        dims=dims,
    )


class _InvertedExponentialRV(RandomVariable):
    name = "generalized_inverted_exponential"
    signature = "(),()->()"
    dtype = "floatX"
    _print_name = ("GeneralizedInvertedExponential", "\\operatorname{GIE}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, alpha: Array, beta: Array, size: Any) -> Array:
        return _draw(rng, alpha, beta, size)


class GeneralizedInvertedExponential(ShapeScale):
    """The PyMC distribution with F(x) = 1 − (1 − exp(−beta/x))^alpha: shape `alpha`, scale `beta`.

    >>> import bfmodels as bf, pymc as pm
    >>> with pm.Model():
    ...     shape = pm.Gamma("shape", 2, 3)
    ...     days = bf.GeneralizedInvertedExponential("days", shape, 55.5, observed=[12, 48, 98])
    """

    rv_op = _InvertedExponentialRV()

    def support_point(rv: Tensor, size: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
        return filled(size, -beta / pt.log1mexp(-np.log(2) / alpha))

    def logp(value: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
        return on_positive_line(_log_pdf, value, alpha, beta)

    def logcdf(value: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
        return on_positive_line(_log_cdf, value, alpha, beta)

    def logccdf(value: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
        return on_positive_line(_log_survival, value, alpha, beta, below=0.0)
