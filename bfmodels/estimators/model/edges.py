"""Doubts about mass that is lost where the density turns to NaN, underflows or overflows."""

from typing import Any

import numpy as np
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import ancestors

from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.graph.rebuild import op_name

_SATURATED = 30.0  # a margin: a logit rounds to 1 near 37, and exp underflows near −745
# Judgements.
_PROBES, _MOST_EDGES, _BISECTIONS = 512, 32, 20  # points tried, edges of each kind, and halvings
_SAMPLE = 64  # points that give a typical height, or name the failing terms
_NEGLIGIBLE = 12.0  # nats below the lowest tenth of the draws
_TRACED = 4  # walls whose cause is looked up in the graph
_ROUNDED_AWAY = -30.0  # the log of a probability that is next to nothing
_LOGS = ("Log", "Log1p", "Log1mexp")


class NowhereFinite(InputError):
    """No point had a finite density. `names` are the terms that failed most often."""

    names: list[str]


def edge_doubts(density: Density, draws: Array, rng: np.random.Generator) -> list[str]:
    """Bisect from draws to points that have no finite density, and doubt any edge with mass."""
    inside, first, second = (draws[:, i] for i in rng.integers(draws.shape[1], size=(3, _PROBES)))
    outside = inside + (first - second) * rng.choice([1, 4], _PROBES)
    values = density.raw(outside)
    suspect = np.flatnonzero(~np.isfinite(values))
    if suspect.size == 0:
        return []
    # Plain walls come last, since they are mostly meant.
    is_extreme = (np.abs(outside[density.is_transformed]) > _SATURATED).any(axis=0)
    is_wall = (values == -np.inf) & ~is_extreme
    suspect = np.r_[suspect[~is_wall[suspect]][:_MOST_EDGES], np.flatnonzero(is_wall)[:_MOST_EDGES]]
    floor = np.quantile(density(inside[:, :_SAMPLE]), 0.1) - _NEGLIGIBLE
    inside, outside = inside[:, suspect], outside[:, suspect]
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        is_finite = np.isfinite(density.raw(middle))
        inside, outside = np.where(is_finite, middle, inside), np.where(is_finite, outside, middle)
    heights = density(inside)
    has_mass = heights > floor
    is_invalid = has_mass & ~(density.raw(outside) < np.inf)
    is_saturated = (np.abs(outside) > _SATURATED) & density.is_transformed[:, None] & has_mass
    if names := dict.fromkeys(density.owners[is_saturated.any(axis=1)].tolist()):
        return [
            f"The posterior of {listing(names)} reaches values that floats cannot hold, so part of "
            "its mass is lost. Use a less vague prior, or model its logarithm."
        ]
    if is_invalid.any():
        return [
            f"The log density of {listing(_failing_terms(density, outside[:, is_invalid], True))} "
            "is NaN or +inf in a region that borders the posterior, which was given no mass. "
            "Mend that term, and write -inf where values are impossible. If a shape or degrees of "
            "freedom pass 1e11 there, give them a lighter-tailed prior."
        ]
    walls = np.flatnonzero(has_mass)[np.argsort(-heights[has_mass])]
    evenly = np.linspace(0, walls.size - 1, min(walls.size, _TRACED), dtype=int)
    for wall in np.unique(walls[evenly]):
        if _underflows(density, inside[:, wall], outside[:, wall]):
            return [
                f"The log density of {listing(_failing_terms(density, outside[:, [wall]], False))} "
                "drops to -inf inside the posterior, where a probability rounds to 0 or 1, so the "
                "mass beyond is lost. Write that term in logs: use pm.Censored, logit_p= or a "
                "formula for the log survival function."
            ]
    return []


def nowhere_finite(density: Density, points: Array) -> NowhereFinite:
    """The error to raise when none of these points has a finite density."""
    names = _failing_terms(density, points[:, :_SAMPLE], False)
    if _holds_nan(density, names):
        mend = "The data behind that term hold NaN. Leave those rows out, or impute them."
    else:
        mend = (
            "Check that the data are possible under the model, that its constraints leave room, "
            "and that no probability rounds to 0; model.debug() can help."
        )
    error = NowhereFinite(
        f"The log density is NaN or -inf at every point tried, through {listing(names)}. {mend}"
    )
    error.names = names
    return error


def _underflows(density: Density, inside: Array, outside: Array) -> bool:
    """Whether a log becomes −inf between two close points because its argument ran out of digits.

    At a wall that was meant, a switch picks −inf, or the argument jumps to zero from a fair size.
    """

    def logs_at(point: Array) -> list[Array]:
        found = []

        def watch(node: Any, _: list[Any], results: list[Any]) -> None:
            if op_name(node.outputs[0]) in _LOGS:
                found.append(np.array(results[0]))

        density.pymc_density(density.complete(point[:, None])[:, 0], watch)
        return found

    try:
        pairs = zip(logs_at(inside), logs_at(outside), strict=True)
    except (np.linalg.LinAlgError, ValueError):
        return False
    return any(
        a.shape == b.shape and ((b == -np.inf) & (a > -np.inf) & (a < _ROUNDED_AWAY)).any()
        for a, b in pairs
    )


def _holds_nan(density: Density, names: list[str]) -> bool:
    graph = density.graph
    leaves = ancestors([graph.written_terms[name] for name in names])
    values = (v.data if isinstance(v, Constant) else graph.data.get(v) for v in leaves)
    arrays = (x for x in values if isinstance(x, np.ndarray) and x.dtype.kind == "f" and x.size > 1)
    return any(np.isnan(x).any() for x in arrays)


def _failing_terms(density: Density, points: Array, nan_only: bool) -> list[str]:
    graph, names = density.graph, list(density.powers)
    sums = np.array(graph.compile([graph.terms[n].sum() for n in names])(density.complete(points)))
    failures = (~(sums < np.inf) if nan_only else ~np.isfinite(sums)).sum(axis=1)
    return [name for name, count in zip(names, failures, strict=True) if count == failures.max()]
