"""Tables 9 to 20: coverage, risk and power, by their exact forms and by simulation.

The shape times the transformed exposure is a Gamma(m) variable whatever the censoring scheme, so
each entry is a gamma probability or the mean of one.
"""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy import stats

import bfmodels as bf
from validation import printed
from validation.findings import Effort, Findings

_MOST_Z = 4.5
_SIMULATED_FAILURES = [5, 20, 50]
_STEPS = np.arange(10) / 10


@dataclass(frozen=True)
class _Design:
    scale: float
    limit: float
    target: float
    prior: tuple[float, float] = (1, 1)
    least_shape: float = 0

    @property
    def y(self) -> float:
        return -np.log1p(-np.exp(-self.scale / self.limit))


# Each odd table has batches of three, and the next table the same design with batches of five.
_DESIGNS = {
    9: _Design(4.9, 2.5, 0.8, (3.3, 2.88)),
    11: _Design(2, 1.4, 0.9, (0.5, 0.7)),
    13: _Design(1, 1.7, 0.5, (0.8, 0.5), 1),
    15: _Design(0.5, 0.8, 0.2, (2, 2), 2),
    17: _Design(6, 1.5, 0.3),
    19: _Design(2.75, 1.25, 0.3),
}


def _design(table: int) -> _Design:
    return _DESIGNS[table - 1 + table % 2]


def _subject(table: int) -> str:
    return ("coverage", "risk", "power")[(table - 9) // 4]


@cache
def _exact(table: int, m: int) -> tuple[np.ndarray, np.ndarray]:
    """A row's entries, and their standard errors in the paper's simulation."""
    design = _design(table)
    (a, b), edge = design.prior, (1 - design.target) / design.y
    if (
        _subject(table) == "coverage"
    ):  # in 1,000 batches of 100, then the batches' mean square error
        p = np.array([stats.gamma.cdf(stats.gamma.ppf(0.95, m + a) - b * edge, m), 0.95])
        square = p * (1 - p) / 100 + (p - 0.95) ** 2
        return np.r_[p, square], np.r_[np.sqrt(p * (1 - p) / 1e5), square * np.sqrt(2 / 1000)]
    if _subject(table) == "risk":
        pivots = stats.gamma.ppf((np.arange(20_000) + 0.5) / 20_000, m)[:, None]
        above = stats.gamma.cdf(edge * (b + pivots / (design.least_shape + _STEPS[:9])), m + a)
        return above.mean(axis=0), above.std(axis=0) / 100
    p = stats.gamma.sf(stats.gamma.ppf(0.95, m) * (1 - _STEPS) / (1 - design.target), m)
    return p, np.sqrt(p * (1 - p) / 1e4)


def _study(table: int, m: int, shape: float, rng: np.random.Generator) -> bf.PerformanceIndex:
    design, removed = _design(table), [3, *[0] * (m - 2), 2]
    sample = bf.simulate.progressive(
        removed, shape=shape, scale=design.scale, group_size=3 if table % 2 else 5, rng=rng
    )
    priors = {"shape": f"Gamma{design.prior}"}
    return bf.PerformanceIndex(
        sample, limit=design.limit, target=design.target, scale=design.scale, priors=priors
    )


def _simulated_z(table: int, m: int, count: int) -> np.ndarray:
    """Of our own simulation against the exact form: both coverages, or one column of the rest."""
    design, (exact, errors) = _design(table), _exact(table, m)
    rng = np.random.default_rng([table, m])
    if _subject(table) == "risk":
        mass = stats.gamma.cdf((1 - design.target) / design.y * design.prior[1], design.prior[0])
        swept = bf.sweep(
            partial(_study, table, m, design.least_shape),
            simulations=count,
            method="exact",
            prior_probabilities={"index > target": mass, "index <= target": 1 - mass},
            progress=False,
            rng=rng,
        )
        mean = float(swept["probability"].sel(hypothesis="index > target").mean())
        return np.array([(mean - exact[0]) / (errors[0] * np.sqrt(1e4 / count))])
    index = design.target if _subject(table) == "coverage" else _STEPS[5]
    studies = [_study(table, m, (1 - index) / design.y, rng) for _ in range(count)]
    summaries = [study.summary() for study in studies]
    if _subject(table) == "coverage":
        hits, p = (
            [[s.bayes_lower_bound <= index, s.ml_lower_bound <= index] for s in summaries],
            exact[:2],
        )
    else:
        np.testing.assert_allclose(studies[0].power(_STEPS), exact, rtol=1e-9)
        hits, p = [[s.passes_test] for s in summaries], exact[5:6]
    return (np.mean(hits, axis=0) - p) / np.sqrt(p * (1 - p) / count)


def run(effort: Effort, found: Findings) -> str:
    count, tables = 100 if effort.quick else 2000, range(9, 21)
    tasks = [(table, m, count) for table in tables for m in _SIMULATED_FAILURES]
    simulated = list(zip(tasks, effort.map(_simulated_z, tasks), strict=True))
    rows, entries = [], 0
    for table in tables:
        scores = []
        for row in (r for r in printed.read("yi_simulations") if int(r["table"]) == table):
            texts, (exact, errors) = row["printed"].split(), _exact(table, int(row["m"]))
            rounding = np.array([printed.last_place(text) / 2 for text in texts])
            scores += list(np.abs(np.array(texts, dtype=float) - exact) / (errors + rounding))
        ours = max(np.abs(z).max() for task, z in simulated if task[0] == table)
        found.require(
            max(*scores, ours) < _MOST_Z, f"Yi, Table {table}: z = {max(*scores, ours):.1f}."
        )
        rows.append([table, _subject(table), len(scores), f"{max(scores):.1f}", f"{ours:.1f}"])
        entries += len(scores)
    found.add(
        "### Yi and Wijekularathna, Tables 9 to 20",
        "Every printed entry is set against its exact form, in the standard errors of the paper's "
        "simulation; 19 rows that are damaged in our copy are left out. So is our own simulation, "
        f"of {count:,} samples for each of {_SIMULATED_FAILURES} failures: both coverages, the "
        "risk at the first shape, and the power at an index of 0.5.",
    )
    found.add_table(["Table", "Of", "Entries", "Largest z, printed", "Largest z, ours"], rows)
    return f"{entries:,} entries of Yi and Wijekularathna's tables are checked against exact forms."
