"""What a subcommand hands to the command line."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Job:
    """A study to solve, print and write."""

    study: Any
    summary: Any = None  # a dataclass to print before the result
    at: dict[str, Any] | None = None  # covariates at which to give the lives
    asked: dict[str, list[float]] | None = None  # the times at which to give each prediction
