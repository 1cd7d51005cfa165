"""The samples that the tests of laws share."""

from pathlib import Path

import pandas as pd

import bfmodels as bf


def _counted(name):
    table = pd.read_csv(Path(__file__).parents[2] / "validation" / "data" / f"{name}.csv")
    units = table.loc[table.index.repeat(table["count"])]
    return bf.Lifetimes(units.iloc[:, 0], units["failed"])


REAL = {
    "6-MP": bf.datasets.leukaemia()["6-MP"],
    "circuits": _counted("integrated_circuits"),
    "alloy": _counted("alloy_t7987"),
}
# Every kind of censoring, with ties and late entry.
MIXED = bf.Lifetimes.intervals(
    [None, 5, 5, 10, 7, 20, 3, 12, None, 30, 16, 9],
    [5, 10, 10, 20, 7, None, 3, 12, 8, None, 25, 9],
    entry=[0, 2, 0, 0, 3, 10, 0, 4, 1, 0, 0, 0],
)
