"""Samples for the laws and regressions, and studies of them to run against the exact route."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import bfmodels as bf
from validation.studies import FLEET, Case

# The mean and standard deviation of each aircraft's log times, on which a lognormal depends.
_LOG_MOMENTS = {
    7907: (3.958630142, 0.952066621),
    7908: (3.960644872, 1.097211138),
    7909: (4.096914692, 0.836012886),
    7910: (4.156938467, 1.091385864),
    7911: (4.532125315, 0.900181421),
    7912: (3.358091226, 1.319162924),
    7913: (3.838873576, 1.232971013),
    7914: (3.618525744, 1.156314731),
    7915: (3.898240228, 2.14547522),
    7916: (3.790749466, 1.47331416),
    7917: (5.534021812, 0.666487362),
    8044: (3.828588211, 1.529225363),
    8045: (4.094246789, 0.820858872),
}
_CARS = 50, 0.8562385411071366, 0.76866794  # R's cars in logs: n, correlation, sd of the distance
LAWS = {
    "exponential": stats.expon(),
    "weibull": stats.weibull_min(2),
    "inverse-weibull": stats.invweibull(2),
    "lognormal": stats.lognorm(0.7),
    "loglogistic": stats.fisk(2.5),
}


def aircraft(names: Iterable[int] = FLEET) -> tuple[Any, dict[str, Any]]:
    """Times with the sufficient statistics of Proschan's."""
    sizes = {name: FLEET[name][0] for name in names}
    logs = [
        _LOG_MOMENTS[a][0] + _LOG_MOMENTS[a][1] * stats.zscore(range(n)) for a, n in sizes.items()
    ]
    return np.exp(np.hstack(logs)), {"x": np.repeat(list(map(str, sizes)), list(sizes.values()))}


def cars() -> tuple[Any, dict[str, Any]]:
    size, correlation, spread = _CARS
    x = stats.zscore(np.arange(size))
    return np.exp(spread * (correlation * x + np.sqrt(1 - correlation**2) * stats.zscore(x**2))), {
        "x": x
    }


def inspected() -> dict[str, bf.Lifetimes]:
    intervals = bf.Lifetimes.intervals
    return {
        "A": intervals([0, 5, 10, 7, 20], [5, 10, 20, 7, None], count=[1, 2, 1, 1, 1]),
        "B": intervals(
            [10, 20, 33, 40, 40],
            [20, 40, 33, None, None],
            count=[1, 1, 1, 1, 2],
            entry=[0, 0, 12, 15, 0],
        ),
    }


def late(first: tuple[float, ...] = (0, 0, 0, 0)) -> bf.Lifetimes:
    return bf.Lifetimes(
        [5, 8, 12, 20, 9, 15, 22, 30], [1, 1, 1, 0] * 2, entry=[*first, 6, 6, 10, 10]
    )


def awkward(seed: int) -> Any:
    """A small study with some mixture of censoring, rounding, late entry, a term and priors."""
    rng = np.random.default_rng([seed, 8])
    while True:
        size = int(rng.choice([4, 8, 20, 60]))
        x = rng.integers(2, size=size) if rng.random() < 0.5 else rng.normal(size=size)
        times = LAWS[rng.choice(list(LAWS))].rvs(size, rng) * np.exp(rng.choice([0, 1, 3]) * x)
        step = np.median(times) * rng.choice([0.3, 1, 2])
        lower, upper = np.floor(times / step) * step, np.ceil(times / step) * step
        is_exact = rng.random(size) < rng.choice([0, 0.5, 1])
        shown = upper if rng.random() < 0.3 else times  # rounded, with ties
        lower, upper = np.where(is_exact, shown, [lower, upper])
        end = np.quantile(upper, rng.choice([0.3, 0.7, 1]))
        lower, upper = np.where(
            upper > end,
            [np.minimum(np.where(lower, lower, end), end), upper + np.inf],
            [lower, upper],
        )
        entry = lower * rng.random(size) * (rng.random(size) < rng.choice([0, 0, 0.5]))
        unit = 10.0 ** rng.integers(-6, 7)
        sample = bf.Lifetimes.intervals(lower * unit, upper * unit, entry=entry * unit)
        priors = {"location": f"Normal({np.log(unit)}, 2)"} if rng.random() < 0.25 else {}
        laws = rng.choice(list(LAWS), 2, replace=False).tolist()
        try:
            if rng.random() < 0.5:
                return bf.LifetimeLaws(sample, laws=laws, priors=priors)
            terms = {"x": x.astype(bool) if x.dtype.kind == "i" else x}
            return bf.LifetimeRegression(sample, terms, laws=laws[:1], priors=priors)
        except bf.InputError:
            continue  # such as a flat location that nothing holds down


def _groups(study: Any, data: Callable[[], Any] = inspected, **options: Any) -> Case:
    return Case(lambda: study(data(), **options))


def _with_all_late() -> dict[str, bf.Lifetimes]:
    return {"A": inspected()["A"], "B": late((1, 2, 3, 4))}


_SHAPE = {"shape": "Gamma(alpha=3, beta=2)"}
CASES = {
    "exponential, intervals and late entry": _groups(bf.ExponentialRates),
    "exponential, all late, orders": _groups(
        bf.ExponentialRates, _with_all_late, hypotheses=["A = B", "A < B"]
    ),
    "Weibull, intervals and late entry": _groups(bf.WeibullShapes),
    "Weibull, all late, gamma shape": _groups(bf.WeibullShapes, _with_all_late, priors=_SHAPE),
    "Weibull, intervals, proper priors": _groups(
        bf.WeibullShapes, priors=_SHAPE | {"scale": "LogNormal(mu=3, sigma=1)"}
    ),
    "laws, a bounded location": Case(
        lambda: bf.LifetimeLaws(inspected()["A"], priors={"location": stats.uniform(1, 1.2)})
    ),
    "regression, a one-sided effect": Case(
        partial(bf.example, "remissions", priors={"effect": "HalfNormal(sigma=1)"})
    ),
}
