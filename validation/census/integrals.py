"""Plain, slow ways to a log evidence, which share nothing with the package."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import linalg, optimize, special, stats

from validation.census.case import Reference
from validation.large.grids import lattice_integral

LogDensity = Callable[[np.ndarray], float]
_REPEATS = 8


def on_a_lattice(log_f: LogDensity, start: Sequence[float], inner: str) -> Reference:
    """The error is the change from a coarser lattice. `inner` says what `log_f` has integrated."""
    coarse, fine = (lattice_integral(log_f, start, spacing) for spacing in (1.0, 0.7))
    return Reference(fine, abs(fine - coarse), f"{inner}, lattice")


def by_importance(
    log_f: LogDensity,
    start: Sequence[float],
    inner: str,
    rng: np.random.Generator,
    draws: int = 24_000,
    smooth: LogDensity | None = None,
) -> Reference:
    """Importance sampling from a Student t, which is fitted at the mode and then to its draws.

    exp(`log_f`) may be an unbiased estimate. The mode is then that of `smooth`.
    """
    guide = smooth or log_f
    centre = optimize.minimize(lambda p: -guide(p), start).x
    steps = 0.01 * np.eye(centre.size)
    signs = [(s, t) for s in (1, -1) for t in (1, -1)]
    bends = [
        [sum(s * t * guide(centre + s * a + t * b) for s, t in signs) for a in steps] for b in steps
    ]
    shape = np.linalg.inv(-np.array(bends) / 4e-4)
    for count in (draws // 8, draws // 8, draws):
        proposal = stats.multivariate_t(centre, shape, df=5)
        points = proposal.rvs(count, rng)
        logs = _at(log_f, points) - proposal.logpdf(points)
        weights = special.softmax(logs)
        centre, shape = weights @ points, (shape + np.cov(points.T, aweights=weights)) / 2
    error = np.sqrt(np.sum((weights - 1 / draws) ** 2))
    return Reference(_log_mean(logs), float(error), f"{inner}, importance sampling")


def by_bridge(model: Any, rng: np.random.Generator) -> Reference:
    """Meng and Wong's bridge between nutpie's draws and a normal, on PyMC's compiled density.

    The chains' first halves fit the normal. The spread among their second halves gives the error.
    """
    import nutpie
    from pymc.pytensorf import join_nonshared_inputs

    start = model.initial_point()
    size = sum(value.size for value in start.values())
    trace = nutpie.sample(
        nutpie.compile_pymc_model(model),
        draws=1500 + 25 * size,
        tune=300,
        chains=_REPEATS,
        cores=1,
        target_accept=0.9,
        seed=int(rng.integers(2**31)),
        store_unconstrained=True,
        progress_bar=False,
    )
    groups = [trace[name] for name in ("posterior", "unconstrained_posterior") if name in trace]
    values = {name: own[name].to_numpy() for own in groups for name in own.data_vars}
    columns = [values[variable.name] for variable in model.value_vars]
    chains = np.concatenate([own.reshape(*own.shape[:2], -1) for own in columns], axis=2)
    [logp], joined = join_nonshared_inputs(start, [model.logp()], model.value_vars)
    log_f = model.compile_fn(logp, inputs=[joined], point_fn=False)
    firsts, seconds = np.array_split(chains, 2, axis=1)
    logs = [_bridge(log_f, firsts.reshape(-1, size), own, rng) for own in seconds]
    error = np.std(logs, ddof=1) / np.sqrt(_REPEATS)
    return Reference(float(np.mean(logs)), float(error), "nutpie, bridge")


def _bridge(
    log_f: LogDensity, fitting: np.ndarray, posterior: np.ndarray, rng: np.random.Generator
) -> float:
    centre, root = fitting.mean(axis=0), np.linalg.cholesky(np.cov(fitting.T))

    def log_ratios(z: np.ndarray) -> np.ndarray:
        # The density is averaged with its reflection, which takes away its skew.
        both = np.logaddexp(*(_at(log_f, centre + sign * z @ root.T) for sign in (1, -1)))
        return both - np.log(2) + np.log(root.diagonal()).sum() - stats.norm.logpdf(z).sum(axis=1)

    inner = log_ratios(linalg.solve_triangular(root, (posterior - centre).T, lower=True).T)
    outer = log_ratios(rng.normal(size=posterior.shape))
    middle = np.median(inner)
    return optimize.brentq(
        lambda log: special.expit(outer - log).sum() - special.expit(log - inner).sum(),
        middle - 200,
        middle + 200,
    )


def linear_normal(y: np.ndarray, design: np.ndarray) -> Callable[[np.ndarray, float], float]:
    """The log density of y = `design` · weights + noise, from the sds of weights and noise."""
    gram, moments = design.T @ design, design.T @ y

    def log_f(sds: np.ndarray, noise: float) -> float:
        ratios = sds / noise
        root = np.linalg.cholesky(np.eye(len(gram)) + ratios[:, None] * gram * ratios)
        explained = linalg.solve_triangular(root, ratios * moments, lower=True)
        squares = (y @ y - explained @ explained) / noise**2
        spread = y.size * np.log(2 * np.pi * noise**2) + 2 * np.log(root.diagonal()).sum()
        return -(squares + spread) / 2

    return log_f


def latent_normal(
    cov: np.ndarray, terms: Callable[[np.ndarray], tuple], rng: np.random.Generator | None
) -> float:
    """The log of a likelihood's mean over Normal(0, `cov`), by importance sampling at its mode.

    `terms` gives each log likelihood, its slope, and minus its second derivative. With no `rng`,
    this is Laplace's approximation.
    """
    root, z = np.linalg.cholesky(cov), np.zeros(len(cov))

    def log_joint(z: np.ndarray) -> np.ndarray:
        return terms(z @ root.T)[0].sum(axis=-1) - (z**2).sum(axis=-1) / 2

    for _ in range(100):
        _, slopes, bends = terms(root @ z)
        factor = np.linalg.cholesky(np.eye(len(cov)) + root.T * bends @ root)
        step = linalg.cho_solve((factor, True), root.T @ slopes - z)
        z = z + step / max(1, np.abs(root @ step).max())
        if np.abs(step).max() < 1e-6:
            break
    half = np.zeros((1, z.size)) if rng is None else rng.normal(size=(32, z.size))
    noise = np.vstack([half, -half])
    points = z + linalg.solve_triangular(factor.T, noise.T).T
    logs = log_joint(points) + (noise**2).sum(axis=1) / 2
    return _log_mean(logs) - np.log(factor.diagonal()).sum()


def of_logs(prior: Any) -> Callable[[Any], float]:
    """The joint log density of the logs of variables that each have this SciPy distribution."""
    return lambda logs: float(np.sum(prior.logpdf(np.exp(logs)) + logs))


def _at(log_f: LogDensity, points: np.ndarray) -> np.ndarray:
    def value(point: np.ndarray) -> float:
        try:
            return log_f(point)
        except np.linalg.LinAlgError:  # far in a tail, where rounding makes a matrix singular
            return -np.inf

    with np.errstate(all="ignore"):
        logs = np.array([value(point) for point in points], dtype=float)
    return np.where(np.isnan(logs), -np.inf, logs)


def _log_mean(logs: np.ndarray) -> float:
    return float(special.logsumexp(logs) - np.log(logs.size))
