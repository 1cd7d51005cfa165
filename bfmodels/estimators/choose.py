"""Which routes may take an integral, in what order, and when the next is worth trying."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.estimators.budget import OutOfTime, allow_checks
from bfmodels.estimators.model import patterns
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.graph.rebuild import made_by
from bfmodels.estimators.model.terms.masses import parents_of
from bfmodels.estimators.options import MOST_DIMENSIONS
from bfmodels.estimators.routes.adaptive import by_adaptation
from bfmodels.estimators.routes.branches import MOST_ONE_BY_ONE, direct, one_by_one
from bfmodels.estimators.routes.enumerated import enumerated
from bfmodels.estimators.routes.nested.annealed import by_annealing
from bfmodels.estimators.routes.nested.fitting.field import NoLatentField
from bfmodels.estimators.routes.nested.outer import nested
from bfmodels.estimators.routes.nuts import MOST_SEARCHED, by_nuts, by_trace
from bfmodels.estimators.routes.pilot import at_peak, by_pilot
from bfmodels.estimators.sampling.accuracy import is_costly
from bfmodels.estimators.sampling.diagnostics import MOST_Z
from bfmodels.estimators.sampling.run import Run, Task, Unsuited

ROUTES: dict[str, Callable[[Task], Run]] = {
    "direct": direct,
    "enumerated": enumerated,
    "one by one": one_by_one,
    "peak": at_peak,
    "pilot": by_pilot,
    "adaptive": by_adaptation,
    "nested": nested,
    "annealed": by_annealing,
    "nuts": by_nuts,
    "trace": by_trace,
}
_OF_A_FIELD = ("nested", "annealed")
# Judgements, of where a route grows too slow or too noisy.
_FEW_BRANCHES = 8  # are integrated one by one
_FEW_DIMENSIONS = 4  # in which tempering from the prior is as quick as a climb
_LEAST_FIELD = 8  # elements of vectors
_MOST_ADAPTED = 8  # dimensions, as are the next three
_MOST_BY_PILOT = 64
_MOST_AT_PEAK = 200
_MOST_AS_A_WHOLE = 5000
_MOST_HESSIAN_WORK = 2e9  # array elements
_MISSED = 6.0  # standard deviations from the draws' mean to a mode that they lack
_SIMPLIFY = (
    "Integrate the latent values out in the model, fix their signs and order, or give them normal "
    "priors."
)


def routes_for(task: Task) -> list[str]:
    """The names of the routes to try, in order."""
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
    if not is_small:
        return _for_many(density, task.method)
    routes = _for_few_dimensions(density)
    if task.options.has_ridges and density.dimension <= _MOST_ADAPTED:
        return ["adaptive", "adaptive", *routes]
    return [*routes, "pilot"] if task.options.has_second_try else routes


def _for_few_dimensions(density: Density) -> list[str]:
    if density.dimension <= _FEW_DIMENSIONS and not is_costly(density):
        return ["pilot"]
    if patterns.mixture_parameters(density.graph.model):
        return ["pilot"]  # tempering from the prior finds more of a mixture's modes
    if sum(rows.size for rows in density.variable_rows.values() if rows.size > 2) < _LEAST_FIELD:
        return ["pilot"] if density.graph.has_hierarchy else ["peak", "pilot"]
    if density.graph.has_hierarchy:
        return ["pilot", "nested", "nuts"]
    # The pilot searches best for modes, but cannot straighten a walk or a Gaussian process.
    if _has_correlated_field(density):
        return ["peak", "nested", "pilot"]
    return ["peak", "pilot", "nested"]


def _has_correlated_field(density: Density) -> bool:
    graph = density.graph
    long = (name for name, rows in density.variable_rows.items() if rows.size >= _LEAST_FIELD)
    is_rotated = bool(made_by(["Cholesky", "Blockwise", "CumOp"], [density.tensor]))
    return any(is_rotated or parents_of(graph.statement, name) for name in long)


def _for_many(density: Density, method: str) -> list[str]:
    # The two methods take different routes, so that a cross-check compares two estimators.
    routes = ["annealed", "nested"] if method == "smc" else ["nested", "annealed"]
    size = density.dimension
    is_affordable = size <= _MOST_AT_PEAK and 2 * size**2 * density.cost <= _MOST_HESSIAN_WORK
    if is_affordable and not density.graph.has_hierarchy:
        routes.insert(0, "peak")
    if size <= _MOST_BY_PILOT and not is_costly(density):
        routes.append("pilot")
    return [*routes, "nuts"]


def best_run(task: Task) -> Run:
    """Try the routes in turn until one gives a run without doubts, and return the best run."""
    runs, no_field, last = list[Run](), None, None
    for name in routes_for(task):
        if no_field and name in _OF_A_FIELD:
            continue
        if name == "nuts" and not runs:
            _check_whole(task.density.dimension, no_field)
        elif name == "nuts" and task.density.dimension > _MOST_AT_PEAK:
            break
        try:
            run = ROUTES[name](task)
        except Unsuited as reason:
            no_field, last = reason if isinstance(reason, NoLatentField) else no_field, reason
        except OutOfTime:
            if not runs:
                raise
            allow_checks()
            break
        else:
            # A sum that was taken one by one keeps the route of its largest branch.
            run = run.with_doubts(_lost_since(runs, run))
            runs.append(replace(run, route=run.route or name))
            if not run.doubts or not _can_afford_another(task, run):
                break
    if not runs:
        raise InputError(f"The model could not be integrated, since {last}. {_SIMPLIFY}")
    run = min(runs, key=lambda each: (bool(each.doubts), each.mcse))
    is_large = task.density.dimension > MOST_DIMENSIONS
    if no_field and is_large and (run.doubts or _misses(run, no_field.modes)):
        doubt = f"The model's structure could not be used, since {no_field}. {_SIMPLIFY}"
        return run.with_doubts([doubt])
    return run


def _check_whole(dimension: int, no_field: NoLatentField | None) -> None:
    """Refuse a model that is too large to be integrated as a whole."""
    has_modes = no_field is not None and no_field.modes is not None
    if dimension > (most := MOST_SEARCHED if has_modes else _MOST_AS_A_WHOLE):
        raise InputError(
            f"The model has {dimension:,} parameters. Past {most:,}, most must be latent values "
            f"with one clear peak given the others, but {no_field or 'these are far from normal'}. "
            + _SIMPLIFY
        )


def _lost_since(earlier: list[Run], run: Run) -> list[str]:
    """A doubt if an earlier route found more mass. A failed estimate is nearly always too low."""
    for other in earlier:
        if other.log_integral - run.log_integral > MOST_Z * np.hypot(other.mcse, run.mcse):
            return [
                f"Another route gives {other.log_integral:.4f} ± {other.mcse:.2g}, so this one may "
                "have missed part of the posterior. Raise draws, or reparameterise the model."
            ]
    return []


def _can_afford_another(task: Task, run: Run) -> bool:
    if task.options.draws or task.options.is_late or run.diagnostics.is_out_of_budget:
        return False
    return task.choices.shape[1] <= MOST_ONE_BY_ONE


def _misses(run: Run, modes: Array | None) -> bool:
    """Whether the run found a single mode, and one of these lies outside it."""
    if modes is None or run.diagnostics.modes != 1:
        return False
    draws = run.draws.flat
    return bool((np.abs(modes.T - draws.mean(axis=1)) > _MISSED * draws.std(axis=1)).any())
