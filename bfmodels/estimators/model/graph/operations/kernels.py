"""NumPy functions for PyTensor's elementwise operations."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
from scipy import special

from bfmodels.common.types import Array


def _softplus(x: Array) -> Array:
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def _sigmoid(x: Array) -> Array:
    return 1 / (1 + np.exp(-x))


def _log1mexp(x: Array) -> Array:
    return np.where(x < -np.log(2), np.log1p(-np.exp(x)), np.log(-np.expm1(x)))


# The operations for which PyTensor names no NumPy function, and would loop in Python; and the
# sigmoid, which SciPy takes three times as long over.
_UNNAMED: dict[str, Callable[..., Any]] = {
    "sigmoid": _sigmoid,
    "softplus": _softplus,
    "log1mexp": _log1mexp,
    # Not np.clip: where the bounds cross, PyTensor tries the lower one first.
    "clip": lambda x, low, high: np.where(x < low, low, np.where(x > high, high, x)),
    "trigamma": lambda x: special.polygamma(1, x),
}


def kernel(scalar_op: Any) -> tuple[str, Callable[..., Any] | None]:
    """The operation's name, and its NumPy function if it has one."""
    name = type(scalar_op).__name__.lower()
    if name in _UNNAMED:
        return name, _UNNAMED[name]
    spec = getattr(scalar_op, "nfunc_spec", None)
    if spec is None or spec[2] != 1:
        return name, None
    module, _, function = spec[0].rpartition(".")
    return name, getattr(import_module(module or "numpy"), function)
