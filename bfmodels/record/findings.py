"""What one method found: each part's log evidence, and what follows from them."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bfmodels.catalogue.regressions.predictions import Predictions
from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array
from bfmodels.hypotheses.models import Models
from bfmodels.hypotheses.posterior import Posterior
from bfmodels.hypotheses.spaces import Chosen, Hypotheses, Partitions, Parts
from bfmodels.record.estimates import USUAL_PROBABILITY, Case, Estimates, Table
from bfmodels.record.setting import INTRINSIC, Setting
from bfmodels.record.traces import Traces, Wanted

CORRECTION_RUN = "training samples"


@dataclass(frozen=True, eq=False)
class Findings:
    method: str
    setting: Setting
    log_parts: Array  # part i stands at i − 1
    part_errors: Array
    part_diagnostics: dict[int, dict[str, Any]]
    traces: Traces
    estimates: Estimates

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
        error = math.hypot(*errors)
        if top != bottom and (shared := min(map(self._error_of_correction, (top, bottom)))):
            error = math.sqrt(max(error**2 - 2 * shared**2, 0))
        return log_evidence(top) - log_evidence(bottom), error

    def log_bf(self, a: str, b: str) -> tuple[float, float]:
        return self.log_ratio(self.space.parts(a), self.space.parts(b))

    def pairwise(self, g: Any, h: Any) -> float:
        groups = self.setting.groups
        if not isinstance(self.space, Partitions | Chosen):
            raise InputError("pairwise is for studies of groups. Use probabilities.")
        if unknown := [name for name in (g, h) if str(name) not in groups]:
            raise InputError(f"Unknown group {listing(unknown)}. Choose from {listing(groups)}.")
        together = self.space.together(groups.index(str(g)), groups.index(str(h)))
        return min(float(self.posterior.block_probabilities[1:][together].sum()), 1.0)

    def case(self, parts: Parts | None = None) -> Case:
        """One hypothesis, or the average over all."""
        if parts is not None:
            return Case(f"parts {sorted(parts)}", dict.fromkeys(sorted(parts), 1.0))
        shares = self.posterior.block_probabilities.tolist()
        return Case("average", {part: share for part, share in enumerate(shares) if share > 0})

    def case_if_different(self) -> Case | None:
        """For two groups, the average over the hypotheses under which they differ."""
        if len(self.setting.groups) != 2:
            return None
        rivals = [p for p in self.space.listed() if p != getattr(self.space, "all_equal", None)]
        logs = np.array([self.posterior.log_probability(parts) for parts in rivals])
        logs = logs if np.isfinite(logs).any() else np.zeros(logs.size)
        shares = zip(rivals, special.softmax(logs).tolist(), strict=True)
        weights = {part: share for parts, share in shares for part in parts if share}
        return Case("different", weights, only="ratio")

    def case_given(self, name: str) -> Case:
        """The average over the hypotheses that have this term or law."""
        having = self._models("estimates").having(name)
        logs = np.array([self.posterior.log_probability(parts) for parts in having])
        shares = special.softmax(logs if np.isfinite(logs).any() else np.zeros(logs.size)).tolist()
        return Case(name, {part: share for [part], share in zip(having, shares, strict=True)}, name)

    def inclusion(self, name: str) -> tuple[float, float, float]:
        """A term's or a law's probability, its log inclusion Bayes factor, and that one's error."""
        space, posterior = self._models("inclusion_bf"), self.posterior
        inside = space.having(name)
        sides = inside, [parts for parts in space.listed() if parts not in inside]
        before, after = (
            [np.array([log(parts) for parts in side]) for side in sides]
            for log in (posterior.log_prior, posterior.log_probability)
        )
        if not all(np.isfinite(side).any() for side in before):
            raise InputError(
                f"{name!r} has no inclusion Bayes factor, since that needs hypotheses with it and "
                "without it, and prior probability on both."
            )
        log_odds = [special.logsumexp(a) - special.logsumexp(b) for a, b in (before, after)]
        errors = [
            special.softmax(logs) * self.part_errors[np.ravel(side) - 1]
            for logs, side in zip(after, sides, strict=True)
        ]
        probability = float(special.expit(log_odds[1]))
        return (
            probability,
            float(log_odds[1] - log_odds[0]),
            float(np.linalg.norm(np.hstack(errors))),
        )

    def inclusions(self) -> dict[str, tuple[float, float, float]]:
        """For each term and law of a regression that has one."""
        found, space = {}, self.space
        for name in (
            [*space.terms, *space.laws] if isinstance(space, Models) and space.terms else []
        ):
            with suppress(InputError):
                found[name] = self.inclusion(name)
        return found

    def predictions(self, asked: str) -> Predictions:
        self._models(asked)
        if self.estimates.posteriors is None:
            raise InputError("This result has lost its posteriors. Run the analysis again.")
        return self.estimates.posteriors

    def _models(self, asked: str) -> Models:
        if not isinstance(self.space, Models):
            raise InputError(
                f"{asked} is for LifetimeLaws and LifetimeRegression. For groups, see estimates()."
            )
        return self.space

    def shown_estimates(self, case: Case | None = None) -> Table | None:
        """None if they would need sampling, or cannot be had: `result.estimates` then says why."""
        if not self.estimates.are_at_hand:
            return None
        try:
            return self.estimates(case or self.case(), [USUAL_PROBABILITY])
        except InputError:
            return None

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

    def discrete(self, parts: Parts) -> dict[str, Any]:
        """The discrete parameters' probabilities, under that key, if there are any."""
        found = [
            x for part in parts for x in self.part_diagnostics.get(part, {}).get("discrete", [])
        ]
        return {"discrete": found} if found else {}

    def trace(self, name: str, *groups: str, draws: int | None = None) -> Any:
        return self.traces(self.space.parts(name), Wanted(groups, draws))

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
