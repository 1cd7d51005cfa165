"""Hypotheses about groups, read from text such as "B = C < A and D != A"."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from bfmodels.common.errors import InputError, listing
from bfmodels.common.order import Order
from bfmodels.hypotheses.regions import Region

_SIGN = re.compile(r"\s*(!=|==?|<|>)|\s+(and)\s")
_MOST_READINGS = 16
_LONGEST = 20_000
Link = tuple[int, str]  # a group, and what follows it: a sign, "and", or "" at the end


@dataclass(frozen=True)
class Constraint:
    """Blocks of groups that are alike, by their first group; their order; or a ratio's region."""

    blocks: tuple[tuple[int, ...], ...]
    order: Order
    region: Region | None = None

    @classmethod
    def of_blocks(cls, blocks: Sequence[Sequence[int]]) -> "Constraint":
        return cls(tuple(map(tuple, blocks)), Order(len(blocks)))

    def overlaps(self, other: "Constraint") -> bool:
        """Whether both give some probability to the same values."""
        if self.region and other.region:
            return self.region.overlaps(other.region)
        if self.blocks != other.blocks:
            return False
        return not Order.closure(self.order.size, self.order.pairs | other.order.pairs).circle


def parse_constraint(text: object, groups: Sequence[str]) -> Constraint:
    if not isinstance(text, str) or len(text) > _LONGEST:
        raise InputError(f"Cannot read the hypothesis {text!r:.80}. {_form(groups)}")
    readings = [links for links in _readings(text, groups) if _has_whole_chains(links)]
    whole = {"all equal": [range(len(groups))], "all differ": [[g] for g in range(len(groups))]}
    if not readings and text.strip() in whole:
        return Constraint.of_blocks(whole[text.strip()])  # type: ignore[arg-type]
    if not readings:
        raise InputError(f"Cannot read the hypothesis {text!r}. {_fault(text, groups)}")
    constraints, faults = set(), []
    for links in readings:
        try:
            constraints.add(_constraint(links, groups))
        except InputError as error:
            faults.append(error)
    if not constraints:
        raise InputError(f"In the hypothesis {text!r}, {faults[0]}")
    if len(constraints) > 1:
        raise InputError(
            f"The hypothesis {text!r} can be read in several ways, since the groups' names hold "
            "signs. Put each name in quotes."
        )
    return constraints.pop()


def _readings(text: str, groups: Sequence[str]) -> list[tuple[Link, ...]]:
    """A group's name may itself hold a sign or "and", so the text cannot simply be split."""
    names = [re.escape(name.strip()) for name in groups]
    patterns = [re.compile(rf"\s*(['\"`]?)\s*{name}\s*?\1") for name in names]

    @cache
    def starting(start: int) -> list[tuple[Link, ...]]:
        found: list[tuple[Link, ...]] = []
        for group, pattern in enumerate(patterns):
            if not (name := pattern.match(text, start)):
                continue
            if not text[name.end() :].strip():
                found.append(((group, ""),))
            elif sign := _SIGN.match(text, name.end()):
                link = group, (sign[1] or sign[2]).replace("==", "=")
                found += [(link, *rest) for rest in starting(sign.end())]
        return found[:_MOST_READINGS]

    for sign in reversed(list(_SIGN.finditer(text))):  # from the end, so that no call goes deep
        starting(sign.end())
    return starting(0)


def _has_whole_chains(links: Sequence[Link]) -> bool:
    ends = [True] + [sign in ("and", "") for _, sign in links]
    return not any(a and b for a, b in pairwise(ends))


def _constraint(links: Sequence[Link], groups: Sequence[str]) -> Constraint:
    stated = [(g, sign, h) for (g, sign), (h, _) in pairwise(links) if sign != "and"]
    alike = [frozenset([group]) for group in range(len(groups))]
    for g, sign, h in stated:
        if g == h:
            raise InputError(f"{groups[g]!r} is set against itself. Name another group.")
        if sign == "=":
            joined = alike[g] | alike[h]
            alike = [joined if group in joined else own for group, own in enumerate(alike)]
    blocks = list(dict.fromkeys(alike))
    pairs = []
    for g, sign, h in stated:
        if sign != "=" and alike[g] == alike[h]:
            raise InputError(
                f"{groups[g]!r} and {groups[h]!r} are both equal and unequal, which is a "
                "contradiction. Drop one of the two."
            )
        if sign in "<>":
            lower, higher = (g, h) if sign == "<" else (h, g)
            pairs.append((blocks.index(alike[lower]), blocks.index(alike[higher])))
    order = Order.closure(len(blocks), pairs)
    if order.circle:
        names = [groups[min(blocks[block])] for block in order.circle]
        raise InputError(
            f"{listing(names)} each lie below another, which is a contradiction. Drop or turn a "
            "sign."
        )
    order.check_size()
    return Constraint(tuple(tuple(sorted(block)) for block in blocks), order)


def _fault(text: str, groups: Sequence[str]) -> str:
    words = [word.strip(" '\"`") for word in re.split(r"[!<>=]+|\sand\s", text)]
    unknown = [word for word in words if word and not any(word in name for name in groups)]
    if "ratio" in unknown:
        return "One about the ratio needs a prior for 'ratio', and two groups."
    if re.search(r"\sor\s", text):
        return "There is no 'or' between groups: list each case as a hypothesis of its own."
    if not unknown and re.search("[<>]=", text):
        return "Write < or >, and list equality as a hypothesis of its own."
    if not unknown:
        return _form(groups)
    folded = {name.casefold(): name for name in groups}
    close = difflib.get_close_matches(unknown[0].casefold(), folded, 1)
    guess = f" Did you mean {folded[close[0]]!r}?" if close else ""
    return f"There is no group {unknown[0]!r}.{guess} The groups are {listing(groups)}."


def _form(groups: Sequence[str]) -> str:
    example = f"{groups[0]} < {groups[1]}"
    return (
        f"Join the groups' names ({listing(groups)}) by =, !=, < or >, with 'and' between chains, "
        f"as in {example!r}."
    )
