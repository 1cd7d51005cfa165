"""One comparison over a grid of priors, or over simulated data sets."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bfmodels.common.deferred import xr
from bfmodels.common.errors import InputError, check_choice, check_count, check_seed, listing
from bfmodels.common.keywords import helpful
from bfmodels.common.threads import one_blas_thread
from bfmodels.common.types import Seed
from bfmodels.common.workers import check_executor, in_ranges, outcomes_of, workers_of
from bfmodels.comparison.solving.problem import Problem
from bfmodels.comparison.solving.solve import solve
from bfmodels.contract.study import Study
from bfmodels.estimators.budget import Budget, OutOfTime
from bfmodels.estimators.options import MAX_EVALUATIONS, Options
from bfmodels.priors.prior import as_prior
from bfmodels.record.setting import KINDS, METHOD_NAMES
from bfmodels.report.text import warn_if_doubtful

MOST_CELLS = 10_000_000
_MOST_TASKS = 256
_CELL = "this cell was done"
_FIGURES = ("probability", "log_evidence", "mcse", "log_bf", "log_bf_mcse")
_RESERVED = {*_FIGURES, "reliable", "error", "hypothesis", "kind", "simulation", "rng"}


@dataclass(frozen=True)
class _Outcome:
    """Of one kind in one cell. `figures` follows `_FIGURES` for each hypothesis."""

    figures: Mapping[str, tuple[float, ...]]
    reference: str = ""
    reliable: bool = False
    error: str = ""


@dataclass(frozen=True)
class _Job:
    build: Callable[..., Any]
    axes: Mapping[str, Sequence[Any]]
    simulations: int | None
    kinds: Sequence[str | None]
    method: str
    fraction: Any
    prior_probabilities: Any
    options: Options
    seed: int
    workers: int

    @property
    def shape(self) -> tuple[int, ...]:
        return (*map(len, self.axes.values()), *([self.simulations] if self.simulations else []))

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    @property
    def budget(self) -> Budget:
        return Budget(self.options)

    def run(self, cells: range) -> list[_Outcome]:
        outcomes: list[_Outcome] = []
        later = (self.cells - cells.stop) // self.workers  # this worker's, after these
        with one_blas_thread():
            for cell in cells:
                try:
                    self.budget.check(_CELL)
                except OutOfTime as error:
                    return outcomes + [_failure(error)] * ((cells.stop - cell) * len(self.kinds))
                outcomes += self._cell(cell, later + cells.stop - cell)
        return outcomes

    def _cell(self, cell: int, left: int) -> Iterator[_Outcome]:
        """The time is shared among the `left` cells that remain, of which this is the first."""
        # A cell's seed depends on its place alone, never on the worker that runs it.
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(cell,)))
        place, seed = map(int, np.unravel_index(cell, self.shape)), check_seed(rng)
        point = {
            name: values[i] for (name, values), i in zip(self.axes.items(), place, strict=False)
        }
        study = None
        for i, kind in enumerate(self.kinds):
            try:
                study = study or self.build(**point, **({"rng": rng} if self.simulations else {}))
                yield self._compare(study, kind, seed, left * len(self.kinds) - i)
            except Exception as error:  # the user's own function may raise anything
                yield _failure(error)

    def _compare(self, study: Any, kind: str | None, seed: int, among: int) -> _Outcome:
        fraction = self.fraction if kind == "fractional" or len(self.kinds) == 1 else None
        problem = Problem(
            study, kind, fraction, self.prior_probabilities, False, self.options, seed
        )
        found = solve(problem, [self.method], among=among).leading
        space, figures = problem.space, {}
        first = space.all_equal or space.first
        for parts in space.listed() if space.is_listed else found.posterior.ranked:
            figures[space.name(parts)] = (
                found.probability(parts),
                *found.log_ratio(parts),
                *found.log_ratio(parts, first),
            )
        return _Outcome(figures, space.name(first), not found.doubts)


@helpful
def sweep(
    study_or_builder: Any,
    grid: Mapping[str, Sequence[Any]] | None = None,
    *,
    priors: Mapping[str, Sequence[Any]] | None = None,
    simulations: int | None = None,
    kind: str | Sequence[str] | None = None,
    method: str = "bridge",
    fraction: float | Mapping[str, Any] | None = None,
    prior_probabilities: Mapping[str, float] | str | None = None,
    draws: int | None = None,
    target_mcse: float | None = None,
    max_evaluations: int = MAX_EVALUATIONS,
    max_seconds: float | None = None,
    executor: Executor | None = None,
    progress: bool = True,
    rng: Seed = None,
) -> "xr.Dataset":
    """Repeat a comparison, and gather the results in an xarray Dataset.

    It holds `probability`, `log_evidence`, `mcse`, and `log_bf` and `log_bf_mcse` against "all
    equal", or else the first hypothesis. A cell that fails holds NaN and its `error`; the others
    are kept.

    Args:
        study_or_builder: A study, with `priors`. Or a function that returns a study or a mapping
            of models, and takes a keyword for each axis of `grid`.
        grid: Maps each of the function's keywords to its values.
        priors: Maps each of the study's parameters to the priors to try.
        simulations: Call the function this many times a point, each with its own `rng=`.
        kind: As in `compare`, or several kinds, which then see the same data.
        max_seconds: A bound on the whole sweep, within a few seconds, which the cells share.
            Hurried ones may be doubted, and those that are not reached fail.
        executor: Any `concurrent.futures.Executor`. It does not change the result.

    The other arguments are `compare`'s.

    >>> import bfmodels as bf
    >>> widths = [f"LogNormal(mu=-4.5, sigma={sigma})" for sigma in (1, 2, 4)]
    >>> swept = bf.sweep(bf.example("planes"), priors={"rate": widths}, method="exact")
    >>> swept["probability"].sel(hypothesis="plane 1 = plane 2").values.round(2)
    array([0.67, 0.79, 0.88])
    """
    build, axes = _builder(study_or_builder, grid, priors, simulations)
    is_many = not (kind is None or isinstance(kind, str))
    kinds: list[Any] = _values("kind", kind) if is_many else [kind]
    for each in [] if kind is None else kinds:
        check_choice("kind", each, KINDS)
    check_choice("method", method, METHOD_NAMES)
    check_executor(executor)
    count = None if simulations is None else check_count("simulations", simulations)
    options = Options(draws, target_mcse, max_evaluations, max_seconds).started()
    asked = kinds, method, fraction, prior_probabilities, options
    job = _Job(build, axes, count, *asked, check_seed(rng), workers_of(executor))
    outcomes = _run(job, executor, progress)
    if all(outcome.error for outcome in outcomes):
        raise InputError(f"Every cell of the sweep failed; the first with {outcomes[0].error}")
    doubts = []
    if failed := [outcome.error for outcome in outcomes if outcome.error]:
        doubts.append(f"{len(failed):,} cells failed; see ['error']. The first: {failed[0]}")
    if doubtful := sum(not (outcome.reliable or outcome.error) for outcome in outcomes):
        doubts.append(f"{doubtful:,} cells are doubtful; see ['reliable']. bf.compare says why.")
        if max_seconds is not None:
            doubts[-1] += " Their share of max_seconds may have been too short."
    warn_if_doubtful(doubts)
    data = _gathered(job, outcomes, priors is not None)
    return data if is_many else data.squeeze("kind", drop=True)


def _builder(given: Any, grid: Any, priors: Any, simulations: Any) -> tuple[Any, dict[str, Any]]:
    is_study = isinstance(given, Study)
    wanted, unwanted = (priors, grid or simulations) if is_study else (grid or {}, priors)
    is_described = isinstance(wanted, Mapping) and (wanted or simulations is not None)
    if not (is_study or callable(given)) or unwanted or not is_described:
        raise InputError(
            "Pass a study with priors={name: [prior, ...]}; or a function that builds one, with "
            "grid={keyword: [value, ...]}, simulations=, or both."
        )
    if reserved := _RESERVED.intersection(wanted):
        raise InputError(f"The sweep uses the name {listing(reserved)} itself. Rename that axis.")
    axes = {name: _values(name, values) for name, values in wanted.items()}
    if not is_study:
        return given, axes
    return partial(_with_priors, given), {n: _as_priors(given, n, v) for n, v in axes.items()}


def _as_priors(study: Study, name: str, values: Sequence[Any]) -> list[Any]:
    return [as_prior(value, may_be_joint=True, is_signed=name in study.signed) for value in values]


def _values(name: str, values: Any) -> list[Any]:
    if not isinstance(values, list | tuple | range | np.ndarray) or not len(values):
        raise InputError(f"{name} is {values!r}, but must be a list of at least one value.")
    return list(values)


def _with_priors(study: Study, **priors: Any) -> Study:
    return study.with_priors(priors)


def _failure(error: BaseException) -> _Outcome:
    return _Outcome({}, error=f"{type(error).__name__}: {error}")


def _run(job: _Job, executor: Executor | None, progress: bool) -> list[_Outcome]:
    if (cells := job.cells) > MOST_CELLS:
        raise InputError(f"The sweep has {cells:,} cells, and the limit is {MOST_CELLS:,}.")
    tasks, wait = in_ranges(cells, _MOST_TASKS), lambda future: job.budget.result(future, _CELL)
    outcomes: list[Any] = []
    for task, own in zip(
        tasks, outcomes_of(job.run, tasks, executor, "sweep", progress, wait), strict=True
    ):
        outcomes += (
            [_failure(own)] * (len(task) * len(job.kinds)) if isinstance(own, Exception) else own
        )
    return outcomes


def _gathered(job: _Job, outcomes: list[_Outcome], has_priors: bool) -> "xr.Dataset":
    names = list(dict.fromkeys(name for outcome in outcomes for name in outcome.figures))
    missing, shape = (np.nan,) * len(_FIGURES), (*job.shape, len(job.kinds))
    table = np.array([[outcome.figures.get(n, missing) for n in names] for outcome in outcomes])
    dims = [*job.axes, *(["simulation"] if job.simulations else []), "kind"]
    variables: dict[str, Any] = {
        key: ([*dims, "hypothesis"], table[..., i].reshape(*shape, -1))
        for i, key in enumerate(_FIGURES)
    }
    variables["reliable"] = dims, np.reshape([outcome.reliable for outcome in outcomes], shape)
    variables["error"] = dims, np.array([o.error for o in outcomes], dtype=object).reshape(shape)
    coords: dict[str, Any] = {"hypothesis": names, "kind": list(map(str, job.kinds))}
    for name, values in job.axes.items():
        is_plain = all(isinstance(value, int | float | np.number) for value in values)
        coords[name] = values if is_plain else list(map(str, values))
        if has_priors:
            coords[f"{name}_width"] = name, [prior.width for prior in values]
    references = list(dict.fromkeys(o.reference for o in outcomes if o.reference))
    about = {"method": job.method, "seed": str(job.seed), "reference": "; ".join(references)}
    return xr.Dataset(variables, coords, about)
