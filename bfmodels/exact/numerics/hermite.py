"""An integral over a few axes at once, by Gauss–Hermite rules around a nearly normal peak."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from scipy import special

from bfmodels.common.types import Array

LogFunction = Callable[[Array], Array]  # of points as rows

# Points on each axis. Three more divide the error by the number of observations, or so.
_ORDERS = (4, 7, 10, 13)
_TOLERANCE = 1e-4  # between two rules' log integrals; the later rule is far closer than this
_LEAST_WEIGHT = 1e-11  # of a node that is kept, which saves most of the grid's corners
_NEWTON_STEPS, _DIFFERENCE, _ARRIVED = 30, 0.1, 0.02  # the last two in standard deviations
_POINTS, _WIDENING = 8192, 1.15
_PRIMES = np.array([2, 3, 5, 7, 11])


@dataclass(frozen=True)
class Peak:
    """The normal approximation to exp(`log_f`), whose covariance is `root @ root.T`."""

    log_f: LogFunction
    centre: Array
    root: Array

    @property
    def sds(self) -> Array:
        return np.linalg.norm(self.root, axis=1)

    def log_ratios(self, scores: Array) -> Array:
        """The integrand over the approximation's density, at these standard scores."""
        log_normal = -(scores**2).sum(axis=1) / 2 - self.centre.size * np.log(2 * np.pi) / 2
        log_jacobian = np.linalg.slogdet(self.root)[1]
        return self.log_f(self.centre + scores @ self.root.T) + log_jacobian - log_normal

    def log_integral(self) -> float | None:
        """None unless two successive rules agree."""
        last = np.nan
        for order in _ORDERS:
            scores, weights = _rule(order, self.centre.size)
            found = float(special.logsumexp(self.log_ratios(scores), b=weights))
            if abs(found - last) < _TOLERANCE:
                return found
            last = found
        return None

    def weighted_points(self) -> tuple[Array, Array]:
        """Points as rows, and their weights. A rule's own nodes are too coarse for quantiles."""
        steps = np.append(1 / _POINTS, np.sqrt(_PRIMES[: self.centre.size - 1]))
        scores = _WIDENING * special.ndtri(np.outer(np.arange(_POINTS) + 0.5, steps) % 1)
        logs = self.log_ratios(scores) - (1 - _WIDENING**-2) * (scores**2).sum(axis=1) / 2
        return self.centre + scores @ self.root.T, special.softmax(logs)


def find_peak(log_f: LogFunction, start: Array, widths: Array) -> Peak | None:
    """By Newton's method from a start nearby. None if `log_f` is not concave on the way."""
    centre, root = start, np.diag(widths)
    for _ in range(_NEWTON_STEPS):
        slope, curvature = _derivatives(log_f, centre, _DIFFERENCE * root)
        if not np.isfinite(curvature).all():
            return None
        sizes, axes = np.linalg.eigh(-curvature / _DIFFERENCE**2)
        if sizes.min() <= 0:
            return None
        root = root @ axes / np.sqrt(sizes)
        step = slope / _DIFFERENCE @ axes / np.sqrt(sizes)
        centre = centre + root @ step
        if np.abs(np.hstack([step, np.log(sizes)])).max() < _ARRIVED:
            return Peak(log_f, centre, root)
    return None


def _derivatives(log_f: LogFunction, centre: Array, steps: Array) -> tuple[Array, Array]:
    """The gradient and the Hessian along the columns of `steps`, by central differences."""
    size, unit = centre.size, steps.T
    pairs = [a * unit[:, None] + b * unit for a, b in product((0.5, -0.5), repeat=2)]
    up, across, back, down = log_f(centre + np.reshape(pairs, (-1, size))).reshape(4, size, size)
    return np.diag(up - down) / 2, up - across - back + down


@cache
def _rule(order: int, size: int) -> tuple[Array, Array]:
    """Nodes as rows, and weights, for an expectation under the standard normal law."""
    nodes, weights = special.roots_hermitenorm(order)
    places = np.indices([order] * size).reshape(size, -1).T
    shares = (weights / weights.sum())[places].prod(axis=1)
    return nodes[places[shares > _LEAST_WEIGHT]], shares[shares > _LEAST_WEIGHT]
