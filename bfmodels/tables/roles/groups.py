"""Which column names the groups or the systems, and which rows belong to each."""

from collections.abc import Mapping
from typing import Any
from unicodedata import normalize

import numpy as np

from bfmodels.common.errors import InputError, check_choice, listing
from bfmodels.common.types import Array
from bfmodels.data.labels import similar_names
from bfmodels.tables.cells import headers
from bfmodels.tables.cells.question import Choice, Question, flag
from bfmodels.tables.cells.table import MISSING, Table, note
from bfmodels.tables.roles import contents
from bfmodels.tables.roles.context import left_out
from bfmodels.tables.roles.time_units import mixed_units

_MOST_GROUPS = 1000
_MAYBE_SYSTEM = headers.SYSTEM | headers.phrases("id machine device engine assembly serial run")


def plain_group(table: Table) -> int | None:
    """A column whose header makes it the group, even if its names read like flags."""
    found = [c for c in table.free if headers.plain(table.names[c]) == "group"]
    if not found and len(named := group_candidates(table)) == 1:
        found = [c for c in named if headers.plain(table.names[c]) in headers.PLAIN_GROUP]
    return table.guess("group", found)


def group_candidates(table: Table) -> list[int]:
    whole = [c for c in table.free if headers.plain(table.names[c]) in headers.GROUP]
    partly = [
        c
        for c in table.free
        if set(headers.words(table.names[c])) & headers.GROUP
        and not headers.mentions_flag(table.names[c])
    ]
    found = whole or partly
    # One name for all rows, or one for each, makes no comparison.
    return [c for c in found if len(found) > 1 and _repeats(table, c)] or found


def note_pooling(table: Table) -> None:
    for column in group_candidates(table):
        if len(table.distinct(column)) > 1:
            note(f"All rows were read as one sample, whatever their {table.label(column)}.")


def find_group(table: Table) -> int:
    if (column := table.guess("group", group_candidates(table))) is None:
        likely = [c for c in table.free if _repeats(table, c)]
        doubt = (
            f"No column is plainly the group column. Name it with {flag('group')}, or for one "
            f"sample use LifetimeLaws (bfmodels laws); the columns are "
            f"{listing(filter(None, table.names))}."
        )
        raise Question(doubt, table.choices("group", likely)) if likely else InputError(doubt)
    return column


def find_system(table: Table) -> int | None:
    names = {c: headers.plain(table.names[c]) for c in table.free}
    found = (
        [c for c, name in names.items() if name in ("system", "systems")]
        or [c for c, name in names.items() if name in headers.SYSTEM and not mixed_units(table, c)]
        or [
            c
            for c, name in names.items()
            if set(name.split()) & _MAYBE_SYSTEM
            and _repeats(table, c)
            and not mixed_units(table, c)
        ]
    )
    if found:
        return table.guess("system", found)
    for column in (c for c in names if _repeats(table, c) and not mixed_units(table, c)):
        codes = table.mapped(column, table.distinct(column).index)
        if (np.diff(codes) >= 0).all() and np.ptp(np.bincount(codes)) == 0:
            raise Question(
                f"The {table.label(column)} parts the rows into equal runs, as systems would.",
                [
                    *table.choices("system", [column]),
                    left_out(table, column),
                ],
            )
    return None


def split_rows(
    table: Table, column: int, noun: str, keywords: Mapping[str, Any]
) -> tuple[list[str], Array]:
    """The distinct names in order of appearance, and each row's index among them."""
    # Names that look the same are the same, however their spaces and accents are encoded.
    plain = {text: " ".join(normalize("NFC", text).split()) for text in table.distinct(column)}
    if noun != "system" and column not in table.levels:
        merged = _merged(table, column, list(plain.values()), keywords.get("similar_names"))
        plain = {text: merged.get(name, name) for text, name in plain.items()}
    places = {name: i for i, name in enumerate(dict.fromkeys(filter(None, plain.values())))}
    if noun == "group" and len(places) > _MOST_GROUPS:
        raise InputError(
            f"The {table.label(column)} has {len(places):,} distinct names, far too many groups. "
            f"Name the right column with {flag('group')}."
        )
    codes = table.mapped(column, lambda cell: places.get(plain[cell], -1))
    if keywords.get("fill_down"):
        codes = codes[np.maximum.accumulate(np.where(codes >= 0, np.arange(codes.size), 0))]
    mend = f", or if its cells were merged, use {flag('fill_down', True)}" * bool(codes[0] >= 0)
    table.refuse(codes < 0, column, f"every row needs its {noun}. Fill it in{mend}.")
    alike: dict[str, list[str]] = {}
    for name in places:
        alike.setdefault(contents.canonical(name), []).append(name)
    if twins := [name for names in alike.values() if len(names) > 1 for name in names]:
        note(
            f"The names {listing(twins)} differ only in letter case, in width, in a final full "
            "stop or in how a number is written. They were kept apart; spell them alike to "
            "merge them."
        )
    if absent := [name for name in places if name in MISSING or name.casefold() in ("na", "?")]:
        note(f"{listing(absent)} was read as the name of a {noun}, not as a missing value.")
    return list(places), codes


def _merged(table: Table, column: int, names: list[str], choice: str | None) -> dict[str, str]:
    """The spelling that each of a set of similar names is to take."""
    if choice is not None:
        check_choice("similar_names", choice, ("merge", "keep"))
    names = list(dict.fromkeys(filter(None, names)))
    if choice == "keep" or len(names) > _MOST_GROUPS or not (sets := similar_names(names)):
        return {}
    if choice == "merge":
        return {name: own[0] for own in sets for name in own}
    fewer = len(names) - sum(len(own) - 1 for own in sets)
    raise Question(
        f"The names {listing(sets[0], 5)} in the {table.label(column)} differ only in spaces or "
        "punctuation.",
        [
            Choice(f"such names are one, so that there are {fewer}", {"similar_names": "merge"}),
            Choice(f"they differ, so that there are {len(names)}", {"similar_names": "keep"}),
        ],
    )


def members(names: list[str], codes: Array) -> dict[str, Array]:
    sizes = np.bincount(codes, minlength=len(names))
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(sizes)[:-1])
    return dict(zip(names, rows, strict=True))


def _repeats(table: Table, column: int) -> bool:
    return 1 < len(table.distinct(column)) < min(len(table.cells), _MOST_GROUPS)
