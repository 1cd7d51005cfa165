"""The life of a unit that meets several causes at once, and each cause's share of its failures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bfmodels.catalogue.regressions.predictions import Predictions
from bfmodels.catalogue.terms.hypotheses import Models
from bfmodels.catalogue.terms.posterior import Weights, weighty
from bfmodels.common.types import Array
from bfmodels.common.weighted import WeightedDraws
from bfmodels.data.counted import CountedRows

DRAWS = 2048
ONLY = {1: 1.0}  # the weights of a `Whole`, whose one hypothesis is already an average
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71)
_FARTHEST = 690.0  # in the log of an age
_MOST_HAZARD = 1e250


class CauseHazard:
    """One cause's cumulative hazard, under `DRAWS` from its averaged posterior.

    The causes' posteriors are independent, so each `place` takes its draws in another even order.
    """

    def __init__(self, predictions: Predictions, weights: Weights, place: int, grid: Array) -> None:
        self._predictions, self._grid, counted = predictions, grid, weighty(weights)
        shares = [weight * predictions.draws(part).weights for part, weight in counted.items()]
        below = np.cumsum(np.hstack(shares))
        ranks = np.argsort(np.argsort(np.arange(DRAWS) * _PRIMES[place] ** 0.5 % 1))
        picks = np.searchsorted(below, below[-1] * (ranks + 0.5) / DRAWS)
        self._parts = np.repeat(list(counted), [own.size for own in shares])[picks]
        self._draws = np.hstack([np.arange(own.size) for own in shares])[picks]

    def __call__(self, ages: Array, chosen: Any = ...) -> Array:
        """`ages` broadcast against the `chosen` draws, which are the last axis."""
        parts, draws = self._parts[chosen], self._draws[chosen]
        ages = np.broadcast_to(ages, np.broadcast_shapes(np.shape(ages), parts.shape))
        hazards = np.empty(ages.shape)
        for part in np.unique(parts).tolist():
            own = parts == part
            hazards[..., own] = -self._predictions.log_survival(
                part, ages[..., own], [], draws[own]
            )
        return np.nan_to_num(hazards, nan=_MOST_HAZARD).clip(0, _MOST_HAZARD)

    @cached_property
    def on_grid(self) -> Array:
        return np.maximum.accumulate(self(self._grid[:, None]))


def age_grid(samples: Sequence[CountedRows]) -> Array:
    """From zero to all but infinity, and densest where any cause's failures are."""
    logs = [np.log(own.times[own.event & (own.times > 0)]) for own in samples]
    logs = [own for own in logs if own.size] or [np.log(samples[0].times.max(keepdims=True))]
    low, high = np.hstack(logs).min(), max(np.log(samples[0].times.max()), np.hstack(logs).max())
    steps = np.geomspace(1e-3, 2 * _FARTHEST, 140)
    near = [np.quantile(own, np.linspace(0, 1, 30)) for own in logs]
    places = np.hstack([low - steps, np.linspace(low, high, 120), high + steps, *near])
    return np.r_[0, np.exp(np.unique(places.clip(-_FARTHEST, _FARTHEST)))]


@dataclass(kw_only=True)
class Whole(Predictions):
    """It stands for one law, whose hazard is the sum of the `causes`'."""

    causes: Mapping[str, CauseHazard]
    grid: Array

    @classmethod
    def of(cls, causes: Mapping[str, CauseHazard], sample: CountedRows, grid: Array) -> "Whole":
        draws = WeightedDraws({}, np.full(DRAWS, 1 / DRAWS))
        space = Models(("whole",), (), (("whole", ()),))
        shared: dict[str, Any] = {"laws": {}, "moments": 0, "terms": [], "source": lambda _: draws}
        return cls(space=space, sample=sample, causes=causes, grid=grid, **shared)

    def log_survival(self, part: int, ages: Array, at: Sequence[Array], chosen: Any = ...) -> Array:
        return -np.sum([hazard(ages, chosen) for hazard in self.causes.values()], axis=0)

    def log_lives(self, part: int, share: float, at: Sequence[Array], given: float) -> Array:
        """Between two of the grid's ages, the hazard is taken as a power of the age."""
        hazards, draws = sum(own.on_grid for own in self.causes.values()), np.arange(DRAWS)
        wanted = -np.log1p(-share) - self.log_survival(part, np.array(given), at)
        after = (hazards < wanted).sum(axis=0)
        ends = np.clip([after - 1, after], 1, self.grid.size - 1)
        low, high = np.log(np.maximum(np.asarray(hazards)[ends, draws], 1e-300))
        step = np.clip((np.log(wanted) - low) / np.maximum(high - low, 1e-300), 0, 1)
        logs = (1 - step) * np.log(self.grid[ends[0]]) + step * np.log(self.grid[ends[1]])
        return np.where(after < self.grid.size, logs, np.inf)

    def incidences(self, ages: Sequence[float], given: float = 0.0) -> Array:
        """Causes by ages by draws: the share that has failed by each, of those that reach `given`.

        The failures between two of the grid's ages are shared out as the causes' hazards are. So
        the incidences and the survival sum to one.
        """
        first = int(np.searchsorted(self.grid, given, "right"))
        grid, ends = np.r_[given, self.grid[first:]], np.clip(ages, given, self.grid[-1])
        before = np.searchsorted(grid, ends, "right") - 1
        starts = [own(grid[:1, None]) for own in self.causes.values()]

        def hazards() -> Any:  # one cause at a time, to spare memory
            for own, start in zip(self.causes.values(), starts, strict=True):
                yield np.maximum(np.vstack([start, own.on_grid[first:]]) - start, 0)

        total: Any = sum(hazards())
        lasts = [
            np.maximum(own(ends[:, None]) - start - so_far[before], 0)
            for own, start, so_far in zip(self.causes.values(), starts, hazards(), strict=True)
        ]
        whole = _failures_per_hazard(total[:-1], np.diff(total, axis=0))
        last = _failures_per_hazard(total[before], sum(lasts))
        so_far = (np.cumsum(whole * np.diff(own, axis=0), axis=0) for own in hazards())
        return np.array(
            [
                np.vstack([np.zeros(DRAWS), own])[before] + last * step
                for own, step in zip(so_far, lasts, strict=True)
            ]
        )


def _failures_per_hazard(before: Array, step: Any) -> Array:
    return np.exp(-before) * -np.expm1(-step) / np.maximum(step, 1e-300)
