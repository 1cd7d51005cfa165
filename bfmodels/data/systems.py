"""Failure times of load-sharing systems."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bfmodels.common.errors import InputError, check_count
from bfmodels.common.keywords import helpful
from bfmodels.common.types import Array
from bfmodels.data.checks import as_positive


@dataclass(frozen=True, init=False, repr=False, eq=False)
class SequentialSystems:
    """The first r failure times of each of s systems of `n` components.

    `times` has one row a system; a flat sequence is one system. While a system waits for its
    j-th failure, each survivor's hazard is the baseline's times `load_factors[j - 1]`.

    >>> import bfmodels as bf
    >>> bf.SequentialSystems([[0.3, 0.7], [0.2, 0.9]], n=5, load_factors=[1, 1.5])
    SequentialSystems(2 systems of 5 components, 2 failures each)
    """

    times: Array
    n: int
    load_factors: Array

    @helpful
    def __init__(self, times: ArrayLike, n: int, load_factors: ArrayLike | None = None) -> None:
        entries = np.asarray(times, dtype=object)
        is_flat = entries.ndim == 1 and not any(np.ndim(entry) for entry in entries[:1])
        table = np.atleast_2d(as_positive("times", times, ndim=1 if is_flat else 2))
        n, failures = check_count("n", n), table.shape[1]
        if failures > n:
            raise InputError(
                f"Each system has {failures} failures but only n={n} components. Raise n, or "
                "check that times has one row a system."
            )
        if (backwards := np.argwhere(np.diff(table) < 0)).size:
            system, step = backwards[0]
            raise InputError(
                f"times[{system}, {step + 1}] is {table[system, step + 1]:g}, before the failure "
                f"ahead of it ({table[system, step]:g}). Give each system's times since the start "
                "in increasing order, not the gaps between them."
            )
        given = np.ones(failures) if load_factors is None else load_factors
        factors = as_positive("load_factors", given, noun="load factors")
        if factors.size != failures:
            raise InputError(
                f"load_factors has {factors.size} entries for {failures} failures a system. Give "
                "one for each failure."
            )
        object.__setattr__(self, "times", table)
        object.__setattr__(self, "n", n)
        object.__setattr__(self, "load_factors", factors)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, SequentialSystems)
            and self.n == other.n
            and np.array_equal(self.times, other.times)
            and np.array_equal(self.load_factors, other.load_factors)
        )

    def __repr__(self) -> str:
        systems, failures = self.times.shape
        return (
            f"SequentialSystems({systems} systems of {self.n} components, {failures} failures each)"
        )
