"""The template for a positive PyMC distribution with a shape and a scale."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.continuous import PositiveContinuous
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.shape_utils import rv_size_is_none

from bfmodels.common.types import Tensor


class ShapeScale(PositiveContinuous):
    # As in `pm.Weibull`, alpha is the shape and beta the scale: PyMC reserves the keyword `shape`.
    @classmethod
    def dist(cls, alpha: Tensor, beta: Tensor, **kwargs: Any) -> Tensor:
        return super().dist([as_float(alpha), as_float(beta)], **kwargs)


def as_float(value: Tensor) -> Tensor:
    # PyTensor would hold a small whole number in 8 bits and take its log in 32.
    return pt.as_tensor_variable(value).astype("float64")


def on_positive_line(
    formula: Callable[..., Tensor], value: Tensor, *parameters: Tensor, below: float = -np.inf
) -> Tensor:
    """A log density or log distribution function, with its support and its parameter checks."""
    result = pt.switch(value > 0, formula(as_float(value), *parameters), below)
    return check_parameters(result, *(p > 0 for p in parameters), msg="alpha > 0, beta > 0")


def filled(size: Tensor, point: Tensor) -> Tensor:
    return point if rv_size_is_none(size) else pt.full(size, point)
