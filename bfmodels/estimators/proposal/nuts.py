"""Posterior draws from NUTS, for models too large for the pilot's moves."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import pymc as pm

from bfmodels.common.deferred import nutpie
from bfmodels.common.errors import InputError
from bfmodels.common.progress import stage
from bfmodels.common.quiet import quietly
from bfmodels.common.threads import cores, interruptibly
from bfmodels.common.types import Array
from bfmodels.estimators.budget import OutOfTime, stop_if_late
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.edges import nowhere_finite
from bfmodels.estimators.options import Options
from bfmodels.estimators.proposal.start import check_axes, typical_units
from bfmodels.estimators.sampling.run import TRACE_CHAINS, Draws

# Judgements.
_DRAWS, _TUNE = 1500, 700
_HASTY_DRAWS = 150  # and as many to tune under a deadline, or twice as many for a rough run
_TARGET_ACCEPT = 0.9
_POLL_SECONDS = 0.2
_NO_START = "initialization points failed"
# Maps the model's data, a seed, and the numbers of draws and of tuning steps, to a trace.
_Sampler = Callable[[dict[str, Array], int, int, int], Any]


class NoStart(InputError):
    """NUTS found no point to start from."""


@contextmanager
def quiet_pymc() -> Iterator[None]:
    """Silence PyMC's log and warnings, since our own diagnostics speak for these runs."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with quietly():
            yield
    finally:
        logger.setLevel(level)


class Nuts:
    """Draws of a density, from a stand-in model, so that the user's is not touched."""

    def __init__(self, density: Density, options: Options, rng: np.random.Generator) -> None:
        self.density, self.options, self.rng = density, options, rng
        self._sampler: _Sampler | None = None

    def draws(self, mode: tuple[Array, Array] | None = None, is_rough: bool = False) -> Draws:
        """The chains start apart, or else inside the `mode` of this centre and these scales."""
        centre, scale = mode or _first_guess(self.density, self.rng)
        with quiet_pymc():
            self._sampler = self._sampler or self._compiled()
            place, seed = {"origin": centre, "unit": scale}, int(self.rng.integers(1, 2**31))
            try:
                trace = _within_budget(partial(self._sampler, place, seed), self.options, is_rough)
            except RuntimeError as error:
                # nutpie has no class for a failed start. Any other fault must not pass for one.
                if isinstance(error, pm.exceptions.SamplingError) or _NO_START in str(error):
                    raise NoStart(
                        "NUTS could not start on this model. Sample it yourself, and pass the "
                        "draws to bf.evidence as trace=."
                    ) from error
                raise
        points = np.moveaxis(trace["posterior"]["point"].to_numpy(), -1, 0)
        points = centre[:, None, None] + scale[:, None, None] * points
        return Draws(points, int(trace["sample_stats"]["diverging"].sum()))

    def _compiled(self) -> _Sampler:
        stage("Compiling for NUTS")
        density = self.density
        with pm.Model(model=None) as model:
            # Held as data, so that every mode shares one compiled function.
            origin, unit = (
                pm.Data(name, np.ones(density.dimension)) for name in ("origin", "unit")
            )
            point = pm.Flat("point", shape=density.dimension)
            pm.Potential("density", density.symbolic(origin + unit * point))
        has_nutpie = find_spec("nutpie") is not None and density.gradient is not None
        return _by_nutpie(model) if has_nutpie else partial(_by_pymc, model)


def _within_budget(sampler: Callable[[int, int], Any], options: Options, is_rough: bool) -> Any:
    if is_rough:
        return sampler(_HASTY_DRAWS, 2 * _HASTY_DRAWS)
    if options.deadline is None:
        return sampler(_DRAWS, _TUNE)
    started = time.time()
    hasty = sampler(_HASTY_DRAWS, _HASTY_DRAWS)
    steps = _HASTY_DRAWS * options.seconds_left / (time.time() - started)  # in half of that time
    share = min(steps / (_DRAWS + _TUNE), 1)
    return sampler(int(_DRAWS * share), int(_TUNE * share)) if share > 0.25 else hasty


def _by_nutpie(model: Any) -> _Sampler:
    """A sampler with a chain on each core."""
    compiled = interruptibly(lambda _: nutpie.compile_pymc_model(model), stop_if_late)

    def sample(place: dict[str, Array], seed: int, draws: int, tune: int) -> Any:
        stage("Sampling by NUTS")
        running = nutpie.sample(
            compiled.with_data(**place),
            draws=draws,
            tune=tune,
            chains=TRACE_CHAINS,
            cores=cores(),
            target_accept=_TARGET_ACCEPT,
            seed=seed,
            save_warmup=False,
            progress_bar=False,
            blocking=False,
        )
        try:
            while True:
                with suppress(TimeoutError):
                    return running.wait(timeout=_POLL_SECONDS)
                stop_if_late()
        except (KeyboardInterrupt, OutOfTime):
            running.cancel()
            raise

    return sample


def _by_pymc(model: Any, place: dict[str, Array], seed: int, draws: int, tune: int) -> Any:
    """Sample one chain after another, since processes would need a model that pickles."""
    pm.set_data(place, model)
    advance = stage("Sampling by NUTS", TRACE_CHAINS * (draws + tune))

    def sample(stop: threading.Event) -> Any:
        def after_each_draw(**_: Any) -> None:
            advance()
            if stop.is_set():
                raise InterruptedError  # PyMC would catch a KeyboardInterrupt, and go on

        return pm.sample(
            draws,
            tune=tune,
            model=model,
            chains=TRACE_CHAINS,
            cores=1,
            target_accept=_TARGET_ACCEPT,
            nuts_sampler="pymc",
            random_seed=seed,
            progressbar=False,
            compute_convergence_checks=False,
            callback=after_each_draw,
        )

    return interruptibly(sample, stop_if_late)


def _first_guess(density: Density, rng: np.random.Generator) -> tuple[Array, Array]:
    """The support point, and a unit in which no coordinate is very wide or very narrow."""
    start = density.base[density.rows]
    unit = typical_units(density)
    nearby = start[:, None] + unit[:, None] * rng.uniform(-1, 1, (start.size, 64))
    values = density(nearby)
    if not np.isfinite(values).any():
        raise nowhere_finite(density, nearby)
    _, firsts = np.unique(density.owners, return_index=True)
    check_axes(density, nearby[:, values.argmax()], firsts)
    return start, unit
