"""The likelihood of a power law's growth, given how many repairs each system had."""

from functools import cached_property

import numpy as np
from scipy import optimize

from bfmodels.common.types import Array
from bfmodels.data.counted import distinct
from bfmodels.data.repairs import Fleet
from bfmodels.exact.density import PriorDensity
from bfmodels.exact.margins import OnGrid
from bfmodels.exact.numerics import grid
from bfmodels.exact.numerics.quadrature import FAR, around

_AT_ONCE = 2**21  # array elements
_REACH = 12.0  # of the search for the peak, in the log of the growth


class GrowthLikelihood:
    def __init__(self, fleet: Fleet) -> None:
        start, end = fleet.start[fleet.owners], fleet.end[fleet.owners]
        self._repairs, self._log_ages = fleet.ages.size, np.log(fleet.ages).sum()
        self.shortfall = float(np.log(end / fleet.ages).sum())
        spans = np.log1p((end - start)[start > 0] / start[start > 0])
        self._spans, self._counts = distinct(spans, np.ones(spans.size))

    def __call__(self, log_growth: Array) -> Array:
        growth = np.exp(log_growth := log_growth.clip(-600, 600))
        logs = self._repairs * log_growth - growth * self.shortfall - self._log_ages
        pieces = np.array_split(growth, growth.size * self._spans.size // _AT_ONCE + 1)
        seen = [np.log(-np.expm1(-np.outer(own, self._spans))) @ self._counts for own in pieces]
        return logs - np.hstack(seen)

    @cached_property
    def peak(self) -> float:
        """The log of the maximum-likelihood growth. The likelihood is concave in the growth."""
        found = optimize.minimize_scalar(
            lambda u: -self(np.array([u]))[0], bounds=(-_REACH, _REACH), options={"xatol": 1e-9}
        )
        return float(found.x)

    def over(self, prior: PriorDensity, lower: float, upper: float) -> tuple[float, OnGrid]:
        """The log integral over the prior between these logs, and the posterior there."""
        marks = [around(self.peak, self._repairs**-0.5), prior.landmarks]
        x, [heights] = grid.settle(
            grid.first_nodes(marks, max(lower, prior.lower), min(upper, prior.upper), FAR),
            lambda u: (self(u) + prior.log_pdf(u))[None],
            lambda _, heights: heights,
            grid.FINE,
        )
        return float(grid.log_total(x, heights)), OnGrid(x, heights)
