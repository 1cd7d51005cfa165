"""Which routes may take an integral, in what order, and when the next is worth trying."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.estimators.options import MOST_DIMENSIONS
from bfmodels.estimators.routes.branches import MOST_ONE_BY_ONE, direct, one_by_one
from bfmodels.estimators.routes.enumerated import enumerated
from bfmodels.estimators.routes.nested.annealed import by_annealing
from bfmodels.estimators.routes.nested.field import NoLatentField
from bfmodels.estimators.routes.nested.outer import nested
from bfmodels.estimators.routes.nuts import by_nuts, by_trace
from bfmodels.estimators.routes.pilot import at_peak, by_pilot
from bfmodels.estimators.sampling.accuracy import is_costly
from bfmodels.estimators.sampling.run import Run, Task, Unsuited

ROUTES: dict[str, Callable[[Task], Run]] = {
    "direct": direct,
    "enumerated": enumerated,
    "one by one": one_by_one,
    "nested": nested,
    "annealed": by_annealing,
    "peak": at_peak,
    "pilot": by_pilot,
    "nuts": by_nuts,
    "trace": by_trace,
}
# Judgements, of where a route grows too slow or too noisy.
_FEW_BRANCHES = 8  # are integrated one by one
_MOST_BY_PILOT = 64  # dimensions, as are the next two
_MOST_TRIED_TWICE = 200
_MOST_AS_A_WHOLE = 600
_MISSED = 6.0  # standard deviations from the draws' mean to a mode that they lack
_SIMPLIFY = (
    "Integrate the latent values out in the model, fix their signs and order, or give them normal "
    "priors."
)


def routes_for(task: Task) -> list[str]:
    """The names of the routes to try, in order. The last never raises `Unsuited`."""
    density, branches = task.density, task.choices.shape[1]
    is_small = density.dimension <= MOST_DIMENSIONS
    if branches > 1 and density.graph.statement.splits:
        return ["one by one"]  # point masses give the branches different dimensions
    if density.dimension == 0:
        return ["direct"]
    if branches > _FEW_BRANCHES and is_small:
        return ["enumerated", "one by one"]
    if branches > 1:
        return ["one by one"]
    if task.supplied is not None:
        return ["trace"] if is_small else ["nested", "trace"]
    if is_small:
        return ["pilot"]
    if density.dimension <= _MOST_BY_PILOT and not is_costly(density):
        return ["nested", "pilot", "nuts"]
    return ["nested", "nuts"]


def best_run(task: Task) -> Run:
    """Try the routes in turn until one gives a run without doubts, and return the best run."""
    runs, no_field, dimension = [], None, task.density.dimension
    for name in routes_for(task):
        try:
            run = ROUTES[name](task)
        except NoLatentField as reason:
            if dimension > _MOST_AS_A_WHOLE:
                raise InputError(
                    f"The model has {dimension:,} parameters. Past {_MOST_AS_A_WHOLE:,}, most must "
                    f"be latent values that are nearly normal given the others, but {reason}. "
                    + _SIMPLIFY
                ) from None
            no_field = reason
        except Unsuited:
            continue
        else:
            # A sum that was taken one by one keeps the route of its largest branch.
            runs.append(replace(run, route=run.route or name))
            if not run.doubts or not _can_afford_another(task, run):
                break
    run = min(runs, key=lambda each: (bool(each.doubts), each.mcse))
    if no_field and (run.doubts or _misses(run, no_field.modes)):
        doubt = f"The model's structure could not be used, since {no_field}. {_SIMPLIFY}"
        return run.with_doubts([doubt])
    return run


def _can_afford_another(task: Task, run: Run) -> bool:
    if task.options.draws or task.options.is_late or run.diagnostics.is_out_of_budget:
        return False
    return task.density.dimension <= _MOST_TRIED_TWICE and task.choices.shape[1] <= MOST_ONE_BY_ONE


def _misses(run: Run, modes: Array | None) -> bool:
    """Whether the run found a single mode, and one of these lies outside it."""
    if modes is None or run.diagnostics.modes != 1:
        return False
    draws = run.draws.flat
    return bool((np.abs(modes.T - draws.mean(axis=1)) > _MISSED * draws.std(axis=1)).any())
