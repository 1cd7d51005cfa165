"""Text that may be something other than a name: a missing value, a slip, or a number."""

import re
from collections.abc import Collection, Iterable
from unicodedata import normalize

_MISSING = re.compile(
    r"[(<\[]?(?:n[./ ]?a\.?|n\.d\.|na[nt]|null|missing|blank|empty|not available)[)>\]]?"
    r"|[-–—−.?*_]*|\\N|\.[a-z]|#n/a|#na|#[a-z/0]{3,}[!?]|#{3,}|err:\d{3}",  # Stata's, then sheets'
    re.IGNORECASE,
)
# Between digits, a mark is part of a number or a code: 1.5 is not 15.
_JOINER = re.compile(r"(?<=[^\W\d_])[-–\s_.,/'’]+(?=\w)|(?<=\d)[-–\s_.,/'’]+(?=[^\W\d_])")
_MEASURE = re.compile(
    r"([$€£]?)\s*([-+−–]?[.,]?\d(?:[\d.,'’\s]*\d)?(?:[eE][-+]?\d+)?)"
    r"\s*((?:[%‰°º$€£]|[^\W\d_])(?:[°/·^²³.]|[^\W\d_]| (?=\D)|(?<=[m^])[23]){0,11})?"
)


def missing_among(texts: Collection[str]) -> list[str]:
    """Those that spell a missing value. Sodium does not, nor a minus beside a plus."""
    kept = {"Na", *("-−" if "+" in texts else "")}
    return [text for text in texts if text not in kept and _MISSING.fullmatch(text.strip())]


def similar_names(names: Iterable[str]) -> list[list[str]]:
    """The sets of names that differ in spaces or punctuation, and otherwise at most in case."""
    alike: dict[str, list[str]] = {}
    for name in names:
        alike.setdefault(_JOINER.sub("", _folded(name).strip()), []).append(name)
    return [own for own in alike.values() if len(set(map(_folded, own))) > 1]


def _folded(name: str) -> str:
    return normalize("NFKC", name).casefold()


def measures_in(texts: Iterable[str]) -> dict[str, tuple[str, str]] | None:
    """Each text's number and unit, if all are such as "10 V", "$5" or "12.5%", or bare numbers.

    The units must be of one kind, as V and kV are. Those of "1a" and "1b" are not.
    """
    measures = {}
    for text in texts:
        if not (found := _MEASURE.fullmatch(text.strip())):
            return None
        measures[text] = found[2], found[1] + (found[3] or "").replace("º", "°").replace(" ", "")
    units = {unit for _, unit in measures.values()} - {""}
    is_one_kind = len({unit[-1].lower() for unit in units}) == 1 or all("°" in x for x in units)
    is_spaced = all(" " in text for text, (_, unit) in measures.items() if unit)
    # Among bare numbers, "2O" is a slip.
    has_unit = [bool(unit) for number, unit in measures.values() if unit or number.strip("0.,")]
    is_usual = units and 2 * sum(has_unit) >= len(has_unit)
    return measures if is_usual and (is_one_kind or is_spaced) else None
