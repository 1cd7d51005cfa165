"""The bridge or annealing, from proposals fitted to Markov chains: ours, or the user's."""

from dataclasses import replace

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.methods.annealed import annealed
from bfmodels.estimators.methods.by_mode import over_modes
from bfmodels.estimators.options import MOST_DIMENSIONS
from bfmodels.estimators.proposal.coordinates.restated import restate
from bfmodels.estimators.proposal.fitted import fit_proposal
from bfmodels.estimators.proposal.modes.known import Mode, Modes
from bfmodels.estimators.proposal.modes.search import TOO_MANY, DensitySearch, Incomplete
from bfmodels.estimators.proposal.modes.starts import images
from bfmodels.estimators.proposal.nuts import NoStart, Nuts
from bfmodels.estimators.proposal.optimise import Climbs, differences
from bfmodels.estimators.proposal.standard import fit_standard
from bfmodels.estimators.proposal.start import wide_start
from bfmodels.estimators.sampling.diagnostics import Diagnostics, check_chains
from bfmodels.estimators.sampling.run import Draws, Run, Task

# Judgements.
MOST_SEARCHED = 600  # dimensions
_MOST_RUNS = 8  # of NUTS, inside other modes
# A funnel draws climbs to peaks that are high but hold no mass. After so many, only copies count.
_MOST_EMPTY = 2
_APART = 3.0  # standard deviations between the means of two chains in different modes
_LIGHT = 20.0  # nats below the known peak, by a volume that ignores correlations
_MARGIN = 0.1  # of their range, since in many dimensions most new draws set some record
_ALIKE = 10.0  # nats by which a copy may lie below its draw
_KNOWN_SHARE = 0.5  # of a run's draws, among those of known modes, for it to be no new one
_SHORT_SEARCH = (
    "Other modes were sought only by several Markov chains, and by turning signs and swapping "
    "labels."
)


def by_nuts(task: Task) -> Run:
    """Run NUTS, in coordinates where any hierarchy has no funnel, and integrate from its draws."""
    if not task.density.graph.has_hierarchy:
        return _from_scattered_starts(task)
    rough = Nuts(task.density, task.options, task.rng).draws(is_rough=True)
    if any(_copies(task, chain).size for chain in np.moveaxis(rough.points, 1, 0)):
        return _from_scattered_starts(task)  # coordinates fitted to one mode would hide its copies
    restated = restate(task.density, rough.flat)
    return restated.restore(_from_scattered_starts(replace(task, density=restated.density)))


def _from_scattered_starts(task: Task) -> Run:
    """Run NUTS once, and again inside each other mode, and integrate each."""
    nuts = Nuts(task.density, task.options, task.rng)
    runs = [nuts.draws()]
    if task.density.dimension > MOST_SEARCHED:
        return _without_a_search(task, runs[0])
    if len(groups := _distinct_chains(runs[0])) > 1 and not task.options.is_late:
        again = [nuts.draws(_inside(chain)) for chain in groups]
        # Chains that separate once more were not held apart by a valley; R-hat speaks for those.
        if all(len(_distinct_chains(run)) == 1 for run in again):
            runs = again
    modes = Modes([_mode_of(task, runs[0])])
    for run in runs[1:]:
        if not _is_known(run.flat, modes).mean() > _KNOWN_SHARE:
            modes = modes.with_mode(_mode_of(task, run))
    return _search_and_integrate(task, modes, nuts)


def by_trace(task: Task) -> Run:
    """Integrate from the user's draws.

    In few dimensions, `integrate.second_opinion` stands in for the search for other modes.
    """
    assert task.supplied is not None
    if task.density.dimension > MOST_SEARCHED:
        run = _without_a_search(task, task.supplied)
    else:
        modes = Modes([_mode_of(task, task.supplied)])
        is_small = task.density.dimension <= MOST_DIMENSIONS
        nuts = Nuts(task.density, task.options, task.rng)
        run = over_modes(task, modes) if is_small else _search_and_integrate(task, modes, nuts)
    return run.with_diagnostics(Diagnostics(draws_from="trace"))


def _without_a_search(task: Task, chains: Draws) -> Run:
    """Anneal to the chains' one mode, where a proposal for each of several would cost too much."""
    density, draws = task.density, chains.flat
    found, doubts = check_chains(chains.points, chains.divergences, density.owners)
    if _copies(task, draws).size:
        doubts.append(TOO_MANY)
    run = annealed(task, fit_standard(density, draws))
    run = replace(run, draws=chains, notes=[_SHORT_SEARCH, *run.notes])
    return run.with_diagnostics(replace(found, modes=1, draws_from="nuts")).with_doubts(doubts)


def _search_and_integrate(task: Task, modes: Modes, nuts: Nuts) -> Run:
    if any(mode.doubts for mode in modes.each):
        return over_modes(task, modes)  # a proposal that is in doubt cannot say what it misses
    search = _NutsSearch(task, modes, wide_start(task.density, task.rng, modes.each[0].draws))
    search.nuts = nuts
    doubts = search.run()
    run = over_modes(task, search.modes).with_doubts(doubts)
    return replace(run, notes=[*run.notes, _SHORT_SEARCH]) if search.empty >= _MOST_EMPTY else run


def _copies(task: Task, draws: Array) -> Array:
    """A draw's images, with signs turned or labels swapped, that are as likely but lie apart."""
    mirrored = images(task.density, draws[:, -1], task.rng)
    low, high = draws.min(axis=1, keepdims=True), draws.max(axis=1, keepdims=True)
    is_apart = (np.maximum(low - mirrored, mirrored - high) > (high - low) / 2).any(axis=0)
    return mirrored[:, is_apart & (task.density(mirrored) > task.density(draws[:, -1:]) - _ALIKE)]


def _mode_of(task: Task, chains: Draws) -> Mode:
    found, doubts = check_chains(chains.points, chains.divergences, task.density.owners)
    # A proposal fitted to the draws that it is then judged on would bias the bridge.
    is_split = task.method != "smc" or task.supplied is not None
    early = np.array_split(chains.points, 2, axis=2)[0] if is_split else chains.points
    proposal = fit_proposal(task.density, Draws(early).flat, task.rng)
    # The mean log weight is too high under the posterior, and about as much too low under the fit.
    sides = proposal.to_straight(chains.flat[:, -256:]), proposal.mixture.draw(1, 256, task.rng)
    log_weights = [np.median(proposal.target(x) - proposal.mixture.log_pdf(x)) for x in sides]
    log_mass = np.mean(log_weights) if np.isfinite(log_weights[1]) else log_weights[0]
    found = replace(found, draws_from="nuts")
    return Mode(proposal, float(log_mass), chains.flat, found, doubts, chains=chains)


def _distinct_chains(chains: Draws) -> list[Array]:
    """The draws of one chain from each group of chains that overlap."""
    found: list[Array] = []
    for chain in np.moveaxis(chains.points, 1, 0):
        gaps = (
            np.abs(chain.mean(1) - other.mean(1)) / (chain.std(1) + other.std(1) + 1e-300) * 2
            for other in found
        )
        if all(gap.max() > _APART for gap in gaps):
            found.append(chain)
    return found


def _inside(chain: Array) -> tuple[Array, Array]:
    """A point of the chain's mode, and steps that stay inside it however it is correlated."""
    roughness = np.abs(np.diff(chain, axis=1)).mean(axis=1) / 4 + 1e-150
    return chain[:, -1], np.minimum(chain.std(axis=1) / 4, roughness)


def _is_known(points: Array, modes: Modes) -> Array:
    """Whether each point lies among the draws of some mode."""
    is_known = np.zeros(points.shape[1], dtype=bool)
    for mode in modes.each:
        draws, own = (mode.proposal.to_straight(x) for x in (mode.draws[:, ::4], points))
        low, high = draws.min(axis=1, keepdims=True), draws.max(axis=1, keepdims=True)
        low, high = low - _MARGIN * (high - low), high + _MARGIN * (high - low)
        main = mode.proposal.mixture.main
        is_near = main.distance(own) < np.quantile(main.distance(draws), 0.99)
        is_known |= ((own >= low) & (own <= high)).all(axis=0) & is_near
    return is_known


class _NutsSearch(DensitySearch):
    """Runs NUTS at each peak that might matter, as volumes are too rough in many dimensions."""

    nuts: Nuts
    tried: tuple[Array, ...] = ()
    empty = 0  # peaks that the chains left

    def keep(self, climbs: Climbs) -> None:
        self._keep_peaks(climbs)
        for mode in self.modes.each if self.empty >= _MOST_EMPTY else ():
            for copy in _copies(self.task, mode.draws).T:
                if not _is_known(copy[:, None], self.modes)[0]:
                    self._add(copy, _inside(mode.draws)[1])

    def _keep_peaks(self, climbs: Climbs) -> None:
        land, peaks, is_home = self.land, climbs.peaks, climbs.is_home
        is_open = np.isfinite(peaks.heights) & ~is_home & ~_is_known(peaks.points, self.modes)
        for point in [*peaks.points[:, is_home].T, *self.tried]:
            if is_open.any():
                is_open[is_open] = land.has_valley(point, peaks.points[:, is_open])
        if not is_open.any():
            return
        peaks, is_open = peaks.take(is_open | is_home), is_open[is_open | is_home]
        steps = peaks.scales / 10
        for _ in range(2):  # a climb by the gradient only guesses at the scales
            _, scales, steps = differences(land.height, peaks.points, peaks.heights, steps)
        peaks = replace(peaks, scales=scales)
        is_open &= peaks.log_masses > peaks.log_masses[~is_open].max() - _LIGHT
        for _, peak in peaks.heaviest_first(is_open):
            point = peak.points[:, 0]
            is_open &= land.has_valley(point, peaks.points)
            if self.empty >= _MOST_EMPTY or land.is_noise(peak):
                continue
            if self._add(point, peak.scales[:, 0]):
                is_open &= ~_is_known(peaks.points, self.modes)
            else:
                self.empty += 1

    def _add(self, point: Array, scales: Array) -> bool:
        """Run NUTS from a peak, and say whether it gave a new mode."""
        self.check_time()
        if len(self.tried) == _MOST_RUNS:
            raise Incomplete(TOO_MANY)
        self.tried = (*self.tried, point)
        # Chains leave a peak that holds too little to keep them, and a short run may show that.
        for is_rough in (True, False):
            try:
                chains = self.nuts.draws((point, scales / 2), is_rough)
            except NoStart:
                return False  # no room around the peak for a chain to start
            if _is_known(chains.flat[:, ::4], self.modes).mean() > _KNOWN_SHARE:
                return False
        self.modes = self.modes.with_mode(_mode_of(self.task, chains))
        return True
