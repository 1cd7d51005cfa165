"""The evidence by sequential Monte Carlo, tempered from the frozen proposal."""

from dataclasses import replace

import numpy as np

from bfmodels.estimators.model.edges import nowhere_finite
from bfmodels.estimators.options import REPARAMETERISE
from bfmodels.estimators.proposal.fitted import Proposal
from bfmodels.estimators.sampling.accuracy import REPLICATES, is_costly
from bfmodels.estimators.sampling.diagnostics import check_weights, replicate_error
from bfmodels.estimators.sampling.run import Draws, Run
from bfmodels.estimators.sampling.tempering import Schedule, Tempered, temper
from bfmodels.estimators.sampling.weights import log_mean

_MOST_CORRELATION = 0.5  # a judgement: of the particles with their starts, after a stage's moves


def smc(proposal: Proposal, each: int, rng: np.random.Generator) -> Run:
    """One estimate, from `each` draws of the proposal for each replicate."""
    return summarise(proposal, temper_replicates(proposal, each, rng))


def temper_replicates(proposal: Proposal, each: int, rng: np.random.Generator) -> Tempered:
    final = min(32 if is_costly(proposal.density) else 128, 4 * each)  # kept as posterior draws
    schedule = Schedule(REPLICATES, each, max(each // 8, final), final)
    run = temper(proposal.target, proposal.mixture, schedule, rng)
    if not run.log_increments:
        raise nowhere_finite(proposal.density, proposal.to_model(run.particles.points))
    return run


def summarise(proposal: Proposal, run: Tempered) -> Run:
    found, doubts = check_weights(run.log_increments, proposal.share)
    if not run.is_complete:
        doubts.append(
            f"Tempering stalled at {run.temperatures[-1]:.2g}. Check that the posterior is proper, "
            f"or {REPARAMETERISE}."
        )
    if run.correlation > _MOST_CORRELATION:
        doubts.append(
            f"The particles did not mix: their correlation with their starts stayed at "
            f"{run.correlation:.2f}. Pass draws from pm.sample as trace=, or {REPARAMETERISE}."
        )
    # Such small populations give skewed replicates, whose spread understates their error.
    if (particles := run.log_increments[-1].shape[1]) < proposal.density.dimension:
        doubts.append(
            f"Each replicate has {particles} particles for {proposal.density.dimension} "
            "dimensions, so the estimate tends to be too low. Use method='bridge', or raise draws."
        )
    spread = float(np.std(run.log_evidences[np.isfinite(run.log_evidences)]))
    return Run(
        "smc",
        float(log_mean(run.log_evidences)),
        replicate_error(run.log_evidences),
        Draws.in_chains(proposal.to_model(run.particles.points)),
        replace(found, temperatures=run.temperatures, moves=run.moves, replicate_sd=spread),
        doubts,
        heaviest=proposal.to_model(run.heaviest),
    )
