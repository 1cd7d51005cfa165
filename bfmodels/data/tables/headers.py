"""What a column's header says about its role, and which row of a file is the header."""

import re
from collections.abc import Collection, Sequence


def _phrases(text: str) -> frozenset[str]:
    return frozenset(word.replace("_", " ") for word in text.split())


TIME = _phrases(
    "time times t lifetime lifetimes life duration ttf hours days weeks months years minutes "
    "seconds cycles miles km strength value failure_time survival_time"
)
GROUP = _phrases(
    "group groups treat treatment trt arm batch lot type plane aircraft supplier design "
    "population condition cohort variant"
)
SYSTEM = _phrases("system systems sys rig unit id")
COUNT = _phrases("count counts freq frequency quantity qty number_in_state")
REMOVED = _phrases("removed removals withdrawn r")
IDENTIFIER = _phrases("id index no nr number pair unit subject patient serial row obs case")
# Headers under which a 1 can mean only one thing.
FAILED = _phrases("event events failed failure fail observed dead death died uncensored")
CENSORED = _phrases("censored suspended suspension")
# R's `cens` and `status` are 1 for a failure; other software's are 1 for a censored time.
_UNSURE_FLAG = _phrases("status state delta flag outcome indicator alive survived")
_FILLERS = _phrases("is was has right flag indicator occurred")
MAYBE_COUNT = _phrases("n number num units weights failures")
LATE_ENTRY = _phrases("entry start tstart truncation left_truncation")
_KNOWN = TIME | GROUP | SYSTEM | COUNT | FAILED | CENSORED | _UNSURE_FLAG | {"x", "y", "cens"}
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,'’\s]*(?:e[-+]?\d+)?\s*[+*]?", re.IGNORECASE)
SEARCHED_ROWS = 60


def words(header: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]{3})", " ", header)
    return re.findall(r"[^\W_]+", spaced.casefold())


def plain(header: str) -> str:
    """Without case, punctuation or a unit in brackets."""
    return " ".join(words(re.sub(r"(?<=.)[(\[].*[)\]]\s*$", "", header)))


def one_means_failed(header: str, about: str = "") -> bool | None:
    """None unless the header, apart from the word `about`, leaves no doubt."""
    said = set(words(header)) - _FILLERS - {about}
    return True if said and said <= FAILED else False if said and said <= CENSORED else None


def looks_like_flag(header: str) -> bool:
    said = words(header)
    if any(word.startswith(("cens", "zensi", "susp", "cnsr")) for word in said):
        return True
    return bool(set(said) & (FAILED | _UNSURE_FLAG)) and not set(said) & (TIME | {"date"})


def looks_like_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def find_header(
    rows: Sequence[Sequence[str]], named: Collection[str], may_be_numbers: bool
) -> tuple[tuple[int, ...], int] | None:
    """How well the best row serves as a header, and its index."""
    used = [(i, [cell.strip() for cell in row]) for i, row in enumerate(rows)]
    used = [(i, row) for i, row in used if any(row)]
    filled = [sum(map(bool, row)) for _, row in used]
    numbers = [[looks_like_number(cell) for cell in row] for _, row in used]
    widths = [count for count, found in zip(filled, numbers, strict=True) if any(found)]
    known, best = _KNOWN | {plain(name) for name in named}, None
    for place, (index, row) in enumerate(used):
        if filled[place] < min(2, max(widths, default=1)):
            continue
        below = numbers[place + 1] if place + 1 < len(used) else []
        pairs = zip(row, numbers[place], below, strict=False)
        heads_numbers = any(cell and under and not own for cell, own, under in pairs)
        matches = sum(plain(cell) in known for cell in row if cell) * (not any(numbers[place]))
        score = matches * (matches > 1), int(heads_numbers), filled[place]
        if (any(score[:2]) or may_be_numbers) and (best is None or score > best[0]):
            best = score, index
    if best is None:
        return None
    # Rows of data above it mean that it is a stray line, and the true header is missing.
    place = [index for index, _ in used].index(best[1])
    after = next((found for found in numbers[place + 1 :] if any(found)), None)
    return None if after in numbers[:place] else best
