"""How a Bayes factor moves with the prior, or over any sweep."""

from itertools import cycle, product

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bfmodels.common.errors import InputError, check_choice
from bfmodels.common.keywords import helpful
from bfmodels.report.plots.canvas import COLOURS, factor_scale, label, legend_below, log_x, panels
from bfmodels.report.robustness import Robustness

_MOST_LINES = 16


@helpful
def robustness(
    swept: xr.Dataset, hypothesis: str | None = None, *, axis: str | None = None
) -> Figure:
    """The Bayes factor against the prior's width, or against another `axis` of `bf.sweep`.

    It is that of `hypothesis` (by default the most probable rival) over the sweep's reference. Bars
    are ± 2 standard errors, or the quartiles over simulations. Hollow points are unreliable.

    >>> widths = [f"LogNormal(mu=-4.5, sigma={sigma})" for sigma in (0.5, 1, 2, 4)]
    >>> swept = bf.sweep(bf.example("planes"), priors={"rate": widths}, method="exact")
    >>> figure = bf.plots.robustness(swept)
    """
    if not isinstance(swept, xr.Dataset) or "reference" not in swept.attrs:
        raise InputError(f"Expected the result of bf.sweep, but got {type(swept).__name__}.")
    dims = [str(d) for d in swept["log_bf"].dims if d not in ("hypothesis", "simulation")]
    if not dims:
        raise InputError("This sweep has no axis to plot against. Give it priors= or grid=.")
    check_choice("axis", axis := axis or max(dims, key=lambda d: swept.sizes[d]), dims)
    check_choice(
        "hypothesis", name := hypothesis or _rival(swept), swept["hypothesis"].values.tolist()
    )
    figure, [axes] = panels(1, 3.6)
    x = _positions(axes, swept, axis)
    order, others, handles = np.argsort(x), [d for d in dims if d != axis], {}
    if np.prod([swept.sizes[d] for d in others]) > _MOST_LINES:
        raise InputError(f"That is over {_MOST_LINES} lines. Choose some with swept.sel(...).")
    places = product(*(range(swept.sizes[d]) for d in others))
    styles = product(("o-", "s--"), COLOURS)
    for place, (style, colour) in zip(places, cycle(styles), strict=False):
        line = swept.sel(hypothesis=name).isel(
            {axis: order} | dict(zip(others, place, strict=True))
        )
        y, bars, is_reliable = _points(line)
        drawn = axes.errorbar(x[order], y, bars, fmt=style, color=colour, capsize=2, markersize=5)
        axes.plot(x[order][~is_reliable], y[~is_reliable], "wo", markersize=3, zorder=3)
        handles[", ".join(f"{d}: {line[d].item()}" for d in others)] = drawn
    factor_scale(axes)
    pair = f"Bayes factor of '{name}'", f"over '{swept.attrs['reference']}'"
    axes.set_title("\n".join(label(line, 60, 2) for line in pair), fontsize=10)
    if others:
        legend_below(figure, handles)
    return figure


def varied(found: Robustness) -> Figure:
    """The report's own check, with a ring on the result itself."""
    figure, [axes] = panels(1, 3.0)
    is_named, handles = isinstance(found.places[0], str), {}
    x = np.arange(len(found.places)) if is_named else np.log(found.places)
    for colour, (name, logs) in zip(COLOURS, found.curves.items(), strict=False):
        y = np.array(logs) / np.log(10)
        [handles[f"Bayes factor {name}"]] = axes.plot(
            x, y, "o" if is_named else "o-", color=colour, markersize=5
        )
        axes.plot(x[found.used], y[found.used], "o", markersize=12, mfc="none", mec="black")
    axes.set_xticks(x, [p if isinstance(p, str) else f"× {p:.2g}" for p in found.places])
    axes.set_xlabel(label(found.choice, 60, 2))
    axes.margins(0.1)
    factor_scale(axes)
    legend_below(figure, handles)
    return figure


def _rival(swept: xr.Dataset) -> str:
    rivals = swept["probability"].drop_sel(hypothesis=swept.attrs["reference"], errors="ignore")
    return str(rivals.sum([d for d in rivals.dims if d != "hypothesis"]).to_series().idxmax())


def _positions(axes: Axes, swept: xr.Dataset, axis: str) -> np.ndarray:
    x, name = swept[axis].to_numpy(), axis
    if f"{axis}_width" in swept.coords:
        widths = swept[f"{axis}_width"].to_numpy()
        if np.isfinite(widths).all() and np.unique(widths.round(6)).size == widths.size:
            x, name = widths, f"width of the prior for {axis} (spread of its logarithm)"
    axes.set_xlabel(label(name, 60))
    if x.dtype.kind not in "fiu":
        axes.set_xticks(range(x.size), [label(v, max(60 // x.size, 8)) for v in x], fontsize=8)
        return np.arange(x.size)
    if x.min() > 0 and x.max() > 20 * x.min():
        axes.set_xscale("log")
        axes.set_xlim(x.min() / 1.3, x.max() * 1.3)
        log_x(axes, 6)
        if x.size <= 7:
            axes.set_xticks(x, [f"{value:.3g}" for value in x])
    return x


def _points(line: xr.Dataset) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """In powers of ten, since the factor itself may overflow."""
    logs, is_reliable = line["log_bf"] / np.log(10), line["reliable"]
    if "simulation" not in line.dims:
        return logs.values, 2 * line["log_bf_mcse"].values / np.log(10), is_reliable.values
    low, middle, high = logs.to_pandas().T.quantile([0.25, 0.5, 0.75]).to_numpy()
    return middle, np.array([middle - low, high - middle]), is_reliable.all("simulation").values
