"""Tables of estimates for the page, with what each quantity means."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bfmodels.checks.reach import marked
from bfmodels.common.types import Array
from bfmodels.record.estimates import Table
from bfmodels.report.answer import rounded
from bfmodels.report.blocks import Paragraph

_LEADING = ("B10", "median_life", "mean_life")
_MEANINGS = {
    "B10": "The B10 life is the age by which 10% of units have failed.",
    "median_life": "The median life is the age by which half have failed.",
    "shape": "A larger shape means less scatter among the lifetimes.",
}


def quantity_of(row: str) -> str:
    """For a row such as "rate[A]", "rate"."""
    return row.partition("[")[0]


def quantities_in(table: Table) -> list[str]:
    """The lives first."""
    found = list(dict.fromkeys(map(quantity_of, table)))
    return [q for q in _LEADING if q in found] + [q for q in found if q not in _LEADING]


def titled(table: Table, beyond: Sequence[str]) -> dict[str, Array]:
    """Each row's median and the ends of its interval, under its name in words."""
    order = quantities_in(table)
    names = sorted(table, key=lambda name: order.index(quantity_of(name)))
    return {marked(title(name), name in beyond): table[name][2:] for name in names}


def title(row: str) -> str:
    quantity, _, rest = row.partition("[")
    words = "B10 life" if quantity == "B10" else quantity.replace("_", " ").capitalize()
    return f"{words} for {rest[:-1]}" if rest else words


def meanings(table: Table, own: Mapping[str, str], aside: str = "") -> Paragraph:
    """What the quantities mean. `own` explains those that are particular to the study."""
    known = _MEANINGS | dict(own)
    sentences = [*(known[q] for q in quantities_in(table) if q in known), aside]
    if any("never" in rounded(row[2:].tolist(), name) for name, row in table.items()):
        sentences.append("“Never” means that so large a share of the units never fails.")
    return Paragraph(" ".join(sentences), is_quiet=True)


def rows_of(figures: Mapping[str, Any]) -> list[list[str]]:
    """A table of each quantity's median and interval, with a header unless it is empty."""
    rows = [[name, *rounded(np.asarray(own).tolist(), name)] for name, own in figures.items()]
    body = [[name, median, _span(lower, upper)] for name, median, lower, upper in rows]
    return [["", "Median", "95% interval"], *body] if body else []


def cell(figures: Array, is_beyond: bool = False, name: str = "") -> str:
    """A median over its interval."""
    median, lower, upper = rounded(figures.tolist(), name)
    return f"{marked(median, is_beyond)}\n{_span(lower, upper)}"


def _span(lower: str, upper: str) -> str:
    return lower if lower in ("never", "infinite") else f"{lower} to {upper}"
