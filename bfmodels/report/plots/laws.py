"""The fit of each law, and of their average, against the estimate that assumes none."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bfmodels.catalogue.regressions.predictions import LEAST_WEIGHT, Predictions
from bfmodels.common.text import from_log
from bfmodels.common.types import Array
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.record.findings import Findings
from bfmodels.record.record import Recorded, record_of
from bfmodels.report.nonparametric import survival_steps
from bfmodels.report.plots.canvas import (
    COLOURS,
    MANY_PANELS,
    NothingToPlot,
    label,
    legend_below,
    linear_x,
    log_x,
    panels,
)
from bfmodels.report.plots.steps import draw_steps, thinned

_CURVES, _UNITS, _MOST_PANELS = 400, 40, 6
_PERCENTS = np.array([0.1, 1, 10, 50, 90, 99])
_BAND = (0.025, 0.5, 0.975)


def probability_paper(result: Recorded) -> Figure:
    """For each law, the data on the axes that make that law a straight line, with its fit.

    In a regression each time is first moved to the average covariates.

    >>> figure = bf.plots.probability_paper(bf.compare(bf.example("cracks"), method="exact"))
    """
    found = record_of(result).leading
    if not found.setting.models:
        raise NothingToPlot("This plot is for laws and regressions. Use bf.plots.survival.")
    predictions = found.predictions("This plot")
    if not predictions.sample.event.any():
        raise NothingToPlot("No unit failed, so there is no point to plot. Use bf.plots.survival.")
    laws = predictions.space.laws
    handles: dict[str, Any] = {}
    figure, all_axes = panels(len(laws), 2.5)
    for law, axes in zip(laws, all_axes, strict=True):
        having = predictions.space.having(law)
        [part] = max(having, key=found.posterior.log_probability)
        handles |= _paper(axes, predictions, part)
        log_probability = np.logaddexp.reduce([found.posterior.log_probability(p) for p in having])
        axes.set_title(f"{law}: probability {from_log(log_probability, 2)}", fontsize=10)
    legend_below(figure, handles)
    return figure


def fitted_survival(found: Findings) -> Figure:
    predictions, weights = found.predictions("This plot"), found.case().weights
    subsets, sample = _subsets(found, predictions), predictions.sample
    handles: dict[str, Any] = {}
    figure, all_axes = panels(len(subsets), 2.3 if len(subsets) > 2 else 3)
    for (title, units), axes in zip(subsets.items(), all_axes, strict=True):
        own = Lifetimes.intervals(
            sample.lower[units], sample.upper[units], entry=sample.entry[units]
        )
        times = np.linspace(own.entry.min(), 1.05 * own.times.max(), 120)
        rows = thinned(np.flatnonzero(units), _UNITS)
        at = [term.coded(term.values[rows]) for term in predictions.terms]
        low, middle, high = np.quantile(_curves(predictions, weights, at, times), _BAND, axis=0)
        handles |= draw_steps(axes, own)
        [handles["fit, averaged over the hypotheses"]] = axes.plot(times, middle, color=COLOURS[0])
        handles["95% band"] = axes.fill_between(times, low, high, color=COLOURS[0], alpha=0.2, lw=0)
        axes.set(ylim=(-0.03, 1.03), xlabel="time", ylabel="share surviving")
        axes.set_title(label(title, 30 if len(subsets) <= MANY_PANELS else 18, 2), fontsize=10)
        linear_x(axes, 3 if len(subsets) > 1 else 6)
    legend_below(figure, handles)
    return figure


def _paper(axes: Any, predictions: Predictions, part: int) -> dict[str, Any]:
    sample, terms, cloud = predictions.sample, predictions.terms, predictions.cloud(part)
    family, centres, scales = predictions.at(part, [np.zeros(term.size) for term in terms])
    places = predictions.space.models[part - 1][1]
    columns = np.hstack(
        [np.zeros((sample.n, 0)), *(terms[i].coded(terms[i].values) for i in places)]
    )
    effects = np.array([_quantiles(each, cloud.weights)[1] for each in cloud.effects.T])
    factors = np.exp(np.clip(-columns @ effects, -200, 200))
    moved = Lifetimes.intervals(
        sample.lower * factors, sample.upper * factors, entry=sample.entry * factors
    )
    starts, ends, left = survival_steps(moved)
    # An exact time stands in the middle of its step.
    left = np.where(starts < np.nextafter(ends, 0), left, (left + np.append(1, left[:-1])) / 2)
    if first := moved.entry.min():  # the estimate knows nothing of life before that
        left *= _quantiles(
            np.exp(family.log_above((np.log(first) - centres) / scales)), cloud.weights
        )[1]
    shown = thinned(np.flatnonzero((left > 1e-9) & (left < 1)))
    [dots] = axes.plot(ends[shown], heights := family.quantile(1 - left[shown]), "k.", markersize=4)
    times = np.geomspace(ends.min() / 1.5, ends.max() * 1.5, 40)
    scores = [_quantiles((np.log(time) - centres) / scales, cloud.weights) for time in times]
    low, middle, high = np.array(scores).T
    [line] = axes.plot(times, middle, color=COLOURS[0])
    band = axes.fill_between(times, low, high, color=COLOURS[0], alpha=0.2, lw=0)
    ticks = family.quantile(_PERCENTS / 100)
    is_clear = np.diff(ticks, append=np.inf) > np.ptp([*heights, *ticks[2:4]]) / 10
    axes.set_yticks(ticks[is_clear], [f"{each:g}" for each in _PERCENTS[is_clear]])
    ends_shown = family.quantile(np.array([0.05, 0.7]))
    axes.set_ylim(np.min([*heights, ends_shown[0]]) - 0.7, np.max([*heights, ends_shown[1]]) + 0.7)
    log_x(axes)
    axes.set(xlabel="time" + " at the average covariates" * bool(places), ylabel="% failed")
    return {"data": dots, "fit": line, "95% band": band}


def _quantiles(values: Array, weights: Array) -> Array:
    return np.quantile(values, _BAND, weights=weights, method="inverted_cdf")


def _curves(
    predictions: Predictions, weights: Mapping[int, float], at: Sequence[Array], times: Array
) -> Array:
    """Evenly chosen posterior curves by times: each the average over the rows of `at`."""
    parts = [part for part, weight in weights.items() if weight > LEAST_WEIGHT]
    edges = np.round(_CURVES * np.cumsum([0, *(weights[part] for part in parts)])).astype(int)
    curves = []
    for part, count in zip(parts, np.diff(edges), strict=True):
        family, centres, scales = predictions.at(part, at)
        below = np.cumsum(predictions.cloud(part).weights)
        chosen = np.searchsorted(below, below[-1] * (np.arange(count) + 0.5) / max(count, 1))
        with np.errstate(all="ignore"):
            gaps = np.log(times)[:, None, None] - np.atleast_2d(centres)[:, chosen]
            shares = np.exp(family.log_above(gaps / scales[chosen])).mean(axis=1)
            curves.append(np.nan_to_num(shares / shares[0]).T)
    return np.vstack(curves)


def _subsets(found: Findings, predictions: Predictions) -> dict[str, Array]:
    """The units by the most probable term: its levels, its few values, or its thirds."""
    if not predictions.terms:
        return {"": np.ones(predictions.sample.n, bool)}
    inclusions = found.inclusions()
    term = max(predictions.terms, key=lambda each: inclusions.get(each.name, (1, np.inf))[1])
    column, units = (term.name, term.values) if term.levels else term.as_measured(term.values)
    values = np.unique(units)
    if term.levels or values.size <= _MOST_PANELS:
        names = term.levels or [f"{value:.4g}" for value in values]
        named = zip(names[: 2 * _MOST_PANELS], values, strict=False)
        return {f"{column} = {name}": units == value for name, value in named}
    thirds = np.searchsorted(np.quantile(units, [1 / 3, 2 / 3]), units)
    owns = (thirds == third for third in np.unique(thirds))
    return {f"{column} from {units[own].min():.4g} to {units[own].max():.4g}": own for own in owns}
