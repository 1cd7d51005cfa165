"""The exact route of a study of groups, from the evidences of its blocks."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bfmodels.catalogue.groups.integrals import HypothesisIntegrals
from bfmodels.common.types import Array
from bfmodels.contract.abilities import Exact
from bfmodels.exact.groups.curves import Curves
from bfmodels.exact.margins import Margin
from bfmodels.hypotheses.spaces import Chosen
from bfmodels.priors.joint import JointPrior


class ExactBlocks(Exact):
    """`Exact` for a `GroupStudy`: write the evidence of a block of groups that are alike.

    >>> import bfmodels as bf, numpy as np
    >>> study = bf.ExponentialRates({"A": [1], "B": [3]}, priors={"rate": "Exponential(lam=1)"})
    >>> np.exp(study.block_evidences(np.array([[True, False]]), np.ones(2)))
    array([0.25])
    """

    samples: dict[str, Any]
    space: Any
    tie: str | None

    @abstractmethod
    def block_evidences(self, members: Array, fractions: Array) -> ArrayLike:
        """The log evidence of each row of `members`, which is blocks by groups, true or false.

        Each group's likelihood is raised to its fraction.
        """

    def log_evidences(self, fractions: Array) -> ArrayLike:
        own = integrals_of(self) if (fractions == 1).all() else HypothesisIntegrals(self, fractions)
        return own.log_unordered + own.log_orders

    def log_divisors(self, fractions: Array) -> ArrayLike:
        return HypothesisIntegrals(self, fractions).log_unordered

    def why_no_exact_route(self) -> str | None:
        is_joint = any(isinstance(prior, JointPrior) for prior in self.priors.values())
        if isinstance(self.space, Chosen) and not is_joint:
            has_order = any(each.order.pairs for each in self.space.constraints)
            if (self.tie or has_order) and not isinstance(self, WithCurves):
                name = type(self).__name__
                return f"{name} has no exact answer for an order, a ratio or a spread"
            if self.tie and has_order:
                return "An order under a prior on the spread has no exact answer"
        return super().why_no_exact_route()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_whole"}

    @cached_property
    def _whole(self) -> HypothesisIntegrals:
        """Every kind of Bayes factor needs them, as do the estimates."""
        return HypothesisIntegrals(self, np.ones(len(self.samples)))


class WithCurves(ExactBlocks, ABC):
    """What the exact route needs for orders, ratios and spreads; and the estimates, for lives."""

    @property
    def has_grids(self) -> bool:
        """Whether `lives` can do without draws."""
        return True

    @abstractmethod
    def curves(self, fractions: Array) -> Mapping[str, Curves]:
        """For each parameter that a block shares. The likelihood is their product."""

    @abstractmethod
    def lives(
        self, group: int, margins: Mapping[str, Margin], draws: Mapping[str, Array] | None
    ) -> Mapping[str, Margin]:
        """A group's other quantities, from its parameters' posteriors and any draws of logs."""

    @abstractmethod
    def finite_powers(self, name: str, samples: Sequence[Any]) -> tuple[float, float]:
        """Between these, a block's parameter has moments under any proper prior."""


def integrals_of(study: ExactBlocks) -> HypothesisIntegrals:
    return study._whole
