"""Posterior draws from PyMC's NUTS, for models too large for the pilot's moves."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pymc as pm

from bfmodels._errors import InputError
from bfmodels.estimators.density import Density
from bfmodels.estimators.edges import nowhere_finite
from bfmodels.estimators.run import TRACE_CHAINS, Draws
from bfmodels.estimators.start import check_axes

_DRAWS, _TUNE = 1500, 700


@contextmanager
def quiet_pymc() -> Iterator[None]:
    """Our own diagnostics speak for these runs."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)


def nuts_draws(density: Density, rng: np.random.Generator) -> Draws:
    """Sample a stand-in with the same density, so that the user's model is not touched."""
    start = density.graph.start[density.rows]
    nearby = start[:, None] + rng.uniform(-1, 1, (start.size, 64))
    values = density(nearby)
    if not np.isfinite(values).any():
        raise nowhere_finite(density, nearby)
    _, firsts = np.unique(density.owners, return_index=True)
    check_axes(density, nearby[:, values.argmax()], firsts)
    with quiet_pymc(), pm.Model(model=None):
        point = pm.Flat("point", shape=start.size, initval=start)
        pm.Potential("density", density.symbolic(point))
        try:
            trace = pm.sample(
                _DRAWS,
                tune=_TUNE,
                chains=TRACE_CHAINS,
                cores=1,
                target_accept=0.9,
                nuts_sampler="pymc",
                random_seed=int(rng.integers(2**31)),
                progressbar=False,
                compute_convergence_checks=False,
            )
        except pm.exceptions.SamplingError as error:
            raise InputError(
                "NUTS could not start on this model. Sample it yourself, and pass the draws to "
                "bf.evidence as trace=."
            ) from error
    points = np.moveaxis(trace["posterior"]["point"].to_numpy(), -1, 0)
    if points.shape[1:] != (TRACE_CHAINS, _DRAWS):
        raise KeyboardInterrupt  # which PyMC caught
    return Draws(points, int(trace["sample_stats"]["diverging"].sum()))
