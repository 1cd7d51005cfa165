"""The groups and blocks of the model that a study of groups is building."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bfmodels import distributions
from bfmodels.catalogue.groups.hypotheses import log_mass
from bfmodels.common.deferred import pm
from bfmodels.common.order import Order
from bfmodels.common.types import Tensor
from bfmodels.data.counted import CountedRows
from bfmodels.hypotheses.statements import Constraint

# The logarithm of a rough estimate from a block's samples.
Rough = Callable[[Sequence[Any]], float]


@dataclass(frozen=True)
class Tested:
    """What a hypothesis says of the study's first parameter, beyond which groups share it."""

    name: str
    order: Order | None = None
    tie: str | None = None
    constraint: Constraint | None = (
        None  # under a tie, each group is a block, and this says which are alike
    )


def length_of(sample: Any) -> int:
    """The length of a sample along the dimension "unit"."""
    return sample.size if isinstance(sample, CountedRows) else sample.n


class Design:
    """The model has the dimensions "block", "group" and "unit". The indices are `pm.Data`.

    If the samples are `CountedRows`, a "unit" is one of their rows.
    """

    def __init__(
        self,
        samples: Sequence[Any],
        block_of: Sequence[int],
        priors: Mapping[str, Any],
        tested: Tested,
    ) -> None:
        self.samples, self._block_of = samples, np.array(block_of)
        self._priors, self._tested = priors, tested
        unit_group = np.repeat(np.arange(len(samples)), list(map(length_of, samples)))
        self.group_block = pm.Data("group_block", self._block_of, dims="group")
        self.unit_group = pm.Data("unit_group", unit_group, dims="unit")

    def parameter(self, name: str, rough: Rough = lambda _: 0.0) -> Tensor:
        """A positive value for each block, under the prior of this name.

        With no such prior it is flat in the log, measured from `rough`.
        """
        tested = self._tested if name == self._tested.name else Tested(name)
        if name in self._priors:
            return self._priors[name].variable(name, "block", tested.order)
        # Offsets that are compared must be measured from one place.
        is_compared = tested.constraint or (tested.order and tested.order.pairs)
        with np.errstate(all="ignore"):
            centre = np.array(
                [rough(own) for own in ([self.samples] if is_compared else self._blocks)]
            )
        centre, label = np.where(np.isfinite(centre), centre, 0.0), f"log_{name}_offset"
        if tested.constraint is None:
            offset = pm.Flat(label, dims="block", **distributions.in_order(tested.order))
        else:
            apart = self._by_ratio if tested.tie == "ratio" else self._by_spread
            offset = pm.Flat(label) + apart(tested.constraint)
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
    def data(self) -> dict[str, Any]:
        """The keywords of the catalogue's likelihoods, which take any censoring."""
        found = {"observed": self.times, "event": self.event, "dims": "unit"}
        if any((getattr(sample, "counts", np.ones(1)) != 1).any() for sample in self.samples):
            counts = np.hstack([sample.counts for sample in self.samples], dtype=float)
            found["counts"] = pm.Data("time_count", counts, dims="unit")
        if all(sample.is_right_censored for sample in self.samples):
            return found
        bounds = {n: np.hstack([getattr(s, n) for s in self.samples]) for n in ("lower", "entry")}
        return found | {
            "bounds": {n: pm.Data(f"time_{n}", v, dims="unit") for n, v in bounds.items()}
        }

    def _by_ratio(self, constraint: Constraint) -> Tensor:
        prior, region = self._priors["ratio"], constraint.region
        assert region is not None
        if region.point is not None:
            ratio = pm.Deterministic("ratio", 1.0 * pm.Data("point", np.array(region.point)))
        elif region.intervals == ((0, np.inf),):
            ratio = prior.variable("ratio")
        else:
            intervals = prior.within_support(region.log_intervals)
            ratio = prior.restricted("ratio", intervals, log_mass(prior, constraint))
        return pm.math.log(ratio) * np.array([-0.5, 0.5])

    def _by_spread(self, constraint: Constraint) -> Tensor:
        if len(constraint.blocks) == 1:
            return np.zeros(len(self.samples))
        spread, order = self._priors["spread"].variable("spread"), self._tested.order
        scores = pm.Normal(
            "spread_score", shape=len(constraint.blocks), **distributions.in_order(order)
        )
        place = {group: i for i, block in enumerate(constraint.blocks) for group in block}
        return (spread * scores)[[place[group] for group in range(len(self.samples))]]

    @property
    def _blocks(self) -> list[list[Any]]:
        places = [np.flatnonzero(self._block_of == b) for b in range(self._block_of.max() + 1)]
        return [[self.samples[group] for group in groups.tolist()] for groups in places]
