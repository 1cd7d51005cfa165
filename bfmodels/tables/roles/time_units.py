"""A column that gives each time's unit."""

from bfmodels.common.errors import listing
from bfmodels.common.types import Array
from bfmodels.tables.cells import headers
from bfmodels.tables.cells.table import Table, note
from bfmodels.tables.roles.contents import canonical, few_values

_DAY = 86400.0
# Each unit's spellings, what it measures, and its size.
_UNITS = {
    "seconds second secs sec s": ("time", 1.0),
    "minutes minute mins min": ("time", 60.0),
    "hours hour hrs hr h": ("time", 3600.0),
    "days day d": ("time", _DAY),
    "weeks week wks wk w": ("time", 7 * _DAY),
    "months month mos mo": ("time", 30.4375 * _DAY),
    "years year yrs yr y": ("time", 365.25 * _DAY),
    "km kilometres kilometers": ("distance", 1.0),
    "miles mile mi": ("distance", 1.609344),
    "cycles cycle": ("cycles", 1.0),
    "kilocycles kcycles": ("cycles", 1000.0),
}
_BY_SPELLING = {
    word: (all_.split()[0], *size) for all_, size in _UNITS.items() for word in all_.split()
}
_SCALES = headers.phrases("k x log ln per hundred hundreds thousand thousands million millions")
_HEADERS = headers.phrases("unit units uom")


def units_in(words: set[str]) -> set[str]:
    return {_BY_SPELLING[word][0] for word in words if word in _BY_SPELLING}


def time_unit_of(table: Table) -> str:
    """That of the times that were read, if the table says: as "hours" or "life (h)" does."""
    if table.time_unit:
        return table.time_unit
    found = set()
    for name in table.reading["time"]:
        words = headers.words(name)
        # A short spelling counts only after another word, and "hours per day" is neither.
        found |= units_in(
            {x for x in words if len(x) > 3 or x in ("km", "hrs", "day")} | {*words[1:][-1:]}
        )
        is_scaled = any(x.isdecimal() and len(x) > 1 for x in words) or not _SCALES.isdisjoint(
            words
        )
        found |= {""} if is_scaled else set()
    return found.pop() if len(found) == 1 else ""


def mixed_units(table: Table, column: int) -> list[str]:
    """The units that a column names, if there are several. Lone letters need a header's help."""
    values = few_values(table, column)
    is_headed = bool(headers.said(table.names[column]) & _HEADERS)
    known = values & _BY_SPELLING.keys()
    is_plain = known == values and (is_headed or all(len(value) > 1 for value in values))
    is_partly = is_headed and any(len(value) > 1 for value in known)
    names = sorted(units_in(known) | (values - known))
    return names if (is_plain or is_partly) and len(names) > 1 else []


def unit_factors(table: Table, column: int) -> Array:
    """What brings each row's times to the smallest unit in the column."""
    units = {cell: _BY_SPELLING.get(canonical(cell)) for cell in table.distinct(column)}
    known = listing(spellings.split()[0] for spellings in _UNITS)
    is_unknown = table.mapped(column, lambda cell: units[cell] is None)
    table.refuse(is_unknown, column, f"the unit must be one of {known}.")
    found = {cell: unit for cell, unit in units.items() if unit}
    name, measure, size = min(found.values(), key=lambda unit: unit[2])
    is_alien = table.mapped(column, lambda cell: found[cell][1] != measure)
    table.refuse(is_alien, column, f"that cannot be turned into {name}. Convert the times.")
    table.time_unit = name
    if len(set(found.values())) > 1:
        note(f"All times were turned into {name}, by the {table.label(column)}.")
    return table.mapped(column, lambda cell: found[cell][2] / size)
