"""A table as one sample and its covariates."""

import inspect
from collections.abc import Sequence
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError, listing
from bfmodels.common.keywords import helpful
from bfmodels.common.types import Array
from bfmodels.data.covariates import parse_term, transformed
from bfmodels.data.facts import with_columns
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.tables.cells.numbers import is_number, read_numbers
from bfmodels.tables.cells.table import MISSING, Table, flag, note
from bfmodels.tables.designs import copies_of, opened, read_sample
from bfmodels.tables.roles import contents, groups
from bfmodels.tables.rows import Asked, Rows

_SHARED = [
    n
    for n in list(inspect.signature(read_sample).parameters)[1:]
    if n not in ("removed", "group_size")
]
_GAPS = [word for word in MISSING if word != "None"]  # "None" can be a treatment


@partial(helpful, passes_on=_SHARED)
def read_regression(
    source: Any, terms: Sequence[str], *, factors: Sequence[str] = (), **keywords: Any
) -> tuple[Lifetimes, dict[str, Array]]:
    """A sample and its covariates, for `LifetimeRegression`. No row is left out.

    Args:
        terms: Each is a column, or `log(x)`, `sqrt(x)`, `1/x` or `arrhenius(x)` of one. The last
            takes degrees Celsius, and its effect is an activation energy in electronvolts.
        factors: Columns of numbers that are only codes. A column of text is a factor anyway.

    The other keywords are those of `read_lifetimes`.

    >>> import bfmodels as bf, pandas as pd
    >>> table = pd.DataFrame({"hours": [90, 40, 9], "volts": [1, 10, 100]})
    >>> sample, covariates = bf.read_regression(table, ["log(volts)"])
    >>> covariates["log(volts)"].round(1)
    array([0. , 2.3, 4.6])
    """
    terms, factors = (
        [each] if isinstance(each, str) else list(map(str, each)) for each in (terms, factors)
    )
    asked = Asked(**{field.name: keywords.get(field.name) for field in fields(Asked)})
    named = [*terms, *factors, *(made[1] for made in map(parse_term, terms) if made)]
    named += [value for value in vars(asked).values() if isinstance(value, str)]
    sheet, encoding, summary_rows = [
        keywords.get(name) for name in ("sheet", "encoding", "summary_rows")
    ]
    table = opened(source, named, keywords.get("ignore", ()), sheet, encoding, summary_rows)
    if not terms and not factors:
        columns = listing(filter(None, table.names))
        raise InputError(f"Name at least one term with {flag('term')}. The columns are {columns}.")
    rows = Rows(table, asked, decimal := keywords.get("decimal"))
    coded = {_column(table, "factor", name): name for name in factors}
    plan = {term: _plan(table, term) for term in terms}
    plan |= {name: (None, c) for c, name in coded.items() if (None, c) not in plan.values()}
    if len(set(plan.values())) < len(plan) or len(set(terms)) < len(terms):
        raise InputError(f"Some {flag('term')} is given twice. Give each once.")
    rows.find()
    units = rows.read()
    entries = copies_of(np.arange(units.counts.size), units.counts, "sample")
    covariates = {
        name: _values(table, name, transform, column, column in coded, decimal)[units.rows[entries]]
        for name, (transform, column) in plan.items()
    }
    return with_columns(units.as_lifetimes(entries), table.reading, table.cautions), covariates


def _column(table: Table, option: str, name: str) -> int:
    """Several terms may be made of one column, and the entry may be a term too."""
    found = table.find(name)
    if len(found) == 1 and table.roles.get(found[0]) in ("term", "entry"):
        return found[0]
    column = table.take(option, name)
    assert column is not None
    table.roles[column] = "term"
    return column


def _plan(table: Table, term: str) -> tuple[str | None, int]:
    made = None if table.find(term) else parse_term(term)
    if made is None and not table.find(term) and any(sign in term for sign in "(*/^+:"):
        raise InputError(
            f"Cannot read the term {term!r}. Write a column's name, or log(x), sqrt(x), 1/x or "
            "arrhenius(x) of one. For anything else, add a column to the table."
        )
    return (
        (None, _column(table, "term", term))
        if made is None
        else (made[0], _column(table, "term", made[1]))
    )


def _values(
    table: Table,
    name: str,
    transform: str | None,
    column: int,
    is_factor: bool,
    decimal: str | None,
) -> Array:
    fault = f"the term {name!r} needs a value in every row. Fill it in, or delete the row."
    table.refuse(np.isin(table.cells[:, column], _GAPS), column, fault)
    if transform is None and (is_factor or not contents.holds_times(table, column)):
        if contents.holds_dates(table, column) and not is_factor:
            raise InputError(
                f"The {table.label(column)} holds dates. Turn them into numbers, or take each as a "
                f"level with {table.flag('factor', column)}."
            )
        levels, codes = groups.split_rows(table, column, "level", fill_down=False)
        return np.array(levels, dtype=object)[codes]
    is_word = ~table.mapped(
        column, lambda cell: is_number(cell) and cell[-1] not in "+*" and cell[0] != ">"
    )
    mend = f"Correct it, or take the column as levels with {table.flag('factor', column)}."
    table.refuse(is_word, column, f"the term {name!r} needs a number. {mend}")
    [values] = read_numbers(table, [column], decimal, np.zeros((len(table.cells), 1), bool)).T
    if transform is None:
        return values
    if transform == "arrhenius":
        kelvin = " If they are kelvin, use 1/x." * bool(values.min() > 250)
        note(f"{name} takes the {table.label(column)} in degrees Celsius.{kelvin}")
    values = transformed(transform, values)
    table.refuse(np.isnan(values), column, f"{name} is not defined there. Choose another term.")
    return values
