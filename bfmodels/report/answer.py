"""The answer in words, and the figures that the terminal and the page both show."""

import math
from bisect import bisect
from typing import Any

from bfmodels.common.text import from_log, with_error
from bfmodels.record.record import Record
from bfmodels.record.setting import METHOD_NAMES, Setting

# Jeffreys's grades, with the names that Lee and Wagenmakers gave them.
GRADES = (3, 10, 30, 100)
_STRENGTHS = ("anecdotal", "moderate", "strong", "very strong", "extreme")
LONG_NAME = 44


def strength(log_bf: float) -> str:
    return _STRENGTHS[bisect([math.log(grade) for grade in GRADES], abs(log_bf))]


def headline_pair(record: Record) -> tuple[str, str]:
    """Of two hypotheses, the second and the first; of more, the best and the next."""
    space, ranked = record.leading.space, record.leading.posterior.ranked
    pair = space.listed()[::-1] if space.is_listed and len(ranked) == 2 else ranked[:2]
    return space.name(pair[0]), space.name(pair[1])


def answer(record: Record) -> str:
    lead, (a, b) = record.leading, headline_pair(record)
    (log_bf, mcse), probability = lead.log_bf(a, b), lead.probability(lead.posterior.ranked[0])
    is_pair = len(lead.posterior.ranked) == 2
    # Of several hypotheses the best is named once, and the next only if its name is short.
    names = [repr(a), repr(b)] if is_pair else ["it", repr(b) if len(b) < LONG_NAME else "the next"]
    winner, loser = names if log_bf >= 0 else names[::-1]
    favour = (
        f"favour {winner} over {loser} by a factor of {from_log(abs(log_bf), 4)}: "
        f"{strength(log_bf)} evidence"
    )
    if abs(log_bf) <= 2 * mcse + 1e-9:
        favour = f"do not tell {names[0]} from {names[1]}"
    best = f"The most probable hypothesis is {lead.best!r}, at {probability:.3g}. " * (not is_pair)
    return f"{best}The data {favour}."


def factor_rows(record: Record) -> list[list[str]]:
    """The headline Bayes factor by each method."""
    logs = [each.log_bf(*headline_pair(record)) for each in record.methods.values()]
    rows = [
        ["", *(METHOD_NAMES[method] for method in record.methods)],
        ["Bayes factor", *(from_log(log, 7 if log > 0 else 6) for log, _ in logs)],
        ["its inverse", *(from_log(-log) for log, _ in logs)],
        ["log ± standard error", *(with_error(*pair) for pair in logs)],
    ]
    if "exact" in record.methods and record.is_crosscheck:
        scores = [f"{(log - logs[0][0]) / mcse:+.1f}" if mcse else "" for log, mcse in logs]
        rows.append(["errors from exact", *scores])
    return rows


def probability_rows(record: Record, most: int) -> list[list[str]]:
    space, shown = record.leading.space, record.leading.posterior.ranked[:most]
    if record.setting.is_partition and (space.size,) not in shown:
        shown.append((space.size,))
    return [
        [space.name(parts)]
        + [from_log(each.posterior.log_probability(parts)) for each in record.methods.values()]
        for parts in shown
    ]


def assurance(record: Record) -> str:
    """For a result with no doubts."""
    if list(record.methods) == ["exact"]:
        return "Exact: there is no Monte Carlo error."
    agree = "the methods agree, and " * record.is_crosscheck
    return f"Reliable: {agree}every diagnostic passed (seed {record.setting.seed})."


def fractions_in_words(fractions: dict[str, Any]) -> str:
    values = {
        n: "by observation" if isinstance(v, list) else f"{v:.4g}" for n, v in fractions.items()
    }
    if len(set(values.values())) == 1:
        return next(iter(values.values()))
    return ", ".join(f"{value} for {name}" for name, value in values.items())


def prior_in_words(setting: Setting) -> str:
    if setting.prior_probabilities == "uniform":
        return "equal prior probabilities"
    if setting.prior_probabilities == "blocks":
        return "each number of blocks equally probable beforehand"
    return "your prior probabilities"
