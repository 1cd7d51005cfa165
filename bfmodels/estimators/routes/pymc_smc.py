"""The evidence by `pm.sample_smc`, as an independent opinion."""

from typing import Any

import numpy as np
import pymc as pm

from bfmodels.common.errors import InputError, listing
from bfmodels.estimators.model.model_graph import ModelGraph
from bfmodels.estimators.model.terms.masses import forward_draws_follow_prior
from bfmodels.estimators.model.terms.statement import view_of
from bfmodels.estimators.options import Options
from bfmodels.estimators.proposal.nuts import quiet_pymc
from bfmodels.estimators.sampling import diagnostics
from bfmodels.estimators.sampling.run import Run
from bfmodels.estimators.sampling.supplied import unconstrained
from bfmodels.estimators.sampling.weights import log_mean

_CHAINS, _PARTICLES = 8, 1000  # judgements
USE_OURS = "Use method='bridge' or 'smc'."


def pymc_smc(graph: ModelGraph, options: Options, rng: np.random.Generator) -> Run:
    """Run PyMC's sampler on the model as the user wrote it, which is why it takes no `Task`."""
    statement = graph.statement
    reshaped = [rv.name for rv in graph.free if not forward_draws_follow_prior(statement, rv)]
    if reshaped:
        raise InputError(
            f"method='pymc' cannot start from the prior of {listing(reshaped)}, which a transform "
            f"changes. {USE_OURS}"
        )
    if restated := dict.fromkeys([*statement.splits, *statement.misstated]):
        raise InputError(
            f"method='pymc' would miss a point mass, a component or a constant of "
            f"{listing(restated)}. {USE_OURS}"
        )
    if changes := [*graph.changes, *statement.notes]:
        raise InputError(f"method='pymc' would miss this: {changes[0]} {USE_OURS}")
    if statement.ranges:
        raise InputError(f"method='pymc' does not sum over {listing(statement.ranges)}. {USE_OURS}")
    model = view_of(graph.given)
    model.rvs_to_initial_values = dict.fromkeys(model.free_RVs)  # or all particles start there
    with quiet_pymc():
        try:
            trace = pm.sample_smc(
                max(options.first_draws // _CHAINS, 20) if options.first_draws else _PARTICLES,
                model=model,
                chains=_CHAINS,
                cores=1,
                random_seed=int(rng.integers(2**31)),
                progressbar=False,
                compute_convergence_checks=False,
            )
        except (NotImplementedError, ValueError, np.linalg.LinAlgError) as error:
            raise InputError(f"pm.sample_smc failed on this model ({error}). {USE_OURS}") from error
    logs = _last_of_each_chain(trace["sample_stats"]["log_marginal_likelihood"].to_numpy())
    mcse, draws = diagnostics.replicate_error(logs), unconstrained(trace, graph)
    doubts = diagnostics.spread_doubts(mcse)
    return Run("pymc", float(log_mean(logs)), mcse, draws, doubts=doubts, route="pymc")


def _last_of_each_chain(record: Any) -> Any:
    # The record is padded with NaN, and is ragged when the chains took different numbers of stages.
    values = np.hstack([np.asarray(entry, dtype=float).ravel() for entry in record.ravel()])
    finite = values[np.isfinite(values)]
    if finite.size != _CHAINS:
        raise InputError(f"pm.sample_smc gave no finite evidence. {USE_OURS}")
    return finite
