"""The survival curve that assumes no law, drawn."""

from typing import Any

import numpy as np

from bfmodels.common.types import Array
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.report.nonparametric import survival_steps

_MOST_STEPS = 1000


def draw_steps(axes: Any, sample: Lifetimes) -> dict[str, Any]:
    """Within an interval the curve is not known, and is drawn straight."""
    starts, ends, left = survival_steps(sample)
    kept = thinned(np.arange(left.size))
    x = [sample.entry.min(), *np.column_stack([starts[kept], ends[kept]]).ravel()]
    y = np.repeat([1, *left[kept]], 2)
    x.append(max(sample.lower.max(), x[-1]))
    [line] = axes.plot(x, y, color="black")
    handles = {
        "Turnbull's estimate" if (sample.lower < sample.times).any() else "Kaplan–Meier": line
    }
    if not sample.event.all():
        marks = thinned(np.unique(sample.times[~sample.event]))
        heights = np.append(1, left)[np.searchsorted(ends, marks, "right")]
        [handles["censored"]] = axes.plot(marks, heights, "k|", markersize=7)
    return handles


def thinned(values: Array, most: int = _MOST_STEPS) -> Array:
    return values[
        np.unique(np.linspace(0, values.size - 1, min(most, values.size)).round().astype(int))
    ]
