"""Posterior draws as an ArviZ `DataTree`, and those of independent blocks joined into one."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from pymc.pytensorf import compile as compile_function
from pytensor import shared
from pytensor.compile.mode import Mode
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import ancestors
from pytensor.tensor import constant
from pytensor.tensor.random.op import RandomVariable

from bfmodels.common.quiet import quietly
from bfmodels.common.types import Array, Tensor
from bfmodels.common.version import __version__
from bfmodels.estimators.model.graph.batching import stabilised
from bfmodels.estimators.model.graph.rebuild import depends_on
from bfmodels.estimators.model.graph.translate import fresh_generators
from bfmodels.estimators.model.model_graph import ModelGraph
from bfmodels.estimators.model.names import trace_names, unused
from bfmodels.estimators.model.terms.masses import forward_draws_follow_prior
from bfmodels.estimators.sampling.run import Draws

_POINTWISE = {"log_likelihood", "posterior_predictive", "prior_predictive"}
_MOST_POINTWISE_VALUES = 10_000_000  # a judgement: 80 MB for each group
_PRIOR_DRAWS = 1000  # a judgement: enough for plots


def to_datatree(
    graph: ModelGraph,
    draws: Draws,
    groups: Collection[str],
    seed: int,
    *,
    most_draws: int | None = None,
    skip_large: bool = False,
) -> xr.DataTree:
    """A tree of the posterior, the data, and those of `groups` that exist for this model."""
    if most_draws is not None:
        draws = Draws(draws.points[:, :, : max(most_draws // draws.points.shape[1], 1)])
    sample_shape = draws.points.shape[1:]
    points = draws.flat
    observations = graph.observations()
    size = sum(value.size for value in observations.values()) * points.shape[1]
    groups = set(groups) - (_POINTWISE if skip_large and size > _MOST_POINTWISE_VALUES else set())

    def at_draws(tensors: Mapping[str, Tensor]) -> dict[str, Array]:
        values = graph.compile(list(tensors.values()))(points) if tensors else []
        return {
            name: np.moveaxis(value, -1, 0).reshape(*sample_shape, *value.shape[:-1])
            for name, value in zip(tensors, values, strict=True)
        }

    left_out = graph.statement.left_out
    left_out = left_out + [v for v in graph.deterministics if depends_on([v], left_out)]
    posterior = at_draws(_natural(graph, left_out))
    posterior |= {name: posterior[name].astype(int) for name in graph.statement.ranges}
    given = {rv: posterior[rv.name] for rv in graph.free}
    seen = {rv: observations[rv.name] for rv in graph.observed}
    seen = {rv: np.broadcast_to(x, (*sample_shape, *x.shape)) for rv, x in seen.items()}
    # Nothing depends on these variables, so given their parents they follow their priors.
    # That is not so for the missing parts of a composition, which the trace goes without.
    tied = list(filter(graph.statement.is_joint, graph.statement.left_out))
    left_out = [v for v in left_out if not depends_on([v], tied)]
    posterior |= _forward(graph, left_out, given | seen, sample_shape, seed + 2)
    log_posterior = {"lp": graph.log_density(graph.whole())}
    sampled = {"posterior": posterior, "sample_stats": at_draws(log_posterior)}
    if "log_likelihood" in groups:
        sampled["log_likelihood"] = at_draws({n: graph.terms[n] for n in observations})
    if "log_prior" in groups and graph.free:
        terms = stabilised(graph.statement.terms(graph.free, jacobian=False))
        sampled["log_prior"] = at_draws(dict(zip(graph.prior_names, terms, strict=True)))
    # Forward draws know nothing of a potential.
    predicted = [] if graph.potentials else graph.observed
    if "posterior_predictive" in groups:
        sampled["posterior_predictive"] = _forward(graph, predicted, given, sample_shape, seed)
    is_drawable = all(forward_draws_follow_prior(graph.statement, rv) for rv in graph.free)
    if groups & {"prior", "prior_predictive"} and is_drawable:
        wanted = graph.model.free_RVs + graph.deterministics
        wanted += predicted if "prior_predictive" in groups else []
        prior = _forward(graph, wanted, {}, (1, min(_PRIOR_DRAWS, points.shape[1])), seed + 1)
        sampled["prior_predictive"] = {n: prior.pop(n) for n in observations if n in prior}
        sampled["prior"] = prior
    datasets = {name: _dataset(graph, values, True) for name, values in sampled.items() if values}
    datasets["observed_data"] = _dataset(graph, observations, False)
    datasets["constant_data"] = _constant_data(graph, observations)
    return xr.DataTree.from_dict({name: data for name, data in datasets.items() if data.data_vars})


def joined_draws(whole: ModelGraph, blocks: Sequence[tuple[ModelGraph, Draws]]) -> Draws:
    """Draws of `whole` from its blocks'.

    A variable is in one block alone, or else its one dimension says where each block's belong.
    """
    chains, length = np.min([draws.points.shape[1:] for _, draws in blocks], axis=0)
    points = np.empty((whole.dimension, chains, length))
    for name in whole.prior_names:
        having = [(graph, draws) for graph, draws in blocks if name in graph.prior_names]
        if len(having) == 1:
            [(graph, draws)] = having
            points[whole.rows_of(name)] = draws.points[graph.owners == name, :chains, :length]
            continue
        [dim] = whole.model.named_vars_to_dims[name]
        labels = list(whole.coords[dim])
        # A variable with point masses has a second set of rows, for its choices.
        rows = whole.rows_of(name).reshape(-1, len(labels))
        for graph, draws in blocks:
            own = draws.points[graph.owners == name, :chains, :length]
            places = [labels.index(label) for label in graph.coords[dim]]
            points[rows[:, places].ravel()] = own
    return Draws(points)


def _natural(graph: ModelGraph, left_out: list[Tensor]) -> dict[str, Tensor]:
    """The free and deterministic variables that the coordinates fix, as functions of them."""
    variables = [v for v in graph.free + graph.deterministics if v not in left_out]
    tensors = stabilised(graph.statement.in_coordinates(variables)) if variables else []
    return {
        variable.name: tensor
        for variable, tensor in zip(variables, tensors, strict=True)
        if not any(v.owner and isinstance(v.owner.op, RandomVariable) for v in ancestors([tensor]))
    }


def _forward(
    graph: ModelGraph,
    wanted: Sequence[Tensor],
    given: Mapping[Tensor, Array],
    sample_shape: tuple[int, ...],
    seed: int,
) -> dict[str, Array]:
    """Draws of `wanted`; none if a distribution has no sampler, as improper ones do not."""
    if not wanted:
        return {}
    inputs = {rv: rv.type() for rv in given}
    frozen = {v: v.type.filter_variable(constant(x, dtype=v.dtype)) for v, x in graph.data.items()}
    generators = {v: shared(rng) for v, rng in fresh_generators(wanted, seed).items()}
    with quietly():
        function = compile_function(
            list(inputs.values()),
            clone_replace(list(wanted), inputs | frozen | generators),
            random_seed=seed,
            mode=Mode(linker="py", optimizer="fast_compile"),
            on_unused_input="ignore",
        )
        try:
            rows = [function(*(x[i] for x in given.values())) for i in np.ndindex(*sample_shape)]
        except (NotImplementedError, ValueError, ArithmeticError):
            return {}
    return {
        variable.name: np.reshape(column, (*sample_shape, *np.shape(column[0])))
        for variable, column in zip(wanted, zip(*rows, strict=True), strict=True)
    }


def _constant_data(graph: ModelGraph, observations: Mapping[str, Array]) -> xr.Dataset:
    observed = {graph.model.rvs_to_values[rv] for rv in graph.observed}
    kept = [v for v in graph.model.data_vars if v in graph.data and v not in observed]
    data = _dataset(graph, {v.name: graph.data[v] for v in kept}, False)
    # ArviZ's survival plots look for the event flags under the observed variable's own name.
    names, _ = trace_names(graph.model)
    flags = {names[n]: data[f"{n}_event"] for n in observations if f"{n}_event" in data}
    return data.assign(flags)


def _dataset(graph: ModelGraph, values: Mapping[str, Array], is_sampled: bool) -> xr.Dataset:
    variables, coords = {}, {}
    lead = ["chain", "draw"] if is_sampled else []
    names, dim_names = trace_names(graph.model)
    taken = {*names.values(), *dim_names.values()}
    for name, value in values.items():
        declared: list[Any] = [*graph.model.named_vars_to_dims.get(name, ()), *[None] * value.ndim]
        dims, own = list(lead), names.get(name, name)
        for axis, length in enumerate(value.shape[len(lead) :]):
            labels, dim = graph.coords.get(declared[axis]), dim_names.get(declared[axis])
            is_fitting = labels is None or len(labels) == length
            if dim is None or dim in dims or not is_fitting:  # xarray takes no dimension twice
                dim = unused(f"{own}_dim_{axis}", taken)
            dims.append(dim)
            if labels is not None and is_fitting:
                coords[dim] = _flat(labels)
        variables[own] = (dims, value)
    data = xr.Dataset(variables, coords)
    data = data.assign_coords({d: np.arange(n) for d, n in data.sizes.items() if d not in coords})
    return data.assign_attrs(inference_library="bfmodels", inference_library_version=__version__)


def _flat(labels: Sequence[object]) -> list[object]:
    """The labels with each tuple as text, which xarray would take for a second axis."""
    return [str(label) if isinstance(label, tuple | list) else label for label in labels]
