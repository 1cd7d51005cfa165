"""Two plain sums over a density's branches: its discrete values and point masses."""

from dataclasses import replace

import numpy as np
from scipy import special

from bfmodels.common.errors import InputError, listing
from bfmodels.common.progress import track
from bfmodels.estimators.model.edges import NowhereFinite, nowhere_finite
from bfmodels.estimators.sampling.run import TRACE_CHAINS, Draws, Run, Task, added

# Judgements, of reasonable time.
MOST_ONE_BY_ONE = 1024
_FULL_EFFORT_BRANCHES = 4  # more than these share the draws that these would get


def direct(task: Task) -> Run:
    """The exact sum, where no continuous parameter is left to integrate."""
    density, choices, count = task.density, task.choices, task.choices.shape[1]
    points = density.complete(np.zeros((0, count)), choices)
    logs = density.of_complete(points)
    if not np.isfinite(logs.max()):
        raise nowhere_finite(density.chosen(choices[:, np.argmax(logs)]), np.zeros((0, 1)))
    shares, shape = special.softmax(logs), (TRACE_CHAINS, 1024 if density.graph.free else 256)
    picks = task.rng.choice(count, shape, p=shares) if count > 1 else np.zeros(shape, dtype=int)
    total = float(special.logsumexp(logs))
    return Run("direct", total, 0.0, Draws(points[:, picks]), branches=(choices, shares))


def one_by_one(task: Task) -> Run:
    """The sum of each branch's own integral."""
    graph, count, runs, empty = task.density.graph, task.choices.shape[1], {}, []
    split = list(dict.fromkeys(graph.owners[task.density.choice_rows].tolist()))
    if count > MOST_ONE_BY_ONE:
        raise InputError(
            f"The values of {listing(split)} combine in {count:,} ways. Past {MOST_ONE_BY_ONE:,}, "
            "the other parameters must have one clear peak for each, and here they do not. Use "
            "fewer values, or non-centre any hierarchy."
        )
    effort = min(_FULL_EFFORT_BRANCHES / count, 1)
    for i in track(range(count), "Combinations", count, False):
        try:
            options = task.options.with_time(1 / (count - i))
            runs[i] = task.of_branch(task.choices[:, i], options, effort)
        except NowhereFinite as error:
            empty.append(error)
    if not runs:
        raise empty[0]
    failing = list(dict.fromkeys(name for error in empty for name in error.names))
    # Data may be impossible on a branch. A prior may not: its mass would be lost.
    if lost := [name for name in failing if name in graph.prior_names and name not in split]:
        raise InputError(
            f"The prior of {listing(lost)} has no density on a point mass of {listing(split)}, as "
            f"when a spread is zero. Non-centre {listing(lost)}, as a standard variable times that."
        )
    run = added(list(runs.values()), task.rng)
    if empty:
        note = f"Some values of {listing(split)} are ruled out by {listing(failing)}."
        run = replace(run, notes=[*run.notes, note])
    shares = special.softmax([each.log_integral for each in runs.values()])
    return replace(run, branches=(task.choices[:, list(runs)], shares))
