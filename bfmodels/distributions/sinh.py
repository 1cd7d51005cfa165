"""Coordinates in which a heavy-tailed prior has light tails."""

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from bfmodels.common.types import Array, Tensor


class SinhTransform(Transform):
    """A value is `basis`, a number or a matrix, times the sinh of the free coordinates."""

    name = "tamed"  # as released: it is in the names of the value variables
    spans_support = True  # tells the estimators that it cuts nothing off

    def __init__(self, basis: Array) -> None:
        self.basis, self.ndim_supp = np.asarray(basis), int(np.ndim(basis) > 0)

    def backward(self, free: Tensor, *inputs: Tensor) -> Tensor:
        return pt.dot(pt.sinh(free), self.basis.T) if self.ndim_supp else self.basis * pt.sinh(free)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        if self.ndim_supp:
            return pt.arcsinh(pt.dot(value, np.linalg.inv(self.basis).T))
        return pt.arcsinh(value / self.basis)

    def log_jac_det(self, free: Tensor, *inputs: Tensor) -> Tensor:
        log_cosh = pt.softplus(2 * free) - free - np.log(2)
        constant = np.linalg.slogdet(np.atleast_2d(self.basis))[1]
        return (log_cosh.sum(axis=-1) if self.ndim_supp else log_cosh) + constant
