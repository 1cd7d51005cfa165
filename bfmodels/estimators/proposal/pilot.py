"""Finding the posterior and fitting the proposal to it. No estimate reuses these draws."""

from dataclasses import replace

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.model.density import Density, LogDensity
from bfmodels.estimators.model.edges import nowhere_finite
from bfmodels.estimators.options import MOST_DIMENSIONS, REPARAMETERISE, Options
from bfmodels.estimators.proposal.fitted import fit_proposal
from bfmodels.estimators.proposal.modes.known import Mode
from bfmodels.estimators.proposal.start import Improper
from bfmodels.estimators.sampling.accuracy import is_costly
from bfmodels.estimators.sampling.diagnostics import Diagnostics
from bfmodels.estimators.sampling.mixture import Mixture
from bfmodels.estimators.sampling.run import Unsuited
from bfmodels.estimators.sampling.tempering import Schedule, Tempered, temper
from bfmodels.estimators.sampling.weights import effective_size

# Judgements. "Calibration" in docs/validation.md tests them.
_MOST_ROUNDS = 10
_SETTLED_GROWTH = 2.0  # of a coordinate's spread, in one round
_SETTLED_TAIL = 0.15  # of a hyperparameter's spread, by which its tail advances in one round
_RUNAWAY_GROWTH = 1e3  # over all rounds, which shows an improper posterior
_GOOD_SHARE = 0.5  # the effective share of draws from the proposal
_FAIR_SHARE, _IMPROVEMENT = 0.05, 1.2  # a lower share will do once a round gains less than this
_MANY_DATA = 1000  # array elements for each point
_MOST_STAGES = 40  # in many dimensions, after which NUTS will do better


def run_pilot(
    density: Density,
    start: Mixture,
    options: Options,
    rng: np.random.Generator,
    log_share: LogDensity | None = None,
) -> Mode:
    """Temper from the start, then refit and temper again until the fit stops improving.

    With `log_share`, only that share of the density is sought.
    """
    is_spared = is_costly(density) or (options.is_regular and density.cost > _MANY_DATA)
    size = 256 if is_spared and density.dimension < 8 else 1024
    draws, temperatures = _first_draws(density, start, size, rng, log_share)
    schedule = Schedule(
        1, 4 * size, 2 * size, 2 * size, correlation=0.2, most_moves=6 + density.dimension
    )
    best_share, first = 0.0, draws
    for _ in range(_MOST_ROUNDS):
        proposal = replace(fit_proposal(density, draws, rng), log_share=log_share)
        run = _tempered(proposal.target, proposal.mixture, schedule, rng)
        if not run.log_increments:
            raise nowhere_finite(density, proposal.to_model(run.particles.points))
        previous, draws = draws, proposal.to_model(run.particles.points)
        growth = _spread(draws) / _spread(previous)
        share = effective_size(run.log_increments[0] / run.temperatures[1]) / schedule.first
        is_settled = growth.max() < _SETTLED_GROWTH and run.is_complete
        is_fitted = share > _GOOD_SHARE or _FAIR_SHARE < share < _IMPROVEMENT * best_share
        if is_settled and is_fitted and not _tails_advance(previous, draws, proposal.hyper):
            break
        if options.is_late:
            break
        best_share = max(best_share, share)
    doubts = []
    if not is_settled:
        runaway = _spread(draws) > _RUNAWAY_GROWTH * _spread(first)
        if log_share is None and runaway.any():
            raise Improper(list(density.owners[runaway]))
        doubts.append(
            f"The pilot run did not settle in {str(density.owners[growth.argmax()])!r}. Check "
            f"that the posterior is proper, or {REPARAMETERISE}."
        )
    proposal = fit_proposal(density, draws, rng)
    found = Diagnostics(pilot_temperatures=temperatures, draws_from="smc")
    return Mode(proposal, float(run.log_evidences[0]), draws, found, doubts, share, passed=first)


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
        schedule = Schedule(1, first, size, size, correlation=0.6, most_moves=3 + density.dimension)
        run = _tempered(target, start, schedule, rng)
        if run.log_increments and np.isfinite(run.log_increments[0]).sum() > 2 * density.dimension:
            return run.particles.points, run.temperatures
    raise nowhere_finite(density, run.particles.points)


def _tempered(
    target: LogDensity, start: Mixture, schedule: Schedule, rng: np.random.Generator
) -> Tempered:
    if start.dimension <= MOST_DIMENSIONS:
        return temper(target, start, schedule, rng)
    run = temper(target, start, replace(schedule, most_stages=_MOST_STAGES), rng)
    if not run.is_complete:
        raise Unsuited("the pilot run stalled")
    return run


def _spread(draws: Array) -> Array:
    low, high = np.quantile(draws, [0.1, 0.9], axis=1)
    return high - low + 1e-300


def _tails_advance(old: Array, new: Array, hyper: Array) -> bool:
    """Whether the new draws reach further out than the old, as down a funnel's neck."""
    before, after = (np.quantile(draws[hyper], [0.01, 0.99], axis=1) for draws in (old, new))
    advance = np.maximum(before[0] - after[0], after[1] - before[1])
    return bool((advance > _SETTLED_TAIL * _spread(new[hyper])).any())
