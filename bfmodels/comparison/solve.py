"""From a checked problem to its record, by any methods."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.common.workers import Portable, check_executor
from bfmodels.comparison.integrals import CORRECTION, Integrals
from bfmodels.comparison.problem import CORRECTED_PART, Problem
from bfmodels.comparison.traces import LiveTraces, Source
from bfmodels.record.findings import Findings
from bfmodels.record.record import Record
from bfmodels.record.setting import INTRINSIC

# Each part's log evidence, its standard error, and its diagnostics.
Figures = tuple[Array, Array, dict[int, dict[str, Any]]]
_MOST_FALLBACKS = 20


def solve(
    problem: Problem,
    methods: Sequence[str],
    *,
    executor: Executor | None = None,
    progress: bool = False,
    supplied: Mapping[str, Any] | None = None,
) -> Record:
    check_executor(executor)
    for method in methods:
        problem.check_method(method)
    integrals, space = Integrals(problem, supplied or {}), problem.space
    figures = {"exact": _checked(problem, _exact(problem))} if "exact" in methods else {}
    if samplers := [method for method in methods if method != "exact"]:
        integrals.run(samplers, executor, progress)
        figures |= {method: _checked(problem, _sampled(integrals, method)) for method in samplers}
    source: Portable[Source] = Portable(integrals)
    listed = space.listed() if space.is_listed else []
    fallback = listed if problem.is_own else listed[:_MOST_FALLBACKS]
    found = {}
    for method, own in figures.items():
        # The exact route has no draws of its own.
        traces = LiveTraces(source, method.replace("exact", "smc"), problem.setting.seed, fallback)
        found[method] = Findings(method, problem.setting, *own, traces)
    return Record(found)


def _exact(problem: Problem) -> Figures:
    study, size = problem.study, problem.space.size
    with np.errstate(all="ignore"):
        logs = np.array(study.log_evidences(np.ones(len(study.samples))), dtype=float)
        if logs.shape != (size,):
            raise InputError(
                f"{type(study).__name__} gave exact log evidences of shape {logs.shape}, but must "
                f"give {size}: one for each hypothesis, or for each block."
            )
        if problem.fractions is not None:
            logs -= study.log_evidences(np.array(list(problem.fractions.values())))
        if problem.kind in INTRINSIC:
            logs[CORRECTED_PART - 1] += study.exact_correction(problem.kind)
    return logs, np.zeros(size), {}


def _sampled(integrals: Integrals, method: str) -> Figures:
    logs, variances = np.zeros((2, integrals.problem.space.size))
    diagnostics: dict[int, dict[str, Any]] = {}
    for step in integrals.steps:
        found, part = integrals.estimates[method, step], step or CORRECTED_PART
        said, known = found.diagnostics, diagnostics.get(part, {})
        if step != CORRECTION and CORRECTION in integrals.steps:
            said = said | {"notes": []}  # the correction removes the arbitrary constant
        logs[part - 1] += found.log_evidence
        variances[part - 1] += found.mcse**2
        diagnostics[part] = {key: said[key] + known.get(key, []) for key in said}
    return logs, np.sqrt(variances), diagnostics


def _checked(problem: Problem, figures: Figures) -> Figures:
    if not (is_finite := np.isfinite(figures[0])).all():
        name = problem.space.name((int(np.argmin(is_finite)) + 1,))
        raise InputError(
            f"The evidence of {name!r} is beyond the range of floats. Check that the priors and "
            "the data are in the same units."
        )
    return figures
