"""Counts and positive data, mostly with gamma priors."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special, stats

from validation.generated import integrals, priors
from validation.generated.choices import Choices, Piece
from validation.generated.likelihoods import groups, likelihood, lookup


def gamma_poisson(c: Choices) -> Piece:
    k, alpha, scale = c.width(), priors.concentration(c), c.scale()
    group, beta = groups(c, k), alpha / c.between(0.3, 100)
    exposure = c.between(0.3, 3, len(group))
    rates = c.rng.gamma(alpha, 1 / beta, k) * (6 if c.chance(0.12, "conflict") else 1)
    y = c.rng.poisson(rates[group] * exposure)
    rate, rows = priors.gamma(c, "rate", alpha, beta * scale, k), lookup(c, group)
    time, observe = priors.constant(c, "exposure", exposure * scale), likelihood(c, y)
    kernel = integrals.gamma_kernel(alpha, beta, *(np.bincount(group, x) for x in (y, exposure)))
    truth = kernel.sum() + (y * np.log(exposure) - special.gammaln(y + 1)).sum()
    return lambda: observe(pm.Poisson, mu=rows(rate()) * time()), truth


def gamma_lifetimes(c: Choices) -> Piece:
    """Each family has a density proportional to rate**power * exp(-rate * statistic)."""
    n, alpha, scale = c.count(), priors.concentration(c), np.float64(c.scale())
    how = c.pick("Exponential", "Exponential by scale", "Weibull", "Gamma", "Pareto", "Laplace")
    shape = c.between(0.6, 4)
    power = shape if how == "Gamma" else 1
    true = c.between(0.4, 2.5) * (8 if c.chance(0.12, "conflict") else 1)
    statistic = c.rng.gamma(power, 1 / true, n)
    # The rate's unit, the data, and the part of the log density that is free of the rate.
    unit, y, rest = scale, scale * statistic, np.full(n, -np.log(scale))
    if how == "Weibull":
        unit, y = scale**shape, scale * statistic ** (1 / shape)
        rest = np.log(shape * statistic / y)
    elif how == "Gamma":
        rest += (shape - 1) * np.log(statistic) - special.gammaln(shape)
    elif how == "Pareto":
        unit, y = 1.0, scale * np.exp(statistic)
        rest = -np.log(y)
    elif how == "Laplace":
        y, rest = y * c.rng.choice([-1, 1], n), rest - np.log(2)
    prior, observe = priors.gamma(c, "rate", alpha, alpha * unit), likelihood(c, y)

    def write() -> None:
        rate = prior()
        match how:
            case "Exponential":
                observe(pm.Exponential, lam=rate)
            case "Exponential by scale":
                observe(pm.Exponential, scale=1 / rate)
            case "Weibull":
                observe(pm.Weibull, alpha=shape, beta=rate ** (-1 / shape))
            case "Gamma":
                observe(pm.Gamma, alpha=shape, beta=rate)
            case "Pareto":
                observe(pm.Pareto, alpha=rate, m=np.asarray(scale))
            case "Laplace":
                observe(pm.Laplace, mu=0.0, b=1 / rate)

    return write, integrals.gamma_kernel(alpha, alpha, n * power, statistic.sum()) + rest.sum()


def uniform_pareto(c: Choices) -> Piece:
    """The posterior is highest at an edge that the data set."""
    n, alpha, least = c.count(300), c.between(1, 6), np.float64(c.scale())
    y = c.rng.uniform(0, least * (1 + c.rng.pareto(alpha)), n)
    how, observe = c.pick("Pareto", "exp of Exponential"), likelihood(c, y)

    def write() -> None:
        if how == "Pareto":
            top = pm.Pareto(c.name("top"), alpha, least)
        else:
            top = least * pt.exp(pm.Exponential(c.name("top"), alpha))
        observe(pm.Uniform, lower=0.0, upper=top)

    edge = max(least, y.max())
    # PyMC's default start may lie below the data, so a user has to give one.
    c.starts[c.full_name("top")] = 1.5 * edge if how == "Pareto" else np.log(1.5 * edge / least)
    return write, np.log(alpha / (alpha + n)) + alpha * np.log(least / edge) - n * np.log(edge)


def log_link(c: Choices) -> Piece:
    n, centre, shape = c.count(300), c.rng.uniform(-1, 4), c.between(1, 10)
    how, exposure = c.pick("Poisson", "NegativeBinomial"), c.between(0.3, 3, n)

    def counts(t: np.ndarray) -> object:
        mean = np.exp(t) * exposure
        return (
            stats.poisson(mean) if how == "Poisson" else stats.nbinom(shape, 1 / (1 + mean / shape))
        )

    y = counts(centre + 0.7 * c.surprise()).rvs(n, random_state=c.rng)
    prior, observe = priors.normal(c, "log_rate", centre, 0.7), likelihood(c, y)

    def write() -> None:
        mean = pm.math.exp(prior() + np.log(exposure))
        if how == "Poisson":
            observe(pm.Poisson, mu=mean)
        else:
            observe(pm.NegativeBinomial, mu=mean, alpha=shape)

    return write, integrals.log_integral(
        lambda t: np.c_[counts(t).logpmf(y), integrals.log_normal(t, centre, 0.7)], -15, 20
    )
