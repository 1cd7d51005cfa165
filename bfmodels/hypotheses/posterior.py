"""From the parts' evidences to the hypotheses' posterior probabilities."""

import math
import numbers
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError, check_choice, listing
from bfmodels.common.types import Array
from bfmodels.hypotheses import subsets
from bfmodels.hypotheses.products import Products
from bfmodels.hypotheses.spaces import Chosen, Hypotheses, Partitions, Parts, partition_counts

PriorProbabilities = str | dict[str, float]
RANKED = 20  # hypotheses that are reported when there are too many to list


def check_prior_probabilities(given: Any, space: Hypotheses) -> PriorProbabilities:
    if given is None:
        return "uniform"
    if not isinstance(given, Mapping):
        choices = ["uniform", "blocks"] if isinstance(space, Partitions | Chosen) else ["uniform"]
        if not isinstance(given, str):
            raise InputError(
                f"prior_probabilities is {given!r}, but must map each hypothesis to its "
                f"probability, or be one of {listing(choices)}."
            )
        check_choice("prior_probabilities", given, choices)
        return given
    if isinstance(space, Products):
        raise InputError(
            "This study gives equal prior probabilities to its hypotheses. Leave out "
            "prior_probabilities, and give the study only the choices that you would allow."
        )
    named = {space.name(space.parts(name)): value for name, value in given.items()}
    for name, value in named.items():
        if not isinstance(value, numbers.Real) or not 0 <= float(value) <= 1:
            raise InputError(
                f"prior_probabilities[{name!r}] is {value!r}, but must be from 0 to 1."
            )
    everything = map(space.name, space.listed()) if space.is_listed else named
    if missing := [name for name in everything if name not in named]:
        raise InputError(
            f"prior_probabilities lacks {listing(missing)}. Name every hypothesis; 0 rules one out."
        )
    total = float(sum(named.values()))
    if abs(total - 1) > 1e-6 or len(named) < len(given):
        raise InputError(
            f"prior_probabilities sum to {total:.7g}, but must name each hypothesis once and sum "
            "to 1. Divide them by their sum."
        )
    return {name: float(value) / total for name, value in named.items()}


class Posterior:
    def __init__(self, space: Hypotheses, log_parts: Array, prior: PriorProbabilities) -> None:
        self.space, self.log_weights = space, np.append(-np.inf, log_parts)
        self._named = (
            None if isinstance(prior, str) else {space.parts(n): p for n, p in prior.items()}
        )
        self._is_by_blocks = prior == "blocks"
        if self._is_by_blocks and isinstance(space, Chosen):
            sizes = [len(constraint.blocks) for constraint in space.constraints]
            shares = [1 / len(set(sizes)) / sizes.count(size) for size in sizes]
            self._named = dict(zip(space.listed(), shares, strict=True))
        self._is_enumerated = space.is_listed or self._named is not None

    def log_evidence(self, parts: Parts) -> float:
        return math.fsum(self.log_weights[part] for part in parts)

    def log_prior(self, parts: Parts) -> float:
        if self._named is None:
            return float(self._log_prior_by_size[len(parts)])
        return math.log(self._named[parts]) if self._named.get(parts) else -math.inf

    def log_probability(self, parts: Parts) -> float:
        return self._log_joint(parts) - self._log_total

    def log_probability_against(self, parts: Parts) -> float:
        """That any other hypothesis holds, also where that is far below rounding."""
        listed = [self.log_probability(other) for other in self.ranked if other != parts]
        rest = 0.0 if self._is_enumerated else -math.expm1(self.log_probability(parts))
        return math.log(rest) if rest > 1e-9 else float(np.logaddexp.reduce(listed))

    @cached_property
    def ranked(self) -> list[Parts]:
        """Best first: all of them, or the best few and "all equal" if there are too many."""
        if self._is_enumerated:
            found = list(self._named or self.space.listed())
        elif isinstance(self.space, Products):
            return self.space.best(self.log_weights, RANKED)
        else:
            found = subsets.best_partitions(self.log_weights, self._log_prior_by_size, RANKED)
        if not self.space.is_listed:
            extra: list[Parts] = [(self.space.size,)]
            if len(found) < 3:  # so that even a prior on one hypothesis leaves a rival to show
                extra.append((1, self.space.size - 1))
            found = list(dict.fromkeys(found + extra))
        return sorted(found, key=self._log_joint, reverse=True)

    @cached_property
    def block_probabilities(self) -> Array:
        """For each part, by its number, the probability of the hypotheses that have it."""
        if isinstance(self.space, Products):
            return np.exp(self.space.log_shares(self.log_weights))
        if not self._is_enumerated:
            shares = subsets.log_block_shares(
                self.log_weights, self._log_prior_by_size, self._totals
            )
            return np.exp(shares - self._log_total)
        shares = np.zeros(self.log_weights.size)
        for parts in self.ranked:
            shares[list(parts)] += math.exp(self.log_probability(parts))
        return shares

    def _log_joint(self, parts: Parts) -> float:
        return self.log_evidence(parts) + self.log_prior(parts)

    @cached_property
    def _log_prior_by_size(self) -> Array:
        if isinstance(self.space, Products):
            return np.full(len(self.space.sizes) + 1, -np.log(self.space.sizes).sum())
        if not isinstance(self.space, Partitions):
            return np.full(2, -math.log(self.space.size))
        groups = len(self.space.labels)
        counts = np.array(partition_counts(groups), dtype=float)
        if self._is_by_blocks:
            return -np.log(groups * np.maximum(counts, 1))
        return np.full(groups + 1, -np.log(counts.sum()))

    @cached_property
    def _totals(self) -> Array:
        return subsets.log_totals(self.log_weights)

    @cached_property
    def _log_total(self) -> float:
        if self._is_enumerated:
            return float(np.logaddexp.reduce([self._log_joint(parts) for parts in self.ranked]))
        if isinstance(self.space, Products):
            best = self.ranked[0]
            return self._log_joint(best) - self.space.log_shares(self.log_weights)[[*best]].sum()
        return float(np.logaddexp.reduce(self._totals[:, -1] + self._log_prior_by_size))
