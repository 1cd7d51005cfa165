"""How numbers are written: with which marks for decimals and thousands."""

import re
from collections.abc import Callable, Sequence

import numpy as np

_SPACES = "'’ \u00a0\u202f\u2009"
_OTHER = {".": ",", ",": "."}
# By the decimal mark. Thousands are grouped in threes, or in the Indian way.
STYLES = {
    mark: re.compile(
        rf"[-+−–]?(?:[1-9]\d{{0,2}}(?:[{other}]\d\d)*(?:[{other}{_SPACES}]\d{{3}})+(?:[{mark}]\d*)?"
        rf"|(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+−]?\d+)?)",
        re.ASCII,
    )
    for mark, other in _OTHER.items()
}


def plain_marks(decimal: str, dropped: str = "") -> dict[int, int | None]:
    """For `str.translate`, to make a number that `float` reads."""
    return str.maketrans(decimal + "−–", ".--", _OTHER[decimal] + _SPACES + dropped)


def rough_reader(sample: Sequence[str], separator: str | None) -> Callable[[str], float]:
    """Reads cells in the style of most of `sample`, and gives NaN for what is no number."""
    fits = {mark: sum(bool(s.fullmatch(x)) for x in sample) for mark, s in STYLES.items()}
    marks = plain_marks("," if fits[","] + (separator == ";") / 2 > fits["."] else ".", ">≥=*%")

    def number(cell: str) -> float:
        try:
            return float(cell.rstrip("+").translate(marks))
        except ValueError:
            return np.nan

    return number
