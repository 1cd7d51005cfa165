"""Turning users' sequences into validated, read-only arrays."""

from typing import Any

import numpy as np

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array

MAX_UNITS = 10_000_000


def frozen(values: Array) -> Array:
    values.setflags(write=False)
    return values


def check_size(units: float) -> None:
    if units > MAX_UNITS:
        raise InputError(
            f"The data hold {units:,.0f} units, and the limit is {MAX_UNITS:,}. Analyse a subset."
        )


def as_numbers(name: str, values: Any, ndim: int = 1) -> Array:
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries. Remove them or give their values.")
    try:
        raw = np.asarray(values)
        if raw.dtype.kind in "mMc":
            raise TypeError
        array = np.array(raw, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must hold real numbers only, with none missing and rows of equal length, but "
            f"is {_brief(values)}. Convert text, dates and durations to numbers first."
        ) from None
    if array.ndim != ndim:
        layout = "a flat sequence of numbers" if ndim == 1 else "a table with one row a system"
        raise InputError(f"{name} has shape {array.shape}, but must be {layout}.")
    if array.size == 0:
        raise InputError(f"{name} is empty. Give at least one value.")
    check_size(array.size)
    return array


def as_positive(
    name: str, values: Any, ndim: int = 1, noun: str = "times", may_be_zero: bool = False
) -> Array:
    array = as_numbers(name, values, ndim)
    wrong = ~(np.isfinite(array) & (array >= 0 if may_be_zero else array > 0))
    refuse_first(name, array, wrong, f"{noun} must be positive and finite. Correct or remove it")
    return frozen(array)


def as_counts(name: str, values: Any) -> Array:
    array = as_numbers(name, values)
    wrong = ~((array >= 0) & (array < 2**53) & (array == np.floor(array)))
    refuse_first(name, array, wrong, "counts must be whole numbers of at least 0")
    return array.astype(int)


def as_flags(name: str, values: Any, size: int) -> Array:
    if values is None:
        return frozen(np.ones(size, dtype=bool))
    array = as_numbers(name, values)
    if array.size != size:
        raise InputError(f"{name} has {array.size} flags for {size} times. Give one for each.")
    rule = "flags must be 1 or True for a failure and 0 or False for a censored time"
    refuse_first(name, array, (array != 0) & (array != 1), rule)
    return frozen(array == 1)


def refuse_first(name: str, array: Array, wrong: Array, rule: str) -> None:
    if wrong.any():
        where = tuple(np.argwhere(wrong)[0])
        raise InputError(f"{name}[{', '.join(map(str, where))}] is {array[where]:g}, but {rule}.")


def shared_index(columns: dict[str, Any], index: Any = None, owner: str = "the times") -> Any:
    """The pandas index that these columns have, if any.

    They are paired by position, so their indexes must agree with each other and with `index`.
    """
    for name, column in columns.items():
        own: Any = getattr(column, "index", None)
        if not hasattr(own, "equals"):  # a list's is a method
            continue
        if index is None:
            index, owner = own, name
        elif _disagree(index, own):
            place = next(i for i, (a, b) in enumerate(zip(index, own, strict=True)) if a != b)
            raise InputError(
                f"The pandas index of {name} differs from that of {owner}: at position {place} "
                f"their labels are {own.tolist()[place]!r} and {index.tolist()[place]!r}. To pair "
                "them by label, put one in the other's order with .loc[other.index]; to pair them "
                "by position, use .reset_index(drop=True) on both."
            )
    return index


def _disagree(one: Any, other: Any) -> bool:
    if len(one) != len(other) or one.tolist() == other.tolist():
        return False  # a wrong length has a message of its own
    # Labels that only count the rows name no unit, unless the other side has the same ones.
    is_plain = any(each.tolist() == list(range(len(each))) for each in (one, other))
    return not is_plain or set(one) == set(other)


def _brief(values: object) -> str:
    text = " ".join(repr(values).split())
    return text if len(text) <= 60 else text[:57] + "..."
