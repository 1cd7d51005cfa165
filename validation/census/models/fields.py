"""Gaussian processes and maps."""

from functools import partial

import numpy as np
import pymc as pm
from scipy import spatial, special, stats

from validation.census.case import Case, Reference
from validation.census.integrals import by_importance, latent_normal, linear_normal, of_logs
from validation.large.grids import joint_normal, log_of_half_normal, normal

_JITTER = 1e-6  # what PyMC adds to a process's variances


def _matern52(distances: np.ndarray) -> np.ndarray:
    r = np.sqrt(5) * distances
    return (1 + r + r**2 / 3) * np.exp(-r)


def _over_a_latent_field(log_f, start, rng: np.random.Generator) -> Reference:
    noisy, smooth = partial(log_f, rng=rng), partial(log_f, rng=None)
    return by_importance(noisy, start, "Laplace with weights", rng, 4000, smooth)


def seasonal_process() -> Case:
    """pymc-examples' Mauna Loa, on 180 months: a marginal process with a trend and a season."""
    rng, t = np.random.default_rng(501), np.arange(180) / 12
    season = 0.3 * np.sin(2 * np.pi * t) + 0.1 * np.cos(4 * np.pi * t)
    y = rng.normal(0.2 * (t - 7.5) + 0.15 * np.sin(t) + season, 0.06)
    with pm.Model() as model:
        eta = pm.HalfNormal("eta", 2, shape=2)
        trend = eta[0] ** 2 * pm.gp.cov.Matern52(1, pm.Gamma("trend_length", 4, 0.5))
        cycle = eta[1] ** 2 * pm.gp.cov.Periodic(1, period=1, ls=pm.Gamma("smoothness", 4, 3))
        process = pm.gp.Marginal(cov_func=trend + cycle)
        process.marginal_likelihood("y", X=t[:, None], y=y, sigma=pm.HalfNormal("sigma", 0.25))
    lags = np.abs(np.arange(180)[:, None] - np.arange(180))
    gamma = of_logs(stats.gamma(4))

    def log_f(p):
        first, second, length, smoothness, noise = np.exp(p)
        cycle = np.exp(-((np.sin(np.pi * t) / smoothness) ** 2) / 2)
        cov = first**2 * _matern52(t / length) + second**2 * cycle + (t == 0) * (noise**2 + _JITTER)
        prior = log_of_half_normal(p[:2], 2) + log_of_half_normal(p[4], 0.25)
        return joint_normal(y, cov[lags]) + prior + gamma(p[2:4] + np.log([0.5, 3]))

    return Case(
        model, lambda rng: by_importance(log_f, [0, -1, 2, 0, -3], "closed form", rng, 8000)
    )


def process_classifier() -> Case:
    """pymc-examples' latent process for classification, on 100 points."""
    rng, x = np.random.default_rng(502), np.linspace(0, 10, 100)
    y = rng.binomial(1, special.expit(2.5 * np.sin(1.2 * x) + 0.2 * (x - 5)))
    with pm.Model() as model:
        length, eta = pm.InverseGamma("length", 5, 5), pm.Exponential("eta", 1)
        process = pm.gp.Latent(cov_func=eta**2 * pm.gp.cov.ExpQuad(1, length))
        pm.Bernoulli("y", p=pm.math.invlogit(process.prior("f", X=x[:, None])), observed=y)
    prior = of_logs(stats.invgamma(5, scale=5))

    def terms(f):
        p = special.expit(f)
        return y * f - np.logaddexp(0, f), y - p, p * (1 - p)

    def log_f(p, rng):
        cov = np.exp(2 * p[1] - ((x[:, None] - x) / np.exp(p[0])) ** 2 / 2) + _JITTER * np.eye(100)
        return latent_normal(cov, terms, rng) + prior(p[0]) + p[1] - np.exp(p[1])

    return Case(model, partial(_over_a_latent_field, log_f, [0, 0.5]))


def hilbert_process() -> Case:
    """pymc-examples' first HSGP: 2,000 points, and a Matérn process in 200 basis functions."""
    rng, x, m = np.random.default_rng(503), np.linspace(0, 100, 2000), 200
    waves = rng.standard_t(5, 50) / 4
    y = rng.normal(np.cos(x[:, None] * waves + rng.uniform(0, 2 * np.pi, 50)).sum(axis=1) / 5, 1)
    with pm.Model() as model:
        eta, length = pm.Exponential("eta", 1), pm.LogNormal("length", 1.5, 0.7)
        process = pm.gp.HSGP(m=[m], c=1.5, cov_func=eta**2 * pm.gp.cov.Matern52(1, length))
        pm.Normal("y", process.prior("f", X=x[:, None]), pm.Exponential("sigma", 1), observed=y)
    half_width = 1.5 * 50
    frequencies = np.pi * np.arange(1, m + 1) / (2 * half_width)
    fit = linear_normal(y, np.sin(frequencies * (x[:, None] - 50 + half_width)) / half_width**0.5)

    def log_f(p):
        rate = np.sqrt(5) / np.exp(p[2])
        spectrum = np.exp(2 * p[0]) * 16 / 3 * rate**5 / (rate**2 + frequencies**2) ** 3
        prior = np.sum(p[:2] - np.exp(p[:2])) + normal(p[2] - 1.5, 0.7)
        return fit(np.sqrt(spectrum), np.exp(p[1])) + prior

    return Case(model, lambda rng: by_importance(log_f, [0, 0, 1.5], "closed form", rng, 6000))


def disease_map() -> Case:
    """pymc-examples' lip cancers: 56 districts, with independent effects and a proper CAR."""
    rng, n = np.random.default_rng(504), 56
    places, neighbours = rng.random((n, 2)), np.zeros((n, n), dtype=int)
    for corners in spatial.Delaunay(places).simplices:
        neighbours[np.ix_(corners, corners)] = 1
    np.fill_diagonal(neighbours, 0)
    outdoors, expected = rng.gamma(2, 0.4, n), rng.lognormal(1.9, 0.8, n)
    risk = -0.3 + 0.4 * outdoors + 0.7 * np.sin(4 * places[:, 0]) + rng.normal(0, 0.2, n)
    cases = rng.poisson(expected * np.exp(risk))
    with pm.Model() as model:
        beta, alpha = pm.Normal("beta", 0, 1, shape=2), pm.Beta("alpha", 1, 1)
        theta = pm.Normal("theta", 0, tau=pm.Gamma("tau_own", 3.2761, 1.81), shape=n)
        tau = pm.Gamma("tau_map", 1, 1)
        phi = pm.CAR("phi", mu=np.zeros(n), W=neighbours, alpha=alpha, tau=tau)
        mu = expected * pm.math.exp(beta[0] + beta[1] * outdoors + theta + phi)
        pm.Poisson("cases", mu, observed=cases)
    prior = of_logs(stats.gamma([3.2761, 1], scale=[1 / 1.81, 1]))

    def terms(f):
        mean = expected * np.exp(f)
        return cases * np.log(mean) - mean - special.gammaln(cases + 1), cases - mean, mean

    def log_f(p, rng):
        precision = np.diag(neighbours.sum(axis=1)) - special.expit(p[2]) * neighbours
        cov = np.eye(n) / np.exp(p[0]) + np.linalg.inv(precision) / np.exp(p[1])
        fit = latent_normal(cov + 1 + np.outer(outdoors, outdoors), terms, rng)
        return fit + prior(p[:2]) + stats.logistic.logpdf(p[2])

    return Case(model, partial(_over_a_latent_field, log_f, [1.5, 0.5, 1]))
