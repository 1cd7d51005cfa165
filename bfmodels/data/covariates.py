"""The terms of a regression: numbers and factors, with a value for each row of a sample."""

import difflib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError, check_number, listing
from bfmodels.common.types import Array

_BOLTZMANN = 8.617333262e-5  # electronvolts for each kelvin
# How a term may be made from a column: its pattern, its function, and what the column must exceed.
TRANSFORMS: dict[str, tuple[str, Callable[[Array], Array], float]] = {
    "log": (r"log\((.+)\)", np.log, 0),
    "sqrt": (r"sqrt\((.+)\)", np.sqrt, -5e-324),
    "1/x": (r"1\s*/(.+)", lambda x: 1 / x, -np.inf),
    "arrhenius": (r"arrhenius\((.+)\)", lambda x: 1 / (_BOLTZMANN * (x + 273.15)), -273.15),
}

_INVERSES: dict[str, Callable[[Any], Any]] = {
    "log": np.exp,
    "sqrt": np.square,
    "1/x": np.reciprocal,
    "arrhenius": lambda x: 1 / (_BOLTZMANN * x) - 273.15,
}


def parse_term(text: str) -> tuple[str, str] | None:
    """The transform and the column of a term such as "log(volts)". The text is never run."""
    for name, (pattern, _, _) in TRANSFORMS.items():
        if found := re.fullmatch(pattern, text.strip()):
            return name, found[1].strip()
    return None


def transformed(name: str, values: Array) -> Array:
    """NaN where the transform is not defined."""
    _, function, least = TRANSFORMS[name]
    with np.errstate(all="ignore"):
        found = function(values)
    return np.where((values > least) & np.isfinite(found), found, np.nan)


@dataclass(frozen=True, eq=False)
class Term:
    """`values` are numbers, or for a factor each row's place among `levels`."""

    name: str
    values: Array
    levels: tuple[str, ...] = ()
    counts: Array | None = None  # of the units in each row, unless that is one

    def spread(self) -> "Term":
        """With a row for each unit."""
        if self.counts is None:
            return self
        return replace(self, values=np.repeat(self.values, self.counts), counts=None)

    @property
    def size(self) -> int:
        return len(self.levels) - 1 if self.levels else 1

    def coded(self, values: Array) -> Array:
        """Units by columns: a number in standard units, or orthonormal sum-zero contrasts."""
        if self.levels:
            return self._contrasts[values.astype(int)]
        centre, spread = self.centre_and_spread
        return ((values - centre) / spread)[:, None]

    def as_measured(self, values: Array) -> tuple[str, Array]:
        """The column behind a term such as "log(volts)", and these values in its units."""
        if (made := parse_term(self.name)) is None:
            return self.name, values
        with np.errstate(all="ignore"):
            found = _INVERSES[made[0]](values)
        return made[1], found.round(9) + 0.0 if made[0] == "arrhenius" else found

    def strata(self, most: int) -> dict[str, Array]:
        """A mask of the units for each level, or for each value if few, or else for each third."""
        if self.levels:
            return {f"{self.name} = {name}": self.values == i for i, name in enumerate(self.levels)}
        column, units = self.as_measured(self.values)
        if (values := np.unique(units)).size <= most:
            return {f"{column} = {value:.4g}": units == value for value in values}
        thirds = np.searchsorted(np.quantile(units, [1 / 3, 2 / 3]), units)
        owns = (thirds == third for third in np.unique(thirds))
        return {f"{column} from {units[x].min():.4g} to {units[x].max():.4g}": x for x in owns}

    @cached_property
    def centre_and_spread(self) -> tuple[float, float]:
        size = np.abs(self.values).max()  # squares may overflow
        mean = np.average(scaled := self.values / size, weights=self.counts)
        variance = np.average((scaled - mean) ** 2, weights=self.counts)
        return float(size * mean), float(size * np.sqrt(variance))

    @cached_property
    def _contrasts(self) -> Array:
        """Helmert's: each level against those before it."""
        level, column = np.ogrid[: len(self.levels), 1 : len(self.levels)]
        return (column * (level == column) - (level < column)) / np.sqrt(column * (column + 1))


def check_independent(terms: Sequence[Term]) -> None:
    for place, term in enumerate(terms):
        used = np.hstack([each.coded(each.values) for each in terms[: place + 1]])
        used -= used.mean(axis=0)
        _, sizes, directions = np.linalg.svd(used, full_matrices=False)
        if sizes.size < used.shape[1] or sizes[-1] < 1e-7 * sizes[0]:
            owners = np.repeat(range(place + 1), [each.size for each in terms[: place + 1]])
            others = sorted(set(owners[np.abs(directions[-1]) > 1e-5].tolist()) - {place})
            raise InputError(
                f"The term {term.name!r} is collinear with "
                f"{listing(terms[i].name for i in others or range(place))}: these data cannot tell "
                "their effects apart. Drop one, or list hypotheses= that do not hold them together."
            )


def coded_at(terms: Sequence[Term], at: Any) -> tuple[list[Array], list[str]]:
    """Each term's columns at these values, zero for one that is left out; and notes on them."""
    at = {} if at is None else dict(at.items()) if hasattr(at, "items") else at
    if not isinstance(at, Mapping):
        raise InputError(f"at is {at!r}, but must map terms to values, as in {{'volts': 20}}.")
    given, used, rows, notes = {str(name): value for name, value in at.items()}, set(), [], []
    names = [term.name for term in terms]
    for term in terms:
        made = None if term.levels or term.name in given else parse_term(term.name)
        key = term.name if made is None else made[1]
        if key not in given:
            rows.append(np.zeros(term.size))
            continue
        used.add(key)
        value = (
            _place(term, given[key]) if term.levels else check_number(f"at[{key!r}]", given[key])
        )
        value = value if made is None else float(transformed(made[0], np.array(value)))
        if np.isnan(value):
            raise InputError(
                f"at[{key!r}] is {given[key]!r}, for which {term.name} is not defined."
            )
        if not term.values.min() <= value <= term.values.max():
            notes.append(
                f"{key} = {given[key]:g} is outside the range of the data, so this extrapolates "
                f"the line in {term.name}, which the data cannot check."
            )
        rows.append(term.coded(np.array([value]))[0])
    if unknown := [name for name in given if name not in used]:
        known = [*names, *(made[1] for made in map(parse_term, names) if made)]
        close = difflib.get_close_matches(unknown[0], known, 1)
        guess = f" Did you mean {close[0]!r}?" if close and close[0] != unknown[0] else ""
        raise InputError(
            f"at names {listing(unknown)}, but the terms are {listing(names) or 'none'}.{guess}"
        )
    return rows, notes


def _place(term: Term, value: Any) -> int:
    if np.ndim(value) == 0 and (text := level_name(value)) in term.levels:
        return term.levels.index(text)
    raise InputError(
        f"The level {value!r} of {term.name!r} is not in the data, so nothing is known of it. "
        f"Choose from {listing(term.levels)}."
    )


def level_name(value: Any) -> str:
    is_whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return str(int(value) if is_whole else value)
