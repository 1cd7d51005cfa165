"""A table, or a sequence, that names the cause of each failure."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bfmodels.common.deferred import pd
from bfmodels.common.errors import InputError, listing, warn
from bfmodels.common.keywords import helpful
from bfmodels.common.types import Array
from bfmodels.data.checks import check_size
from bfmodels.data.covariates.terms import level_name
from bfmodels.data.labels import missing_among
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.tables.asking import Keywords, read_or_ask
from bfmodels.tables.cells import headers
from bfmodels.tables.cells.question import Question, flag
from bfmodels.tables.cells.table import Table
from bfmodels.tables.regression import ROW_KEYWORDS
from bfmodels.tables.roles import contents, groups
from bfmodels.tables.roles.flags import CAUSE, means_survivor
from bfmodels.tables.rows import Rows


@partial(helpful, passes_on=list(ROW_KEYWORDS))
def read_causes(source: Any, cause: str | None = None, **keywords: Any) -> tuple[Lifetimes, Array]:
    """A sample and each unit's cause of failure, for `CompetingCauses`. A survivor's is None.

    In the column `cause`, a blank, a 0, or a word such as "running" or "censored" is a survivor.
    The other keywords are those of `read_lifetimes`.

    >>> import bfmodels as bf, pandas as pd
    >>> bf.read_causes(pd.DataFrame({"hours": [5, 9, 7], "mode": ["seal", "", "wear"]}))
    (Lifetimes(2 failures, 1 censored), array(['seal', None, 'wear'], dtype=object))
    """
    return read_or_ask(_causes_in, ROW_KEYWORDS | keywords | {"source": source, "cause": cause})


def _causes_in(table: Table, keywords: Keywords) -> tuple[Lifetimes, Array]:
    column, rows = table.take("cause", keywords["cause"]), Rows(table, keywords)
    column = _find_cause(table) if column is None else column
    rows.find()
    units = rows.read()
    survivors = _survivors_among(table.distinct(column))
    is_named = ~np.isin(table.cells[:, column], survivors)
    if not is_named.any():
        raise InputError(
            f"The {table.label(column)} names no cause. Choose it with {flag('cause')}."
        )
    names, codes = groups.split_rows(table.only(is_named), column, "cause", keywords)
    causes = np.full(len(table.cells), None)
    causes[is_named] = np.array(names, dtype=object)[codes]
    has_failed = np.bincount(units.rows, units.upper < np.inf, len(table.cells)) > 0
    fault = "the row is a survivor's, yet names a cause. Make the two agree."
    table.refuse(is_named & ~has_failed, column, fault)
    if not (units.upper < np.inf).all():  # something else says which units failed
        fault = "the unit failed, so it needs a cause. Fill it in, if only as 'unknown'."
        table.refuse(~is_named & has_failed & (units.counts[: has_failed.size] > 0), column, fault)
    else:
        fault = (
            "that may be a survivor, or a failure whose cause is not known. Write 'running' or "
            "'unknown'."
        )
        table.refuse(np.isin(table.cells[:, column], _unclear_among(survivors)), column, fault)
    fault = "competing causes need the age of each failure, and this one has only an interval."
    is_vague = (units.lower < units.upper) & (units.upper < np.inf) & (units.counts > 0)
    table.refuse(np.bincount(units.rows, is_vague, len(table.cells)) > 0, rows.time, fault)
    units = replace(units, upper=np.where(is_named[units.rows], units.upper, np.inf))
    units = units.only((units.counts > 0) & ((units.lower > 0) | (units.upper < np.inf)))
    check_size(units.counts.sum())
    own = np.where(units.upper < np.inf, causes[units.rows], None)  # type: ignore[call-overload]
    return units.sample(table), np.repeat(own, units.counts.astype(int))


def _find_cause(table: Table) -> int:
    found = [c for c in table.free if not CAUSE.isdisjoint(headers.words(table.names[c]))]
    if (column := table.guess("cause", found)) is None:
        likely = [c for c in table.free if len(contents.few_values(table, c)) > 1]
        doubt = f"No column is plainly the cause of failure. Name it with {flag('cause')}."
        raise Question(doubt, table.choices("cause", likely))
    return column


def _survivors_among(names: list[str]) -> list[str]:
    """Those that are missing, or that say that the unit had not failed."""
    words = [name for name in names if means_survivor(name)]
    letters = [name for name in names if len(name) == 1 and name.isalpha()]
    # Among causes that are spelt out, a lone S or C is the usual mark of a survivor.
    if len(letters) == 1 and letters[0] in "SsCc" and len(names) > 2 and not missing_among(names):
        words += letters
    if words:
        warn(f"A cause of {listing(words)} was read as a survivor.")
    return [*missing_among(names), *words]


def _unclear_among(survivors: list[str]) -> list[str]:
    """A missing cause is surely a survivor's only if survivors are written in no other way."""
    return [name for name in missing_among(survivors) if "?" in name or len(survivors) > 1]


def causes_of(given: Any) -> tuple[list[str], Array]:
    """The causes in a user's sequence, and each unit's place among them: −1 for a survivor."""
    if isinstance(given, str) or np.ndim(values := np.asarray(given, dtype=object)) != 1:
        raise InputError(
            "cause must be a sequence with each unit's cause of failure, and None for a survivor."
        )
    texts = ["" if pd.isna(value) else level_name(value).strip() for value in values.tolist()]
    declared = getattr(getattr(given, "dtype", None), "categories", [])
    names = list(dict.fromkeys([*map(level_name, declared), *texts]))
    survivors = _survivors_among(names)
    if unclear := [name for name in survivors if "?" in name]:
        raise InputError(
            f"cause holds {listing(unclear)}. Write None for a survivor, or 'unknown' for a "
            "failure whose cause is not known."
        )
    places = {name: i for i, name in enumerate(n for n in names if n not in survivors)}
    return list(places), np.array([places.get(text, -1) for text in texts])
