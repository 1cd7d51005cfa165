"""The errors and warnings that users meet, and the argument checks every layer shares."""

import inspect
import math
import numbers
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np


class InputError(ValueError):
    """Bad input. The message names the argument, its value and the mend.

    >>> import bfmodels as bf
    >>> try:
    ...     bf.Lifetimes([3.0, -1.0])
    ... except bf.InputError as error:
    ...     print(str(error)[:25])
    times[1] is -1, but times
    """


class LongError(InputError):
    """One whose message has several lines, each of which is safe to print."""

    def __str__(self) -> str:
        return "\n".join(self.lines)

    @property
    def lines(self) -> list[str]:
        return [" ".join(line.splitlines()) for line in self.args[0]]


class UnreliableWarning(UserWarning):
    """An estimate failed a diagnostic. The message says which, and what to try.

    >>> import warnings, bfmodels as bf
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", bf.UnreliableWarning)  # stop at any doubt
    """


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's own line, however deep in the package this is called."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("bfmodels."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def listing(names: Iterable[object], most: int = 20) -> str:
    """Quote names for a message, cutting a long list short."""
    quoted = [repr(name) for name in names]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def check_choice(name: str, value: object, choices: Iterable[str]) -> None:
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"Unknown {name} {value!r}. Choose from {listing(choices)}.")


def check_number(
    name: str, value: object, above: float = -math.inf, below: float = math.inf
) -> float:
    """Return `value` as a finite float strictly between the bounds."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if is_number and above < float(value) < below:  # type: ignore[arg-type]
        return float(value)  # type: ignore[arg-type]
    bounds = {"above": above, "below": below}
    limits = [f" {word} {bound:g}" for word, bound in bounds.items() if math.isfinite(bound)]
    raise InputError(f"{name} is {value!r}, but must be a finite number{' and'.join(limits)}.")


def check_count(name: str, value: object, least: int = 1) -> int:
    """Return `value` as an int of at least `least`."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if number.is_integer() and number >= least:
            return int(number)
    raise InputError(f"{name} is {value!r}, but must be a whole number of at least {least}.")


def check_fraction(name: str, value: object) -> float:
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and 0 < float(value) <= 1:
        return float(value)
    raise InputError(f"{name} is {value!r}, but must be a number above 0 and at most 1.")


def check_seed(rng: Any) -> int:
    """Turn anything SciPy takes as `rng` into one integer, which a result can record."""
    if isinstance(rng, numbers.Integral) and not isinstance(rng, bool) and int(rng) >= 0:
        return int(rng)
    try:
        return int(np.random.default_rng(rng).integers(2**53))
    except (TypeError, ValueError):
        raise InputError(
            f"rng is {rng!r}, but must be a whole number of at least 0, a NumPy Generator or None."
        ) from None
