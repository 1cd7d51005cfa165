"""Finding the posterior and fitting the reference to it. No estimate reuses these draws."""

from dataclasses import replace

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.model.density import Density, LogDensity
from bfmodels.estimators.model.edges import nowhere_finite
from bfmodels.estimators.options import MOST_DIMENSIONS, Options
from bfmodels.estimators.proposal.fitted import fit_reference
from bfmodels.estimators.proposal.modes.known import Part
from bfmodels.estimators.proposal.start import Improper
from bfmodels.estimators.sampling.diagnostics import REPARAMETERISE
from bfmodels.estimators.sampling.mixture import Mixture
from bfmodels.estimators.sampling.run import is_costly
from bfmodels.estimators.sampling.tempering import Plan, Tempered, effective_size, temper

_MOST_ROUNDS = 10
_SETTLED_GROWTH = 2.0
_GOOD_SHARE = 0.5
_MANY_DATA = 1000  # array elements for each point
_MOST_STAGES_BEFORE_NUTS = 40


class Stalled(Exception):
    """In many dimensions the pilot makes so little way that NUTS will do better."""


def explore(
    density: Density,
    start: Mixture,
    options: Options,
    rng: np.random.Generator,
    log_share: LogDensity | None = None,
) -> Part:
    """Temper from the start, then refit and temper again until the fit stops improving.

    With `log_share`, only that share of the density is sought.
    """
    is_spared = is_costly(density) or (options.is_regular and density.cost > _MANY_DATA)
    size = 256 if is_spared and density.dimension < 8 else 1024
    draws, temperatures = _first_draws(density, start, size, rng, log_share)
    plan = Plan(1, 4 * size, 2 * size, 2 * size, correlation=0.2, most_moves=6 + density.dimension)
    best_share, first = 0.0, draws
    for _ in range(_MOST_ROUNDS):
        reference = replace(fit_reference(density, draws, rng), log_share=log_share)
        run = _tempered(reference.target, reference.mixture, plan, rng)
        if not run.log_increments:
            raise nowhere_finite(density, reference.to_model(run.particles.points))
        previous, draws = draws, reference.to_model(run.particles.points)
        growth = _spread(draws) / _spread(previous)
        share = effective_size(run.log_increments[0] / run.temperatures[1]) / plan.first
        is_settled = growth.max() < _SETTLED_GROWTH and run.is_complete
        is_fitted = share > _GOOD_SHARE or 0.05 < share < 1.2 * best_share
        if is_settled and is_fitted and not _tails_advance(previous, draws, reference.hubs):
            break
        if options.is_late:
            break
        best_share = max(best_share, share)
    doubts = []
    if not is_settled:
        if log_share is None and (runaway := _spread(draws) > 1e3 * _spread(first)).any():
            raise Improper(list(density.owners[runaway]))
        doubts.append(
            f"The pilot run did not settle in {str(density.owners[growth.argmax()])!r}. Check "
            f"that the posterior is proper, or {REPARAMETERISE}."
        )
    reference = fit_reference(density, draws, rng)
    facts = {"pilot_temperatures": temperatures, "draws_from": "smc", "route": "pilot"}
    return Part(reference, float(run.log_evidences[0]), draws, facts, doubts, share, passed=first)


def _first_draws(
    density: Density,
    start: Mixture,
    size: int,
    rng: np.random.Generator,
    log_share: LogDensity | None,
) -> tuple[Array, list[float]]:
    def target(points: Array) -> Array:
        return density(points) + (log_share(points) if log_share else 0.0)

    # A narrow support may need many tries before any point falls inside.
    for first in (4 * size, 128 * size):
        plan = Plan(1, first, size, size, correlation=0.6, most_moves=3 + density.dimension)
        run = _tempered(target, start, plan, rng)
        if run.log_increments and np.isfinite(run.log_increments[0]).sum() > 2 * density.dimension:
            return run.particles.points, run.temperatures
    raise nowhere_finite(density, run.particles.points)


def _tempered(target: LogDensity, start: Mixture, plan: Plan, rng: np.random.Generator) -> Tempered:
    if start.dimension <= MOST_DIMENSIONS:
        return temper(target, start, plan, rng)
    run = temper(target, start, replace(plan, most_stages=_MOST_STAGES_BEFORE_NUTS), rng)
    if not run.is_complete:
        raise Stalled
    return run


def _spread(draws: Array) -> Array:
    low, high = np.quantile(draws, [0.1, 0.9], axis=1)
    return high - low + 1e-300


def _tails_advance(old: Array, new: Array, hubs: Array) -> bool:
    """Each round reaches a little further down a funnel's neck."""
    before, after = (np.quantile(draws[hubs], [0.01, 0.99], axis=1) for draws in (old, new))
    advance = np.maximum(before[0] - after[0], after[1] - before[1])
    return bool((advance > 0.15 * _spread(new[hubs])).any())
