"""Densities that join several variables: vectors with gaps, fields, and marginalized labels."""

from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import sparse, special, stats

from validation.generated import integrals, priors
from validation.generated.choices import Choices, Piece, Units
from validation.generated.likelihoods import normal_noise


def late_gaps(c: Choices) -> Piece:
    """Normal values or counts, of which some go missing after the model is built."""
    n, is_count = c.count(least=2), c.chance(0.5, "counts")
    y = c.rng.poisson(c.between(0.3, 8), n) if is_count else c.rng.normal(c.surprise(), 1, n)
    is_missing = _holes(c, y.shape)
    seen, observe = y[~is_missing], _with_gaps(c, y, is_missing)
    if is_count:
        rate = priors.gamma(c, "rate", 2, 1)
        truth = integrals.gamma_kernel(2, 1, seen.sum(), seen.size)
        return lambda: observe(pm.Poisson, rate()), truth - special.gammaln(seen + 1).sum()
    mean = priors.normal(c, "mu", 0, 1)
    return lambda: observe(pm.Normal, mean(), 1), integrals.normal_mean(seen, 1, 0, 1)[0]


def vectors_with_gaps(c: Choices) -> Piece:
    """Rows that share a mean, under a multivariate normal in one of its spellings."""
    k, n = c.width(2, 5), c.count(6)
    near, alpha, tau = _graph(c, k), c.rng.uniform(-0.5, 0.95), c.between(0.3, 5)
    cov = np.linalg.inv(tau * (np.diag(near.sum(0)) - alpha * near))
    y = c.rng.multivariate_normal(np.full(k, c.surprise()), cov, n, method="cholesky")
    is_missing, how = _holes(c, y.shape), c.pick("MvNormal", "CAR", "CustomDist")
    mean, observe = priors.normal(c, "mu", 0, 1), _with_gaps(c, y, is_missing)

    def logp(value: Any, mu: Any) -> Any:
        return pm.logp(pm.MvNormal.dist(mu, cov), value)

    def write() -> None:
        mu = mean() * np.ones(k)
        if how == "CustomDist" and not c.literal:
            observe(pm.CustomDist, mu, logp=logp, signature="(n)->(n)")
        elif how == "CAR" and not c.literal:
            observe(pm.CAR, mu, near, alpha, tau)
        else:
            observe(pm.MvNormal, mu, cov)

    kept = np.flatnonzero(~is_missing)
    joint = (np.kron(np.eye(n), cov) + 1)[np.ix_(kept, kept)]
    return write, float(stats.multivariate_normal.logpdf(y.ravel()[kept], cov=joint))


def spatial_field(c: Choices) -> Piece:
    """A CAR or an ICAR prior, whose scale may be a parameter."""
    k, sd = c.width(2), c.between(0.3, 2)
    near, how, alpha = _graph(c, k), c.pick("ICAR", "CAR", "sparse CAR"), c.rng.uniform(-0.5, 0.95)
    spread, is_scaled = c.between(0.001, 0.3), c.chance(0.5, "unknown scale")
    shape = np.diag(near.sum(0)) - (1 if how == "ICAR" else alpha) * near
    level = (how == "ICAR") / (spread * k) ** 2 * np.ones((k, k))
    y = c.rng.normal(0, np.hypot(1, sd), k)
    observe = normal_noise(c, y, sd, Units())

    def write() -> None:
        name, scale = c.name("field"), pm.LogNormal(c.name("scale"), 0, 0.5) if is_scaled else 1.0
        if c.literal:
            observe(pm.MvNormal(name, np.zeros(k), tau=shape / scale**2 + level))
        elif how == "ICAR":
            observe(pm.ICAR(name, W=near, sigma=scale, zero_sum_stdev=spread))
        else:
            stored = sparse.csr_matrix(near.astype(float)) if how == "sparse CAR" else near
            observe(pm.CAR(name, np.zeros(k), stored, alpha, scale**-2))

    def given(t: float) -> float:
        cov = np.linalg.inv(shape * np.exp(-2 * t) + level) + sd**2 * np.eye(k)
        return stats.multivariate_normal.logpdf(y, cov=cov)

    def log_f(t: np.ndarray) -> np.ndarray:
        return np.vectorize(given)(t) + integrals.log_normal(t, 0, 0.5)

    return write, integrals.log_integral(log_f, -4, 4) if is_scaled else given(0.0)


def marginalized_label(c: Choices) -> Piece:
    """A label that shifts both a mean's prior and the data, summed out by pymc-extras."""
    n, k, sd = c.count(200), int(c.rng.integers(2, 5)), c.between(0.3, 3)
    weights, centres, shifts = c.rng.dirichlet(np.full(k, 3)), *c.rng.normal(0, 1.5, (2, k))
    y = c.rng.normal(centres[0] + shifts[0] + c.surprise(), sd, n)
    # The same density is written by hand where pymc-extras is not installed.
    by_extras = not c.literal and find_spec("pymc_extras") is not None
    c.words.append("marginalize" if by_extras else "summed by hand")
    c.marginalized += [c.full_name("label")] * by_extras

    def write() -> None:
        if by_extras:
            label = pm.Categorical(c.name("label"), weights)
            mu = pm.Normal(c.name("mu"), pt.as_tensor(centres)[label], 1)
            pm.Normal(c.name("y"), mu + pt.as_tensor(shifts)[label], sd, observed=y)
            return
        mu = pm.NormalMixture(c.name("mu"), weights, centres, 1)
        before = pt.special.log_softmax(np.log(weights) + priors.normal_logp(mu, centres, 1.0))
        fits = priors.normal_logp(y[:, None], mu + shifts, sd).sum(axis=0)
        pm.Potential(c.name("y"), pt.logsumexp(before + fits))

    logs = integrals.normal_mean(y, sd, centres + shifts, 1)[0]
    return write, float(special.logsumexp(logs, b=weights))


def _graph(c: Choices, k: int) -> np.ndarray:
    """The neighbours in a random tree with a few more edges."""
    lower = np.tril(c.rng.random((k, k)) < 1 / k, -1)
    lower[np.arange(1, k), c.rng.integers(np.arange(1, k))] = True
    return (lower | lower.T).astype(int)


def _holes(c: Choices, shape: tuple[int, ...]) -> np.ndarray:
    """One or two missing values, and at least one that is not."""
    size = int(np.prod(shape))
    return (c.rng.permutation(size) < min(c.rng.integers(1, 3), size - 1)).reshape(shape)


def _with_gaps(c: Choices, y: np.ndarray, is_missing: np.ndarray) -> Callable[..., None]:
    """Returns `observe(family, *parameters)`, which loses these values in one of several ways."""
    name, is_float = c.name("y"), y.dtype.kind == "f"
    forms = ["set_data mask", "set_data NaN"] + ["observed NaN"] * is_float * (not c.may_edit)
    how = c.pick(*forms, *["pm.observe NaN"] * 2 * is_float * c.may_edit)
    masked = np.ma.masked_array(np.where(is_missing, -9, y), is_missing)
    with_nan = np.where(is_missing, np.nan, y)
    if how == "pm.observe NaN" and not c.literal:
        c.observations[c.full_name("y")] = with_nan

    def observe(family: Any, *parameters: Any, **options: Any) -> None:
        if c.literal:  # PyMC's own density leaves out only what observed= lacks
            family(name, *parameters, observed=masked if y.ndim > 1 else y[~is_missing], **options)
        elif how == "observed NaN":
            family(name, *parameters, observed=with_nan, **options)
        elif how == "pm.observe NaN":
            family(name, *parameters, shape=y.shape, **options)
        else:
            data = pm.Data(f"{name}_data", y if how == "set_data mask" else y.astype(float))
            family(name, *parameters, observed=data, **options)
            pm.set_data({data.name: masked if how == "set_data mask" else with_nan})

    return observe
