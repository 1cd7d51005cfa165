"""The terms of a regression: numbers and factors, with a value for each row of a sample."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, Self

import numpy as np

from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array
from bfmodels.data.covariates.transforms import INVERSES, parse_term

NEW_CLUSTER = np.array([-1])
_LEAST_RANGE = 0.5  # a judgement: of a number, for a step of 1 in it to be near the data


@dataclass(frozen=True, eq=False)
class Term:
    """`values` are numbers, or for a factor each row's place among `levels`."""

    name: str
    values: Array
    levels: tuple[str, ...] = ()
    counts: Array | None = None  # of the units in each row, unless that is one

    def spread(self) -> Self:
        """With a row for each unit."""
        if self.counts is None:
            return self
        return replace(self, values=np.repeat(self.values, self.counts, axis=0), counts=None)

    @property
    def size(self) -> int:
        return len(self.levels) - 1 if self.levels else 1

    @property
    def is_factor(self) -> bool:
        """Whether its effects have a factor's prior."""
        return bool(self.levels)

    @property
    def is_narrow(self) -> bool:
        """Whether a step of 1 in this number goes far past its whole range."""
        return not self.levels and bool(np.ptp(self.values) < _LEAST_RANGE)

    @property
    def columns(self) -> Array:
        """Its part of the design matrix."""
        return self.coded(self.values)

    @property
    def steps(self) -> dict[str, Array]:
        """Each effect's step in the coded columns: a unit up, or from the first level."""
        if not self.levels:
            return {self.name: np.array([1 / self.centre_and_spread[1]])}
        first, *others = self._contrasts
        names = (f"{self.name}={level}" for level in self.levels[1:])
        return {name: other - first for name, other in zip(names, others, strict=True)}

    def with_first_level(self, place: int) -> Self:
        order = [place, *(i for i in range(len(self.levels)) if i != place)]
        levels = tuple(self.levels[i] for i in order)
        return replace(self, values=np.argsort(order)[self.values], levels=levels)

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
            found = INVERSES[made[0]](values)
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


@dataclass(frozen=True, eq=False)
class Interaction(Term):
    """Its columns are the products of its parents'. `values` has a column for each parent."""

    parents: tuple[Term, ...] = ()

    @classmethod
    def of(cls, first: Term, second: Term) -> "Interaction":
        values = np.column_stack([first.values, second.values])
        return cls(f"{first.name}:{second.name}", values, (), first.counts, (first, second))

    @property
    def size(self) -> int:
        return self.parents[0].size * self.parents[1].size

    @property
    def is_factor(self) -> bool:
        return any(parent.is_factor for parent in self.parents)

    @property
    def is_narrow(self) -> bool:
        return any(parent.is_narrow for parent in self.parents)

    @property
    def steps(self) -> dict[str, Array]:
        """Each is the change in one parent's effect, for a step in the other."""
        pairs = product(*(parent.steps.items() for parent in self.parents))
        return {f"{a}:{b}": np.kron(x, y) / self.centre_and_spread[1] for (a, x), (b, y) in pairs}

    def coded(self, values: Array) -> Array:
        return self.of_parents(*(p.coded(x) for p, x in zip(self.parents, values.T, strict=True)))

    def of_parents(self, first: Array, second: Array) -> Array:
        centre, spread = self.centre_and_spread
        products = (first[:, :, None] * second[:, None]).reshape(len(first), -1)
        return (products - centre) / spread

    @cached_property
    def centre_and_spread(self) -> tuple[float, float]:
        """A product of numbers is standardised again."""
        if self.is_factor:
            return 0.0, 1.0
        products = (self.parents[0].columns * self.parents[1].columns)[:, 0]
        if np.ptp(products) < 1e-9:  # which `check_independent` refuses
            return float(products[0]), 1.0
        return Term(self.name, products, (), self.counts).centre_and_spread


class Cluster(Term):
    """A factor whose levels share a frailty. It has no columns, and is coded as a level's place."""

    @property
    def size(self) -> int:
        return 0

    @property
    def columns(self) -> Array:
        return np.zeros((self.values.size, 0))

    @property
    def steps(self) -> dict[str, Array]:
        return {}

    def coded(self, values: Array) -> Array:
        return values[:, None]


def plain(terms: Sequence[Term]) -> list[Term]:
    """The numbers and the factors."""
    return [term for term in terms if not isinstance(term, Interaction | Cluster)]


def design_matrix(terms: Sequence[Term], rows: int) -> Array:
    return np.hstack([np.zeros((rows, 0)), *(term.columns for term in terms)])


def check_independent(terms: Sequence[Term]) -> None:
    terms = [term for term in terms if term.size]
    for place, term in enumerate(terms):
        used = np.hstack([each.columns for each in terms[: place + 1]])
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


def level_name(value: Any) -> str:
    is_whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return str(int(value) if is_whole else value)
