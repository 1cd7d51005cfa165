"""The CAR and ICAR densities with their constants, as sums over the pairs of neighbours.

Both are normal with a sparse precision (Rue and Held, "Gaussian Markov Random Fields").
"""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import ancestors
from scipy import linalg, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.graph.rebuild import beneath, op_name
from bfmodels.estimators.model.graph.translate import evaluate
from bfmodels.estimators.model.terms.tails import as_double

_CONSTANT = "the constant of a field"  # its name in a term's graph
_NARROW_BAND = 1 / 25  # of the sites, a judgement: a dense solver is faster for any wider band


class _Neighbours:
    """A symmetric matrix of weights between sites."""

    def __init__(self, weights: sparse.csr_array) -> None:
        self.weights, self.size = weights, weights.shape[0]
        self.degrees = weights.sum(axis=0)

    def roughness(self, x: Tensor) -> Tensor:
        """The weighted sum of the squared differences between neighbours, along the last axis."""
        pairs = sparse.tril(self.weights, -1, format="coo")
        return (pairs.data * pt.sqr(x[..., pairs.row] - x[..., pairs.col])).sum(axis=-1)

    def log_spanning_trees(self) -> float:
        """The log determinant of the Laplacian without one site (Kirchhoff's theorem)."""
        laplacian = sparse.csc_array(csgraph.laplacian(self.weights))[1:, 1:]
        return float(np.log(np.abs(splu(laplacian).U.diagonal())).sum())

    def eigenvalues(self) -> Array:
        """Those of the weights, each divided by the root of its two sites' degrees."""
        order = csgraph.reverse_cuthill_mckee(self.weights, symmetric_mode=True)
        lower = sparse.tril(self.weights[order][:, order], format="coo")
        lower.data /= np.sqrt(self.degrees[order][lower.row] * self.degrees[order][lower.col])
        offsets = lower.row - lower.col
        if offsets.max() > _NARROW_BAND * self.size:
            return linalg.eigvalsh(lower.toarray(order="F"), overwrite_a=True)
        band = np.zeros((offsets.max() + 1, self.size))
        band[offsets, lower.col] = lower.data
        return linalg.eigvals_banded(band, lower=True)


def car(dist: Tensor, value: Tensor) -> Tensor:
    mu, weights, alpha, tau, is_symmetric = dist.owner.op.dist_params(dist.owner)
    alpha, tau, x = as_double(alpha).sum(), as_double(tau).sum(), as_double(value) - mu
    if (near := _neighbours(weights)) is None:
        weights = weights[(0,) * (weights.ndim - 2)]
        precision = tau * (pt.diag(weights.sum(axis=0)) - alpha * weights)
        term = pm.logp(pm.MvNormal.dist(0.0, tau=precision), x) + _constant(0.0)
        return check_parameters(term, abs(alpha) < 1, tau > 0, is_symmetric)
    if not np.allclose((near.weights - near.weights.T).data, 0) or not (near.degrees > 0).all():
        raise InputError(
            "pm.CAR has no density unless W is symmetric and every site has a neighbour. Mend W, "
            "or give the sites that have none a pm.Normal of their own."
        )
    squares = alpha * near.roughness(x) + (1 - alpha) * (near.degrees * pt.sqr(x)).sum(axis=-1)
    log_det = near.size * pt.log(tau) + pt.log1p(-alpha * near.eigenvalues().clip(-1, 1)).sum()
    constant = _constant(np.log(near.degrees / (2 * np.pi)).sum() / 2)
    return check_parameters((log_det - tau * squares) / 2 + constant, abs(alpha) < 1, tau > 0)


def icar(dist: Tensor, value: Tensor) -> Tensor:
    """PyMC's density over its mass; an improper one stays as PyMC has it."""
    weights, sigma, spread = dist.owner.op.dist_params(dist.owner)
    if (near := _neighbours(weights)) is None:
        return pm.logp(dist, value)
    sigma, x = as_double(sigma), as_double(value)
    total = pm.logp(pm.Normal.dist(0.0, as_double(spread) * near.size), x.sum(axis=-1))
    term = total - near.roughness(x) / (2 * sigma**2)
    if not is_disconnected(dist):
        # The contrasts are normal, with precisions whose product is the size times the number of
        # spanning trees. The sum is the root of the size times the remaining unit coordinate.
        rank = near.size - 1
        constant = np.log(near.size) + (near.log_spanning_trees() - rank * np.log(2 * np.pi)) / 2
        term = term - rank * pt.log(sigma) + _constant(constant)
    return check_parameters(term, sigma > 0)


def is_disconnected(dist: Tensor) -> bool:
    """Whether this is an ICAR in separate parts, whose levels its one sum cannot all fix."""
    near = _neighbours(dist.owner.inputs[2]) if op_name(dist) == "ICARRV" else None
    return near is not None and csgraph.connected_components(near.weights)[0] > 1


def constants_in(term: Tensor) -> int:
    """The number of fields whose constant this term holds."""
    return sum(v.name == _CONSTANT for v in ancestors([term]))


def _constant(value: float) -> Tensor:
    return pt.constant(value, dtype="float64", name=_CONSTANT)


def _neighbours(weights: Tensor) -> _Neighbours | None:
    """The matrix's values; None if they depend on a parameter."""
    while op_name(weights) == "DimShuffle" and weights.ndim > 2:
        weights = weights.owner.inputs[0]
    weights = beneath(weights, "DenseFromSparse")
    roots = [v for v in ancestors([weights]) if not v.owner]
    if not all(isinstance(v, Constant | SharedVariable) and hasattr(v, "ndim") for v in roots):
        return None
    [values] = evaluate([weights], {})
    matrix = sparse.csr_array(values.reshape(values.shape[-2:])).astype(float)
    matrix.eliminate_zeros()
    return _Neighbours(matrix)
