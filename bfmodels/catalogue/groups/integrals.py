"""The exact integrals behind the hypotheses of a study of groups, for one set of fractions."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from bfmodels.catalogue.groups.hypotheses import log_mass
from bfmodels.common.types import Array
from bfmodels.exact.groups.curves import Curves
from bfmodels.exact.groups.orders import Ordered
from bfmodels.exact.groups.ratio import Pair
from bfmodels.exact.groups.spread import Spread
from bfmodels.hypotheses.spaces import Chosen
from bfmodels.hypotheses.statements import Constraint


class HypothesisIntegrals:
    def __init__(self, study: Any, fractions: Array) -> None:
        self._study, self._fractions = study, fractions
        self._orders: dict[Constraint, Ordered] = {}
        self._spreads: dict[Any, Spread] = {}

    @cached_property
    def log_unordered(self) -> Array:
        """Each part's log evidence, as if it had no order."""
        study, space = self._study, self._study.space
        if not isinstance(space, Chosen):
            return np.array(study.block_evidences(space.members(), self._fractions), dtype=float)
        if study.tie:
            alone = np.eye(len(space.groups), dtype=bool)
            others = sum(each.log_integrals(alone).sum() for each in list(self.curves.values())[1:])
            return others + np.array(
                [self._log_tied(constraint) for constraint in space.constraints]
            )
        blocks = list(
            dict.fromkeys(block for constraint in space.constraints for block in constraint.blocks)
        )
        logs = study.block_evidences(self.members(blocks), self._fractions)
        known = dict(zip(blocks, logs, strict=True))
        return np.array(
            [sum(known[block] for block in constraint.blocks) for constraint in space.constraints]
        )

    @cached_property
    def log_orders(self) -> Array | float:
        """Each order's posterior probability over its prior one."""
        if not isinstance(space := self._study.space, Chosen):
            return 0.0
        logs = [
            self.ordered(c).log_probability if c.order.pairs else 0.0 for c in space.constraints
        ]
        return np.array(logs) - [constraint.order.log_share for constraint in space.constraints]

    @cached_property
    def curves(self) -> Mapping[str, Curves]:
        return self._study.curves(self._fractions)

    @property
    def tested(self) -> Curves:
        return self.curves[self._study.parameters[0]]

    @cached_property
    def pair(self) -> Pair:
        return Pair(self.tested)

    def ordered(self, constraint: Constraint) -> Ordered:
        if constraint not in self._orders:
            self._orders[constraint] = Ordered(self.tested, constraint.blocks, constraint.order)
        return self._orders[constraint]

    def spread(self, constraint: Constraint) -> Spread:
        if constraint.blocks not in self._spreads:
            curves = [self.tested.of_block(block) for block in constraint.blocks]
            self._spreads[constraint.blocks] = Spread(curves, self._study.priors["spread"].density)
        return self._spreads[constraint.blocks]

    def members(self, blocks: Sequence[Sequence[int]]) -> Array:
        return np.array([np.isin(range(len(self._study.samples)), block) for block in blocks])

    def _log_tied(self, constraint: Constraint) -> float:
        if len(constraint.blocks) == 1:
            return float(self.tested.log_integrals(self.members(constraint.blocks))[0])
        if constraint.region is None:
            return self.spread(constraint).log_integral
        if constraint.region.point is not None:
            return float(self.pair.log_likelihood(np.log([constraint.region.point]))[0])
        prior = self._study.priors["ratio"]
        whole = self.pair.log_integral(prior.density, constraint.region.log_intervals)
        return whole - log_mass(prior, constraint)
