"""Estimates that are computed on demand from a result's study."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError
from bfmodels.common.threads import one_blas_thread
from bfmodels.common.workers import Portable
from bfmodels.comparison.integrals import Integrals
from bfmodels.comparison.traces import LiveTraces
from bfmodels.record.estimates import Case, StoredEstimates, Table, levels_of
from bfmodels.record.traces import Wanted


class LiveEstimates:
    """`has_draws` says whether `traces` can answer without sampling."""

    def __init__(self, source: Portable[Integrals], traces: LiveTraces, has_draws: bool) -> None:
        self._arguments = source, traces, has_draws
        self._source, self._traces, self._has_draws = self._arguments
        self._made: dict[Any, Any] = {}

    @property
    def are_at_hand(self) -> bool:
        return self._posteriors is not None and (
            self._has_draws or not self._posteriors.needs_draws
        )

    def __call__(self, case: Case, probabilities: Sequence[float]) -> Table:
        if self._posteriors is None:
            raise InputError(
                "estimates() is for studies of groups. For any other, use arviz_stats.summary on "
                "result.evidence[name].trace."
            )
        weights = tuple(case.weights.items())
        if (key := (weights, case.only, *probabilities)) not in self._made:
            with np.errstate(all="ignore"), one_blas_thread():
                margins, levels = self._margins(case), levels_of(probabilities)
                self._made[key] = {name: own.summary(levels) for name, own in margins.items()}
        return self._made[key]

    def __deepcopy__(self, _: Any) -> "LiveEstimates":
        return self

    def __reduce__(self) -> Any:
        try:
            self._source.__getstate__()
        except InputError:
            return StoredEstimates, ({},)
        return LiveEstimates, self._arguments

    def _margins(self, case: Case) -> Any:
        if (key := (frozenset(case.weights.items()), case.only)) not in self._made:
            self._made[key] = self._posteriors.margins(case.weights, case.only)
        return self._made[key]

    @property
    def _posteriors(self) -> Any:
        if None not in self._made:
            study = self._source.value.problem.study
            self._made[None] = study.posteriors(partial(self._traces, wanted=Wanted()))
        return self._made[None]
