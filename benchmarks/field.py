"""All the laws on 15,000 units in about 1,500 rows, beside `reliability`'s fits of the same data.

python -m benchmarks.field
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import bfmodels as bf
from benchmarks.measure import alone
from validation.findings import markdown_table

_UNITS = 15_000
# The share of the units with a short life; the others' scale and shape; the last day seen.
_POPULATIONS = {
    "cured": (0.13, np.inf, 1, 1080),
    "mixed": (0.13, 1500, 3, 830),
    "plain": (0, 800, 1.6, 790),
}


def _sample(population: str) -> tuple[np.ndarray, np.ndarray]:
    """Units that were sold on any day, with their lives in whole days."""
    share, scale, shape, days = _POPULATIONS[population]
    rng = np.random.default_rng(1)
    early, late = 200 * rng.weibull(1.3, _UNITS), scale * rng.weibull(shape, _UNITS)
    lives, ages = np.where(rng.random(_UNITS) < share, early, late), rng.integers(1, days, _UNITS)
    return np.minimum(np.ceil(lives), ages), lives <= ages


def ours(population: str) -> Callable[[], Any]:
    sample = bf.Lifetimes(*_sample(population))
    bf.compare(bf.example("cracks"), rng=1, progress=False)  # imports

    def work() -> list[str]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bf.UnreliableWarning)
            result = bf.compare(bf.LifetimeLaws(sample, laws="all"), rng=1, progress=False)
        mixture = result.evidence["weibull-mixture"]
        state = "reliable" if mixture.reliable else "doubted"
        return [str(len(result.probabilities)), result.best, f"{state}, ± {mixture.mcse:.3f}"]

    return work


def theirs(population: str) -> Callable[[], Any]:
    from reliability.Fitters import Fit_Everything

    times, failed = _sample(population)
    shown = ("probability_plot", "histogram_plot", "PP_plot", "best_distribution_probability_plot")
    quiet = {f"show_{name}": False for name in shown} | {"print_results": False}
    return lambda: Fit_Everything(times[failed], times[~failed], **quiet).best_distribution_name


if __name__ == "__main__":
    rows = []
    for name in _POPULATIONS:
        (seconds, megabytes, found), peer = alone(ours, name), alone(theirs, name)
        size = len(np.unique(np.column_stack(_sample(name)), axis=0))
        figures = [
            f"{seconds:.0f}",
            f"{megabytes:.0f}",
            f"{peer[0]:.0f}",
            f"{seconds / peer[0]:.2g}",
        ]
        rows.append([name, f"{size:,}", *found, *figures])
    header = ["Population", "Rows", "Laws", "Best", "The mixture", "Seconds", "Peak MB"]
    print(markdown_table([*header, "Peer, seconds", "÷ peer"], rows))
