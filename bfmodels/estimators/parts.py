"""The posterior's parts, in few dimensions: from the pilot, and from each mode that it missed."""

from dataclasses import replace
from functools import partial

import numpy as np

from bfmodels._types import Array
from bfmodels.estimators.density import Density
from bfmodels.estimators.edges import NowhereFinite
from bfmodels.estimators.modes.climb import Climbs
from bfmodels.estimators.modes.cover import REAL_SHARE, Cover
from bfmodels.estimators.modes.landscape import Landscape
from bfmodels.estimators.modes.leads import Lead, missed_leads
from bfmodels.estimators.modes.search import TOO_MANY, search
from bfmodels.estimators.pilot import explore
from bfmodels.estimators.start import wide_start

_MOST_PARTS = 32
_LOST_SHARE = 1e-3
_LOST_REACH = 5.0  # nats


def cover_by_pilot(density: Density, rng: np.random.Generator) -> tuple[Cover, list[str]]:
    wide = wide_start(density, rng)
    return search(Cover([explore(density, wide, rng)]), wide, partial(_keep, rng=rng), rng)


def _keep(
    land: Landscape, climbs: Climbs, cover: Cover, rng: np.random.Generator
) -> tuple[Cover, list[str]]:
    for lead in missed_leads(land, climbs, cover, rng):
        if not lead.is_missed(cover):
            continue
        if len(cover.parts) == _MOST_PARTS:
            return cover, [TOO_MANY] * lead.is_missed(cover, 10 * REAL_SHARE)
        try:
            log_share = partial(_log_share, lead, lead.log_missed(cover), cover)
            part = explore(land.density, lead.start, rng, log_share)
        except NowhereFinite:
            continue  # a sliver, with no room for mass
        is_alike = bool(part.reference.labels) == bool(cover.parts[0].reference.labels)
        cover = cover.with_part(part) if is_alike else cover
        if not is_alike or _is_lost(lead, cover):
            far = np.abs(lead.student.mean - land.centre) / land.scale
            return cover, [
                f"The posterior has a mode, apart in {str(land.density.owners[far.argmax()])!r}, "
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
