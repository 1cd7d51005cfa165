"""Priors and likelihoods that are cut to a range or an order, and renormalised."""

from typing import Any

import numpy as np
import pymc as pm
from pymc.distributions import transforms
from scipy import special, stats

from validation.generated import integrals, priors
from validation.generated.choices import Choices, Piece, Units
from validation.generated.likelihoods import groups, likelihood, lookup, normal_noise


def truncated_prior(c: Choices) -> Piece:
    k, sd, u = c.width(1, 5), c.between(0.1, 3), c.units(1e-4)
    low, high = (u.snap(x) for x in _range(c))
    group = groups(c, k, 500)
    true = stats.truncnorm.rvs(low, high, size=k, random_state=c.rng)
    y = u.snap(c.rng.normal((true - c.chance(0.15, "conflict"))[group], sd))
    how = c.pick("TruncatedNormal", "Truncated", "Interval transform", "constraint Potential")
    shaped, rows, observe = priors.extent(c, "mu", k), lookup(c, group), normal_noise(c, y, sd, u)
    if how in ("Interval transform", "constraint Potential"):
        c.starts[c.full_name("mu")] = u(true)
    if how == "Interval transform":
        c.route = "ratio"

    def write() -> None:
        name, bounds = c.name("mu"), _bounds(u(low), u(high))
        base = np.float64(u.offset), np.float64(u.scale)
        if how == "TruncatedNormal":
            mu = pm.TruncatedNormal(name, *base, **bounds, **shaped())
        elif how == "Truncated":
            mu = pm.Truncated(name, pm.Normal.dist(*base), **bounds, **shaped())
        elif how == "Interval transform":
            mu = pm.Normal(name, *base, transform=transforms.Interval(**bounds), **shaped())
        else:
            mu = pm.Normal(name, *base, **shaped())
            inside = (mu > np.float64(u(low))) & (mu < np.float64(u(high)))
            pm.Potential(c.name("inside"), pm.math.switch(inside, 0, -np.inf))
        observe(rows(mu))

    # A Potential counts as likelihood, so it is not renormalised.
    truth = -k * integrals.log_normal_mass(low, high) * (how != "constraint Potential")
    for j in range(k):
        whole, mean, spread = integrals.normal_mean(y[group == j], sd, 0, 1)
        truth += whole + integrals.log_normal_mass((low - mean) / spread, (high - mean) / spread)
    return write, truth + u.jacobian(len(y))


def truncated_rate(c: Choices) -> Piece:
    n, alpha, scale = c.count(), c.between(1, 5), np.float64(c.scale())
    how, side = c.pick("Gamma", "LogNormal", "Weibull"), c.pick("lower", "upper", "both")
    twin, parameters = {
        "Gamma": (stats.gamma(alpha), (alpha, scale)),
        "LogNormal": (stats.lognorm(0.8), (-np.log(scale), 0.8)),
        "Weibull": (stats.weibull_min(alpha), (alpha, 1 / scale)),
    }[how]
    below = 0 if side == "upper" else c.rng.uniform(0.05, 0.5)
    upto = 1 if side == "lower" else c.rng.uniform(0.6, 0.95)
    low, high = twin.ppf([below, upto])
    y = c.rng.exponential(1 / twin.ppf(c.rng.uniform(below, upto)), n)
    observe = likelihood(c, scale * y)

    def write() -> None:
        bounds = _bounds(low / scale if low else -np.inf, high / scale)
        rate = pm.Truncated(c.name("rate"), getattr(pm, how).dist(*parameters), **bounds)
        observe(pm.Exponential, lam=rate)

    truth = integrals.log_integral(
        lambda t: twin.logpdf(np.exp(t)) + (n + 1) * t - np.exp(t) * y.sum(),
        *np.log([max(low, 1e-15), min(high, 1e5)]),
    )
    return write, truth - np.log(upto - below) - n * np.log(scale)


def truncated_data(c: Choices) -> Piece:
    n, sd, u, centre = c.count(300), c.between(0.3, 2), c.units(1e-3), c.rng.normal()
    edges = _range(c)
    low, high = (u.snap(centre + sd * x) for x in edges)
    y = u.snap(stats.truncnorm.rvs(*edges, centre, sd, size=n, random_state=c.rng))
    how = c.pick("TruncatedNormal", "Truncated")
    mean, observe = priors.normal(c, "mu", u.offset, u.scale), likelihood(c, u(y))

    def arguments(mu: Any) -> dict[str, Any]:
        base = {"mu": mu, "sigma": u.scale * sd}
        return _bounds(u(low), u(high)) | (
            {"dist": pm.Normal.dist(**base)} if how == "Truncated" else base
        )

    def log_f(m: np.ndarray) -> np.ndarray:
        kept = integrals.log_normal_mass((low - m) / sd, (high - m) / sd)
        return np.c_[integrals.log_normal(y, m, sd) - kept, integrals.log_normal(m)]

    truth = integrals.log_integral(log_f, -25, 25) + u.jacobian(n)
    return lambda: observe(getattr(pm, how), arguments, mu=mean()), truth


def delayed_entry(c: Choices) -> Piece:
    """Weibull lifetimes that are seen only if they outlast their entry times."""
    n, alpha, scale, shape = c.count(), 0.5 + priors.concentration(c), c.scale(), c.between(0.7, 3)
    entry = c.rng.uniform(0.1, 1.2, n)
    gained = c.rng.exponential(c.between(0.5, 2), n)
    y = (entry**shape + gained) ** (1 / shape)
    rate, observe = priors.gamma(c, "rate", alpha, alpha), likelihood(c, scale * y)

    def arguments(life: Any, lower: Any) -> dict[str, Any]:
        return {"dist": pm.Weibull.dist(shape, life), "lower": lower}

    def write() -> None:
        life = np.float64(scale) * rate() ** (-1 / shape)
        observe(pm.Truncated, arguments, life=life, lower=scale * entry)

    rest = np.log(shape * y ** (shape - 1) / scale).sum()
    return write, integrals.gamma_kernel(alpha, alpha, n, gained.sum()) + rest


def positive_by_transform(c: Choices) -> Piece:
    """A log transform on a normal whose mean may be a parameter, which the lost mass depends on."""
    n, sd, centre = c.count(300), c.between(0.2, 2), c.rng.uniform(-1, 1.5)
    u, spread = Units(0, c.scale()), c.between(0.3, 1.5) * c.chance(0.5, "under a parent")
    y = c.rng.normal(abs(c.rng.normal(centre)), sd, n)
    keyword, observe = c.pick("transform", "default_transform"), normal_noise(c, y, sd, u)
    parent = priors.normal(c, "parent", u(centre), u(spread)) if spread else None
    c.starts[c.full_name("mu")] = np.float64(u.scale)

    def write() -> None:
        base = parent() if parent else np.float64(u(centre)), np.float64(u.scale)
        if c.literal:
            observe(pm.TruncatedNormal(c.name("mu"), *base, lower=0))
        else:
            observe(pm.Normal(c.name("mu"), *base, **{keyword: transforms.log}))

    def given(m: Any) -> Any:
        whole, mean, error = integrals.normal_mean(y, sd, m, 1)
        return whole + special.log_ndtr(mean / error) - special.log_ndtr(m)

    truth = integrals.log_integral(
        lambda z: given(centre + spread * z) + integrals.log_normal(z), -25, 25
    )
    return write, truth + u.jacobian(n)


def ordered_means(c: Choices) -> Piece:
    """Two or three group means, conditioned on being in increasing order."""
    k, sd, u = c.width(2, 3), c.between(0.2, 3), c.units(1e-4)
    group = groups(c, k, 300)
    means = u.snap(np.sort(c.rng.normal(size=k)) * c.chance(0.5, "unequal priors"))
    true = np.sort(c.rng.normal(means))
    y = u.snap(c.rng.normal((true[::-1] if c.chance(0.12, "conflict") else true)[group], sd))
    rows, observe = lookup(c, group), normal_noise(c, y, sd, u)
    c.starts[c.full_name("mu")], c.route = u(np.linspace(-1, 1, k)), "ratio"

    def write() -> None:
        scale = np.float64(u.scale)
        observe(rows(pm.Normal(c.name("mu"), u(means), scale, transform=transforms.ordered)))

    fits = [integrals.normal_mean(y[group == j], sd, means[j], 1) for j in range(k)]
    wholes, centres, errors = np.transpose(fits)
    truth = wholes.sum() + _log_in_order(centres, errors) - _log_in_order(means, np.ones(k))
    return write, truth + u.jacobian(len(y))


def _log_in_order(means: np.ndarray, sds: np.ndarray) -> float:
    def log_f(x: np.ndarray) -> np.ndarray:
        below, above = (x - means[0]) / sds[0], (means[2:] - x) / sds[2:]
        tails = special.log_ndtr(np.c_[below, above])
        return np.c_[tails, integrals.log_normal(x, means[1], sds[1])]

    return integrals.log_integral(log_f, means.min() - 12, means.max() + 12, means)


def _range(c: Choices) -> tuple[float, float]:
    """Bounds in standard deviations from the mean."""
    side = c.pick("lower", "upper", "both")
    low = c.rng.uniform(2, 5) if c.chance(0.12, "in the tail") else c.rng.uniform(-2, 0.7)
    if side == "upper":
        return -np.inf, -low
    return low, np.inf if side == "lower" else low + c.between(0.3, 4)


def _bounds(low: float, high: float) -> dict[str, Any]:
    pairs = ("lower", low), ("upper", high)
    return {key: np.float64(value) if np.isfinite(value) else None for key, value in pairs}
