"""What follows from the evidences of a study of groups: which of them are alike."""

import math
from typing import Any

from bfmodels.common.errors import InputError, listing
from bfmodels.hypotheses.spaces import Chosen, Partitions
from bfmodels.record.estimates import Case
from bfmodels.record.findings import Findings


def groups_of(found: Findings) -> list[str]:
    return list(found.setting.data)


def has_all_partitions(found: Findings) -> bool:
    return isinstance(found.space, Partitions)


def pairwise(found: Findings, g: Any, h: Any) -> float:
    """The probability that two groups are equal."""
    assert isinstance(found.space, Partitions | Chosen)
    groups = groups_of(found)
    if unknown := [name for name in (g, h) if str(name) not in groups]:
        raise InputError(f"Unknown group {listing(unknown)}. Choose from {listing(groups)}.")
    together = found.space.together(groups.index(str(g)), groups.index(str(h)))
    return min(float(found.posterior.block_probabilities[1:][together].sum()), 1.0)


def against_all_equal(found: Findings) -> dict[str, float] | None:
    """The probability that all groups are alike, and the log Bayes factor of the rest over it."""
    if (parts := found.space.all_equal) is None:
        return None
    posterior = found.posterior
    before, after = posterior.log_prior(parts), posterior.log_probability(parts)
    if before in (0, -math.inf):
        return None
    log_odds = posterior.log_probability_against(parts) - after
    log_bf = log_odds - math.log(-math.expm1(before)) + before
    return {"log_probability": after, "log_prior_probability": before, "log_bf": log_bf}


def case_if_different(found: Findings) -> Case:
    """For two groups, the average over the hypotheses under which they differ."""
    rivals = [parts for parts in found.space.listed() if parts != found.space.all_equal]
    shares = zip(rivals, found.shares_among(rivals), strict=True)
    weights = {part: share for parts, share in shares for part in parts if share}
    return Case("different", weights, only="ratio")
