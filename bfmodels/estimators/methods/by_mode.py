"""One integral as a sum over the posterior's modes, each by SMC or the bridge."""

from dataclasses import replace

import numpy as np

from bfmodels.common.progress import stage
from bfmodels.estimators.methods.annealed import annealed
from bfmodels.estimators.methods.bridge import bridge
from bfmodels.estimators.methods.smc import smc, summarise, temper_replicates
from bfmodels.estimators.options import MOST_DIMENSIONS
from bfmodels.estimators.proposal.fitted import Proposal
from bfmodels.estimators.proposal.modes.known import Modes
from bfmodels.estimators.proposal.standard import fit_standard
from bfmodels.estimators.sampling.accuracy import REPLICATES, pooled_to_accuracy
from bfmodels.estimators.sampling.diagnostics import Diagnostics
from bfmodels.estimators.sampling.run import Draws, Run, Task, Unsuited, added

_LEAST_OWN_SHARE = 0.1  # a judgement: chains with fewer draws in their own mode are not used
_EFFORT = 8  # a judgement: times the usual draws, which still cost less than the chains did
_GOOD_MCSE = 0.05  # a judgement: a bridge with a larger error is followed by annealing


def over_modes(task: Task, modes: Modes) -> Run:
    """Integrate each mode's share of the density by the task's method, and add them up."""
    stage("Sampling")
    runs = []
    for index, (mode, share) in enumerate(zip(modes.each, modes.shares, strict=True)):
        proposal = replace(mode.proposal, log_share=modes.log_share(index), share=share)
        options = task.options.shared_among(share).with_time(1 / (len(modes.each) - index))
        own = replace(task, options=options, effort=task.effort * min(2 * share, 1))
        run = _by_best_method(own, proposal, mode.chains).with_diagnostics(mode.diagnostics)
        runs.append(run.with_doubts(mode.doubts + proposal.doubts))
    run = added(runs, task.rng).with_diagnostics(Diagnostics(modes=len(runs)))
    if modes.labelling:
        note = (
            "The mixture's components are interchangeable, and every labelling is counted. Our own "
            f"draws have {str(task.density.owners[modes.labelling.plain[0][0]])!r} in order."
        )
        run = replace(run, notes=[note, *run.notes])
    return run


def _by_best_method(task: Task, proposal: Proposal, chains: Draws | None) -> Run:
    """In many dimensions SMC needs gradient moves, and so does a bridge that is too long."""
    if chains is None or proposal.labelling or task.density.dimension <= MOST_DIMENSIONS:
        return _of_mode(task, proposal, chains)
    runs = []
    if task.method != "smc":
        runs.append(_of_mode(replace(task, effort=_EFFORT * task.effort), proposal, chains))
        is_good = runs[0].mcse <= _GOOD_MCSE and not runs[0].doubts
        if is_good or task.options.draws or task.options.is_late:
            return runs[0]
    try:
        run = annealed(task, fit_standard(task.density, chains.flat), proposal.log_share)
    except Unsuited:
        return runs[0] if runs else _of_mode(task, proposal, chains)
    runs.append(replace(run, draws=chains))
    return min(runs, key=lambda each: (bool(each.doubts), each.mcse))


def _of_mode(task: Task, proposal: Proposal, chains: Draws | None) -> Run:
    rng = task.rng
    if task.method == "smc" or chains is None:
        estimator = smc if task.method == "smc" else _bridge_with_own_draws
        return pooled_to_accuracy(task, lambda each: estimator(proposal, each, rng))
    late = Draws(np.array_split(chains.points, 2, axis=2)[1])
    points, count = late.flat, late.points.shape[1]
    if proposal.log_share:
        # The chains followed the whole density, of which this mode takes only its share.
        points = points[:, np.log(rng.random(points.shape[1])) < proposal.log_share(points)]
        if points.shape[1] < _LEAST_OWN_SHARE * late.flat.shape[1]:
            return _of_mode(task, proposal, None)
        points = points[:, : points.shape[1] // count * count]
    straight = proposal.to_straight(points).reshape(len(points), count, -1)
    run = pooled_to_accuracy(task, lambda each: bridge(proposal, straight, True, each, rng))
    return replace(run, draws=chains)


def _bridge_with_own_draws(proposal: Proposal, each: int, rng: np.random.Generator) -> Run:
    # A population needs more particles than dimensions, even for a mode that holds little.
    size = proposal.density.dimension
    least = 2 ** size.bit_length() if size > MOST_DIMENSIONS else 2
    tempered = temper_replicates(proposal, max(each // 4, least), rng)
    points = tempered.particles.points
    run = bridge(proposal, points.reshape(len(points), REPLICATES, -1), False, each, rng)
    # The draws are only as good as the tempering that made them.
    source = summarise(proposal, tempered)
    run = run.with_diagnostics(Diagnostics(temperatures=source.diagnostics.temperatures))
    return replace(run, draws=source.draws).with_doubts(source.doubts)
