"""Sums over observations, reduced to sufficient statistics where the graph allows it.

A term Σᵢ c(θ)·f(yᵢ) is c(θ)·Σᵢ f(yᵢ), and the last sum is taken once. The coefficient c(θ) may
differ between groups of observations.

Σ(yᵢ − μ) must not become Σyᵢ − nμ, which cancels when the data lie far from zero. So data are
centred before they are summed, and a sum is split only where its rounding is negligible in nats.
"""

from functools import partial, reduce

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.model.graph.expression import (
    Expression,
    Node,
    core,
    is_lookup,
    is_node,
    op,
    reshape,
)
from bfmodels.estimators.model.graph.operations.matrices import with_fewer_rows

# Σ coefficient[group of i] · data[i]; a coefficient or a datum may be a scalar.
Terms = list[tuple[Expression, Array]]
_ONE, _add = np.asarray(1.0), partial(op, "add")
_FEW_OBSERVATIONS = 8  # a judgement: fewer are summed directly
_MOST_SQUARED_TERMS = 4  # a judgement: n terms square to n(n + 1)/2
_LARGEST_SPLIT = 1e7  # a sum of data that rounds to within 1e-9


def total(x: Expression, weights: Array = _ONE, is_scaled: bool = False) -> Expression:
    """The weighted sum of all elements. Elements of weight zero are left out, even if NaN.

    `is_scaled` says that a parameter will multiply the sum, and its rounding too.
    """
    weights = np.broadcast_to(weights, x.shape)
    if not is_node(x):
        return np.asarray((x[weights != 0] * weights[weights != 0]).sum())
    if not weights.any():
        return np.asarray(0.0)
    if core(x).shape == ():
        return op("mul", core(x), np.asarray(weights.sum()))
    smaller = _rearranged(x, weights, is_scaled) if x.size >= _FEW_OBSERVATIONS else None
    return _weighted_sum(x, weights.ravel()) if smaller is None else smaller


def _rearranged(x: Node, weights: Array, is_scaled: bool) -> Expression:
    """The weighted sum of `x` as a cheaper expression; None if there is none."""

    def total_of(arg: Expression, factor: Array = _ONE, is_scaled: bool = is_scaled) -> Expression:
        # An argument that was broadcast is summed with the weights of all its copies.
        scaled = weights * factor
        extra = scaled.ndim - len(arg.shape)
        axes = [*range(extra), *(extra + i for i, n in enumerate(arg.shape) if n == 1)]
        return total(arg, scaled.sum(axis=tuple(axes)).reshape(arg.shape), is_scaled)

    a, b = x.args[0], x.args[-1]
    if x.name == "broadcast":
        return total_of(a)
    if x.name == "reshape":
        return total(a, weights.reshape(a.shape), is_scaled)
    is_sum_of_squares = x.name == "reduce add" and is_node(a, "sqr") and core(weights).shape == ()
    if is_sum_of_squares and (few := with_fewer_rows(a.args[0])) is not None:
        return total(op("sqr", few), core(weights), is_scaled)
    if x.name == "join":
        shares = np.split(weights, np.cumsum([arg.size for arg in x.args])[:-1])
        sums = (total(arg, own, is_scaled) for arg, own in zip(x.args, shares, strict=True))
        return reduce(_add, sums)
    if is_lookup(x) and getattr(a, "name", "") == "join" and (weights >= 0).all():
        return total(a, np.bincount(np.ravel(x.index), weights.ravel(), a.size), is_scaled)  # type: ignore[arg-type]
    if x.name == "neg" or (x.name in ("add", "sub") and not is_scaled and _is_modest(x, weights)):
        return op(x.name, *map(total_of, x.args))
    if x.name == "switch" and not is_node(a):
        return op("add", total_of(x.args[1], a != 0), total_of(b, a == 0))
    if x.name == "switch" and a.shape == ():
        return op("switch", a, total_of(x.args[1]), total_of(b))
    if x.name == "mul":
        for factor, other in ((a, b), (b, a)):
            if not is_node(factor) and np.isfinite(factor).all():
                return total_of(other, factor)
            if is_node(factor) and factor.shape == ():
                return op("mul", factor, total_of(other, is_scaled=True))
    return _by_group(x, weights) if len(x.shape) == 1 else None


def _is_modest(x: Node, weights: Array) -> bool:
    sizes = (np.abs(np.where(weights != 0, arg * weights, 0)) for arg in x.args if not is_node(arg))
    return all(size.sum() < _LARGEST_SPLIT for size in sizes)


def _weighted_sum(x: Node, weights: Array) -> Expression:
    flat = reshape(x, (x.size,))
    used = slice(None) if weights.all() else np.flatnonzero(weights)
    kept = np.ascontiguousarray(weights[used], dtype=float)
    return Node("sum", lambda v: kept @ v[used], (flat,), (), hash(weights.tobytes()))


def _by_group(x: Node, weights: Array) -> Expression:
    grouping = _Grouping(weights)
    terms = grouping.terms(x)
    if terms is None:
        return None
    sums = []
    for coefficient, data in terms:
        statistic = grouping.sum(weights * data)
        sums.append(total(coefficient, statistic if coefficient.shape else statistic.sum(), True))
    return reduce(_add, sums)


class _Grouping:
    """Writes an expression as `Terms` over one grouping of the observations."""

    def __init__(self, weights: Array) -> None:
        self.size, self.emphasis = weights.size, np.abs(weights)
        self.lookup: Node | None = None

    def sum(self, values: Array) -> Array:
        values = np.broadcast_to(values, (self.size,))
        if self.lookup is None:
            return np.asarray(values.sum())
        assert self.lookup.index is not None
        return np.bincount(self.lookup.index, values, self.lookup.args[0].size)

    def spread(self, values: Array) -> Array:
        return values if self.lookup is None else values[self.lookup.index]

    def terms(self, x: Expression) -> Terms | None:
        x = core(x)
        if not is_node(x):
            return [(_ONE, x.astype(float))] if np.isfinite(x).all() else None
        if x.shape == ():
            return [(x, _ONE)]
        if is_lookup(x) and x.shape == (self.size,):
            self.lookup = first = self.lookup or x
            is_same = (x.key, x.args[0].shape) == (first.key, first.args[0].shape)
            return [(x.args[0], _ONE)] if is_same else None
        if x.name not in ("add", "sub", "neg", "mul", "truediv", "sqr"):
            return None
        operands = []
        for arg in x.args:
            if (terms := self.terms(arg)) is None:
                return None
            operands.append(terms)
        return self._combined(x.name, operands[0], operands[-1])

    def _combined(self, name: str, a: Terms, b: Terms) -> Terms | None:
        if name in ("add", "sub", "neg"):
            signed = b if name == "add" else [(c, -f) for c, f in b]
            return signed if name == "neg" else self._centred(a + signed)
        if name == "sqr":
            return self._squared(a)
        if name == "truediv" and (len(b) > 1 or not b[0][1].all()):
            return None
        # Multiplying out two sums could cancel catastrophically.
        if min(len(a), len(b)) > 1:
            return None
        return [(op(name, c, d), op(name, f, g)) for c, f in a for d, g in b]

    def _squared(self, terms: Terms) -> Terms | None:
        """The terms' square. They are made orthogonal, so Σ(y − μ)² keeps its digits at any y."""
        if len(terms) > _MOST_SQUARED_TERMS:
            return None
        basis: Terms = []
        for coefficient, data in sorted(terms, key=lambda term: term[1].ndim):
            for i, (known, direction) in enumerate(basis):
                share, data = self._projected(data, direction)
                basis[i] = op("add", known, op("mul", coefficient, share)), direction
            basis.append((coefficient, data))
        return [
            (op("mul", c, d), f * g * (1 if i == j else 2))
            for i, (c, f) in enumerate(basis)
            for j, (d, g) in enumerate(basis[: i + 1])
        ]

    def _centred(self, terms: Terms) -> Terms:
        """Gather each datum's mean, and the terms that hold no data, into one."""
        plain, rest = [], []
        for coefficient, data in terms:
            if data.ndim:
                data, centred = self._projected(data, _ONE)
                rest.append((coefficient, centred))
            plain.append(op("mul", coefficient, data))
        return [*rest, (reduce(_add, plain), _ONE)]

    def _projected(self, data: Array, direction: Array) -> tuple[Array, Array]:
        """Each group's multiple of `direction` that is nearest the data, and what is left."""
        weighted = self.emphasis * direction
        norm = self.sum(weighted * direction)
        share = np.asarray(self.sum(weighted * data) / np.where(norm > 0, norm, 1))
        return share, data - self.spread(share) * direction
