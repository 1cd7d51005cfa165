"""Plots of how the estimators ran."""

from typing import Any

from matplotlib.figure import Figure

from bfmodels.record.record import Record
from bfmodels.report.plots.canvas import (
    COLOURS,
    NothingToPlot,
    label,
    legend_below,
    linear_x,
    panels,
)

_MOST_RUNS = 6


def tempering(record: Record) -> Figure:
    """The temperatures by which the particles went from a wide start, and then from the fit."""
    runs = _runs(record, ("smc", "bridge"), "temperatures")
    if not runs:
        raise NothingToPlot("Nothing was tempered in this result. Use method='smc'.")
    titles = {"pilot_temperatures": "pilot, from a wide start", "temperatures": "from the fit"}
    keys = [key for key in titles if any(key in run for run in runs.values())]
    figure, all_axes = panels(len(keys), 2.6)
    handles = {}
    for key, axes in zip(keys, all_axes, strict=True):
        for colour, (name, run) in zip(COLOURS, runs.items(), strict=False):
            if key in run:
                [handles[name]] = axes.plot(run[key], "o-", markersize=4, color=colour, alpha=0.8)
        axes.set(xlabel="stage", ylim=(-0.05, 1.05))
        axes.set_title(titles[key], fontsize=10)
        axes.locator_params("x", integer=True)
    all_axes[0].set_ylabel("inverse temperature")
    legend_below(figure, handles)
    return figure


def bridge_weights(record: Record) -> Figure:
    """The bridge's log weights on both sides. The two overlap where the proposal fits well."""
    runs = _runs(record, ("bridge",), "log_weights")
    if not runs:
        raise NothingToPlot("No bridge was built for this result. Use method='bridge'.")
    figure, all_axes = panels(len(runs), 2.1)
    for (name, run), axes in zip(runs.items(), all_axes, strict=True):
        weights = run["log_weights"]
        handles = {
            f"{side} draws": axes.stairs(
                weights[side], weights["edges"], fill=True, alpha=0.5, color=colour
            )
            for side, colour in zip(("proposal", "posterior"), COLOURS, strict=False)
        }
        axes.set(xlabel="log weight − log integral", ylabel="share")
        axes.set_title(f"{label(name, 30, 2)}\neffective size {run['ess']:,.0f}", fontsize=9)
        linear_x(axes, 3)
    legend_below(figure, handles)
    return figure


def _runs(record: Record, methods: tuple[str, ...], key: str) -> dict[str, dict[str, Any]]:
    """The integrals behind the best hypotheses that record `key`."""
    found = record.methods
    runs = {
        run["part"] + ("" if run["integral"] == "posterior" else f" ({run['integral']})"): run
        for each in [found[method] for method in methods if method in found][:1]
        for parts in each.posterior.ranked[:_MOST_RUNS]
        for run in each.runs(parts)
        if key in run
    }
    return dict(list(runs.items())[:_MOST_RUNS])
