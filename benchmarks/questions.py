"""Trials, causes, repairs and plans at their full sizes, each after the imports.

    python -m benchmarks.questions [WORD]...     # only the jobs with one of these words

Each time is also given as a ratio to a yardstick from the same run: SciPy's maximum-likelihood fit
of a Weibull law to 10,000 censored lives. RoBSA's example needs R, for its data.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import bfmodels as bf
from benchmarks.measure import alone
from validation.findings import markdown_table
from validation.planning import by_cox, by_ratio, two_groups
from validation.trials import from_r, robsa

Work = Callable[[], Any]


def _censored(lives: np.ndarray, rng: np.random.Generator) -> bf.Lifetimes:
    ends = rng.uniform(0, 4 * np.median(lives), lives.size)
    return bf.Lifetimes(np.minimum(lives, ends), lives < ends)


def _yardstick() -> Work:
    rng = np.random.default_rng(1)
    sample = _censored(rng.weibull(1.5, 10_000), rng)
    data = stats.CensoredData.right_censored(sample.times, ~sample.event)
    return lambda: stats.weibull_min.fit(data, floc=0)


def _told(build: Callable[[], Any], method: str = "bridge") -> Work:
    """From the data to the printed result, with its estimates and checks."""

    def work() -> str:
        result = bf.compare(build(), method=method, rng=1, progress=False)
        return "reliable" if str(result) and result.reliable else "doubted"

    return work


def _robsa(rng: np.random.Generator) -> Work:
    veteran = from_r("veteran")
    return _told(lambda: robsa(veteran))


def _cox(method: str) -> Callable[[np.random.Generator], Work]:
    def job(rng: np.random.Generator) -> Work:
        x = rng.normal(size=100_000)
        sample = _censored(rng.exponential(np.exp(-0.02 * x)), rng)
        return _told(lambda: bf.CoxRegression(sample, {"x": x}), method)

    return job


def _frailty(rng: np.random.Generator) -> Work:
    clusters = np.repeat(np.arange(1000), 3)
    sample = _censored(rng.weibull(1.5, 3000) * np.exp(rng.normal(0, 0.5, 1000))[clusters], rng)
    keywords = {"random": ["cluster"], "laws": ["weibull"]}
    return _told(lambda: bf.LifetimeRegression(sample, {"cluster": clusters}, **keywords))


def _fleet(rng: np.random.Generator) -> Work:
    ends = rng.uniform(500, 1000, 10_000)
    starts = ends * rng.uniform(0, 0.5, ends.size)
    shares = (np.sort(rng.uniform(low**1.1, 1, rng.poisson(4))) for low in starts / ends)
    ages = [end * own ** (1 / 1.1) for end, own in zip(ends, shares, strict=True)]
    return _told(lambda: bf.RepairTrend(list(map(bf.Repairs, ages, ends, starts))), "exact")


def _causes(method: str) -> Callable[[np.random.Generator], Work]:
    def job(rng: np.random.Generator) -> Work:
        lives = rng.weibull([0.8, 1, 1.5, 2, 3, 5], (10_000, 6)) * [9, 6, 3, 2, 1.7, 1.5]
        sample = _censored(lives.min(axis=1), rng)
        causes = np.where(sample.event, np.array(list("abcdef"))[lives.argmin(axis=1)], None)
        return _told(lambda: bf.CompetingCauses(sample, causes), method)

    return job


def _plan(study: Callable[[Any], Any], test: Any, **more: Any) -> Callable[[Any], Work]:
    def work() -> str:
        plan = bf.plan(study, test, units=[10, 20, 40, 80], rng=1, progress=False, **more)
        return f"{plan.table()['for'].iloc[-1]:.3f} at 80 units"

    return lambda _: work


def _looks(study: Callable[[Any], Any]) -> Callable[[np.random.Generator], Work]:
    def job(rng: np.random.Generator) -> Work:
        groups = two_groups(0.5)(200, rng)
        return lambda: f"{len(bf.monitor(study(groups), progress=False).looks)} looks"

    return job


_TARGET = partial(bf.LifeTarget, life=1000), bf.LifeTest(stats.weibull_min(2, scale=4500), 2000)
JOBS: dict[str, Callable[[np.random.Generator], Work]] = {
    "RoBSA's ten models, by the bridge": _robsa,
    "Cox, one term on 100,000 units, exactly": _cox("exact"),
    "Cox, the same by the bridge": _cox("bridge"),
    "a Weibull frailty over 1,000 clusters of 3": _frailty,
    "10,000 repaired systems, exactly": _fleet,
    "six causes on 10,000 units, exactly": _causes("exact"),
    "six causes, the same by the bridge": _causes("bridge"),
    "a plan of 4 sizes × 1,000 repeats, two rates": _plan(by_ratio, two_groups(0.5)),
    "the same plan with 10,000 repeats": _plan(by_ratio, two_groups(0.5), repeats=10_000),
    "a plan for Cox's regression": _plan(by_cox, two_groups(0.5)),
    "a plan for it with a look at each failure": _plan(by_cox, two_groups(0.5), looks="failures"),
    "a plan for a life target, over five laws": _plan(*_TARGET),
    "monitoring two rates, 400 units": _looks(by_ratio),
    "monitoring Cox's regression, 400 units": _looks(by_cox),
}


def _prepared(name: str) -> Work:
    str(bf.compare(bf.example("trial"), rng=1, progress=False))  # imports
    return JOBS[name](np.random.default_rng(1))


if __name__ == "__main__":
    yardstick, rows = alone(_yardstick)[0], []
    for name in JOBS:
        if any(word in name for word in sys.argv[1:] or [""]):
            seconds, megabytes, outcome = alone(_prepared, name)
            figures = f"{seconds:.1f}", f"{seconds / yardstick:.0f}", f"{megabytes:.0f}"
            rows.append([name, outcome, *figures])
    print(markdown_table(["Job", "Outcome", "Seconds", "÷ yardstick", "Peak MB"], rows))
