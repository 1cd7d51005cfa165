"""From a checked problem to its result, by any methods."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError
from bfmodels.common.workers import Portable, check_executor
from bfmodels.comparison.solving.estimates import LiveEstimates
from bfmodels.comparison.solving.integrals import CORRECTION, Integrals
from bfmodels.comparison.solving.problem import Problem
from bfmodels.comparison.solving.traces import LiveTraces
from bfmodels.estimators.budget import check_time
from bfmodels.record.findings import Figures, Findings
from bfmodels.record.record import Record
from bfmodels.record.setting import INTRINSIC
from bfmodels.record.view import Source
from bfmodels.report.family import Family

_MOST_FALLBACKS = 20


def solve(
    problem: Problem,
    methods: Sequence[str],
    *,
    executor: Executor | None = None,
    progress: bool = False,
    supplied: Mapping[str, Any] | None = None,
    among: int = 1,
) -> Family:
    """The time that is left is shared `among` so many problems, of which this is the first."""
    check_executor(executor)
    for method in methods:
        problem.check_method(method)
    integrals, space = Integrals(problem, supplied or {}), problem.space
    with problem.budget.running():
        figures = {"exact": exact_figures(problem)} if "exact" in methods else {}
        if samplers := [method for method in methods if method != "exact"]:
            integrals.run(samplers, executor, progress, among)
    figures |= {method: _checked(problem, _sampled(integrals, method)) for method in samplers}
    source: Portable[Any] = Portable(integrals)
    listed = space.listed() if space.is_listed else []
    fallback = listed if problem.is_own else listed[:_MOST_FALLBACKS]
    sources = {}
    for method in figures:
        # The exact route has no draws of its own, and shows those of SMC.
        traces = LiveTraces(source, method.replace("exact", "smc"), problem.setting.seed, fallback)
        estimates = LiveEstimates(source, traces, method == "exact", bool(samplers))
        sources[method] = Source(traces, estimates)
    record = Record({m: Findings(m, problem.setting, space, *own) for m, own in figures.items()})
    return problem.study.result_family(record, sources)


def exact_figures(problem: Problem, is_rough: bool = False) -> Figures:
    study, size = problem.study, problem.space.size
    evidences = study.rough_log_evidences if is_rough else study.log_evidences
    check_time("the exact answer")
    with np.errstate(all="ignore"):
        logs = np.array(evidences(np.ones(len(study.samples))), dtype=float)
        if logs.shape != (size,):
            raise InputError(
                f"{type(study).__name__} gave exact log evidences of shape {logs.shape}, but must "
                f"give {size}: one for each hypothesis, or for each block."
            )
        if problem.fractions is not None:
            logs -= study.log_divisors(np.array(list(problem.fractions.values())))
        if problem.kind in INTRINSIC:
            logs[np.array(problem.space.corrected_parts) - 1] += study.exact_correction(
                problem.kind
            )
    return _checked(problem, (logs, np.zeros(size), {}))


def _sampled(integrals: Integrals, method: str) -> Figures:
    logs, variances = np.zeros((2, integrals.problem.space.size))
    diagnostics: dict[int, dict[str, Any]] = {}
    for step in integrals.steps:
        found = integrals.estimates[method, step]
        for part in integrals.problem.space.corrected_parts if step == CORRECTION else [step]:
            known = diagnostics.get(part, {})
            logs[part - 1] += found.log_evidence
            variances[part - 1] += found.mcse**2
            diagnostics[part] = {
                key: own + known.get(key, []) for key, own in found.diagnostics.items()
            }
            diagnostics[part]["doubts"] = list(
                map(integrals.problem.advised, diagnostics[part]["doubts"])
            )
    return logs, np.sqrt(variances), diagnostics


def _checked(problem: Problem, figures: Figures) -> Figures:
    if not (is_finite := np.isfinite(figures[0])).all():
        name = problem.space.name((int(np.argmin(is_finite)) + 1,))
        raise InputError(
            f"The evidence of {name!r} is beyond the range of floats. Check that the priors and "
            "the data are in the same units."
        )
    return figures
