"""The checks of a conclusion about a trend in repairs."""

from collections.abc import Iterator

import numpy as np

from bfmodels.catalogue.repairs.family import case_if_trend
from bfmodels.catalogue.repairs.growth import share_by
from bfmodels.checks import priors
from bfmodels.checks.residuals import Fitted
from bfmodels.common.types import Array
from bfmodels.data.repairs import Fleet
from bfmodels.priors.prior import Prior
from bfmodels.record.view import RecordView

_ADVICE = (
    "The trend may turn, or a repair may change its system, so see bf.plots.cumulative_repairs, "
    "and try a shorter window of age."
)
_THIRDS = [f"among the waits that began {x} a watch" for x in ("early in", "amid", "late in")]


def waits_of(fleet: Fleet, growth: float) -> Fitted:
    """The waits between repairs, with their hazards given how many repairs are still to come.

    So the check sees repairs that cluster or come regularly, as well as a trend of another form.
    """
    start, end = fleet.start[fleet.owners], fleet.end[fleet.owners]
    is_first = np.diff(fleet.owners, prepend=-1) > 0
    last = np.where(is_first, start, np.roll(fleet.ages, 1))
    to_come = np.cumsum(fleet.counts)[fleet.owners] - np.arange(fleet.ages.size)
    before = share_by(last, start, end, growth)

    def hazard(waits: Array) -> Array:
        used = (share_by(last + waits, start, end, growth) - before) / np.maximum(1 - before, 1e-12)
        # Rounding may put a repair at the very end, where the hazard is infinite.
        return -to_come * np.log1p(-np.minimum(used, 1 - 0.1 / fleet.ages.size))

    thirds = np.minimum(3 * before, 2).astype(int)
    split = {words: thirds == i for i, words in enumerate(_THIRDS) if (thirds == i).any()}
    more = {"advice": _ADVICE, "splits": [split] * (len(split) > 1), "clock": "a wait of"}
    return Fitted.right_censored(fleet.ages - last, np.ones(last.size, bool), hazard, **more)


def cautions(view: RecordView, prior: Prior) -> Iterator[tuple[str, str]]:
    if table := view.shown_estimates(case_if_trend(view.leading)):
        log_prior = prior.density.log_pdf(np.log(table["growth"][2:]))
        if priors.decides(priors.INTERVAL_SCORES, log_prior, priors.INTERVAL_WEIGHTS):
            yield "prior: growth", priors.prior_caution("growth", "its estimate")
