"""The data's survival curves against each hypothesis's fit."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bfmodels.common.deferred import stats
from bfmodels.common.types import Array
from bfmodels.data.counted import CountedRows
from bfmodels.record.view import RecordView
from bfmodels.report.answer import LONG_NAME
from bfmodels.report.plots.canvas import (
    COLOURS,
    MANY_PANELS,
    NothingToPlot,
    label,
    legend_below,
    linear_x,
    panels,
)
from bfmodels.report.plots.steps import draw_steps, limit_shares, thinned

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BY_RANK = ("the best hypothesis", "the second", "the third")
_MOST_GROUPS = 16
_MOST_VARIABLES = 4
_LEAST_SHOWN = 400  # predicted values within a panel's range
_LEAST_FOR_A_BAND = 40  # data sets
_PREDICTED_VALUES = 400_000


def predictive_survival(view: RecordView, groups: Sequence[str] = ()) -> "Figure":
    """The data's survival curves against the posterior predictive curves of the best hypotheses.

    There is a panel for each observed variable; or, with `groups`, for each `unit_group` of `time`.
    """
    traces = _predictions(view)
    if not traces:
        raise NothingToPlot(
            "This result has no predictive draws. A model needs observed variables that PyMC can "
            "draw from, and no pm.Potential; a saved result needs its traces."
        )
    first = next(iter(traces.values()))
    names = _BY_RANK if max(map(len, traces)) > LONG_NAME else list(traces)
    subsets = _subsets(first, groups)
    is_crowded = len(subsets) > MANY_PANELS
    figure, all_axes = panels(len(subsets), 1.6 if is_crowded else 2.2 if len(subsets) > 2 else 2.8)
    handles: dict[str, Any] = {}
    least_span = 0.0  # below which the noise of the predictive draws would look like misfit
    for (title, variable, units), axes in zip(subsets, all_axes, strict=True):
        times = first["observed_data"][variable].to_numpy()[units].ravel().astype(float)
        flags = _constant(first, f"{variable}_event")
        grid = np.linspace(min(times.min(), 0), times.max() + 0.05 * np.abs(times).max(), 200)
        if flags is None or times.min() < 0:
            handles["data"] = _draw_shares(axes, times, grid[0])
        else:
            sample = _sample(first, variable, units, times, flags[units].ravel() > 0)
            grid = np.linspace(sample.entry.min(), grid[-1], 200)
            handles |= draw_steps(axes, sample)
        for colour, dashes, name, trace in zip(
            COLOURS, ("-", "--", "-."), names, traces.values(), strict=False
        ):
            if variable in trace["posterior_predictive"]:
                drawn = trace["posterior_predictive"][variable].values[:, :, units]
                curves = _shares_above(drawn.reshape(drawn.shape[0] * drawn.shape[1], -1), grid)
                least_span = max(least_span, _LEAST_SHOWN / drawn.size)
                # The estimate starts at the first entry.
                start = np.maximum(curves[:, :1], 1e-9) if grid[0] > 0 else np.ones((1, 1))
                mean = curves.mean(axis=0) / start.mean()
                [handles[f"fit: {name}"]] = axes.plot(grid, mean, dashes, color=colour)
                # A counted row gets one draw, so the spread of the curves is not the data's.
                is_counted = _constant(first, f"{variable}_count") is not None
                if trace is first and not is_counted and len(curves) >= _LEAST_FOR_A_BAND:
                    ends = np.quantile(curves / start, [0.025, 0.975], axis=0)
                    handles["95% band"] = axes.fill_between(
                        grid, *ends, color=colour, alpha=0.2, lw=0
                    )
        if is_crowded:
            axes.tick_params(labelsize=8)
        else:
            axes.set(
                xlabel=label(variable), ylabel="share above" if flags is None else "share surviving"
            )
        axes.set_title(label(title, 22 if is_crowded else 30, 2), fontsize=9 if is_crowded else 10)
        linear_x(axes, 3 if subsets[1:] else 6)
    limit_shares(all_axes, least_span)
    if is_crowded:
        figure.supylabel("share surviving, against time", fontsize=10)
    legend_below(figure, handles)
    return figure


def _shares_above(data_sets: Array, grid: Array) -> Array:
    below = [np.searchsorted(row, grid, "right") for row in np.sort(data_sets, axis=1)]
    return 1 - np.array(below) / data_sets.shape[1]


def _predictions(view: RecordView) -> dict[str, Any]:
    best = view.trace(next(iter(view.record.sampled.ranked)))
    observed = best["observed_data"].values() if best and "observed_data" in best else []
    size = max(sum(each.size for each in observed), 1)
    least = _LEAST_FOR_A_BAND if size < _PREDICTED_VALUES else 4
    draws = int(np.clip(_PREDICTED_VALUES // size, least, 1000))
    traces = {
        name: view.trace(name, "posterior_predictive", draws=draws)
        for name in list(view.record.sampled.ranked)[: len(_BY_RANK)]
    }
    return {n: t for n, t in traces.items() if t is not None and "posterior_predictive" in t}


def _constant(trace: Any, name: str) -> Array | None:
    has_it = "constant_data" in trace and name in trace["constant_data"]
    return trace["constant_data"][name].to_numpy() if has_it else None


def _subsets(trace: Any, groups: Sequence[str]) -> list[tuple[str, str, Any]]:
    """Each panel's title, observed variable, and index into it."""
    if groups:
        places = _constant(trace, "unit_group")
        return [(name, "time", places == i) for i, name in enumerate(groups[:_MOST_GROUPS])]
    return [("", name, ...) for name in list(trace["posterior_predictive"])[:_MOST_VARIABLES]]


def _sample(trace: Any, variable: str, units: Any, times: Array, event: Array) -> CountedRows:
    found = (_constant(trace, f"{variable}_{name}") for name in ("lower", "entry", "count"))
    lower, entry, counts = (None if each is None else each[units].ravel() for each in found)
    return CountedRows.of(times, event, times if lower is None else lower, entry, counts)


def _draw_shares(axes: Any, values: Array, start: float) -> Any:
    curve = stats.ecdf(values).sf
    steps = np.append(start, thinned(curve.quantiles))
    return axes.step(steps, [1, *curve.evaluate(steps[1:])], where="post", color="black")[0]
