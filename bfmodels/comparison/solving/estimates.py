"""Estimates that are computed on demand from a result's study."""

from contextlib import AbstractContextManager, nullcontext
from functools import cached_property, partial
from typing import Any

from bfmodels.common.errors import InputError
from bfmodels.common.workers import Portable
from bfmodels.comparison.solving.integrals import Integrals
from bfmodels.comparison.solving.traces import LiveTraces
from bfmodels.record.estimates import Estimates, StoredEstimates
from bfmodels.record.traces import Wanted


class LiveEstimates(Estimates):
    """`has_draws` says whether `traces` can answer without sampling."""

    def __init__(
        self, source: Portable[Integrals], traces: LiveTraces, is_exact: bool, has_draws: bool
    ) -> None:
        super().__init__()
        self._source, self._traces = source, traces
        self._is_exact, self._has_draws = is_exact, has_draws

    @property
    def integrals(self) -> Integrals:
        return self._source.value

    @cached_property
    def posteriors(self) -> Any:
        study = self.integrals.problem.study
        return study.posteriors(partial(self._traces, wanted=Wanted()), self._is_exact)

    @property
    def are_at_hand(self) -> bool:
        return self.posteriors is not None if self._has_draws else super().are_at_hand

    def __deepcopy__(self, _: Any) -> "LiveEstimates":
        return self

    def __reduce__(self) -> Any:
        try:
            self._source.__getstate__()
        except InputError:
            return StoredEstimates, ({},)
        return LiveEstimates, (self._source, self._traces, self._is_exact, self._has_draws)


def within_budget(estimates: Estimates) -> AbstractContextManager[None]:
    """For further work on a result, in what is left of its `max_seconds`."""
    if isinstance(estimates, LiveEstimates):
        return estimates.integrals.problem.budget.running()
    return nullcontext()
