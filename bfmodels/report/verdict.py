"""The answer in the user's terms: what was compared, which way it went, and by how much."""

import math
from itertools import combinations

import numpy as np

from bfmodels.common.text import from_log
from bfmodels.record.estimates import Table
from bfmodels.record.findings import Findings
from bfmodels.record.record import Record
from bfmodels.report.answer import (
    GRADES,
    LONG_NAME,
    headline_pair,
    rounded,
    strength,
    with_interval,
)
from bfmodels.report.law_verdict import law_verdict

_SURE = 0.95  # the probability at which a pair is said to differ
_MOST_PAIRS = 4


def verdict(record: Record) -> list[str]:
    """As sentences, the most important first."""
    found, words = record.leading, record.setting.wording
    groups = record.setting.groups
    if not groups:
        return law_verdict(found, _best(record, "")) if found.setting.models else _best(record, "")
    subject = words["subject"] if words else "groups"
    table = found.shown_estimates()
    if len(groups) == 2:
        sentences = _best(record, subject) + _how_much(found)
    else:
        sentences = _all_alike(found, subject) + _pairs(found, table) + _best_of_many(record)
        sentences += _extremes(found, table)
    return sentences + ([f"Compared: {words['compared']}."] if words else [])


def against_all_equal(found: Findings) -> dict[str, float] | None:
    """The probability that all groups are alike, and the log Bayes factor of the rest over it."""
    if (parts := getattr(found.space, "all_equal", None)) is None:
        return None
    posterior = found.posterior
    before, after = posterior.log_prior(parts), posterior.log_probability(parts)
    if before in (0, -math.inf):
        return None
    log_odds = posterior.log_probability_against(parts) - after
    log_bf = log_odds - math.log(-math.expm1(before)) + before
    return {"log_probability": after, "log_prior_probability": before, "log_bf": log_bf}


def _best(record: Record, subject: str) -> list[str]:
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
    if subject and is_pair and _is_equal_against_any_difference(lead):
        is_equal = lead.space.parts(a if log_bf >= 0 else b) == getattr(
            lead.space, "all_equal", None
        )
        favour += f" that the {subject} {'are the same' if is_equal else 'differ'}"
    if abs(log_bf) <= 2 * mcse + 1e-9:
        favour = f"do not tell {names[0]} from {names[1]}"
    if is_pair:
        return [f"The data {favour}."]
    equal = getattr(lead.space, "all_equal", None)
    if subject and equal and equal not in map(lead.space.parts, (a, b)):
        # Two ways to differ may be close, while both are far ahead of equality.
        over_equal = lead.log_ratio(lead.space.parts(a), equal)[0]
        if over_equal > 0 and log_bf > 0:
            favour = (
                f"favour it over {lead.space.name(equal)!r} by a factor of "
                f"{from_log(over_equal, 4)}: {strength(over_equal)} evidence. Over {names[1]} the "
                f"factor is {from_log(log_bf, 4)}"
            )
    best = f"The most probable hypothesis is {lead.best!r}, at {probability:.3g}."
    return [best, f"The data {favour}."]


def _is_equal_against_any_difference(found: Findings) -> bool:
    return getattr(found.space, "all_equal", None) is not None and _is_any_difference(found)


def _is_any_difference(found: Findings) -> bool:
    """Whether the rivals of equality, for two groups, leave out no ratio."""
    intervals = []
    for constraint in getattr(found.space, "constraints", []):
        if constraint.region is not None:
            intervals += constraint.region.intervals
        elif len(constraint.blocks) == 2:
            sides = [(1, math.inf) if pair == (0, 1) else (0, 1) for pair in constraint.order.pairs]
            intervals += sides or [(0, math.inf)]
    reached = 0.0
    for lower, upper in sorted(intervals):
        reached = max(reached, upper) if lower <= reached else reached
    return found.setting.is_partition or reached == math.inf


def _how_much(found: Findings) -> list[str]:
    words, table = found.setting.wording, found.shown_estimates(found.case_if_different())
    if not words or not table:
        return []
    (first, second), (median, lower, upper) = found.setting.groups, table["ratio"][2:]
    shown = rounded([median, lower, upper])
    condition = "If they differ" if _is_any_difference(found) else "If they differ as supposed"
    has_equal = getattr(found.space, "all_equal", None) is not None
    size = (
        f"{condition + ', the' if has_equal else 'The'} {words['noun']} of {second!r} is "
        f"{shown[0]} times that of {first!r} (95% interval {shown[1]} to {shown[2]})"
    )
    # A direction that a hypothesis imposes, or that the evidence is against, is no finding.
    equal = against_all_equal(found)
    is_found = equal["log_bf"] > 0 if equal else _is_any_difference(found)
    if lower <= 1 <= upper:
        size += ", so either may be the higher"
    elif words["lower"] and is_found:
        size += f", so {second if median < 1 else first!r} {words['lower']}"
    averaged = found.shown_estimates() or {}
    lives = [averaged.get(f"median_life[{name}]") for name in (first, second)]
    if lives[0] is None or lives[1] is None:
        return [f"{size}."]
    medians = [rounded(row[2:].tolist())[0] for row in (lives[0], lives[1])]
    return [
        f"{size}.",
        f"The median life is about {medians[0]} for {first!r} and {medians[1]} for {second!r}.",
    ]


def _all_alike(found: Findings, subject: str) -> list[str]:
    if (equal := against_all_equal(found)) is None:
        return []
    log_p, log_bf = equal["log_probability"], equal["log_bf"]
    grades = {0.01: "are almost surely not", 0.2: "are probably not", 0.8: "may or may not be"}
    grades |= {0.99: "are probably", math.inf: "are almost surely"}
    grade = next(words for bound, words in grades.items() if math.exp(log_p) < bound)
    before = from_log(equal["log_prior_probability"], 2)
    lead = (
        f"The {subject} {grade} all alike: the probability that they are is {from_log(log_p, 2)}, "
        f"from {before} before the data."
    )
    side = "a difference somewhere" if log_bf > 0 else "all being alike"
    moved = f"The data favour {side} by a factor of {from_log(abs(log_bf), 4)}"
    is_all_but_ruled_out = equal["log_prior_probability"] < math.log(0.01) and log_p < math.log(0.2)
    if not is_all_but_ruled_out or log_bf > math.log(GRADES[1]):
        return [lead, f"{moved}: {strength(log_bf)} evidence."]
    is_uniform = found.setting.prior_probabilities == "uniform"
    mend = " prior_probabilities='blocks' gives 'all equal' a fairer start." * is_uniform
    return [lead, f"{moved}, so it is mostly the prior probabilities that say they differ.{mend}"]


def _pairs(found: Findings, table: Table | None) -> list[str]:
    setting = found.setting
    if not setting.is_partition and len(setting.labels) < 5:
        return []  # a few chosen hypotheses speak for themselves
    chances = {pair: 1 - found.pairwise(*pair) for pair in combinations(setting.groups, 2)}
    ranked = sorted(chances, key=chances.__getitem__, reverse=True)

    def told(pair: tuple[str, str]) -> str:
        chance = "over 0.999" if chances[pair] > 0.999 else f"{chances[pair]:.3g}"
        if not (medians := _medians(found, table)):
            return f"{pair[0]!r} and {pair[1]!r} ({chance})"
        low, high = sorted(pair, key=medians.__getitem__)
        return f"{high!r} above {low!r} ({chance})"

    sure = [pair for pair in ranked if chances[pair] >= _SURE]
    if not sure:
        return [
            f"No pair differs with a probability of {_SURE}; the likeliest is {told(ranked[0])}."
        ]
    rest = f"; and {len(sure) - _MOST_PAIRS} more" * (len(sure) > _MOST_PAIRS)
    return [
        f"Of the {len(ranked)} pairs, {len(sure)} differ{'s' * (len(sure) == 1)} with a "
        f"probability of {_SURE} or more: {'; '.join(map(told, sure[:_MOST_PAIRS]))}{rest}."
    ]


def _best_of_many(record: Record) -> list[str]:
    found = record.leading
    if record.setting.is_partition:
        # Its lead over the next partition says nothing about the groups, and so is not graded.
        probability = found.probability(found.posterior.ranked[0])
        return [f"The most probable hypothesis is {found.best!r}, at {probability:.3g}."]
    is_told = len(found.ranked) == 2 and against_all_equal(found) is not None
    is_plain = all(
        not constraint.order.pairs for constraint in getattr(found.space, "constraints", [])
    )
    return [] if is_told and is_plain else _best(record, "")


def _medians(found: Findings, table: Table | None) -> dict[str, float]:
    words = found.setting.wording
    rows = {
        g: (table or {}).get(f"{words['parameter']}[{g}]") for g in found.setting.groups if words
    }
    return {group: float(row[2]) for group, row in rows.items() if row is not None}


def _extremes(found: Findings, table: Table | None) -> list[str]:
    medians, words = _medians(found, table), found.setting.wording
    if not (medians and table and words) or np.ptp(list(medians.values())) == 0:
        return []
    row = words["parameter"] + "[{}]"
    low, high = (
        f"{with_interval(table[row.format(group)][2:].tolist())} for {group!r}"
        for group in (min(medians, key=medians.__getitem__), max(medians, key=medians.__getitem__))
    )
    return [f"The {words['noun']} runs from {low} to {high}."]
