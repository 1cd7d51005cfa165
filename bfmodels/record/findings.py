"""What one method found: each part's log evidence, and what follows from them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array
from bfmodels.hypotheses.posterior import Posterior
from bfmodels.hypotheses.spaces import Hypotheses, Parts
from bfmodels.record.estimates import Case
from bfmodels.record.setting import INTRINSIC, Setting

CORRECTION_RUN = "training samples"
# Each part's log evidence, its standard error, and its diagnostics.
Figures = tuple[Array, Array, dict[int, dict[str, Any]]]


def without_figures(doubt: str) -> str:
    """What doubts of one kind have in common."""
    return re.sub(r"(?<= )[-+]?\d[\d.,e+-]*|With the fraction: ", "", doubt)


@dataclass(frozen=True, eq=False)
class Findings:
    method: str
    setting: Setting
    space: Hypotheses
    log_parts: Array  # part i stands at i − 1
    part_errors: Array
    part_diagnostics: dict[int, dict[str, Any]]

    @cached_property
    def posterior(self) -> Posterior:
        return Posterior(self.space, self.log_parts, self.setting.prior_probabilities)

    @cached_property
    def ranked(self) -> dict[str, Parts]:
        """The listed hypotheses, best first."""
        return {self.space.name(parts): parts for parts in self.posterior.ranked}

    @property
    def best(self) -> str:
        return self.space.name(self.posterior.ranked[0])

    @property
    def has_rivals(self) -> bool:
        """Whether there are several hypotheses, and so any Bayes factor."""
        return len(self.posterior.ranked) > 1

    @property
    def doubts(self) -> list[str]:
        return self.setting.doubts + self.messages("doubts")

    def probability(self, parts: Parts) -> float:
        return math.exp(self.posterior.log_probability(parts))

    def log_ratio(self, top: Parts, bottom: Parts = ()) -> tuple[float, float]:
        """The log ratio of two sets of parts' evidences, and its standard error."""
        log_evidence = self.posterior.log_evidence
        errors = (self.part_errors[part - 1] for part in sorted(set(top) ^ set(bottom)))
        error = math.hypot(*errors)
        if top != bottom and (shared := min(map(self._error_of_correction, (top, bottom)))):
            error = math.sqrt(max(error**2 - 2 * shared**2, 0))
        return log_evidence(top) - log_evidence(bottom), error

    def log_bf(self, a: str, b: str) -> tuple[float, float]:
        return self.log_ratio(self.space.parts(a), self.space.parts(b))

    def log_bf_of_sets(
        self, having: Sequence[Parts], lacking: Sequence[Parts] | None = None
    ) -> tuple[float, float]:
        """Of some hypotheses over others, by default all the rest; and its standard error."""
        if lacking is None:
            lacking = [parts for parts in self.space.listed() if parts not in having]
        log_bf, slopes = 0.0, np.zeros(self.space.size)
        for sign, side in ((1, having), (-1, lacking)):
            before = np.array([self.posterior.log_prior(parts) for parts in side])
            if not np.isfinite(before).any():
                raise InputError("A Bayes factor needs hypotheses on both sides.")
            after = before + [self.posterior.log_evidence(parts) for parts in side]
            total = np.logaddexp.reduce(after)
            log_bf += sign * (total - np.logaddexp.reduce(before))
            for parts, share in zip(side, np.exp(after - total), strict=True):
                slopes[np.array(parts) - 1] += sign * share
        return float(log_bf), float(np.linalg.norm(slopes * self.part_errors))

    def case_among(self, key: str, hypotheses: Sequence[Parts], only: str | None = None) -> Case:
        """The average over these hypotheses, which share no part."""
        shares = zip(hypotheses, self.shares_among(hypotheses) if hypotheses else [], strict=True)
        return Case(key, {part: share for parts, share in shares for part in parts}, only)

    def case(self, parts: Parts | None = None) -> Case:
        """One hypothesis, or the average over all."""
        if parts is not None:
            return Case(f"parts {sorted(parts)}", dict.fromkeys(sorted(parts), 1.0))
        shares = self.posterior.block_probabilities.tolist()
        return Case("average", {part: share for part, share in enumerate(shares) if share > 0})

    def shares_among(self, hypotheses: Sequence[Parts]) -> list[float]:
        """Their probabilities given that one of them holds; equal, if all were ruled out."""
        logs = np.array([self.posterior.log_probability(parts) for parts in hypotheses])
        return special.softmax(logs if np.isfinite(logs).any() else np.zeros(logs.size)).tolist()

    def messages(self, key: str, parts: Parts | None = None) -> list[str]:
        """Each of the doubts or notes once, with the parts that it is about."""
        about: dict[str, dict[str, str]] = {}
        for part, diagnostics in self.part_diagnostics.items():
            for message in diagnostics[key] if parts is None or part in parts else []:
                kind = without_figures(message) if key == "doubts" else message
                about.setdefault(kind, {}).setdefault(self.space.name((part,)), message)
        found = []
        for own in about.values():
            (first, message), *others = own.items()
            where = listing(own, 3)
            if len(set(own.values())) > 1:  # the figures are the first one's
                where = f"{first!r}, and likewise in {listing(dict(others), 2)}"
            found.append(f"In {where}: {message}")
        return found

    def runs(self, parts: Parts) -> list[dict[str, Any]]:
        return [
            {"part": self.space.name((part,))} | run
            for part in parts
            for run in self.part_diagnostics.get(part, {}).get("runs", [])
        ]

    def discrete(self, parts: Parts) -> dict[str, Any]:
        """The discrete parameters' probabilities, under that key, if there are any."""
        found = [
            x for part in parts for x in self.part_diagnostics.get(part, {}).get("discrete", [])
        ]
        return {"discrete": found} if found else {}

    def _error_of_correction(self, parts: Parts) -> float:
        """One intrinsic correction serves all hypotheses that need it, so its error may cancel."""
        if self.setting.kind not in INTRINSIC:
            return 0.0
        runs = self.runs(parts)
        return max((run["mcse"] for run in runs if run["integral"] == CORRECTION_RUN), default=0.0)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Findings)
            and (self.method, self.setting) == (other.method, other.setting)
            and np.array_equal(self.log_parts, other.log_parts)
            and np.array_equal(self.part_errors, other.part_errors)
            and self.doubts == other.doubts
        )
