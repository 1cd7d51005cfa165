"""Where a result gets its estimates from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError
from bfmodels.common.threads import one_blas_thread
from bfmodels.common.types import Array
from bfmodels.exact.margins import Margin

COLUMNS = ("mean", "sd", "median", "lower", "upper")
USUAL_PROBABILITY = 0.95
STORED_PROBABILITIES = (
    *(0.5, 0.6, 0.68, 0.7, 0.75, 0.8, 0.85, 0.89),
    *(0.9, 0.94, 0.95, 0.975, 0.98, 0.99, 0.995, 0.999),
)
# For each quantity: its mean, sd and median, then the two ends of each interval.
Table = dict[str, Array]


@dataclass(frozen=True)
class Case:
    """The hypotheses that are averaged over: a key for a file, and the probability of each part."""

    key: str
    weights: Mapping[int, float]
    only: str | None = None  # the one quantity that is wanted


class Estimates:
    """Tables that are computed from a study's `Posteriors`, each once."""

    def __init__(self, posteriors: Any = None) -> None:
        self._posteriors = posteriors
        self._made: dict[Any, Any] = {}

    @property
    def posteriors(self) -> Any:
        """None for a study that has no estimates."""
        return self._posteriors

    @property
    def are_at_hand(self) -> bool:
        """Whether there are any, and they need no further sampling."""
        return self.posteriors is not None and not self.posteriors.needs_draws

    def __call__(self, case: Case, probabilities: Sequence[float]) -> Table:
        if self.posteriors is None:
            raise InputError(
                "This study does not say what to estimate, so it has no estimates(). Use "
                "arviz_stats.summary on result.evidence[name].trace."
            )
        key = tuple(case.weights.items()), case.only
        with np.errstate(all="ignore"), one_blas_thread():
            if key not in self._made:
                self._made[key] = self.posteriors.margins(case.weights, case.only)
            if (whole := (key, *probabilities)) not in self._made:
                self._made[whole] = table_of(self._made[key], probabilities)
        return self._made[whole]


def table_of(margins: Mapping[Any, Margin], probabilities: Sequence[float]) -> Table:
    return {name: own.summary(_levels_of(probabilities)) for name, own in margins.items()}


def _levels_of(probabilities: Sequence[float]) -> Array:
    return np.array([0.5, *((1 + side * p) / 2 for p in probabilities for side in (-1, 1))])


class StoredEstimates(Estimates):
    """Tables that were computed before saving, by the key of their case."""

    def __init__(self, tables: Mapping[str, Table], posteriors: Any = None) -> None:
        super().__init__(posteriors)
        self.tables = tables

    @property
    def are_at_hand(self) -> bool:
        return bool(self.tables)

    def __call__(self, case: Case, probabilities: Sequence[float]) -> Table:
        if case.key not in self.tables:
            kept = "those of the best hypotheses and their average" if self.tables else "none"
            raise InputError(
                f"These estimates were not saved with the result, which has {kept}. Run the "
                "analysis again."
            )
        columns = [0, 1, 2]
        for probability in probabilities:
            if not (is_it := np.isclose(STORED_PROBABILITIES, probability, 0, 1e-12)).any():
                raise InputError(
                    f"ci_prob is {probability:g}, but a saved result has only "
                    f"{', '.join(map(str, STORED_PROBABILITIES))}. For another, run the analysis "
                    "again."
                )
            columns += [3 + 2 * int(is_it.argmax()) + side for side in (0, 1)]
        return {name: row[columns] for name, row in self.tables[case.key].items()}
