"""Hypotheses by name. Each is a set of parts, and its log evidence is the sum of theirs."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array

MOST_LISTED_GROUPS = 8
Parts = tuple[int, ...]
_SEPARATOR = re.compile(r"\s*(!=|==?)")


@dataclass(frozen=True)
class Named:
    """Unrelated hypotheses: each is one part, numbered from 1."""

    labels: tuple[str, ...]
    is_listed = True

    @property
    def size(self) -> int:
        """The number of parts."""
        return len(self.labels)

    @property
    def most_parts_in_a_ratio(self) -> int:
        return 2

    def listed(self) -> Sequence[Parts]:
        return [(part,) for part in range(1, self.size + 1)]

    def name(self, parts: Parts) -> str:
        return self.labels[parts[0] - 1]

    def parts(self, name: object) -> Parts:
        if name not in self.labels:
            raise InputError(f"Unknown hypothesis {name!r}. Choose from {listing(self.labels)}.")
        return (self.labels.index(name) + 1,)


@dataclass(frozen=True)
class Partitions:
    """All partitions of the groups. A part is a block, numbered by the bit mask of its groups."""

    labels: tuple[str, ...]

    @property
    def size(self) -> int:
        return 2 ** len(self.labels) - 1

    @property
    def most_parts_in_a_ratio(self) -> int:
        return min(self.size, len(self.labels) * 3 // 2)

    @property
    def is_listed(self) -> bool:
        return len(self.labels) <= MOST_LISTED_GROUPS

    def listed(self) -> Sequence[Parts]:
        if not self.is_listed:
            raise InputError(
                f"{len(self.labels)} groups have {sum(partition_counts(len(self.labels))):,} "
                f"partitions; they are listed for up to {MOST_LISTED_GROUPS} groups. "
                "bf.compare(study, method='exact') ranks the best, and answers for any by name."
            )
        return _partitions(len(self.labels))

    def members(self) -> Array:
        """Blocks by groups."""
        blocks = np.arange(1, self.size + 1)[:, None]
        return (blocks >> np.arange(len(self.labels)) & 1).astype(bool)

    def groups_in(self, block: int) -> list[int]:
        return [group for group in range(len(self.labels)) if block >> group & 1]

    def name(self, parts: Parts) -> str:
        blocks = sorted(map(self.groups_in, parts))
        return " != ".join(" = ".join(self.labels[g] for g in block) for block in blocks)

    def parts(self, name: object) -> Parts:
        """The groups and blocks may stand in any order."""
        readings = list(self._readings(name, 0, (0,))) if isinstance(name, str) else []
        if readings:
            return next((parts for parts in readings if self.name(parts) == name), readings[0])
        groups = len(self.labels)
        if groups <= 4:
            valid = f"Choose from {listing(map(self.name, self.listed()))}"
        else:
            example = self.name((3, self.size - 3))
            valid = f"Name each group once, joined by ' = ' or ' != ', as in {example!r}"
        raise InputError(f"Unknown hypothesis {name!r}. {valid}.")

    def _readings(self, text: str, start: int, blocks: Parts) -> Iterator[Parts]:
        # A group's name may itself hold an equals sign, so the text cannot simply be split.
        used = sum(blocks)
        for group, label in enumerate(self.labels):
            found = re.compile(r"\s*" + re.escape(label)).match(text, start)
            if used >> group & 1 or not found:
                continue
            grown = (*blocks[:-1], blocks[-1] | 1 << group)
            if sum(grown) == self.size and not text[found.end() :].strip():
                yield tuple(sorted(grown, key=lambda block: block & -block))
            elif separator := _SEPARATOR.match(text, found.end()):
                opened = (*grown, 0) if separator[1] == "!=" else grown
                yield from self._readings(text, separator.end(), opened)


Hypotheses = Named | Partitions


def partition_counts(groups: int) -> list[int]:
    """How many partitions have 0, 1, ... blocks: Stirling's numbers of the second kind."""
    counts = [1]
    for _ in range(groups):
        counts = [
            k * a + b for k, (a, b) in enumerate(zip([*counts, 0], [0, *counts], strict=True))
        ]
    return counts


@cache
def _partitions(groups: int) -> Sequence[Parts]:
    """All equal first, and all different last."""
    if groups == 0:
        return [()]
    bit, grown = 1 << groups - 1, []
    for blocks in _partitions(groups - 1):
        grown += [(*blocks[:i], block | bit, *blocks[i + 1 :]) for i, block in enumerate(blocks)]
        grown.append((*blocks, bit))
    return grown
