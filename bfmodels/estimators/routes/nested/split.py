"""Which variables shape the latent block, as a spread does, and which only shift it."""

import math
from enum import Enum, auto

import numpy as np
from pytensor.graph.traversal import toposort

from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.graph.rebuild import op_name

MOST_HUBS = 36
_SMALL = 12  # elements
_ADDING = ("Add", "Sub", "Join", "MakeVector", "IncSubtensor")
_MOVING: tuple[str, ...] = (
    "Subtensor",
    "DimShuffle",
    "Reshape",
    "Neg",
    "Sum",
    "CumOp",
    "Alloc",
    "Repeat",
)
_MOVING += ("SpecifyShape", "Identity", "Cast", "Second", "ViewOp", "Dims", "Split")
_SCALING = ("Mul", "Dot")


class _Role(Enum):
    SHIFT = auto()
    SHAPE = auto()
    APART = auto()


def hub_rows(density: Density) -> Array:
    """Variables are judged from the largest down, each against those that are latent so far."""
    graph, sizes = density.graph, {n: rows.size for n, rows in density.variable_rows.items()}
    largest, *others = sorted(sizes, key=lambda name: -sizes[name])
    coordinates = {name: graph.statement.coordinate(graph.model[name]) for name in sizes}
    latent, hubs = {coordinates[largest]}, []
    for name in others:
        terms = [graph.terms[other] for other in density.powers if other != name]
        role = _role(coordinates[name], latent, terms)
        if sizes[name] <= {_Role.SHAPE: MOST_HUBS, _Role.APART: _SMALL, _Role.SHIFT: 0}[role]:
            hubs.append(name)
        else:
            latent.add(coordinates[name])
    while math.fsum(sizes[name] for name in hubs) > MOST_HUBS:
        hubs.pop(0)
    return np.flatnonzero(np.isin(density.owners, hubs))


def _role(variable: Tensor, latent: set[Tensor], terms: list[Tensor]) -> _Role:
    latent, linear, bent, role = set(latent), {variable}, set[Tensor](), _Role.APART
    for node in toposort(terms):
        name = op_name(node.outputs[0])
        name = type(node.op.core_op).__name__ if name == "Blockwise" else name
        if name in ("Shape", "Shape_i"):
            continue
        inputs = node.inputs[name == "Second" :]
        own = [v for v in inputs if v in linear or v in bent]
        is_straight = bent.isdisjoint(own)
        if not latent.isdisjoint(inputs):
            if own and not (is_straight and name.endswith(_ADDING)):
                return _Role.SHAPE
            role = _Role.SHIFT if own else role
            latent.update(node.outputs)
        elif own:
            is_scaled = name in _SCALING or (name == "TrueDiv" and own[0] is inputs[0])
            is_linear = name.rstrip("1").endswith(_ADDING + _MOVING) or (
                is_scaled and len(own) == 1
            )
            (linear if is_straight and is_linear else bent).update(node.outputs)
    return role
