"""A mixture of multivariate Student-t distributions, and its fit to a sample."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import lgamma

import numpy as np
from scipy import special

from bfmodels.common.types import Array
from bfmodels.estimators.sampling.sobol import sobol_replicates, student_scale

# Judgements. "Calibration" in docs/validation.md tests them.
_GUARD_WEIGHT, _WIDE_WEIGHT = 1 / 64, 1 / 16
_WIDENING = 3.0
_FITTING_DOF = 8.0
_DOF_CHOICES = (2.0, 4.0, 8.0, 24.0, 200.0)
_MOST_COMPONENTS = 32
_DRAWS_A_PARAMETER = 6  # the least, for a mixture of several components
_CONVERGED = 1.5e-3  # nats a draw, gained by one step of the fit


@dataclass(frozen=True)
class Student:
    mean: Array
    root: Array  # lower Cholesky factor of the scale matrix
    dof: float

    @cached_property
    def _whitener(self) -> Array:
        return np.linalg.inv(self.root)

    def distance(self, points: Array) -> Array:
        """The squared Mahalanobis distance."""
        white = self._whitener @ (points - self.mean[:, None])
        return np.einsum("in,in->n", white, white)

    def log_pdf(self, points: Array) -> Array:
        return self.log_pdf_at(self.distance(points))

    def guarded(self) -> "Mixture":
        return guarded(np.ones(1), [self], self)

    def log_pdf_at(self, distance: Array) -> Array:
        power = (self.dof + self.mean.size) / 2
        constant = lgamma(power) - lgamma(self.dof / 2) - np.log(self.root.diagonal()).sum()
        constant -= self.mean.size / 2 * np.log(self.dof * np.pi)
        return constant - power * np.log(1 + distance / self.dof)


@dataclass(frozen=True)
class Mixture:
    weights: Array
    components: Sequence[Student]

    @property
    def dimension(self) -> int:
        return self.components[0].mean.size

    @property
    def main(self) -> Student:
        return self.components[int(np.argmax(self.weights))]

    def log_pdf(self, points: Array) -> Array:
        terms = np.array([c.log_pdf(points) for c in self.components])
        return _log_mix(terms + np.log(self.weights)[:, None])

    def draw(self, replicates: int, each: int, rng: np.random.Generator) -> Array:
        """Evenly spread draws, in independent replicates."""
        return self._from_uniforms(sobol_replicates(self.dimension + 2, replicates, each, rng))

    def draw_independent(self, count: int, rng: np.random.Generator) -> Array:
        return self._from_uniforms(rng.uniform(2**-31, 1 - 2**-31, (self.dimension + 2, count)))

    def _from_uniforms(self, uniforms: Array) -> Array:
        which = np.searchsorted(np.cumsum(self.weights)[:-1], uniforms[0])
        points = special.ndtri(uniforms[2:])
        for i, component in enumerate(self.components):
            chosen = np.flatnonzero(which == i)
            scale = student_scale(uniforms[1, chosen], component.dof)
            spread = component.root @ points.take(chosen, axis=1) * scale
            points[:, chosen] = component.mean[:, None] + spread
        return points


def guarded(weights: Array, components: Sequence[Student], around: Student) -> Mixture:
    """Add a small Cauchy component, which bounds the weights of any lighter-tailed target."""
    guard = Student(around.mean, 1.5 * around.root, 1.0)
    return Mixture(np.append(weights * (1 - _GUARD_WEIGHT), _GUARD_WEIGHT), [*components, guard])


def widened(mixture: Mixture, rows: Array) -> Mixture:
    """Add a small component that is wide in these rows alone.

    A spread may have a long, low shoulder near zero that no pilot draw found. The Cauchy guard
    seldom lands on it, because it goes far out in every coordinate at once.
    """
    main = mixture.main
    stretch = np.where(np.isin(np.arange(mixture.dimension), rows), _WIDENING, 1.0)
    wide = Student(main.mean, stretch[:, None] * main.root, main.dof)
    weights = np.append(mixture.weights * (1 - _WIDE_WEIGHT), _WIDE_WEIGHT)
    return Mixture(weights, [*mixture.components, wide])


def lower_root(factor: Array) -> Array:
    """The Cholesky factor of factor · factorᵀ, by QR, which no range of variances can defeat."""
    upper = np.asarray(np.linalg.qr(factor.mT, "r"))
    return upper.mT * np.sign(upper.diagonal(axis1=-2, axis2=-1))[..., None, :]


def centre_and_scale(points: Array) -> tuple[Array, Array]:
    """Each row's median, and a standard deviation from its quantiles."""
    low, centre, high = np.quantile(points, [0.16, 0.5, 0.84], axis=1)
    return centre, np.maximum((high - low) / 2, 1e-14 * np.abs(centre) + 1e-150)


def fit_student(points: Array, weights: Array | None = None, dof: float = _FITTING_DOF) -> Student:
    """The weighted mean and covariance, with weak correlations shrunk away."""
    dimension, count = points.shape
    weights = np.full(count, 1 / count) if weights is None else weights / weights.sum()
    mean = points @ weights
    centred = points - mean[:, None]
    covariance = (centred * weights) @ centred.T
    spread = np.maximum(np.sqrt(covariance.diagonal()), 1e-14 * np.abs(mean) + 1e-150)
    correlation = covariance / spread / spread[:, None]
    np.fill_diagonal(correlation, 0)
    # Ledoit and Wolf's intensity: the noise in the correlations over their size.
    noise = ((1 - correlation**2) ** 2).sum() - dimension
    intensity = noise * (weights @ weights) / max((correlation**2).sum(), 1e-300)
    is_many = dimension**2 * (weights @ weights) > 0.2
    correlation *= 1 - np.clip(intensity * is_many, 1e-12, 1)
    np.fill_diagonal(correlation, 1)
    return Student(mean, spread[:, None] * np.linalg.cholesky(correlation), dof)


def fit_mixture(points: Array, rng: np.random.Generator) -> Mixture:
    """Fit a guarded mixture, doubling its components for as long as BIC improves."""
    dimension, count = points.shape
    best, overall = None, None
    size, misses = 1, 0
    parameters = 1 + dimension * (dimension + 3) / 2
    affordable = count / _DRAWS_A_PARAMETER / parameters
    while misses < 2 and size <= _MOST_COMPONENTS and (size == 1 or size < affordable):
        weights, components, score = _expectation_maximisation(points, size, rng)
        score -= len(components) * parameters * np.log(count) / 2
        overall = overall or components[0]
        if best is None or score > best[0]:
            best, misses = (score, weights, components), 0
        else:
            misses += 1 if size == 2 else 2
        size *= 2
    assert best is not None and overall is not None
    return guarded(best[1], best[2], overall)


def _expectation_maximisation(
    points: Array, size: int, rng: np.random.Generator
) -> tuple[Array, list[Student], float]:
    dimension, count = points.shape
    shares = initial_shares(points, size, rng)
    pull, dof, score = np.ones_like(shares), _FITTING_DOF, -np.inf
    for step in range(20):
        alive = shares.sum(axis=1) > min(2 * dimension + 8, count / size / 2)
        shares, pull = shares[alive], pull[alive]
        weights = shares.sum(axis=1) / shares.sum()
        components = [fit_student(points, w, dof) for w in shares * pull]
        distances = np.array([c.distance(points) for c in components])
        if step in (1, 4):
            dof = _best_dof(components, distances, shares)
            components = [Student(c.mean, c.root, dof) for c in components]
        terms = np.array([c.log_pdf_at(d) for c, d in zip(components, distances, strict=True)])
        terms += np.log(weights)[:, None]
        mixed = _log_mix(terms)
        shares, pull = np.exp(terms - mixed), (dof + dimension) / (dof + distances)
        previous, score = score, float(mixed.sum())
        if step >= 4 and score - previous < _CONVERGED * count:
            break
    # One notch heavier than the best fit: too light a tail costs far more than too heavy a one.
    safer = _DOF_CHOICES[_DOF_CHOICES.index(dof) - (dof > 4)]
    return weights, [Student(c.mean, c.root, safer) for c in components], score


def _best_dof(components: list[Student], distances: Array, shares: Array) -> float:
    def score(dof: float) -> float:
        total, dimension = 0.0, components[0].mean.size
        for component, distance, share in zip(components, distances, shares, strict=True):
            # Each choice gets the overall scale that suits it.
            pull = share * (dof + dimension) / (dof + distance)
            factor = max(pull @ distance / pull.sum() / dimension, 1e-12)
            rescaled = Student(component.mean, component.root * np.sqrt(factor), dof)
            total += share @ rescaled.log_pdf_at(distance / factor)
        return total

    return max(_DOF_CHOICES, key=score)


def initial_shares(points: Array, size: int, rng: np.random.Generator) -> Array:
    """Assign each point to the nearest of `size` well-separated points (k-means++)."""
    count = points.shape[1]
    distances = np.empty((size, count))
    nearest = np.ones(count)
    for i in range(size):
        chances = np.minimum(nearest, np.quantile(nearest, 0.99)) + 1e-300
        mark = rng.random() * chances.sum() * 0.999
        centre = points[:, np.searchsorted(np.cumsum(chances), mark)]
        distances[i] = ((points - centre[:, None]) ** 2).sum(axis=0)
        nearest = distances[: i + 1].min(axis=0)
    return (distances.argmin(axis=0) == np.arange(size)[:, None]).astype(float)


def _log_mix(terms: Array) -> Array:
    top = terms.max(axis=0)
    return top + np.log(np.exp(terms - top).sum(axis=0))
