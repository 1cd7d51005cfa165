"""Which of a model's priors are improper, and which may not integrate to one."""

from typing import Any

import pymc as pm
from pymc.distributions.transforms import _default_transform
from pytensor.graph.traversal import ancestors

from bfmodels._types import Tensor
from bfmodels.estimators.model_graph import ModelGraph

_IMPROPER = {"FlatRV", "HalfFlatRV", "ICARRV"}
_NORMALISED_MODULES = {"pytensor.tensor.random.basic", "pymc.distributions.continuous"}
_NORMALISED = {"MvStudentTRV", "MatrixNormalRV", "KroneckerNormalRV", "ZeroSumNormalRV"}
_NORMALISED |= {"TruncatedRV", "RandomWalkRV", "AutoRegressiveRV", "PartialObservedRV"}
_NORMALISED |= {"_InverseWeibullRV", "_InvertedExponentialRV", "_FreundRV"}


def improper_names(graph: ModelGraph) -> list[str]:
    """Free variables that are, or are built on, one of PyMC's improper distributions."""
    return [
        rv.name for rv in graph.free if any(_kinds(op) & _IMPROPER for op in _own_ops(graph, rv))
    ]


def names_to_measure(graph: ModelGraph, improper: list[str]) -> tuple[list[str], list[str]]:
    """The priors that cannot be taken on trust; and those together with their ancestors.

    A trusted descendant integrates to one whatever its parents are, so it can be left out.
    """
    suspects, needed = [], set()
    for rv in graph.free:
        if not _is_trusted(graph, rv):
            family = {v.name for v in ancestors([rv]) if v in graph.free}
            if family.isdisjoint(improper):
                suspects.append(rv.name)
                needed |= family
    return suspects, [name for name in graph.prior_names if name in needed]


def forward_draws_follow_prior(model: Any, rv: Tensor) -> bool:
    """They ignore an ordering or a bound that only a transform imposes."""
    spans_support = getattr(model.rvs_to_transforms[rv], "spans_support", False)
    return spans_support or _has_default_transform(model, rv)


def _has_default_transform(model: Any, rv: Tensor) -> bool:
    transform = model.rvs_to_transforms[rv]
    if transform is None:
        return True
    default = _default_transform(rv.owner.op, rv)
    # Interval transforms are closures, so equal code stands for equal bounds.
    codes = [getattr(getattr(t, "args_fn", None), "__code__", None) for t in (transform, default)]
    return type(transform) is type(default) and codes[0] is codes[1]


def _is_trusted(graph: ModelGraph, rv: Tensor) -> bool:
    if not _has_default_transform(graph.model, rv):
        return False
    return all(
        _kinds(op) & _NORMALISED or any(c.__module__ in _NORMALISED_MODULES for c in _classes(op))
        for op in _own_ops(graph, rv)
    )


def _own_ops(graph: ModelGraph, rv: Tensor) -> list[Any]:
    """The distribution of `rv`, and the unnamed ones inside it, such as a random walk's start."""
    others = [other for other in graph.free + graph.observed if other is not rv]
    if "PartialObservedRV" in _kinds(rv.owner.op):
        return [rv.owner.op]
    return [
        v.owner.op
        for v in ancestors([rv], blockers=others)
        if v.owner and v not in others and isinstance(v.owner.op, pm.logprob.abstract.MeasurableOp)
    ]


def _classes(op: Any) -> list[type]:
    # Abstract bases say nothing about the density of what is built on them.
    return [c for c in type(op).__mro__ if c.__name__ != "ScipyRandomVariable"]


def _kinds(op: Any) -> set[str]:
    return {c.__name__ for c in type(op).__mro__}
