"""Where a law's evidence is not defined, and where its prior decides it."""

from collections.abc import Sequence

import numpy as np

from bfmodels.catalogue.regressions.priors import LawPriors
from bfmodels.catalogue.terms.cautions import SEPARATED, VARY, of_empty_levels
from bfmodels.common.types import Array
from bfmodels.data.counted import CountedRows
from bfmodels.data.covariates.terms import Term, design_matrix
from bfmodels.data.line import rough_line
from bfmodels.exact.laws import propriety
from bfmodels.laws.law import Law
from bfmodels.laws.modifiers import Cure, Mixture, Threshold

_AS_INTERVALS = (
    "If the times were rounded, give each as the interval that it stands for, with "
    "Lifetimes.intervals or --lower and --upper."
)


def why_undefined(
    sample: CountedRows, sets: Sequence[Sequence[Term]], law: Law, priors: LawPriors
) -> str | None:
    """Sentences on why the law has no usable evidence with one of these sets of terms."""
    if isinstance(law, Threshold | Mixture) and not all(t.size for terms in sets for t in terms):
        return (
            "a frailty cannot be integrated reliably, since a threshold or a second kind of unit "
            "gives each cluster an edge or several modes. Use a plain law or a cure."
        )
    designs = [design_matrix(terms, sample.size) for terms in sets]
    for columns in designs if not priors.has_location else ():
        if reason := _why_location_is_open(sample, columns, law, priors):
            guess = f"Normal(mu={np.log(sample.times).mean():.0f}, sigma=2)"
            return (
                f"the flat prior for the location gives no finite evidence, since {reason}. Give a "
                f"prior for 'location', which is that of log life, such as '{guess}', through "
                "priors= or --prior."
            )
    if law.dispersion is not None:  # the density is then bounded
        return None
    for columns in designs if isinstance(law, Threshold) else ():
        if (age := propriety.first_tie(sample, columns)) is not None:
            return (
                f"the first failures are tied, at {age:g}, and the evidence grows without bound as "
                f"the threshold nears them. {_AS_INTERVALS}"
            )
    if isinstance(law, Mixture) and propriety.has_two_tied_ages(sample):
        return (
            "the failures are tied at one or two ages, onto which the two kinds of unit would "
            f"shrink. {_AS_INTERVALS}"
        )
    return None


def _why_location_is_open(
    sample: CountedRows, columns: Array, law: Law, priors: LawPriors
) -> str | None:
    if isinstance(law, Cure):
        return propriety.why_cured_location_is_open(sample, columns)
    with np.errstate(all="ignore"):
        last = law.quantile(np.array(1 - 1e-9), **priors.further.typical_values(law))
    may_never_fail = bool(np.isinf(last).any())
    if isinstance(law, Mixture):
        # The late kind acts as a cure over a range of locations that is as long as the separation.
        may_never_fail = not priors.further.each["separation"].density.has_moment(1)
    return propriety.why_location_is_open(sample, columns, law.has_power_tail, may_never_fail)


def prior_cautions(
    sample: CountedRows, terms: Sequence[Term], widest: Sequence[Array]
) -> dict[str, str]:
    """By subject, where the data leave a parameter wholly to its prior."""
    if not sample.event.any():
        return {"prior: location": f"No unit failed, so the priors decide this answer. {VARY}"}
    found, designs = {}, list({own.tobytes(): own for own in widest}.values())
    if caution := of_empty_levels(sample, terms):
        found["prior: effect"] = caution
    elif any(propriety.is_separated(sample, columns) for columns in designs):
        found["prior: effect"] = SEPARATED
    decided = "so the prior for the dispersion decides this answer."
    if sample.n_failures == 1:
        found["prior: dispersion"] = f"Only one unit failed, {decided} {VARY}"
    elif _has_no_spread(sample) or any(_fits_exactly(sample, columns) for columns in designs):
        found["prior: dispersion"] = (
            f"The failures are tied, or the terms fit them exactly, {decided} If the times were "
            "rounded, give them as intervals; else try other priors with bf.sweep."
        )
    return found


def _has_no_spread(sample: CountedRows) -> bool:
    """Whether one age could be every unit's life."""
    return bool(sample.lower.max() <= sample.upper.min())


def _fits_exactly(sample: CountedRows, columns: Array) -> bool:
    line = rough_line(sample, columns)
    lower, upper = (line.residuals(bound, columns) for bound in (sample.lower, sample.upper))
    return line.is_tight and bool(lower.max() <= 0 <= upper.min())
