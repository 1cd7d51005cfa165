"""What a conclusion rests on, apart from whether its numbers were computed correctly."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial


@dataclass(frozen=True)
class Checks:
    fits: bool | None = None
    p_value: float | None = None  # of the check of fit
    cautions: dict[str, str] = field(default_factory=dict)  # by subject, such as "prior: rate"
    beyond: list[str] = field(default_factory=list)  # the estimates that lie beyond the data

    def as_source(self) -> Callable[[], "Checks"]:
        """A function that returns these checks, and that can be pickled."""
        return partial(replace, self)
