"""Blocks whose log parameters are normal about a flat level, with a prior on their spread."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss

from bfmodels.common.types import Array
from bfmodels.exact.density import PriorDensity
from bfmodels.exact.groups.curves import Curve
from bfmodels.exact.margins import Smoothed
from bfmodels.exact.numerics import grid, peaks
from bfmodels.exact.numerics.interpolant import Interpolant
from bfmodels.exact.numerics.quadrature import around

_LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2
_SPREADS_AT_ONCE = 64
_RULE_EDGES = np.array([1e-9, 1e-5, 0.01, 0.2, 0.6, 0.9, 0.995, 1 - 1e-5, 1 - 1e-9])
_RULE = leggauss(6)


class Spread:
    def __init__(self, curves: Sequence[Curve], prior: PriorDensity) -> None:
        self._curves, self._prior = curves, prior
        self._centres, self._widths = np.array([(c.centre, c.width) for c in curves]).T
        # Below the first edge the blocks are as good as equal. Above the last, neither the prior
        # nor the data ask for more.
        gap = np.ptp(self._centres) + self._widths.max()
        least = np.log(1e-5 * self._widths.min() ** 2 / (gap * len(curves)))
        most = np.clip(prior.quantiles(np.array([1 - 1e-9]))[0], np.log(100 * gap), 9)
        middle = np.arange(np.log(self._widths.min()) - 2, np.log(gap) + 2, 1.5)
        self._edges = np.unique([least, *middle, most])
        self._quick = Interpolant(self._log_likelihood, self._edges, 1e-7 * len(curves))

    @property
    def log_integral(self) -> float:
        marks = [self._edges[None]]
        return float(self._prior.log_mean_of(lambda v, _: self._extended(v), marks)[0])

    @cached_property
    def margins(self) -> list[Smoothed]:
        """One for each block, as the nodes of the three nested rules."""
        log_spreads, log_weights = self._spread_rule()
        spreads = np.exp(np.clip(log_spreads, *self._edges[[0, -1]]))
        found = self._over_level(spreads, keep=True)
        row, levels, terms = found.nodes
        terms += (log_weights - found.log_total)[row]
        is_kept = terms > terms.max() - 30
        row, levels, terms, margins = row[is_kept], levels[is_kept], terms[is_kept], []
        for curve in self._curves:
            inner = _over_block(curve, levels, spreads[row], keep=True)
            owner, places, own = inner.nodes
            weights = np.exp(own + (terms - terms.max() - inner.log_total)[owner])
            is_kept = weights > 1e-30
            margins.append(Smoothed(places[is_kept], weights[is_kept], curve.finite_powers))
        return margins

    def _extended(self, log_spread: Array) -> Array:
        """Far out it falls as a power of the spread."""
        return self._quick.straight_beyond(np.maximum(log_spread, self._edges[0]))

    def _spread_rule(self) -> tuple[Array, Array]:
        """Gauss's rule between some quantiles of the log spread's posterior."""
        prior = self._prior

        def log_density(v: Array) -> Array:
            return (self._extended(v) + prior.log_pdf(v))[None]

        nodes = grid.first_nodes([self._edges, prior.landmarks], prior.lower, prior.upper, 1e6)
        x, [row] = grid.settle(nodes, log_density, lambda _, rows: rows, grid.COARSE)
        below = grid.log_below(x, row)
        edges = np.interp(_RULE_EDGES, np.exp(below - below[-1]), x)
        halves = np.diff(edges)[:, None] / 2
        places = (edges[:-1, None] + halves * (_RULE[0] + 1)).ravel()
        with np.errstate(all="ignore"):
            return places, log_density(places)[0] + np.log(halves * _RULE[1]).ravel()

    def _log_likelihood(self, log_spread: Array) -> Array:
        spreads = np.exp(log_spread.ravel())
        chunks = np.array_split(spreads, -(-spreads.size // _SPREADS_AT_ONCE))
        logs = [self._over_level(chunk, keep=False).log_total for chunk in chunks]
        return np.concatenate(logs).reshape(log_spread.shape)

    def _over_level(self, spreads: Array, keep: bool) -> peaks.RowIntegrals:
        def log_f(levels: Array, row: Array) -> Array:
            flat = levels.ravel().clip(-1e6, 1e6), spreads[row].repeat(levels.shape[1])
            total = sum(_over_block(curve, *flat, keep=False).log_total for curve in self._curves)
            return np.reshape(total, levels.shape)

        precisions = 1 / (spreads[:, None] ** 2 + self._widths**2)
        total = precisions.sum(axis=1)
        return peaks.integrate(log_f, precisions @ self._centres / total, total**-0.5, [], keep)


def _over_block(curve: Curve, levels: Array, spreads: Array, keep: bool) -> peaks.RowIntegrals:
    """A block's likelihood, averaged over the normal of each level and spread."""

    def log_f(u: Array, row: Array) -> Array:
        scores = (u - levels[row, None]) / spreads[row, None]
        return curve.log_f(u) - scores**2 / 2 - constants[row, None]

    constants = np.log(spreads) + _LOG_ROOT_TWO_PI
    share = spreads**2 / (spreads**2 + curve.width**2)
    start, width = levels + share * (curve.centre - levels), curve.width * np.sqrt(share)
    return peaks.integrate(log_f, start, width, [curve.landmarks, around(levels, spreads)], keep)


def log_ratio_density(prior: PriorDensity) -> tuple[Any, Callable[[Array], Array], Array]:
    """What a spread makes of the log ratio of two blocks: intervals, log density and landmarks."""

    def log_pdf(d: Array) -> Array:
        log_size = np.log(np.abs(d))

        def log_f(v: Array, row: Array) -> Array:
            return -np.exp(2 * (log_size[row, None] - v)) / 4 - v - np.log(4 * np.pi) / 2

        return prior.log_mean_of(log_f, [around(log_size, np.ones(d.size))[:, 3:-3]])

    usual = np.exp(prior.quantiles(np.array([0.01, 0.5, 0.99])).clip(-30, 7))
    # It has a pole at zero.
    return [(-np.inf, 0.0), (0.0, np.inf)], log_pdf, np.hstack([usual, -usual])
