"""A simulator for each sampling design. `rng` is a seed or a NumPy `Generator`.

>>> import bfmodels as bf
>>> bf.simulate.exponential(10, rate=0.5, failures=8, rng=1)
Lifetimes(8 failures, 2 censored)
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bfmodels.common.errors import InputError, check_count, check_number, check_seed
from bfmodels.common.keywords import helpful
from bfmodels.common.types import Array, Seed
from bfmodels.data.checks import as_counts, as_positive, check_size
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.data.pairs import Pairs
from bfmodels.data.systems import SequentialSystems

__all__ = ["exponential", "freund", "inverse_weibull", "progressive", "sequential", "weibull"]


@helpful
def exponential(
    n: int, *, rate: float, failures: int | None = None, end: Any = None, rng: Seed = None
) -> Lifetimes:
    """`n` exponential lifetimes, censored after so many `failures` or at the time `end`.

    `end` is one time or one for each unit.

    >>> bool(exponential(5, rate=1, end=0.5, rng=1).times.max() <= 0.5)
    True
    """
    return _censor(_unit_exponentials(rng, n) / check_number("rate", rate, 0), failures, end)


@helpful
def weibull(
    n: int,
    *,
    shape: float,
    scale: float,
    failures: int | None = None,
    end: Any = None,
    rng: Seed = None,
) -> Lifetimes:
    """`n` Weibull lifetimes, censored as in `exponential`.

    >>> weibull(10, shape=2, scale=100, failures=6, rng=1)
    Lifetimes(6 failures, 4 censored)
    """
    powers = _unit_exponentials(rng, n) ** (1 / check_number("shape", shape, 0))
    return _censor(check_number("scale", scale, 0) * powers, failures, end)


@helpful
def inverse_weibull(
    n: int,
    *,
    shape: float,
    scale: float,
    failures: int | None = None,
    end: Any = None,
    rng: Seed = None,
) -> Lifetimes:
    """`n` inverse Weibull lifetimes, censored as in `exponential`.

    >>> inverse_weibull(10, shape=4, scale=0.4, rng=1)
    Lifetimes(10 failures, 0 censored)
    """
    reciprocals = weibull(n, shape=shape, scale=1, rng=rng).times
    return _censor(check_number("scale", scale, 0) / reciprocals, failures, end)


@helpful
def sequential(
    systems: int, *, n: int, load_factors: ArrayLike, scale: float, rng: Seed = None
) -> SequentialSystems:
    """Systems of `n` components with mean life `scale`; one failure for each load factor.

    >>> sequential(4, n=5, load_factors=[1, 1.5, 2.2], scale=2, rng=1).times.shape
    (4, 3)
    """
    factors = as_positive("load_factors", load_factors, noun="load factors")
    working = check_count("n", n, least=factors.size) - np.arange(factors.size)
    draws = _unit_exponentials(rng, check_count("systems", systems) * factors.size)
    gaps = draws.reshape(-1, factors.size) * check_number("scale", scale, 0) / (working * factors)
    return SequentialSystems(gaps.cumsum(axis=1), n, factors)


@helpful
def freund(n: int, *, rate: float, rate_after: float, end: Any = None, rng: Seed = None) -> Pairs:
    """`n` pairs that fail at `rate` each, the survivor at `rate_after`, censored at `end`.

    >>> freund(15, rate=2, rate_after=2.5, end=1.2, rng=1).n
    15
    """
    draws = _unit_exponentials(rng, 3 * check_count("n", n)).reshape(3, -1)
    alone = draws[:2] / check_number("rate", rate, 0)
    first = alone.min(axis=0)
    second = first + draws[2] / check_number("rate_after", rate_after, 0)
    x, y = (_censor(np.where(own == first, first, second), None, end) for own in alone)
    return Pairs(x.times, y.times, x.event, y.event)


@helpful
def progressive(
    removed: ArrayLike, *, shape: float, scale: float, group_size: int = 1, rng: Seed = None
) -> Lifetimes:
    """Generalized inverted exponential lifetimes under progressive first-failure censoring.

    >>> progressive([3, 0, 2], shape=1.5, scale=5, group_size=3, rng=1)
    Lifetimes(3 failures, 21 censored)
    """
    batches = as_counts("removed", removed)
    at_risk = check_count("group_size", group_size) * np.cumsum(batches[::-1] + 1)[::-1]
    # The cumulative hazard grows by independent exponential steps, one for each failure.
    hazard = np.cumsum(_unit_exponentials(rng, batches.size) / at_risk)
    y = hazard / check_number("shape", shape, 0)
    with np.errstate(divide="ignore"):
        log_cdf = np.where(y < 1, np.log(-np.expm1(-y)), np.log1p(-np.exp(-y)))
    return Lifetimes.progressive(-check_number("scale", scale, 0) / log_cdf, batches, group_size)


def _unit_exponentials(rng: Seed, n: int) -> Array:
    check_size(n := check_count("n", n))
    generator = rng if isinstance(rng, np.random.Generator) else check_seed(rng)
    return np.random.default_rng(generator).standard_exponential(n)


def _censor(times: Array, failures: int | None, end: Any) -> Lifetimes:
    if failures is not None:
        if end is not None:
            raise InputError("Give failures (Type II censoring) or end (Type I), not both.")
        if (failures := check_count("failures", failures)) > times.size:
            raise InputError(f"failures is {failures}, but there are only n={times.size} units.")
        return Lifetimes.type2(np.sort(times)[:failures], times.size)
    if end is None:
        return Lifetimes(times)
    ends = as_positive("end", np.atleast_1d(end))
    if ends.size not in (1, times.size):
        raise InputError(
            f"end has {ends.size} times for {times.size} units. Give one, or one each."
        )
    return Lifetimes(np.minimum(times, ends), times <= ends)
