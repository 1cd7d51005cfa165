"""Posterior draws that the user already has, checked against the model and unconstrained."""

from typing import Any

import numpy as np
from pytensor.graph.replace import clone_replace

from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array
from bfmodels.estimators.model.graph.batching import batched
from bfmodels.estimators.model.graph.interpreter import Interpreter
from bfmodels.estimators.model.graph.translate import evaluate
from bfmodels.estimators.model.model_graph import ModelGraph
from bfmodels.estimators.model.names import trace_names
from bfmodels.estimators.sampling.run import Draws

# Judgements.
_LEAST_DRAWS = 20
_MOST_SCATTER = 0.01  # nats, of the trace's record of the log density about ours
_MEND = "Pass the result of pm.sample on this very model, or leave out trace=."


def read_trace(trace: Any, graph: ModelGraph) -> Draws:
    draws = unconstrained(trace, graph)
    _check_observed(_group(trace, "observed_data"), graph)
    [values] = graph.compile([graph.log_density(graph.whole())])(draws.flat)
    values = values.reshape(draws.points.shape[1:])
    if not np.isfinite(values).all():
        raise InputError(f"trace has draws that are impossible under this model. {_MEND}")
    stats = _group(trace, "sample_stats") or {}
    if graph.is_as_given:
        _check_log_density(stats, values)
    return Draws(draws.points, int(stats["diverging"].sum()) if "diverging" in stats else 0)


def unconstrained(trace: Any, graph: ModelGraph) -> Draws:
    posterior = _group(trace, "posterior")
    if posterior is None:
        raise InputError(f"trace is a {type(trace).__name__} with no posterior group. {_MEND}")
    renamed = {new: old for old, new in trace_names(graph.model)[0].items()}
    draws = {renamed.get(name, name): values for name, values in posterior.data_vars.items()}
    if missing := [name for name in graph.prior_names if name not in draws]:
        raise InputError(
            f"trace belongs to another model: it has no draws of {listing(missing)}, only of "
            f"{listing(posterior.data_vars)}. {_MEND}"
        )
    chains, length = posterior.sizes["chain"], posterior.sizes["draw"]
    if length < _LEAST_DRAWS:
        raise InputError(f"trace has {length} draws a chain; it needs at least {_LEAST_DRAWS}.")
    model, rows, layout, forward = graph.model, [], {}, []
    start = {value: np.zeros(shape) for value, shape in graph.layout.items()}
    examples = evaluate(graph.statement.in_coordinates(graph.free), {**graph.data, **start})
    for rv, example in zip(graph.free, examples, strict=True):
        values = draws[rv.name].transpose("chain", "draw", ...).to_numpy()
        if values.shape[2:] != example.shape:
            raise InputError(
                f"trace belongs to another model: {rv.name!r} has shape {values.shape[2:]} there "
                f"and {example.shape} here. {_MEND}"
            )
        rows.append(values.reshape(chains * length, -1).T)
        layout[rv.type()] = example.shape
        transform = model.rvs_to_transforms[rv]
        forward.append(rv if transform is None else transform.forward(rv, *rv.owner.inputs))
    stand_ins = dict(zip(graph.free, layout, strict=True))
    outputs = clone_replace([f + 0.0 for f in forward], stand_ins)
    natural = np.vstack(rows).astype(float)
    pieces = batched(Interpreter(outputs, layout, graph.data), natural[:, :8])(natural)
    points = np.vstack([piece.reshape(-1, chains * length) for piece in pieces])
    if (outside := ~np.isfinite(points).all(axis=1)).any():
        raise InputError(
            f"trace has draws of {str(graph.owners[outside][0])!r} that are missing, or on or "
            f"outside the bounds that this model gives it. {_MEND}"
        )
    return Draws(points.reshape(-1, chains, length))


def _group(trace: Any, name: str) -> Any:
    group = getattr(trace, name, None)
    return group.to_dataset() if hasattr(group, "children") else group  # type: ignore[union-attr]


def _check_observed(observed: Any, graph: ModelGraph) -> None:
    for name, ours in graph.observations().items():
        if observed is not None and name in observed.data_vars:
            theirs = observed[name].to_numpy()
            if theirs.size != ours.size or not np.allclose(theirs.ravel(), ours.ravel(), 1e-6, 0):
                raise InputError(
                    f"trace belongs to another model: it saw other values of {name!r}. {_MEND}"
                )


def _check_log_density(stats: Any, ours: Array) -> None:
    name = next((name for name in ("lp", "logp") if name in stats), None)
    # When NUTS moves only some variables, its record is of a point between two draws.
    is_compound = any(name in stats for name in ("accepted", "nstep_in", "scaling"))
    if name is None or is_compound or stats[name].shape != ours.shape:
        return
    theirs, allowed = stats[name].to_numpy(), _MOST_SCATTER + 1e-7 * np.abs(ours).max()
    # Some samplers record the potential energy, which is minus the log density.
    if min(np.std(theirs - ours), np.std(theirs + ours)) > allowed:
        raise InputError(
            "trace belongs to another model: the log density recorded with its draws is not this "
            f"model's, so a prior, a transform or the data differ. {_MEND}"
        )
