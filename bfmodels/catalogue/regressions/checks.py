"""Where a law's evidence is not defined, and where its prior decides it."""

from collections.abc import Mapping, Sequence

import numpy as np

from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array
from bfmodels.data.counted import CountedRows
from bfmodels.data.covariates import Term
from bfmodels.data.line import rough_line
from bfmodels.exact.laws import propriety
from bfmodels.laws.law import Law

_VARY = "Try other priors with bf.sweep."


def check_flat_location(
    sample: CountedRows, columns: Array, law: Law, parameters: Mapping[str, Array]
) -> None:
    """Refuse a flat location that gives no finite evidence. `parameters` has typical values."""
    with np.errstate(all="ignore"):
        may_never_fail = bool(np.isinf(law.quantile(np.array(1 - 1e-9), **parameters)).any())
    reason = propriety.why_location_is_open(sample, columns, law.has_power_tail, may_never_fail)
    if reason:
        guess = f"Normal(mu={np.log(sample.times).mean():.0f}, sigma=2)"
        raise InputError(
            f"Under the {law.name} law the flat prior for the location gives no finite evidence, "
            f"since {reason}. Give a prior for 'location', which is that of log life, such as "
            f"'{guess}', through priors= or --prior."
        )


def prior_cautions(
    sample: CountedRows, terms: Sequence[Term], widest: Sequence[Array]
) -> dict[str, str]:
    """By subject, where the data leave a parameter wholly to its prior."""
    if not sample.event.any():
        return {"prior: location": f"No unit failed, so the priors decide this answer. {_VARY}"}
    found, designs = {}, list({own.tobytes(): own for own in widest}.values())
    empty = []
    for term in terms:
        failed = set(term.values[sample.event].tolist()) if term.levels else set()
        if levels := [level for place, level in enumerate(term.levels) if place not in failed]:
            empty.append(f"{listing(levels, 5)} of {term.name!r}")
    if empty:
        found["prior: effect"] = (
            f"No unit failed at {', nor at '.join(empty)}, so the prior for the effect decides how "
            f"much longer life is there. {_VARY}"
        )
    elif any(propriety.is_separated(sample, columns) for columns in designs):
        found["prior: effect"] = (
            "The failures lie all to one side in the terms, so the data set no bound to an effect, "
            f"and its prior decides its size. {_VARY}"
        )
    decided = "so the prior for the dispersion decides this answer."
    if sample.n_failures == 1:
        found["prior: dispersion"] = f"Only one unit failed, {decided} {_VARY}"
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
