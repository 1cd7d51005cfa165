"""How hard the estimators work. This module loads no PyMC."""

from dataclasses import dataclass, replace
from typing import Any

from bfmodels.common.errors import InputError, check_count, check_number

METHODS = ("bridge", "smc", "pymc")
MAX_EVALUATIONS = 50_000_000
MOST_DIMENSIONS = 30  # beyond this, NUTS finds the posterior
_REGULAR_DRAWS = 8192


@dataclass(frozen=True)
class Options:
    draws: int | None = None
    target_mcse: float | None = None
    max_evaluations: int = MAX_EVALUATIONS
    is_regular: bool = False  # the caller vouches for one mode, which many data make nearly normal

    def __post_init__(self) -> None:
        if self.draws is not None:
            object.__setattr__(self, "draws", check_count("draws", self.draws))
        if self.target_mcse is not None:
            object.__setattr__(
                self, "target_mcse", check_number("target_mcse", self.target_mcse, 0)
            )
        budget = check_count("max_evaluations", self.max_evaluations)
        object.__setattr__(self, "max_evaluations", budget)

    def for_regular_models(self) -> "Options":
        return replace(self, draws=self.draws or _REGULAR_DRAWS, is_regular=True)

    def as_asked(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("draws", "target_mcse", "max_evaluations")}

    def check_method(self, method: str) -> None:
        if method == "pymc" and self.target_mcse is not None:
            raise InputError(
                "target_mcse needs method='bridge' or 'smc'. With 'pymc', raise draws."
            )

    def shared_among(self, terms: float) -> "Options":
        """For each of several independent estimates whose sum must meet the target."""
        if self.target_mcse is None:
            return self
        return replace(self, target_mcse=self.target_mcse / terms**0.5)
