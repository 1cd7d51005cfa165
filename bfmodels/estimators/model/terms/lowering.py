"""A model written with `pymc.dims`, as an ordinary one."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor
from pymc.distributions import transforms
from pytensor.compile.builders import OpFromGraph
from pytensor.graph.replace import clone_replace
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.graph.rewriting.utils import rewrite_graph

from bfmodels.common.errors import InputError
from bfmodels.common.quiet import quietly
from bfmodels.common.types import Tensor
from bfmodels.estimators.model.graph.rebuild import op_name
from bfmodels.estimators.model.terms.kinds import Kind, inlined, is_dist, kind_of, steps_of
from bfmodels.estimators.model.terms.transforms import default_transform

_SAME_NAMES = {"log": transforms.log, "logodds": transforms.logodds}


def as_tensor_model(model: Any) -> Any:
    """An ordinary copy of a `pymc.dims` model. Any other model is returned as it is."""
    if not any(map(_has_dims, model.named_vars.values())):
        return model
    from pytensor.xtensor import as_xtensor

    copies = {
        v: pytensor.shared(np.ma.getdata(v.get_value()), v.name, shape=v.type.shape)
        for v in model.data_vars
        if _has_dims(v)
    }
    for v, copy in copies.items():
        copy.set_value(v.get_value())  # only so does PyTensor take a mask
    named = [*model.basic_RVs, *model.potentials, *model.deterministics]
    values = [model.rvs_to_values[rv] for rv in model.observed_RVs]
    graphs = clone_replace(
        [v.values if _has_dims(v) else v for v in named + values],
        {v: as_xtensor(copy, dims=v.dims) for v, copy in copies.items()},
    )
    with quietly():
        graphs = rewrite_graph(graphs, include=(), custom_rewrite=in2out(_inline), clone=True)
        graphs = rewrite_graph(graphs, include=("lower_xtensor",))
    lowered = dict(zip(named, graphs, strict=False))
    observed = dict(zip(model.observed_RVs, graphs[len(named) :], strict=True))

    plain = with_data_of(model, copies)
    for rv in model.basic_RVs:
        _register(plain, model, rv, lowered[rv], observed.get(rv))
    add_expressions(plain, model, lowered)
    return plain


def with_data_of(model: Any, copies: dict[Tensor, Tensor]) -> Any:
    """A new model with this one's coordinates and data, of which some are replaced by `copies`."""
    plain = pm.Model(model=None)
    plain._coords, plain._dim_lengths = dict(model.coords), dict(model.dim_lengths)
    for v in model.data_vars:
        plain.data_vars.append(copies.get(v, v))
        plain.add_named_variable(plain.data_vars[-1], model.named_vars_to_dims.get(v.name))
    return plain


def add_expressions(plain: Any, model: Any, new: dict[Tensor, Tensor]) -> None:
    """Give `plain` the `new` graph of each of the model's potentials and deterministics."""
    for v in [*model.potentials, *model.deterministics]:
        add = pm.Potential if v in model.potentials else pm.Deterministic
        add(v.name, new[v].copy(), model=plain, dims=model.named_vars_to_dims.get(v.name))


def _has_dims(variable: Tensor) -> bool:
    return type(variable.type).__name__ == "XTensorType"


@node_rewriter([OpFromGraph])
def _inline(fgraph: Any, node: Any) -> list[Tensor] | None:
    if not any(map(_has_dims, node.outputs)) or not getattr(node.op, "inline_logprob", False):
        return None
    return inlined(node)


def _register(plain: Any, model: Any, rv: Tensor, dist: Tensor, observed: Tensor) -> None:
    """Add a lowered variable to `plain`, with its axes in the order that `dist` draws them."""
    order = list(range(dist.ndim))
    while op_name(dist) in ("DimShuffle", "SpecifyShape"):
        shuffle = getattr(dist.owner.op, "new_order", range(dist.ndim))
        order, dist = [shuffle[axis] for axis in order], dist.owner.inputs[0]
    if not (is_dist(dist) or kind_of(dist) is Kind.ATOMS) or "x" in order:
        raise _unsupported(rv)
    back = [order.index(axis) for axis in range(dist.ndim)]
    dims = model.named_vars_to_dims.get(rv.name)
    dims = tuple(dims[axis] for axis in back) if dims else None
    dist.name = rv.name
    if observed is None:
        plain.free_RVs.append(dist)
        plain.create_value_var(dist, default_transform=None, transform=_transform(model, rv, dist))
    else:
        plain.observed_RVs.append(dist)
        value = observed.transpose(back).astype(dist.dtype)
        plain.create_value_var(dist, default_transform=None, transform=None, value_var=value)
    plain.add_named_variable(dist, dims)


def _transform(model: Any, rv: Tensor, dist: Tensor) -> Any:
    given, default = model.rvs_to_transforms[rv], default_transform(dist)
    if given is None or not _has_dims(rv):
        return given
    names = [step.name for step in steps_of(given)]
    if names == [getattr(default, "name", None)]:
        return default
    if len(names) == 1 and names[0] in _SAME_NAMES:
        return _SAME_NAMES[names[0]]
    raise _unsupported(rv)


def _unsupported(rv: Tensor) -> InputError:
    return InputError(
        f"The distribution or transform of {rv.name!r}, from pymc.dims, has no ordinary "
        "counterpart. Write that variable with pm in place of pymc.dims."
    )
