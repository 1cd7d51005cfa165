"""Simulated tests, each analysed with no more work than its verdict needs."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError, check_seed
from bfmodels.common.quiet import quietly
from bfmodels.common.threads import one_blas_thread
from bfmodels.common.types import Array
from bfmodels.comparison.monitoring.course import Course, is_timed
from bfmodels.comparison.monitoring.path import first_crossing
from bfmodels.comparison.monitoring.question import Question, Sides
from bfmodels.comparison.solving.problem import Problem, as_study
from bfmodels.comparison.solving.solve import exact_figures, solve
from bfmodels.contract.abilities import Exact
from bfmodels.contract.looks import TIMED, stood
from bfmodels.contract.study import Study
from bfmodels.data.lifetimes import starts_of
from bfmodels.estimators.options import Options

# What is summed over the tests. The last two are what they would be if none were stopped.
SUMS = ("for", "against", "unanalysed", "failures", "time", "all_failures", "all_time")
_MOST_LOOKS = 200
_DRAWS = 4096  # errors of about 0.01 in a log Bayes factor, which move no chance


@dataclass(frozen=True)
class Task:
    units: int
    repeats: range


@dataclass
class Tally:
    sums: Array = field(default_factory=lambda: np.zeros(len(SUMS)))
    error: str = ""  # the first reason that a test could not be analysed


@dataclass(frozen=True)
class Simulation:
    """`looks` counts only if it `stops`. Any one test's problem, the `template`, sets the kind."""

    make_study: Callable[[Any], Any]
    test: Callable[[int, np.random.Generator], Any]
    question: Question
    threshold: float
    stops: bool
    looks: Any
    kind: str | None
    method: str | None
    seed: int
    template: Problem | None = None
    has_groups: bool = False

    def run(self, task: Task) -> Tally:
        tally = Tally()
        with one_blas_thread(), quietly():
            for repeat in task.repeats:
                sums, error = self._one(task.units, repeat)
                tally.sums, tally.error = tally.sums + sums, tally.error or error
        return tally

    def generator(self, units: int, repeat: int) -> np.random.Generator:
        """It depends on the test's place alone, never on the worker or on the other sizes."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(units, repeat)))

    def problem_of(self, study: Study, seed: int) -> Problem:
        if self.template is not None and not self.template.is_own:
            return self.template.for_study(study, seed)
        return Problem(study, self.kind, None, None, False, Options(default_draws=_DRAWS), seed)

    def _one(self, units: int, repeat: int) -> tuple[Array, str]:
        rng, course, log_bf, stop, error = self.generator(units, repeat), None, np.nan, np.inf, ""
        try:
            course = course_of_data(data := self.test(units, rng))
            study = as_study(self.make_study(data))
            if course is None and is_timed(study.histories()):
                course = Course.of(study.histories())
            stop, log_bf = self._outcome(data, study, course, check_seed(rng))
        except InputError as reason:
            error = str(reason)
        except Exception as reason:  # the user's own functions may raise anything
            error = f"{type(reason).__name__}: {reason}"
        ends = np.array([min(stop, course.end), course.end]) if course else np.full(2, np.nan)
        failures = course.failures_by(ends) if course else ends
        limit = np.log(self.threshold)
        verdicts = [log_bf >= limit, log_bf <= -limit, bool(error)]
        costs = [failures[0], ends[0], failures[1], ends[1]]
        return np.array([*verdicts, *(np.nan_to_num(costs) if error else costs)]), error

    def _outcome(
        self, data: Any, study: Study, course: Course | None, seed: int
    ) -> tuple[float, float]:
        """When the test stopped, if early, and its log Bayes factor then."""
        if not self.stops:
            return np.inf, self._log_bf(study, seed)
        if course is None:
            raise InputError("looks needs data with a time axis, such as Lifetimes.")
        looks = course.looks(self.looks, _MOST_LOOKS, study.learns_from_survival)
        for time, log_bf in self._path(data, study, course, looks[looks < course.end], seed):
            if abs(log_bf) >= np.log(self.threshold):
                return time, log_bf
        return np.inf, self._log_bf(study, seed)

    def _path(
        self, data: Any, study: Study, course: Course, looks: Array, seed: int
    ) -> Iterator[tuple[float, float]]:
        """The looks that have a Bayes factor, or just the first that would stop the test."""
        samples = study.histories()
        # A study that was made of new samples does not know when their units started.
        knows_starts = is_timed(samples) and (
            not course.is_staggered or all(starts_of(own) is not None for own in samples.values())
        )
        starts = Course.of(samples).starts if knows_starts else {}
        if knows_starts and looks.size and self._is_exact(study) and self._kind == "ordinary":
            with np.errstate(all="ignore"):
                logs = study.log_evidences_by_look(looks, starts)  # type: ignore[attr-defined]
            if logs is not None:
                log_bfs = _log_bfs(logs, self.question.sides(study))
                if (first := first_crossing(log_bfs, self.threshold)) is not None:
                    yield looks[first], log_bfs[first]
                return
        for time in looks.tolist():
            try:
                own = (
                    study.until(time, starts) if knows_starts else self._remade(data, course, time)
                )
                yield time, self._log_bf(own, seed)
            except InputError:  # not yet defined
                continue

    def _remade(self, data: Any, course: Course, time: float) -> Study:
        cut = {n: stood(own, course.starts[n], time) for n, own in _samples(data).items()}
        return as_study(self.make_study(cut if isinstance(data, Mapping) else cut["sample"]))

    @property
    def _kind(self) -> str | None:
        return self.template.kind if self.template else self.kind

    def _is_exact(self, study: Study) -> bool:
        has_route = isinstance(study, Exact) and not study.why_no_exact_route()
        return has_route and self.method in (None, "exact")

    def _log_bf(self, study: Study, seed: int) -> float:
        problem = self.problem_of(study, seed)
        if self._is_exact(study):
            logs = exact_figures(problem, is_rough=True)[0]
        else:
            found = solve(problem, [self.method or "bridge"]).leading
            if found.doubts:
                raise InputError(f"Its result was not reliable. {found.doubts[0]}")
            logs = found.log_parts
        return _log_bfs(logs[None], self.question.sides(study)).item()


def course_of_data(data: Any) -> Course | None:
    return Course.of(samples) if is_timed(samples := _samples(data)) else None


def _samples(data: Any) -> Any:
    return {"sample": data} if isinstance(data, TIMED) else data


def _log_bfs(logs: Array, sides: Sides) -> Array:
    """For each row of the parts' log evidences, with equal weights within each side."""
    with np.errstate(invalid="ignore"):
        top, bottom = (
            np.logaddexp.reduce([logs[:, np.array(parts) - 1].sum(axis=1) for parts in side])
            - np.log(len(side))
            for side in sides
        )
    return top - bottom
