"""A problem's integrals by sampling, each with a random stream of its own."""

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
from bfmodels.common.workers import submitted
from bfmodels.comparison.solving.intrinsic import correction
from bfmodels.comparison.solving.problem import Problem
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
        self._is_running = True
        self.exact_seconds = 0.0

    def __getstate__(self) -> dict[str, Any]:
        # A study builds its models again. A user's own may have changed, so their snapshots stay.
        return vars(self) | {"_marginals": self._marginals if self.problem.is_own else {}}

    def run(self, methods: Sequence[str], executor: Executor | None, progress: bool) -> None:
        if self.problem.is_own:
            for part in self.steps:  # refuse any model before sampling the first
                self._marginal(part)
        with showing_progress(progress), self._started(methods, executor) as outcomes:
            label = " and ".join(METHOD_NAMES[method] for method in methods)
            found = [next(outcomes) for _ in track(self.steps, label, len(self.steps), progress)]
        self.estimates = {key: estimate for each in found for key, estimate in each.items()}
        self._supplied, self._is_running = {}, False

    def __call__(self, method: str, parts: Parts) -> tuple[Any, Any]:
        """A hypothesis's graph, and its posterior draws."""
        for part in parts:
            if (method, part) not in self.estimates:
                self.estimates |= self._step([method], part)
        pieces = [(self._marginal(p).graph, self.estimates[method, p].draws) for p in parts]
        if len(pieces) == 1:
            return pieces[0]
        whole = estimators.ModelGraph(self.problem.study.model_of(parts))
        return whole, estimators.joined_draws(whole, pieces)

    @contextmanager
    def _started(self, methods: Sequence[str], executor: Executor | None) -> Iterator[Iterator]:
        # One task takes all the methods, which share the part's compiled density.
        step = partial(self._step, methods)
        if executor is None:
            yield map(step, self.steps)
        else:
            with submitted(executor, step, self.steps) as futures:
                yield (future.result() for future in futures)

    def _step(self, methods: Sequence[str], step: int) -> dict[tuple[str, int], Any]:
        problem, found = self.problem, {}
        corrections = 1 if problem.kind in INTRINSIC else 0
        options = problem.options.shared_among(problem.space.most_parts_in_a_ratio + corrections)
        # Steps that are asked for later, for their draws, are under no budget.
        options = (
            options.with_time(1 / (self.steps.stop - step))
            if self._is_running
            else replace(options, deadline=None)
        )
        for i, method in enumerate(methods):
            # So a cross-check, and any executor, gives exactly what `compare` does.
            key = list(METHOD_NAMES).index(method), step
            rng = np.random.default_rng(np.random.SeedSequence(problem.setting.seed, spawn_key=key))
            if step == CORRECTION:
                found[method, step] = correction(problem.study, problem.kind, method, options, rng)
                continue
            marginal, trace = self._marginal(step), self._supplied.get(problem.space.name((step,)))
            with self._located(step):
                found[method, step] = marginal.estimate(
                    method, options.with_time(1 / (len(methods) - i)), rng, trace
                )
        return found

    def _marginal(self, part: int) -> Any:
        if part not in self._marginals:
            study, fractions = self.problem.study, self.problem.fractions
            with self._located(part):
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
