"""Sampling in batches until the estimate is accurate enough, or its budget is spent."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bfmodels.common.progress import stage
from bfmodels.estimators.budget import OutOfTime, allow_checks
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.options import Options
from bfmodels.estimators.sampling.diagnostics import MOST_MCSE, Diagnostics
from bfmodels.estimators.sampling.run import Run, Task

# Judgements. "Calibration" in docs/validation.md measures the error bars that they give.
REPLICATES = 32  # independent repeats, whose spread gives the standard error
MOST_COORDINATES = 2**23  # held at once
_USUAL_DRAWS, _LEAST_USUAL_DRAWS = 2**16, 2**12
_ELEMENT_BUDGET = 5e8  # array elements that the final estimate computes by default
_COSTLY = 20_000  # array elements for one point
_RESCUE = 4  # times the wanted draws, that a doubted run may take whatever they cost
_MOST_GROWTH = 16  # from one batch to the next


@dataclass(frozen=True)
class Batches:
    """How large a run's batches may be, in draws for each replicate."""

    wanted: float  # in all, before the error is looked at
    largest: int
    trial: int  # the first batch under a deadline, which shows how fast the work goes
    # A run with doubts, or with an error above `usual_mcse`, goes on up to `affordable` draws.
    affordable: float = 0.0
    usual_mcse: float = np.inf
    doubles: bool = False  # the total, for draws too costly to size a batch by the error


def is_costly(density: Density) -> bool:
    """Judged from the graph and never by the clock, so that a seed fixes the result."""
    return density.cost > _COSTLY


def power_of_two(at_most: float, least: int = 1) -> int:
    return 2 ** int(np.log2(max(at_most, least)))


def sample_to_accuracy(task: Task, batches: Batches, extend: Callable[[int], Run]) -> Run:
    """Call `extend` until the task's options are met, and return its last run.

    `extend` makes so many more draws for each replicate, and estimates from all so far.
    """
    options, tally, target = task.options, task.density.tally, task.options.target_mcse
    usual = power_of_two(min(batches.wanted, batches.largest))
    each, done = usual if options.deadline is None else min(usual, batches.trial), 0
    while True:
        started, before = time.time(), tally.evaluations
        try:
            run, done = extend(each), done + each
        except OutOfTime:
            if not done:
                raise
            allow_checks()
            return _out_of_budget(run, options)
        is_short = 2 * done <= batches.wanted
        is_good = run.mcse <= (target or batches.usual_mcse) and not run.doubts
        is_doubted = run.doubts or run.mcse > MOST_MCSE
        rescue = _RESCUE * batches.wanted if is_doubted and batches.affordable else 0
        is_finished = is_good or 2 * done > max(batches.affordable, rescue)
        if not is_short and is_finished and (target is None or run.mcse <= target):
            return run
        # The largest batch for which the time and the evaluations that are left suffice.
        room = each * options.seconds_left / max(time.time() - started, 1e-6)
        if target is not None:
            left = options.max_evaluations - tally.evaluations
            room = min(room, each * left / max(tally.evaluations - before, 1))
        if room < (1 if batches.doubles else each) and (options.deadline or not is_short):
            return _out_of_budget(run, options)
        if is_short:
            each = usual if options.deadline is None else power_of_two(min(usual, room))
        elif batches.doubles:
            each = power_of_two(min(done, room, batches.largest))
        else:
            needed = done * ((run.mcse / (target or 1)) ** 2 - 1)
            most = min(room, _MOST_GROWTH * each, batches.largest)
            each = power_of_two(min(max(2 * needed, each), most))
            stage(f"Sampling to the target: the error is {run.mcse:.2g}")


def pooled_to_accuracy(task: Task, estimate: Callable[[int], Run]) -> Run:
    """`sample_to_accuracy` for an `estimate` that starts afresh each time. Its runs are pooled."""
    density, runs, sizes = task.density, [], []
    affordable = np.clip(_ELEMENT_BUDGET / density.cost, _LEAST_USUAL_DRAWS, _USUAL_DRAWS)
    largest = power_of_two(MOST_COORDINATES / (density.dimension + 4) / REPLICATES, 2)
    wanted = (task.options.first_draws or min(affordable, largest * REPLICATES)) / REPLICATES
    least = _LEAST_USUAL_DRAWS // REPLICATES

    def extend(each: int) -> Run:
        runs.append(estimate(each))
        sizes.append(each)
        return _pooled(runs, sizes)

    wanted = max(wanted * task.effort, min(wanted, least), 2)
    return sample_to_accuracy(task, Batches(wanted, largest, trial=least // 4), extend)


def doubled_to_accuracy(
    task: Task, extend: Callable[[int], Run], first: float, affordable: float, usual_mcse: float
) -> Run:
    """`sample_to_accuracy` for costly draws. `first` and `affordable` are totals of draws."""
    batches = Batches(
        wanted=power_of_two(first / REPLICATES),
        largest=power_of_two(MOST_COORDINATES / task.density.dimension / REPLICATES),
        trial=1,
        affordable=0 if task.options.draws else affordable / REPLICATES,
        usual_mcse=usual_mcse,
        doubles=True,
    )
    return sample_to_accuracy(task, batches, extend)


def _pooled(runs: list[Run], sizes: list[int]) -> Run:
    """The runs' mean, weighted by size. Their estimated errors would favour lucky runs."""
    if len(runs) == 1:
        return runs[0]
    # Quasi-random error falls faster than the square root, so a small early run adds only noise.
    weights = np.array(sizes, dtype=float) ** 1.5
    weights /= weights.sum()
    logs, errors, shared = np.array([(r.log_integral, r.mcse, r.shared_mcse) for r in runs]).T
    log_integral = float(np.logaddexp.reduce(logs + np.log(weights)))
    weights *= np.exp(logs - log_integral)
    mcse = float(np.sqrt(weights**2 @ (errors**2 - shared**2) + (weights @ shared) ** 2))
    return replace(runs[-1], log_integral=log_integral, mcse=mcse)


def _out_of_budget(run: Run, options: Options) -> Run:
    """The run with a note that it was cut short, or with a doubt if it missed its target."""
    if run.mcse <= (options.target_mcse or np.inf):
        note = "max_seconds cut the sampling short. The standard error is that of the draws made."
        doubts = [doubt.replace("Raise draws", "Raise max_seconds") for doubt in run.doubts]
        return replace(run, notes=[*run.notes, note], doubts=doubts)
    budget, names = f"{options.max_evaluations:,} density evaluations", "max_evaluations"
    if options.deadline is not None:
        budget, names = f"{budget} and {options.max_seconds:g} seconds", f"max_seconds, {names}"
    doubt = (
        f"The budget of {budget} ran out before target_mcse was met. Raise {names}, or target_mcse."
    )
    return run.with_diagnostics(Diagnostics(is_out_of_budget=True)).with_doubts([doubt])
