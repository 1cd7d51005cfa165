"""Coordinates in which a posterior is roughly a standard normal, with its gradient there."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.model.density import Density, LogDensity
from bfmodels.estimators.proposal.coordinates.restated import Restated, restate
from bfmodels.estimators.proposal.coordinates.stretch import fit_stretch
from bfmodels.estimators.proposal.coordinates.tails import Tails, fit_tails
from bfmodels.estimators.sampling.annealing import Target
from bfmodels.estimators.sampling.run import Unsuited
from bfmodels.estimators.sampling.weights import or_impossible

# Judgements.
_MOST_DRAWS, _MOST_SLOPES = 4096, 1024
_EFFECTIVE_SHARE = 0.5  # of the draws, for their covariance
_DRAWS_A_DIMENSION = 8  # with fewer, only the gradients show the narrow directions
_MAP_COST = 24  # array elements for each coordinate, in one step of a move


@dataclass(frozen=True)
class Standard:
    """A point is `mean` + `colour`(standard), put through the `tails` and then the hierarchy."""

    restated: Restated
    mean: Array
    colour: Callable[[Array], Array]
    transposed: Callable[[Array], Array]  # the transpose of `colour`, which carries a gradient
    log_determinant: float
    cost: float  # of `colour` and its transpose, in array elements for each point
    tails: Tails | None = None
    draws: Array | None = None  # of the posterior, in standard coordinates

    @property
    def slope_cost(self) -> float:
        gradient = self.restated.density.gradient
        return self.cost + _MAP_COST * self.mean.size + (gradient.cost if gradient else np.inf)

    def to_straight(self, standard: Array) -> tuple[Array, Array | float]:
        """The restated density's points, and the log Jacobian of the map to them."""
        points = self.mean[:, None] + self.colour(standard)
        points, log_jacobian = self.tails.to_model(points) if self.tails else (points, 0.0)
        return points, log_jacobian + self.log_determinant

    def target(self, log_share: LogDensity | None = None) -> Target:
        """The density, or a mode's share of it, in standard coordinates."""
        density = self.restated.density

        def values(standard: Array) -> Array:
            points, log_jacobian = self.to_straight(standard)
            share = log_share(self.restated.to_model(points)[0]) if log_share else 0.0
            return or_impossible(density(points) + log_jacobian + share)

        def slopes(standard: Array) -> Array:
            points = self.mean[:, None] + self.colour(standard)
            found = (
                self.tails.slopes(density.slopes, points) if self.tails else density.slopes(points)
            )
            return self.transposed(found)

        return Target(values, slopes)


def fit_standard(density: Density, draws: Array) -> Standard:
    """Straighten the hierarchies and tails of posterior draws, and take out their correlations."""
    draws = draws[:, :: -(-draws.shape[1] // _MOST_DRAWS)]
    restated = restate(density, draws)
    if restated.density.gradient is None:
        raise Unsuited("its density has no gradient")
    tails = fit_tails(draws := restated.to_straight(draws))
    draws, (size, count) = tails.to_straight(draws), draws.shape
    mean, scales = draws.mean(axis=1), draws.std(axis=1, keepdims=True)
    if not (np.isfinite(scales) & (scales > 0)).all():
        raise Unsuited("its draws do not vary")
    white = (draws - mean[:, None]) / scales
    wide = fit_stretch(white, _EFFECTIVE_SHARE * count)
    found = Standard(
        restated,
        mean,
        lambda x: scales * wide(x),
        lambda x: wide(scales * x),
        float(np.log(scales).sum()) + wide.log_determinant,
        wide.directions.size / 4,
        tails,
        white := wide.inverse(white),
    )
    if count >= _DRAWS_A_DIMENSION * size:
        return found
    slopes = np.nan_to_num(found.target().slopes(white[:, :: -(-count // _MOST_SLOPES)]))
    steep = fit_stretch(slopes / np.median(slopes.std(axis=1)), _EFFECTIVE_SHARE * slopes.shape[1])
    narrow = steep.inverse
    return replace(
        found,
        colour=lambda x: found.colour(narrow(x)),
        transposed=lambda x: narrow(found.transposed(x)),
        log_determinant=found.log_determinant + narrow.log_determinant,
        cost=found.cost + narrow.directions.size / 4,
        draws=steep(white),
    )
