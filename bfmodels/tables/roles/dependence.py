"""Signs in a table that its rows are not independent units."""

from collections import Counter

import numpy as np

from bfmodels.common.types import Array
from bfmodels.tables.cells import headers
from bfmodels.tables.cells.table import MISSING, Table

_IDS = headers.phrases("id serial sn")
_UNITS = _IDS | headers.SYSTEM | headers.IDENTIFIER - {"pair"}
_UNITS |= headers.phrases("person animal machine device engine vehicle asset item num #")
_PLACES = headers.GROUP | headers.phrases("site centre center hospital plant lab model study test")
_LEAST_SYSTEMS = 5  # a judgement: fewer are more likely groups


def repeated_units(table: Table, failed: Array, has_entry: bool) -> str | None:
    """A caution if an unused column names the same unit in several rows. `failed` is by row."""
    if "count" in table.roles.values():
        return None  # a row is then no one unit
    for column in table.free:
        if len(table.distinct(column)) in (1, failed.size):
            continue
        is_named = ~np.isin(table.cells[:, column], MISSING)
        names, flags = table.cells[is_named, column].tolist(), failed[is_named].tolist()
        rows, ends = Counter(names), Counter(n for n, f in zip(names, flags, strict=True) if not f)
        failures = rows - ends
        # Spells of one life, each entered where the last ended, give the right likelihood.
        if len(rows) == len(names) or (has_entry and max(failures.values(), default=0) < 2):
            continue
        # A repaired system has a row for each failure, and one for the end of its record.
        is_repaired = len(rows) >= _LEAST_SYSTEMS and all(ends[name] == 1 for name in rows)
        is_headed = _is_headed_as_units(table.names[column], len(rows))
        if is_repaired or (is_headed and not _restarts(names)):
            return (
                f"The {table.label(column)} has {len(rows):,} units in {len(names):,} rows, yet "
                "each row was taken for an independent life from new. If the rows are repairs or "
                "parts of one unit, the figures are not those of a unit's life and their "
                "intervals are too narrow; use RepairTrend (bfmodels repairs) for repairs, give "
                "the column to a regression as random= or --random, or if it names no "
                f"unit pass {table.flag('ignore', column)}."
            )
    return None


def _is_headed_as_units(header: str, names: int) -> bool:
    """As "id", "pump id" or "unit no.", but not "batch id", nor three "machine"s."""
    own = set(headers.words(header))
    if own & _IDS:
        return not own & _PLACES
    return bool(own) and own <= _UNITS and names >= _LEAST_SYSTEMS


def _restarts(names: list[str]) -> bool:
    """Whether the units are numbered 1, 2, 3, and from 1 again in each group."""
    if not all(name.isdecimal() for name in names):
        return False
    numbers = np.array([float(name) for name in names])
    steps = np.diff(numbers, prepend=0)
    return bool(((steps == 1) | (numbers == 1)).all() and (steps == 1).mean() > 0.5)
