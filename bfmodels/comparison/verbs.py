"""`compare` and `crosscheck`."""

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

from bfmodels.common.errors import InputError, check_seed, listing
from bfmodels.common.keywords import helpful
from bfmodels.common.types import Seed
from bfmodels.comparison.cautions import with_checks
from bfmodels.comparison.results import Comparison, Crosscheck, result_of
from bfmodels.comparison.solving.problem import Problem
from bfmodels.comparison.solving.solve import solve
from bfmodels.estimators.options import MAX_EVALUATIONS, Options
from bfmodels.report.text import warn_if_doubtful


@helpful
def compare(
    study_or_models: Any,
    *,
    kind: str | None = None,
    method: str = "bridge",
    fraction: float | Mapping[str, Any] | None = None,
    prior_probabilities: Mapping[str, float] | str | None = None,
    trace: Mapping[str, Any] | None = None,
    allow_improper: bool = False,
    draws: int | None = None,
    target_mcse: float | None = None,
    max_evaluations: int = MAX_EVALUATIONS,
    max_seconds: float | None = None,
    time_unit: str | None = None,
    outcome: str | None = None,
    executor: Executor | None = None,
    progress: bool = True,
    rng: Seed = None,
) -> Comparison:
    """Bayes factors and posterior probabilities for a study's hypotheses, or for named PyMC models.

    Args:
        study_or_models: A study, or a mapping from names to PyMC or Bambi models of the same data.
        kind: "ordinary", "fractional", or the intrinsic "arithmetic", "median" or "expected". The
            default is ordinary, and fractional under reference priors or with `fraction`.
        method: "bridge", "smc", "pymc" (`pm.sample_smc`) or, for a study, "exact".
        fraction: A number, or a mapping from each group (or observed variable) to one.
        prior_probabilities: "uniform" (the default); "blocks", which is uniform over the number of
            blocks; or a mapping from each hypothesis to its probability.
        trace: For your own models, a mapping from some of their names to draws from `pm.sample`.
        allow_improper: Accept improper priors that all of your own models share.
        draws: Points in the final estimate of each integral.
        target_mcse: Keep sampling until no log Bayes factor has a larger standard error.
        max_evaluations: The budget of density evaluations for each integral under `target_mcse`.
        max_seconds: A bound on the whole call, within a few seconds, which all the integrals share.
            Hurried ones may be doubted. If some cannot even begin, an `InputError` is raised.
        time_unit: Such as "hours", for the text and the plots. A table's header may have given it.
        outcome: The word for a failure, such as "death" or "return".
        executor: Any `concurrent.futures.Executor`, to sample the models or blocks side by side.
            It does not change the result.
        progress: Show a bar for long work, on a terminal only.
        rng: A seed or a NumPy `Generator`. `random_seed=` means the same.

    >>> import bfmodels as bf
    >>> result = bf.compare(bf.example("floods"), rng=1)
    >>> result.best, round(result.probabilities[result.best], 2)
    ('group 1 = group 2', 0.76)
    """
    options, seed = (
        Options(draws, target_mcse, max_evaluations, max_seconds).started(),
        check_seed(rng),
    )
    problem = Problem(
        study_or_models, kind, fraction, prior_probabilities, allow_improper, options, seed
    ).worded(time_unit, outcome)
    if trace is not None:
        names = problem.space.labels
        is_named = isinstance(trace, Mapping) and all(str(name) in names for name in trace)
        if not (problem.is_own and method == "bridge" and is_named):
            raise InputError(
                "trace= is for your own models with method='bridge', and maps a model's name "
                f"({listing(names)}) to its draws."
            )
    supplied = {str(name): draws for name, draws in (trace or {}).items()}
    if supplied:
        problem.setting.options["trace"] = list(supplied)
    family = solve(problem, [method], executor=executor, progress=progress, supplied=supplied)
    warn_if_doubtful(family.record.doubts)
    return result_of(with_checks(family))


@helpful
def crosscheck(
    study_or_models: Any,
    *,
    kind: str | None = None,
    fraction: float | Mapping[str, Any] | None = None,
    prior_probabilities: Mapping[str, float] | str | None = None,
    allow_improper: bool = False,
    draws: int | None = None,
    target_mcse: float | None = None,
    max_evaluations: int = MAX_EVALUATIONS,
    max_seconds: float | None = None,
    time_unit: str | None = None,
    outcome: str | None = None,
    executor: Executor | None = None,
    progress: bool = True,
    rng: Seed = None,
) -> Crosscheck:
    """The same comparison exactly, by SMC and by bridge sampling. The arguments are `compare`'s.

    Where there is no exact answer, SMC is checked against bridge sampling.

    >>> import bfmodels as bf
    >>> check = bf.crosscheck(bf.example("planes"), rng=1)
    >>> check.agrees, list(check.results)
    (True, ['exact', 'smc', 'bridge'])
    """
    options, seed = (
        Options(draws, target_mcse, max_evaluations, max_seconds).started(),
        check_seed(rng),
    )
    problem = Problem(
        study_or_models, kind, fraction, prior_probabilities, allow_improper, options, seed
    ).worded(time_unit, outcome)
    methods = ["exact", "smc", "bridge"]
    if reason := problem.why_not_exact():
        methods.remove("exact")
        problem.setting.notes.append(f"{reason}, so SMC is checked against bridge sampling only.")
    family = solve(problem, methods, executor=executor, progress=progress)
    warn_if_doubtful(family.record.doubts)
    return result_of(with_checks(family))
