"""`plan`: the chance of strong evidence, for each size of a test."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from bfmodels.common.deferred import loky
from bfmodels.common.errors import InputError, check_choice, check_count, check_seed, warn
from bfmodels.common.keywords import helpful
from bfmodels.common.quiet import quietly
from bfmodels.common.text import prior_lines
from bfmodels.common.threads import cores
from bfmodels.common.types import Seed
from bfmodels.common.workers import check_executor, in_ranges, outcomes_of, workers_of
from bfmodels.comparison.monitoring.course import Course, checked_looks, is_timed
from bfmodels.comparison.monitoring.question import Question, checked_threshold
from bfmodels.comparison.planning.life_test import LifeTest
from bfmodels.comparison.planning.result import Plan
from bfmodels.comparison.planning.simulation import SUMS, Simulation, Tally, Task, course_of_data
from bfmodels.comparison.solving.problem import as_study
from bfmodels.record.setting import KINDS, METHOD_NAMES, versions

# Judgements, in seconds: work that repays starting other processes; that is announced; and refused.
_WORTH_A_POOL, _LONG, _TOO_LONG = 5.0, 1800.0, 7 * 86400.0
_TASKS_A_SIZE, _TRIALS = 64, 30


@helpful
def plan(
    make_study: Callable[[Any], Any],
    test: Callable[[int, np.random.Generator], Any],
    a: str | None = None,
    b: str | None = None,
    *,
    units: Sequence[int],
    threshold: float = 10,
    looks: Any = None,
    repeats: int = 1000,
    kind: str | None = None,
    method: str | None = None,
    executor: Executor | None = None,
    progress: bool = True,
    rng: Seed = None,
) -> Plan:
    """For each size of a test, the chances of strong evidence for `a` over `b`, and against.

    A simulated test that cannot be analysed counts as undecided, and is reported. A plan that would
    take over half an hour warns before it starts.

    Args:
        make_study: Maps a test's data to a study, or to a mapping of PyMC models.
        test: A `LifeTest`, or any function of a size and a NumPy generator that returns data.
        a, b: As in `monitor`.
        units: The sizes to try, of each group.
        threshold: The Bayes factor, either way, that counts as strong.
        looks: When a test is looked at, and stopped if it has reached the threshold: a list of
            times, a number of looks that are spread over its failures, or "failures" for each one.
            Its end is always a look.
        repeats: The simulated tests of each size.
        method: The default is "exact" wherever there is such an answer, and else "bridge".
        executor: Any `concurrent.futures.Executor`. By default, long work takes a process on every
            core. Neither changes the result.

    >>> import bfmodels as bf
    >>> from scipy import stats
    >>> test = bf.LifeTest({"old": stats.expon(scale=100), "new": stats.expon(scale=200)})
    >>> def study(groups):
    ...     return bf.ExponentialRates(groups, priors={"ratio": "LogNormal(0, 0.5)"})
    >>> found = bf.plan(study, test, "ratio != 1", "ratio = 1", units=[20, 80], repeats=200, rng=1)
    >>> 45 < found.units(0.8) < 70
    True
    """
    for name, given in (("make_study", make_study), ("test", test)):
        if not callable(given):
            raise InputError(f"{name} is a {type(given).__name__}, but must be a function.")
    sizes, repeats = _sizes(units, test), check_count("repeats", repeats)
    for name, chosen, choices in (("kind", kind, KINDS), ("method", method, METHOD_NAMES)):
        if chosen is not None:
            check_choice(name, chosen, choices)
    check_executor(executor)
    stops = looks is not None and looks is not False
    asked = checked_threshold(threshold), stops, checked_looks(looks) if stops else None
    job = Simulation(make_study, test, Question(a, b), *asked, kind, method, check_seed(rng))
    job = _tried(job, sizes, repeats)
    seconds = repeats * _seconds_for_one_of_each(job, sizes)
    _announce(seconds / (workers_of(executor) if executor else cores()))
    tasks = [Task(size, own) for size in sizes for own in in_ranges(repeats, _TASKS_A_SIZE)]
    tallies, lost = {size: Tally() for size in sizes}, []
    with _pool(executor, seconds) as pool:
        outcomes = outcomes_of(job.run, tasks, pool, "simulated tests", progress)
        for task, outcome in zip(tasks, outcomes, strict=True):
            if isinstance(outcome, Exception):
                lost.append(outcome)
            found = job.run(task) if isinstance(outcome, Exception) else outcome
            tally = tallies[task.units]
            tally.sums, tally.error = tally.sums + found.sums, tally.error or found.error
    if lost and executor:
        warn(f"The executor lost some work, which was done here instead. It said: {lost[0]}")
    result = _result(job, tallies, repeats)
    for note in result.notes:
        warn(note)
    return result


def _sizes(units: Any, test: Any) -> list[int]:
    given = list(units) if np.ndim(units) == 1 else [units]
    if not given:
        raise InputError("units is empty. List the sizes to try, such as [10, 20, 40].")
    check = test.check_units if isinstance(test, LifeTest) else lambda n: check_count("units", n)
    return sorted(set(map(check, given)))


def _tried(job: Simulation, sizes: list[int], repeats: int) -> Simulation:
    """With the question and the kind settled on the first study that can be made, or refused."""
    for repeat in range(min(repeats, _TRIALS)):
        try:
            with quietly():
                data = job.test(sizes[-1], job.generator(sizes[-1], repeat))
                made = job.make_study(data)
        except Exception:  # it will be counted, with its reason
            continue
        study = as_study(made)
        with quietly():
            problem = job.problem_of(study, job.seed)
        problem.check_method(job.method or problem.best_method)
        course = course_of_data(data)
        course = (
            Course.of(study.histories()) if not course and is_timed(study.histories()) else course
        )
        if job.stops and course is None:
            raise InputError("looks needs a test whose data have a time axis, such as Lifetimes.")
        if job.stops and course:
            course.looks(job.looks, 1)
        question = Question.of(study, job.question.a, job.question.b)
        has_groups = isinstance(data, Mapping) and len(data) > 1
        return replace(job, question=question, template=problem, has_groups=has_groups)
    return job


def _seconds_for_one_of_each(job: Simulation, sizes: list[int]) -> float:
    job.run(Task(sizes[0], range(1)))  # imports
    started = time.perf_counter()
    for size in sizes:
        job.run(Task(size, range(1)))
    return time.perf_counter() - started


def _announce(seconds: float) -> None:
    if seconds < _LONG:
        return
    length = f"{seconds / 3600:,.1f} hours" if seconds > 5400 else f"{seconds / 60:.0f} minutes"
    message = (
        f"This plan would take about {length}. Use fewer repeats, sizes or looks, a study with an "
        "exact answer, or an executor with more workers."
    )
    if seconds > _TOO_LONG:
        raise InputError(message)
    warn(message)


@contextmanager
def _pool(executor: Executor | None, seconds: float) -> Iterator[Executor | None]:
    if executor is not None or seconds < _WORTH_A_POOL or cores() == 1:
        yield executor
        return
    # Unlike the standard library's, loky's workers do not run the user's script again.
    pool = loky.ProcessPoolExecutor(cores())
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def _result(job: Simulation, tallies: dict[int, Tally], repeats: int) -> Plan:
    means = np.array([tally.sums for tally in tallies.values()]).T / repeats
    setting, notes = job.template.setting if job.template else None, []
    if failed := round(repeats * means[SUMS.index("unanalysed")].sum()):
        first = next(tally.error for tally in tallies.values() if tally.error)
        notes.append(
            f"{failed:,} of the {repeats * len(tallies):,} simulated tests could not be analysed, "
            f"and count as undecided. The first: {first}"
        )
    return Plan(
        study=f"{setting.study}, by the {setting.kind_in_words}" if setting else "A study",
        design=str(job.test) if isinstance(job.test, LifeTest) else "",
        priors=prior_lines(setting.priors, setting.prior_summaries) if setting else [],
        of=job.question.words[0],
        over=job.question.words[1],
        threshold=job.threshold,
        looks=_looks_in_words(job),
        repeats=repeats,
        sizes=list(tallies),
        sizes_count="units in each group" if job.has_groups else "units",
        means=dict(zip(SUMS, means.tolist(), strict=True)),
        notes=notes,
        seed=job.seed,
        versions=dict(versions()),
    )


def _looks_in_words(job: Simulation) -> str:
    if not job.stops:
        return ""
    if job.looks is None:
        return "at each failure"
    if isinstance(job.looks, int):
        return f"at {job.looks} of its failures"
    return "at the times " + ", ".join(f"{time:g}" for time in np.unique(job.looks))
