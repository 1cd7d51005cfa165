"""What a column's header suggests, and which row of a file is the header.

A header only suggests. The modules that give roles also ask what the column holds.
"""

import re
from collections.abc import Collection, Sequence, Set
from enum import IntEnum

from bfmodels.data.labels import missing_among


def phrases(text: str) -> frozenset[str]:
    return frozenset(word.replace("_", " ") for word in text.split())


_CALENDAR = phrases("days weeks months years mos yrs")
TIME = _CALENDAR | phrases(
    "time times lifetime lifetimes life duration ttf tte hours hrs minutes seconds cycles miles km "
    "kilocycles kcycles mileage futime survtime stime ftime failtime runtime uptime lifespan"
)
# Often the time, and as often something else.
_MAYBE_TIME = phrases("t value strength survival followup follow_up os pfs dfs")
# Words that leave a header about the time, a bound or a count as it was.
LINKS = phrases("to in of at the on until till per h s d min hr")
_OF_A_LIFETIME = LINKS | phrases(
    "survival surv failure fail event death follow up followup fu os total operating operation "
    "running run service test end stop exit state observed observation elapsed last censoring "
    "censor censored suspension 1 2"
)
PLAIN_GROUP = phrases("group groups treat treatment trt arm cohort")
GROUP = PLAIN_GROUP | phrases(
    "batch lot type plane aircraft supplier design population condition variant"
)
SYSTEM = phrases("system systems sys rig unit")
COUNT = phrases("count counts freq frequency quantity qty number_in_state")
REMOVED = phrases("removed removal removals withdrawn withdrawals")
IDENTIFIER = phrases(
    "id pid rownames index no nr number pair unit subject patient serial row obs case specimen"
)
# Headers under which a 1 can mean only one thing.
FAILED = phrases("event events failed failure fail observed dead death died uncensored")
CENSORED = phrases("censored suspended suspension runout")
FAILURES = FAILED | phrases("failures deaths fails")
SURVIVORS = CENSORED | phrases("suspensions survivors runouts censorings censoring censor lost")
# R's `cens` and `status` are 1 for a failure; other software's are 1 for a censored time.
_UNSURE_FLAG = phrases("status state delta flag outcome result indicator alive survived")
_FILLERS = phrases("is was has right flag indicator occurred")
_OF_A_FLAG = _FILLERS | LINKS | phrases("vital os pfs dfs test final end code mode cause type f or")
TIME_UNITS = _CALENDAR | phrases("hours hrs minutes seconds cycles miles km")
# Headers that name something about a unit: no flag, count or age of it.
_TRAITS = (GROUP | IDENTIFIER | SYSTEM) - {"case", "population"} | phrases(
    "sex gender male female smoker smoking smokes diabetes diabetic hypertension married marital "
    "treated prior stage grade race shift line site plant lab centre center region operator tester "
    "machine station position side rep replicate block version revision rev model size level dose "
    "coated coating lubricated channel chamber fixture slot vendor material ecog age temp "
    "temperature volts volt voltage kv stress strain load pressure humidity rh speed current power "
    "force torque amplitude weight wt mass height bmi score length width diameter thickness price "
    "cost rank order year eye hand leg wheel"
)
NUMBER_OF = COUNT | phrases(
    "n number num no nr # units weights multiplicity anzahl menge nombre cantidad"
)
_COUNTED = LINKS | phrases(
    "unit items item parts pieces specimens samples sample subjects patients cases systems devices "
    "components pairs observations obs state total right size still new found"
)
SHIPPED = phrases("shipped shipments sold sales produced built delivered")
_FAILING = FAILURES | phrases("returns returned claims cracked broken defective defects rejects")
_SO_FAR = phrases("cumulative cum cumul accumulated")
# The words of a header that counts, and what it may count; the likeliest is first.
_COUNTS = {
    _FAILING: ("failures", "cumulative"),
    SHIPPED: ("tested", "on_test"),
    phrases("tested inspected examined checked"): ("tested", "at_risk", "on_test"),
    phrases("risk entering"): ("at_risk",),
    phrases("exposed"): ("tested", "at_risk"),
    phrases("surviving survivors remaining alive working"): ("surviving", "suspensions", "at_risk"),
    SURVIVORS | REMOVED | phrases("passed survived"): ("suspensions", "surviving"),
}
_KNOWN = TIME | _MAYBE_TIME | GROUP | SYSTEM | COUNT | FAILED | CENSORED | _UNSURE_FLAG
_KNOWN |= {"x", "y", "cens", "id"}
_NUMBER = re.compile(r"[<≤>≥]?=?\s*[-+]?[.,]?\d[\d.,'’\s]*(?:e[-+]?\d+)?\s*[+*]?", re.IGNORECASE)
_DATE_OR_DURATION = re.compile(r"\d+(?:[-/:]\w+|\s+days?\b|\s[A-Za-z]{3,9}\s\d{4}).*")
SEARCHED_ROWS = 60


class Claim(IntEnum):
    """How strongly a header claims to be the time."""

    NONE = 0
    WEAK = 1  # "age", "years smoked"
    FAIR = 2  # "bearing life", "cure time", "strength"
    PLAIN = 3  # "time", "hours to failure", "futime"


def words(header: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]{2})|(?<=[a-zA-Z]{4})(?=\d)", " ", header)
    return re.findall(r"[^\W_]+|#", spaced.casefold())


def plain(header: str) -> str:
    """Without case, punctuation or a unit in brackets."""
    return " ".join(words(re.sub(r"(?<=.)[(\[].*[)\]]\s*$", "", header)))


def said(header: str) -> set[str]:
    return set(plain(header).split())


def time_claim(header: str) -> Claim:
    own, with_unit = said(header), set(words(header))
    is_plain = own <= TIME | _OF_A_LIFETIME or plain(header) in _MAYBE_TIME
    if is_plain and with_unit & TIME:
        return Claim.PLAIN
    if "age" in own:
        return Claim.PLAIN if own & FAILED else Claim.WEAK
    is_glued = any(word.endswith("time") for word in own)
    if with_unit & TIME - _CALENDAR or is_glued or plain(header) in _MAYBE_TIME:
        return Claim.FAIR
    return Claim.WEAK if with_unit & TIME else Claim.NONE


def counts_claimed(header: str) -> tuple[str, ...]:
    """The roles that a column under this header may have, if it holds numbers of units."""
    own = said(header)
    rest = own - NUMBER_OF - _COUNTED
    if names_a_share(header):
        return ()
    if rest & _SO_FAR and rest <= _SO_FAR | _FAILING:
        return ("cumulative",)
    for vocabulary, roles in _COUNTS.items():
        if rest and rest <= vocabulary:
            return roles
    if rest or not own & NUMBER_OF or is_a_rate(header):
        return ("tested", "at_risk", "on_test") if own == {"sample", "size"} else ()
    # "Unit no." names a unit, and "no. of units" counts them.
    is_label = words(header)[-1] in ("no", "nr", "number", "num", "#") and "total" not in own
    return () if is_label and len(own) > 1 else ("count", "tested", "at_risk", "on_test")


def names_a_trait(header: str) -> bool:
    """By a usual word, or by a unit of measure in brackets."""
    own = said(header)
    if counts_claimed(header) or ("size" in own and own & (GROUP | {"fleet"})):
        return False
    is_measured = bool(set(words(header)) - own - NUMBER_OF - _COUNTED - {"pcs"} - TIME)
    is_counted = bool(own & NUMBER_OF) and len(own) > 1 and not own - NUMBER_OF & _TRAITS
    return is_measured or (bool(own & _TRAITS) and not is_counted)


def names_a_share(header: str) -> bool:
    shares = phrases("percent pct percentage fraction proportion share unreliability reliability")
    own = set(words(header))
    return bool(own & shares) or ("%" in header and bool(own & (_FAILING | _SO_FAR)))


def is_a_rate(header: str) -> bool:
    """A test's frequency is no count."""
    return bool(set(words(header)) & {"hz", "khz", "mhz", "rpm"})


def one_means_failed(header: str, about: Set[str] = frozenset()) -> bool | None:
    """None unless the header, apart from the words `about`, leaves no doubt."""
    own = set(words(header)) - _FILLERS - about
    return True if own and own <= FAILED else False if own and own <= CENSORED else None


def mentions_flag(header: str) -> bool:
    own = words(header)
    starts, ends = ("cens", "zensi", "susp", "cnsr"), ("stat", "status", "event", "cens")
    is_named = any(word.startswith(starts) or word.endswith(ends) for word in own)
    return is_named or bool(set(own) & (FAILURES | SURVIVORS | _UNSURE_FLAG))


def is_all_flag(header: str, about: Set[str] = frozenset()) -> bool:
    """As "vital status" is, and "marital status" is not."""
    rest = said(header) - _OF_A_FLAG - about
    return mentions_flag(header) and all(map(mentions_flag, rest))


def looks_like_value(cell: str) -> bool:
    return looks_like_number(cell) or bool(_DATE_OR_DURATION.fullmatch(cell))


def looks_like_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def find_header(
    rows: Sequence[Sequence[str]], named: Collection[str], may_be_numbers: bool
) -> tuple[tuple[int, ...], int] | None:
    """How well the best row serves as a header, and its index."""
    used = [(i, [cell.strip() for cell in row]) for i, row in enumerate(rows)]
    used = [(i, row) for i, row in used if any(row)]
    filled = [sum(map(bool, row)) for _, row in used]
    numbers = [[looks_like_value(cell) for cell in row] for _, row in used]
    widths = [count for count, found in zip(filled, numbers, strict=True) if any(found)]
    known, best = _KNOWN | {plain(name) for name in named}, None
    for place, (index, row) in enumerate(used):
        if filled[place] < min(2, max(widths, default=1)):
            continue
        below = numbers[place + 1] if place + 1 < len(used) else []
        pairs = zip(row, numbers[place], below, strict=False)
        heads_numbers = any(cell and under and not own for cell, own, under in pairs)
        if place + 2 < len(used):  # a known name may head a missing value, and then the numbers
            triples = zip(row, used[place + 1][1], numbers[place + 2], strict=False)
            heads_numbers |= any(
                plain(cell) in known and missing_among([under]) and is_next_a_number
                for cell, under, is_next_a_number in triples
            )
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
