"""True laws of life, each as its quantile function, and ways to censor them."""

from collections.abc import Callable

import numpy as np
from scipy import stats

import bfmodels as bf
from bfmodels.common.types import Array

Quantile = Callable[[Array], Array]
RIGHT = ("exponential", "weibull", "inverse-weibull", "lognormal", "loglogistic")
WRONG = ("cured share", "mixture", "bathtub", "threshold")
RIGHT_CENSORING = ("none", "type I", "heavy type I", "type II", "random")
CENSORING = (
    *RIGHT_CENSORING,
    *("inspections", "own inspections", "one inspection", "some late", "all late", "rounded"),
)
_AGES = np.geomspace(1e-7, 1e5, 6000)


def law(name: str, rng: np.random.Generator) -> Quantile:
    """One of this kind, with lives near 1."""
    shape = np.exp(rng.uniform(np.log(0.8), np.log(4)))
    weibull = stats.weibull_min(shape)
    if name in RIGHT:
        frozen = (
            *(stats.expon(), weibull, stats.invweibull(shape)),
            *(stats.lognorm(1 / shape), stats.fisk(1.5 * shape)),
        )
        return frozen[RIGHT.index(name)].ppf
    if name == "cured share":
        share = rng.uniform(0.15, 0.85)
        return lambda p: np.where(p < share, weibull.ppf(np.minimum(p / share, 1)), np.inf)
    if name == "threshold":
        start = rng.uniform(0.3, 2)
        return lambda p: start + weibull.ppf(p)
    if name == "mixture":
        weak, gap = rng.uniform(0.1, 0.6), rng.uniform(4, 15)
        failed = weak * weibull.cdf(gap * _AGES) + (1 - weak) * weibull.cdf(_AGES)
    else:
        early = rng.uniform(0.1, 0.5) * _AGES ** rng.uniform(0.4, 0.8)
        failed = -np.expm1(-early - _AGES ** rng.uniform(3, 6))
    return lambda p: np.interp(p, failed, _AGES)


def observed(
    lives: Callable[[], Array], kind: str, pool: Array, rng: np.random.Generator
) -> Callable[[], bf.Lifetimes]:
    """Draws a sample of `lives` under a design that is set from a `pool` of typical ones."""
    finite = pool[np.isfinite(pool)]
    failing = rng.uniform(0.04, 0.15) if kind == "heavy type I" else rng.uniform(0.3, 0.9)
    end = min(np.quantile(pool, failing, method="lower"), 2 * np.quantile(finite, 0.99))
    end = 3 * finite.max() if kind == "none" and finite.size < pool.size else end
    is_complete, way = kind == "none" and finite.size == pool.size, rng.choice([np.round, np.ceil])
    step = end / (rng.integers(20, 200) if kind == "rounded" else rng.integers(4, 12))

    def sample() -> bf.Lifetimes:
        times = lives()
        stops, entry = np.full(times.size, np.inf if is_complete else end), None
        if kind == "type II":
            stops[:] = min(np.quantile(times, failing, method="lower"), 3 * finite.max())
        elif kind in ("random", "one inspection"):
            stops = end * rng.uniform(0.02, 1.5, times.size)
        elif kind.endswith("late"):
            entry = end * rng.uniform(0.3 if kind == "all late" else -0.5, 0.6, times.size).clip(0)
            for _ in range(1000):  # a unit that failed before its entry is never seen
                times = np.where(times > entry, times, lives())
                if (times > entry).all():
                    break
        lower, upper = np.minimum(times, stops), np.where(times <= stops, times, np.inf)
        if kind == "one inspection":
            lower, upper = np.where(times > stops, [stops, upper], [0 * stops, stops])
        elif kind.endswith("inspections"):
            start = step * rng.uniform(0, 1, times.size) if kind == "own inspections" else 0
            lower = np.floor((lower * (1 + 1e-12) + start) / step) * step - start
            lower, upper = lower.clip(0), np.where(times <= lower + step, lower + step, np.inf)
            is_seen = upper <= stops * (1 + 1e-9)
            upper = np.where(is_seen, upper, np.inf)
        elif kind == "rounded":
            upper = step * np.maximum(way(upper / step), 1)
            lower = np.where(upper < np.inf, upper, lower)
        return bf.Lifetimes.intervals(lower, upper, entry=entry)

    return sample
