"""One unit's covariates, as a user gives them to predict at or as a baseline."""

import difflib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError, check_number, listing
from bfmodels.common.types import Array
from bfmodels.data.covariates.terms import NEW_CLUSTER, Cluster, Interaction, Term, level_name
from bfmodels.data.covariates.transforms import parse_term, transformed


def coded_at(terms: Sequence[Term], at: Any, what: str = "at") -> tuple[list[Array], list[str]]:
    """Each term's columns at these values, and notes on them.

    A term that is left out is at its average, and a cluster that is left out is a new one.
    """
    given = by_name(at, what)
    rows: dict[str, Array] = {}
    used, notes = set(), []
    for term in terms:
        made = None if term.levels or term.name in given else parse_term(term.name)
        key = term.name if made is None else made[1]
        if isinstance(term, Interaction):
            rows[term.name] = term.of_parents(*(rows[p.name][None] for p in term.parents))[0]
        elif key not in given:
            rows[term.name] = NEW_CLUSTER if isinstance(term, Cluster) else np.zeros(term.size)
        else:
            used.add(key)
            value = _value(term, made, given[key], f"{what}[{key!r}]")
            if not term.values.min() <= value <= term.values.max():
                notes.append(
                    f"{key} = {given[key]:g} is outside the range of the data, so this "
                    f"extrapolates the line in {term.name}, which the data cannot check."
                )
            rows[term.name] = term.coded(np.array([value]))[0]
    if unknown := [name for name in given if name not in used]:
        raise unknown_term(what, unknown, [t for t in terms if not isinstance(t, Interaction)])
    return list(rows.values()), notes


def by_name(given: Any, what: str) -> dict[str, Any]:
    given = {} if given is None else dict(given.items()) if hasattr(given, "items") else given
    if not isinstance(given, Mapping):
        example = "{'treat': 'longer'}" if what == "direction" else "{'volts': 20}"
        raise InputError(f"{what} is {given!r}, but must map terms to values, as in {example}.")
    return {str(name): value for name, value in given.items()}


def unknown_term(what: str, unknown: Sequence[str], terms: Sequence[Term]) -> InputError:
    names = [term.name for term in terms]
    known = [*names, *(made[1] for made in map(parse_term, names) if made)]
    close = difflib.get_close_matches(unknown[0], known, 1)
    guess = f" Did you mean {close[0]!r}?" if close and close[0] != unknown[0] else ""
    return InputError(
        f"{what} names {listing(unknown)}, but the terms are {listing(names) or 'none'}.{guess}"
    )


def place_of(term: Term, level: Any) -> int:
    if np.ndim(level) == 0 and (text := level_name(level)) in term.levels:
        return term.levels.index(text)
    if isinstance(term, Cluster):
        raise InputError(
            f"The cluster {level!r} of {term.name!r} is not in the data. For a new cluster, leave "
            f"{term.name!r} out."
        )
    raise InputError(
        f"The level {level!r} of {term.name!r} is not in the data, so nothing is known of it. "
        f"Choose from {listing(term.levels)}."
    )


def _value(term: Term, made: tuple[str, str] | None, given: Any, where: str) -> float:
    if term.levels:
        return place_of(term, given)
    value = check_number(where, given)
    if made and np.isnan(value := float(transformed(made[0], np.array(value)))):
        raise InputError(f"{where} is {given!r}, for which {term.name} is not defined.")
    return value
