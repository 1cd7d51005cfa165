"""The groups and blocks of the model that a study of groups is building."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from bfmodels.common.deferred import pm
from bfmodels.common.types import Tensor
from bfmodels.priors.prior import Prior

# The logarithm of a rough estimate from a block's samples.
Rough = Callable[[Sequence[Any]], float]


class Design:
    """The model has the dimensions "block", "group" and "unit". The indices are `pm.Data`."""

    def __init__(
        self, samples: Sequence[Any], block_of: Sequence[int], priors: Mapping[str, Prior]
    ) -> None:
        self.samples, self._block_of, self._priors = samples, np.array(block_of), priors
        unit_group = np.repeat(np.arange(len(samples)), [sample.n for sample in samples])
        self.group_block = pm.Data("group_block", self._block_of, dims="group")
        self.unit_group = pm.Data("unit_group", unit_group, dims="unit")

    def parameter(self, name: str, rough: Rough = lambda _: 0.0) -> Tensor:
        """A positive value for each block, under the prior of this name.

        With no such prior it is flat in the log, measured from `rough`.
        """
        if name in self._priors:
            return self._priors[name].variable(name, "block")
        centre = np.array([rough(samples) for samples in self._blocks])
        offset = pm.Flat(f"log_{name}_offset", dims="block")
        return pm.Deterministic(name, pm.math.exp(centre + offset), dims="block")

    def per_unit(self, of_block: Tensor) -> Tensor:
        return of_block[self.group_block][self.unit_group]

    @cached_property
    def times(self) -> Tensor:
        times = np.concatenate([sample.times for sample in self.samples])
        return pm.Data("time_data", times, dims="unit")

    @cached_property
    def event(self) -> Tensor:
        """1 for a failure, and 0 for a censored time."""
        event = np.concatenate([sample.event for sample in self.samples])
        return pm.Data("time_event", event.astype("int32"), dims="unit")

    @property
    def _blocks(self) -> list[list[Any]]:
        places = [np.flatnonzero(self._block_of == b) for b in range(self._block_of.max() + 1)]
        return [[self.samples[group] for group in groups.tolist()] for groups in places]
