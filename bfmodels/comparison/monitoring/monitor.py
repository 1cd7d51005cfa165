"""`monitor`: the same analysis of the data as they stood at each look."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError, check_seed
from bfmodels.common.keywords import helpful
from bfmodels.common.progress import track
from bfmodels.common.quiet import quietly
from bfmodels.common.text import figure
from bfmodels.common.types import Array, Seed
from bfmodels.comparison.monitoring.course import Course, checked_looks, is_timed
from bfmodels.comparison.monitoring.path import EvidencePath
from bfmodels.comparison.monitoring.question import Question, checked_threshold
from bfmodels.comparison.solving.problem import Problem
from bfmodels.comparison.solving.solve import solve
from bfmodels.contract.looks import ages_seen, rows_for
from bfmodels.contract.study import Study
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.estimators.options import Options
from bfmodels.report.text import warn_if_doubtful

_MOST_EXACT_LOOKS, _MOST_SAMPLED_LOOKS = 100, 20


@helpful
def monitor(
    study: Study,
    a: str | None = None,
    b: str | None = None,
    *,
    looks: Any = None,
    start: Any = None,
    threshold: float = 10,
    kind: str | None = None,
    method: str | None = None,
    fraction: float | Mapping[str, Any] | None = None,
    prior_probabilities: Mapping[str, float] | str | None = None,
    draws: int | None = None,
    progress: bool = True,
    rng: Seed = None,
) -> EvidencePath:
    """The Bayes factor of `a` over `b` at each look in the course of a test.

    A look sees each unit up to its age then. The priors, and the scaling of any covariates, are
    those of the whole study at every look.

    Args:
        a, b: Two hypotheses. Or `a` alone, which may be a term or a law, against all that lack it.
            The default is the study's first question.
        looks: The times of the looks, or their number. The default is one at each failure, thinned
            to 100, or to 20 if they need sampling.
        start: When each unit started, in the order of the data; or a mapping from each group or
            system to its own. If they are dates, ages must be in days, and looks may be dates too.
            The default is any dates that the data were read with, or else a common start at 0.
        threshold: The Bayes factor, either way, that would stop the test.
        method: The default is "exact" wherever there is such an answer, and else "bridge".

    The other arguments are `compare`'s.

    >>> import bfmodels as bf
    >>> path = bf.monitor(bf.example("trial"), "treat", looks=[2, 5, 10])
    >>> path.crossing, path.table()["failures"].tolist()
    (5.0, [4, 9, 18])
    """
    if not (isinstance(study, Study) and is_timed(study.histories())):
        raise InputError(
            "monitor needs a study of lifetimes, pairs, systems or repairs, whose data have a time "
            "axis. For models of your own, use bf.sweep over the data so far."
        )
    threshold, question, seed = (
        checked_threshold(threshold),
        Question.of(study, a, b),
        check_seed(rng),
    )
    whole = Problem(study, kind, fraction, prior_probabilities, False, Options(draws), seed)
    whole.check_method(method or whole.best_method)
    course = Course.of(study.histories(), start)

    def problem_at(time: float) -> Problem:
        own = study.until(time, course.starts)
        return Problem(own, whole.kind, fraction, prior_probabilities, False, whole.options, seed)

    looks = checked_looks(looks)
    times = course.looks(looks, _MOST_EXACT_LOOKS, study.learns_from_survival)
    if looks is None and (method or _first_method(problem_at, times)) != "exact":
        times = course.looks(None, _MOST_SAMPLED_LOOKS, study.learns_from_survival)
    logs, errors = np.full((2, times.size), np.nan)
    reasons, doubts, methods = [""] * times.size, [], dict[str, None]()
    for i, time in enumerate(track(times.tolist(), "looks", times.size, progress)):
        try:
            with quietly():  # the whole study has said what these would
                problem = problem_at(time)
                found = solve(problem, [method or problem.best_method]).leading
            logs[i], errors[i] = found.log_bf_of_sets(*question.sides(problem.study))
        except InputError as error:
            reasons[i] = str(error)
            continue
        methods[found.method] = None
        doubts += [f"At {figure(time, 4)}: {doubt}" for doubt in found.doubts]
    warn_if_doubtful(doubts)
    null, why_no_bound = bound_on_false_alarms(whole, question, course, times)
    return EvidencePath(
        study=study.title,
        kind=whole.kind,
        methods=list(methods),
        reading=whole.setting.reading,
        inputs=whole.setting.input_lines,
        of=question.words[0],
        over=question.words[1],
        threshold=threshold,
        looks=times.tolist(),
        failures=course.failures_by(times).tolist(),
        log_bfs=logs.tolist(),
        mcses=errors.tolist(),
        why_undefined=reasons,
        null=null,
        why_no_bound=why_no_bound,
        doubts=doubts,
        notes=_notes(study, course, times),
        seed=seed,
        versions=whole.setting.versions,
    )


def _first_method(problem_at: Callable[[float], Problem], times: Array) -> str:
    """The method at the first look that has one. Few failures may need sampling, and many not."""
    for time in times.tolist():
        with suppress(InputError), quietly():
            return problem_at(time).best_method
    return "exact"


def bound_on_false_alarms(
    problem: Problem, question: Question, course: Course, looks: Array
) -> tuple[str | None, str]:
    """The null under which the Bayes factor is a martingale; or else why that cannot be claimed."""
    study, sides = problem.study, question.sides(problem.study)
    if problem.kind != "ordinary":
        return None, f"this is a {problem.setting.kind_in_words}"
    if course.is_staggered:
        return None, "the units started at different times"
    are_at_failures, reason = bool(np.isin(looks, course.times).all()), ""
    for [null] in (side for side in sides if len(side) == 1):
        if (own := study.why_no_martingale(null, are_at_failures)) is None:
            return study.space.name(null), ""
        reason = own if study.space.first == null or not reason else reason
    return None, reason or "each side has several hypotheses"


def _notes(study: Study, course: Course, looks: Array) -> list[str]:
    notes = []
    if course.origin is not None:
        notes.append(
            f"Times are in days from {course.origin:%Y-%m-%d}, and ages are taken as days."
        )
    elif course.is_staggered:
        notes.append("The units started at different times, so a look's time is not their age.")
    for name, sample in study.histories().items():
        if not isinstance(sample, Lifetimes):
            continue
        rows = rows_for(sample, start := course.starts[name])
        seen = (ages_seen(rows, start, time) for time in looks if rows.is_interval.any())
        if any(((rows.lower < ages) & (ages < rows.times)).any() for ages in seen):
            notes.append(
                "The units were not all inspected at the same ages, so a look may credit some with "
                "more life than was then known. Early looks may overstate life."
            )
            break
    if looks[-1] < course.end:
        notes.append(f"The data go on past the last look, to time {figure(course.end, 4)}.")
    return notes
