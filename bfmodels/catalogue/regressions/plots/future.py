"""The hazard, and the failures to come, each with its band."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bfmodels.catalogue.regressions.future.forecast import Forecast, is_beyond
from bfmodels.catalogue.terms import inclusion
from bfmodels.data.covariates.at import coded_at
from bfmodels.laws.numeric import noise_of
from bfmodels.record.estimates import USUAL_PROBABILITY
from bfmodels.record.view import RecordView
from bfmodels.report.plots.canvas import COLOURS, legend_below, linear_x, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CURVES, _AGES, _HORIZONS = 1000, 120, 12
_BAND = np.array([0.025, 0.5, 0.975])
_WIDE = 30  # the range of hazards that calls for a log axis


def hazard_plot(view: RecordView, at: Any = None) -> "Figure":
    """The averaged hazard over the ages that were seen."""
    predictions, weights = inclusion.posteriors_of(view), view.leading.case().weights
    coded, sample = coded_at(predictions.terms, at)[0], predictions.sample
    ages = np.linspace(predictions.first_entry, sample.times.max(), _AGES + 1)[1:, None]
    curves = []
    for part, chosen in predictions.evenly(weights, _CURVES).items():
        own = {name: x[chosen] for name, x in predictions.parameters(part).items()}
        with np.errstate(all="ignore"):
            noise = noise_of(predictions.law(part), **own)
            scores = (np.log(ages) - predictions.centres(part, coded, chosen)) / own["dispersion"]
            logs = noise.logpdf(scores) - noise.logsf(scores)
            curves.append(np.nan_to_num(np.exp(logs) / (ages * own["dispersion"])))
    low, middle, high = np.quantile(np.hstack(curves), _BAND, axis=1, method="inverted_cdf")
    figure, [axes] = panels(1, 3)
    [line] = axes.plot(ages, middle, color=COLOURS[0])
    band = axes.fill_between(ages[:, 0], low, high, color=COLOURS[0], alpha=0.2, lw=0)
    if middle.max() > _WIDE * np.median(middle) > 0:
        axes.set(yscale="log", ylim=(max(low.min(), 1e-4 * middle.max()), 2 * high.max()))
    elif middle.max() > 0:
        axes.set_ylim(0, 1.05 * min(high.max(), 4 * middle.max()))
    axes.set(xlabel="age", ylabel="failures for each unit\nand unit of time")
    linear_x(axes, 6)
    legend_below(figure, {"hazard, averaged over the hypotheses": line, "95% band": band})
    return figure


def forecast_plot(view: RecordView, horizons: Sequence[float]) -> "Figure":
    """The survivors' failures up to the longest horizon, with a mark at each."""
    predictions, weights = inclusion.posteriors_of(view), view.leading.case().weights
    forecast = Forecast(predictions, weights, effort=1 / _HORIZONS)
    times = max(horizons) * np.linspace(0, 1, _HORIZONS + 1) ** 2
    times = np.unique([*times, *horizons])
    mean, _, _, low, high = np.array([forecast.summary(x, USUAL_PROBABILITY) for x in times]).T
    figure, [axes] = panels(1, 3)
    marks = np.flatnonzero(np.isin(times, horizons)).tolist()
    handles: dict[str, Any] = {}
    [handles["expected"]] = axes.plot(times, mean, "o-", markevery=marks, color=COLOURS[0])
    band = axes.fill_between(times, low, high, color=COLOURS[0], alpha=0.2, lw=0)
    handles["95% prediction interval"] = band
    if beyond := [x for x in times if is_beyond(predictions, weights, x)]:
        handles["beyond the data"] = axes.axvspan(
            beyond[0], times[-1], color="grey", alpha=0.12, lw=0
        )
    axes.set(xlabel="further time", ylabel=f"failures among the\n{forecast.survivors:,} survivors")
    axes.set_ylim(bottom=0)
    axes.yaxis.get_major_locator().set_params(integer=True)
    linear_x(axes, 6)
    legend_below(figure, handles)
    return figure
