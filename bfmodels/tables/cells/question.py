"""A table that can be read in several ways, and the options that choose among them."""

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from bfmodels.common.errors import InputError


@dataclass(frozen=True)
class Choice:
    """One reading. `meaning` follows the word "if", and `keywords` are a reader's."""

    meaning: str
    keywords: Mapping[str, Any]


class Question(InputError):
    """`tables.asking` tries the choices, of which the likeliest is first, before they are shown.

    One with no choices asks for a value that the table does not hold. A `hunch` rests on the
    contents alone, and is dropped if only its last choice, the plain reading, can be read.
    """

    def __init__(self, doubt: str, choices: Iterable[Choice] = (), hunch: bool = False) -> None:
        super().__init__(doubt)
        self.choices, self.hunch = list(choices), hunch


def flag(option: str, value: object = None) -> str:
    """An option as Python and the command line spell it."""
    return flags({option: value})


def flags(keywords: Mapping[str, Any]) -> str:
    written = (f"{name}={'' if value is None else repr(value)}" for name, value in keywords.items())
    typed = (_typed(name.replace("_", "-"), value) for name, value in keywords.items())
    return f"{', '.join(written)} ({' '.join(typed)})"


def _typed(option: str, value: object) -> str:
    if value is None or value is True:
        return f"--{option}"
    texts = map(str, value if isinstance(value, list) else [value])
    return " ".join(f"--{option}{'=' if x[:1] == '-' else ' '}{shlex.quote(x)}" for x in texts)
