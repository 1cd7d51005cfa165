"""The sum over a density's branches: its discrete values and point masses, in every combination."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from bfmodels.common.errors import InputError, listing
from bfmodels.common.progress import track
from bfmodels.common.types import Array
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.edges import NowhereFinite, nowhere_finite
from bfmodels.estimators.options import MOST_DIMENSIONS, Options
from bfmodels.estimators.routes.enumerated import survey
from bfmodels.estimators.sampling.run import TRACE_CHAINS, Draws, Run, added

# Integrates one branch, with a share of the usual effort. Its draws have all the graph's rows.
OfBranch = Callable[[Density, Options, float], Run]
_FULL_EFFORT_BRANCHES = 4
_FEW_BRANCHES = 8
_MOST_ONE_BY_ONE = 1024
_COMPARED = 3  # of a survey's heaviest branches
_MOST_GAP = 0.5  # nats, from a survey's first, rough masses


def over_branches(
    density: Density, of_branch: OfBranch, options: Options, rng: np.random.Generator
) -> Run:
    try:
        return _summed(density, density.choices(), of_branch, options, rng)
    except IndexError as error:
        if not (names := list(density.graph.statement.ranges)):
            raise
        raise InputError(
            f"Some value of {listing(names)} is not a valid index ({error}). Give it the range of "
            "the array that it indexes."
        ) from error


def _summed(
    density: Density,
    choices: Array,
    of_branch: OfBranch,
    options: Options,
    rng: np.random.Generator,
) -> Run:
    count = choices.shape[1]
    if count == 1:
        return replace(
            of_branch(density.chosen(choices[:, 0]), options, 1), branches=(choices, np.ones(1))
        )
    run = None
    if not density.graph.statement.splits:
        if density.dimension == 0:
            run = _without_parameters(density, choices, rng)
        elif count > _FEW_BRANCHES and density.dimension <= MOST_DIMENSIONS:
            run = _by_survey(density, choices, of_branch, options, rng)
    run = run or _one_by_one(density, choices, of_branch, options, rng)
    return run.with_more({"branches": count}, [])


def _without_parameters(density: Density, choices: Array, rng: np.random.Generator) -> Run:
    points = density.complete(np.zeros((0, choices.shape[1])))
    points[density.choice_rows] = choices
    logs = density.of_complete(points)
    if not np.isfinite(logs.max()):
        raise nowhere_finite(density.chosen(choices[:, np.argmax(logs)]), np.zeros((0, 1)))
    shares = special.softmax(logs)
    draws = Draws(points[:, rng.choice(logs.size, (TRACE_CHAINS, 1024), p=shares)])
    return Run(
        float(special.logsumexp(logs)),
        0.0,
        draws,
        {"route": "direct", "estimator": "direct"},
        branches=(choices, shares),
    )


def _by_survey(
    density: Density,
    choices: Array,
    of_branch: OfBranch,
    options: Options,
    rng: np.random.Generator,
) -> Run | None:
    """Trusted only if the full method, which seeks modes and edges, bears out the heaviest."""
    rough = replace(options, draws=None, target_mcse=None)

    def in_full(choice: Array) -> Run | None:
        try:
            run = of_branch(density.chosen(choice), rough, 0)
        except NowhereFinite:
            return None
        return run if run.facts["references"] == 1 and not run.doubts else None

    tried = (in_full(choice) for choice in rng.choice(choices, _FEW_BRANCHES, axis=1).T)
    first = next(filter(None, tried), None)
    found = first and survey(density, choices, first.draws.flat[density.rows], rng)
    if not found:
        return None
    for i in np.argsort(-found.log_masses)[:_COMPARED]:
        full = in_full(found.choices[:, i])
        if full is None or abs(full.log_integral - found.log_masses[i]) > _MOST_GAP:
            return None
    run = found.run(options, rng)
    is_spent = run.facts.get("is_out_of_budget") or options.draws
    return run if not run.doubts or is_spent or choices.shape[1] > _MOST_ONE_BY_ONE else None


def _one_by_one(
    density: Density,
    choices: Array,
    of_branch: OfBranch,
    options: Options,
    rng: np.random.Generator,
) -> Run:
    count, runs, empty = choices.shape[1], {}, []
    split = list(dict.fromkeys(density.graph.owners[density.choice_rows].tolist()))
    if count > _MOST_ONE_BY_ONE:
        raise InputError(
            f"The values of {listing(split)} combine in {count:,} ways. Past {_MOST_ONE_BY_ONE:,}, "
            "the other parameters must have one clear peak for each, and here they do not. Use "
            "fewer values, or non-centre any hierarchy."
        )
    effort = min(_FULL_EFFORT_BRANCHES / count, 1)
    for i in track(range(count), "Combinations", count, False):
        try:
            own = options.with_time(1 / (count - i))
            runs[i] = of_branch(density.chosen(choices[:, i]), own, effort)
        except NowhereFinite as error:
            empty.append(error)
    if not runs:
        raise empty[0]
    failing = list(dict.fromkeys(name for error in empty for name in error.names))
    # Data may be impossible on a branch. A prior may not: its mass would be lost.
    if lost := [n for n in failing if n in density.graph.prior_names and n not in split]:
        raise InputError(
            f"The prior of {listing(lost)} has no density on a point mass of {listing(split)}, as "
            f"when a spread is zero. Non-centre {listing(lost)}, as a standard variable times that."
        )
    notes = [f"Some values of {listing(split)} are ruled out by {listing(failing)}."] * bool(empty)
    run = added(list(runs.values()), rng)
    shares = special.softmax([each.log_integral for each in runs.values()])
    return replace(run, notes=run.notes + notes, branches=(choices[:, list(runs)], shares))
