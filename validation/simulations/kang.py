"""Tables 4.1 and 4.2: the mean posterior probability of equal inverse Weibull shapes."""

import time
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import bfmodels as bf
from validation import printed
from validation.findings import Effort, Findings

KINDS = ["fractional", "arithmetic", "median"]
_PAPER_SETS = 500
_MOST_Z = 4.5
# For equal shapes and ten in each group, from 1,500 other simulated sets and other code.
_INDEPENDENT, _INDEPENDENT_ERROR = np.array([0.686, 0.757, 0.739]), 0.004


def _study(settings: np.ndarray, row: int, rng: np.random.Generator) -> bf.InverseWeibullShapes:
    scales, shapes, sizes = settings[row].reshape(3, 2)
    return bf.InverseWeibullShapes(
        {
            name: bf.simulate.inverse_weibull(n, shape=shape, scale=scale, rng=rng)
            for name, n, shape, scale in zip("12", sizes, shapes, scales, strict=True)
        }
    )


def run(effort: Effort, found: Findings) -> str:
    table = pd.DataFrame(printed.read("kang_tables")).astype(float)
    settings, sets = table.iloc[:, 1:7].to_numpy(), 12 if effort.quick else _PAPER_SETS
    started, given = time.perf_counter(), np.empty((len(table), sets, len(KINDS)))
    for seed, ((n1, n2), own) in enumerate(table.groupby(["n1", "n2"])):
        swept = bf.sweep(
            partial(_study, settings),
            {"row": own.index.tolist()},
            simulations=sets,
            kind=KINDS,
            method="exact",
            fraction=4 / (n1 + n2),
            executor=effort.executor,
            rng=seed,
        )
        given[own.index] = swept["probability"].sel(hypothesis="1 = 2")
    seconds, ours = time.perf_counter() - started, given.mean(axis=1)
    # The answer depends on the shapes only through their ratio, and not on the scales at all.
    table["ratio"] = (table["shape_2"] / table["shape_1"]).round(6)
    alike = table.groupby(["ratio", "n1", "n2"]).indices
    centre, spread, count = np.empty((3, *ours.shape))
    for rows in alike.values():
        pooled = given[rows].reshape(-1, len(KINDS))
        centre[rows], spread[rows], count[rows] = pooled.mean(0), pooled.std(0), len(pooled)
    own_z = (ours - centre) / (spread * np.sqrt(1 / sets - 1 / count))
    paper_z = (table[KINDS].to_numpy() - centre) / (spread * np.sqrt(1 / _PAPER_SETS + 1 / count))
    found.require(np.abs(own_z).max() < _MOST_Z, "Kang: settings that must agree do not.")
    [row, *_] = alike[1, 10, 10]
    gap = (centre[row] - _INDEPENDENT) / np.hypot(
        _INDEPENDENT_ERROR, spread[row] / count[row] ** 0.5
    )
    found.require(np.abs(gap).max() < 4, f"Kang: equal shapes give {centre[row]}.")
    is_off = np.abs(paper_z) > _MOST_Z
    found.add(
        "### Kang, Tables 4.1 and 4.2",
        f"All {len(table)} settings with {sets} data sets each and the paper's common fraction, in "
        f"{seconds:.0f} s. Settings with the same sizes and the same ratio of shapes must agree, "
        f"and ours do (largest z {np.abs(own_z).max():.1f}). For equal shapes and ten in a group "
        f"they give {', '.join(f'{v:.3f}' for v in centre[row])}, where an independent "
        f"simulation gives {', '.join(map(str, _INDEPENDENT))} (each ± {_INDEPENDENT_ERROR}).",
    )
    found.add_table(
        ["Table", *(f"{kind}: printed means beyond {_MOST_Z} errors" for kind in KINDS)],
        (
            [name, *(f"{n} of {len(rows)}" for n in is_off[rows].sum(axis=0))]
            for name, rows in table.groupby("table").indices.items()
        ),
    )
    found.add_plot("kang", "Printed means minus ours", lambda f: _plot(f, table, centre))
    return f"{is_off.sum()} of the {is_off.size} means in Kang's tables are off beyond chance."


def _plot(figure: Any, table: pd.DataFrame, ours: np.ndarray) -> None:
    for axes, kind, own in zip(figure.subplots(1, 3, sharey=True), KINDS, ours.T, strict=True):
        axes.axhline(0, color="grey", linewidth=0.8)
        for name, rows in table.groupby("table").indices.items():
            axes.plot(own[rows], (table[kind] - own)[rows], ".", label=f"Table {name}")
        axes.set(title=kind, xlabel="our mean P(equal)")
    figure.axes[0].set_ylabel("printed − ours")
    axes.legend(frameon=False)
