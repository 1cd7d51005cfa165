"""Many seeds on one model, whose graph is built once."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bfmodels.estimators.marginal import Marginal
from bfmodels.estimators.options import Options
from validation.known_models import Known


@dataclass(frozen=True)
class Runs:
    errors: np.ndarray
    mcse: np.ndarray
    is_reliable: np.ndarray

    @property
    def z(self) -> np.ndarray:
        return self.errors / self.mcse


def repeat(
    known: Known, method: str, traces: Iterable[Any], fraction: Any = None, draws: int | None = None
) -> Runs:
    """One run, with its own seed, for each of `traces`; None stands for no supplied draws."""
    marginal, rows = Marginal(known.build(), fraction), []
    for seed, trace in enumerate(traces):
        found = marginal.estimate(method, Options(draws), np.random.default_rng(seed), trace)
        rows.append(
            (found.log_evidence - known.log_evidence, found.mcse, not found.diagnostics["doubts"])
        )
    return Runs(*map(np.array, zip(*rows, strict=True)))
