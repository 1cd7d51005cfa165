"""A table of text cells, and the role that each of its columns has been given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bfmodels.common.errors import InputError, listing, warn
from bfmodels.common.types import Array
from bfmodels.tables.cells.question import Choice, Question, flag
from bfmodels.tables.cells.styles import rough_reader

MISSING = (
    "",
    "NA",
    "N/A",
    "n/a",
    "NaN",
    "nan",
    "NaT",
    "#N/A",
    "-",
    "–",
    ".",
    "null",
    "NULL",
    "None",
)
_ALWAYS_SHOWN = ("time", "flag", "group", "count")
_FLAGS = {"event", "censored", "x_event", "y_event", "x_censored", "y_censored", "censoring"}
_INSTEAD_OF_TIME = ("start", "end", "lower", "upper", "shipment"), ("failures", "suspensions")
_SAMPLE = 600
_MOST_CHOICES = 5


@dataclass
class Table:
    names: list[str]
    cells: Array  # stripped text, rows by columns, with no blank row
    rows: Array  # each row's number in the file
    separator: str | None = None
    is_typed: Array | None = None  # the cells that the source held as numbers, not as text
    formula_rows: Sequence[int] = ()  # by number: those with a formula over the rows above
    levels: dict[int, list[str]] = field(default_factory=dict)  # of the categorical columns
    roles: dict[int, str] = field(default_factory=dict)  # each as the option that names it
    named: set[int] = field(default_factory=set)  # the columns whose roles are no guesses
    cautions: dict[str, str] = field(default_factory=dict)  # by subject: what the figures will mean
    time_unit: str = ""  # where reading the times settled it, as for dates
    _distinct: dict[int, list[str]] = field(default_factory=dict)
    _worded: dict[int, str] = field(default_factory=dict)
    _numbers: dict[int, Array] = field(default_factory=dict)

    def error(self, row: int, column: int, fault: str) -> InputError:
        cell = str(self.cells[row, column])
        held = f"holds {cell[:40]!r}" if cell else "is empty"
        return InputError(f"Row {self.rows[row]}, {self.label(column)} {held}: {fault}")

    def refuse(self, wrong: Array, column: int, fault: str) -> None:
        if wrong.any():
            raise self.error(int(np.argmax(wrong)), column, fault)

    def label(self, column: int) -> str:
        name = self.names[column]
        return f"column {name!r}" if name else f"column {column + 1}"

    def name(self, column: int) -> str:
        """As the user can type it."""
        name = self.names[column]
        return name if name and self.names.count(name) == 1 else f"column {column + 1}"

    def flag(self, option: str, column: int) -> str:
        return flag(option, self.name(column))

    def distinct(self, column: int) -> list[str]:
        """In order of appearance."""
        if column not in self._distinct:
            self._distinct[column] = list(dict.fromkeys(self.cells[:, column].tolist()))
        return self._distinct[column]

    def worded(self, column: int) -> str:
        """The distinct cells that are words and not numbers or serial numbers, one to a line."""
        if column not in self._worded:
            cells = self.cells[:, column]
            texts = cells[(cells >= "A") | (np.strings.find(cells, " ") > 0)].tolist()
            kept = dict.fromkeys(x for x in texts if " " in x or not x[-1].isdigit())
            self._worded[column] = "\n".join(kept)
        return self._worded[column]

    def sample(self, column: int) -> list[str]:
        """Filled cells from all over the column: enough to tell what it holds."""
        cells = self.cells[:: len(self.cells) // _SAMPLE + 1, column].tolist()
        filled = [cell for cell in cells if cell not in MISSING]
        return filled or [cell for cell in self.distinct(column)[:_SAMPLE] if cell not in MISSING]

    def mapped(self, column: int, meaning: Callable[[str], object]) -> Array:
        """Each cell's meaning, worked out once for each distinct text."""
        meanings = {text: meaning(text) for text in self.distinct(column)}
        return np.array([meanings[text] for text in self.cells[:, column].tolist()])

    def numbers(self, column: int) -> Array:
        """For judging a column, not for using it: NaN for what is no number, and never an error."""
        if column not in self._numbers:
            read = rough_reader(self.sample(column), self.separator)
            self._numbers[column] = self.mapped(column, read)
        return self._numbers[column]

    def only(self, rows: Array | slice) -> "Table":
        typed = None if self.is_typed is None else self.is_typed[rows]
        own = replace(self, cells=self.cells[rows], rows=self.rows[rows], is_typed=typed)
        return replace(own, _distinct={}, _worded={}, _numbers={})

    def thinned(self, most: int) -> "Table":
        """At most so many rows, evenly spaced."""
        return self if len(self.cells) <= most else self.only(self.evenly(most))

    def evenly(self, most: int) -> slice:
        return slice(None, None, -(-len(self.cells) // most))

    @property
    def free(self) -> list[int]:
        """The columns with no role so far, leaving out unnamed empty ones."""
        return [
            column
            for column, name in enumerate(self.names)
            if column not in self.roles and (name or (self.cells[:, column] != "").any())
        ]

    @property
    def reading(self) -> dict[str, list[str]]:
        """The columns in each role, and then the unused ones."""
        found: dict[str, list[str]] = {role: [] for role in _ALWAYS_SHOWN}
        for column, option in self.roles.items():
            role = "flag" if option in _FLAGS else "time" if option in ("x", "y") else option
            found.setdefault(role, []).append(self.name(column))
        unused = sorted([*self.free, *(c for c, role in self.roles.items() if role == "ignore")])
        found.pop("ignore", None)
        if not found["time"]:
            ages, counts = (
                [x for role in own for x in found.get(role, [])] for own in _INSTEAD_OF_TIME
            )
            found["time"] = ages or counts
        return found | {"unused": [self.name(column) for column in unused]}

    def find(self, name: str) -> list[int]:
        wanted, columns = " ".join(str(name).split()), range(len(self.names))
        return (
            [i for i in columns if self.names[i] == wanted]
            or [i for i in columns if self.names[i].casefold() == wanted.casefold()]
            or [i for i in columns if wanted == f"column {i + 1}"]
        )

    def take(self, option: str, name: str | None) -> int | None:
        """The column that the user named for this option."""
        if name is None:
            return None
        if len(found := self.find(name)) != 1:
            columns = [self.name(c) for c in sorted([*self.free, *self.roles])]
            raise InputError(
                f"{flag(option)} is {name!r}, but the table has {len(found) or 'no'} such "
                f"column{'s' * bool(found)}. Its columns are {listing(columns)}."
            )
        if found[0] in self.roles:
            raise InputError(f"{flag(option)} is {name!r}, but that column already has a role.")
        self.roles[found[0]] = option
        self.named.add(found[0])
        return found[0]

    def guess(self, option: str, found: Sequence[int]) -> int | None:
        """The one column among `found`, for an option that the user left out."""
        if len(found) > 1:
            raise Question(
                f"Columns {listing(map(self.name, found))} could each be the {option} column.",
                self.choices(option, found),
            )
        self.roles |= dict.fromkeys(found, option)
        return found[0] if found else None

    def choices(self, option: str, columns: Sequence[int]) -> list[Choice]:
        names = map(self.name, columns[:_MOST_CHOICES])
        return [Choice(f"{name!r} is the {option} column", {option: name}) for name in names]


def note(message: str) -> None:
    warn(message)
