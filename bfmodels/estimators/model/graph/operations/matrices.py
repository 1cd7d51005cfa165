"""Matrix products, Cholesky factors and triangular solves for a whole batch of points.

Small matrices are worked row by row for all points at once, and large ones by LAPACK.
"""

import math

import numpy as np
from scipy.linalg import lapack

from bfmodels.common.types import Array
from bfmodels.estimators.model.graph.expression import Expression, Node, core, is_node, op, reshape

_LARGE = 24  # rows; a judgement, which affects only speed


def product(left: Expression, right: Expression) -> Expression:
    """As NumPy's `matmul`."""
    a = reshape(left, (1, *left.shape)) if len(left.shape) == 1 else left
    b = reshape(right, (*right.shape, 1)) if len(right.shape) == 1 else right
    batch = np.broadcast_shapes(a.shape[:-2], b.shape[:-2])

    def multiply(x: Array, y: Array) -> Array:
        if not batch and x.shape[-1] == 1:
            return (x[..., 0] @ y.reshape(len(y), -1)).reshape(len(x), *y.shape[1:])
        if y.shape[-1] == 1:
            return y[..., None, :, :, 0].swapaxes(-1, -2) @ x
        return np.einsum("...ikn,...kjn->...ijn", x, y)

    result = Node("product", multiply, (a, b), (*batch, a.shape[-2], b.shape[-1]))
    return reshape(result, (*batch, *left.shape[-2:-1], *right.shape[1:][-1:]))


def cholesky(matrix: Node) -> Node:
    """The lower factor, with NaN in it where the matrix is not positive definite."""
    size = matrix.shape[-1]

    def by_rows(a: Array) -> Array:
        root = np.zeros(a.shape)
        for j in range(size):
            known = np.einsum("...ikn,...kn->...in", root[..., j:, :j, :], root[..., j, :j, :])
            column = a[..., j:, j, :] - known
            root[..., j:, j, :] = column / np.sqrt(column[..., :1, :])
        return root

    def by_lapack(a: Array) -> Array:
        root = np.empty(a.shape)
        for *where, point in np.ndindex(*a.shape[:-3], a.shape[-1]):
            found, failure = lapack.dpotrf(a[(*where, ..., point)], lower=True)
            root[(*where, ..., point)] = np.nan if failure else found
        return root

    return Node("cholesky", by_lapack if size > _LARGE else by_rows, (matrix,), matrix.shape)


def solve_triangular(
    matrix: Expression, right: Expression, is_lower: bool, is_vector: bool
) -> Expression:
    columns = reshape(right, (*right.shape, 1)) if is_vector else right
    size = matrix.shape[-1]
    shape = (*np.broadcast_shapes(matrix.shape[:-2], columns.shape[:-2]), *columns.shape[-2:])

    def substitute(a: Array, b: Array) -> Array:
        x = np.array(np.broadcast_to(b, (*shape, max(a.shape[-1], b.shape[-1]))), dtype=float)
        if size > _LARGE and a.size == size**2:
            sides = np.moveaxis(x, -3, 0)
            found, failure = lapack.dtrtrs(a.reshape(size, -1), sides.reshape(size, -1), is_lower)
            sides[...] = np.nan if failure else found.reshape(sides.shape)
            return x
        for i in range(size) if is_lower else reversed(range(size)):
            known = slice(i) if is_lower else slice(i + 1, size)
            x[..., i, :, :] -= (a[..., i, known, None, :] * x[..., known, :, :]).sum(axis=-3)
            x[..., i, :, :] /= a[..., i, i, None, :]
        return x

    solved = Node("solve", substitute, (matrix, columns), shape, is_lower)
    return reshape(solved, shape[:-1]) if is_vector else solved


def with_fewer_rows(solved: Expression) -> Expression:
    """For L⁻¹(yᵢ − μ) over many rows of data, a few rows with the same sum of squares.

    That sum is the rows' scatter about their mean, plus the mean's own distance. None otherwise.
    """
    solved = _unshaped(solved)
    if not is_node(solved, "solve") or solved.shape[-1] != 1:
        return None
    matrix, gap = solved.args[0], _unshaped(solved.args[1])
    size = matrix.shape[-1]
    data, mean = gap.args if is_node(gap, "sub") else (gap, np.asarray(0.0))
    if is_node(data) or data.size != solved.size or matrix.size != size**2:
        return None
    rows, mean = data.reshape(-1, size), core(mean)
    is_shared = math.prod(mean.shape[:-1]) == 1 and (mean.size == 1 or gap.shape[-1] == size)
    if not is_shared or len(rows) <= 2 * size or not np.isfinite(rows).all():
        return None
    centre = rows.mean(axis=0)
    scatter = np.asarray(np.linalg.qr(rows - centre, mode="r")).T
    distance = op("sub", centre[:, None], reshape(mean, (mean.size, 1)))
    last = len(rows) ** 0.5 * (np.arange(size + 1) == size)
    few = op("add", np.c_[scatter, np.zeros(size)], op("mul", distance, last))
    return solve_triangular(reshape(matrix, (size, size)), few, bool(solved.key), False)


def _unshaped(x: Expression) -> Expression:
    while is_node(x, "reshape", "broadcast") and x.args[0].size == x.size:
        x = x.args[0]
    return x
