"""A problem's integrals by sampling, each with a random stream of its own."""

import math
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bfmodels import estimators
from bfmodels.common.errors import InputError
from bfmodels.common.progress import showing_progress, track
from bfmodels.common.threads import building_models
from bfmodels.common.workers import submitted, workers_of
from bfmodels.comparison.solving.intrinsic import correction
from bfmodels.comparison.solving.problem import Problem
from bfmodels.estimators.budget import Budget, check_time, for_first_of
from bfmodels.estimators.options import Options
from bfmodels.hypotheses.spaces import Parts
from bfmodels.record.setting import INTRINSIC, METHOD_NAMES

CORRECTION = 0  # the step of an intrinsic kind that is no part


class Integrals:
    """`supplied` has posterior draws, by name, for some of a user's own models."""

    def __init__(self, problem: Problem, supplied: Mapping[str, Any]) -> None:
        self.problem, self._supplied = problem, dict(supplied)
        self.steps = range(problem.kind not in INTRINSIC, problem.space.size + 1)
        self.estimates: dict[tuple[str, int], Any] = {}
        self._marginals: dict[int, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        # A study builds its models again. A user's own may have changed, so their snapshots stay.
        return vars(self) | {"_marginals": self._marginals if self.problem.is_own else {}}

    def run(
        self, methods: Sequence[str], executor: Executor | None, progress: bool, among: int
    ) -> None:
        options = for_first_of(among, self.problem.options)
        if self.problem.is_own:
            for part in self.steps:  # refuse any model before sampling the first
                check_time(f"model {part} of {len(self.steps)} was read")
                self._marginal(part)
        with showing_progress(progress), self._started(methods, options, executor) as outcomes:
            label = " and ".join(METHOD_NAMES[method] for method in methods)
            found = [next(outcomes) for _ in track(self.steps, label, len(self.steps), progress)]
        self.estimates = {key: estimate for each in found for key, estimate in each.items()}
        self._supplied = {}

    def __call__(self, method: str, parts: Parts) -> tuple[Any, Any]:
        """A hypothesis's graph, and its posterior draws."""
        for part in parts:
            if (method, part) not in self.estimates:
                # Draws that are asked for later are made in full, or not at all.
                options = replace(self.problem.options, deadline=None)
                self.estimates |= self._step([method], options, 1, part)
        pieces = [(self._marginal(p).graph, self.estimates[method, p].draws) for p in parts]
        if len(pieces) == 1:
            return pieces[0]
        with building_models:
            whole = estimators.ModelGraph(self.problem.study.model_of(parts))
        return whole, estimators.joined_draws(whole, pieces)

    @contextmanager
    def _started(
        self, methods: Sequence[str], options: Options, executor: Executor | None
    ) -> Iterator[Iterator]:
        # One task takes all the methods, which share the part's compiled density.
        if executor is None:
            yield map(partial(self._step, methods, options, 1), self.steps)
        else:
            step = partial(self._step_in_a_worker, methods, options, workers_of(executor))
            with submitted(executor, step, self.steps) as futures:
                yield map(self.problem.budget.result, futures, map(self._piece, self.steps))

    def _step_in_a_worker(
        self, methods: Sequence[str], options: Options, workers: int, step: int
    ) -> dict[tuple[str, int], Any]:
        with Budget(options).running():
            return self._step(methods, options, workers, step)

    def _piece(self, step: int) -> str:
        return f"integral {self.steps.index(step) + 1:,} of {len(self.steps):,} was sampled"

    def _step(
        self, methods: Sequence[str], options: Options, workers: int, step: int
    ) -> dict[tuple[str, int], Any]:
        problem, found = self.problem, {}
        options = problem.study.options_for(step, options)
        corrections = 1 if problem.kind in INTRINSIC else 0
        options = options.shared_among(problem.space.most_parts_in_a_ratio + corrections)
        rounds = math.ceil((self.steps.stop - step) / workers)
        # The correction costs more than all the parts, and may take half of the time.
        options = for_first_of(min(rounds, 2) if step == CORRECTION else rounds, options)
        for i, method in enumerate(methods):
            check_time(self._piece(step))
            own = for_first_of(len(methods) - i, options)
            # So a cross-check, and any executor, gives exactly what `compare` does.
            key = list(METHOD_NAMES).index(method), step
            rng = np.random.default_rng(np.random.SeedSequence(problem.setting.seed, spawn_key=key))
            if step == CORRECTION:
                found[method, step] = correction(problem.study, problem.kind, method, own, rng)
                continue
            marginal, trace = self._marginal(step), self._supplied.get(problem.space.name((step,)))
            with self._located(step):
                found[method, step] = marginal.estimate(method, own, rng, trace)
        return found

    def _marginal(self, part: int) -> Any:
        if part not in self._marginals:
            study, fractions = self.problem.study, self.problem.fractions
            with self._located(part), building_models:
                self._marginals[part] = estimators.Marginal(
                    study.model_of((part,)),
                    None if fractions is None else study.fraction_of(part, fractions),
                    self.problem.allow_improper,
                    study.divisors_of(part, fractions is not None),
                    self.problem.improper_cancels,
                )
        return self._marginals[part]

    @contextmanager
    def _located(self, part: int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"In {self.problem.space.name((part,))!r}: {error}") from None
