"""The posterior of the growth, and the repairs that follow from it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from bfmodels.catalogue.terms.posterior import mixed, weighty
from bfmodels.common.types import Array
from bfmodels.data.counted import distinct
from bfmodels.data.repairs import Fleet
from bfmodels.exact.margins import Margin

# Normal scores, and their weights: a rule for any smooth function of the growth.
_SCORES = np.linspace(-4.5, 4.5, 181)
RULE = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_MOST_REPAIRS = 2.0**52


@dataclass
class Growth:
    """`margin` gives each part's posterior. A saved result has none, but has the `nodes`."""

    fleet: Fleet
    margin: Callable[[int], Margin] | None = None
    needs_draws: bool = False
    nodes: dict[int, Array] = field(default_factory=dict)

    def margins(self, weights: Mapping[int, float], only: str | None) -> dict[str, Margin]:
        assert self.margin is not None
        return {"growth": mixed(weights, self.margin)}

    def nodes_of(self, part: int) -> Array:
        """The growths that have the weights `RULE`."""
        if part not in self.nodes:
            assert self.margin is not None
            self.nodes[part] = np.exp(self.margin(part).quantiles(special.ndtr(_SCORES)))
        return self.nodes[part]

    def rule(self, weights: Mapping[int, float]) -> tuple[Array, Array]:
        """Growths from the averaged posterior, and their weights."""
        counted = weighty(weights)
        shares = np.outer(list(counted.values()), RULE).ravel()
        return np.hstack(list(map(self.nodes_of, counted))), shares / shares.sum()

    def forecast(self, weights: Mapping[int, float], horizon: float, probability: float) -> Array:
        """The mean, sd, median and interval of the fleet's repairs within a further time.

        Given the growth, a system's are negative binomial. Their sum is taken as the negative
        binomial of the same mean and variance, which it is if all the systems have one window.
        """
        if not horizon:
            return np.zeros(5)
        growths, shares = self.rule(weights)
        windows = np.column_stack([self.fleet.start, self.fleet.end])
        windows, repairs = distinct(windows[self.fleet.owners], np.ones(self.fleet.ages.size))
        means, excesses = np.empty((2, growths.size))
        for i, growth in enumerate(growths):
            ahead = np.expm1(np.minimum(growth * np.log1p(horizon / windows[:, 1]), 100))
            ratios = ahead / share_seen(windows[:, 0], windows[:, 1], growth)
            means[i], excesses[i] = repairs @ ratios, repairs @ ratios**2
        sizes, chances = means**2 / excesses, means / (means + excesses)
        levels = np.array([1, 1 - probability, 1 + probability]) / 2
        low, high = np.full(3, -1.0), np.full(3, _MOST_REPAIRS)
        while (is_open := high - low > 1).any():
            middle = np.floor((low + high) / 2)
            is_short = special.betainc(sizes, middle[:, None] + 1, chances) @ shares < levels
            low = np.where(is_open & is_short, middle, low)
            high = np.where(is_open & ~is_short, middle, high)
        mean = shares @ means
        return np.hstack([mean, np.sqrt(shares @ (means + excesses + (means - mean) ** 2)), high])


def share_seen(start: Array, age: Array, growth: float) -> Array:
    """Of the repairs that are expected by an age, the share that comes after `start`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(-np.expm1(growth * np.log(start / age)))


def share_by(ages: Array, start: Array, end: Array, growth: float) -> Array:
    """Of the repairs that are expected in a window, the share that comes by these ages."""
    ages = np.clip(ages, start, end)
    return (ages / end) ** growth * share_seen(start, ages, growth) / share_seen(start, end, growth)
