"""Finding the posterior and fitting the reference to it. No estimate reuses these draws."""

import numpy as np

from bfmodels._types import Array
from bfmodels.estimators.density import Density
from bfmodels.estimators.diagnostics import REPARAMETERISE
from bfmodels.estimators.edges import nowhere_finite
from bfmodels.estimators.reference import Reference, fit_reference
from bfmodels.estimators.run import is_costly
from bfmodels.estimators.start import Improper, wide_start
from bfmodels.estimators.tempering import Plan, effective_size, temper

MOST_DIMENSIONS = 30  # beyond this, NUTS finds the posterior
_MOST_ROUNDS = 10
_SETTLED_GROWTH = 2.0
_GOOD_SHARE = 0.5
_SEARCHES = 4
_VALLEY = 5.0  # nats
_OUT_OF_REACH = 6.0  # nats of weight
_NEGLIGIBLE_SHARE = 0.002


def explore(density: Density, rng: np.random.Generator) -> tuple[Reference, dict, list[str]]:
    """Temper from a wide start, then refit and temper again until the fit stops improving."""
    size = 256 if is_costly(density) and density.dimension < 8 else 1024
    draws, temperatures = _first_draws(density, size, rng)
    plan = Plan(1, 4 * size, 2 * size, 2 * size, correlation=0.2, most_moves=6 + density.dimension)
    best_share, first = 0.0, draws
    for _ in range(_MOST_ROUNDS):
        reference = fit_reference(density, draws, rng)
        run = temper(reference.target, reference.mixture, plan, rng)
        if not run.log_increments:
            raise nowhere_finite(density, reference.to_model(run.particles.points))
        previous, draws = draws, reference.to_model(run.particles.points)
        growth = _spread(draws) / _spread(previous)
        share = effective_size(run.log_increments[0] / run.temperatures[1]) / plan.first
        is_settled = growth.max() < _SETTLED_GROWTH and run.is_complete
        is_fitted = share > _GOOD_SHARE or 0.05 < share < 1.2 * best_share
        if is_settled and is_fitted and not _tails_advance(previous, draws, reference.hubs):
            break
        best_share = max(best_share, share)
    doubts = []
    if not is_settled:
        if (runaway := _spread(draws) > 1e3 * _spread(first)).any():
            raise Improper(list(density.owners[runaway]))
        doubts.append(
            f"The pilot run did not settle in {str(density.owners[growth.argmax()])!r}. Check "
            f"that the posterior is proper, or {REPARAMETERISE}."
        )
    reference = fit_reference(density, draws, rng)
    if _has_valleys(reference, np.hstack([first, draws]), rng):
        found = np.hstack([_first_draws(density, 2 * size, rng)[0] for _ in range(_SEARCHES)])
        if (missed := _missed_share(reference, draws, found)) > _NEGLIGIBLE_SHARE:
            doubts.append(
                f"The posterior has more modes or ridges than the pilot could keep: {missed:.1%} "
                "of a new search fell outside them. Break the model's symmetries, by ordering "
                "parameters or fixing their signs."
            )
    return reference, {"pilot_temperatures": temperatures}, doubts


def _has_valleys(reference: Reference, draws: Array, rng: np.random.Generator) -> bool:
    """Whether the density often drops midway between two draws, as no log-concave one can."""
    ends = [reference.to_straight(draws[:, i]) for i in rng.integers(draws.shape[1], size=(2, 256))]
    lower = np.minimum(*map(reference.target, ends))
    return bool(np.mean(reference.target((ends[0] + ends[1]) / 2) < lower - _VALLEY) > 0.01)


def _missed_share(reference: Reference, known: Array, found: Array) -> float:
    """The share of `found` that is as probable as `known`, but out of the reference's reach."""

    def assess(points: Array) -> tuple[Array, Array]:
        values = reference.target(straight := reference.to_straight(points))
        return values, values - reference.mixture.log_pdf(straight)

    (usual, usual_weights), (values, weights) = assess(known), assess(found)
    is_probable = values > np.quantile(usual, 0.01) - _VALLEY
    return float(np.mean(is_probable & (weights > np.median(usual_weights) + _OUT_OF_REACH)))


def _first_draws(
    density: Density, size: int, rng: np.random.Generator
) -> tuple[Array, list[float]]:
    start = wide_start(density, rng)
    # A narrow support may need many tries before any point falls inside.
    for first in (4 * size, 128 * size):
        plan = Plan(1, first, size, size, correlation=0.6, most_moves=3 + density.dimension)
        run = temper(density, start, plan, rng)
        if run.log_increments and np.isfinite(run.log_increments[0]).sum() > 2 * density.dimension:
            return run.particles.points, run.temperatures
    raise nowhere_finite(density, run.particles.points)


def _spread(draws: Array) -> Array:
    low, high = np.quantile(draws, [0.1, 0.9], axis=1)
    return high - low + 1e-300


def _tails_advance(old: Array, new: Array, hubs: Array) -> bool:
    """Each round reaches a little further down a funnel's neck."""
    before, after = (np.quantile(draws[hubs], [0.01, 0.99], axis=1) for draws in (old, new))
    advance = np.maximum(before[0] - after[0], after[1] - before[1])
    return bool((advance > 0.15 * _spread(new[hubs])).any())
