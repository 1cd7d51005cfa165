"""The data's survival curves against a regression's fit, by the likeliest term."""

from collections.abc import Callable
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from bfmodels.catalogue.terms import inclusion
from bfmodels.common.types import Array
from bfmodels.data.covariates.terms import plain
from bfmodels.record.view import RecordView
from bfmodels.report.plots.canvas import COLOURS, MANY_PANELS, label, legend_below, linear_x, panels
from bfmodels.report.plots.steps import draw_steps, limit_shares

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CURVES = 400  # posterior draws
BAND = np.array([0.025, 0.5, 0.975])
_UNITS, _AGES, _MOST_PANELS = 60, 120, 6


def survival_panels(
    view: RecordView, hazards: Callable[[Array, Array], Array], reach: float
) -> "Figure":
    """`hazards` maps some rows and some ages to cumulative hazards: ages by rows by draws.

    The fit is drawn up to `reach` times the greatest age.
    """
    posterior = inclusion.posteriors_of(view)
    sample, handles = posterior.sample, dict[str, Any]()
    subsets = {"": np.ones(sample.size, bool)}
    if plain(posterior.terms):
        term = inclusion.likeliest_term(view.leading, posterior.terms)
        subsets = dict(islice(term.strata(_MOST_PANELS).items(), 2 * _MOST_PANELS))
    figure, all_axes = panels(len(subsets), 2.3 if len(subsets) > 2 else 3)
    for (title, units), axes in zip(subsets.items(), all_axes, strict=True):
        own = sample.take(units)
        ages = np.linspace(own.entry.min(), reach * own.times.max(), _AGES)
        evenly = np.linspace(1, own.n, min(_UNITS, own.n)).round()
        rows = np.flatnonzero(units)[np.searchsorted(np.cumsum(own.counts), evenly)]
        with np.errstate(all="ignore"):
            shares = np.exp(-hazards(rows, ages)).mean(axis=1)
            low, middle, high = np.quantile(np.nan_to_num(shares / shares[0]), BAND, axis=1)
        handles |= draw_steps(axes, own)
        [handles["fit, averaged over the hypotheses"]] = axes.plot(ages, middle, color=COLOURS[0])
        handles["95% band"] = axes.fill_between(ages, low, high, color=COLOURS[0], alpha=0.2, lw=0)
        axes.set(xlabel="time", ylabel="share surviving")
        axes.set_title(label(title, 30 if len(subsets) <= MANY_PANELS else 18, 2), fontsize=10)
        linear_x(axes, 3 if len(subsets) > 1 else 6)
    limit_shares(all_axes)
    legend_below(figure, handles)
    return figure
