"""The data's survival curves against each hypothesis's fit."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from bfmodels.common.types import Array
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.record.findings import Findings
from bfmodels.record.record import Recorded, record_of
from bfmodels.report.plots.canvas import (
    COLOURS,
    NothingToPlot,
    label,
    legend_below,
    panels,
)
from bfmodels.report.plots.laws import fitted_survival
from bfmodels.report.plots.steps import draw_steps, thinned

_MOST_FITS = 3
_MOST_GROUPS = 16
_MOST_VARIABLES = 4
_PREDICTED_VALUES = 400_000


def survival(result: Recorded) -> Figure:
    """Kaplan–Meier curves against the posterior predictive curves of the best hypotheses.

    Intervals get Turnbull's curve. Laws and regressions get their averaged fit, with a band.

    >>> figure = bf.plots.survival(bf.compare(bf.example("planes"), rng=1))
    """
    if record_of(result).setting.models:
        return fitted_survival(record_of(result).leading)
    traces = _predictions(record_of(result).sampled)
    if not traces:
        raise NothingToPlot(
            "This result has no predictive draws. A model needs observed variables that PyMC can "
            "draw from, and no pm.Potential; a saved result needs its traces."
        )
    first = next(iter(traces.values()))
    subsets = _subsets(first, record_of(result).setting)
    figure, all_axes = panels(len(subsets), 2.2 if len(subsets) > 2 else 2.8)
    handles: dict[str, Any] = {}
    for (title, variable, units), axes in zip(subsets, all_axes, strict=True):
        times = first["observed_data"][variable].to_numpy()[units].ravel().astype(float)
        flags = _constant(first, f"{variable}_event")
        grid = np.linspace(min(times.min(), 0), times.max() + 0.05 * np.abs(times).max(), 200)
        if flags is None or times.min() <= 0:
            handles["data"] = _draw_shares(axes, times, grid[0])
        else:
            sample = _sample(first, variable, units, times, flags[units].ravel() > 0)
            grid = np.linspace(sample.entry.min(), grid[-1], 200)
            handles |= draw_steps(axes, sample)
        for colour, dashes, (name, trace) in zip(
            COLOURS, ("-", "--", "-."), traces.items(), strict=False
        ):
            if variable in trace["posterior_predictive"]:
                drawn = np.sort(trace["posterior_predictive"][variable].values[:, :, units], None)
                curve = 1 - np.searchsorted(drawn, grid, "right") / drawn.size
                # The estimate starts at the first entry.
                curve /= max(curve[0], 1e-9) if grid[0] > 0 else 1
                [handles[f"fit: {name}"]] = axes.plot(grid, curve, dashes, color=colour)
        axes.set(ylim=(-0.03, 1.03), xlabel=label(variable))
        axes.set_ylabel("share above" if flags is None else "share surviving")
        axes.set_title(label(title, 30, 2), fontsize=10)
        axes.locator_params("x", nbins=5)
    legend_below(figure, handles)
    return figure


def _predictions(found: Findings) -> dict[str, Any]:
    size = max(sum(sum(counts.values()) for counts in found.setting.data.values()), 1)
    draws = int(np.clip(_PREDICTED_VALUES // size, 4, 1000))
    traces = {
        name: found.trace(name, "posterior_predictive", draws=draws)
        for name in list(found.ranked)[:_MOST_FITS]
    }
    return {n: t for n, t in traces.items() if t is not None and "posterior_predictive" in t}


def _constant(trace: Any, name: str) -> Array | None:
    has_it = "constant_data" in trace and name in trace["constant_data"]
    return trace["constant_data"][name].to_numpy() if has_it else None


def _subsets(trace: Any, setting: Any) -> list[tuple[str, str, Any]]:
    """Each panel's title, observed variable, and index into it."""
    if setting.groups:
        groups = _constant(trace, "unit_group")
        return [(name, "time", groups == i) for i, name in enumerate(setting.groups[:_MOST_GROUPS])]
    return [("", name, ...) for name in list(trace["posterior_predictive"])[:_MOST_VARIABLES]]


def _sample(trace: Any, variable: str, units: Any, times: Array, event: Array) -> Lifetimes:
    lower, entry = (_constant(trace, f"{variable}_{name}") for name in ("lower", "entry"))
    if lower is None or entry is None:
        return Lifetimes(times, event)
    return Lifetimes.intervals(lower[units], np.where(event, times, np.inf), entry=entry[units])


def _draw_shares(axes: Any, values: Array, start: float) -> Any:
    curve = stats.ecdf(values).sf
    steps = np.append(start, thinned(curve.quantiles))
    return axes.step(steps, [1, *curve.evaluate(steps[1:])], where="post", color="black")[0]
