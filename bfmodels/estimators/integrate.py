"""One integral of one density: run the routes that `choose` offers, and judge what they return."""

import time
from dataclasses import replace

import numpy as np

from bfmodels.common.errors import InputError, listing
from bfmodels.common.threads import one_blas_thread
from bfmodels.estimators.choose import best_run
from bfmodels.estimators.model.consistency import check_consistency
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.edges import edge_doubts
from bfmodels.estimators.options import MOST_DIMENSIONS, Options
from bfmodels.estimators.sampling.diagnostics import (
    MOST_Z,
    NEGLIGIBLE_GAP,
    Diagnostics,
    spread_doubts,
)
from bfmodels.estimators.sampling.run import Draws, Run, Task

_ROUNDING, _RELATIVE_ROUNDING = 1e-7, 1e-14  # judgements, of the error in a log density
_TRACE_ADVICE = "The supplied draws may miss a mode or a funnel's neck. Leave out trace=."


def integrate(
    density: Density,
    method: str,
    options: Options,
    rng: np.random.Generator,
    supplied: Draws | None = None,
) -> Run:
    """The checked log integral of `density`. The run's draws have all the rows of its graph."""
    started, tally = time.perf_counter(), density.tally
    tally.evaluations, tally.seconds = 0, 0.0
    task = Task(density, density.choices(), method, options, rng, supplied, _run)
    with np.errstate(all="ignore"), one_blas_thread():
        run = _run(task)
        gap, is_inconsistent = check_consistency(density, run.draws.flat, run.heaviest, rng)
        if is_inconsistent:
            density, gap = density.by_pytensor(), 0.0
            run = _run(replace(task, density=density))
    run = replace(run, notes=[*run.notes, *density.notes])
    if run.estimator != "direct":
        floor = _ROUNDING + _RELATIVE_ROUNDING * abs(run.log_integral) + gap
        run = replace(run, mcse=float(np.hypot(run.mcse, floor)))
    work = Diagnostics(
        dimension=density.all_rows.size,
        batched=density.is_batched,
        evaluations=tally.evaluations,
        seconds=time.perf_counter() - started,
        seconds_in_density=tally.seconds,
    )
    return run.with_diagnostics(work).with_doubts(spread_doubts(run.mcse))


def second_opinion(density: Density, run: Run, advice: str, rng: np.random.Generator) -> Run:
    """Check a run that rests on others' draws against our SMC, which searches for every mode."""
    if not 0 < density.dimension <= MOST_DIMENSIONS:
        return run
    with np.errstate(all="ignore"), one_blas_thread():
        ours = _run(Task(density, density.choices(), "smc", Options(), rng, None, _run))
    allowed = MOST_Z * np.hypot(ours.mcse, run.mcse) + NEGLIGIBLE_GAP
    if abs(ours.log_integral - run.log_integral) > allowed:
        doubt = (
            f"An independent SMC run gives {ours.log_integral:.4f} ± {ours.mcse:.2g} where this "
            f"estimate has {run.log_integral:.4f}. {advice}"
        )
        run = run.with_doubts([doubt])
    return run.with_diagnostics(Diagnostics(second_opinion=ours.log_integral))


def _run(task: Task) -> Run:
    try:
        if (count := task.choices.shape[1]) > 1:
            return best_run(task).with_diagnostics(Diagnostics(branches=count))
        return _run_branch(replace(task, density=task.density.chosen(task.choices[:, 0])))
    except IndexError as error:
        if not (names := list(task.density.graph.statement.ranges)):
            raise
        raise InputError(
            f"Some value of {listing(names)} is not a valid index ({error}). Give it the range of "
            "the array that it indexes."
        ) from error


def _run_branch(task: Task) -> Run:
    """The run of a single branch, checked at its edges, with the graph's other rows added."""
    density, run = task.density, best_run(task)
    if run.route == "direct":
        return run
    if run.route == "trace":
        run = second_opinion(density, run, _TRACE_ADVICE, task.rng)
    points = density.complete(run.draws.flat)
    return replace(
        run.with_doubts(edge_doubts(density, run.draws.flat, task.rng)),
        draws=Draws(points.reshape(len(points), *run.draws.points.shape[1:])),
        heaviest=None if run.heaviest is None else density.complete(run.heaviest),
        branches=(task.choices, np.ones(1)),
    )
