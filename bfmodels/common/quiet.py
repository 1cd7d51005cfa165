"""Silencing other libraries' warnings, in one thread and for one block of code.

`warnings.catch_warnings` swaps the filters of the whole process. It hides other threads' warnings,
and two threads that overlap in it can leave "ignore" in force for good.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import numpy as np

_is_quiet = ContextVar("is_quiet", default=False)


class _MatchesWhileQuiet(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _is_quiet.get()


class _Silenced(Warning, metaclass=_MatchesWhileQuiet):
    """As a filter's category, it matches every warning inside `quietly` and none outside."""


@contextmanager
def quietly() -> Iterator[None]:
    """Ignore this thread's warnings and floating-point errors inside the block."""
    # Each block adds and removes an entry of its own; `simplefilter` would merge equal ones.
    filters: Any = warnings.filters
    filters.insert(0, entry := ("ignore", None, _Silenced, None, 0))
    token = _is_quiet.set(True)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _is_quiet.reset(token)
        with suppress(ValueError):  # another thread has reset the filters
            filters.remove(entry)
