"""The public readers: one for the data of each sampling design."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from bfmodels.common.keywords import helpful
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.data.pairs import Pairs
from bfmodels.data.systems import SequentialSystems
from bfmodels.tables import components, lifetimes
from bfmodels.tables.asking import read_or_ask


@helpful
def read_lifetimes(
    source: Any,
    *,
    time: str | None = None,
    group: str | None = None,
    event: str | None = None,
    censored: str | None = None,
    count: str | None = None,
    failure_value: Any = None,
    failures: str | None = None,
    suspensions: str | None = None,
    start: str | None = None,
    end: str | None = None,
    until: Any = None,
    date_order: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    entry: str | None = None,
    censoring: str | None = None,
    tested: str | None = None,
    shipped: str | None = None,
    at_risk: str | None = None,
    cumulative: str | None = None,
    surviving: str | None = None,
    on_test: int | str | None = None,
    inspected: str | None = None,
    unit: str | None = None,
    fill_down: bool = False,
    similar_names: str | None = None,
    wide: bool = False,
    summary_rows: str | None = None,
    ignore: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> dict[str, Lifetimes]:
    """Each group's lifetimes, from a file, a DataFrame of any library, or "-" for standard input.

    A file may be text, a workbook, or one of Parquet, SPSS or Stata, gzipped or not. Every column
    gets a role or is unused, and a result lists them. Obvious ones are found unasked. One that
    might change the answer raises `InputError`, with each reading's keywords and counts.

    Args:
        time: The column of times. `12+`, `12*` and `>12` are survivors; `<12` had failed by then.
        group: The column of group names.
        event: A column in which 1, true or yes means failed.
        censored: A column in which 1, true or yes means censored.
        count: A column with the number of units that each row stands for.
        failure_value: The value, or values, of the flag that mean failed: 2 for R's 1/2 coding.
        failures, suspensions: Beside a time, the columns with the numbers of each at that time.
            With no time, two columns of times.
        start, end: In place of a time, the columns of dates or clock readings between which each
            unit lived. A blank end is a survivor.
        until: When such survivors were last seen: a date, or a column.
        date_order: "dmy" or "mdy", where the dates could be read both ways.
        lower, upper: The columns between which each unit failed. They are equal for an exact time;
            `upper` is blank or -1 for a survivor. The time's column may stand for either.
        entry: The column of ages at which the units came under observation.
        censoring: A column as in brms and SurPyval: none or 0 for a failure at its time, right
            or 1, left or -1, and interval or 2, which ends at `upper`.
        tested, shipped: The number of units that each row has of its own, of which `failures` had
            failed by its time. `shipped` alone reads a warranty chart.
        at_risk: In a life table, the number still working before each row's failures.
        cumulative, surviving: The number that had failed so far, or that were left.
        on_test: How many units each group began with: a number, or a column.
        inspected: When the failures came: by their time ("once"), since the time before
            ("repeatedly"), or at it ("continuously").
        unit: A column of units, such as hours and days. Times are turned into the smallest.
        fill_down: A blank group is the one above, as when merged cells are saved as text.
        similar_names: "merge" or "keep", for names such as "Lot A" and "LotA".
        summary_rows: "skip" or "keep", for rows that may be totals or means.
        wide: Each column is a group. Needed only where the headers leave that open.
        ignore: Columns to leave out, although they look like flags or counts.
        sheet: The sheet of a workbook that has several tables.
        encoding: The text encoding, where it is not Unicode or Windows-1252.
        decimal: "." or ",", where the numbers could be read both ways.

    >>> import bfmodels as bf, pandas as pd
    >>> bf.read_lifetimes(pd.DataFrame({"time": [6, "9+", 4], "group": ["A", "A", "B"]}))
    {'A': Lifetimes(1 failures, 1 censored), 'B': Lifetimes(1 failures, 0 censored)}
    """
    return read_or_ask(lifetimes.groups_in, dict(locals()))


@helpful
def read_sample(
    source: Any,
    *,
    time: str | None = None,
    event: str | None = None,
    censored: str | None = None,
    count: str | None = None,
    removed: str | None = None,
    group_size: int = 1,
    failure_value: Any = None,
    failures: str | None = None,
    suspensions: str | None = None,
    start: str | None = None,
    end: str | None = None,
    until: Any = None,
    date_order: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    entry: str | None = None,
    censoring: str | None = None,
    tested: str | None = None,
    shipped: str | None = None,
    at_risk: str | None = None,
    cumulative: str | None = None,
    surviving: str | None = None,
    on_test: int | str | None = None,
    inspected: str | None = None,
    unit: str | None = None,
    summary_rows: str | None = None,
    ignore: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Lifetimes:
    """One sample. `removed` is a column of `Lifetimes.progressive`'s removals, one row a failure.

    The other arguments are those of `read_lifetimes`.

    >>> import bfmodels as bf, pandas as pd
    >>> bf.read_sample(pd.DataFrame({"time": [12, 15], "removed": [3, 0]}), group_size=2)
    Lifetimes(2 failures, 8 censored)
    """
    return read_or_ask(lifetimes.sample_in, dict(locals()))


@helpful
def read_pairs(
    source: Any,
    *,
    group: str | None = None,
    x: str | None = None,
    y: str | None = None,
    x_event: str | None = None,
    y_event: str | None = None,
    x_censored: str | None = None,
    y_censored: str | None = None,
    count: str | None = None,
    failure_value: Any = None,
    unit: str | None = None,
    fill_down: bool = False,
    similar_names: str | None = None,
    pooled: bool = False,
    summary_rows: str | None = None,
    ignore: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> dict[str, Pairs]:
    """Each group's pairs, one row a system. The arguments work as in `read_lifetimes`.

    With `pooled`, all the rows are one group, named "sample".

    >>> import bfmodels as bf, pandas as pd
    >>> bf.read_pairs(pd.DataFrame({"group": "A", "x": [1, 2], "y": [3, "4+"]}))
    {'A': Pairs(2 pairs, 2 first failures, 1 second failures)}
    """
    return read_or_ask(components.pairs_in, dict(locals()))


@helpful
def read_systems(
    source: Any,
    *,
    n: int,
    load_factors: ArrayLike | None = None,
    time: str | None = None,
    system: str | None = None,
    unit: str | None = None,
    fill_down: bool = False,
    summary_rows: str | None = None,
    ignore: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> SequentialSystems:
    """Systems of `n` components: one row a failure, in time order within each `system`.

    A table with no system column is one system. The rest works as in `read_lifetimes`.

    >>> import bfmodels as bf, pandas as pd
    >>> bf.read_systems(pd.DataFrame({"system": [1, 1, 2, 2], "time": [3, 7, 2, 9]}), n=5)
    SequentialSystems(2 systems of 5 components, 2 failures each)
    """
    return read_or_ask(components.systems_in, dict(locals()))
