"""The posteriors of the stages' rates, and of the load factors."""

from collections.abc import Mapping

import numpy as np

from bfmodels.catalogue.groups.blocks import integrals_of
from bfmodels.catalogue.groups.posteriors import GroupPosteriors
from bfmodels.catalogue.loads.stages import load_factors
from bfmodels.catalogue.terms.posterior import NO_MOMENTS, weighty
from bfmodels.common.types import Array
from bfmodels.exact.margins import Fixed, Margin, Mixed, Points

_DRAWS = 2**16  # for errors of under a hundredth of a standard deviation


class LoadPosteriors(GroupPosteriors):
    def margins(self, weights: Mapping[int, float], only: str | None) -> dict[str, Margin]:
        found, rows = super().margins(weights, only), load_factors(list(self._study.samples))
        if "ratio" in found:  # of two stages
            return found if only else {**found, "load_factor[2]": found["ratio"]}
        pieces: dict[str, list[tuple[float, Margin]]] = {row: [] for row in rows}
        for part, weight in weighty(weights).items():
            logs = self._log_rates(part)
            for row, (after, before) in rows.items():
                own = logs[after] - logs[before]
                margin = Points(own, None, NO_MOMENTS) if own.any() else Fixed(0.0)
                pieces[row].append((weight, margin))
        return found | {row: Mixed(own) for row, own in pieces.items()}

    def _log_rates(self, part: int) -> Array:
        """Stages by draws, from their joint posterior."""
        if self.needs_draws:
            return np.array([logs["rate"] for _, logs in self._draws((part,)).values()])
        integrals, constraint = integrals_of(self._study), self._space.constraints[part - 1]
        of_blocks = integrals.ordered(constraint).draws(_DRAWS, np.random.default_rng(part))
        return of_blocks[integrals.members(constraint.blocks).argmax(axis=0)]
