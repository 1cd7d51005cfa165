"""Hypotheses about one positive parameter, read from text such as "1.5 <= scale <= 3"."""

import math
import re
from dataclasses import dataclass, field

from bfmodels.common.errors import InputError

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_SIGN = r"<=|>=|==|!=|=|<|>"
_CLAUSE = rf"\s*(?:({_NUMBER})\s*({_SIGN}))?\s*{{}}\s*(?:({_SIGN})\s*({_NUMBER}))?\s*"
_FORMS = {
    "scale": "'scale = 2', 'scale != 2', 'scale <= 2', '1.5 <= scale <= 3' or "
    "'scale < 1.5 or scale > 3'",
    "ratio": "'ratio = 1', 'ratio != 1', 'ratio < 1', '0.8 <= ratio <= 1.25' or "
    "'ratio < 0.8 or ratio > 1.25'",
}


@dataclass(frozen=True)
class Region:
    """One point, or disjoint intervals in increasing order."""

    point: float | None
    intervals: tuple[tuple[float, float], ...] = ()
    edges: tuple[float, ...] = field(default=(), compare=False)  # every number in its text

    @property
    def log_intervals(self) -> list[tuple[float, float]]:
        return [
            (math.log(low) if low else -math.inf, math.log(high)) for low, high in self.intervals
        ]

    def overlaps(self, other: "Region") -> bool:
        if self.point is not None:
            return self.point == other.point
        return any(max(a, c) < min(b, d) for a, b in self.intervals for c, d in other.intervals)


def parse_region(text: object, name: str = "scale") -> Region:
    malformed = InputError(f"Cannot read the hypothesis {text!r}. Write it like {_FORMS[name]}.")
    if not isinstance(text, str):
        raise malformed
    clauses, intervals = re.split(r"\bor\b", text), []
    for clause in clauses:
        found = re.fullmatch(_CLAUSE.format(name), clause)
        if not found or not (found[1] or found[4]):
            raise malformed
        mirrored = found[2] and found[2].translate(str.maketrans("<>", "><"))
        bounds = [(s, float(n)) for s, n in ((mirrored, found[1]), (found[3], found[4])) if s]
        signs = [sign[0] for sign, _ in bounds]
        if signs in (["="], ["!"]) and len(clauses) == 1:
            if not 0 < bounds[0][1] < math.inf:
                raise InputError(
                    f"In the hypothesis {text!r}, the {name} must be a positive number."
                )
            point = bounds[0][1]
            return Region(point) if signs == ["="] else Region(None, ((0.0, math.inf),), (point,))
        if len(set(signs) & {"<", ">"}) < len(signs):
            raise malformed
        lower = max([0.0] + [number for sign, number in bounds if sign[0] == ">"])
        upper = min([math.inf] + [number for sign, number in bounds if sign[0] == "<"])
        if not lower < upper:
            raise InputError(
                f"The hypothesis {text!r} has an empty interval. The {name} is positive, and a "
                "lower bound must lie below its upper bound."
            )
        intervals.append((lower, upper))
    return Region(None, _merged(intervals), tuple(edge for pair in intervals for edge in pair))


def _merged(intervals: list[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    merged: list[tuple[float, float]] = []
    for lower, upper in sorted(intervals):
        if merged and lower <= merged[-1][1]:
            lower, upper = merged[-1][0], max(merged.pop()[1], upper)
        merged.append((lower, upper))
    return tuple(merged)
