"""Logs of incomplete gamma and beta functions that hold where the functions underflow."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from scipy import special

from bfmodels.common.types import Array, Tensor

_TINY = 1e-280  # a margin above 1e-308, where SciPy's probabilities lose digits and then underflow
_TERMS = 60  # a judgement: this far out, the continued fractions converge within a few
_SERIES_COST = 100  # passes over an array: SciPy's incomplete gamma takes 100 to 300 ns an element
_STEP = 1e-7  # relative, of a central difference; a judgement


class Special(Op):
    """An elementwise NumPy function as a PyTensor operation: `Special(log_gamma_above)(a, x)`."""

    __props__ = ("function",)

    def __init__(self, function: Callable[..., Array]) -> None:
        self.function = function

    def make_node(self, *args: Tensor) -> Any:
        inputs = pt.broadcast_arrays(*(pt.as_tensor_variable(x).astype("float64") for x in args))
        return Apply(self, inputs, [inputs[0].type()])

    def perform(self, node: Any, inputs: list[Array], outputs: list[list[Any]]) -> None:
        outputs[0][0] = np.asarray(self.function(*inputs))

    def pullback(
        self, inputs: list[Tensor], outputs: Any, cotangents: list[Tensor]
    ) -> list[Tensor]:
        # Gradients only steer NUTS and the search for modes, so differences will do.
        slopes = []
        for i, x in enumerate(inputs):
            step = _STEP * abs(x) + 1e-300
            up, down = (self(*inputs[:i], x + s, *inputs[i + 1 :]) for s in (step, -step))
            slope = (up - down) / (2 * step)
            slopes.append(cotangents[0] * pt.switch(abs(slope) < np.inf, slope, 0))
        return slopes

    if not hasattr(Op, "pullback"):  # its name in PyTensor 2
        L_op = pullback


def costly(function: Callable[..., Array]) -> Callable[..., Array]:
    """Mark a function for `Special` that sums a series, so that routes and threads allow for it."""
    vars(function)["cost"] = _SERIES_COST
    return function


def log_gamma_below(a: Array, x: Array) -> Array:
    """log P(G < x) for G ~ Gamma(a, 1)."""

    def far(a: Array, x: Array) -> Array:
        series = special.hyp1f1(1, a + 1, x)
        return special.xlogy(a, x) - x - special.gammaln(a + 1) + np.log(series)

    return _logged(special.gammainc(a, x), far, a, x)


def log_gamma_above(a: Array, x: Array) -> Array:
    """log P(G > x), in the far tail by Legendre's continued fraction."""

    def far(a: Array, x: Array) -> Array:
        rest = np.zeros_like(x)
        for n in range(_TERMS, 0, -1):
            rest = n * (a - n) / (x + 2 * n + 1 - a + rest)
        value = a * np.log(x) - x - special.gammaln(a) - np.log(x + 1 - a + rest)
        return np.where(x < np.inf, value, -np.inf)

    return _logged(special.gammaincc(a, x), far, a, x)


def log_beta_below(a: Array, b: Array, x: Array) -> Array:
    """log P(B < x) for B ~ Beta(a, b), in the far tail by its continued fraction."""

    def far(a: Array, b: Array, x: Array) -> Array:
        rest = np.ones_like(x)
        for m in range(_TERMS, -1, -1):
            even = (m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2))
            odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
            rest = 1 + odd / (1 + even / rest)
        return a * np.log(x) + b * np.log1p(-x) - special.betaln(a, b) - np.log(a * rest)

    return _logged(special.betainc(a, b, x), far, a, b, x)


def _logged(probability: Array, far: Callable[..., Array], *args: Array) -> Array:
    with np.errstate(all="ignore"):
        logs = np.array(np.log(probability))
        if (is_far := probability < _TINY).any():
            logs[is_far] = far(*(np.broadcast_to(x, logs.shape)[is_far] for x in args))
    return logs
