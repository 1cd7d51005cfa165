"""A vector whose elements obey a partial order."""

from typing import Any

import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from bfmodels.common.order import Order
from bfmodels.common.types import Tensor


class InOrder(Transform):
    """Each element is a positive step above the highest of those below it; `inner` then follows.

    Stepping down from above serves as well, and is chosen if it needs fewer maxima (kinks).
    """

    name = "order"
    ndim_supp = 1

    def __init__(self, order: Order, inner: Transform | None, log_constant: float = 0.0) -> None:
        self.inner, self.log_constant = inner, log_constant
        self.spans_support = inner is not None  # whether forward draws obey the order
        blocks = range(order.size)
        sides = [[side.just_below(block) for block in blocks] for side in (order, order.reversed)]
        kinks = [sum(len(each) > 1 for each in side) for side in sides]
        self.sign, self.bases = (1, sides[0]) if kinks[0] <= kinks[1] else (-1, sides[1])
        depths = [sum(pair[self.sign > 0] == block for pair in order.pairs) for block in blocks]
        self.sequence = sorted(blocks, key=depths.__getitem__)

    def backward(self, free: Tensor, *inputs: Tensor) -> Tensor:
        values = self._stepped(free)
        return values if self.inner is None else self.inner.backward(values, *inputs)

    def log_jac_det(self, free: Tensor, *inputs: Tensor) -> Tensor:
        steps = [block for block, bases in enumerate(self.bases) if bases]
        own = self.log_constant - sum(pt.softplus(-free[..., block]) for block in steps)
        if self.inner is None:
            return own
        return own + self.inner.log_jac_det(self._stepped(free), *inputs).sum(axis=-1)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        value = value if self.inner is None else self.inner.forward(value, *inputs)
        own = [self.sign * value[..., block] for block in range(len(self.bases))]
        free = list(own)
        for block, bases in enumerate(self.bases):
            if bases:
                step = own[block] - _highest([own[base] for base in bases])
                # A support point has all its elements equal.
                free[block] = pt.switch(pt.eq(step, 0), -1.0, step + pt.log1mexp(-step))
        return pt.stack(free, axis=-1)

    def _stepped(self, free: Tensor) -> Tensor:
        own = [free[..., block] for block in range(len(self.bases))]
        for block in self.sequence:
            if bases := self.bases[block]:
                own[block] = _highest([own[base] for base in bases]) + pt.softplus(own[block])
        return self.sign * pt.stack(own, axis=-1)


def in_order(order: Order | None) -> dict[str, Any]:
    """The keywords that cut a vector of like variables on the whole line to an order.

    The transform carries the constant that renormalises it. A potential would do so too, but would
    cost the model its predictive draws.
    """
    return {"transform": InOrder(order, None, -order.log_share)} if order and order.pairs else {}


def _highest(values: list[Tensor]) -> Tensor:
    return values[0] if len(values) == 1 else pt.maximum(values[0], _highest(values[1:]))
