"""Numbers, tables and users' names as plain text."""

import html
import math
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

from bfmodels.common.errors import listing

_SUMMARY = "{built}; median {median:.3g}, 95% from {lower:.3g} to {upper:.3g}"


def printable(text: str) -> str:
    """Spell out control characters, so that a name cannot steer a terminal."""
    return "".join(
        c.encode("unicode_escape").decode() if unicodedata.category(c) == "Cc" else c for c in text
    )


def from_log(log_value: float, digits: int = 6) -> str:
    """Write exp(log_value), also where a float would overflow."""
    if abs(log_value) < 700 or not math.isfinite(log_value):
        return f"{math.exp(log_value):#.{digits}g}".removesuffix(".")
    exponent, remainder = divmod(log_value / math.log(10), 1)
    mantissa, _, carry = f"{10**remainder:.{digits - 1}e}".partition("e")
    return f"{mantissa}e{int(exponent) + int(carry):+d}"


def chance_from_log(log_probability: float, digits: int = 3) -> str:
    """A probability, which is never written as 1."""
    text = from_log(log_probability, digits)
    return f"over 0.{'9' * digits}" if float(text) >= 1 else text


def chance_in_words(probability: float, digits: int = 3) -> str:
    return chance_from_log(math.log(probability), digits) if probability > 0 else "0"


def with_error(value: float, mcse: float) -> str:
    """Write "value ± error", with the error to two significant digits."""
    if not 0 < mcse < math.inf:
        return f"{value:.4f}"
    decimals = min(max(1 - math.floor(math.log10(mcse)), 1), 7)
    return f"{value:.{decimals}f} ± {mcse:.{decimals}f}"


def figure(value: float, digits: int = 3) -> str:
    """To at least so many significant digits, with commas and no exponent up to a million."""
    is_whole = 10 ** min(digits, 3) - 0.5 <= abs(value) < 1e6
    return f"{value:,.0f}" if is_whole else f"{value:.{digits}g}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Lay out rows with the first column to the left and the others to the right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(["", row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in cells
    ]


def data_lines(
    data: Mapping[str, Mapping[str, float]],
    total_times: Mapping[str, float],
    columns: Mapping[str, Sequence[str]] | None,
) -> list[str]:
    """What was read for each group, and from which columns."""
    lines = []
    for name, counts in data.items():
        total = [f"total time {total_times[name]:.8g}"] if name in total_times else []
        lines.append(f"  {name}: " + ", ".join(counts_in_words(counts) + total))
    if columns:
        roles = [f"{role} {listing(names, 12) or 'none'}" for role, names in columns.items()]
        lines.append("  columns: " + "; ".join(roles))
    return lines


def prior_lines(priors: Mapping[str, str], summaries: Mapping[str, Mapping[str, Any]]) -> list[str]:
    shown = {**priors, **{name: _SUMMARY.format(**own) for name, own in summaries.items()}}
    return [f"  prior for {name}: {label}" for name, label in shown.items()]


def counts_in_words(counts: Mapping[str, float]) -> list[str]:
    return [_count(noun, int(number)) for noun, number in counts.items()]


def _count(plural: str, number: int) -> str:
    singular = "in an interval" if plural == "in intervals" else plural.removesuffix("s")
    return f"{number:,} {singular if number == 1 else plural}"


class Printed:
    """Shows an object's `str` at the prompt and in a notebook."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(str(self))}</pre>'
