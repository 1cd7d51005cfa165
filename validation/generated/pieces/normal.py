"""Normal data with conjugate priors."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import linalg, stats

from validation.generated import integrals, priors
from validation.generated.choices import Choices, Piece, Units
from validation.generated.likelihoods import groups, likelihood, lookup, normal_noise, product


def one_mean(c: Choices) -> Piece:
    n, sd = c.count(), c.between(0.003, 5)
    u = c.units(min(1, sd / np.sqrt(n)) / 2)
    y = u.snap(c.rng.normal(c.surprise(), sd, n))
    mean, observe = priors.normal(c, "mu", u.offset, u.scale), normal_noise(c, y, sd, u)
    return lambda: observe(mean()), integrals.normal_mean(y, sd, 0, 1)[0] + u.jacobian(n)


def group_means(c: Choices) -> Piece:
    k, sd = c.width(2), c.between(0.03, 3)
    group = groups(c, k)
    u = c.units(min(1, sd / np.sqrt(len(group))) / 2)
    y = u.snap(c.rng.normal(c.surprise(k)[group], sd))
    means, spread = priors.normal(c, "mu", u.offset, u.scale, k), lookup(c, group)
    observe = normal_noise(c, y, sd, u)
    truth = integrals.linear(y, np.eye(k)[group], sd) + u.jacobian(len(y))
    return lambda: observe(spread(means())), truth


def regression(c: Choices) -> Piece:
    k, n, sd = c.width(), c.count(), c.between(0.05, 3)
    x = c.rng.normal(size=(n, k))
    if c.chance(0.25, "collinear"):
        x = x[:, :1] + x * c.between(0.01, 0.5)
    if c.chance(0.2, "uncentred"):
        x += c.between(2, 50)
    column_units = c.between(1e-4, 1e4, k) if c.chance(0.25, "mixed units") else np.ones(k)
    u = c.units(min(1, sd / np.sqrt(n)) / 2)
    design = np.c_[np.ones(n), x]
    y = u.snap(c.rng.normal(design @ c.surprise(k + 1), sd))
    intercept = priors.normal(c, "intercept", u.offset, u.scale)
    slopes = priors.normal(c, "slopes", 0, u.scale / column_units, k)
    multiply, observe = product(c, x * column_units), normal_noise(c, y, sd, u)
    truth = integrals.linear(y, design, sd) + u.jacobian(n)
    return lambda: observe(intercept() + multiply(slopes())), truth


def normal_inverse_gamma(c: Choices) -> Piece:
    k, n, alpha, spread = c.width(), c.count(), 0.5 + priors.concentration(c), c.between(0.5, 10)
    x = np.c_[np.ones(n), c.rng.normal(size=(n, k - 1))]
    u = c.units(0.01 / np.sqrt(n))
    sd = c.rng.gamma(alpha, 1 / alpha) ** -0.5
    y = u.snap(c.rng.normal(x @ c.surprise(k) * spread * sd, sd))
    precision = priors.gamma(c, "precision", alpha, alpha * u.scale**2)
    how, centre = c.pick("sigma", "tau", "non-centred"), np.r_[u.offset, np.zeros(k - 1)]
    multiply, observe = product(c, x), likelihood(c, u(y))

    def write() -> None:
        tau = precision()
        sigma = 1 / pt.sqrt(tau)
        if how == "tau":
            slopes = pm.Normal(c.name("b"), centre, tau=tau / spread**2)
            observe(pm.Normal, mu=multiply(slopes), tau=tau)
            return
        if how == "sigma":
            slopes = pm.Normal(c.name("b"), centre, spread * sigma)
        else:
            slopes = centre + spread * sigma * pm.Normal(c.name("b"), shape=k)
        observe(pm.Normal, mu=multiply(slopes), sigma=sigma)

    half_log_det, squares = integrals.ridge(y, x * spread)
    truth = integrals.gamma_kernel(alpha, alpha, n / 2, squares / 2) - half_log_det
    return write, truth - n * integrals.LOG_2PI / 2 + u.jacobian(n)


def multivariate(c: Choices) -> Piece:
    k = c.width(2)
    n = c.count(200)
    prior, noise = _factor(c, k), _factor(c, k) * c.between(0.1, 3)
    u = c.units(1e-3 / np.sqrt(n))
    y = u.snap(prior @ c.surprise(k) + c.rng.normal(size=(n, k)) @ noise.T)
    outer, inner = (_covariance(c, u.scale * factor) for factor in (prior, noise))
    observe = likelihood(c, u(y), whole=True)

    def write() -> None:
        observe(pm.MvNormal, mu=pm.MvNormal(c.name("mu"), np.full(k, u.offset), **outer), **inner)

    design = np.tile(linalg.solve(noise, prior), (n, 1))
    truth = integrals.linear(linalg.solve(noise, y.T).T.ravel(), design, 1)
    return write, truth - n * np.log(np.diag(noise)).sum() + u.jacobian(n * k)


def log_normal_data(c: Choices) -> Piece:
    n, sd, centre = c.count(), c.between(0.1, 2), np.log(c.scale())
    y = np.exp(centre + c.rng.normal(c.surprise(), sd, n))
    on_median = c.chance(0.5, "LogNormal median")
    mean = None if on_median else priors.normal(c, "mu", centre, 1)
    observe = likelihood(c, y)

    def write() -> None:
        mu = mean() if mean else pt.log(pm.LogNormal(c.name("median"), centre, 1))
        observe(pm.LogNormal, mu=mu, sigma=sd)

    return write, integrals.normal_mean(np.log(y), sd, centre, 1)[0] - np.log(y).sum()


def mean_and_sd(c: Choices) -> Piece:
    """The first model of most tutorials. The mean has a closed form given the sd."""
    n = c.count(least=2)
    u, spread = c.units(1e-3 / np.sqrt(n)), c.between(1, 20)
    y = u.snap(c.rng.normal(spread * c.surprise(), c.between(0.2, 3), n))
    mean = priors.normal(c, "mu", u.offset, u.scale * spread)
    sd, density = priors.positive(c, "sigma", u)
    observe = likelihood(c, u(y))
    squares = ((y - y.mean()) ** 2).sum()

    def log_f(t: np.ndarray) -> np.ndarray:
        s = np.exp(t)
        within = -(n - 1) * (t + integrals.LOG_2PI / 2) - squares / (2 * s**2) - np.log(n) / 2
        between = integrals.log_normal(y.mean(), 0, np.sqrt(spread**2 + s**2 / n))
        return within + between + density.logpdf(s) + t

    truth = integrals.log_integral(log_f, -30, np.log(min(density.support()[1], 1e12)) - 1e-14)
    return lambda: observe(pm.Normal, mu=mean(), sigma=sd()), truth + u.jacobian(n)


def correlation(c: Choices) -> Piece:
    n, eta, rho, u = c.count(300), c.between(1, 4), c.rng.uniform(-0.9, 0.9), Units(0, c.scale())
    y = c.rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], n, method="cholesky")
    half, observe = priors.beta(c, "half", eta, eta), likelihood(c, u(y), whole=True)

    def write() -> None:
        cov = np.eye(2) + (2 * half() - 1) * (1 - np.eye(2))
        observe(pm.MvNormal, mu=np.zeros(2), cov=cov * np.float64(u.scale**2))

    def log_f(r: np.ndarray) -> np.ndarray:
        pairs = integrals.log_normal(y[:, 1], r * y[:, 0], np.sqrt(1 - r**2))
        return np.c_[pairs, stats.beta.logpdf(r, eta, eta, -1, 2)]

    truth = integrals.log_integral(log_f, -1 + 1e-14, 1 - 1e-14)
    return write, truth + integrals.log_normal(y[:, 0]).sum() + u.jacobian(2 * n)


def _factor(c: Choices, k: int) -> np.ndarray:
    lags = np.abs(np.subtract.outer(np.arange(k), np.arange(k)))
    return c.between(0.5, 2, k)[:, None] * np.linalg.cholesky(c.rng.uniform(-0.7, 0.98) ** lags)


def _covariance(c: Choices, factor: np.ndarray) -> dict[str, np.ndarray]:
    how, inverse = c.pick("cov", "chol", "tau"), linalg.inv(factor)
    return {how: {"cov": factor @ factor.T, "chol": factor, "tau": inverse.T @ inverse}[how]}
