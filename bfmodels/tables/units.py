"""What a table says of its units, before they are split into groups."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError
from bfmodels.common.text import counted
from bfmodels.common.types import Array
from bfmodels.data.facts import Origin, with_origin
from bfmodels.data.lifetimes import Lifetimes, rows_of, with_starts
from bfmodels.tables.cells.table import Table
from bfmodels.tables.roles.time_units import time_unit_of


@dataclass(frozen=True)
class Units:
    """Sets of like units, with the bounds of `Lifetimes.intervals`."""

    lower: Array
    upper: Array
    counts: Array
    rows: Array  # of the table, one for each set
    layout: str  # a phrase for the result's first sentence
    entry: Array | None = None
    starts: Array | None = None  # on the calendar

    def only(self, own: Array) -> "Units":
        arrays = {
            name: getattr(self, name)
            for name in ("lower", "upper", "counts", "rows", "entry", "starts")
        }
        return replace(self, **{name: x[own] for name, x in arrays.items() if x is not None})

    def rescaled(self, factors: Array) -> "Units":
        entry = None if self.entry is None else self.entry * factors
        return replace(self, lower=self.lower * factors, upper=self.upper * factors, entry=entry)

    def sample(self, table: Table, name: str = "sample") -> Lifetimes:
        if not self.counts.any():
            raise InputError(f"Every count of {name!r} is 0. Correct them, or delete those rows.")
        count = None if (self.counts == 1).all() else self.counts
        found = Lifetimes.intervals(self.lower, self.upper, count=count, entry=self.entry)
        if self.starts is not None:
            is_kept = (self.counts > 0) & ((self.lower > 0) | (self.upper < np.inf))
            repeats = 1 if rows_of(found).is_counted else self.counts[is_kept].astype(int)
            with_starts(found, np.repeat(self.starts[is_kept], repeats))
        return read_from(table, found, self.layout)


def row_layout(table: Table, counts: Array) -> str:
    is_counted = counts.size > len(table.cells) or (counts != 1).any()
    return f"counted in {counted(len(table.cells), 'row')}" if is_counted else "one a row"


def read_from(table: Table, sample: Any, layout: str) -> Any:
    return with_origin(sample, Origin(table.reading, layout, table.cautions, time_unit_of(table)))
