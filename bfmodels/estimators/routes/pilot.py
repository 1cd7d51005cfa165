"""SMC or the bridge, from a proposal for each mode: by its curvature, or from a pilot run."""

from dataclasses import replace
from functools import partial

import numpy as np

from bfmodels.common.progress import stage
from bfmodels.common.types import Array
from bfmodels.estimators.methods.by_mode import over_modes
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.edges import NowhereFinite
from bfmodels.estimators.options import MOST_DIMENSIONS
from bfmodels.estimators.proposal.modes.candidates import Candidate, missed_candidates
from bfmodels.estimators.proposal.modes.known import Mode, Modes
from bfmodels.estimators.proposal.modes.search import TOO_MANY, DensitySearch, Incomplete
from bfmodels.estimators.proposal.optimise import Climbs, climb
from bfmodels.estimators.proposal.peak import mode_around, student_at_peak
from bfmodels.estimators.proposal.pilot import run_pilot
from bfmodels.estimators.proposal.start import typical_units, wide_start
from bfmodels.estimators.sampling.accuracy import is_costly
from bfmodels.estimators.sampling.mixture import Mixture, Student
from bfmodels.estimators.sampling.run import Run, Task, Unsuited

# Judgements. "Generated models" in docs/validation.md tests them.
_NEARLY_NORMAL, _ROUGHLY_NORMAL = 0.4, 0.05  # effective shares of draws from a Student t
_CHEAP_PILOT = 12  # dimensions
_MOST_MODES = 32
_WORK_BUDGET = 1.2e8  # coordinates that the added modes' pilots may put through a proposal
_LEFT_OVER = 3  # times a candidate's real share, that may stay uncovered once those are spent
_LOST_SHARE = 1e-3  # of the evidence, that a candidate's pilot may leave uncovered
_LOST_REACH = 5.0  # nats by which the density exceeds the proposals there


def at_peak(task: Task) -> Run:
    """Start from the curvature at a peak, if the posterior is near enough to normal there."""
    stage("Finding the posterior")
    density = task.density
    if (student := student_at_peak(density)) is None:
        raise Unsuited("the posterior has no clear peak")
    mode = mode_around(density, student, task.rng)
    if mode.fit < (_ROUGHLY_NORMAL if density.dimension <= MOST_DIMENSIONS else _NEARLY_NORMAL):
        raise Unsuited("the posterior is far from normal")
    # A pilot run fits the skew and the tails too, which is worth its cost where that is small.
    if mode.fit < _NEARLY_NORMAL or (density.dimension <= _CHEAP_PILOT and not is_costly(density)):
        mode = run_pilot(density, mode.proposal.mixture, task.options, task.rng)
    return _search_and_integrate(task, mode, wide_start(density, task.rng, mode.draws))


def by_pilot(task: Task) -> Run:
    """Temper from the prior to the posterior."""
    stage("Finding the posterior")
    density, wide = task.density, wide_start(task.density, task.rng)
    start = wide if density.dimension <= MOST_DIMENSIONS else _near_a_peak(density, wide)
    return _search_and_integrate(task, run_pilot(density, start, task.options, task.rng), wide)


def _search_and_integrate(task: Task, mode: Mode, wide: Mixture) -> Run:
    search = _PilotSearch(task, Modes([mode]), wide)
    doubts = search.run()
    return over_modes(task, search.modes).with_doubts(doubts)


def _near_a_peak(density: Density, wide: Mixture) -> Mixture:
    """A start around a peak, since in many dimensions the way from the prior is long."""
    units, widths = typical_units(density), wide.main.root.diagonal()
    # Off the support point, where a product of two parameters would be flat in each.
    start = density.base[density.rows] + 0.1 * units * np.cos(np.arange(units.size))
    peak = climb(density, start[:, None], units, 100)
    if not np.isfinite(peak.heights[0]):
        return wide
    root = np.diag(np.minimum(2 * peak.scales[:, 0], widths))
    return Student(peak.points[:, 0], root, 4.0).guarded()


class _PilotSearch(DensitySearch):
    """Weighs each peak by its volume, and runs a pilot where real mass is missed."""

    work = 0.0

    def keep(self, climbs: Climbs) -> None:
        candidates = missed_candidates(self.land, climbs, self.modes, self.task.rng)
        for i, candidate in enumerate(candidates):
            if not candidate.is_missed(self.modes):
                continue
            self.check_time()
            if len(self.modes.each) == _MOST_MODES or self.work > _WORK_BUDGET:
                left = np.logaddexp.reduce([rest.log_missed(self.modes) for rest in candidates[i:]])
                if left > self.modes.log_mass + np.log(_LEFT_OVER * candidate.real_share):
                    raise Incomplete(TOO_MANY)
                return
            self._add(candidate)

    def _add(self, candidate: Candidate) -> None:
        density, known, before = self.task.density, self.modes, self.task.density.tally.evaluations
        options = replace(self.task.options, is_regular=False)
        log_share = partial(_log_share, candidate, candidate.log_missed(known), known)
        try:
            mode = run_pilot(
                density, candidate.student.guarded(), options, self.task.rng, log_share
            )
        except NowhereFinite:
            return  # a sliver, with no room for mass
        # Each known mode slows the next pilot, which evaluates its proposal too.
        size = sum(len(each.proposal.mixture.components) + 2 for each in known.each) / 4
        self.work += (density.tally.evaluations - before) * size * (density.dimension + 4)
        if is_alike := bool(mode.proposal.labelling) == bool(known.labelling):
            self.modes = known.with_mode(mode)
        # By the draws alone, since the pilot has by now overruled Laplace's approximation.
        by_draws = replace(candidate, reach=_LOST_REACH, least_log_mass=-np.inf)
        if not is_alike or by_draws.is_missed(self.modes, _LOST_SHARE):
            far = np.abs(candidate.student.mean - self.land.centre) / self.land.scale
            raise Incomplete(
                f"The posterior has a mode, apart in {str(density.owners[far.argmax()])!r}, "
                "that no proposal could be fitted to. Reparameterise the model, or rule that "
                "mode out by the prior."
            )


def _log_share(candidate: Candidate, log_mass: float, known: Modes, points: Array) -> Array:
    """The log of the share of each point's density that the candidate takes from known modes."""
    own = np.nan_to_num(log_mass + candidate.student.log_pdf(points), nan=-np.inf)
    return own - np.logaddexp(own, known.log_density(points))
