"""A law as the exact route sees it."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bfmodels.common.types import Array
from bfmodels.exact.density import PriorDensity


@dataclass(frozen=True)
class ExactLaw:
    """`noise` maps the parameters, by name, to the distribution of standardised log life.

    `further` has the priors of the parameters besides the dispersion. A point gives the log of
    each, or the parameter itself if it is `signed`.
    """

    noise: Callable[..., Any]
    dispersion: float | None  # if it is fixed
    has_power_tail: bool
    further: Mapping[str, PriorDensity]
    signed: Collection[str]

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
