"""Do data from each law pick it, or a law that contains it, more often as they grow?"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

import bfmodels as bf
from validation.findings import Effort, Findings

_SIZES, _REPEATS = (30, 300, 10_000), 4
_INSPECTIONS = 24
_LEAST_AT_LAST = 0.9  # of the largest samples
_WEIBULLS = ["generalized-gamma", "weibull-cure", "weibull-threshold", "weibull-mixture"]
_LOGNORMALS = ["generalized-gamma", "lognormal-cure", "lognormal-threshold"]


def _blend(share: float, first: Any, second: Any = None) -> Callable[[np.ndarray], np.ndarray]:
    return lambda t: share * first.cdf(t) + (1 - share) * (second.cdf(t) if second else 0)


_KINDS = stats.weibull_min(1.5, scale=0.4), stats.weibull_min(4, scale=2.5)
# Each law's distribution function, by SciPy, and the other laws that contain it.
TRUTHS = {
    "exponential": (stats.expon().cdf, ["weibull", "gamma", *_WEIBULLS]),
    "weibull": (stats.weibull_min(2).cdf, _WEIBULLS),
    "inverse-weibull": (stats.invweibull(2).cdf, ["generalized-gamma"]),
    "lognormal": (stats.lognorm(0.7).cdf, _LOGNORMALS),
    "loglogistic": (stats.fisk(2.5).cdf, []),
    "gamma": (stats.gamma(3, scale=0.4).cdf, ["generalized-gamma"]),
    "generalized-gamma": (stats.gengamma(4, -1, scale=4).cdf, []),
    "weibull-cure": (_blend(0.6, stats.weibull_min(1.5)), ["weibull-mixture"]),
    "lognormal-cure": (_blend(0.6, stats.lognorm(0.7)), []),
    "weibull-threshold": (stats.weibull_min(1.3, loc=0.5).cdf, []),
    "lognormal-threshold": (stats.lognorm(1.1, loc=0.5, scale=0.5).cdf, []),
    "weibull-mixture": (_blend(0.3, *_KINDS), []),
}


def run(effort: Effort) -> Findings:
    laws = list(TRUTHS)[-3::2] if effort.quick else list(TRUTHS)
    sizes, repeats = (_SIZES[-1:], 1) if effort.quick else (_SIZES, _REPEATS)
    tasks = [(law, size, seed) for seed in range(repeats) for law in laws for size in sizes]
    return judge(dict(zip(tasks, effort.map(outcome, tasks), strict=True)))


def outcome(law: str, size: int, seed: int) -> tuple[bool, float, list[str]]:
    """Whether the best law holds the truth, the probability of all that do, and any doubts."""
    cdf, wider = TRUTHS[law]
    rng = np.random.default_rng([seed, size, list(TRUTHS).index(law)])
    ages = np.geomspace(0.1, 6, _INSPECTIONS)
    counts = rng.multinomial(size, np.diff([0, *cdf(ages), 1]))
    sample = bf.Lifetimes.intervals([0, *ages], [*ages, np.inf], count=counts)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bf.UnreliableWarning)
        result = bf.compare(bf.LifetimeLaws(sample, laws="all"), rng=seed, progress=False)
    chance = sum(p for name, p in result.probabilities.items() if name in (law, *wider))
    return result.best in (law, *wider), chance, result.doubts


def judge(outcomes: dict[tuple[str, int, int], tuple[bool, float, list[str]]]) -> Findings:
    found = Findings("Recovering each law")
    laws, sizes = (list(dict.fromkeys(key[i] for key in outcomes)) for i in (0, 1))

    def among(wanted: list[str], size: int) -> np.ndarray:
        own = [x for (law, n, _), x in outcomes.items() if law in wanted and n == size]
        return np.array([x[:2] for x in own])

    rows = []
    for law in laws:
        each = [among([law], size) for size in sizes]
        cells = (f"{x[:, 0].sum():.0f} of {len(x)} ({x[:, 1].mean():.2f})" for x in each)
        rows.append([law, *cells])
        chances = [x[:, 1].mean() for x in each]
        found.require(chances[-1] >= chances[0], f"{law} loses probability as the data grow.")
    picked = [among(laws, size)[:, 0].mean() for size in sizes]
    found.require(picked == sorted(picked) and picked[-1] >= _LEAST_AT_LAST, f"Picked: {picked}.")
    doubted = sum(bool(doubts) for *_, doubts in outcomes.values())
    steps = ", ".join(f"{p:.0%} at {n:,}" for p, n in zip(picked, sizes, strict=True))
    found.headline = (
        f'Under `laws="all"` the best law is the true one, or contains it, in {steps} units. '
        f"{doubted} of the {len(outcomes)} results were doubted."
    )
    found.add(
        f"Units from each law are inspected at {_INSPECTIONS} ages. A cell has the samples in "
        "which the best law is or contains the true one, and in brackets the mean probability of "
        "all such laws."
    )
    found.add_table(["True law", *(f"{size:,} units" for size in sizes)], rows)
    return found
