"""The survival curve that assumes no law, drawn."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bfmodels.common.types import Array
from bfmodels.data.counted import CountedRows
from bfmodels.report.nonparametric import survival_steps

_MOST_STEPS, _MOST_TICKS = 1000, 30
_FEW_FAIL = 0.7  # the share that survives


def draw_steps(axes: Any, sample: CountedRows) -> dict[str, Any]:
    """Within an interval the curve is not known, and is drawn straight."""
    starts, ends, left = survival_steps(sample)
    kept = thinned(np.arange(left.size))
    x = [sample.entry.min(), *np.column_stack([starts[kept], ends[kept]]).ravel()]
    y = np.repeat([1, *left[kept]], 2)
    x.append(max(sample.lower.max(), x[-1]))
    [line] = axes.plot(x, y, color="black")
    handles = {"Turnbull's estimate" if sample.is_interval.any() else "Kaplan–Meier": line}
    if not sample.event.all():
        marks = np.unique(sample.times[~sample.event])
        # One in each narrow stretch, or they would blot out the curve.
        marks = marks[np.unique((marks / x[-1] * _MOST_TICKS).astype(int), return_index=True)[1]]
        heights = np.append(1, left)[np.searchsorted(ends, marks, "right")]
        [handles["censored"]] = axes.plot(marks, heights, "k|", markersize=6, alpha=0.6)
    return handles


def limit_shares(all_axes: Sequence[Any], least_span: float = 0) -> None:
    """Show shares from 0 to 1, unless so few fail that the curves would then look flat."""
    lowest = min(axes.dataLim.y0 for axes in all_axes)
    span = min(max(1 - lowest, least_span), 1) if _FEW_FAIL < lowest < 1 else 1
    for axes in all_axes:
        axes.set_ylim(1 - 1.03 * span, 1 + 0.03 * span)
        axes.ticklabel_format(axis="y", useOffset=False)


def thinned(values: Array, most: int = _MOST_STEPS) -> Array:
    return values[
        np.unique(np.linspace(0, values.size - 1, min(most, values.size)).round().astype(int))
    ]
