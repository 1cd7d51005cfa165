"""The Cholesky factor of a field's precision matrix: sparse, with a dense border."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from bfmodels.common.types import Array
from bfmodels.estimators.proposal.coordinates.stretch import Stretch
from bfmodels.estimators.routes.nested.fitting.sparsity import IN_ORDER, Arrow

_DAMPINGS = (0.0, 1e-6, 1e-4, 1e-2, 0.1, 1.0, 10.0, 1e3, 1e6)  # a judgement


@dataclass(frozen=True)
class Triangle:
    """A lower triangular matrix. `solve` takes columns, and "N", or "T" for its transpose."""

    diagonal: Array
    solve: Callable[[Array, str], Array]

    @classmethod
    def of_diagonal(cls, diagonal: Array) -> "Triangle":
        return cls(diagonal, lambda right, _: right / diagonal[:, None])


@dataclass(frozen=True)
class ArrowRoot:
    """A root L of a precision matrix: triangular, times the inverse of any `shrink`."""

    top: Triangle
    under: Array  # the border's rows under the top, transposed
    corner: Array
    shrink: Stretch | None = None

    @property
    def log_determinant(self) -> float:
        own = float(np.log(np.r_[self.top.diagonal, self.corner.diagonal()]).sum())
        return own - self.shrink.log_determinant if self.shrink else own

    def whiten(self, slopes: Array) -> Array:
        """L⁻¹ times columns."""
        top = self.top.solve(slopes[: len(self.under)], "N")
        rest = slopes[len(self.under) :] - self.under.T @ top
        return self._shrunk(np.concatenate([top, self._solve_corner(rest, 0)]))

    def colour(self, standard: Array) -> Array:
        """L⁻ᵀ times columns, which gives standard normal ones this precision."""
        standard = self._shrunk(standard)
        rest = self._solve_corner(standard[len(self.under) :], 1)
        top = self.top.solve(standard[: len(self.under)] - self.under @ rest, "T")
        return np.concatenate([top, rest])

    def plus(self, ties: Array) -> "ArrowRoot":
        """The root of this precision plus ties · tiesᵀ, for a few columns."""
        directions, sizes, _ = np.linalg.svd(self.whiten(ties), full_matrices=False)
        return replace(self, shrink=Stretch(directions, 1 / np.hypot(1, sizes)))

    def _shrunk(self, white: Array) -> Array:
        return self.shrink(white) if self.shrink else white

    def _solve_corner(self, right: Array, trans: int) -> Array:
        return lapack.dtrtrs(self.corner, right, 1, trans)[0] if right.size else right


def factor(
    arrow: Arrow, entries: Array, border: Array, diagonal: Array
) -> tuple[ArrowRoot | None, bool]:
    """The root, with the diagonal raised if need be; and whether it was not.

    `entries` are those at `arrow.rows` and `arrow.columns`, and `border` has the last columns.
    """
    size = arrow.band
    if not (np.isfinite(entries).all() and np.isfinite(border).all()):
        return None, False
    for damping in _DAMPINGS:
        extra = damping * np.where(diagonal > 0, diagonal, 1.0)
        raised = entries.copy()
        raised[arrow.on_diagonal] += extra[:size]
        if (top := _triangle(arrow, raised)) is None:
            continue
        under = top.solve(border[:size], "N") if border.size else border[:size]
        corner = (border[size:] + border[size:].T) / 2 + np.diag(extra[size:]) - under.T @ under
        corner, failure = lapack.dpotrf(corner, lower=True) if corner.size else (corner, 0)
        if not failure:
            return ArrowRoot(top, under, corner), damping == 0
    return None, False


def _triangle(arrow: Arrow, entries: Array) -> Triangle | None:
    """The Cholesky factor of the sparse rows, or None if they are not positive definite."""
    rows, columns = arrow.rows, arrow.columns
    if arrow.width == 0:
        return Triangle.of_diagonal(np.sqrt(entries)) if (entries > 0).all() else None
    if arrow.is_banded:
        band = np.zeros((arrow.width + 1, arrow.band))
        band[rows - columns, columns] = entries
        band, failure = lapack.dpbtrf(band, lower=1)
        if failure:
            return None
        return Triangle(band[0], lambda right, trans: lapack.dtbtrs(band, right, "L", trans)[0])
    # SciPy has no sparse Cholesky. Without pivoting, its LU factors are one, rescaled.
    lower = sparse.csc_array((np.where(rows == columns, entries / 2, entries), (rows, columns)))
    try:
        both = splu(sparse.csc_matrix(lower + lower.T), "NATURAL", **IN_ORDER)
    except RuntimeError:  # singular
        return None
    if not ((pivots := both.U.diagonal()) > 0).all() or (both.perm_r != both.perm_c).any():
        return None
    root = sparse.csc_matrix(both.L @ sparse.diags_array(np.sqrt(pivots)))
    return Triangle(np.sqrt(pivots), splu(root, "NATURAL", **IN_ORDER).solve)
