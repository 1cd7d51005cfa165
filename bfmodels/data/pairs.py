"""Lifetimes of two-component systems."""

from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import ArrayLike

from bfmodels.common.errors import InputError, warn
from bfmodels.common.keywords import helpful
from bfmodels.common.text import counted
from bfmodels.common.types import Array
from bfmodels.data.checks import as_flags, as_positive, frozen


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Pairs:
    """The two lifetimes of each system. An event flag is true for a failure.

    Once either component is censored, the load on the other is unknown, so the pair ends at
    that time. If this drops a later failure, a warning says so.

    >>> import bfmodels as bf
    >>> bf.Pairs(x=[0.58, 0.35], y=[1.24, 0.43], y_event=[0, 1])
    Pairs(2 pairs, 2 first failures, 1 second failures)
    """

    x: Array
    y: Array
    x_event: Array
    y_event: Array

    @helpful
    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        x_event: ArrayLike | None = None,
        y_event: ArrayLike | None = None,
    ) -> None:
        x, y = as_positive("x", x), as_positive("y", y)
        if x.size != y.size:
            raise InputError(f"x has {x.size} times and y has {y.size}. Give both for each pair.")
        times = np.array([x, y])
        event = np.array(
            [as_flags("x_event", x_event, x.size), as_flags("y_event", y_event, x.size)]
        )
        end = np.where(event, np.inf, times).min(axis=0)
        if dropped := int((event & (times > end)).sum()):
            warn(
                f"{counted(dropped, 'failure')} came after the other component was censored. Each "
                "such pair ends at the censoring time, so the failure is not counted."
            )
        columns = [*frozen(np.minimum(times, end)), *frozen(event & (times <= end))]
        for name, column in zip(("x", "y", "x_event", "y_event"), columns, strict=True):
            object.__setattr__(self, name, column)

    @property
    def n(self) -> int:
        """The number of pairs."""
        return self.x.size

    @property
    def n_first_failures(self) -> int:
        """The number of pairs in which at least one component failed."""
        return int((self.x_event | self.y_event).sum())

    @property
    def n_second_failures(self) -> int:
        """The number of pairs in which both components failed."""
        return int((self.x_event & self.y_event).sum())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pairs) and all(map(np.array_equal, astuple(self), astuple(other)))

    def __repr__(self) -> str:
        return (
            f"Pairs({self.n} pairs, {self.n_first_failures} first failures, "
            f"{self.n_second_failures} second failures)"
        )
