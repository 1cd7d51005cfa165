"""The estimates of a study of competing causes."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bfmodels.catalogue.causes.whole import ONLY, CauseHazard, Whole, age_grid
from bfmodels.catalogue.regressions.predictions import Predictions
from bfmodels.catalogue.terms.posterior import Weights
from bfmodels.checks.reach import SHARES
from bfmodels.common.types import Array
from bfmodels.data.counted import CountedRows
from bfmodels.exact.margins import Margin, Points
from bfmodels.hypotheses.products import Products


@dataclass
class CausePosteriors:
    space: Products
    causes: Mapping[str, Predictions]
    needs_draws: bool = False
    _last: tuple[Any, dict[str, CauseHazard]] = field(default=(None, {}))  # they are large

    @cached_property
    def sample(self) -> CountedRows:
        """The units' lives, whatever ended them."""
        each = [own.sample for own in self.causes.values()]
        return replace(each[0], event=np.any([own.event for own in each], axis=0))

    @cached_property
    def _grid(self) -> Array:
        return age_grid([own.sample for own in self.causes.values()])

    def by_cause(self, weights: Weights) -> dict[str, Weights]:
        """Each cause's laws' probabilities, by its own numbers for them."""
        return {
            cause: {own.index(part) + 1: w for part, w in weights.items() if part in own}
            for cause, own in zip(self.causes, self.space.questions, strict=True)
        }

    def whole(self, weights: Weights, without: Collection[str] = ()) -> Whole:
        if self._last[0] != dict(weights):
            hazards = {
                cause: CauseHazard(self.causes[cause], own, place, self._grid)
                for place, (cause, own) in enumerate(self.by_cause(weights).items())
            }
            self._last = dict(weights), hazards
        left = {cause: own for cause, own in self._last[1].items() if cause not in without}
        return Whole.of(left, self.sample, self._grid)

    def margins(self, weights: Weights, only: str | None) -> dict[str, Any]:
        """Lives and shares are of the units that reach the first entry."""
        whole, first = self.whole(weights), float(self.sample.entry.min())
        found = {name: whole.life(ONLY, share, [], first) for name, share in SHARES.items()}
        shares = whole.incidences([self.sample.times.max(), np.inf], first)
        for quantity, each in zip(("incidence", "share"), shares.swapaxes(0, 1), strict=True):
            found |= {
                f"{quantity}[{c}]": of_share(x) for c, x in zip(self.causes, each, strict=True)
            }
        for name, share in SHARES.items():
            for cause in self.causes:
                rest = self.whole(weights, [cause])
                found[f"{name}[without {cause}]"] = rest.life(ONLY, share, [], first)
        for cause, own in self.by_cause(weights).items():
            rows = self.causes[cause].margins(own, None)
            rows = {name: x for name, x in rows.items() if "life" not in name and name != "B10"}
            found |= {
                f"{name.replace('[', '_').rstrip(']')}[{cause}]": x for name, x in rows.items()
            }
        return found


def of_share(draws: Array) -> Margin:
    with np.errstate(divide="ignore"):
        return Points(np.log(draws).clip(-749, 0), None, (0, np.inf))
