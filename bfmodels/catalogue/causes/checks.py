"""The checks of a conclusion about competing causes."""

from collections.abc import Callable
from functools import partial

import numpy as np

from bfmodels.catalogue.causes.posteriors import CausePosteriors
from bfmodels.catalogue.causes.whole import ONLY
from bfmodels.catalogue.regressions.cautions import LIVES
from bfmodels.catalogue.regressions.lives import Lives
from bfmodels.catalogue.terms.inclusion import posteriors_of
from bfmodels.checks.fit import LEVEL, check_fit
from bfmodels.checks.reach import SHARES, beyond_caution
from bfmodels.checks.residuals import Fitted
from bfmodels.common.types import Array
from bfmodels.record.checks import Checks
from bfmodels.record.view import RecordView

_ADVICE = "See where in bf.plots.incidence or the report, and try --law all, or laws='all'."
_NEARLY_ALL = -np.log(0.1)  # a judgement: the hazard within the data, for the final shares to hold


def of_causes(view: RecordView) -> Checks:
    """Each cause's hazard is checked, and their tests are joined by Bonferroni's rule."""
    if not (table := view.shown_estimates()):
        return Checks()
    posteriors: CausePosteriors = posteriors_of(view)
    weights, fits, cautions = view.leading.case().weights, {}, {}
    for cause, own in posteriors.by_cause(weights).items():
        hazard = partial(_averaged, posteriors.causes[cause].hazards(own))
        fits[cause] = check_fit(
            Fitted.of_rows(posteriors.causes[cause].sample, hazard, advice=_ADVICE)
        )
    fits = {cause: fit for cause, fit in fits.items() if fit.p_value is not None}
    p_values = {cause: min((fit.p_value or 0) * len(fits), 1.0) for cause, fit in fits.items()}
    failed = [cause for cause, p_value in p_values.items() if p_value <= LEVEL]
    for cause in failed:
        cautions[f"fit, {cause}"] = f"For {cause!r}: {fits[cause].caution}"
    verdicts = {fits[cause].fits for cause in failed}  # None, if rounding may be the cause
    verdict = False if False in verdicts else None if verdicts or not fits else True
    beyond, first = [], float(posteriors.sample.entry.min())
    for cause in ("", *posteriors.causes):
        lives = Lives(posteriors.whole(weights, [cause]), ONLY, given=first)
        rows = {f"{name}[without {cause}]" if cause else name: p for name, p in SHARES.items()}
        beyond += [row for row, p in rows.items() if lives.is_beyond("life", p, table[row][2])]
    reach = posteriors.whole(weights).reach(ONLY)
    if unseen := [words for row, words in LIVES.items() if row in beyond]:
        cautions["lives: beyond"] = beyond_caution(" and ".join(unseen), reach)
    if reach.hazard - reach.hazard_before < _NEARLY_ALL:
        beyond += [f"share[{cause}]" for cause in posteriors.causes]
    return Checks(verdict, min(p_values.values(), default=None), cautions, beyond)


def _averaged(hazards: Callable[[Array], Array], ages: Array) -> Array:
    return hazards(ages).mean(axis=1)
