"""Hypotheses by name. Each is a set of parts, and its log evidence is the sum of theirs."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError, listing
from bfmodels.common.order import Order
from bfmodels.common.types import Array
from bfmodels.hypotheses.regions import Region, parse_region
from bfmodels.hypotheses.statements import Constraint, parse_constraint

MOST_LISTED_GROUPS = 8
_MOST_GROUPS_BY_PYMC = 4
Parts = tuple[int, ...]
_SEPARATOR = re.compile(r"\s*(!=|==?)")


@dataclass(frozen=True)
class Named:
    """Unrelated hypotheses: each is one part, numbered from 1."""

    labels: tuple[str, ...]
    is_listed = True
    first_is_tested = False  # of two hypotheses, the first is usually the null

    @property
    def all_equal(self) -> Parts | None:
        """The hypothesis under which all groups are alike, if there is one."""
        return None

    @property
    def first(self) -> Parts:
        return (1,)

    def why_not_sampled(self, method: str) -> str | None:
        """A sentence with no full stop, if there are too many parts for this method."""
        return None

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
class Chosen(Named):
    """Listed hypotheses about groups. Each is one part, and answers to any way of writing it."""

    groups: tuple[str, ...]
    constraints: tuple[Constraint, ...]

    def parts(self, name: object) -> Parts:
        if name not in self.labels:
            with suppress(InputError, ValueError):
                is_ratio = self.constraints[0].region is not None
                return (self.constraints.index(read_constraint(name, self.groups, is_ratio)) + 1,)
        return super().parts(name)

    @property
    def all_equal(self) -> Parts | None:
        return next(((i + 1,) for i, c in enumerate(self.constraints) if len(c.blocks) == 1), None)

    @property
    def corrected_parts(self) -> list[int]:
        """Of two groups, the parts that an intrinsic correction multiplies: where they differ."""
        return [i + 1 for i, each in enumerate(self.constraints) if len(each.blocks) == 2]

    def together(self, g: int, h: int) -> Array:
        """For each part, whether it has these two groups in one block."""
        return np.array(
            [any(g in b and h in b for b in constraint.blocks) for constraint in self.constraints]
        )

    def overlaps(self) -> list[tuple[str, str]]:
        pairs = combinations(zip(self.labels, self.constraints, strict=True), 2)
        return [(a, b) for (a, one), (b, other) in pairs if one.overlaps(other)]

    def plain_constraints(self) -> list[dict[str, Any]]:
        return [
            {
                "blocks": list(map(list, constraint.blocks)),
                "order": sorted(map(list, constraint.order.pairs)),
                "region": constraint.region
                and {
                    "point": constraint.region.point,
                    "intervals": list(map(list, constraint.region.intervals)),
                },
            }
            for constraint in self.constraints
        ]

    @classmethod
    def from_plain(cls, labels: list[str], groups: list[str], constraints: list[Any]) -> "Chosen":
        def constraint(blocks: Any, order: Any, region: Any) -> Constraint:
            own = region and Region(region["point"], tuple(map(tuple, region["intervals"])))
            pairs = frozenset(map(tuple, order))
            return Constraint(tuple(map(tuple, blocks)), Order(len(blocks), pairs), own)

        return cls(tuple(labels), tuple(groups), tuple(constraint(**each) for each in constraints))


def read_constraint(text: object, groups: Sequence[str], is_ratio: bool) -> Constraint:
    """Under a prior on the ratio, "A < B" is "ratio > 1"."""
    if not is_ratio:
        return parse_constraint(text, groups)
    if isinstance(text, str) and re.search(r"\bratio\b", _without(groups, text)):
        region = parse_region(text, "ratio")
    else:
        constraint = parse_constraint(text, groups)
        signs = [">" if pair == (0, 1) else "<" for pair in constraint.order.pairs]
        sign = "=" if len(constraint.blocks) == 1 else [*signs, "!="][0]
        region = parse_region(f"ratio {sign} 1", "ratio")
    return replace(
        Constraint.of_blocks([[0, 1]] if region.point == 1 else [[0], [1]]), region=region
    )


def _without(groups: Sequence[str], text: str) -> str:
    """The text less the names that hold the word "ratio", such as "high ratio"."""
    for name in groups:
        text = text.replace(name, "") if "ratio" in name else text
    return text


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

    @property
    def all_equal(self) -> Parts:
        return (self.size,)

    @property
    def first(self) -> Parts:
        return self.all_equal

    @property
    def corrected_parts(self) -> list[int]:
        """As for `Chosen`. The first group's own block stands for the hypothesis."""
        return [1]

    def why_not_sampled(self, method: str) -> str | None:
        most = _MOST_GROUPS_BY_PYMC if method == "pymc" else MOST_LISTED_GROUPS
        if len(self.labels) <= most:
            return None
        return f"There are {len(self.labels)} groups, and the limit for method={method!r} is {most}"

    def together(self, g: int, h: int) -> Array:
        both = 1 << g | 1 << h
        return np.arange(1, self.size + 1) & both == both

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
        if name in ("all equal", "all differ"):
            return self.all_equal if name == "all equal" else tuple(1 << g for g in range(groups))
        if groups <= 4:
            valid = f"Choose from {listing(map(self.name, self.listed()))}"
        else:
            example = self.name((3, self.size - 3))
            valid = f"Name each group once, joined by ' = ' or ' != ', as in {example!r}"
        mend = " For an order, give the study hypotheses=." if re.search("[<>]", str(name)) else ""
        raise InputError(f"Unknown hypothesis {name!r}. {valid}.{mend}")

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
