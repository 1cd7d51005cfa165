"""A table of text cells, and which of its columns have been given a role."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from unicodedata import normalize

import numpy as np

from bfmodels._errors import InputError, listing
from bfmodels._types import Array
from bfmodels.data.tables import headers


@dataclass
class Table:
    names: list[str]
    cells: Array  # stripped text, rows by columns, with no blank row
    rows: Array  # each row's number in the file
    separator: str | None = None
    is_typed: Array | None = None  # the cells that the source held as numbers, not as text
    taken: set[int] = field(default_factory=set)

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

    @property
    def free(self) -> list[int]:
        """The columns with no role so far, leaving out unnamed empty ones."""
        return [
            column
            for column, name in enumerate(self.names)
            if column not in self.taken and (name or (self.cells[:, column] != "").any())
        ]

    def take(self, option: str, name: str | None) -> int | None:
        """The column that the user named for this option."""
        if name is None:
            return None
        wanted = " ".join(str(name).split())
        found = [i for i, own in enumerate(self.names) if own == wanted] or [
            i for i, own in enumerate(self.names) if own.casefold() == wanted.casefold()
        ]
        if len(found) != 1:
            raise InputError(
                f"{flag(option)} is {name!r}, but the table has {len(found) or 'no'} such "
                f"column{'s' * bool(found)}. Its columns are {listing(filter(None, self.names))}."
            )
        if found[0] in self.taken:
            raise InputError(f"{flag(option)} is {name!r}, but that column already has a role.")
        self.taken.add(found[0])
        return found[0]

    def matching(self, vocabulary: Collection[str], by_word: bool = False) -> list[int]:
        whole = [c for c in self.free if headers.plain(self.names[c]) in vocabulary]
        if whole or not by_word:
            return whole
        return [c for c in self.free if set(headers.words(self.names[c])) & set(vocabulary)]

    def guess(self, option: str, found: Sequence[int]) -> int | None:
        """The one column among `found`, for an option that the user left out."""
        if len(found) > 1:
            raise InputError(
                f"Columns {listing(self.names[c] for c in found)} could each be the {option} "
                f"column. Choose with {flag(option)}."
            )
        self.taken.update(found)
        return found[0] if found else None

    def levels(self, column: int, noun: str) -> tuple[list[str], Array]:
        """A column's distinct names in order of appearance, and each row's index among them."""
        cells, seen = self.cells[:, column], dict[str, int]()
        self.refuse(cells == "", column, f"every row needs its {noun}. Fill it in, or delete it.")
        # Names that look the same are the same, however their spaces and accents are encoded.
        texts = cells.tolist()
        plain = {text: " ".join(normalize("NFC", text).split()) for text in dict.fromkeys(texts)}
        codes = np.array([seen.setdefault(plain[text], len(seen)) for text in texts])
        if len({name.casefold() for name in seen}) < len(seen):
            note(
                f"Some of the names {listing(seen)} differ only in letter case. They were kept "
                "apart; spell them alike to merge them."
            )
        if absent := [name for name in seen if name in ("NA", "NaN", "nan", "#N/A", "NULL")]:
            note(f"{listing(absent)} was read as the name of a {noun}, not as a missing value.")
        return list(seen), codes


def flag(option: str) -> str:
    """An option as Python and the command line spell it."""
    return f"{option}= (--{option.replace('_', '-')})"


def note(message: str) -> None:
    warnings.warn(message, stacklevel=2)
