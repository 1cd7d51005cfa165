"""The answer about groups: what was compared, which way it went, and by how much."""

import math
from itertools import combinations

import numpy as np

from bfmodels.catalogue.groups.findings import (
    against_all_equal,
    case_if_different,
    groups_of,
    has_all_partitions,
    pairwise,
)
from bfmodels.common.text import chance_from_log, chance_in_words
from bfmodels.record.estimates import Table
from bfmodels.record.findings import Findings
from bfmodels.record.view import RecordView
from bfmodels.report.answer import GRADES, headline_pair, rounded, strength, with_interval
from bfmodels.report.numbers import plainly
from bfmodels.report.verdict import best_sentences, by_a_factor, most_probable, rival_in_words
from bfmodels.report.wording import in_unit

_SURE = 0.95  # the probability at which a pair is said to differ
_MOST_PAIRS = 4


def verdict(view: RecordView) -> list[str]:
    found, words = view.leading, view.setting.wording
    subject, table = words["subject"] if words else "groups", view.shown_estimates()
    if not found.has_rivals:
        return best_sentences(found) + _extremes(found, table)
    if len(groups_of(found)) == 2:
        return _best_of_two_groups(found, subject) + _how_much(view)
    sentences = _all_alike(found, subject) + _pairs(found, table) + _best_of_many(found)
    return sentences + _extremes(found, table)


def _best_of_two_groups(found: Findings, subject: str) -> list[str]:
    space, (a, b) = found.space, headline_pair(found)
    log_bf, equal = found.log_bf(a, b)[0], space.all_equal
    if equal is None:
        return best_sentences(found)
    if len(found.posterior.ranked) == 2:
        is_equal = space.parts(a if log_bf >= 0 else b) == equal
        meaning = f" that the {subject} {'are the same' if is_equal else 'differ'}"
        return best_sentences(found, meaning if _is_any_difference(found) else "")
    over_equal = found.log_ratio(space.parts(a), equal)[0]
    if equal == space.parts(b) or over_equal <= 0 or log_bf <= 0:
        return best_sentences(found)
    # Two ways to differ may be close, while both are far ahead of equality.
    return [
        most_probable(found),
        f"The data favour it over {space.name(equal)!r} {by_a_factor(over_equal)}. Over "
        f"{rival_in_words(b)} the factor is {plainly(log_bf, 3)}.",
    ]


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
    return has_all_partitions(found) or reached == math.inf


def _how_much(view: RecordView) -> list[str]:
    found, words = view.leading, view.setting.wording
    table = view.shown_estimates(case_if_different(found))
    if not words or not table:
        return []
    (first, second), (median, lower, upper) = groups_of(found), table["ratio"][2:]
    shown = rounded([median, lower, upper])
    condition = "If they differ" if _is_any_difference(found) else "If they differ as supposed"
    has_equal = found.space.all_equal is not None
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
    averaged = view.shown_estimates() or {}
    rows = [f"median_life[{name}]" for name in (first, second)]
    lives = [None if row in view.beyond else averaged.get(row) for row in rows]
    if lives[0] is None or lives[1] is None:
        return [f"{size}."]
    medians = [in_unit(rounded(row[2:].tolist())[0], view.setting) for row in (lives[0], lives[1])]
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
    before = chance_from_log(equal["log_prior_probability"], 2)
    lead = (
        f"The {subject} {grade} all alike: the probability that they are is "
        f"{chance_from_log(log_p, 2)}, from {before} before the data."
    )
    side = "a difference somewhere" if log_bf > 0 else "all being alike"
    moved = f"The data favour {side} by a factor of {plainly(abs(log_bf), 3)}"
    is_all_but_ruled_out = equal["log_prior_probability"] < math.log(0.01) and log_p < math.log(0.2)
    if not is_all_but_ruled_out or log_bf > math.log(GRADES[1]):
        return [lead, f"{moved}: {strength(log_bf)} evidence."]
    is_uniform = found.setting.prior_probabilities == "uniform"
    mend = " prior_probabilities='blocks' gives 'all equal' a fairer start." if is_uniform else ""
    return [lead, f"{moved}, so it is mostly the prior probabilities that say they differ.{mend}"]


def _pairs(found: Findings, table: Table | None) -> list[str]:
    if not has_all_partitions(found) and len(found.setting.labels) < 5:
        return []  # a few chosen hypotheses speak for themselves
    chances = {pair: 1 - pairwise(found, *pair) for pair in combinations(groups_of(found), 2)}
    ranked = sorted(chances, key=chances.__getitem__, reverse=True)

    def told(pair: tuple[str, str]) -> str:
        chance = chance_in_words(chances[pair])
        if not (medians := _medians(found, table)):
            return f"{pair[0]!r} and {pair[1]!r} ({chance})"
        low, high = sorted(pair, key=medians.__getitem__)
        return f"{high!r} above {low!r} ({chance})"

    sure = [pair for pair in ranked if chances[pair] >= _SURE]
    if not sure:
        return [
            f"No pair differs with a probability of {_SURE}; the likeliest is {told(ranked[0])}."
        ]
    rest = f"; and {len(sure) - _MOST_PAIRS} more" if len(sure) > _MOST_PAIRS else ""
    verb = "differs" if len(sure) == 1 else "differ"
    return [
        f"Of the {len(ranked)} pairs, {len(sure)} {verb} with a "
        f"probability of {_SURE} or more: {'; '.join(map(told, sure[:_MOST_PAIRS]))}{rest}."
    ]


def _best_of_many(found: Findings) -> list[str]:
    if has_all_partitions(found):
        # Its lead over the next partition says nothing about the groups, and so is not graded.
        return [most_probable(found)]
    is_told = len(found.ranked) == 2 and against_all_equal(found) is not None
    is_plain = all(
        not constraint.order.pairs for constraint in getattr(found.space, "constraints", [])
    )
    return [] if is_told and is_plain else best_sentences(found)


def _medians(found: Findings, table: Table | None) -> dict[str, float]:
    words = found.setting.wording
    rows = {g: (table or {}).get(f"{words['parameter']}[{g}]") for g in groups_of(found) if words}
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
