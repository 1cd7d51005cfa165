"""The samples that the tests of laws share."""

import bfmodels as bf

REAL = {
    "6-MP": bf.datasets.leukaemia()["6-MP"],
    "circuits": bf.datasets.circuits(),
    "alloy": bf.datasets.alloy(),
}
# Every kind of censoring, with ties and late entry.
MIXED = bf.Lifetimes.intervals(
    [None, 5, 5, 10, 7, 20, 3, 12, None, 30, 16, 9],
    [5, 10, 10, 20, 7, None, 3, 12, 8, None, 25, 9],
    entry=[0, 2, 0, 0, 3, 10, 0, 4, 1, 0, 0, 0],
)
