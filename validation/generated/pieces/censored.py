"""Censored data: a value at a limit contributes the probability of the tail beyond it."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
from scipy import special, stats

from validation.generated import integrals, priors
from validation.generated.choices import Choices, Piece
from validation.generated.likelihoods import likelihood

_LOCATIONS = {
    "Normal": (stats.norm, pm.Normal, "mu", "sigma"),
    "Logistic": (stats.logistic, pm.Logistic, "mu", "s"),
    "Gumbel": (stats.gumbel_r, pm.Gumbel, "mu", "beta"),
    "Cauchy": (stats.cauchy, pm.Cauchy, "alpha", "beta"),
}


def censored_location(c: Choices) -> Piece:
    how = c.pick("Normal", *_LOCATIONS)
    twin, family, location, scale = _LOCATIONS[how]
    n, sd, u, centre = c.count(300), c.between(0.3, 2), c.units(1e-3), c.surprise()
    latent = twin.rvs(centre, sd, n, random_state=c.rng)
    low, high = _limits(c, n, centre - sd * c.rng.uniform(0, 1.5), centre + sd * c.between(0.1, 2))
    if how in ("Normal", "Logistic") and c.chance(0.25, "far in the tail"):
        low[0], high[0], latent[0] = -np.inf, centre + sd * c.between(8, 60), np.inf
    y, low, high = (u.snap(x) for x in (np.clip(latent, low, high), low, high))
    mean = priors.normal(c, "mu", u.offset, u.scale)
    observe = _censored(
        c, u(y), u(low), u(high), family, lambda m: {location: m, scale: u.scale * sd}
    )

    def log_f(m: np.ndarray) -> np.ndarray:
        return np.c_[_terms(twin(m, sd), y, low, high), integrals.log_normal(m)]

    truth = integrals.log_integral(log_f, -30, 90, np.quantile(y, [0, 0.25, 0.5, 0.75, 1]))
    return lambda: observe(mean()), truth + u.jacobian(((low < y) & (y < high)).sum())


def censored_lifetimes(c: Choices) -> Piece:
    how = c.pick("Exponential", "Weibull", "Gamma", "LogNormal")
    n, alpha, scale, shape = c.count(300), 0.5 + priors.concentration(c), c.scale(), c.between(1, 3)
    # Each is a scale family: its SciPy twin at rate one, and its PyMC keywords at any rate.
    twin, keywords = {
        "Exponential": (stats.expon(), lambda r: {"lam": r}),
        "Weibull": (stats.weibull_min(shape), lambda r: {"alpha": shape, "beta": 1 / r}),
        "Gamma": (stats.gamma(shape), lambda r: {"alpha": shape, "beta": r}),
        "LogNormal": (stats.lognorm(1 / shape), lambda r: {"mu": -r.log(), "sigma": 1 / shape}),
    }[how]
    true = c.between(0.5, 2)
    latent = twin.rvs(n, random_state=c.rng) / true
    low, high = _limits(c, n, *twin.ppf(c.rng.uniform([0.05, 0.5], [0.4, 0.95])) / true)
    if c.chance(0.25, "far in the tail"):
        low[0], high[0], latent[0] = -np.inf, twin.isf(1e-3) * c.between(3, 200) / true, np.inf
    y = np.clip(latent, low, high)
    rate = priors.gamma(c, "rate", alpha, alpha * scale)
    observe = _censored(c, scale * y, scale * low, scale * high, getattr(pm, how), keywords)
    exact = ((low < y) & (y < high)).sum()

    def log_f(t: np.ndarray) -> np.ndarray:
        r = np.exp(t)
        above = r * y[y >= high]
        tails = log_gamma_tail(shape, above) if how == "Gamma" else twin.logsf(above)
        rows = twin.logpdf(r * y[(low < y) & (y < high)]), twin.logcdf(r * y[y <= low]), tails
        return np.hstack([*rows, stats.gamma.logpdf(r, alpha, scale=1 / alpha), (exact + 1) * t])

    return lambda: observe(rate()), integrals.log_integral(log_f, -45, 8) - exact * np.log(scale)


def censored_counts(c: Choices) -> Piece:
    n, alpha, mean = c.count(300), 0.5 + priors.concentration(c), c.between(2, 20)
    top = int(mean + c.rng.integers(0, 4))
    y = np.minimum(c.rng.poisson(mean * c.between(0.6, 1.5), n), top)
    rate, observe = priors.gamma(c, "rate", alpha, alpha / mean), likelihood(c, y, atoms=True)

    def arguments(mu: Any) -> dict[str, Any]:
        return {"dist": pm.Poisson.dist(mu), "lower": None, "upper": top}

    def log_f(t: np.ndarray) -> np.ndarray:
        r = np.exp(t)
        rows = np.where(y == top, stats.poisson.logsf(top - 1, r), stats.poisson.logpmf(y, r))
        return np.c_[rows, stats.gamma.logpdf(r, alpha, scale=mean / alpha), t]

    return lambda: observe(pm.Censored, arguments, mu=rate()), integrals.log_integral(log_f, -30, 9)


def log_gamma_tail(shape: float, x: np.ndarray) -> np.ndarray:
    """SciPy's underflows, so the asymptotic series takes over well before that."""
    far = np.maximum(x, 200)
    series = 1 + sum(np.prod(shape - np.arange(1, j + 1)) * far ** -float(j) for j in range(1, 9))
    tail = (shape - 1) * np.log(far) - far + np.log(series) - special.gammaln(shape)
    return np.where(x > 200, tail, np.log(special.gammaincc(shape, np.minimum(x, 200))))


def _limits(c: Choices, n: int, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    side = c.pick("right", "right", "left", "both")
    highs = high + (high - low) * c.rng.random(n) * c.chance(0.4, "limits by row")
    lows = np.full(n, -np.inf if side == "right" else low)
    return lows, np.full(n, np.inf) if side == "left" else highs


def _terms(twin: Any, y: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    exact = y[(low < y) & (y < high)]
    return np.hstack([twin.logpdf(exact), twin.logcdf(y[y <= low]), twin.logsf(y[y >= high])])


def _censored(
    c: Choices,
    y: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    family: Any,
    keywords: Callable[[Any], dict[str, Any]],
) -> Callable[[Any], None]:
    """Returns `observe(parameter)`."""
    if c.chance(0.2, "tails as Potentials"):

        def by_hand(parameter: Any) -> None:
            exact, dist = y[(low < y) & (y < high)], family.dist(**keywords(parameter))
            if len(exact):
                family(c.name("y"), **keywords(parameter), observed=exact)
            if (y <= low).any():
                pm.Potential(c.name("below"), pm.logcdf(dist, y[y <= low]))
            if (y >= high).any():
                pm.Potential(c.name("above"), pm.logccdf(dist, y[y >= high]))

        return by_hand
    observe = likelihood(c, y, atoms=True)
    limits = {
        key: limit[0] if (limit == limit[0]).all() else limit
        for key, limit in (("lower", low), ("upper", high))
        if np.isfinite(limit).any()
    }

    def arguments(parameter: Any, lower: Any = None, upper: Any = None) -> dict[str, Any]:
        return {"dist": family.dist(**keywords(parameter)), "lower": lower, "upper": upper}

    return lambda parameter: observe(pm.Censored, arguments, parameter=parameter, **limits)
