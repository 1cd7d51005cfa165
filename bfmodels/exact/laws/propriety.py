"""Whether the data hold down a flat location, and a hazard that may grow without end."""

import numpy as np
from scipy import optimize

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.data.counted import CountedRows, distinct


def why_location_is_open(
    sample: CountedRows, columns: Array, has_power_tail: bool, may_never_fail: bool
) -> str | None:
    """A clause, if the evidence is infinite under a flat location."""
    has_lived = sample.lower > sample.entry
    if not sample.event.any():
        return "no unit is known to have failed"
    if not has_lived.any():
        return "no unit is known to have lived for any time"
    if has_power_tail and not (has_lived := has_lived & (sample.entry == 0)).any():
        return "every unit that is known to have lived entered late"
    if may_never_fail and not (has_lived & sample.event).any():
        return "some units may never fail, and none that failed is known to have lived from new"
    if columns.size and not (has_lived & sample.event).any():
        sides = np.where(sample.event, 1.0, -1.0)[has_lived | sample.event, None]
        rows = np.unique(sides * _with_ones(columns[has_lived | sample.event]), axis=0)
        if optimize.linprog(
            np.zeros(rows.shape[1]), rows, -np.ones(len(rows)), bounds=(None, None)
        ).success:
            return (
                "the terms part the units that failed from those that lived, and no unit did both"
            )
    return None


def why_cured_location_is_open(sample: CountedRows, columns: Array) -> str | None:
    """The same for a cure, whose susceptible share has a continuous prior.

    As the location falls, the susceptible all fail at once. That costs the survivors nothing, nor
    a unit that is only known to have failed since it was new. A failure after a late entry does
    hold the location, even under a power tail, since the share must then near 1 as fast.
    """
    if not sample.event.any():
        return why_location_is_open(sample, columns, False, False)
    if not sample.lower[sample.event].any():
        return "some units may never fail, and each failure may have come at any early age"
    return None


def first_tie(sample: CountedRows, columns: Array) -> float | None:
    """An age at which like units failed exactly, if some effects make theirs the first failure.

    As a threshold nears that age, the density there grows without bound, and so does the evidence.
    """
    table = np.column_stack([np.log(sample.times), columns])
    rows, counts = distinct(table[sample.is_exact], sample.counts[sample.is_exact])
    failed = np.unique(table[sample.event], axis=0)
    # Rows are in order of age, so each set of covariates keeps its first failure.
    failed = failed[np.unique(failed[:, 1:], axis=0, return_index=True)[1]]
    for tie in rows[counts > 1]:
        gaps = failed - tie
        if (gaps[~gaps[:, 1:].any(axis=1), 0] < 0).any():
            continue
        if not columns.size or (
            optimize.linprog(0 * tie[1:], gaps[:, 1:], gaps[:, 0], bounds=(None, None)).success
        ):
            return float(np.exp(tie[0]))
    return None


def has_two_tied_ages(sample: CountedRows) -> bool:
    """Whether two ages could be all the units' lives, and exact failures are tied at one."""
    exact = sample.is_exact
    if sample.count(exact) == np.unique(sample.times[exact]).size:
        return False
    is_later = sample.lower > sample.upper.min()
    return bool(sample.lower[is_later].max(initial=0) <= sample.upper[is_later].min(initial=np.inf))


def check_hazard_is_held(sample: CountedRows, columns: Array, has_shape: bool) -> None:
    """Refuse data under which a hazard can grow without end."""
    if (row := _unbounded_failure(sample, columns, has_shape)) is not None:
        unit = sample.count(np.arange(row))
        raise InputError(
            f"times[{unit}] is a failure at its own entry, {sample.times[row]:g}, and no unit "
            "like it was seen to live at that age, so its hazard may be infinite. Give the time "
            "for which it was really watched, or remove it."
        )


def _unbounded_failure(sample: CountedRows, columns: Array, has_shape: bool) -> int | None:
    """A row that failed as it entered, if nothing keeps its hazard from growing without end.

    Far along a direction of the parameters, each failure's log likelihood is linear, and no unit
    that has lived may have its hazard rise.
    """
    is_exact = sample.is_exact
    if not (is_sudden := is_exact & (sample.entry == sample.times)).any():
        return None
    has_lived = sample.lower > sample.entry

    def rises(is_so: Array, times: Array) -> Array:
        logs = np.log(times[is_so] / sample.times.max()) if has_shape else np.zeros(is_so.sum())
        return np.column_stack([_with_ones(columns[is_so]), logs])

    limits = np.unique(rises(has_lived, sample.lower), axis=0)
    gains = sample.counts[is_exact] @ rises(is_exact, sample.times)
    bounds = [(-1e3, 1e3)] * (columns.shape[1] + 1) + [(0, 1)]
    found = optimize.linprog(-gains, limits, np.zeros(len(limits)), bounds=bounds)
    if not found.success or found.fun > -1e-7:
        return None
    return int(np.flatnonzero(is_sudden)[(rises(is_sudden, sample.times) @ found.x).argmax()])


def is_separated(sample: CountedRows, columns: Array) -> bool:
    """Whether some effect can grow without end at no cost in likelihood."""
    if not columns.size:
        return False
    failed, lived = (
        _with_ones(columns[each]) for each in (sample.event, sample.lower > sample.entry)
    )
    if (
        np.linalg.matrix_rank(_with_ones(columns[sample.event & (sample.lower > sample.entry)]))
        > columns.shape[1]
    ):
        return False
    rows = np.unique(np.vstack([failed, -lived]), axis=0)
    found = optimize.linprog(rows.sum(axis=0), rows, np.zeros(len(rows)), bounds=(-1, 1))
    return bool(found.success and found.fun < -1e-7)


def _with_ones(columns: Array) -> Array:
    return np.column_stack([np.ones(len(columns)), columns])
