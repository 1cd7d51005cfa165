"""The Weibull and the inverse Weibull, which is the Weibull of 1/x.

Both are written with z = sign · shape · (log x − log scale), so that exp(z) is a unit exponential.
The sign is 1 for the Weibull and −1 for the inverse Weibull. The scale enters as its log, because
a fractional posterior reaches scales that no float holds.
"""

from functools import partial
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor.random.op import RandomVariable

from bfmodels.common import extreme_value
from bfmodels.common.types import Array, Tensor
from bfmodels.distributions.censoring import censored
from bfmodels.distributions.shape_scale import ShapeScale, filled, on_positive_line


def _z(sign: int, x: Tensor, shape: Tensor, log_scale: Tensor) -> Tensor:
    return sign * shape * (pt.log(x) - log_scale)


def log_pdf(sign: int, x: Tensor, shape: Tensor, log_scale: Tensor) -> Tensor:
    return pt.log(shape) - pt.log(x) + extreme_value.log_pdf(_z(sign, x, shape, log_scale))


def log_survival(sign: int, x: Tensor, shape: Tensor, log_scale: Tensor) -> Tensor:
    z = _z(sign, x, shape, log_scale)
    return extreme_value.log_survival(z) if sign == 1 else extreme_value.log_cdf(z)


def _log_cdf(sign: int, x: Tensor, shape: Tensor, log_scale: Tensor) -> Tensor:
    z = _z(sign, x, shape, log_scale)
    return extreme_value.log_cdf(z) if sign == 1 else extreme_value.log_survival(z)


def _draw(sign: int, rng: np.random.Generator, shape: Array, log_scale: Array, size: Any) -> Array:
    size = np.broadcast(shape, log_scale).shape if size is None else size
    with np.errstate(over="ignore"):
        return np.exp(log_scale + sign * np.log(rng.standard_exponential(size)) / shape)


def censored_weibull(
    name: str,
    sign: int,
    shape: Tensor,
    log_scale: Tensor,
    *,
    dims: str,
    **data: Tensor,
) -> Tensor:
    return censored(
        name,
        shape,
        log_scale,
        **data,
        log_pdf=partial(log_pdf, sign),
        log_survival=partial(log_survival, sign),
        log_cdf=partial(_log_cdf, sign),
        draw=partial(_draw, sign),
        dims=dims,
    )


class _InverseWeibullRV(RandomVariable):
    name = "inverse_weibull"
    signature = "(),()->()"
    dtype = "floatX"
    _print_name = ("InverseWeibull", "\\operatorname{InverseWeibull}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, alpha: Array, beta: Array, size: Any) -> Array:
        return _draw(-1, rng, alpha, np.log(beta), size)


class InverseWeibull(ShapeScale):
    """The PyMC distribution with F(x) = exp(−(beta/x)^alpha): shape `alpha`, scale `beta`.

    >>> import bfmodels as bf, pymc as pm
    >>> with pm.Model():
    ...     shape = pm.LogNormal("shape", 1, 1)
    ...     flood = bf.InverseWeibull("flood", alpha=shape, beta=0.4, observed=[0.65, 0.45, 0.4])
    """

    rv_op = _InverseWeibullRV()

    def support_point(rv: Tensor, size: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
        return filled(size, beta * np.log(2) ** (-1 / alpha))

    def logp(value: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
        return on_positive_line(lambda x, a, b: log_pdf(-1, x, a, pt.log(b)), value, alpha, beta)

    def logcdf(value: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
        return on_positive_line(lambda x, a, b: _log_cdf(-1, x, a, pt.log(b)), value, alpha, beta)

    def logccdf(value: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
        return on_positive_line(
            lambda x, a, b: log_survival(-1, x, a, pt.log(b)), value, alpha, beta, below=0.0
        )
