"""Which variables shape the latent field, as a spread does, and which only shift it."""

from enum import Enum, auto

import numpy as np
from pytensor.graph.traversal import toposort

from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.graph.rebuild import op_name
from bfmodels.estimators.routes.nested.fitting.field import NoLatentField

TOO_MANY_SHAPES = "too many of its parameters shape the others"
# Judgements, in elements.
_MOST_HYPER = 36
_FEW_HYPER = 12  # more must also be at most an eighth of the parameters
_SMALL = 12  # a variable that never meets the field is a hyperparameter up to this size
_SHORT = 4  # and one that shapes it stays one up to this size
_ADDING = ("Add", "Sub", "Join", "MakeVector", "IncSubtensor")
_MOVING = ("Subtensor", "DimShuffle", "Reshape", "SpecifyShape", "Dims", "Split", "Alloc", "Repeat")
_LINEAR = (*_ADDING, *_MOVING, "Neg", "Sum", "CumOp", "Identity", "Cast", "Second", "ViewOp")
_SCALING = ("Mul", "Dot")


class _Role(Enum):
    SHIFT = auto()
    SHAPE = auto()
    APART = auto()


def split(density: Density) -> tuple[Array, bool]:
    """The hyperparameters' rows, and whether a part of the field shapes the rest of it too.

    Each variable, largest first, is set against the field so far.
    """
    graph, sizes = density.graph, {n: rows.size for n, rows in density.variable_rows.items()}
    largest, *others = sorted(sizes, key=lambda name: -sizes[name])
    coordinates = {name: graph.coordinate(name) for name in sizes}
    latent, hyper, shaping = {coordinates[largest]}, [], set()
    for name in others:
        terms = [graph.terms[other] for other in density.powers if other != name]
        role = _role(coordinates[name], latent, terms)
        if role is _Role.SHAPE:
            shaping.add(name)
        if sizes[name] <= {_Role.SHAPE: _MOST_HYPER, _Role.APART: _SMALL, _Role.SHIFT: 0}[role]:
            hyper.append(name)
        else:
            latent.add(coordinates[name])
    most = min(max(_FEW_HYPER, density.dimension / 8), _MOST_HYPER)
    # A vector that is too long for a hyperparameter joins the field, as a horseshoe's scales do.
    while sum(sizes[name] for name in hyper) > most:
        if sizes[hyper.pop(0)] <= _SHORT:
            raise NoLatentField(TOO_MANY_SHAPES)
    return np.flatnonzero(np.isin(density.owners, hyper)), not shaping.issubset(hyper)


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
            is_linear = name.rstrip("1").endswith(_LINEAR) or (is_scaled and len(own) == 1)
            (linear if is_straight and is_linear else bent).update(node.outputs)
    return role
