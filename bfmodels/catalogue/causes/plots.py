"""Each cause's incidence, over the estimate that assumes no law."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bfmodels.catalogue.causes.posteriors import CausePosteriors
from bfmodels.catalogue.terms.inclusion import posteriors_of
from bfmodels.catalogue.terms.survival import BAND
from bfmodels.common.types import Array
from bfmodels.data.counted import CountedRows
from bfmodels.record.view import RecordView
from bfmodels.report.nonparametric import survival_steps
from bfmodels.report.plots.canvas import COLOURS, MANY_PANELS, label, legend_below, linear_x, panels
from bfmodels.report.plots.steps import thinned

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AGES = 100


def aalen_johansen(sample: CountedRows, is_own: Array) -> tuple[Array, Array]:
    """The ages of all failures, and the share that has failed by one cause at each."""
    ages, _, left = survival_steps(sample)
    places = np.searchsorted(ages, sample.times[sample.event])
    counts = sample.counts[sample.event]
    own = np.bincount(places, counts * is_own[sample.event]) / np.bincount(places, counts)
    return ages, np.cumsum(-np.diff(left, prepend=1) * own)


def incidence_plot(view: RecordView) -> "Figure":
    posteriors: CausePosteriors = posteriors_of(view)
    sample, count, handles = posteriors.sample, len(posteriors.causes), dict[str, Any]()
    grid = np.linspace(sample.entry.min(), sample.times.max(), _AGES)
    curves = posteriors.whole(view.leading.case().weights).incidences(grid.tolist(), grid[0])
    figure, all_axes = panels(count, 1.7 if count > MANY_PANELS else 2.3 if count > 2 else 3)
    for (cause, own), draws, axes in zip(posteriors.causes.items(), curves, all_axes, strict=True):
        ages, shares = aalen_johansen(sample, own.sample.event)
        kept = thinned(np.arange(ages.size))
        x, y = [grid[0], *ages[kept], grid[-1]], [0, *shares[kept], shares[-1]]
        low, middle, high = np.quantile(draws, BAND, axis=1)
        [handles["Aalen–Johansen"]] = axes.step(x, y, where="post", color="black")
        [handles["fit, averaged over the laws"]] = axes.plot(grid, middle, color=COLOURS[0])
        handles["95% band"] = axes.fill_between(grid, low, high, color=COLOURS[0], alpha=0.2, lw=0)
        axes.set(xlabel="time", ylabel="share failed")
        axes.set_title(label(cause, 30 if count <= MANY_PANELS else 18, 2), fontsize=10)
        linear_x(axes, 3)
    legend_below(figure, handles)
    return figure
