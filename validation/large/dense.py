"""Models in which every parameter touches every other."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special, stats

from validation.large.case import Case
from validation.large.grids import joint_normal, lattice_integral, log_of_half_normal, normal

_TURNS = 256
_NEIGHBOURS = 5


def gaussian_process(points: int = 150, is_latent: bool = False) -> Case:
    rng = np.random.default_rng(8)
    x = np.sort(rng.uniform(0, 10, points))
    y = np.sin(1.3 * x) + rng.normal(0, 0.3, points)
    with pm.Model() as model:
        length, height = pm.LogNormal("length", 0, 0.7), pm.HalfNormal("height")
        cov, noise = height**2 * pm.gp.cov.ExpQuad(1, length), pm.HalfNormal("noise")
        if is_latent:
            pm.Normal("y", pm.gp.Latent(cov_func=cov).prior("f", x[:, None]), noise, observed=y)
        else:
            pm.gp.Marginal(cov_func=cov).marginal_likelihood("y", x[:, None], y, noise)

    def log_f(p: np.ndarray) -> float:
        cov = np.exp(2 * p[1] - 0.5 * ((x - x[:, None]) / np.exp(p[0])) ** 2)
        cov += (np.exp(2 * p[2]) + 1e-6) * np.eye(points)  # PyMC adds that much
        return joint_normal(y, cov) + normal(p[0], 0.7) + log_of_half_normal(p[1:])

    return Case(model, lambda: lattice_integral(log_f, [0.3, 0, -1.2], 0.6))


def wide_regression(columns: int = 100, rows: int = 150) -> Case:
    rng = np.random.default_rng(9)
    x = rng.normal(size=(rows, columns)) + 0.7 * rng.normal(size=(rows, 1))
    y = x @ rng.normal(0, 0.2, columns) + rng.normal(0, 0.8, rows)
    with pm.Model() as model:
        slopes = pm.Normal("slopes", 0, pm.HalfNormal("spread"), shape=columns)
        pm.Normal("y", x @ slopes, pm.HalfNormal("sd"), observed=y)
    eigenvalues, vectors = np.linalg.eigh(x @ x.T)

    def log_f(p: np.ndarray) -> float:
        sds = np.sqrt(np.exp(2 * p[0]) * eigenvalues + np.exp(2 * p[1]))
        return normal(y @ vectors, sds) + log_of_half_normal(p)

    return Case(model, lambda: lattice_integral(log_f, [-1.6, -0.2]))


def collinear_regression(columns: int = 24, rows: int = 2000, width: float = 1e4) -> Case:
    """Nearly equal columns in units from a thousandth to a thousand, under vague priors."""
    rng = np.random.default_rng(11)
    x = rng.normal(size=(rows, 1)) + 0.01 * rng.normal(size=(rows, columns))
    x *= np.geomspace(1e-3, 1e3, columns)
    y = x[:, columns // 2] + rng.normal(0, 0.5, rows)
    with pm.Model() as model:
        slopes = pm.Normal("slopes", 0, width, shape=columns)
        pm.Normal("y", x @ slopes, pm.HalfNormal("sd", width), observed=y)
    vectors, sizes, _ = np.linalg.svd(x)
    along, spreads = y @ vectors, width * np.r_[sizes, np.zeros(rows - columns)]

    def log_f(p: np.ndarray) -> float:
        return normal(along, np.hypot(spreads, np.exp(p[0]))) + log_of_half_normal(p, width)

    return Case(model, lambda: lattice_integral(log_f, [-0.7]))


def factors(variables: int = 8, rows: int = 200, has_scores: bool = False) -> Case:
    """Two factors with free loadings, so that the posterior is a pair of rings."""
    rng = np.random.default_rng(10)
    true = np.c_[np.linspace(1, 0.3, variables), 0.7 * (-1) ** np.arange(variables)]
    y = 0.3 + rng.normal(size=(rows, 2)) @ true.T + rng.normal(0, 0.6, (rows, variables))
    with pm.Model() as model:
        loadings = pm.Normal("loadings", shape=(variables, 2))
        mean, sd = pm.Normal("mean", shape=variables), pm.HalfNormal("sd", shape=variables)
        if has_scores:
            pm.Normal("y", mean + pm.Normal("scores", shape=(rows, 2)) @ loadings.T, sd, observed=y)
        else:
            pm.MvNormal("y", mean, loadings @ loadings.T + pt.diag(sd**2), observed=y)
    return Case(model, lambda: rings_by_importance(y, true)[0])


def rings_by_importance(y: np.ndarray, guess: np.ndarray, rounds: int = 600) -> tuple[float, float]:
    """A second method for the factor model, with its error: plain importance sampling.

    The means are integrated exactly. The proposal is one Student t, copied at every turn of the
    loadings and in the mirror, so no change of variables is involved.
    """
    rng, (rows, size) = np.random.default_rng(0), y.shape
    total, scatter = y.sum(axis=0) / rows**0.5, np.cov(y.T) * (rows - 1)

    def log_f(points: np.ndarray) -> np.ndarray:
        w, logs = points[:, :-size].reshape(-1, size, 2), points[:, -size:]
        cov = w @ w.mT + np.exp(2 * logs)[:, None] * np.eye(size)
        wide = cov + rows * np.eye(size)
        fit = (rows - 1) * np.linalg.slogdet(cov)[1] + np.linalg.slogdet(wide)[1]
        fit += (np.linalg.inv(cov) * scatter).sum((1, 2)) + np.linalg.solve(wide, total) @ total
        prior = stats.norm.logpdf(w).sum((1, 2)) + (stats.halfnorm.logpdf(np.exp(logs)) + logs).sum(
            1
        )
        return prior - (fit + y.size * np.log(2 * np.pi)) / 2

    def turned(points: np.ndarray, angles: np.ndarray | float) -> np.ndarray:
        pairs = np.ascontiguousarray(points[:, :-size]).view(complex) * np.exp(1j * angles)
        return np.hstack([pairs.view(float), points[:, -size:]])

    def angles_from(centre: np.ndarray, points: np.ndarray) -> np.ndarray:
        pairs = np.ascontiguousarray(points[:, :-size]).view(complex)
        return np.angle(pairs @ centre[:-size].copy().view(complex).conj())[:, None]

    mean, step = np.r_[guess.ravel(), np.full(size, -0.5)], 2 * np.pi / _TURNS
    cov, estimates = 0.07**2 * np.eye(mean.size), []
    for round_ in range(12 + rounds):
        tangent = (turned(mean[None], step) - mean)[0]
        proposal = stats.multivariate_t(mean, cov + 0.4 * np.outer(tangent, tangent), 20, seed=rng)
        points = proposal.rvs(8192)
        nearest = np.round(angles_from(mean, points) / step)
        # Farther copies, and those in the mirror, add nothing that a float could hold.
        copies = range(-_NEIGHBOURS, _NEIGHBOURS + 1)
        near = [proposal.logpdf(turned(points, step * (i - nearest))) for i in copies]
        logs = log_f(points) - special.logsumexp(near, axis=0) + np.log(2 * _TURNS)
        if round_ >= 12:
            estimates.append(special.logsumexp(logs) - np.log(logs.size))
            continue
        weights = special.softmax(np.minimum(logs, np.sort(logs)[-(100 if round_ < 8 else 10)]))
        aligned = turned(points, -angles_from(mean, points))
        mean, cov = weights @ aligned, np.cov(aligned.T, aweights=weights)
    return special.logsumexp(estimates) - np.log(rounds), stats.sem(estimates)
