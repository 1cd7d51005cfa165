"""Back-tests of the forecasts of failures, under all the laws and under the true one alone."""

import warnings
from typing import Any

import numpy as np

import bfmodels as bf
from validation.findings import Effort, Findings

_MONTHS, _AHEAD = 24, 12  # of sales before the forecast, and of the forecast
_REPEATS = 150  # of each population, for a coverage that is good to two or three points
_DRAWS = 4096  # errors of about 0.01 in the log evidences, which no forecast feels
_LEAST_COVERAGE = 0.9
POPULATIONS = {"plain": "weibull", "cured": "weibull-cure", "mixed": "weibull-mixture"}


def run(effort: Effort) -> Findings:
    tasks = [
        (name, seed) for name in POPULATIONS for seed in range(1 if effort.quick else _REPEATS)
    ]
    return judge(effort.map(back_test, tasks), effort.quick)


def lives(population: str, size: int, rng: np.random.Generator) -> np.ndarray:
    """In months, from a law whose parameters are drawn anew."""

    def weibull(scales: tuple[float, float], shapes: tuple[float, float]) -> np.ndarray:
        return np.exp(rng.uniform(*np.log(scales))) * rng.weibull(rng.uniform(*shapes), size)

    if population == "plain":
        return weibull((25, 100), (0.8, 2.5))
    is_early, early = rng.random(size) < rng.uniform(0.05, 0.3), weibull((3, 12), (0.8, 2.5))
    late = np.inf if population == "cured" else weibull((30, 80), (1.5, 3))
    return np.where(is_early, early, late)


def back_test(population: str, seed: int) -> dict[str, Any]:
    """Units are sold evenly over two years, and their returns are counted by the month."""
    rng = np.random.default_rng([seed, list(POPULATIONS).index(population)])
    size = round(np.exp(rng.uniform(np.log(300), np.log(3000))))
    life, age = lives(population, size, rng), rng.integers(1, _MONTHS + 1, size)
    is_back = life <= age
    month = np.ceil(np.where(is_back, life, age))
    sample = bf.Lifetimes.intervals(month - is_back, np.where(is_back, month, np.inf))
    found = {"population": population, "later": int((~is_back & (life <= age + _AHEAD)).sum())}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        study = bf.LifetimeLaws(sample, laws="all")
        every = bf.compare(study, draws=_DRAWS, rng=seed, progress=False)
        five = bf.compare(bf.LifetimeLaws(sample), method="exact")
        forecasts = {
            "all": every.forecast(_AHEAD),
            "true": every.forecast(_AHEAD, hypothesis=POPULATIONS[population]),
            "five": five.forecast(_AHEAD),
        }
    ends = {key: own[["lower", "upper"]].to_numpy()[0].tolist() for key, own in forecasts.items()}
    return found | ends | {"doubts": every.doubts}


def judge(tests: list[dict[str, Any]], is_quick: bool) -> Findings:
    found, rows, coverages = Findings("Forecasts"), [], []
    for name in POPULATIONS:
        own = [test for test in tests if test["population"] == name]
        later = np.array([test["later"] for test in own])
        row = [name, len(own), f"{np.median(later):.0f}"]
        for key in ("all", "true", "five"):
            lower, upper = np.array([test[key] for test in own]).T
            coverage = np.mean((lower <= later) & (later <= upper))
            row += [f"{coverage:.1%}", f"{np.median(upper - lower):.0f}"]
            coverages += [coverage] if key == "all" else []
        rows.append([*row, sum(bool(test["doubts"]) for test in own)])
        # A few tests can show only that it runs.
        found.require(is_quick or coverages[-1] >= _LEAST_COVERAGE, f"{name}: {row[3]} covered.")
    each = ", ".join(f"{name} {x:.1%}" for name, x in zip(POPULATIONS, coverages, strict=True))
    found.headline = (
        f'The 95% interval under `laws="all"` covers the later count in {np.mean(coverages):.1%} '
        f"of {len(tests)} back-tests. By population: {each}."
    )
    found.add(
        f"Each back-test sells 300 to 3,000 units evenly over {_MONTHS} months, counts their "
        f"returns by the month, and forecasts the next {_AHEAD}. Lives are Weibull, with "
        "parameters drawn anew each time. In a cured or mixed population 5% to 30% of the units "
        "have a short life, and the rest never fail or wear out later. Widths are medians, in "
        f"failures. Each integral has a fixed {_DRAWS:,} draws and no second try, so more results "
        "are doubted than by default; they count like any other. Each population's "
        f"coverage must reach {_LEAST_COVERAGE:.0%}."
    )
    header = ["Population", "Tests", "Median count"]
    for laws in ("All laws", "The true law", "The default five"):
        header += [f"{laws}: covered", "width"]
    found.add_table([*header, "Doubted, of all laws"], rows)
    return found
