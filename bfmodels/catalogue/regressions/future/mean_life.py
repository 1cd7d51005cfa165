"""The restricted mean life: the integral of the survival function up to an age."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy import special

from bfmodels.catalogue.regressions.predictions import Predictions
from bfmodels.catalogue.terms.posterior import Weights, mixed
from bfmodels.common.types import Array
from bfmodels.exact.margins import Fixed, Margin, Points

# Panels end at each draw's own quantiles, for a steep fall, and at these shares of the whole range.
_SHARES = special.expit(np.arange(-9, 16, 2.0))
_EVEN = np.unique([*np.linspace(0, 1, 13), *4.0 ** np.arange(-8, -1)])
_NODES, _WEIGHTS = leggauss(4)


def mean_life(
    predictions: Predictions, weights: Weights, until: float, at: Sequence[Array], given: float
) -> Margin:
    """The mean of the lesser of a life and `until`, among the units that reach `given`."""

    def margin(part: int) -> Margin:
        own = np.exp([predictions.log_lives(part, share, at, given) for share in _SHARES])
        shared = (given + (until - given) * _EVEN)[:, None] + np.zeros(own.shape[1])
        edges = np.sort(np.vstack([np.nan_to_num(own).clip(given, until), shared]), axis=0)
        start, total = predictions.log_survival(part, np.array(given), at), edges[0]
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            halves = np.diff(edges, axis=0) / 2
            logs = predictions.log_survival(part, edges[:-1] + halves * (1 + node), at) - start
            total = total + weight * (halves * np.nan_to_num(np.exp(logs))).sum(axis=0)
        return Points(np.log(total), predictions.draws(part).weights, (0, np.inf))

    return mixed(weights, margin) if until > given else Fixed(np.log(until))
