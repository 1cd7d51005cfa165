"""A prior as a variable of the model that is being built."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pymc as pm

from bfmodels.common.order import Order
from bfmodels.common.quiet import quietly
from bfmodels.common.types import Array, Tensor
from bfmodels.distributions.lognormal import starting_at_median
from bfmodels.distributions.restricted import restricted, walled
from bfmodels.estimators.model.graph.special import Special
from bfmodels.exact.density import PriorDensity
from bfmodels.exact.numerics import quadrature
from bfmodels.priors.frozen import Frozen


def copies(distribution: Tensor, name: str, dims: str | None) -> Tensor:
    """Add independent copies of the distribution to the current model, one for each of `dims`."""
    model = pm.modelcontext(None)
    size = (model.dim_lengths[dims],) if dims else ()
    sized = pm.distributions.shape_utils.change_dist_size(starting_at_median(distribution), size)
    # PyMC warns that a mixture has no safe transform. The estimators give each component its own.
    with quietly():
        return model.register_rv(sized, name, dims=(dims,) if dims else None)


def confined(
    distribution: Tensor,
    density: PriorDensity,
    name: str,
    intervals: Sequence[tuple[Tensor, Tensor]],
    log_mass: float,
    dims: str | None,
    log_tilt: Callable[[Array], Array] | None,
    order: Order | None,
) -> Tensor:
    """Add the prior to the current model, confined to intervals of its log and to any order."""
    log_mass += density.log_kept
    if density.atoms.size:
        return walled(name, copies(distribution, name, dims), intervals, log_mass)
    inner = [bound for interval in intervals for bound in interval][1:-1]

    def log_f(u: Array, _: Array) -> Array:
        values = density.log_pdf(u) + (log_tilt(u) if log_tilt else 0)
        return np.where(np.searchsorted(inner, u) % 2, -np.inf, values)

    @lru_cache(maxsize=1)
    def panels(lower: bytes, upper: bytes) -> quadrature.Panels:
        low = np.maximum(np.frombuffer(lower), density.lower)
        high = np.minimum(np.frombuffer(upper), density.upper)
        return quadrature.integrate(log_f, [density.landmarks, np.array([inner])], low, high)

    def draw(lower: Array, upper: Array, rng: np.random.Generator) -> Array:
        bounds, place = np.unique(np.array([lower, upper], float), axis=1, return_inverse=True)
        found = panels(bounds[0].tobytes(), bounds[1].tobytes())
        return np.exp(quadrature.draw(log_f, found, place.ravel(), rng))

    def log_pdf(value: Tensor) -> Tensor:
        is_frozen = isinstance(distribution, Frozen)
        return Special(distribution.log_pdf)(value) if is_frozen else pm.logp(distribution, value)

    return restricted(
        name, log_pdf, intervals, log_mass=log_mass, draw=draw, dims=dims, order=order
    )


def signed_law(name: str, density: PriorDensity, quantiles: Callable[[Array], Array]) -> Tensor:
    """Add a variable of either sign to the current model, with a density that PyMC lacks."""
    lower, upper = (end if np.isfinite(end) else None for end in (density.lower, density.upper))
    is_bounded = lower is not None or upper is not None
    transform = pm.distributions.transforms.Interval(lower, upper) if is_bounded else None
    [median] = quantiles(np.array([0.5])).tolist()

    def random(rng: np.random.Generator, size: Any) -> Array:
        levels = np.asarray(rng.random(size))
        return quantiles(levels.ravel()).reshape(levels.shape)

    return pm.CustomDist(
        name,
        logp=lambda value: Special(density.log_pdf)(value),
        random=random,
        support_point=lambda rv, size: pm.math.zeros_like(rv) + median,
        default_transform=transform,
    )
