"""The exact route of a study of groups, from the evidences of its blocks."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bfmodels.common.types import Array
from bfmodels.contract.abilities import Exact


class ExactBlocks(Exact):
    """`Exact` for a `GroupStudy`: write the evidence of a block of groups that are alike.

    >>> import bfmodels as bf, numpy as np
    >>> study = bf.ExponentialRates({"A": [1], "B": [3]}, priors={"rate": "Exponential(lam=1)"})
    >>> np.exp(study.block_evidences(np.array([[True, False]]), np.ones(2)))
    array([0.25])
    """

    space: Any
    samples: dict[str, Any]

    @abstractmethod
    def block_evidences(self, members: Array, fractions: Array) -> ArrayLike:
        """The log evidence of each row of `members`, which is blocks by groups, true or false.

        Each group's likelihood is raised to its fraction.
        """

    def log_evidences(self, fractions: Array) -> ArrayLike:
        if (fractions == 1).all():
            return self._whole
        return self.block_evidences(self.space.members(), fractions)

    @cached_property
    def _whole(self) -> ArrayLike:
        """Every kind of Bayes factor needs it."""
        return self.block_evidences(self.space.members(), np.ones(len(self.samples)))
