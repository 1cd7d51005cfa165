"""The ages at which systems were repaired."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bfmodels.common.errors import InputError, check_number
from bfmodels.common.keywords import helpful
from bfmodels.common.text import counted
from bfmodels.common.types import Array
from bfmodels.data.checks import as_positive, frozen, refuse_first


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Repairs:
    """The ages at which one system was repaired, while it was watched from `start` to `end`.

    Without an `end`, the watch ended at the last repair. A system with no repair needs one.

    >>> import bfmodels as bf
    >>> bf.Repairs([40, 70, 85], end=100)
    Repairs(3 repairs, from age 0 to 100)
    """

    times: Array
    end: float
    start: float

    @helpful
    def __init__(self, times: ArrayLike, end: float | None = None, start: float = 0.0) -> None:
        ages = as_positive("times", times) if np.size(times) else np.zeros(0)
        if end is None and not ages.size:
            raise InputError("A system with no repair needs end=, the age to which it was watched.")
        if (start := check_number("start", start)) < 0:
            raise InputError(f"start is {start:g}, but must be an age, so at least 0.")
        rule = "times must be ages in increasing order. Sort them; or if they are gaps, sum them"
        refuse_first("times", ages, np.diff(ages, prepend=0) < 0, rule)
        rule = f"the watch began at start={start:g}. Correct either"
        refuse_first("times", ages, ages <= start, rule)
        end = check_number("end", ages[-1] if end is None else end, start)
        refuse_first("times", ages, ages > end, f"the watch ended at end={end:g}. Correct either")
        for name, value in (("times", frozen(ages)), ("end", end), ("start", start)):
            object.__setattr__(self, name, value)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Repairs)
            and (self.start, self.end) == (other.start, other.end)
            and np.array_equal(self.times, other.times)
        )

    def __repr__(self) -> str:
        repairs = counted(self.times.size, "repair")
        return f"Repairs({repairs}, from age {self.start:g} to {self.end:g})"


@dataclass(frozen=True, eq=False)
class Fleet:
    """Each system's window, and each repair's age and system, in order.

    A repair that ended its system's watch only marks that end. These are left out, and counted in
    `marks`: taking them for repairs would make a steady fleet seem to worsen.
    """

    start: Array
    end: Array
    ages: Array
    owners: Array
    marks: int = 0
    names: tuple[str, ...] = ()

    @classmethod
    def of(cls, systems: Sequence[Repairs], names: Iterable[Any] = ()) -> "Fleet":
        start, end = np.array([[own.start, own.end] for own in systems]).T
        kept = [own.times[:-1] if own.end in own.times[-1:] else own.times for own in systems]
        owners = np.repeat(np.arange(len(kept)), [own.size for own in kept])
        marks = sum(own.times.size for own in systems) - owners.size
        return cls(start, end, np.hstack(kept), owners, marks, tuple(map(str, names)))

    @property
    def counts(self) -> Array:
        """Each system's repairs."""
        return np.bincount(self.owners, minlength=self.end.size)


def as_systems(given: Any) -> dict[Any, Repairs]:
    """From one system, or a mapping or a sequence of them."""
    systems = given if isinstance(given, Mapping | list | tuple) else [given]
    named = dict(systems if isinstance(systems, Mapping) else enumerate(systems))
    if not named:
        raise InputError("The fleet has no system. Map each one's name to its bf.Repairs.")
    for name, own in named.items():
        if not isinstance(own, Repairs):
            raise InputError(
                f"The system {name!r} is a {type(own).__name__}. Pass bf.Repairs(ages, end=...) "
                "for each, or read a table with bf.read_repairs."
            )
    return named
