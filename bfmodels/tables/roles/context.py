"""What has been read from a table when its other columns are judged."""

from collections.abc import Sequence
from dataclasses import dataclass

from bfmodels.common.errors import listing
from bfmodels.common.types import Array
from bfmodels.tables.cells.question import Choice
from bfmodels.tables.cells.table import Table
from bfmodels.tables.roles.flags import EventColumn


@dataclass(frozen=True)
class Context:
    table: Table
    time: int
    times: Array  # one for each row, or none where a row has no single time
    flags: Sequence[EventColumn]
    failed: Array | None  # None if nothing in the table said which rows failed
    lower: Array | None = None  # by row, if there are intervals
    is_closed: bool = False  # whether the counts that were read account for every survivor

    @property
    def roles(self) -> set[str]:
        return set(self.table.roles.values())


def left_out(table: Table, *columns: int) -> Choice:
    names = list(map(table.name, columns))
    meaning = f"{listing(names)} {'are' if names[1:] else 'is'} something else"
    return Choice(meaning, {"ignore": names if names[1:] else names[0]})


def introduced(table: Table, column: int) -> str:
    shown = listing(list(dict.fromkeys(table.cells[:50, column].tolist())), 3)
    return f"The {table.label(column)} ({shown}, from row {table.rows[0]})"
