"""SMC or the bridge from one proposal that is adapted to every mode and ridge."""

from dataclasses import replace

import numpy as np

from bfmodels.common.progress import stage
from bfmodels.estimators.methods.by_mode import over_modes
from bfmodels.estimators.proposal.adaptive import Adaptation
from bfmodels.estimators.proposal.modes.candidates import missed_candidates
from bfmodels.estimators.proposal.modes.known import Modes
from bfmodels.estimators.proposal.modes.search import DensitySearch
from bfmodels.estimators.proposal.optimise import Climbs
from bfmodels.estimators.proposal.start import wide_start
from bfmodels.estimators.sampling.mixture import Mixture
from bfmodels.estimators.sampling.run import Run, Task

# Judgements. A peak is missed if this share of the evidence lies so many nats above the proposal.
_MISSED_SHARE, _REACH = 5e-3, 5.0


def by_adaptation(task: Task) -> Run:
    stage("Finding the posterior")
    search = _AdaptiveSearch(task)
    doubts = search.run()
    return over_modes(task, search.modes).with_doubts(doubts)


class _AdaptiveSearch(DensitySearch):
    """Draws around the peaks that the proposal misses, and adapts it again."""

    most_starts = 8  # the adaptation has itself come from all over the prior

    def __init__(self, task: Task) -> None:
        wide = wide_start(task.density, task.rng)
        self._adaptation = Adaptation(task.density, wide, task.options, task.rng)
        super().__init__(task, Modes([self._adaptation.mode(wide)]), wide)

    def explore(self, is_first: bool) -> bool:
        before = self.modes
        super().explore(is_first)
        return self.modes is not before

    def keep(self, climbs: Climbs) -> None:
        found = missed_candidates(self.land, climbs, self.modes, self.task.rng)
        found = [replace(each, reach=_REACH) for each in found]
        if missed := [each.student for each in found if each.is_missed(self.modes, _MISSED_SHARE)]:
            start = Mixture(np.full(len(missed), 1 / len(missed)), missed)
            self.modes = Modes([self._adaptation.mode(start)])
