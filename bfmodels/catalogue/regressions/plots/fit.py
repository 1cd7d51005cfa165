"""The fit of each law, and of their average, against the estimate that assumes none."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bfmodels.catalogue.regressions.predictions import Predictions
from bfmodels.catalogue.terms import inclusion
from bfmodels.catalogue.terms.survival import BAND, CURVES, survival_panels
from bfmodels.common.text import chance_from_log
from bfmodels.common.types import Array
from bfmodels.data.counted import CountedRows
from bfmodels.laws.numeric import noise_of
from bfmodels.record.view import RecordView
from bfmodels.report.nonparametric import survival_steps
from bfmodels.report.plots.canvas import (
    COLOURS,
    NothingToPlot,
    label,
    legend_below,
    log_x,
    panels,
)
from bfmodels.report.plots.steps import thinned

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 6
_PERCENTS = np.array([0.001, 0.01, 0.1, 0.5, 1, 5, 10, 50, 90, 99])


def probability_plots(view: RecordView) -> "Figure":
    """For each of the best laws, the data and its fit, on the axes that make it a line."""
    found, predictions = view.leading, inclusion.posteriors_of(view)
    if not predictions.sample.event.any():
        raise NothingToPlot("No unit failed, so there is no point to plot. Use bf.plots.survival.")
    laws = predictions.space.laws
    if len(laws) > _MOST_PANELS:
        laws = sorted(laws, key=lambda law: -inclusion.log_probability_of(found, law))[
            :_MOST_PANELS
        ]
    handles: dict[str, Any] = {}
    figure, all_axes = panels(len(laws), 2.5)
    for law, axes in zip(laws, all_axes, strict=True):
        [part] = max(predictions.space.having(law), key=found.posterior.log_probability)
        handles |= _paper(axes, predictions, part)
        log_probability = inclusion.log_probability_of(found, law)
        chance = f": probability {chance_from_log(log_probability, 2)}" * (len(laws) > 1)
        axes.set_title(label(law + chance, 34), fontsize=10)
    legend_below(figure, handles)
    return figure


def fitted_survival(view: RecordView) -> "Figure":
    """The data's survival curves against the fit that is averaged over the hypotheses."""
    predictions = inclusion.posteriors_of(view)
    chosen = predictions.evenly(view.leading.case().weights, CURVES).items()

    def hazards(rows: Array, ages: Array) -> Array:
        at = [term.coded(term.values[rows]) for term in predictions.terms]
        logs = [predictions.log_survival(part, ages[:, None, None], at, x) for part, x in chosen]
        # Under a hypothesis with no term, one row stands for all.
        size = max(each.shape[1] for each in logs)
        return -np.dstack([each.repeat(size // each.shape[1], axis=1) for each in logs])

    return survival_panels(view, hazards, reach=1.05)


@np.errstate(all="ignore")
def _paper(axes: Any, predictions: Predictions, part: int) -> dict[str, Any]:
    law, draws = predictions.law(part), predictions.draws(part)
    parameters = predictions.parameters(part)
    noise, moved = noise_of(law, **parameters), _at_the_average(predictions, part)

    def failed_by(time: float) -> Array:
        scores = (np.log(time) - draws["location"]) / draws["dispersion"]
        return draws.quantiles(np.exp(noise.logcdf(scores)), BAND)

    def height(shares: Array) -> Array:
        """A law whose shape depends on its parameters is a line only at their medians."""
        medians = {name: draws.quantiles(x, 0.5) for name, x in parameters.items()}
        heights = law.quantile(shares, **medians)
        return np.where(np.isfinite(heights), heights, np.nan)

    starts, ends, left = survival_steps(moved)
    # An exact time stands in the middle of its step.
    left = np.where(starts < np.nextafter(ends, 0), left, (left + np.append(1, left[:-1])) / 2)
    if first := moved.entry.min():  # the estimate knows nothing of life before that
        left *= 1 - failed_by(first)[1]
    shown = thinned(np.flatnonzero((left > 1e-9) & (left < 1)))
    [dots] = axes.plot(ends[shown], heights := height(1 - left[shown]), "k.", markersize=4)
    times = np.geomspace(ends.min() / 1.5, ends.max() * 1.5, 40)
    low, middle, high = height(np.array([failed_by(time) for time in times]).clip(max=1 - 1e-16)).T
    [line] = axes.plot(times, middle, color=COLOURS[0])
    ticks = height(_PERCENTS / 100)
    usual = np.array([0.05, 0.7]) * min(3 * (1 - left.min()), 1)
    seen = [*heights, *height(usual)]
    least, most = np.nanmin([*seen, np.inf]), np.nanmax([*seen, -np.inf])
    gaps = np.diff(ticks, append=np.inf)
    is_clear = np.isfinite(ticks) & ~(gaps <= (most - least + 1.4) / 10)
    axes.set_yticks(ticks[is_clear], [f"{each:g}" for each in _PERCENTS[is_clear]])
    if least <= most:
        axes.set_ylim(least - 0.7, most + 0.7)
    high = np.nan_to_num(high, nan=axes.get_ylim()[1])  # past the share that can ever fail
    band = axes.fill_between(times, low, high, color=COLOURS[0], alpha=0.2, lw=0)
    log_x(axes)
    has_terms = predictions.space.models[part - 1][1]
    axes.set(xlabel="adjusted time" if has_terms else "time", ylabel="% failed")
    return {"data": dots, "fit": line, "95% band": band}


def _at_the_average(predictions: Predictions, part: int) -> CountedRows:
    """The sample with each time moved to the average covariates, by the median effects."""
    sample, draws = predictions.sample, predictions.draws(part)
    logs = np.zeros(sample.size)
    for place, term in zip(predictions.places(part), predictions.terms_of(part), strict=True):
        if term.size:
            effects = (predictions.log_ratios(part, place, step) for step in np.eye(term.size))
            logs += term.columns @ [draws.quantiles(each, 0.5) for each in effects]
        else:  # one draw, since the clusters' medians would hide some of the scatter
            logs += draws[f"clusters_{place}"][0, term.values]
    factors = np.exp(np.clip(-logs, -200, 200))
    moved = {name: getattr(sample, name) * factors for name in ("times", "lower", "entry")}
    return replace(sample, **moved)
