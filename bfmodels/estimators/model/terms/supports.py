"""The values that a discrete parameter can take."""

import itertools
import math
from collections.abc import Iterable
from functools import reduce
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.graph.rebuild import SHAPES, beneath, depends_on, made_by, op_name
from bfmodels.estimators.model.graph.translate import evaluate
from bfmodels.estimators.model.terms.kinds import unwrapped
from bfmodels.estimators.model.terms.tails import MIXTURES, as_double, untruncated

COUNTS = ("MultinomialRV", "DirichletMultinomialRV")  # whose rows have a given sum
_MOST_SETTINGS = 2048  # of the discrete parents that set a bound; a judgement of what is affordable
_WIDEST = 2**31  # a range that is any wider counts as endless


def value_range(statement: Any, rv: Tensor) -> tuple[Array, Array]:
    """The least and the greatest value of each element, whatever its parents are."""
    bounds = _bounds(statement.given_parents(rv))
    behind = set(ancestors(bounds, blockers=made_by(SHAPES, bounds)))
    parents = [other for other in statement.free if statement.coordinate(other) in behind]
    if any(parent.name not in statement.ranges for parent in parents):
        raise _no_end(rv)
    ranges = [statement.ranges[parent.name] for parent in parents]
    spans, coordinates = values_within(ranges), list(map(statement.coordinate, parents))
    if math.prod(map(len, spans)) <= _MOST_SETTINGS:
        cuts = np.cumsum([statement.starts[c].size for c in coordinates])[:-1]
        settings = [np.split(np.array(s, dtype=float), cuts) for s in itertools.product(*spans)]
    elif all(_is_copy(bound, coordinates) for bound in bounds):
        settings = [[r[side].astype(float) for r in ranges] for side in (0, 1)]
    else:
        raise _no_end(rv)
    found = []
    for setting in settings:
        pairs = zip(coordinates, setting, strict=False)
        known = {c: x.reshape(statement.starts[c].shape) for c, x in pairs}
        found.append(evaluate(bounds, statement.starts | known))
    low, high = (np.array(side) for side in zip(*found, strict=True))
    low, high = low.min(axis=0), high.max(axis=0)
    if not (high - low < _WIDEST).all():
        raise _no_end(rv)
    if op_name(rv) == "PartialObservedRV":
        low, high = low.min(), high.max()
    shape = statement.starts[statement.coordinate(rv)].shape
    low, high = (np.broadcast_to(bound, shape).astype(int) for bound in (np.ceil(low), high))
    return low, high


def values_within(ranges: Iterable[tuple[Array, Array]]) -> list[range]:
    """The values that each element can take, given each variable's least and greatest ones."""
    return [
        range(a, b + 1) for low, high in ranges for a, b in zip(low.flat, high.flat, strict=True)
    ]


def _no_end(rv: Tensor) -> InputError:
    return InputError(
        f"The discrete parameter {rv.name!r} has no fixed, finite range of values, so it cannot be "
        "summed out. Give it one, with pm.Truncated(..., upper=), pm.DiscreteUniform or "
        "pm.Categorical."
    )


def _is_copy(bound: Tensor, coordinates: list[Tensor]) -> bool:
    """Whether a bound is a constant, or a parent itself."""
    bound = beneath(bound, "Cast", "DimShuffle", "SpecifyShape", "Identity")
    return bound in coordinates or not depends_on([bound], coordinates)


def _bounds(dist: Tensor) -> list[Tensor]:
    dist = unwrapped(dist)
    name, node = op_name(dist), dist.owner
    if name == "PartialObservedRV":
        return _bounds(node.inputs[0])
    if name in MIXTURES:
        lows, highs = zip(*map(_bounds, node.inputs[2:]), strict=True)
        return [reduce(pt.minimum, map(pt.min, lows)), reduce(pt.maximum, map(pt.max, highs))]
    if name in ("TruncatedRV", "CensoredRV"):
        base, low, high = untruncated(dist) if name == "TruncatedRV" else node.inputs
        least, most = _bounds(base)
        low = as_double(low) + int(name == "TruncatedRV")
        return [pt.clip(least, low, as_double(high)), pt.clip(most, low, as_double(high))]
    given = node.op.dist_params(node) if hasattr(node.op, "dist_params") else node.inputs
    ranges = {
        "BernoulliRV": lambda: (0, 1),
        "CategoricalRV": lambda: (0, given[0].shape[-1] - 1),
        "DiscreteUniformRV": lambda: given,
        "BinomialRV": lambda: (0, given[0]),
        "BetaBinomialRV": lambda: (0, given[0]),
        "HyperGeometricRV": lambda: (0, given[2]),
        **dict.fromkeys(COUNTS, lambda: (0, given[0][..., None])),
        "DiscreteMarkovChainRV": lambda: (0, given[0].shape[-1] - 1),
        "DiracDeltaRV": lambda: (given[-1], given[-1]),
    }
    if name in ("PoissonRV", "NegBinomialRV", "GeometricRV", "DiscreteWeibullRV"):
        return [as_double(0.0), as_double(np.inf)]
    return [as_double(bound) for bound in ranges.get(name, lambda: (-np.inf, np.inf))()]
