"""Both sides of a life target at once, to about 0.01 in the log, for simulated tests.

The axes are the log dispersion and the noise at the target life, in which the integrand has one
peak. The likelihood's line must have the log of that life as its origin.
"""

from collections.abc import Callable

import numpy as np

from bfmodels.common.types import Array
from bfmodels.exact.density import PriorDensity
from bfmodels.exact.laws.law import ExactLaw
from bfmodels.exact.laws.likelihood import Likelihood
from bfmodels.exact.laws.target import log_prior_of_noise
from bfmodels.exact.numerics import grid

# Judgements, which tests/comparison/test_plan.py sets against the exact route.
_SEARCH = np.array([-40.0, -12, -4, -1.5, 0, 1.5, 4, 12, 40])  # in widths, as is the next
_AROUND = np.array([-16, -9, -5.5, -3.7, -2.5, -1.5, -0.7, 0.01, 0.7, 1.5, 2.5, 3.7, 5.5, 9, 16])
_BESIDE = np.array([-12, -5, -2, -0.7, -0.15, 0.15, 0.7, 2, 5, 12])  # the target's own noise
_LEVELS = np.array([1e-7, 1e-3, 0.05, 0.25, 0.5, 0.75, 0.95, 0.999, 1 - 1e-7])
_TOLERANCE, _NEGLIGIBLE = 2e-2, 12.0


def rough_log_evidences(
    likelihood: Likelihood,
    law: ExactLaw,
    prior: PriorDensity,
    share: float,
    log_life: Callable[..., Array],
) -> Array:
    """Those of "met" and "missed", under a law with no parameter but the dispersion's `prior`."""

    def sides(v: Array) -> Array:
        return _given_dispersion(
            likelihood, law, v, share, log_life(dispersion=np.exp(v)) / np.exp(v)
        )

    if law.dispersion is not None:
        return sides(np.log([law.dispersion]))[:, 0]
    guesses = np.log(likelihood.line.spread) + np.array([-4, -1.1, -0.4, 0.3, 1.2, 4])
    v, heights = grid.settle(
        np.unique(np.r_[prior.quantiles(_LEVELS), guesses].clip(-30, 30).round(3)),
        lambda v: sides(v) + prior.log_pdf(v),
        lambda _, logs: np.logaddexp(logs, np.logaddexp(*logs) - _NEGLIGIBLE),
        _TOLERANCE,
    )
    return grid.log_total(v, heights)


def _given_dispersion(
    likelihood: Likelihood, law: ExactLaw, v: Array, share: float, edge: Array
) -> Array:
    none, edge = np.zeros((v.size, 0)), edge[:, None] + np.zeros((v.size, 1))
    z, logs = none, none

    def add(fresh: Array) -> tuple[Array, Array]:
        flat, empty = v.repeat(fresh.shape[1]), np.zeros((fresh.size, 0))
        own = likelihood(law, flat, empty, empty, -fresh.ravel()).reshape(fresh.shape)
        own = own + log_prior_of_noise(law.noise_at(v, none), fresh, share)
        places = np.hstack([z, fresh])
        order, heights = np.argsort(places), np.hstack([logs, np.where(own < np.inf, own, -np.inf)])
        return np.take_along_axis(places, order, 1), np.take_along_axis(heights, order, 1)

    start, width = likelihood.start(law, v, none, none)
    z, logs = add(np.hstack([-start[:, None] + width[:, None] * _SEARCH, edge, edge + _BESIDE]))
    for steps in (np.array([-1.3, 0, 1.3]), _AROUND):
        peak, width = _peak(z, logs)
        z, logs = add(peak[:, None] + width[:, None] * steps)
    cells, is_met = grid.log_cells(z, logs), z[:, 1:] <= edge
    return np.array(
        [np.logaddexp.reduce(np.where(x, cells, -np.inf), 1) for x in (is_met, ~is_met)]
    )


def _peak(z: Array, logs: Array) -> tuple[Array, Array]:
    """For each row, the top and the width of the parabola through its three highest neighbours."""
    places = logs.argmax(axis=1).clip(1, z.shape[1] - 2)[:, None] + np.arange(-1, 2)
    x, y = (np.take_along_axis(each, places, 1).T for each in (z, logs))
    left, right = np.diff(np.maximum(y, y[1] - 200), axis=0) / np.diff(x, axis=0)
    bend = 2 * (left - right) / (x[2] - x[0])
    is_peak = (bend > 0) & (bend < np.inf)
    top = np.clip((x[0] + x[1]) / 2 + left / bend, x[0], x[2])
    return np.where(is_peak, top, x[1]), np.where(is_peak, bend**-0.5, (x[2] - x[0]) / 4)
