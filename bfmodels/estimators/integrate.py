"""One integral of one density: sum over its branches and its modes, estimate each, and check."""

import time
from dataclasses import dataclass, replace

import numpy as np

from bfmodels.common.errors import InputError
from bfmodels.common.progress import stage
from bfmodels.common.threads import one_blas_thread
from bfmodels.common.types import Array
from bfmodels.estimators.methods.by_mode import over_parts
from bfmodels.estimators.model.consistency import check_consistency
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.edges import edge_doubts, nowhere_finite
from bfmodels.estimators.options import MOST_DIMENSIONS, Options
from bfmodels.estimators.proposal.modes.known import Cover
from bfmodels.estimators.proposal.pilot import Stalled
from bfmodels.estimators.routes.branches import over_branches
from bfmodels.estimators.routes.nested.conditional import Unsuited
from bfmodels.estimators.routes.nested.outer import nested
from bfmodels.estimators.routes.nuts import cover_by_nuts, part_of, searched
from bfmodels.estimators.routes.pilot import cover_by_pilot
from bfmodels.estimators.sampling import diagnostics
from bfmodels.estimators.sampling.run import (
    TRACE_CHAINS,
    Draws,
    Run,
    is_costly,
)

_MOST_BY_PILOT, _MOST_TRIED_TWICE, _MOST_AS_A_WHOLE = 64, 200, 600  # dimensions
_SIMPLIFY = (
    "Integrate the latent values out in the model, fix their signs and order, or give them normal "
    "priors."
)
_BY_PYTENSOR = (
    "Our batched copy of the log density differed from PyMC's own at some points, so the estimate "
    "was made by PyTensor, point by point."
)


def integrate(
    density: Density,
    method: str,
    options: Options,
    rng: np.random.Generator,
    supplied: Draws | None = None,
) -> Run:
    """The run's draws have all the rows of the density's graph."""
    started, tally = time.perf_counter(), density.tally
    tally.evaluations, tally.seconds = 0, 0.0
    with np.errstate(all="ignore"), one_blas_thread():
        run = _over_branches(density, method, options, rng, supplied)
        gap, is_inconsistent = check_consistency(density, run.draws.flat, run.heaviest, rng)
        if is_inconsistent:
            density, gap = density.by_pytensor(), 0.0
            run = _over_branches(density, method, options, rng, supplied)
    if density.had_inconsistent_copy:
        run = replace(run, notes=[*run.notes, _BY_PYTENSOR])
    if run.mcse:
        # No estimate is better than the rounding in the density.
        floor = 1e-7 + 1e-14 * abs(run.log_integral) + gap
        run = replace(run, mcse=float(np.hypot(run.mcse, floor)))
    facts = {
        "log_integral": run.log_integral,
        "mcse": run.mcse,
        "dimension": density.all_rows.size,
        "batched": density.is_batched,
        "evaluations": tally.evaluations,
        "seconds": time.perf_counter() - started,
        "seconds_in_density": tally.seconds,
    }
    return run.with_more(facts, diagnostics.spread_doubts(run.mcse))


def second_opinion(density: Density, run: Run, advice: str, rng: np.random.Generator) -> Run:
    """Check an estimate that rests on others' draws against SMC, which searches for every mode."""
    if not 0 < density.dimension <= MOST_DIMENSIONS:
        return run
    with np.errstate(all="ignore"), one_blas_thread():
        ours = _over_branches(density, "smc", Options(), rng, None)
    gap, doubts = abs(ours.log_integral - run.log_integral), []
    if gap > diagnostics.MOST_Z * np.hypot(ours.mcse, run.mcse) + 1e-3:
        doubts.append(
            f"An independent SMC run gives {ours.log_integral:.4f} ± {ours.mcse:.2g} where this "
            f"estimate has {run.log_integral:.4f}. {advice}"
        )
    return run.with_more({"second_opinion": ours.log_integral}, doubts)


def _over_branches(
    density: Density,
    method: str,
    options: Options,
    rng: np.random.Generator,
    supplied: Draws | None,
) -> Run:
    def of_branch(branch: Density, own: Options, effort: float) -> Run:
        return _of_branch(branch, method, own, effort, rng, supplied)

    return over_branches(density, of_branch, options, rng)


def _of_branch(
    density: Density,
    method: str,
    options: Options,
    effort: float,
    rng: np.random.Generator,
    supplied: Draws | None,
) -> Run:
    if density.dimension == 0:
        run = _without_parameters(density)
    else:
        routes = _Routes(density, method, effort, rng, supplied)
        if density.dimension > MOST_DIMENSIONS:
            run = routes.first_that_works(options)
        else:
            run = routes.by_pilot(options) if supplied is None else routes.by_trace(options)
        run = run.with_more({}, edge_doubts(density, run.draws.flat, rng))
    points = density.complete(run.draws.flat)
    return replace(
        run,
        draws=Draws(points.reshape(len(points), *run.draws.points.shape[1:])),
        heaviest=None if run.heaviest is None else density.complete(run.heaviest),
    )


@dataclass(frozen=True)
class _Routes:
    density: Density
    method: str
    effort: float
    rng: np.random.Generator
    supplied: Draws | None

    def first_that_works(self, options: Options) -> Run:
        """For many dimensions: by the model's structure if that will do, or else as a whole."""
        density, runs, unsuited = self.density, [], None
        routes = [self.by_structure, self.by_nuts if self.supplied is None else self.by_trace]
        is_cheap = density.dimension <= _MOST_BY_PILOT and not is_costly(density)
        if self.supplied is None and is_cheap:
            routes.insert(1, self.by_pilot)
        for route in routes:
            try:
                runs.append(run := route(options))
            except Stalled:
                continue
            except Unsuited as error:
                unsuited = error
                _refuse_if_too_large(density, error)
                continue
            is_spent = options.is_late or options.draws or "is_out_of_budget" in run.facts
            if not run.doubts or is_spent or density.dimension > _MOST_TRIED_TWICE:
                break
        run = min(runs, key=lambda each: (bool(each.doubts), each.mcse))
        if unsuited and (run.doubts or _misses(run, unsuited.modes)):
            doubt = f"The model's structure could not be used, since {unsuited}. {_SIMPLIFY}"
            return run.with_more({}, [doubt])
        return run

    def by_structure(self, options: Options) -> Run:
        return nested(self.density, options, self.rng, self.supplied)

    def by_pilot(self, options: Options) -> Run:
        stage("Finding the posterior")
        return self._over(*cover_by_pilot(self.density, options, self.rng), options)

    def by_nuts(self, options: Options) -> Run:
        return self._over(
            *cover_by_nuts(self.density, self.method != "smc", options, self.rng), options
        )

    def by_trace(self, options: Options) -> Run:
        density, rng = self.density, self.rng
        assert self.supplied is not None
        cover, doubts = Cover([part_of(density, self.supplied, True, rng)]), list[str]()
        if density.dimension > MOST_DIMENSIONS:
            cover, doubts = searched(cover, True, options, rng)
        advice = "The supplied draws may miss a mode or a funnel's neck. Leave out trace=."
        run = second_opinion(density, self._over(cover, doubts, options), advice, rng)
        return run.with_more({"draws_from": "trace", "route": "trace"}, [])

    def _over(self, cover: Cover, doubts: list[str], options: Options) -> Run:
        return over_parts(cover, self.method, options, self.effort, self.rng).with_more({}, doubts)


def _refuse_if_too_large(density: Density, reason: Unsuited) -> None:
    if density.dimension > _MOST_AS_A_WHOLE:
        raise InputError(
            f"The model has {density.dimension:,} parameters. Past {_MOST_AS_A_WHOLE:,}, most must "
            f"be latent values that are nearly normal given the others, but {reason}. {_SIMPLIFY}"
        ) from None


def _misses(run: Run, modes: Array | None) -> bool:
    """Whether a mode that is known to hold real mass lies outside the run's only reference."""
    if modes is None or run.facts["references"] > 1:
        return False
    draws = run.draws.flat
    return bool((np.abs(modes.T - draws.mean(axis=1)) > 6 * draws.std(axis=1)).any())


def _without_parameters(density: Density) -> Run:
    nothing = np.zeros((0, 1))
    value = float(density(nothing)[0])
    if not np.isfinite(value):
        raise nowhere_finite(density, nothing)
    return Run(
        value,
        0.0,
        Draws(np.zeros((0, TRACE_CHAINS, 1024 if density.graph.free else 256))),
        {"route": "direct", "estimator": "direct"},
    )
