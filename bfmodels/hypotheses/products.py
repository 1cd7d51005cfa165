"""Hypotheses that each make one choice in every one of several independent questions."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise, product

import numpy as np
from scipy import special

from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array
from bfmodels.hypotheses.spaces import Named, Parts

_MOST_RANKED, _MOST_LISTED = 150, 100_000


@dataclass(frozen=True)
class Products(Named):
    """A part is one choice. `labels` has each question's in turn, and `sizes` their numbers."""

    sizes: tuple[int, ...]

    @cached_property
    def questions(self) -> list[range]:
        """Each one's parts."""
        return [range(*ends) for ends in pairwise(accumulate(self.sizes, initial=1))]

    @property
    def is_listed(self) -> bool:  # type: ignore[override]
        return math.prod(self.sizes) <= _MOST_RANKED

    @property
    def first(self) -> Parts:
        return tuple(own[0] for own in self.questions)

    @property
    def most_parts_in_a_ratio(self) -> int:
        return 2 * len(self.sizes)

    def listed(self) -> Sequence[Parts]:
        if (count := math.prod(self.sizes)) > _MOST_LISTED:
            raise InputError(
                f"There are {count:,} hypotheses, too many to list. A result ranks the best, and "
                "answers for any by name."
            )
        return list(product(*self.questions))

    def name(self, parts: Parts) -> str:
        return ", ".join(self.labels[part - 1] for part in parts)

    def parts(self, name: object) -> Parts:
        """The choices may stand in any order."""
        text = name if isinstance(name, str) else ""
        found = [
            [p for p in own if re.search(rf"(^|,)\s*{re.escape(self.labels[p - 1])}\s*(,|$)", text)]
            for own in self.questions
        ]
        for parts in product(*found):
            if sorted(self.name(parts).replace(" ", "")) == sorted(text.replace(" ", "")):
                return parts
        raise InputError(
            f"Unknown hypothesis {name!r}. Write one as {self.name(self.first)!r} is written, from "
            f"{listing(self.labels)}."
        )

    def log_shares(self, log_weights: Array) -> Array:
        """Each part's log probability, by its number, if all hypotheses are equally likely."""
        shares = np.full(log_weights.size, -np.inf)
        for own in self.questions:
            shares[own] = special.log_softmax(log_weights[own])
        return shares

    def best(self, log_weights: Array, count: int) -> list[Parts]:
        """The best few, each of which begins with one of the best few of the questions so far."""
        found: list[Parts] = [()]
        for own in self.questions:
            grown = [(*parts, part) for parts in found for part in own]
            found = sorted(grown, key=lambda parts: -log_weights[list(parts)].sum())[:count]
        return found
