"""Systems and pairs as stages, in each of which a component has one constant rate."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError
from bfmodels.contract.looks import Start, stood, waits_by
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.data.pairs import Pairs
from bfmodels.data.systems import SequentialSystems

OF_PAIRS = ("x", "y", "x_alone", "y_alone")


class Stages(dict[str, Lifetimes]):
    """Each stage's spells, with the `data` that they were cut from, as these stood at a `time`.

    `ties` counts the pairs that failed at one recorded time. They are censored in these spells.
    """

    def __init__(self, data: Any, start: Start = 0.0, time: float = np.inf) -> None:
        self._look: tuple[Start, float] = data._look if isinstance(data, Stages) else (start, time)
        self.data: Pairs | SequentialSystems = data.data if isinstance(data, Stages) else data
        self.ties = 0
        if isinstance(self.data, SequentialSystems):
            self._cut_systems(self.data)
        elif isinstance(self.data, Pairs):
            self._cut_pairs(stood(self.data, *self._look))
        else:
            mend = " Pass one group's, or pool them." * isinstance(data, Mapping)
            raise InputError(
                f"The data are a {type(data).__name__}, but must be bf.SequentialSystems or "
                f"bf.Pairs.{mend}"
            )

    def _cut_systems(self, systems: SequentialSystems) -> None:
        """A spell is the time that all of a system's survivors together spent in the stage."""
        waits, has_failed = (each.T for each in waits_by(systems, *self._look))
        if len(waits) < 2:
            raise InputError(
                "Each system has one failure, so no survivor was seen under a new load. Watch "
                "each until its second failure at least."
            )
        for before, own in enumerate(waits):
            self[str(before + 1)] = Lifetimes((systems.n - before) * own, has_failed[before])

    def _cut_pairs(self, pairs: Pairs) -> None:
        times, event = np.array([pairs.x, pairs.y]), np.array([pairs.x_event, pairs.y_event])
        is_tied = event.all(axis=0) & (pairs.x == pairs.y)
        is_first = event & (times == times.min(axis=0)) & ~is_tied
        self.ties = int(is_tied.sum())
        for name, failed in zip("xy", is_first, strict=True):
            self[name] = Lifetimes(times.min(axis=0), failed)
        for own, name in enumerate(OF_PAIRS[2:]):
            is_alone = is_first[1 - own]
            if not (spells := np.ptp(times, axis=0)[is_alone]).any():
                raise InputError(
                    f"No {'xy'[own]} was seen to work after its partner had failed, so the stage "
                    f"{name!r} has no data. Add pairs; or, if the components are alike, give each "
                    "pair's times in order to bf.SequentialSystems, with n=2."
                )
            self[name] = Lifetimes(spells, event[own, is_alone])


def default_hypotheses(stages: list[str], has_orders: bool) -> list[str]:
    if tuple(stages) == OF_PAIRS:
        symmetric, independent = "x = y and x_alone = y_alone", "x = x_alone and y = y_alone"
        return ["all equal", independent, symmetric, "all differ"]
    orders = [" < ".join(stages), " > ".join(stages)] * has_orders
    return ["all equal", *orders, *["all differ"] * (len(stages) > 2 or not has_orders)]


def load_factors(stages: list[str]) -> dict[str, tuple[int, int]]:
    """By its row in the estimates, the places of the stage after a failure and of that before."""
    if tuple(stages) == OF_PAIRS:
        return {"load_factor[x]": (2, 0), "load_factor[y]": (3, 1)}
    return {f"load_factor[{name}]": (place, 0) for place, name in enumerate(stages) if place}
