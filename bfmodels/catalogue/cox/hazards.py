"""Hazard ratios, and survival from Breslow's baseline, averaged over the sets of terms."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bfmodels.catalogue.cox.strata import Strata
from bfmodels.catalogue.terms.posterior import Effects, Weights
from bfmodels.common.types import Array
from bfmodels.data.risk_sets import RiskSets
from bfmodels.exact.cox.likelihood import RiskSums

# Judgements: the curves that are drawn, within so many array elements in all and at once.
_CURVES, _WORK, _AT_ONCE = (200, 4000), 10_000_000, 1_000_000
_FARTHEST = 300.0  # of a log hazard ratio


@dataclass(frozen=True)
class Curves:
    """Draws of a cumulative hazard, which steps at `times`, and is known up to `end`.

    `hazards` is steps by draws, and its first row, of zeros, is for the ages before any failure.
    """

    times: Array
    hazards: Array
    end: float

    def at(self, age: Any) -> Array:
        return self.hazards[np.searchsorted(self.times, age, "right")]

    def survival(self, age: float, given: float) -> Array:
        shares = np.exp(np.minimum(self.at(given) - self.at(age), 0))
        return shares if age <= self.end else np.full_like(shares, np.nan)

    def life(self, share: float, given: float) -> Array:
        """Infinite where the curve has not fallen so far by its end."""
        steps = (self.hazards[1:] < self.at(given) - np.log1p(-share)).sum(axis=0)
        return np.append(self.times, np.inf)[steps]

    def mean_life(self, until: float, given: float) -> Array:
        widths = np.diff(np.hstack([0, self.times, np.inf]).clip(min(given, until), until))
        areas = widths @ np.exp(np.minimum(self.at(given) - self.hazards, 0))
        return min(given, until) + areas if until <= self.end else np.full_like(areas, np.nan)


@dataclass(kw_only=True)
class Hazards(Effects):
    ratio_name = "hazard_ratio"
    multiplied = "the hazard"
    compared = "the hazard ratio of {one} to {other} is {ratio}"

    strata: Strata

    def margins(self, weights: Weights, only: str | None) -> Mapping[str, Any]:
        return self.of_terms(weights, only)

    def curves(self, weights: Weights, at: Sequence[Array], stratum: int) -> Curves:
        """Those of a unit with these coded columns."""
        count = int(np.clip(_WORK // self.sample.size, *_CURVES))
        chosen, own = self.evenly(weights, count), self._sets.strata == stratum
        hazards = np.cumsum(self._steps(chosen, own), axis=0) * self._ratios(chosen, at)
        end = float(self.sample.times[self.strata.places == stratum].max())
        return Curves(self._sets.times[own], np.pad(hazards, ((1, 0), (0, 0))), end)

    def of_units(self, weights: Weights, count: int) -> Callable[[Array, Array], Array]:
        """Maps some rows and some ages to so many cumulative hazards: ages by rows by draws."""
        sets, chosen = self._sets, self.evenly(weights, min(count, _CURVES[0]))
        steps = self._steps(chosen, np.ones(sets.size, bool))

        def hazards(rows: Array, ages: Array) -> Array:
            strata, places = np.unique(self.strata.places[rows], return_inverse=True)
            baselines = []
            for own in (sets.strata == stratum for stratum in strata):
                totals = np.cumsum(np.pad(steps[own], ((1, 0), (0, 0))), axis=0)
                baselines.append(totals[np.searchsorted(sets.times[own], ages, "right")])
            at = [term.coded(term.values[rows]) for term in self.terms]
            return np.stack(baselines, axis=1)[:, places] * self._ratios(chosen, at)

        return hazards

    def _steps(self, chosen: Mapping[int, Array], is_wanted: Array) -> Array:
        """The baseline's steps in some of the sets, for each chosen draw of the effects.

        Each is a gamma variable whose mean is Breslow's. That is its posterior under a vague gamma
        process (Kalbfleisch, "Non-parametric Bayesian analysis of survival time data").
        """
        rng, ties, steps = np.random.default_rng(0), self._sets.ties[is_wanted, None], []
        coded = [term.coded(term.values) for term in self.terms]
        for part, draws in chosen.items():
            chunks = min(-(-draws.size * self.sample.size // _AT_ONCE), draws.size)
            for chunk in np.array_split(draws, chunks):
                at_risk = np.add(*self._sums(self._ratios({part: chunk}, coded)))
                steps.append(rng.gamma(ties, 1 / at_risk[is_wanted]))
        return np.hstack(steps)

    def _ratios(self, chosen: Mapping[int, Array], at: Sequence[Array]) -> Array:
        """The hazards over the baseline, with the draws on the last axis."""
        logs = [
            np.broadcast_to(self.shifts(part, at, draws), (*at[0].shape[:-1], draws.size))
            for part, draws in chosen.items()
        ]
        return np.exp(np.concatenate(logs, axis=-1).clip(-_FARTHEST, _FARTHEST), dtype=float)

    @cached_property
    def _sets(self) -> RiskSets:
        return RiskSets.of(self.sample, self.strata.places)

    @cached_property
    def _sums(self) -> RiskSums:
        return RiskSums(self._sets)
