"""The groups of units that have a baseline hazard of their own."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bfmodels.catalogue.terms.design import listed
from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array
from bfmodels.data.covariates.at import by_name
from bfmodels.data.covariates.terms import Term, level_name
from bfmodels.tables.terms import columns_of

_UNNAMED = "stratum"


@dataclass(frozen=True)
class Strata:
    """A stratum is a combination of the levels of these `columns`, which have `rows` values."""

    columns: Sequence[Term]
    rows: int

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def places(self) -> Array:
        """Each row's stratum."""
        return self._found[1].ravel()

    def chosen(self, at: Any) -> tuple[int, dict[str, Any]]:
        """The stratum that `at` names, and its other covariates."""
        rest = by_name(at, "at")
        if missing := [column for column in self.columns if column.name not in rest]:
            raise InputError(
                f"Each stratum has a survival curve of its own, so at must name one, as in "
                f"{{{missing[0].name!r}: {missing[0].levels[0]!r}}}."
            )
        levels = [level_name(rest.pop(name)) for name in self.names]
        wanted = [(*c.levels, x).index(x) for c, x in zip(self.columns, levels, strict=True)]
        if not (is_it := (self._found[0][:, 1:] == wanted).all(axis=1)).any():
            raise InputError(
                f"The stratum {listing(levels)} is not in the data, so nothing is known of it. "
                f"{self.names[0]!r} has the levels {listing(self.columns[0].levels, 12)}."
            )
        return int(is_it.argmax()), rest

    @cached_property
    def _found(self) -> tuple[Array, Array]:
        if not self.columns:
            return np.zeros((1, 1), int), np.zeros(self.rows, int)
        table = np.column_stack([np.zeros(self.rows, int), *(c.values for c in self.columns)])
        return np.unique(table, axis=0, return_inverse=True)


def with_strata(covariates: Any, strata: Any) -> tuple[dict[str, Any], list[str]]:
    """The covariates, with a column for `strata` if those are values; and the strata's names."""
    columns = columns_of(covariates)
    if strata is None:
        return columns, []
    if hasattr(strata, "columns") or (hasattr(strata, "keys") and not hasattr(strata, "dtype")):
        added = columns_of(strata)
    elif isinstance(strata, str) or (
        isinstance(strata, list | tuple) and len(strata) <= len(columns)
    ):
        names = list(map(str, listed(strata)))
        if unknown := [name for name in names if name not in columns]:
            raise InputError(
                f"strata names {listing(unknown)}, but the covariates are {listing(columns)}. "
                "Name one of those, or give each unit's stratum."
            )
        return columns, names
    else:
        added = {str(getattr(strata, "name", None) or _UNNAMED): strata}
    if twice := [name for name in added if name in columns]:
        raise InputError(
            f"{listing(twice)} is both a covariate and the strata. Pass its name as strata, or "
            "take it out of the covariates."
        )
    return columns | added, list(added)
