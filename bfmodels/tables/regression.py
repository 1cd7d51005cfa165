"""A table as one sample and its covariates."""

import inspect
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from bfmodels.common.deferred import pd
from bfmodels.common.errors import InputError, listing
from bfmodels.common.keywords import helpful
from bfmodels.data.checks import MAX_UNITS
from bfmodels.data.covariates.transforms import parse_term, transformed
from bfmodels.data.labels import measures_in, missing_among, similar_names
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.tables.asking import Keywords, read_or_ask
from bfmodels.tables.cells.numbers import is_number, read_numbers
from bfmodels.tables.cells.question import flag
from bfmodels.tables.cells.table import Table, note
from bfmodels.tables.designs import read_lifetimes
from bfmodels.tables.roles import contents, groups
from bfmodels.tables.rows import Rows

ROW_KEYWORDS = {
    name: parameter.default
    for name, parameter in inspect.signature(read_lifetimes).parameters.items()
    if name not in ("source", "group", "fill_down", "wide")
}


@partial(helpful, passes_on=list(ROW_KEYWORDS))
def read_regression(
    source: Any, terms: Sequence[str], *, factors: Sequence[str] = (), **keywords: Any
) -> tuple[Lifetimes, dict[str, Any]]:
    """A sample and its covariates, for `LifetimeRegression`. No row is left out.

    Args:
        terms: Each is a column, or `log(x)`, `sqrt(x)`, `1/x` or `arrhenius(x)` of one. The last
            takes degrees Celsius, and its effect is an activation energy in electronvolts.
        factors: Columns of numbers that are only codes. A categorical column is a factor anyway,
            and so is text, unless it is numbers with one unit, such as "10 V".

    The other keywords are those of `read_lifetimes`. A covariate has a value for each unit; or,
    past ten million units, for each of the sample's counted rows.

    >>> import bfmodels as bf, pandas as pd
    >>> table = pd.DataFrame({"hours": [90, 40, 9], "volts": [1, 10, 100]})
    >>> sample, covariates = bf.read_regression(table, ["log(volts)"])
    >>> covariates["log(volts)"].round(1)
    array([0. , 2.3, 4.6])
    """
    terms, factors = (
        [each] if isinstance(each, str) else list(map(str, each)) for each in (terms, factors)
    )
    made_of = [made[1] for made in map(parse_term, terms) if made]
    own = {"source": source, "terms": terms, "factors": factors, "made_of": made_of}
    return read_or_ask(_regression_in, ROW_KEYWORDS | keywords | own)


def _regression_in(table: Table, keywords: Keywords) -> tuple[Lifetimes, dict[str, Any]]:
    terms, factors = keywords["terms"], keywords["factors"]
    if not terms and not factors:
        columns = listing(filter(None, table.names))
        raise InputError(f"Name at least one term with {flag('term')}. The columns are {columns}.")
    rows = Rows(table, keywords)
    coded = {_column(table, "factor", name): name for name in factors}
    plan = {term: _plan(table, term) for term in terms}
    plan |= {name: (None, c) for c, name in coded.items() if (None, c) not in plan.values()}
    if len(set(plan.values())) < len(plan) or len(set(terms)) < len(terms):
        raise InputError(f"Some {flag('term')} is given twice. Give each once.")
    rows.find()
    units = rows.read()
    counts = np.where((units.lower > 0) | (units.upper < np.inf), units.counts, 0).astype(int)
    units = units.only(counts > 0) if counts.any() else units
    sample, own = units.sample(table), units.rows
    own = np.repeat(own, counts[counts > 0]) if sample.n <= MAX_UNITS else own
    covariates = {
        name: _values(table, name, transform, column, column in coded, keywords)[own]
        for name, (transform, column) in plan.items()
    }
    return sample, covariates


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
            "arrhenius(x) of one. For an interaction, use --interaction or the study's "
            "interactions=; for anything else, add a column to the table."
        )
    return (
        (None, _column(table, "term", term))
        if made is None
        else (made[0], _column(table, "term", made[1]))
    )


def _values(
    table: Table, name: str, transform: str | None, column: int, is_factor: bool, keywords: Keywords
) -> Any:
    texts, is_declared = table.distinct(column), column in table.levels
    fault = f"the term {name!r} needs a value in every row. Fill it in, or delete the row."
    gaps = [""] if is_declared else missing_among(texts)
    table.refuse(np.isin(table.cells[:, column], gaps), column, fault)
    measures = None if transform is None and is_factor else measures_in(texts)
    if transform is None and (
        is_factor or is_declared or not (measures or _is_numeric(table, column))
    ):
        return _levels(table, column, is_factor, keywords)
    if measures is not None:
        table = _without_unit(table, column, measures)
    is_word = ~table.mapped(
        column, lambda cell: is_number(cell) and cell[-1] not in "+*" and cell[0] not in ">≥"
    )
    mend = f"Correct it, or take the column as levels with {table.flag('factor', column)}."
    table.refuse(is_word, column, f"the term {name!r} needs a number. {mend}")
    nowhere = np.zeros((len(table.cells), 1), bool)
    [values] = read_numbers(table, [column], keywords["decimal"], nowhere).T
    if transform is None:
        return values
    if transform == "arrhenius":
        kelvin = " If they are kelvin, use 1/x." * bool(values.min() > 250)
        note(f"{name} takes the {table.label(column)} in degrees Celsius.{kelvin}")
    values = transformed(transform, values)
    table.refuse(np.isnan(values), column, f"{name} is not defined there. Choose another term.")
    return values


def _is_numeric(table: Table, column: int) -> bool:
    """Mostly so, in order that one bad cell is reported. Ranges such as 20-29 are levels."""
    cells = table.sample(column)
    return 2 * sum(is_number(cell.lstrip("<≤")) for cell in cells) >= len(cells)


def _levels(table: Table, column: int, is_named: bool, keywords: Keywords) -> Any:
    if contents.holds_dates(table, column) and not is_named and column not in table.levels:
        raise InputError(
            f"The {table.label(column)} holds dates. Turn them into numbers, or take each as a "
            f"level with {table.flag('factor', column)}."
        )
    levels, codes = groups.split_rows(table, column, "level", keywords)
    values = np.array(levels, dtype=object)[codes]
    if column in table.levels or similar_names(levels) or measures_in(levels):
        # As a categorical, it keeps its order, and the study does not question its levels.
        declared = [level for level in table.levels.get(column, []) if level in levels]
        return pd.Categorical(values, list(dict.fromkeys([*declared, *levels])))
    return values


def _without_unit(table: Table, column: int, measures: dict[str, tuple[str, str]]) -> Table:
    units = list(dict.fromkeys(unit for _, unit in measures.values() if unit))
    is_bare = table.mapped(column, lambda cell: not measures[cell][1] and cell.strip("0.,") != "")
    is_other = table.mapped(column, lambda cell: measures[cell][1] not in ("", units[0]))
    fault = (
        f"other rows are in {units[0]}. Write all in one unit, or take them as levels with "
        f"{table.flag('factor', column)}."
    )
    table.refuse(is_other | (is_bare & (units[0] == "%")), column, fault)
    note(f"The {table.label(column)} was read as numbers, in {units[0]}.")
    bare = table.only(slice(None))
    bare.cells = table.cells.copy()
    bare.cells[:, column] = table.mapped(column, lambda cell: measures[cell][0])
    return bare
