"""The posterior's parts, in few dimensions: from the pilot, and from each mode that it missed."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.edges import NowhereFinite
from bfmodels.estimators.options import MOST_DIMENSIONS, Options
from bfmodels.estimators.proposal.modes.candidates import Lead, missed_leads
from bfmodels.estimators.proposal.modes.known import Cover
from bfmodels.estimators.proposal.modes.landscape import Landscape
from bfmodels.estimators.proposal.modes.search import TOO_MANY, search
from bfmodels.estimators.proposal.optimise import Climbs, climb
from bfmodels.estimators.proposal.pilot import explore
from bfmodels.estimators.proposal.start import typical_units, wide_start
from bfmodels.estimators.sampling.diagnostics import UNSEARCHED
from bfmodels.estimators.sampling.mixture import Mixture, Student, guarded

_MOST_PARTS = 32
# Coordinates that the added parts' pilots may put through a reference. Each part slows the next.
_WORK_BUDGET = 1.2e8
_LOST_SHARE = 1e-3
_LOST_REACH = 5.0  # nats


def cover_by_pilot(
    density: Density, options: Options, rng: np.random.Generator
) -> tuple[Cover, list[str]]:
    wide = wide_start(density, rng)
    start = wide if density.dimension <= MOST_DIMENSIONS else _near_a_peak(density, wide)
    first = explore(density, start, options, rng)
    return search(Cover([first]), wide, _Keeper(options, rng), options, rng)


def _near_a_peak(density: Density, wide: Mixture) -> Mixture:
    """In many dimensions the way from the prior is long. The search still starts from there."""
    units, widths = typical_units(density), wide.main.root.diagonal()
    # Off the support point, where a product of two parameters would be flat in each.
    start = density.base[density.rows] + 0.1 * units * np.cos(np.arange(units.size))
    peak = climb(density, start[:, None], units, 100)
    if not np.isfinite(peak.heights[0]):
        return wide
    near = Student(peak.points[:, 0], np.diag(np.minimum(2 * peak.scales[:, 0], widths)), 4.0)
    return guarded(np.ones(1), [near], near)


@dataclass
class _Keeper:
    options: Options
    rng: np.random.Generator
    work: float = 0.0

    def __call__(self, land: Landscape, climbs: Climbs, cover: Cover) -> tuple[Cover, list[str]]:
        density, leads = land.density, missed_leads(land, climbs, cover, self.rng)
        for i, lead in enumerate(leads):
            if not lead.is_missed(cover):
                continue
            if self.options.is_late:
                return cover, [UNSEARCHED]
            if len(cover.parts) == _MOST_PARTS or self.work > _WORK_BUDGET:
                left = np.logaddexp.reduce([rest.log_missed(cover) for rest in leads[i:]])
                return cover, [TOO_MANY] * bool(left > cover.log_mass + np.log(3 * lead.real_share))
            before = density.tally.evaluations
            try:
                log_share = partial(_log_share, lead, lead.log_missed(cover), cover)
                part = explore(
                    density,
                    lead.start,
                    replace(self.options, is_regular=False),
                    self.rng,
                    log_share,
                )
            except NowhereFinite:
                continue  # a sliver, with no room for mass
            size = sum(len(each.reference.mixture.components) + 2 for each in cover.parts) / 4
            self.work += (density.tally.evaluations - before) * size * (density.dimension + 4)
            is_alike = bool(part.reference.labels) == bool(cover.parts[0].reference.labels)
            cover = cover.with_part(part) if is_alike else cover
            if not is_alike or _is_lost(lead, cover):
                far = np.abs(lead.student.mean - land.centre) / land.scale
                return cover, [
                    f"The posterior has a mode, apart in {str(density.owners[far.argmax()])!r}, "
                    "that no reference could be fitted to. Reparameterise the model, or rule that "
                    "mode out by the prior."
                ]
        return cover, []


def _log_share(lead: Lead, log_mass: float, cover: Cover, points: Array) -> Array:
    own = np.nan_to_num(log_mass + lead.log_pdf(points), nan=-np.inf)
    return own - np.logaddexp(own, cover.log_density(points))


def _is_lost(lead: Lead, cover: Cover) -> bool:
    """By the draws alone: the pilot has by now overruled Laplace."""
    return replace(lead, reach=_LOST_REACH, least_log_mass=-np.inf).is_missed(cover, _LOST_SHARE)
