"""A user's covariates, checked and matched to the rows of a sample."""

import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from bfmodels.common.deferred import nw, pd
from bfmodels.common.errors import InputError, listing, warn
from bfmodels.common.types import Array
from bfmodels.data.checks import shared_index
from bfmodels.data.counted import CountedRows
from bfmodels.data.covariates.terms import Cluster, Term, level_name
from bfmodels.data.labels import measures_in, missing_among, similar_names
from bfmodels.data.lifetimes import Lifetimes, given_index, repeats_of, rows_of

MOST_LEVELS = 50


def read_terms(covariates: Any, sample: Lifetimes, clusters: Collection[str] = ()) -> list[Term]:
    """A column has a value for each unit, or for each row that the sample was given as.

    The terms have one for each of its counted rows, unless the units of some row differ. The
    columns in `clusters` are only labels, of which there may be any number.
    """
    columns = columns_of(covariates)
    shared_index({f"the covariate {n!r}": own for n, own in columns.items()}, given_index(sample))
    rows, repeats = rows_of(sample), repeats_of(sample)
    arrays = {name: _flat(name, column) for name, column in columns.items()}
    if rows.is_counted and any(_parts_a_row(entries, rows) for entries in arrays.values()):
        rows = rows.spread()
    terms = []
    for name, entries in arrays.items():
        declared = getattr(getattr(columns[name], "dtype", None), "categories", None)
        places = _places(name, entries.size, rows, repeats)
        _check_complete(name, entries[places], places, declared is None)
        terms.append(
            (_cluster if name in clusters else _term)(name, declared, entries[places], rows)
        )
    return terms


def columns_of(covariates: Any) -> dict[str, Any]:
    if not hasattr(covariates, "items"):
        frame = nw.from_native(covariates, eager_only=True, pass_through=True)
        if isinstance(frame, nw.DataFrame):
            covariates = {name: _as_pandas(frame[name]) for name in frame.columns}
    if not hasattr(covariates, "items") or getattr(covariates, "ndim", 2) != 2:
        raise InputError(
            f"covariates is a {type(covariates).__name__}, but must be a DataFrame, or map each "
            "term's name to its column, as in {'volts': [20, 20, 30]}."
        )
    columns = [(str(name), column) for name, column in covariates.items()]
    names = [name.strip() for name, _ in columns]
    if not columns or len(set(names)) < len(names) or {"", "1"} & set(names):
        raise InputError(
            f"The terms are {listing(names) or 'none'}, but there must be at least one, each with "
            "a name of its own, and none called '1'. For no terms, use bf.LifetimeLaws."
        )
    return dict(columns)


def _as_pandas(column: Any) -> Any:
    """A column of polars or Arrow, with no index and no need of pyarrow."""
    if isinstance(column.dtype, nw.Categorical | nw.Enum):
        values = column.to_list()
        declared = getattr(column.dtype, "categories", None) or dict.fromkeys(values)
        return pd.Categorical(values, [each for each in declared if each is not None])
    return column.to_numpy()


def _flat(name: str, column: Any) -> Array:
    entries = np.asarray(column) if hasattr(column, "dtype") else np.array(column, dtype=object)
    if entries.ndim != 1 or entries.dtype.kind in "mMc":
        raise InputError(
            f"The covariate {name!r} must be a flat sequence of numbers, text or booleans. Turn "
            "dates and durations into numbers first."
        )
    return (
        np.where(column.mask, np.nan, entries.astype(object))
        if np.ma.is_masked(column)
        else entries
    )


def _parts_a_row(entries: Array, rows: CountedRows) -> bool:
    """Whether a value for each unit differs among the units of one counted row."""
    if entries.size != rows.n:
        return False
    try:
        changes = np.flatnonzero(entries[1:] != entries[:-1]) + 1
    except TypeError:  # pandas's NA, which is refused later
        return True
    return not np.isin(changes, np.cumsum(rows.counts)).all()


def _places(name: str, size: int, rows: CountedRows, repeats: Array | None) -> Array:
    """Where a column of this size has the value of each row."""
    if repeats is not None and size == repeats.size:
        if size == rows.n and (repeats != 1).any():
            raise InputError(
                f"The covariate {name!r} could have a value for each row or for each unit. Leave "
                "out the rows whose count is 0."
            )
        return np.flatnonzero(repeats) if rows.is_counted else np.repeat(np.arange(size), repeats)
    if size != rows.n:
        given = "" if repeats is None else f", or for each of its {repeats.size:,} rows"
        raise InputError(
            f"The covariate {name!r} has {size:,} values. Give one for each of the "
            f"sample's {rows.n:,} units{given}."
        )
    return np.cumsum(rows.counts) - 1


def _check_complete(name: str, entries: Array, places: Array, by_spelling: bool) -> None:
    if (is_missing := _are_missing(entries, by_spelling)).any():
        raise InputError(
            f"The covariate {name!r} is missing or infinite in {np.sum(is_missing):,} of its rows, "
            f"first at position {places[is_missing][0]}. No row is dropped unasked: fill them "
            "in, or take those units out of the sample and of every covariate."
        )


def _cluster(name: str, _: Any, entries: Array, rows: CountedRows) -> Term:
    levels, places = np.unique(list(map(level_name, entries.tolist())), return_inverse=True)
    return Cluster(name, places, tuple(levels.tolist()), rows.counts if rows.is_counted else None)


def _term(name: str, declared: Any, entries: Array, rows: CountedRows) -> Term:
    counts = rows.counts if rows.is_counted else None
    if declared is None and (entries.dtype.kind in "fiu" or _are_numbers(entries.tolist())):
        term = Term(name, entries.astype(float), (), counts)
    else:
        texts = list(map(level_name, entries.tolist()))
        seen = dict.fromkeys(texts)
        order = [False, True] if set(seen) <= {"False", "True"} else seen
        levels = [x for x in map(level_name, order if declared is None else declared) if x in seen]
        codes = {level: i for i, level in enumerate(levels)}
        term = Term(name, np.array([codes[text] for text in texts]), tuple(levels), counts)
    if np.ptp(term.values) <= 1e-13 * np.abs(term.values).max():
        raise InputError(f"The term {name!r} is constant, so it can have no effect. Leave it out.")
    if len(term.levels) > min(MOST_LEVELS, rows.n - 1):
        raise InputError(
            f"The factor {name!r} has {len(term.levels):,} levels for {rows.n:,} units; the limit "
            f"is {MOST_LEVELS}, and fewer than the units. If it holds numbers as text, convert "
            f"them; if its levels are clusters, pass random=[{name!r}] or --random."
        )
    if term.levels and declared is None:
        _check_levels(term)
    return term


def _check_levels(term: Term) -> None:
    """A categorical column needs no such check, since its levels were declared."""
    if similar := similar_names(term.levels):
        raise InputError(
            f"The levels {listing(similar[0])} of {term.name!r} differ only in spaces or "
            "punctuation. If they are one, spell them alike; if not, make the column a "
            "pandas.Categorical."
        )
    if measures_in(term.levels):
        warn(
            f"The term {term.name!r} is text, such as {term.levels[0]!r}, so it was taken as a "
            "factor. To take it as a number, convert it, or use bf.read_regression."
        )


def _are_numbers(entries: list[Any]) -> bool:
    return all(isinstance(x, numbers.Number) and not isinstance(x, bool | complex) for x in entries)


def _are_missing(entries: Array, by_spelling: bool) -> Array:
    if entries.dtype.kind in "fiu":
        return ~np.isfinite(entries)
    texts = {entry for entry in entries.tolist() if isinstance(entry, str)}
    spelt = set(missing_among(texts)) if by_spelling else set()

    def is_missing(entry: Any) -> bool:
        if isinstance(entry, float | np.floating):
            return not np.isfinite(entry)
        if isinstance(entry, str):
            return entry in spelt or not entry.strip()
        return entry is None or type(entry).__name__ in ("NAType", "NaTType")

    return np.array(list(map(is_missing, entries)))
