"""Each group's log likelihood as a function of the log of one parameter."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from bfmodels.common.types import Array
from bfmodels.exact.density import PriorDensity
from bfmodels.exact.numerics import grid
from bfmodels.exact.numerics.quadrature import FAR, around
from bfmodels.exact.rates import log_pooled_evidence

_BLOCKS_AT_ONCE = 2048


@dataclass(frozen=True)
class Curve:
    """Any other parameter is integrated out. It falls like `power` times the log towards zero."""

    log_f: Callable[[Array], Array]
    centre: float
    width: float
    power: float
    log_exposure: float | None = None  # if it is that of a rate, with `power` failures

    @property
    def landmarks(self) -> Array:
        return around(self.centre, self.width)

    @property
    def finite_powers(self) -> tuple[float, float]:
        """Between these, the parameter has moments under any prior, since this holds them down."""
        with np.errstate(all="ignore"):
            top, far = self.log_f(self.centre + np.array([0.0, 40.0]))
        return -self.power, np.inf if far < top - 1e3 else 0


@dataclass(frozen=True)
class Curves:
    """`log_integrals` takes blocks by groups, and integrates each block's curves over `prior`."""

    of_groups: Sequence[Curve]
    prior: PriorDensity | None
    log_integrals: Callable[[Array], Array]

    def of_block(self, block: Sequence[int]) -> Curve:
        curves = [self.of_groups[group] for group in block]
        if len(curves) == 1:
            return curves[0]
        power = sum(curve.power for curve in curves)
        exposures = [curve.log_exposure for curve in curves if curve.log_exposure is not None]
        if len(exposures) == len(curves):
            return rate_curve(power, np.logaddexp.reduce(exposures))
        precisions = np.array([curve.width**-2 for curve in curves])
        centre = np.average([curve.centre for curve in curves], weights=precisions)
        return Curve(
            lambda u: np.sum([curve.log_f(u) for curve in curves], axis=0),
            float(centre),
            precisions.sum() ** -0.5,
            power,
        )

    def log_prior(self, u: Array) -> Array:
        return np.zeros_like(u) if self.prior is None else self.prior.log_pdf(u)

    @cached_property
    def bounds(self) -> tuple[float, float]:
        return (-np.inf, np.inf) if self.prior is None else (self.prior.lower, self.prior.upper)

    def first_nodes(self, curves: Sequence[Curve]) -> Array:
        marks = [curve.landmarks for curve in curves]
        marks += [] if self.prior is None else [self.prior.landmarks]
        return grid.first_nodes(marks, *self.bounds, FAR)


def rate_curve(count: float, log_exposure: float) -> Curve:
    at_least_one = max(count, 1)
    centre = np.log(at_least_one) - log_exposure if log_exposure > -np.inf else 0.0
    return Curve(
        lambda u: count * u - np.exp(u + log_exposure),
        centre,
        at_least_one**-0.5,
        count,
        log_exposure,
    )


def rate_curves(
    counts: Array, log_exposures: Array, fractions: Array, prior: PriorDensity | None
) -> Curves:
    return Curves(
        list(map(rate_curve, counts * fractions, log_exposures + np.log(fractions))),
        prior,
        lambda members: log_pooled_evidence(members, counts, log_exposures, fractions, prior),
    )


def by_quadrature(curves: Sequence[Curve], prior: PriorDensity | None) -> Curves:
    centres = [curve.centre for curve in curves]
    peak = around(np.median(centres), min(curve.width for curve in curves) + np.ptp(centres) / 10)
    functions = [curve.log_f for curve in curves]
    return Curves(curves, prior, partial(log_block_integrals, functions, prior=prior, peak=peak))


def log_block_integrals(
    functions: Sequence[Callable[[Array], Array]],
    members: Array,
    prior: PriorDensity | None,
    peak: Array,
) -> Array:
    """Of the sum of each block's functions; `members` is blocks by groups."""

    def log_f(inside: Array, u: Array, block: Array) -> Array:
        # All blocks start from the same panels, so each group is evaluated once on each.
        _, first, place = np.unique(u[:, u.shape[1] // 2], return_index=True, return_inverse=True)
        nodes, total = u[first], np.zeros_like(u)
        for function, has_group in zip(functions, inside.T, strict=True):
            if (rows := has_group[block]).any():
                total[rows] += function(nodes)[place[rows]]
        return total

    prior, integrals = prior or PriorDensity(np.zeros_like, peak[:, :0]), []
    for start in range(0, len(members), _BLOCKS_AT_ONCE):
        inside = members[start : start + _BLOCKS_AT_ONCE]
        integrals.append(
            prior.log_mean_of(partial(log_f, inside), [peak.repeat(len(inside), axis=0)])
        )
    return np.concatenate(integrals)


def with_powers(x: Array, log_densities: Array) -> Array:
    """These densities, and the integrands of the second moments that exist, for `grid.settle`."""
    tilted = [row + power * x for row in log_densities for power in (-2, -1, 2)]
    return np.vstack([log_densities, *(row for row in tilted if not grid.diverges(x, row))])
