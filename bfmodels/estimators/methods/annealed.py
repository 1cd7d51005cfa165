"""The evidence by annealed importance sampling, along a path that a pilot run tunes.

The path is then frozen, so every chain gives an independent estimate with no bias, however well
or badly its moves mix. Their spread is the error.
"""

import time

import numpy as np

from bfmodels.common.progress import stage
from bfmodels.common.threads import on_all_cores
from bfmodels.common.types import Array
from bfmodels.estimators.model.density import LogDensity
from bfmodels.estimators.proposal.standard import Standard
from bfmodels.estimators.sampling.accuracy import (
    MOST_COORDINATES,
    REPLICATES,
    doubled_to_accuracy,
    power_of_two,
)
from bfmodels.estimators.sampling.annealing import (
    QUARTER,
    Chains,
    Path,
    Target,
    anneal,
    moved,
    tuned_move,
)
from bfmodels.estimators.sampling.diagnostics import (
    Diagnostics,
    check_few_weights,
    replicate_error,
)
from bfmodels.estimators.sampling.run import Draws, Run, Task, Unsuited
from bfmodels.estimators.sampling.weights import heaviest_of, log_mean, log_variance, resample

# Judgements. "Large, dense and discrete models" in docs/validation.md tests them.
_PILOT_CHAINS, _LEAST_CHAINS = 32, 256
_PILOT_STRIDE, _LEAST_PILOT_STAGES, _MOST_PILOT_STAGES = 0.15, 20, 1000  # the first in nats
_AIMED_VARIANCE, _HOPELESS_VARIANCE = 0.6, 4.0  # of the log weights
_USUAL_MCSE = 0.02
_USUAL_WORK = 4e10  # array elements, after which a run without doubts ends
_MOST_WORK = 1e12  # and about the most that it may take
_CHUNK = 2**16  # coordinates of the chains that move together
_STUCK, _MOST_STUCK_SHARE, _TRIES = 1e-3, 0.01, 4  # a chance of moving, in each of so many tries
_TESTED = 512  # draws
_NO_BRIDGE = (
    "Only annealing suited this model, so SMC and the bridge are two runs of one method, annealed "
    "importance sampling."
)


def annealed(
    task: Task,
    standard: Standard,
    log_share: LogDensity | None = None,
    most_work: float = _MOST_WORK,
) -> Run:
    """Integrate the task's density, or a mode's share of it.

    It raises `Unsuited` if part of the posterior is out of its reach, or if the least useful run
    needs far more than `most_work` array elements.
    """
    target, rng, size = standard.target(log_share), task.rng, task.density.dimension
    stage("Tuning the annealing")
    tally = task.density.tally
    started, before = time.time(), tally.evaluations
    pilot = _pilot(target, size, rng)
    speed = (tally.evaluations - before) / (time.time() - started)
    if standard.draws is not None:
        _check_reach(target, standard.draws, pilot, rng)
    most_slopes = min(most_work / standard.slope_cost, max(task.options.seconds_left, 1) * speed)
    path, variance = _sized(pilot, target, size, most_slopes, rng)
    logs, ends = np.zeros(0), np.zeros((size, 0))

    def extend(each: int) -> Run:
        nonlocal logs, ends
        new_logs, new_ends = _in_chunks(target, size, path, REPLICATES * each, rng)
        logs = np.r_[logs, new_logs]
        if ends.size < MOST_COORDINATES:
            ends = np.c_[ends, standard.to_straight(new_ends)[0]]
        found, doubts = check_few_weights(logs)
        kept = logs[: ends.shape[1]]
        return Run(
            "annealed",
            float(log_mean(logs)),
            replicate_error(logs),
            Draws.in_chains(ends[:, resample(kept[None], max(kept.size, 256), rng)]),
            found,
            doubts,
            notes=[] if task.method == "smc" else [_NO_BRIDGE],
            heaviest=heaviest_of(ends, kept),
        )

    cost = (path.leaps.sum() + path.steps.size + 1) * standard.slope_cost  # of one chain
    first = task.options.draws or _LEAST_CHAINS
    run = doubled_to_accuracy(task, extend, first, _USUAL_WORK / cost, _USUAL_MCSE)
    run = standard.restated.restore(run)
    found = Diagnostics(stages=path.steps.size + 1, moves=int(path.leaps.sum()), variance=variance)
    return run.with_diagnostics(found)


def _pilot(target: Target, size: int, rng: np.random.Generator) -> Path:
    """Temper by SMC, in stages that each add as much variance, and tune the step at each."""
    points = rng.standard_normal((size, _PILOT_CHAINS))
    chains, step = Chains.at(target, points), QUARTER / 2
    temperatures, steps = [0.0], [step]
    while temperatures[-1] < 1:
        finite = chains.remainders[np.isfinite(chains.remainders)]
        if finite.size < _PILOT_CHAINS / 4 or len(steps) > _MOST_PILOT_STAGES:
            raise Unsuited("it is too far from any normal distribution that could be fitted")
        spread = np.ptp(np.quantile(finite, [0.1, 0.9])) / 2.5
        gain = min(_PILOT_STRIDE / (spread + 1e-9), 1 / _LEAST_PILOT_STAGES)
        temperatures.append(min(temperatures[-1] + gain, 1.0))
        kept = resample(gain * chains.remainders[None], _PILOT_CHAINS, rng)
        chains = Chains(chains.points[:, kept], chains.remainders[kept], chains.acceptance)
        chains, step = tuned_move(target, chains, temperatures[-1], step, rng)
        steps.append(step)
    return Path(np.array(temperatures), np.array(steps))


def _sized(
    pilot: Path, target: Target, size: int, most_slopes: float, rng: np.random.Generator
) -> tuple[Path, float]:
    """The pilot's path with enough stages for even weights; and the variance of their logs."""
    most = most_slopes / _LEAST_CHAINS / (pilot.leaps.mean() + 1)
    stages = min((pilot.steps.size * _PILOT_STRIDE) ** 2, most)
    while True:
        places = np.linspace(0, pilot.steps.size - 1, max(int(stages), 2) + 1)[1:-1]
        along = (np.interp(places, range(x.size), x) for x in (pilot.temperatures, pilot.steps))
        path = Path(next(along), next(along))
        variance = log_variance(_in_chunks(target, size, path, _PILOT_CHAINS, rng)[0])
        if variance * stages / most > _HOPELESS_VARIANCE and stages > most / 16:
            raise Unsuited("annealing it would take too long")
        if variance < 1.5 * _AIMED_VARIANCE or stages == most:
            return path, variance
        stages = min(stages * min(variance / _AIMED_VARIANCE, 8), most)


def _in_chunks(
    target: Target, size: int, path: Path, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The log weights and the ends of so many chains, a power of two."""
    each = min(power_of_two(_CHUNK / size, _PILOT_CHAINS // 2), count // 2)
    advance = stage("Annealing", count // each * path.steps.size)

    def work(own: np.random.Generator) -> tuple[Array, Array, float]:
        with np.errstate(all="ignore"):
            return anneal(target, own.standard_normal((size, each)), path, own, advance)

    logs, ends, _ = zip(*on_all_cores(work, rng.spawn(count // each)), strict=True)
    return np.concatenate(logs), np.hstack(ends)


def _check_reach(target: Target, draws: Array, pilot: Path, rng: np.random.Generator) -> None:
    """Give up if the moves cannot leave some posterior draws, and so cannot reach them."""
    points = draws[:, :: draws.shape[1] // _TESTED + 1]
    chains, is_stuck = Chains.at(target, points), np.ones(points.shape[1], dtype=bool)
    for _ in range(_TRIES):
        tried = moved(target, chains, 1.0, pilot.steps[-1], min(pilot.leaps[-1], 4), rng)
        is_stuck &= (tried.acceptance < _STUCK) & np.isfinite(chains.remainders)
    if (share := np.mean(is_stuck)) > _MOST_STUCK_SHARE:
        raise Unsuited(f"annealing cannot reach {share:.0%} of the posterior, such as a neck")
