"""A second route to each truth, from the PyMC model alone and without bfmodels' estimators.

`python -m validation.generated.crosscheck FIRST LAST [PIECE ...]` runs it on a range of seeds.
Its importance sampler misses the neck of a funnel, so a centred hierarchy may read low.
"""

import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace, vectorize_graph
from scipy import cluster, special, stats

from validation.generated.cases import KIND, Case, Maker, compose
from validation.generated.choices import Choices

Density = Callable[[np.ndarray], np.ndarray]
_MODE = "FAST_COMPILE"


def check(maker: Maker, seed: int, size: int = 1000, room: int = 4) -> tuple[Case, float, float]:
    """One piece, how far the second route lies from its truth, and that route's standard error."""
    c = Choices(np.random.default_rng(seed), room=room, may_edit=seed % 5 == 4, literal=True)
    drawn, rng = compose([(maker, c)]), np.random.default_rng(0)
    no_compiler = pytensor.config.change_flags(mode=_MODE, cxx="")
    with no_compiler, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        model = drawn.build()
        if c.route == "draws":
            value, error = _prior_average(model, 20 * size)
        else:
            start = _prior_points(model, size)
            value, error = _integral(_density(model, model.logp()), start, size, rng)
        if c.route == "ratio":
            mass, own = _integral(_density(model, model.logp(model.free_RVs)), start, size, rng)
            value, error = value - mass, np.hypot(error, own)
    return drawn, value - drawn.log_evidence, error


def _prior_average(model: pm.Model, size: int) -> tuple[float, float]:
    """The mean likelihood over draws from the prior, which treats point masses properly."""
    draws = pm.draw(model.free_RVs, size, random_seed=1, mode=_MODE)
    draws = draws if isinstance(draws, list) else [draws]
    plain = pm.model.transform.conditioning.remove_value_transforms(model)
    terms = plain.logp(plain.observed_RVs + plain.potentials, jacobian=False)
    by_name = dict(zip((rv.name for rv in model.free_RVs), draws, strict=True))
    points = np.hstack([by_name[value.name].reshape(size, -1) for value in plain.value_vars])
    return _log_mean(_density(plain, terms, [by_name[v.name][0] for v in plain.value_vars])(points))


def _prior_points(model: pm.Model, size: int) -> np.ndarray:
    """Draws from the prior in PyMC's unconstrained space, without those that lie outside it."""
    values = []
    for rv in (model.values_to_rvs[value] for value in model.value_vars):
        transform = model.rvs_to_transforms[rv]
        value = transform.forward(rv, *rv.owner.inputs) if transform else rv
        values.append(getattr(value, "values", value).ravel())
    points = pm.draw(pt.concatenate(values), size, random_seed=1, mode=_MODE)
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) >= 20:
        return points
    start = np.concatenate([x.ravel() for x in _initial_values(model)])
    return start + np.random.default_rng(1).normal(size=(size, len(start)))


def _initial_values(model: pm.Model) -> list[np.ndarray]:
    point = model.initial_point(random_seed=1)
    return [point[value.name] for value in model.value_vars]


def _density(model: pm.Model, logp: Any, examples: Any = None) -> Density:
    """`logp` as a function of many flattened points at once."""
    flat, at, parts = pt.vector("flat"), 0, {}
    for value, example in zip(model.value_vars, examples or _initial_values(model), strict=True):
        part = flat[at : at + example.size].reshape(example.shape)
        if hasattr(value, "dims"):
            part = pytensor.xtensor.as_xtensor(part, dims=value.dims)
        parts[value], at = value.type.filter_variable(part), at + example.size
    logp = graph_replace(logp, parts, strict=False)
    # pm.compile turns a failed parameter check into -inf, and stabilising keeps tails finite.
    single = pm.compile([flat], logp, mode=_MODE, on_unused_input="ignore")
    graph = single.maker.fgraph
    stable = pytensor.graph.rewrite_graph(graph.outputs[0], include=("canonicalize", "stabilize"))
    points = pt.matrix("points")
    inputs = [x for x in pytensor.graph.graph_inputs([stable]) if x.name == "flat"]
    many = vectorize_graph(stable, {inputs[0]: points})
    function = pytensor.function([points], many, mode=_MODE)

    def density(x: np.ndarray) -> np.ndarray:
        values = np.concatenate([function(each) for each in np.array_split(x, 1 + len(x) // 2000)])
        return np.where(np.isfinite(values), values, -np.inf)

    return density


def _integral(
    density: Density, start: np.ndarray, size: int, rng: np.random.Generator
) -> tuple[float, float]:
    """Tempering finds the mass. A grid then measures it, or importance sampling beyond 1-D."""
    centre, width = np.median(start, axis=0), stats.iqr(start, axis=0)

    def standard(z: np.ndarray) -> np.ndarray:
        return density(centre + width * z) + np.log(width).sum()

    base = rng.standard_t(2, size=(size, len(centre)))
    z = _temper(standard, base, rng)
    if len(centre) > 1:
        return _importance(standard, z, rng)
    reach = np.ptp(z) * np.geomspace(1e-4, 100, size // 2)
    edges = np.unique(np.r_[z[:, 0], base[:, 0], z.min() - reach, z.max() + reach])
    values = []
    for order in (4, 5):
        nodes, weights = np.polynomial.legendre.leggauss(order)
        half = np.diff(edges)[:, None] / 2
        heights = standard((edges[:-1, None] + half * (1 + nodes)).reshape(-1, 1))
        values.append(special.logsumexp(heights, b=(half * weights).ravel()))
    return values[1], abs(values[1] - values[0])


def _temper(density: Density, z: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    def base(z: np.ndarray) -> np.ndarray:
        return -1.5 * np.log1p(z**2 / 2).sum(axis=1)

    heat, n, gain = 0.0, len(z), density(z) - base(z)
    while heat < 1:
        step = 1 - heat
        while (w := special.softmax(step * gain)) @ w > 2.5 / np.isfinite(gain).sum():
            step /= 1.5
        heat = 1.0 if step == 1 - heat else heat + step
        kept = rng.choice(n, n, p=w)
        z, gain = z[kept], gain[kept]
        for _ in range(4 + z.shape[1]):
            jumps = z[rng.permutation(n)] - z[rng.permutation(n)]
            new = z + jumps * rng.choice([0.03, 0.2, 0.5, 1], (n, 1))
            own = density(new) - base(new)
            moves = np.log(rng.random(n)) < heat * (own - gain) + base(new) - base(z)
            z, gain = np.where(moves[:, None], new, z), np.where(moves, own, gain)
    return z


def _importance(density: Density, z: np.ndarray, rng: np.random.Generator) -> tuple[float, float]:
    """From a mixture of Student distributions: one for each cluster, and a wide one over all."""
    mean, factor = z.mean(axis=0), np.linalg.cholesky(np.cov(z.T))
    white = np.linalg.solve(factor, (z - mean).T).T
    labels = cluster.vq.kmeans2(white, 6, minit="++", seed=rng)[1]
    members = [white[labels == j] for j in range(6) if (labels == j).sum() > 8 * z.shape[1]]
    unit = np.eye(z.shape[1])
    parts = [stats.multivariate_t(0 * mean, wide * unit, df=3) for wide in (1, 4)]
    parts += [stats.multivariate_t(x.mean(axis=0), np.cov(x.T) + unit / 1e6, df=5) for x in members]
    x = np.vstack([part.rvs(3 * len(z), random_state=rng) for part in parts])
    proposal = special.logsumexp([part.logpdf(x) for part in parts], axis=0) - np.log(len(parts))
    return _log_mean(density(mean + x @ factor.T) + np.log(np.diag(factor)).sum() - proposal)


def _log_mean(logs: np.ndarray) -> tuple[float, float]:
    weights = special.softmax(logs)
    return special.logsumexp(logs) - np.log(len(logs)), weights.std() * np.sqrt(len(logs))


def main(first: str, last: str, *names: str) -> None:
    for seed in range(int(first), int(last) + 1):
        for maker in (maker for maker in KIND if maker.__name__ in names or not names):
            drawn, gap, error = check(maker, seed)
            verdict = "agrees" if abs(gap) <= 4 * error + 1e-6 else "DIFFERS"
            print(f"{verdict} {seed} {gap:+.1e} ± {error:.0e} {drawn.recipe}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
