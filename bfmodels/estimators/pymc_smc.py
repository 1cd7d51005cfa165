"""The evidence by `pm.sample_smc`, as an independent opinion."""

from typing import Any

import numpy as np
import pymc as pm

from bfmodels.common.errors import InputError, listing
from bfmodels.estimators.integrate import second_opinion
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.model_graph import ModelGraph
from bfmodels.estimators.model.terms.masses import forward_draws_follow_prior
from bfmodels.estimators.options import Options
from bfmodels.estimators.proposal.nuts import quiet_pymc
from bfmodels.estimators.sampling import diagnostics
from bfmodels.estimators.sampling.run import Run
from bfmodels.estimators.sampling.supplied import unconstrained
from bfmodels.estimators.sampling.tempering import log_mean

_CHAINS = 8
_PARTICLES = 1000


def pymc_smc(
    graph: ModelGraph, density: Density, options: Options, rng: np.random.Generator
) -> Run:
    """The second opinion is on `density`, which may be of a reduced graph."""
    statement = graph.statement
    reshaped = [rv.name for rv in graph.free if not forward_draws_follow_prior(statement, rv)]
    if reshaped:
        raise InputError(
            f"method='pymc' cannot start from the prior of {listing(reshaped)}, which a transform "
            "changes. Use method='bridge' or 'smc'."
        )
    if restated := dict.fromkeys([*statement.splits, *statement.misstated]):
        raise InputError(
            f"method='pymc' would miss a point mass, a component or a constant of "
            f"{listing(restated)}. Use method='bridge' or 'smc'."
        )
    if statement.ranges:
        raise InputError(
            f"method='pymc' does not sum over {listing(statement.ranges)}. Use method='bridge' or "
            "'smc'."
        )
    with quiet_pymc():
        try:
            trace = pm.sample_smc(
                max(options.draws // _CHAINS, 20) if options.draws else _PARTICLES,
                model=_without_initial_values(graph.given),
                chains=_CHAINS,
                cores=1,
                random_seed=int(rng.integers(2**31)),
                progressbar=False,
                compute_convergence_checks=False,
            )
        except (NotImplementedError, ValueError, np.linalg.LinAlgError) as error:
            raise InputError(
                f"pm.sample_smc failed on this model ({error}). Use method='bridge' or 'smc'."
            ) from error
    logs = _last_of_each_chain(trace["sample_stats"]["log_marginal_likelihood"].to_numpy())
    mcse = diagnostics.replicate_error(logs)
    facts: dict[str, Any] = {
        "log_integral": float(log_mean(logs)),
        "mcse": mcse,
        "dimension": density.dimension,
    }
    facts |= {"route": "pymc", "estimator": "pymc"}
    draws = unconstrained(trace, graph)
    run = Run(float(log_mean(logs)), mcse, draws, facts, diagnostics.spread_doubts(mcse))
    return second_opinion(density, run, "Use method='bridge' or 'smc'.", rng)


def _without_initial_values(model: Any) -> Any:
    """With an initial value, every particle would start there and the evidence would be wrong."""
    view = object.__new__(type(model))
    view.__dict__.update(vars(model), rvs_to_initial_values=dict.fromkeys(model.free_RVs))
    return view


def _last_of_each_chain(record: Any) -> Any:
    # The record is padded with NaN, and is ragged when the chains took different numbers of stages.
    values = np.hstack([np.asarray(entry, dtype=float).ravel() for entry in record.ravel()])
    finite = values[np.isfinite(values)]
    if finite.size != _CHAINS:
        raise InputError("pm.sample_smc gave no finite evidence. Use method='bridge' or 'smc'.")
    return finite
