"""Help with the keywords of a public function."""

import difflib
import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

from bfmodels.common.errors import InputError, listing

Function = TypeVar("Function", bound=Callable[..., Any])
# What PyMC, SciPy, scikit-learn and lifelines call the same things.
_HABITS = {
    "rng": ("seed", "random_state"),
    "draws": ("samples", "n_samples", "particles", "size"),
    "executor": ("cores", "n_jobs", "workers"),
    "progress": ("progressbar", "verbose"),
    "trace": ("idata",),
    "method": ("sampler",),
    "event": ("event_observed", "status"),
}


class UnknownKeyword(InputError, TypeError):
    """Also a TypeError, as Python's own complaint is."""


def helpful(function: Function, passes_on: Sequence[str] = ()) -> Function:
    """Take `random_seed=` as `rng=`, and answer any other unknown keyword with a suggestion."""
    parameters = inspect.signature(function).parameters.values()
    names = [
        p.name for p in parameters if p.kind != p.VAR_KEYWORD and p.name not in ("self", "cls")
    ]
    names += passes_on
    title = function.__qualname__.removesuffix(".__init__")

    @functools.wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        if "rng" in names and (seed := keywords.pop("random_seed", None)) is not None:
            if keywords.get("rng") is not None:
                raise InputError("random_seed= and rng= mean the same. Give only one.")
            keywords["rng"] = seed
        for keyword in keywords.keys() - names:
            caller = type(arguments[0]).__name__ if function.__name__ == "__init__" else title
            raise UnknownKeyword(f"{caller}() has no keyword {keyword!r}.{_mend(keyword, names)}")
        return function(*arguments, **keywords)

    return cast(Function, checked)


def _mend(keyword: str, names: Sequence[str]) -> str:
    spellings = {other: name for name in names for other in (name, *_HABITS.get(name, ()))}
    spellings |= {"random_seed": "rng"} if "rng" in names else {}
    close = difflib.get_close_matches(keyword.lower(), spellings, 1, 0.6)
    guess = f" Did you mean {spellings[close[0]]!r}?" if close else ""
    return f"{guess} It takes {listing(names, 30) or 'none'}."
