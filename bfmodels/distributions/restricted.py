"""A positive parameter whose prior is confined to a union of intervals."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from bfmodels.common.order import Order
from bfmodels.common.types import Array, Tensor
from bfmodels.distributions.ordered import InOrder
from bfmodels.distributions.shape_scale import as_float


class _LogRegion(Transform):
    """Maps the line onto the region. Far from the bounds it is the log, with the gaps closed."""

    name = "region"
    ndim_supp = 0
    spans_support = True  # tells the estimators that forward draws respect the region

    def __init__(self, has_lower: bool, has_upper: bool, gaps: Sequence[tuple[float, float]]):
        self.has_lower, self.has_upper, self.gaps = has_lower, has_upper, tuple(gaps)

    def _limits(self, inputs: Sequence[Tensor]) -> tuple[Tensor, Tensor]:
        return inputs[-2], inputs[-1] - sum(end - start for start, end in self.gaps)

    def _log_value(self, free: Tensor, inputs: Sequence[Tensor]) -> tuple[Tensor, Tensor]:
        """The log of the parameter, and the log of its derivative."""
        lower, upper = self._limits(inputs)
        if self.has_lower and self.has_upper:
            value = lower + (upper - lower) * pt.sigmoid(free)
            slope = pt.log(upper - lower) - pt.softplus(free) - pt.softplus(-free)
        elif self.has_lower:
            value, slope = lower + pt.softplus(free), -pt.softplus(-free)
        elif self.has_upper:
            value, slope = upper - pt.softplus(-free), -pt.softplus(free)
        else:
            value, slope = free, 0.0
        for start, end in self.gaps:
            value = pt.switch(value > start, value + (end - start), value)
        return value, slope

    def backward(self, free: Tensor, *inputs: Tensor) -> Tensor:
        return pt.exp(self._log_value(free, inputs)[0])

    def log_jac_det(self, free: Tensor, *inputs: Tensor) -> Tensor:
        value, slope = self._log_value(free, inputs)
        return value + slope

    def forward(self, parameter: Tensor, *inputs: Tensor) -> Tensor:
        lower, upper = self._limits(inputs)
        value = pt.log(parameter)
        for start, end in reversed(self.gaps):
            value = pt.switch(value > (start + end) / 2, value - (end - start), value)
        if self.has_lower and self.has_upper:
            return pt.log(value - lower) - pt.log(upper - value)
        if self.has_lower:
            return value - lower + pt.log1mexp(lower - value)
        if self.has_upper:
            return value - upper - pt.log1mexp(value - upper)
        return value


def restricted(
    name: str,
    log_pdf: Callable[[Tensor], Tensor],
    log_intervals: Sequence[tuple[Tensor, Tensor]],
    *,
    log_mass: float,
    draw: Callable[[Array, Array, np.random.Generator], Array],
    dims: str | None = None,
    order: Order | None = None,
) -> Tensor:
    """A free variable with this density over exp(`log_mass`) on the intervals, and in `order`.

    The outermost bounds may depend on other variables. `draw` takes arrays of those two bounds.
    The estimators measure the mass of a density like this again, so they do not rely on `log_mass`.
    """
    lower, upper = log_intervals[0][0], log_intervals[-1][1]
    gaps = [(log_intervals[i][1], log_intervals[i + 1][0]) for i in range(len(log_intervals) - 1)]
    has_lower, has_upper = (not isinstance(x, float) or np.isfinite(x) for x in (lower, upper))
    transform: Transform = _LogRegion(has_lower, has_upper, gaps)
    pairs = sorted(order.pairs) if order else []
    if order and pairs:
        transform, log_mass = InOrder(order, transform), log_mass + order.log_share / order.size

    def logp(value: Tensor, lower: Tensor, upper: Tensor) -> Tensor:
        log_value = pt.log(value)
        inside = (log_value >= lower) & (log_value <= upper)
        for start, end in gaps:
            inside &= (log_value <= start) | (log_value >= end)
        for below, above in pairs:
            inside &= (value[..., below] <= value[..., above])[..., None]
        return pt.switch(inside, log_pdf(value) - log_mass, -np.inf)

    def random(lower: Array, upper: Array, rng: np.random.Generator, size: Any) -> Array:
        shape = np.broadcast(lower, upper).shape if size is None else tuple(size)
        lower, upper = (np.broadcast_to(bound, shape).ravel() for bound in (lower, upper))
        values = draw(lower, upper, rng).reshape(shape)
        return np.apply_along_axis(order.arranged, -1, values, rng) if order and pairs else values

    def support_point(rv: Tensor, size: Tensor, lower: Tensor, upper: Tensor) -> Tensor:
        return transform.backward(pt.zeros_like(rv) + 0.1, lower, upper)

    return pm.CustomDist(
        name,
        *(pt.as_tensor_variable(bound, dtype="float64") for bound in (lower, upper)),
        logp=logp,
        random=random,
        support_point=support_point,
        default_transform=transform,
        dims=dims,
    )


def walled(
    name: str, variable: Tensor, log_intervals: Sequence[tuple[Tensor, Tensor]], log_mass: float
) -> Tensor:
    """Confine a variable with point masses, which no transform can do, by a potential."""
    inside = pt.zeros_like(variable, dtype="bool")
    for lower, upper in log_intervals:
        inside |= (variable >= pt.exp(as_float(lower))) & (variable <= pt.exp(as_float(upper)))
    pm.Potential(f"{name}_region", pt.switch(inside, -np.float64(log_mass), -np.inf))
    return variable
