"""The evidence by sequential Monte Carlo, tempered from the frozen reference."""

import numpy as np

from bfmodels.estimators.model.edges import nowhere_finite
from bfmodels.estimators.proposal.fitted import Reference
from bfmodels.estimators.sampling import diagnostics
from bfmodels.estimators.sampling.run import REPLICATES, TRACE_CHAINS, Draws, Run, particles_each
from bfmodels.estimators.sampling.tempering import Plan, Tempered, effective_size, log_mean, temper


def temper_replicates(reference: Reference, each: int, rng: np.random.Generator) -> Tempered:
    final = particles_each(reference.density, each)
    plan = Plan(REPLICATES, each, max(each // 8, final), final)
    run = temper(reference.target, reference.mixture, plan, rng)
    if not run.log_increments:
        raise nowhere_finite(reference.density, reference.to_model(run.particles.points))
    return run


def smc(reference: Reference, each: int, rng: np.random.Generator) -> Run:
    return summarise(reference, temper_replicates(reference, each, rng))


def summarise(reference: Reference, run: Tempered) -> Run:
    ess = min(map(effective_size, run.log_increments))
    k, largest = max(map(diagnostics.tail_of, run.log_increments[:1] + run.log_increments[1:][-1:]))
    doubts = diagnostics.weight_doubts(ess, k, largest, reference.share)
    if not run.is_complete:
        doubts.append(
            f"Tempering stalled at {run.temperatures[-1]:.2g}. Check that the posterior is proper, "
            f"or {diagnostics.REPARAMETERISE}."
        )
    if run.correlation > diagnostics.MOST_CORRELATION:
        doubts.append(
            f"The particles did not mix: their correlation with their starts stayed at "
            f"{run.correlation:.2f}. Pass draws from pm.sample as trace=, or "
            f"{diagnostics.REPARAMETERISE}."
        )
    # Such small populations give skewed replicates, whose spread understates their error.
    if (particles := run.log_increments[-1].shape[1]) < reference.density.dimension:
        doubts.append(
            f"Each replicate has {particles} particles for {reference.density.dimension} "
            "dimensions, so the estimate tends to be too low. Use method='bridge', or raise draws."
        )
    facts = {
        "temperatures": [float(t) for t in run.temperatures],
        "estimator": "smc",
        "moves": run.moves,
        "ess": ess,
        "pareto_k": k,
        "replicate_sd": float(np.std(run.log_evidences[np.isfinite(run.log_evidences)])),
    }
    points = reference.to_model(run.particles.points)
    return Run(
        float(log_mean(run.log_evidences)),
        diagnostics.replicate_error(run.log_evidences),
        Draws(points.reshape(len(points), TRACE_CHAINS, -1)),
        facts,
        doubts,
        heaviest=reference.to_model(run.heaviest),
    )
