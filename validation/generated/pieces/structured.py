"""Normal hierarchies and time series."""

import numpy as np
import pymc as pm
import pymc.dims as pmd
import pytensor.tensor as pt
import xarray as xr
from scipy import linalg

from validation.generated import integrals, priors
from validation.generated.choices import Choices, Piece
from validation.generated.likelihoods import groups, likelihood, lookup, normal_noise


def hierarchy(c: Choices) -> Piece:
    k, sd, spread = c.width(2), c.between(0.2, 3), c.between(1, 5)
    group = groups(c, k, 1000)
    u = c.units(1e-3 / np.sqrt(len(group)))
    tau = c.between(0.2, 2)
    y = u.snap(c.rng.normal(c.rng.normal(spread * c.surprise(), tau, k)[group], sd))
    mean, density = priors.normal(c, "mu", u.offset, u.scale * spread), None
    if c.chance(0.65, "unknown tau"):
        between, density = priors.positive(c, "tau", u)
    else:
        between = priors.constant(c, "tau", u.scale * tau)
    how, shaped = c.pick("centred", "non-centred", "centred deviations"), priors.extent(c, "g", k)
    rows, observe = lookup(c, group), normal_noise(c, y, sd, u)

    def write() -> None:
        mu, scale, name = mean(), between(), c.name("theta")
        if how == "centred":
            theta = pm.Normal(name, mu, scale, **shaped())
        elif how == "non-centred":
            theta = pm.Deterministic(name, mu + scale * pm.Normal(c.name("z"), **shaped()))
        else:
            theta = mu + pm.Normal(name, 0, scale, **shaped())
        observe(rows(theta))

    if density is None:
        design = np.c_[np.full(len(y), spread), tau * np.eye(k)[group]]
        return write, integrals.linear(y, design, sd) + u.jacobian(len(y))
    counts = np.bincount(group)
    centres, errors = np.bincount(group, y) / counts, sd / np.sqrt(counts)
    within = integrals.log_normal(y, centres[group], sd).sum()
    within -= integrals.log_normal(0, 0, errors).sum()

    def log_f(t: np.ndarray) -> np.ndarray:
        sds = np.hypot(errors, np.exp(t))
        precision = (sds**-2).sum(axis=1, keepdims=True) + spread**-2
        mu = (centres / sds**2).sum(axis=1, keepdims=True) / precision
        # Prior over posterior, both at the posterior mean of mu.
        ratio = integrals.log_normal(mu, 0, spread) - integrals.log_normal(0, 0, precision**-0.5)
        return np.c_[integrals.log_normal(centres, mu, sds), ratio, density.logpdf(np.exp(t)), t]

    truth = integrals.log_integral(log_f, -40, np.log(min(density.support()[1], 1e12)) - 1e-14)
    return write, truth + within + u.jacobian(len(y))


def zero_sum(c: Choices) -> Piece:
    k, sd, tau = c.width(2), c.between(0.1, 3), c.between(0.3, 3)
    group = groups(c, k)
    u = c.units(0.05 / np.sqrt(len(group)))
    design = np.c_[np.ones(len(group)), tau * (np.eye(k) - 1 / k)[group]]
    y = u.snap(c.rng.normal(design @ c.surprise(k + 1), sd))
    mean, centred = priors.normal(c, "mu", u.offset, u.scale), c.chance(0.2, "minus the mean")
    rows, observe = lookup(c, group), normal_noise(c, y, sd, u)

    def write() -> None:
        if centred:
            raw = pm.Normal(c.name("effect"), 0, u.scale * tau, shape=k)
            effects = raw - raw.mean()
        else:
            effects = pm.ZeroSumNormal(c.name("effect"), sigma=u.scale * tau, shape=k)
        observe(mean() + rows(effects))

    return write, integrals.linear(y, design, sd) + u.jacobian(len(y))


def named_dimensions(c: Choices) -> Piece:
    """A table of groups by replicates, written with pymc.dims."""
    k, n, sd, tau = c.width(2), c.count(50), c.between(0.2, 3), c.between(0.3, 3)
    u, how = c.units(0.05 / np.sqrt(n * k)), c.pick("centred", "non-centred", "ZeroSumNormal")
    effects = tau * (np.eye(k) - (how == "ZeroSumNormal") / k)
    design = np.tile(np.c_[np.ones(k), effects], (n, 1))
    y = u.snap(c.rng.normal(design @ c.surprise(k + 1), sd))
    row, column = f"replicate_{c.label}", f"group_{c.label}"

    def write() -> None:
        pm.modelcontext(None).add_coords({row: range(n), column: range(k)})
        mu = pmd.Normal(c.name("mu"), np.float64(u.offset), np.float64(u.scale))
        name, scale = c.name("theta"), u.scale * tau
        if how == "centred":
            theta = pmd.Normal(name, mu, scale, dims=(column,))
        elif how == "non-centred":
            theta = pmd.Deterministic(name, mu + scale * pmd.Normal(c.name("z"), dims=(column,)))
        else:
            theta = mu + pmd.ZeroSumNormal(name, scale, core_dims=(column,), dims=(column,))
        data = pmd.as_xtensor(xr.DataArray(u(y).reshape(n, k), dims=(row, column)))
        pmd.Normal(c.name("y"), theta, u.scale * sd, observed=data, dims=(row, column))

    return write, integrals.linear(y, design, sd) + u.jacobian(n * k)


def random_walk(c: Choices) -> Piece:
    k, step, sd, drift = c.width(3), c.between(0.05, 2), c.between(0.1, 2), c.rng.normal(0, 0.3)
    u, trend = c.units(0.01), drift * np.arange(k)
    design = np.tril(np.ones((k, k))) * np.r_[1, np.full(k - 1, step)]
    y = u.snap(c.rng.normal(trend + design @ c.surprise(k), sd))
    how = c.pick("GaussianRandomWalk", "RandomWalk", "cumsum", *["chain of scalars"] * (k <= 8))
    observe = normal_noise(c, y, sd, u)

    def write() -> None:
        name, first = c.name("level"), (np.float64(u.offset), np.float64(u.scale))
        move = {"mu": u.scale * np.float64(drift), "sigma": u.scale * step}
        start = pm.Normal.dist(*first)
        if how == "GaussianRandomWalk":
            level = pm.GaussianRandomWalk(name, **move, init_dist=start, steps=k - 1)
        elif how == "RandomWalk":
            moves = pm.Normal.dist(**move)
            level = pm.RandomWalk(name, init_dist=start, innovation_dist=moves, steps=k - 1)
        elif how == "cumsum":
            moves = pm.Normal(c.name("moves"), **move, shape=k - 1)
            level = pt.concatenate([pm.Normal(name, *first)[None], moves]).cumsum()
        else:
            levels = [pm.Normal(name, *first)]
            for i in range(1, k):
                levels.append(pm.Normal(f"{name}{i}", levels[-1] + move["mu"], move["sigma"]))
            level = pt.stack(levels)
        observe(level)

    return write, integrals.linear(y - trend, design, sd) + u.jacobian(k)


def latent_autoregression(c: Choices) -> Piece:
    k, rho, step, sd = c.width(3), c.rng.uniform(-0.9, 0.99), c.between(0.2, 2), c.between(0.1, 2)
    u = c.units(0.01)
    design = np.tril(linalg.toeplitz(rho ** np.arange(k))) * np.r_[1, np.full(k - 1, step)]
    y = u.snap(c.rng.normal(design @ c.surprise(k), sd))
    observe = normal_noise(c, y, sd, u)

    def write() -> None:
        start = pm.Normal.dist(0, np.float64(u.scale))
        state = pm.AR(c.name("state"), [rho], sigma=u.scale * step, init_dist=start, shape=k)
        observe(np.float64(u.offset) + state)

    return write, integrals.linear(y, design, sd) + u.jacobian(k)


def observed_autoregression(c: Choices) -> Piece:
    n, sd, rho, scale = c.count(least=3), c.between(0.3, 2), c.rng.uniform(-0.9, 0.95), c.scale()
    y = c.rng.normal(0, sd, n)
    for i in range(1, n):
        y[i] += rho * y[i - 1]
    coefficients = priors.normal(c, "rho", 0, np.array([scale, 0.5]), 2)
    is_ar = c.pick("AR", "AR", "lagged regression") == "AR"
    observe = likelihood(c, scale * (y if is_ar else y[1:]), whole=is_ar)

    def write() -> None:
        b = coefficients()
        if is_ar:
            start = pm.Normal.dist(0, scale * sd)
            observe(pm.AR, rho=b, sigma=scale * sd, constant=True, ar_order=1, init_dist=start)
        else:
            observe(pm.Normal, mu=b[0] + b[1] * (scale * y[:-1]), sigma=scale * sd)

    truth = integrals.linear(y[1:], np.c_[np.ones(n - 1), 0.5 * y[:-1]], sd)
    first = integrals.log_normal(scale * y[0], 0, scale * sd)
    return write, truth - (n - 1) * np.log(scale) + is_ar * first
