"""Triangular solves for a whole batch. PyTensor loops over points and observations in Python."""

from typing import Any

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.graph.expression import Expression, Node, reshape


def solve_triangular(op: Any, matrix: Expression, right: Expression) -> Expression:
    if getattr(op, "trans", 0) or op.unit_diagonal:
        return None
    columns = right if op.b_ndim == 2 else reshape(right, (*right.shape, 1))
    size = matrix.shape[-1]
    shape = (*np.broadcast_shapes(matrix.shape[:-2], columns.shape[:-2]), *columns.shape[-2:])

    def substitute(a: Array, b: Array) -> Array:
        x = np.array(np.broadcast_to(b, (*shape, max(a.shape[-1], b.shape[-1]))), dtype=float)
        for i in range(size) if op.lower else reversed(range(size)):
            known = slice(i) if op.lower else slice(i + 1, size)
            x[..., i, :, :] -= (a[..., i, known, None, :] * x[..., known, :, :]).sum(axis=-3)
            x[..., i, :, :] /= a[..., i, i, None, :]
        return x

    solved = Node("solve", substitute, (matrix, columns), shape, op.lower)
    return solved if op.b_ndim == 2 else reshape(solved, shape[:-1])
