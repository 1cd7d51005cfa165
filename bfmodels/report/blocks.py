"""The pieces from which a family builds its sections of the page."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Heading:
    heading: str


@dataclass(frozen=True)
class Paragraph:
    text: str
    is_quiet: bool = False


@dataclass(frozen=True)
class Rows:
    """A table whose first row is its header. After a line break, a cell's text is set smaller."""

    rows: list[list[str]]


@dataclass(frozen=True)
class Plot:
    """If `draw` raises an `InputError`, the page shows its message in place of the figure."""

    draw: Callable[[], Any]
    caption: str


Block = Heading | Paragraph | Rows | Plot
