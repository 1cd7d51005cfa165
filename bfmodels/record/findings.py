"""What one method found: each part's log evidence, and what follows from them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array
from bfmodels.hypotheses.posterior import Posterior
from bfmodels.hypotheses.spaces import Hypotheses, Parts
from bfmodels.record.setting import Setting
from bfmodels.record.traces import Traces, Wanted


@dataclass(frozen=True, eq=False)
class Findings:
    method: str
    setting: Setting
    log_parts: Array  # part i stands at i − 1
    part_errors: Array
    part_diagnostics: dict[int, dict[str, Any]]
    traces: Traces

    @cached_property
    def space(self) -> Hypotheses:
        return self.setting.space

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
    def doubts(self) -> list[str]:
        return self.setting.doubts + self.said("doubts")

    def probability(self, parts: Parts) -> float:
        return math.exp(self.posterior.log_probability(parts))

    def log_ratio(self, top: Parts, bottom: Parts = ()) -> tuple[float, float]:
        """The log ratio of two sets of parts' evidences, and its standard error."""
        log_evidence = self.posterior.log_evidence
        errors = (self.part_errors[part - 1] for part in sorted(set(top) ^ set(bottom)))
        return log_evidence(top) - log_evidence(bottom), math.hypot(*errors)

    def log_bf(self, a: str, b: str) -> tuple[float, float]:
        return self.log_ratio(self.space.parts(a), self.space.parts(b))

    def pairwise(self, g: Any, h: Any) -> float:
        groups = self.setting.labels
        if not self.setting.is_partition:
            raise InputError("pairwise is for studies of groups. Use probabilities.")
        if unknown := [name for name in (g, h) if str(name) not in groups]:
            raise InputError(f"Unknown group {listing(unknown)}. Choose from {listing(groups)}.")
        both = 1 << groups.index(str(g)) | 1 << groups.index(str(h))
        shares = self.posterior.block_probabilities
        return min(float(shares[np.arange(shares.size) & both == both].sum()), 1.0)

    def said(self, key: str, parts: Parts | None = None) -> list[str]:
        """Each of the doubts or notes once, with the parts that it is about."""
        about: dict[str, list[str]] = {}
        for part, diagnostics in self.part_diagnostics.items():
            for message in diagnostics[key] if parts is None or part in parts else []:
                about.setdefault(message, []).append(self.space.name((part,)))
        return [f"In {listing(names, 3)}: {message}" for message, names in about.items()]

    def runs(self, parts: Parts) -> list[dict[str, Any]]:
        return [
            {"part": self.space.name((part,))} | run
            for part in parts
            for run in self.part_diagnostics.get(part, {}).get("runs", [])
        ]

    def trace(self, name: str, *groups: str, draws: int | None = None) -> Any:
        return self.traces(self.space.parts(name), Wanted(groups, draws))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Findings)
            and (self.method, self.setting) == (other.method, other.setting)
            and np.array_equal(self.log_parts, other.log_parts)
            and np.array_equal(self.part_errors, other.part_errors)
            and self.doubts == other.doubts
        )
