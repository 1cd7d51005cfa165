"""Cox's partial likelihood as the observed variable of a PyMC model."""

from typing import Any

import numpy as np

from bfmodels.common.deferred import pm, pt
from bfmodels.common.types import Array, Tensor
from bfmodels.data.risk_sets import RiskSets

_TINY = 1e-300


def observe_order(sets: RiskSets, log_hazards: Tensor) -> Tensor:
    """The observed `is_next`: that each failed unit was the one, of those at risk, to fail then.

    Tied failures are taken by Efron's rule. `log_hazards` has one for each row.
    """
    log_hazards = log_hazards - pt.max(log_hazards)
    hazards, own, ties = pt.exp(log_hazards), sets.of_failures, sets.ties
    at_risk, failed = _outliving(sets, hazards * sets.counts), hazards[sets.failures]
    if ties.max() > 1:
        gone = np.arange(own.size) - np.searchsorted(own, own)
        at_risk, failed = at_risk[own], (1 - gone / ties[own]) * _sums(failed, own, sets.size)[own]

    def logp(value: Tensor, log_chances: Tensor) -> Tensor:
        return pt.switch(value > 0, log_chances, pt.log1mexp(log_chances))

    def random(log_chances: Array, rng: np.random.Generator, size: Any) -> Array:
        return (rng.random(size) < np.exp(log_chances)).astype(float)

    log_chances = log_hazards[sets.failures] - pt.log(at_risk + failed + _TINY)
    return pm.CustomDist(
        "is_next", log_chances, logp=logp, random=random, observed=np.ones(own.size), dims="failure"
    )


def _outliving(sets: RiskSets, hazards: Tensor) -> Tensor:
    """For each set, the sum over the rows that outlive it.

    A difference of running sums would lose every digit to one huge hazard. So each row's sets are
    parted at a multiple of a power of two, and both parts are running sums within such blocks.
    """
    rows = np.flatnonzero(sets.start < sets.stop)
    start, stop = sets.start[rows], sets.stop[rows]
    # The largest power of two that has a multiple from the start to the stop.
    powers = np.frexp(np.maximum(start - 1, 0) ^ stop)[1] - 1
    widths = np.where(start > 0, 2**powers, sets.size)
    middles = np.where(start > 0, stop // widths * widths, 0)
    total = pt.zeros(sets.size)
    for width in np.unique(widths).tolist():
        size = -(-sets.size // width) * width
        for is_so, ends, step in ((start < middles, start, 1), (middles < stop, stop - 1, -1)):
            if (own := is_so & (widths == width)).any():
                blocks = _sums(hazards[rows[own]], ends[own], size).reshape((-1, width))
                running = pt.cumsum(blocks[:, ::step], axis=1)[:, ::step]
                total = total + running.flatten()[: sets.size]
    return total


def _sums(values: Tensor, places: Array, size: int) -> Tensor:
    return pt.inc_subtensor(pt.zeros(size)[places], values)
