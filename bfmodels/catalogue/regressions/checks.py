"""Where a law's evidence is not defined, and where its prior decides it."""

from collections.abc import Sequence

import numpy as np

from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array
from bfmodels.data.covariates import Term
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.data.line import rough_line
from bfmodels.exact.laws import propriety
from bfmodels.exact.laws.noises import FAMILIES

_VARY = "Try other priors with bf.sweep."


def check_defined(sample: Lifetimes, columns: Array, law: str, has_location_prior: bool) -> None:
    family = FAMILIES[law]
    if not has_location_prior and (
        reason := propriety.why_location_is_open(sample, columns, family)
    ):
        guess = f"Normal(mu={np.log(sample.times).mean():.0f}, sigma=2)"
        raise InputError(
            f"Under the {law} law the flat prior for the location gives no finite evidence, since "
            f"{reason}. Give a prior for 'location', which is that of log life, such as '{guess}', "
            "through priors= or --prior."
        )
    check_hazard_is_held(sample, columns, family.dispersion is None)


def check_hazard_is_held(sample: Lifetimes, columns: Array, has_shape: bool) -> None:
    if (unit := propriety.unbounded_failure(sample, columns, has_shape)) is not None:
        raise InputError(
            f"times[{unit}] is a failure at its own entry, {sample.times[unit]:g}, and no unit "
            "like it was seen to live at that age, so its hazard may be infinite. Give the time "
            "for which it was really watched, or remove it."
        )


def prior_notes(sample: Lifetimes, terms: Sequence[Term], widest: Sequence[Array]) -> list[str]:
    if not sample.event.any():
        return [f"No unit failed, so the priors decide this answer. {_VARY}"]
    notes, designs = [], list({own.tobytes(): own for own in widest}.values())
    for term in terms:
        failed = set(term.values[sample.event].tolist()) if term.levels else set()
        if empty := [level for place, level in enumerate(term.levels) if place not in failed]:
            notes.append(
                f"No unit failed at {listing(empty, 5)} of {term.name!r}, so the prior for the "
                f"effect decides how much longer life is there. {_VARY}"
            )
    if not notes and any(propriety.is_separated(sample, columns) for columns in designs):
        notes.append(
            "The failures lie all to one side in the terms, so the data set no bound to an effect, "
            f"and its prior decides its size. {_VARY}"
        )
    if _has_no_spread(sample) or any(_fits_exactly(sample, columns) for columns in designs):
        notes.append(
            "The failures are tied, or the terms fit them exactly, so the prior for the dispersion "
            f"decides this answer. If the times were rounded, give them as intervals. {_VARY}"
        )
    return notes


def _has_no_spread(sample: Lifetimes) -> bool:
    """Whether one age could be every unit's life."""
    return bool(sample.lower.max() <= sample.upper.min())


def _fits_exactly(sample: Lifetimes, columns: Array) -> bool:
    line = rough_line(sample, columns)
    lower, upper = (line.residuals(bound, columns) for bound in (sample.lower, sample.upper))
    return line.is_tight and bool(lower.max() <= 0 <= upper.min())
