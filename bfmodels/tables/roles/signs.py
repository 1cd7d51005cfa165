"""Signs in a table's numbers of what they are, whatever its headers say.

The thresholds are judgements. tests/tables/test_any_layout.py tries them from both sides.
"""

import numpy as np

from bfmodels.common.types import Array

_UNLIKELY = 0.05
SAME_SCALE = 0.25  # one age's share of the total of another
_SERIALS = 15_000, 60_000  # days since 1900 or 1960, as spreadsheets and Stata write dates


def is_sorted(values: Array) -> bool:
    steps = np.diff(values)
    return bool((steps >= 0).all() or (steps <= 0).all())


def are_round(times: Array) -> bool:
    """As the times that people choose for inspections are."""
    values = np.unique(times[times > 0])
    digits = np.round(values / 10.0 ** (np.floor(np.log10(values)) - 1), 6)
    is_round = (digits % 5 == 0) | (values % 24 == 0) | ((values < 100) & (values % 6 == 0))
    return bool(values.size) and bool(is_round.mean() >= 0.75)


def fill_a_grid(times: Array, sizes: Array | None = None) -> bool:
    """Whether times lie so close on their grid that those of single units would tie.

    They are distinct within sets of these sizes.
    """
    values = np.unique(times)
    if values.size < 3:
        return False
    steps = np.diff(values)
    if np.ptp(steps) < 1e-6 * steps[0]:
        return True
    multiples = steps / steps.min()
    if not np.allclose(multiples, np.round(multiples)):
        return False
    ranks = np.concatenate([np.arange(n) for n in ([values.size] if sizes is None else sizes)])
    log_chance = np.log1p(-ranks / (multiples.sum() + 1)).sum()
    return bool(log_chance < np.log(_UNLIKELY))


def are_mostly_ones(values: Array, failed: Array | None = None) -> bool:
    """As the counts of tied failures are. Survivors often leave together."""
    own = values if failed is None or not failed.any() else values[failed]
    return bool(values.min() == 1 and values.max() > 2 and np.mean(own == 1) >= 0.5)


def _chance_of_order(low: Array, high: Array) -> float:
    """The chance that no `low` is above its `high` if they are paired at random."""
    ways = np.searchsorted(np.sort(low), np.sort(high), "right") - np.arange(high.size)
    return float(np.prod(np.maximum(ways, 0) / np.arange(high.size, 0, -1)))


def in_order(low: Array, high: Array) -> tuple[float, float]:
    """The chance of their order in each row, and `low`'s share of the total; or 1 and 0.

    A blank, as NaN, is an open end. One row in fifty may be out of order, if that is all.
    """
    is_closed = (high > 0) & np.isfinite(high)
    is_slip = is_closed & (low > high)
    low, high = np.nan_to_num(low[is_closed & ~is_slip], neginf=0), high[is_closed & ~is_slip]
    if not low.any() or (low == high).all() or is_slip.sum() > is_closed.sum() // 50:
        return 1, 0
    share = float(low.sum() / high.sum())
    is_converted = share < 0.5 and np.abs(low - share * high).max() < 0.51 < low.std()
    if is_converted or (is_slip.any() and share < SAME_SCALE):
        return 1, 0
    return _chance_of_order(low, high), share


def are_bounds(low: Array, high: Array, chance: float = _UNLIKELY) -> bool:
    """Whether these are in order in every row, as they would be by no more than this chance."""
    return in_order(low, high)[0] <= chance


def are_linked(low: Array, high: Array) -> bool:
    """Whether most intervals end where another starts, as those between inspections do."""
    is_closed = np.isfinite(high) & (high > 0)
    is_ordered = is_closed.any() and not (low >= high)[is_closed].any()
    return bool(is_ordered and np.isin(high[is_closed], low).mean() > 0.6)


def are_day_numbers(*columns: Array) -> bool:
    values = np.concatenate(columns)
    values = values[values < 2e6]  # not blanks, nor the year 9999
    is_serial = (values > _SERIALS[0]) & (values < _SERIALS[1])
    return bool(is_serial.sum() > 0.7 * values.size)
