"""Coordinates in which a posterior is roughly a standard normal, with its gradient there."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.model.density import Density, LogDensity
from bfmodels.estimators.proposal.coordinates.restated import Restated, restate
from bfmodels.estimators.proposal.coordinates.stretch import Stretch, fit_stretch
from bfmodels.estimators.proposal.coordinates.tails import fit_tails
from bfmodels.estimators.sampling.annealing import Target
from bfmodels.estimators.sampling.run import Unsuited
from bfmodels.estimators.sampling.weights import or_impossible

# Judgements.
_MOST_DRAWS, _MOST_SLOPES = 4096, 1024
_EFFECTIVE_SHARE = 0.5  # of the draws, for their covariance
_DRAWS_A_DIMENSION = 8  # with fewer, only the gradients show the narrow directions
_MOVE_COST, _TAIL_COST = 12, 24  # array elements for each coordinate, in one step of a move


@dataclass(frozen=True)
class Standard:
    """A map from standard coordinates to those of a restated density."""

    restated: Restated
    to_straight: Callable[[Array], tuple[Array, Array]]  # the points, and the log Jacobian
    # Of the log density and that Jacobian, in standard coordinates.
    slopes: Callable[[Array], Array]
    cost: float  # of the map in one call of `slopes`, in array elements for each point
    draws: Array | None = None  # of the posterior, in standard coordinates

    @property
    def slope_cost(self) -> float:
        density = self.restated.density
        assert density.gradient is not None
        return self.cost + _MOVE_COST * density.dimension + density.gradient.cost

    def target(self, log_share: LogDensity | None = None) -> Target:
        """The density, or a mode's share of it, in standard coordinates."""

        def values(standard: Array) -> Array:
            points, log_jacobian = self.to_straight(standard)
            share = log_share(self.restated.to_model(points)) if log_share else 0.0
            return or_impossible(self.restated.density(points) + log_jacobian + share)

        return Target(values, self.slopes)

    def stretched(self, stretch: Stretch) -> "Standard":
        """The map that begins with this stretch."""

        def to_straight(standard: Array) -> tuple[Array, Array]:
            points, log_jacobian = self.to_straight(stretch(standard))
            return points, log_jacobian + stretch.log_determinant

        return Standard(
            self.restated,
            to_straight,
            lambda standard: stretch(self.slopes(stretch(standard))),
            self.cost + stretch.directions.size / 4,
            None if self.draws is None else stretch.inverse(self.draws),
        )


def fit_standard(density: Density, draws: Array) -> Standard:
    """Straighten the hierarchies and tails of posterior draws, and take out their correlations."""
    draws = draws[:, :: math.ceil(draws.shape[1] / _MOST_DRAWS)]
    restated = restate(density, draws)
    if restated.density.gradient is None:
        raise Unsuited("its density has no gradient")
    tails = fit_tails(draws := restated.to_straight(draws))
    draws, (size, count) = tails.to_straight(draws), draws.shape
    mean, scales = draws.mean(axis=1, keepdims=True), draws.std(axis=1, keepdims=True)
    if not (np.isfinite(scales) & (scales > 0)).all():
        raise Unsuited("its draws do not vary")

    def to_straight(white: Array) -> tuple[Array, Array]:
        points, log_jacobian = tails.to_model(mean + scales * white)
        return points, log_jacobian + np.log(scales).sum()

    def slopes(white: Array) -> Array:
        return scales * tails.slopes(restated.density.slopes, mean + scales * white)

    white = (draws - mean) / scales
    found = Standard(restated, to_straight, slopes, _TAIL_COST * tails.rows.size, white)
    found = found.stretched(wide := fit_stretch(white, _EFFECTIVE_SHARE * count))
    if count >= _DRAWS_A_DIMENSION * size:
        return found
    pulls = np.nan_to_num(found.slopes(wide.inverse(white[:, :: math.ceil(count / _MOST_SLOPES)])))
    steep = fit_stretch(pulls / np.median(pulls.std(axis=1)), _EFFECTIVE_SHARE * pulls.shape[1])
    return found.stretched(steep.inverse)
