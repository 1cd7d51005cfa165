"""How hard the estimators work. This module loads no PyMC."""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

from bfmodels.common.errors import InputError, check_count, check_number

METHODS = ("bridge", "smc", "pymc")
# Judgements, of what one machine does in reasonable time.
MAX_EVALUATIONS = 50_000_000
MOST_DIMENSIONS = 30  # beyond this, the model's structure or NUTS finds the posterior
MOST_PARAMETERS = 20_000
MOST_OBSERVATIONS = 10_000_000
_REGULAR_DRAWS = 8192
REPARAMETERISE = "reparameterise the model"  # in a doubt, where a caller may know better


@dataclass(frozen=True)
class Options:
    """The user's `draws` are a budget, which ends the work. `default_draws` are only a start."""

    draws: int | None = None
    target_mcse: float | None = None
    max_evaluations: int = MAX_EVALUATIONS
    max_seconds: float | None = None
    deadline: float | None = None  # on the clock of `time.time`, which processes share
    is_regular: bool = False  # the caller vouches for one mode, which many data make nearly normal
    default_draws: int | None = None  # a study's choice, where the user made none
    has_second_try: bool = False  # a study's choice: a doubted pilot run is followed by another
    has_ridges: bool = False  # the caller expects ridges that branch, as under an idle mixture

    def __post_init__(self) -> None:
        if self.draws is not None:
            object.__setattr__(self, "draws", check_count("draws", self.draws))
        for name in ("target_mcse", "max_seconds"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, check_number(name, value, 0))
        budget = check_count("max_evaluations", self.max_evaluations)
        object.__setattr__(self, "max_evaluations", budget)

    @property
    def first_draws(self) -> int | None:
        """The draws to begin with. None leaves them to the route."""
        return self.draws or self.default_draws

    @property
    def seconds_left(self) -> float:
        return math.inf if self.deadline is None else self.deadline - time.time()

    @property
    def is_late(self) -> bool:
        return self.seconds_left < 0

    def started(self) -> "Options":
        """These options, with the clock running from now."""
        if self.max_seconds is None:
            return self
        return replace(self, deadline=time.time() + self.max_seconds)

    def with_time(self, share: float) -> "Options":
        """The options for a piece of the work that may take this share of the time that is left."""
        if self.deadline is None:
            return self
        return replace(self, deadline=self.deadline - (1 - share) * max(self.seconds_left, 0))

    def shared_among(self, terms: float) -> "Options":
        """The options for each of several independent estimates whose sum must meet the target."""
        if self.target_mcse is None:
            return self
        return replace(self, target_mcse=self.target_mcse / terms**0.5)

    def for_regular_models(self) -> "Options":
        return replace(self, default_draws=self.default_draws or _REGULAR_DRAWS, is_regular=True)

    def as_asked(self) -> dict[str, Any]:
        asked = {name: getattr(self, name) for name in ("draws", "target_mcse", "max_evaluations")}
        return asked | {"max_seconds": self.max_seconds} if self.max_seconds else asked

    def check_method(self, method: str) -> None:
        for name in ("target_mcse", "max_seconds"):
            if method == "pymc" and getattr(self, name) is not None:
                raise InputError(f"{name} needs method='bridge' or 'smc'. With 'pymc', set draws.")
