"""Latent values that are far from normal, or that multiply each other."""

import numpy as np
import pymc as pm
from scipy import special, stats

from validation.large.case import Case
from validation.large.grids import lattice_integral


def horseshoe_means(size: int = 200, centred: bool = False, largest: float = 8.0) -> Case:
    rng = np.random.default_rng(20)
    y = rng.normal(size=size)
    y[: size // 20] += rng.choice([-1, 1], size // 20) * np.linspace(largest, 3, size // 20)
    with pm.Model() as model:
        tau, local = pm.HalfCauchy("tau", 1), pm.HalfCauchy("local", 1, shape=size)
        if centred:
            means = pm.Normal("means", 0, tau * local)
        else:
            means = pm.Normal("z", shape=size) * tau * local
        pm.Normal("y", means, 1, observed=y)
    logs = np.arange(-30, 30, 0.1)

    def log_f(p: np.ndarray) -> float:
        fits = stats.norm.logpdf(y[:, None], 0, np.hypot(1, np.exp(logs + p[0])))
        each = special.logsumexp(fits + _log_of_half_cauchy(logs), axis=1) + np.log(0.1)
        return each.sum() + _log_of_half_cauchy(p[0])

    return Case(model, lambda: lattice_integral(log_f, [-2.0], 0.5))


def recaptures(size: int = 400, visits: int = 5) -> Case:
    """Animals that differ in their chance of capture, among rows that may hold no animal."""
    rng = np.random.default_rng(21)
    y = rng.binomial(visits, special.expit(rng.normal(-0.5, 1, size))) * (rng.random(size) < 0.4)
    with pm.Model() as model:
        present, mean = pm.Uniform("present"), pm.Normal("mean", 0, 1)
        logits = mean + pm.LogNormal("sd", 0, 0.5) * pm.Normal("z", shape=size)
        pm.ZeroInflatedBinomial("y", present, visits, pm.math.invlogit(logits), observed=y)
    z, counts = np.arange(-8, 8, 0.05), np.bincount(y, minlength=visits + 1)

    def log_f(p: np.ndarray) -> float:
        chances = special.expit(p[1] + np.exp(p[2]) * z)
        seen = stats.binom.pmf(np.arange(visits + 1)[:, None], visits, chances) @ stats.norm.pdf(z)
        shares = special.expit(p[0]) * seen * 0.05
        shares[0] += special.expit(-p[0])
        prior = stats.logistic.logpdf(p[0]) + stats.norm.logpdf(p[1:], 0, [1, 0.5]).sum()
        return counts @ np.log(shares) + prior

    return Case(model, lambda: lattice_integral(log_f, [-0.4, -0.5, 0], 0.5))


def horseshoe_regression(columns: int = 50, rows: int = 100) -> pm.Model:
    rng = np.random.default_rng(2)
    x = rng.normal(size=(rows, columns))
    y = x[:, :5] @ [3, -2, 1.5, 1, -0.5] + rng.normal(size=rows)
    with pm.Model() as model:
        tau, local = pm.HalfCauchy("tau", 1), pm.HalfCauchy("local", 1, shape=columns)
        slopes = pm.Normal("z", shape=columns) * tau * local
        pm.Normal("y", pm.Normal("a", 0, 5) + x @ slopes, pm.HalfNormal("sd", 2), observed=y)
    return model


def item_response(people: int = 80, items: int = 15) -> pm.Model:
    """Two parameters for each item, both with hyperpriors."""
    rng = np.random.default_rng(22)
    gaps = rng.normal(size=people) - rng.normal(0, 1, (items, 1))
    y = rng.binomial(1, special.expit(rng.lognormal(0, 0.4, (items, 1)) * gaps))
    with pm.Model() as model:
        ability = pm.Normal("ability", 0, pm.HalfCauchy("sd_ability", 2), shape=people)
        slope = pm.LogNormal("slope", 0, pm.HalfCauchy("sd_slope", 2), shape=items)
        mean, spread = pm.Normal("mean", 0, 5), pm.HalfCauchy("sd_difficulty", 2)
        difficulty = pm.Normal("difficulty", mean, spread, shape=items)
        pm.Bernoulli("y", logit_p=slope[:, None] * (ability - difficulty[:, None]), observed=y)
    return model


def _log_of_half_cauchy(logs: np.ndarray) -> np.ndarray:
    return np.log(2 / np.pi) + logs - np.logaddexp(0, 2 * logs)
