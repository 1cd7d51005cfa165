"""One integral of one density: choose where the draws come from, estimate, and check."""

import time
from dataclasses import replace

import numpy as np

from bfmodels._threads import one_blas_thread
from bfmodels.estimators import diagnostics
from bfmodels.estimators.bridge import bridge
from bfmodels.estimators.density import Density
from bfmodels.estimators.edges import edge_doubts, nowhere_finite
from bfmodels.estimators.nuts import nuts_draws
from bfmodels.estimators.options import Options
from bfmodels.estimators.pilot import MOST_DIMENSIONS, explore
from bfmodels.estimators.reference import Reference, fit_reference
from bfmodels.estimators.run import REPLICATES, TRACE_CHAINS, Draws, Run, to_accuracy
from bfmodels.estimators.smc import smc, summarise, temper_replicates


def integrate(
    density: Density,
    method: str,
    options: Options,
    rng: np.random.Generator,
    supplied: Draws | None = None,
) -> Run:
    started = time.perf_counter()
    density.evaluations, density.seconds = 0, 0.0
    with np.errstate(all="ignore"), one_blas_thread():
        if density.dimension == 0:
            run = _without_parameters(density)
        else:
            if supplied is not None:
                run = _from_supplied_draws(density, supplied, options, rng)
            elif density.dimension > MOST_DIMENSIONS:
                run = _from_chains(density, nuts_draws(density, rng), method, options, rng)
            else:
                run = _from_pilot(density, method, options, rng)
            doubts = diagnostics.spread_doubts(run.mcse) + edge_doubts(density, run.draws.flat, rng)
            # No estimate is better than the rounding in the density.
            floor = 1e-7 + 1e-14 * abs(run.log_integral)
            run = replace(run, mcse=float(np.hypot(run.mcse, floor))).with_more({}, doubts)
    facts = {
        "log_integral": run.log_integral,
        "mcse": run.mcse,
        "dimension": density.dimension,
        "batched": density.is_batched,
        "evaluations": density.evaluations,
        "seconds": time.perf_counter() - started,
        "seconds_in_density": density.seconds,
    }
    return run.with_more(facts, [])


def second_opinion(density: Density, run: Run, advice: str, rng: np.random.Generator) -> Run:
    """Check an estimate that rests on others' draws against SMC, which searches for every mode."""
    if not 0 < density.dimension <= MOST_DIMENSIONS:
        return run
    with np.errstate(all="ignore"), one_blas_thread():
        ours = _from_pilot(density, "smc", Options(), rng)
    gap, doubts = abs(ours.log_integral - run.log_integral), []
    if gap > diagnostics.MOST_Z * np.hypot(ours.mcse, run.mcse) + 1e-3:
        doubts.append(
            f"An independent SMC run gives {ours.log_integral:.4f} ± {ours.mcse:.2g} where this "
            f"estimate has {run.log_integral:.4f}. {advice}"
        )
    return run.with_more({"second_opinion": ours.log_integral}, doubts)


def _without_parameters(density: Density) -> Run:
    nothing = np.zeros((0, 1))
    value = float(density(nothing)[0])
    if not np.isfinite(value):
        raise nowhere_finite(density, nothing)
    return Run(value, 0.0, Draws(np.zeros((0, TRACE_CHAINS, 256))))


def _from_pilot(density: Density, method: str, options: Options, rng: np.random.Generator) -> Run:
    reference, facts, doubts = explore(density, rng)
    estimator = smc if method == "smc" else _bridge_with_own_draws
    run = to_accuracy(density, options, lambda each: estimator(reference, each, rng))
    return run.with_more(facts | {"draws_from": "smc"}, doubts + reference.doubts)


def _bridge_with_own_draws(reference: Reference, each: int, rng: np.random.Generator) -> Run:
    tempered = temper_replicates(reference, max(each // 4, 2), rng)
    points = tempered.particles.points
    run = bridge(reference, points.reshape(len(points), REPLICATES, -1), False, each, rng)
    # The draws are only as good as the tempering that made them.
    source = summarise(reference, tempered)
    facts = {"temperatures": source.facts["temperatures"]}
    return replace(run, draws=source.draws).with_more(facts, source.doubts)


def _from_chains(
    density: Density, chains: Draws, method: str, options: Options, rng: np.random.Generator
) -> Run:
    facts, doubts = diagnostics.chain_checks(chains.points, chains.divergences, density.owners)
    if method == "smc":
        reference = fit_reference(density, chains.flat, rng)
        run = to_accuracy(density, options, lambda each: smc(reference, each, rng))
    else:
        # A reference fitted to the draws that it is then judged on would bias the estimate.
        early, late = (Draws(half) for half in np.array_split(chains.points, 2, axis=2))
        reference = fit_reference(density, early.flat, rng)
        straight = reference.to_straight(late.flat).reshape(late.points.shape)
        run = to_accuracy(
            density, options, lambda each: bridge(reference, straight, True, each, rng)
        )
        run = replace(run, draws=chains)
    return run.with_more(facts | {"draws_from": "nuts"}, doubts + reference.doubts)


def _from_supplied_draws(
    density: Density, supplied: Draws, options: Options, rng: np.random.Generator
) -> Run:
    run = _from_chains(density, supplied, "bridge", options, rng)
    advice = "The supplied draws may miss a mode or a funnel's neck. Leave out trace=."
    return second_opinion(density, run, advice, rng).with_more({"draws_from": "trace"}, [])
