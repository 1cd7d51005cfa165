"""The checks of a conclusion about groups."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bfmodels.catalogue.groups import findings
from bfmodels.checks import priors
from bfmodels.checks.reach import SHARES, Reach, beyond_caution
from bfmodels.checks.residuals import Fitted
from bfmodels.common.errors import listing
from bfmodels.common.text import chance_in_words, figure
from bfmodels.common.types import Array
from bfmodels.priors.prior import Prior
from bfmodels.record.estimates import Table
from bfmodels.record.view import RecordView

Cautions = Iterator[tuple[str, str]]  # each with its subject
_LEAST_SIDE, _WIDE = 0.1, 3.0  # judgements: each side's probability in a blend, and their ratio


def fitted_parameters(study: Any, table: Table | None) -> dict[str, dict[str, float]]:
    """Each group's posterior medians; or, where those would need sampling, its ML estimates."""
    rows = {group: {n: f"{n}[{group}]" for n in study.parameters} for group in study.samples}
    if not table or any(row not in table for own in rows.values() for row in own.values()):
        return study.ml_estimates()
    return {group: {n: table[row][2] for n, row in own.items()} for group, own in rows.items()}


def pooled(pieces: Mapping[str, Mapping[str, Fitted]], advice: str) -> Fitted:
    """All the groups' lifetimes as one, split by group, and by kind if there are several."""
    flat = [(group, kind, own) for group, kinds in pieces.items() for kind, own in kinds.items()]
    sizes = [own.lower.size for _, _, own in flat]

    def hazard(ages: Array) -> Array:
        each = zip(flat, np.split(ages, np.cumsum(sizes)), strict=False)
        return np.concatenate([own.hazard(x) for (_, _, own), x in each])

    splits = []
    for labels in ([f"for {group!r}" for group, _, _ in flat], [kind for _, kind, _ in flat]):
        masks = {name: np.repeat([x == name for x in labels], sizes) for name in labels}
        splits += [masks] if len(masks) > 1 else []
    entry, lower, upper, counts = np.hstack(
        [[own.entry, own.lower, own.upper, own.counts] for _, _, own in flat]
    )
    return Fitted(entry, lower, upper, counts, hazard, advice, splits)


def rows_beyond(reaches: Mapping[str, Reach], table: Table) -> list[str]:
    rows = []
    for group, reach in reaches.items():
        names = {name: f"{name}[{group}]" for name in [*SHARES, "mean_life"]}
        medians = {name: table[row][2] for name, row in names.items() if row in table}
        beyond = reach.rows_beyond(medians) if table else reach.rows_beyond_by_share()
        rows += [names[name] for name in beyond]
    return rows


def of_lives(view: RecordView, reaches: Mapping[str, Reach], beyond: list[str]) -> Cautions:
    """Whether lives lie past the data, or blend equal groups with very unequal ones."""
    # A life that is beyond the data only for their late entry is marked, and is no surprise.
    unseen = [
        g for g, own in reaches.items() if f"median_life[{g}]" in beyond and not own.first_entry
    ]
    if unseen:
        oldest = max((reaches[group] for group in unseen), key=lambda reach: reach.oldest)
        yield "lives: beyond", beyond_caution(f"the median life of {listing(unseen, 3)}", oldest)
    found, groups = view.leading, findings.groups_of(view.leading)
    if len(groups) != 2 or not _LEAST_SIDE < findings.pairwise(found, *groups) < 1 - _LEAST_SIDE:
        return
    if table := view.shown_estimates(findings.case_if_different(found)):
        median, lower, upper = table["ratio"][2:]
        if not 1 / _WIDE < median < _WIDE and not lower <= 1 <= upper:
            yield (
                "lives: blend",
                (
                    f"The averaged estimates blend equal groups with groups whose ratio is "
                    f"{figure(median)}, and the data leave both open. Report both, from "
                    "estimates(hypothesis), and not their average."
                ),
            )


def of_priors(view: RecordView, study: Any, table: Table) -> Cautions:
    """Whether a proper prior decides the estimate of its own parameter."""
    for name, prior in study.priors.items():
        if not isinstance(prior, Prior) or prior.has_atoms:
            continue
        rows = {g: table[f"{name}[{g}]"] for g in study.samples if f"{name}[{g}]" in table}
        if name == "ratio":
            apart = view.shown_estimates(findings.case_if_different(view.leading)) or {}
            rows = {"": apart["ratio"]} if "ratio" in apart else {}
        with np.errstate(all="ignore"):
            decided = [
                group
                for group, row in rows.items()
                if priors.decides(
                    priors.INTERVAL_SCORES,
                    prior.density.log_pdf(np.log(row[2:])),
                    priors.INTERVAL_WEIGHTS,
                )
            ]
        if decided:
            estimate = f"its estimate for {listing(decided, 3)}" if any(decided) else "its estimate"
            yield f"prior: {name}", priors.prior_caution(name, estimate)


def direction_caution(prior: Prior, groups: list[str], noun: str) -> str | None:
    """For a prior of the ratio that favours one group's being the higher."""
    chance = math.exp(float(prior.density.log_mass(lower=0.0)[0]))
    other = math.exp(float(prior.density.log_mass(upper=-1e-12)[0]))
    if abs(chance - other) < 2 * priors.LEAST_LEAN:
        return None
    low, high = groups if chance > other else groups[::-1]
    return (
        f"The prior for the ratio leans to a higher {noun} for {high!r} than for {low!r}, with a "
        f"probability of {chance_in_words(max(chance, other), 2)}. The order of the groups set "
        "that direction; if it is not what you meant, invert the prior or centre it at 1."
    )
