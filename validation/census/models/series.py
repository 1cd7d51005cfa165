"""Time series."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from scipy import signal, stats

from validation.census.case import Case
from validation.census.integrals import by_importance, of_logs, on_a_lattice
from validation.large.grids import filtered, log_of_half_normal, normal


def autoregression() -> Case:
    """posteriordb's arK: five lags and a constant, on 200 values."""
    noise = np.random.default_rng(401).normal(0, 0.15, 200)
    y = signal.lfilter([1], [1, -0.7, -0.4, -0.1, 0.05, 0.3], noise)
    with pm.Model() as model:
        rho, sigma = pm.Normal("rho", 0, 10, shape=6), pm.HalfCauchy("sigma", 2.5)
        first = pm.Normal.dist(0, 10, shape=5)
        pm.AR("y", rho, sigma, constant=True, init_dist=first, observed=y)
    return Case(model)


def garch() -> Case:
    """posteriordb's garch11: 200 returns, and a prior whose bound keeps them stationary."""
    rng, sd, y = np.random.default_rng(402), 1.0, []
    for _ in range(200):
        y.append(rng.normal(0, sd))
        sd = np.sqrt(0.4 + 0.45 * y[-1] ** 2 + 0.3 * sd**2)
    with pm.Model() as model:
        omega, alpha = pm.HalfNormal("omega", 2), pm.Uniform("alpha", 0, 1)
        beta = pm.Uniform("beta", 0, 1 - alpha)
        pm.GARCH11("y", omega=omega, alpha_1=alpha, beta_1=beta, initial_vol=1.0, observed=y)
    return Case(model)


def arma() -> Case:
    """posteriordb's arma11: the errors of 200 values come from a scan."""
    y = signal.lfilter([1, 0.3], [1, -0.8], np.random.default_rng(403).normal(0, 0.2, 200))

    def error(before, now, last_error, mu, phi, theta):
        return now - mu - phi * before - theta * last_error

    with pm.Model() as model:
        mu, phi, theta = pm.Normal("mu", 0, 10), pm.Normal("phi", 0, 2), pm.Normal("theta", 0, 2)
        first, series = y[0] - mu - phi * mu, pt.as_tensor(y)
        errors, _ = pytensor.scan(error, [series[:-1], series[1:]], [first], [mu, phi, theta])
        predicted = series - pt.concatenate([first[None], errors])
        pm.Normal("y", predicted, pm.HalfCauchy("sigma", 2.5), observed=y)
    prior = of_logs(stats.halfcauchy(scale=2.5))

    def log_f(p):
        errors = signal.lfilter([1], [1, p[2]], y - p[0] - p[1] * np.r_[p[0], y[:-1]])
        return normal(errors, np.exp(p[3])) + normal(p[:3], np.array([10, 2, 2])) + prior(p[3])

    return Case(model, lambda rng: by_importance(log_f, [0, 0.8, 0.3, -1.6], "filter", rng))


def volatility() -> Case:
    """pymc-examples' stochastic volatility: 2,905 days, a random walk, and Student's t."""
    rng, days = np.random.default_rng(404), 2905
    level = -4.8 + signal.lfilter([1], [1, -0.99], rng.normal(0, 0.085, days))
    returns = np.exp(level) * rng.standard_t(10, days)
    with pm.Model(coords={"day": range(days)}) as model:
        step, first = pm.Exponential("step", 10), pm.Normal.dist(0, 100)
        log_sd = pm.GaussianRandomWalk("log_sd", sigma=step, init_dist=first, dims="day")
        nu = pm.Exponential("nu", 0.1)
        pm.StudentT("returns", nu=nu, lam=pm.math.exp(-2 * log_sd), observed=returns, dims="day")
    grid = np.arange(-9, -1, 0.05)

    def log_f(p):
        fits = stats.t.pdf(returns[:, None], np.exp(p[1]), scale=np.exp(grid))
        prior = of_logs(stats.expon)(p + np.log([10, 0.1]))
        return filtered(grid, stats.norm.pdf(grid, 0, 100), grid, np.exp(p[0]), fits) + prior

    return Case(model, lambda rng: on_a_lattice(log_f, [-2.5, 2.3], "filter"))


def hidden_markov() -> Case:
    """posteriordb's hmm_example: two states and 100 values, with the forward pass in a scan."""
    rng = np.random.default_rng(405)
    y = rng.normal(np.array([3.0, 7.0])[np.cumsum(rng.random(100) < 0.15) % 2], 1.2)

    def forward(emitted, before, log_moves):
        return emitted + pt.logsumexp(before[:, None] + log_moves, axis=0)

    with pm.Model() as model:
        moves = pm.Dirichlet("moves", np.ones((2, 2)))
        ordered = pm.distributions.transforms.ordered
        mu = pm.Normal("mu", 5, 3, shape=2, transform=ordered, initval=[3, 7])
        emitted = pm.logp(pm.Normal.dist(mu, pm.HalfNormal("sigma", 2)), y[:, None])
        paths, _ = pytensor.scan(forward, [emitted[1:]], [emitted[0] - np.log(2)], [pt.log(moves)])
        pm.Potential("likelihood", pt.logsumexp(paths[-1]))

    def log_f(p):
        stay, mass, total = stats.logistic.cdf(p[:2]), np.full(2, 0.5), 0.0
        chances = np.array([[stay[0], 1 - stay[0]], [1 - stay[1], stay[1]]])
        for fits in stats.norm.pdf(y[:, None], p[2:4], np.exp(p[4])):
            total += np.log(scale := mass @ fits)
            mass = mass * fits / scale @ chances
        prior = np.log(stay * (1 - stay)).sum() + normal(p[2:4] - 5, 3) + np.log(2)
        return total + prior + log_of_half_normal(p[4], 2) if p[2] < p[3] else -np.inf

    return Case(model, lambda rng: by_importance(log_f, [2, 2, 3, 7, 0], "filter", rng, 12_000))
