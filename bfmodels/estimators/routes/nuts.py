"""The posterior's parts, in many dimensions: NUTS from apart, and again inside each other mode."""

from dataclasses import replace
from functools import partial

import numpy as np

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.options import Options
from bfmodels.estimators.proposal.fitted import fit_reference
from bfmodels.estimators.proposal.modes.candidates import is_noise
from bfmodels.estimators.proposal.modes.known import Cover, Part
from bfmodels.estimators.proposal.modes.landscape import Landscape
from bfmodels.estimators.proposal.modes.search import TOO_MANY, has_valley, search
from bfmodels.estimators.proposal.nuts import nuts_draws
from bfmodels.estimators.proposal.optimise import Climbs, Peaks, differences
from bfmodels.estimators.proposal.start import wide_start
from bfmodels.estimators.sampling import diagnostics
from bfmodels.estimators.sampling.run import Draws

_MOST_RUNS = 8
_APART = 3.0  # standard deviations between the means of two chains
_LIGHT = 20.0  # nats below the known peak, by a volume that ignores correlations
_STRAY_SHARE = 0.5


def cover_by_nuts(
    density: Density, for_bridge: bool, options: Options, rng: np.random.Generator
) -> tuple[Cover, list[str]]:
    chains = nuts_draws(density, options, rng)
    groups = _by_mode(chains.points)
    if len(groups) > 1 and not options.is_late:
        starts = [(g[:, -1], np.minimum(g.std(axis=1) / 4, _roughness(g))) for g in groups]
        again = [nuts_draws(density, options, rng, start) for start in starts]
        # Chains that part once more were not held apart by a valley; R-hat speaks for those.
        runs = again if all(len(_by_mode(run.points)) == 1 for run in again) else [chains]
    else:
        runs = [chains]
    cover = Cover([part_of(density, runs[0], for_bridge, rng)])
    for run in runs[1:]:
        if not _is_known(run.flat, cover).mean() > _STRAY_SHARE:
            cover = cover.with_part(part_of(density, run, for_bridge, rng))
    return searched(cover, for_bridge, options, rng)


def searched(
    cover: Cover, for_bridge: bool, options: Options, rng: np.random.Generator
) -> tuple[Cover, list[str]]:
    """A reference that already has doubts against it cannot say what it misses."""
    if any(part.doubts for part in cover.parts):
        return cover, []
    first = cover.parts[0]
    wide = wide_start(first.reference.density, rng, first.draws)
    keep = partial(_keep, tried=[], for_bridge=for_bridge, options=options, rng=rng)
    return search(cover, wide, keep, options, rng)


def part_of(density: Density, chains: Draws, for_bridge: bool, rng: np.random.Generator) -> Part:
    facts, doubts = diagnostics.chain_checks(chains.points, chains.divergences, density.owners)
    # A reference fitted to the draws that it is then judged on would bias the bridge.
    early = np.array_split(chains.points, 2, axis=2)[0] if for_bridge else chains.points
    reference = fit_reference(density, Draws(early).flat, rng)
    # The mean log weight is too high under the posterior, and about as much too low under the fit.
    sides = reference.to_straight(chains.flat[:, -256:]), reference.mixture.draw(1, 256, rng)
    log_weights = [np.median(reference.target(x) - reference.mixture.log_pdf(x)) for x in sides]
    log_mass = np.mean(log_weights) if np.isfinite(log_weights[1]) else log_weights[0]
    facts |= {"draws_from": "nuts", "route": "nuts"}
    return Part(reference, float(log_mass), chains.flat, facts, doubts, chains=chains)


def _by_mode(points: Array) -> list[Array]:
    """The draws of one chain from each group of chains that overlap."""
    found: list[Array] = []
    for chain in np.moveaxis(points, 1, 0):
        gaps = (
            np.abs(chain.mean(1) - other.mean(1)) / (chain.std(1) + other.std(1) + 1e-300) * 2
            for other in found
        )
        if all(gap.max() > _APART for gap in gaps):
            found.append(chain)
    return found


def _roughness(chain: Array) -> Array:
    """A step that stays inside the mode, however its coordinates are correlated."""
    return np.abs(np.diff(chain, axis=1)).mean(axis=1) / 4 + 1e-150


def _is_known(points: Array, cover: Cover) -> Array:
    """Whether each point lies among the draws of some part."""
    is_known = np.zeros(points.shape[1], dtype=bool)
    for part in cover.parts:
        reference = part.reference
        draws, own = (reference.to_straight(x) for x in (part.draws[:, ::4], points))
        low, high = draws.min(axis=1, keepdims=True), draws.max(axis=1, keepdims=True)
        main = reference.mixture.main
        is_known |= ((own >= low) & (own <= high)).all(axis=0) & (
            main.distance(own) < np.quantile(main.distance(draws), 0.99)
        )
    return is_known


def _keep(
    land: Landscape,
    climbs: Climbs,
    cover: Cover,
    tried: list[Array],
    for_bridge: bool,
    options: Options,
    rng: np.random.Generator,
) -> tuple[Cover, list[str]]:
    """Volumes are too rough here to be trusted, so NUTS weighs each peak that might matter."""
    peaks, is_home = climbs.peaks, climbs.is_home
    is_open = np.isfinite(peaks.heights) & ~is_home & ~_is_known(peaks.points, cover)
    for point in [*peaks.points[:, is_home].T, *tried]:
        if is_open.any():
            is_open[is_open] = has_valley(land, point, peaks.points[:, is_open])
    if not is_open.any():
        return cover, []
    wanted = is_open | is_home
    peaks, is_open = _measured(land, peaks.take(np.flatnonzero(wanted))), is_open[wanted]
    is_open &= peaks.log_masses > peaks.log_masses[~is_open].max() - _LIGHT
    while is_open.any():
        top = int(np.argmax(np.where(is_open, peaks.log_masses, -np.inf)))
        peak = peaks.take(np.array([top]))
        is_open &= has_valley(land, peak.points[:, 0], peaks.points)
        is_open[top] = False
        if is_noise(land, peak):
            continue
        if len(tried) == _MOST_RUNS or options.is_late:
            return cover, [diagnostics.UNSEARCHED if options.is_late else TOO_MANY]
        tried.append(peak.points[:, 0])
        try:
            chains = nuts_draws(
                land.density, options, rng, (peak.points[:, 0], peak.scales[:, 0] / 2)
            )
        except InputError:
            continue  # no room around the peak for a chain to start
        # Chains leave a peak that holds too little to keep them.
        if _is_known(chains.flat[:, ::16], cover).mean() < _STRAY_SHARE:
            cover = cover.with_part(part_of(land.density, chains, for_bridge, rng))
            is_open &= ~_is_known(peaks.points, cover)
    return cover, []


def _measured(land: Landscape, peaks: Peaks) -> Peaks:
    steps = peaks.scales / 10
    for _ in range(2):
        _, scales, steps = differences(land.height, peaks.points, peaks.heights, steps)
    return replace(peaks, scales=scales)
