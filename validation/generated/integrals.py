"""The closed forms and the quadrature that the truths share."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

# Lobatto's rule includes the ends of a panel, so a peak beside an edge is seen from both sides.
_LEGENDRE = np.polynomial.Legendre.basis(8)
_NODES = np.r_[-1, _LEGENDRE.deriv().roots().real, 1]
_LOG_WEIGHTS = np.log(2 / (72 * _LEGENDRE(_NODES) ** 2))
LOG_2PI = np.log(2 * np.pi)


def log_integral(log_f: Callable[[Any], Any], low: float, high: float, marks: Any = ()) -> float:
    """Adaptive quadrature in logarithms. `marks` are kinks, or places where a peak may hide.

    `log_f` takes a column of points, and returns a row of terms for each, which are added.
    """

    def panels(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        half = (right - left)[:, None] / 2
        x = np.clip(left[:, None] + half * (1 + _NODES), low, high)
        with np.errstate(all="ignore"):
            values = log_f(x.reshape(-1, 1)).sum(axis=1).reshape(x.shape)
            return special.logsumexp(values + _LOG_WEIGHTS + np.log(half), axis=1)

    edges = np.unique(np.r_[np.linspace(low, high, 101), np.clip(marks, low, high)])
    left, right, settled = edges[:-1], edges[1:], -np.inf
    coarse = panels(left, right)
    for _ in range(60):
        middle = (left + right) / 2
        first, second = panels(left, middle), panels(middle, right)
        fine = np.logaddexp(first, second)
        total = np.logaddexp(settled, special.logsumexp(fine))
        if not np.isfinite(total):
            break
        split = np.abs(np.exp(fine - total) - np.exp(np.minimum(coarse - total, 50))) > 1e-11
        if not split.any():
            return float(total)
        settled = np.logaddexp.reduce(np.r_[settled, fine[~split]])
        left, right = np.r_[left[split], middle[split]], np.r_[middle[split], right[split]]
        coarse = np.r_[first[split], second[split]]
    raise ArithmeticError("The quadrature did not converge.")


def log_normal(x: Any, mean: Any = 0.0, sd: Any = 1.0) -> Any:
    return -0.5 * ((x - mean) / sd) ** 2 - np.log(sd) - LOG_2PI / 2


def log_normal_mass(low: Any, high: Any) -> Any:
    """Of a standard normal, mirrored into the lower tail, where the digits are."""
    flip = low > -high
    low, high = np.where(flip, -high, low), np.where(flip, -low, high)
    top = special.log_ndtr(high)
    return top + np.log(-np.expm1(special.log_ndtr(low) - top))


def normal_mean(y: np.ndarray, sd: float, mean: Any, spread: Any) -> tuple[Any, Any, Any]:
    """Log evidence, posterior mean and posterior sd for y ~ N(m, sd), m ~ N(mean, spread).

    A spread of zero is a point mass.
    """
    centre, error = y.mean(), sd / np.sqrt(len(y))
    within = log_normal(y, centre, sd).sum() - log_normal(0, 0, error)
    total = np.hypot(spread, error)
    shrunk = mean + (centre - mean) * (spread / total) ** 2
    return within + log_normal(centre, mean, total), shrunk, spread * error / total


def ridge(y: np.ndarray, design: np.ndarray) -> tuple[float, float]:
    """Half the log determinant of I + XX', and the quadratic form of y in its inverse."""
    stacked = np.vstack([design, np.eye(design.shape[1])])
    target = np.r_[y, np.zeros(design.shape[1])]
    q, r = np.linalg.qr(stacked)
    return np.log(np.abs(np.diag(r))).sum(), ((target - q @ (q.T @ target)) ** 2).sum()


def linear(y: np.ndarray, design: np.ndarray, sd: float) -> float:
    """The log evidence for y ~ N(design @ z, sd), where z is standard normal."""
    half_log_det, squares = ridge(y / sd, design / sd)
    return float(-len(y) * (LOG_2PI / 2 + np.log(sd)) - half_log_det - squares / 2)


def gamma_kernel(alpha: Any, beta: Any, power: Any, rate: Any) -> Any:
    """log E[x**power * exp(-rate * x)] for x ~ Gamma(alpha, rate beta)."""
    gammas = special.gammaln(alpha + power) - special.gammaln(alpha)
    return gammas + alpha * np.log(beta) - (alpha + power) * np.log(beta + rate)


def log_beta(alpha: np.ndarray) -> Any:
    """The multivariate beta function, along the last axis."""
    return special.gammaln(alpha).sum(axis=-1) - special.gammaln(alpha.sum(axis=-1))
