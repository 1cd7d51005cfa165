"""Which hypotheses a study of groups has, from what it was asked and the priors it was given."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError, listing
from bfmodels.hypotheses.spaces import Chosen, Partitions, read_constraint
from bfmodels.hypotheses.statements import Constraint
from bfmodels.priors.joint import JointPrior

TIES = ("ratio", "spread")  # priors that tie the groups' values of the first parameter together
MOST_GROUPS, MOST_NAMED_GROUPS, MOST_JOINT_GROUPS = 15, 100, 5


def tie_of(parameters: Sequence[str], priors: Mapping[str, Any], groups: int) -> str | None:
    ties = [name for name in TIES if name in priors and name not in parameters]
    if ties and len(rivals := [name for name in (parameters[0], *ties) if name in priors]) > 1:
        raise InputError(
            f"There are priors for {listing(rivals)}, and each says how the groups "
            "differ. Keep one, or write them all as a joint prior."
        )
    if ties == ["ratio"] and groups != 2:
        raise InputError(
            f"A prior on the ratio is for two groups, and there are {groups}. Give one for "
            "'spread'."
        )
    if ties and priors[ties[0]].has_atoms:
        raise InputError(
            f"The prior for {ties[0]} has a point mass. Leave it out: equality, or any fixed "
            "ratio, is a hypothesis of its own."
        )
    return ties[0] if ties else None


def space_of(
    groups: tuple[str, ...], hypotheses: Any, tie: str | None, priors: Mapping[str, Any]
) -> Partitions | Chosen:
    is_joint = any(isinstance(prior, JointPrior) for prior in priors.values())
    is_listed = hypotheses is not None or tie is not None
    most = MOST_NAMED_GROUPS if is_listed else MOST_JOINT_GROUPS if is_joint else MOST_GROUPS
    if len(groups) > most:
        mend = "" if is_listed else " To take more, give hypotheses=, or a prior for 'spread'."
        raise InputError(
            f"There are {len(groups):,} groups, and the limit is {most}. Merge some, or compare a "
            f"subset.{mend}"
        )
    if hypotheses is None and tie != "ratio":
        every = Partitions(groups)
        if not (tie or is_joint):
            return every
        ends = [every.parts("all equal"), every.parts("all differ")]
        listed = ends if tie else every.listed()
        constraints = (
            Constraint.of_blocks([every.groups_in(block) for block in parts]) for parts in listed
        )
        return Chosen(tuple(map(every.name, listed)), groups, tuple(constraints))
    names = ("ratio = 1", "ratio != 1") if hypotheses is None else _names(hypotheses, groups)
    return Chosen(
        names, groups, tuple(read_constraint(name, groups, tie == "ratio") for name in names)
    )


def check_priors_allow(space: Chosen, tested: Any, ratio: Any) -> None:
    for name, constraint in zip(space.labels, space.constraints, strict=True):
        if constraint.order.pairs and tested is not None and tested.has_atoms:
            raise InputError(
                f"The hypothesis {name!r} has an order, but the prior {tested} has a point mass, "
                "on which groups are tied. Use a continuous prior."
            )
        if (
            constraint.region
            and constraint.region.intervals
            and log_mass(ratio, constraint) == -np.inf
        ):
            raise InputError(f"The prior {ratio} has no mass where {name}. Use one that covers it.")


def log_mass(ratio: Any, constraint: Constraint) -> float:
    """That of the ratio's prior in the constraint's region."""
    assert constraint.region is not None
    return float(
        np.logaddexp.reduce(ratio.density.log_mass(*np.array(constraint.region.log_intervals).T))
    )


def overlap_notes(space: Partitions | Chosen) -> list[str]:
    pairs = space.overlaps() if isinstance(space, Chosen) else []
    if not pairs:
        return []
    rest = f", as do {len(pairs) - 1} more pairs" if len(pairs) > 2 else ""
    rest = f", as do {pairs[1][0]!r} and {pairs[1][1]!r}" if len(pairs) == 2 else rest
    return [
        f"The hypotheses {pairs[0][0]!r} and {pairs[0][1]!r} overlap{rest}. Their Bayes factors "
        "hold. Their probabilities are those of rival priors, of which one is taken to be right, "
        "and not the chance that each statement is true."
    ]


def _names(hypotheses: Any, groups: Sequence[str]) -> tuple[str, ...]:
    is_list = isinstance(hypotheses, Iterable) and not isinstance(hypotheses, str | Mapping)
    names = [str(n) if isinstance(n, str) else n for n in (hypotheses if is_list else [hypotheses])]
    if len(set(map(repr, names))) < max(len(names), 1):
        example = [f"{groups[0]} {sign} {groups[1]}" for sign in "=<"]
        raise InputError(
            f"hypotheses is {listing(names) or 'empty'}, but must list one or more distinct ones, "
            f"as in {example}."
        )
    return tuple(names)
