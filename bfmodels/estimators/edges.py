"""Where the density turns to NaN, or a transform runs out of floats: is there mass at that edge?"""

import numpy as np

from bfmodels._errors import InputError, listing
from bfmodels._types import Array
from bfmodels.estimators.density import Density

_PROBES = 512
_NEGLIGIBLE = 12.0  # nats below the lowest tenth of the draws
_SATURATED = 30.0  # a logit rounds to 1 near 37, and exp underflows near −745


def edge_doubts(density: Density, draws: Array, rng: np.random.Generator) -> list[str]:
    inside, first, second = (draws[:, i] for i in rng.integers(draws.shape[1], size=(3, _PROBES)))
    outside = inside + (first - second) * rng.choice([1, 4], _PROBES)
    values = density.raw(outside)
    is_extreme = (np.abs(outside[density.is_transformed]) > _SATURATED).any(axis=0)
    suspect = np.flatnonzero(~(values < np.inf) | (is_extreme & (values == -np.inf)))[:32]
    if suspect.size == 0:
        return []
    floor = np.quantile(density(inside[:, :64]), 0.1) - _NEGLIGIBLE
    inside, outside = inside[:, suspect], outside[:, suspect]
    for _ in range(20):
        middle = (inside + outside) / 2
        is_finite = np.isfinite(density.raw(middle))
        inside, outside = np.where(is_finite, middle, inside), np.where(is_finite, outside, middle)
    has_mass = density(inside) > floor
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
            "Mend that term; write -inf where values are impossible."
        ]
    return []


def nowhere_finite(density: Density, points: Array) -> InputError:
    return InputError(
        f"The log density is NaN or -inf at every point tried, through "
        f"{listing(_failing_terms(density, points[:, :64], False))}. Check that the data are "
        "possible under the model, and that its constraints leave room; model.debug() can help."
    )


def _failing_terms(density: Density, points: Array, nan_only: bool) -> list[str]:
    graph, names = density.graph, list(density.powers)
    sums = np.array(graph.compile([graph.terms[n].sum() for n in names])(density.complete(points)))
    failures = (~(sums < np.inf) if nan_only else ~np.isfinite(sums)).sum(axis=1)
    return [name for name, count in zip(names, failures, strict=True) if count == failures.max()]
