"""The estimates of a study of one sample, from each hypothesis's posterior draws."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bfmodels.common.types import Array
from bfmodels.contract.study import LEAST_WEIGHT
from bfmodels.exact.margins import Fixed, Margin, Mixed, Points
from bfmodels.hypotheses.spaces import Parts


@dataclass
class DrawnPosteriors:
    """`quantities` maps a trace to the draws of each positive quantity."""

    traces: Callable[[Parts], Any]
    quantities: Callable[[Any], Mapping[str, Array]]
    needs_draws: bool = True

    def margins(self, weights: Mapping[int, float], only: str | None) -> dict[str, Margin]:
        pieces = defaultdict(list)
        for part in (part for part, weight in weights.items() if weight > LEAST_WEIGHT):
            for name, draws in self.quantities(self.traces((part,))).items():
                logs = np.log(np.ravel(draws))
                margin = Points(logs, None, (0, 0)) if np.ptp(logs) else Fixed(logs[0])
                pieces[name].append((weights[part], margin))
        return {name: Mixed(own) for name, own in pieces.items()}
