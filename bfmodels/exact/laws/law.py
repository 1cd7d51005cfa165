"""A law as the exact route sees it."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bfmodels.common.types import Array
from bfmodels.exact.density import PriorDensity


@dataclass(frozen=True)
class ExactLaw:
    """`noise` maps the parameters, by name, to the distribution of standardised log life.

    `further` has the priors of the parameters besides the dispersion. A point gives the log of
    each, or the parameter itself if it is `signed`. Those in `shares` are integrated over their log
    odds. Only a law with a threshold has `log_median`, which maps a dispersion to the log median of
    the life after it. Its share of the whole median is then the one further parameter. A law
    `is_smooth` if its log density and log tails bend no faster than the logistic's do.
    """

    noise: Callable[..., Any]
    dispersion: float | None  # if it is fixed
    has_power_tail: bool
    further: Mapping[str, PriorDensity]
    signed: Collection[str]
    shares: Collection[str] = ()
    log_median: Callable[[Array], Array] | None = None
    is_smooth: bool = False

    def values_of(self, points: Array) -> dict[str, Array]:
        """The further parameters, from a row for each point."""
        return {
            name: x if name in self.signed else np.exp(x)
            for name, x in zip(self.further, points.T, strict=True)
        }

    def noise_at(self, log_dispersion: Array, points: Array) -> Any:
        """The distribution with a row for each point."""
        values = self.values_of(points) | {"dispersion": np.exp(log_dispersion.clip(-600, 600))}
        return self.noise(**{name: x[:, None] for name, x in values.items()})

    def coordinates(self, name: str, levels: Array) -> Array:
        """A further parameter's coordinate at these levels of its prior, where 0 and 1 are ends.

        A threshold's is the log odds of its share of the first failure, which has no ends.
        """
        if self.log_median:
            return special.logit(levels)
        prior = self.further[name]
        x = prior.quantiles(levels.clip(1e-9, 1 - 1e-9))
        x = np.select([levels == 0, levels == 1], [prior.lower, prior.upper], x)
        return log_odds(x) if name in self.shares else x


def log_odds(log_share: Array | float) -> Array:
    return special.logit(np.exp(np.minimum(log_share, 0)))
