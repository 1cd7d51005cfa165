"""The mean cumulative number of repairs, with the fit."""

from typing import TYPE_CHECKING

import numpy as np

from bfmodels.catalogue.repairs.growth import Growth, share_by
from bfmodels.catalogue.terms.inclusion import posteriors_of
from bfmodels.catalogue.terms.survival import BAND
from bfmodels.common.types import Array
from bfmodels.data.repairs import Fleet
from bfmodels.record.view import RecordView
from bfmodels.report.plots.canvas import COLOURS, legend_below, linear_x, panels
from bfmodels.report.plots.steps import thinned

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CELLS, _GROWTHS, _LEVELS = 150, 40, 50


def mean_cumulative(fleet: Fleet) -> tuple[Array, Array]:
    """Nelson's estimate: each repair adds one over the number of systems watched at its age."""
    ages = np.sort(fleet.ages)
    began, ended = (np.searchsorted(np.sort(each), ages) for each in (fleet.start, fleet.end))
    return ages, np.cumsum(1 / (began - ended))


def repairs_plot(view: RecordView) -> "Figure":
    posterior: Growth = posteriors_of(view)
    fleet, (growths, weights) = posterior.fleet, posterior.rule(view.leading.case().weights)
    grid = np.linspace(fleet.start.min(), fleet.end.max(), _CELLS + 1)
    levels = (np.arange(_GROWTHS) + 0.5) / _GROWTHS
    chosen = np.quantile(growths, levels, weights=weights, method="inverted_cdf")
    curves = np.array([_expected(fleet, grid, growth) for growth in chosen])
    # The fleet's whole rate has a gamma posterior.
    scales = np.random.default_rng(0).gamma(fleet.ages.size, size=(_LEVELS, _GROWTHS, 1))
    low, middle, high = np.quantile(curves * scales / fleet.ages.size, BAND, axis=(0, 1))
    figure, [axes] = panels(1, 3.2)
    ages, counts = mean_cumulative(fleet)
    kept = thinned(np.arange(ages.size))
    x, y = [grid[0], *ages[kept], grid[-1]], [0, *counts[kept], counts[-1]]
    handles = {
        "Nelson's estimate": axes.step(x, y, where="post", color="black")[0],
        "fit, averaged over the hypotheses": axes.plot(grid, middle, color=COLOURS[0])[0],
        "95% band": axes.fill_between(grid, low, high, color=COLOURS[0], alpha=0.2, lw=0),
        "if steady": axes.plot(grid, _expected(fleet, grid, 1.0), "--", color=COLOURS[1])[0],
    }
    axes.set(xlabel="age", ylabel="repairs so far, for each system")
    linear_x(axes, 6)
    legend_below(figure, handles)
    return figure


def _expected(fleet: Fleet, grid: Array, growth: float) -> Array:
    """Nelson's estimate as the model expects it, of the same systems over the same windows."""
    systems = thinned(np.arange(fleet.end.size), 2000)  # more would not move the curve's shape
    start, end, counts = (x[systems] for x in (fleet.start, fleet.end, fleet.counts))
    repairs = np.diff(share_by(grid[:, None], start, end, growth) @ counts)
    watched = np.diff(np.clip(grid[:, None], start, end).sum(axis=1)) / np.diff(grid)
    level = fleet.counts.mean() / max(counts.mean(), 1e-12)
    return level * np.cumsum([0, *(repairs / np.maximum(watched, 1e-12))])
