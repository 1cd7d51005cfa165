"""Plots of one hypothesis's posterior draws."""

import warnings
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy import stats

from bfmodels.common.deferred import arviz_plots
from bfmodels.common.types import Array
from bfmodels.record.view import RecordView
from bfmodels.report.plots.canvas import (
    COLOURS,
    WIDTH,
    NothingToPlot,
    label,
    linear_x,
    log_x,
    panels,
)
from bfmodels.report.wording import USERS_NAME

_MOST_PANELS = 6
_MOST_ELEMENTS = 40
_ATOM_SHARE = 0.05  # of the draws; resampling repeats a draw far less often
_MOST_STEMS = 8
_RANKED_DRAWS = 250  # a chain; ArviZ 0.8 simulates its envelope, slowly
Series = dict[str, dict[str, Array]]  # variable -> element -> chains by draws


def prior_posterior(view: RecordView, hypothesis: str | None) -> Figure:
    """Each parameter's posterior, and its prior if that is proper."""
    posterior, prior = draws_of(view, hypothesis, "prior")
    shown = list(posterior.items())[:_MOST_PANELS]
    figure, all_axes = panels(len(shown), 2.7)
    for (variable, elements), axes in zip(shown, all_axes, strict=True):
        curves = dict(zip(elements, COLOURS, strict=False))
        priors = [prior[variable][name] for name in curves if name in prior.get(variable, {})]
        everything = np.concatenate([x.ravel() for x in [*elements.values(), *priors]])
        is_log = bool(everything.min() > 0 and np.ptp(np.log10(_central(everything))) > 1.2)
        handles = {}
        for name, colour in curves.items():
            handles[name or "posterior"] = _draw(axes, elements[name], is_log, "-", colour)
        limits = np.array(axes.dataLim.intervalx)
        for draws in priors[: 1 if view.has_exchangeable_priors else None]:
            handles["prior"] = _draw(axes, draws, is_log, "--", "grey")
        if is_log:
            log_x(axes)
        else:
            # A heavy-tailed prior would squeeze the posterior into a line.
            axes.set_xlim(np.clip(axes.get_xlim(), *(limits + np.ptp(limits) * np.array([-2, 2]))))
            linear_x(axes, 3)
        axes.set(ylabel="density of the log" if is_log else "density", yticks=[])
        axes.set_xlabel(label(variable), gid=USERS_NAME)
        axes.set_ylim(0, axes.get_ylim()[1] * (1 + 0.13 * min(len(handles), 5)))
        names = [" " + label(name, 22, 1) for name in handles]
        axes.legend(list(handles.values()), names, fontsize=8, frameon=False, loc="upper right")
    return figure


def ranks(view: RecordView, hypothesis: str | None) -> Figure:
    """ArviZ's rank plot. Lines near zero mean that the chains, or populations, agree."""
    return _by_arviz(arviz_plots.plot_rank, draws_of(view, hypothesis)[0], _RANKED_DRAWS)


def ess(view: RecordView, hypothesis: str | None) -> Figure:
    """ArviZ's effective sample size across each parameter's quantiles."""
    return _by_arviz(arviz_plots.plot_ess, draws_of(view, hypothesis)[0])


def draws_of(view: RecordView, hypothesis: str | None, *groups: str) -> tuple[Series, Series]:
    """The posterior and prior draws of the parameters that vary."""
    name = view.leading.best if hypothesis is None else hypothesis
    trace = view.trace(name, *groups)
    if trace is None:
        raise NothingToPlot(f"The trace of {name!r} was not saved. Save again with more traces=.")
    posterior, prior = (_series(trace[g]) if g in trace else {} for g in ("posterior", "prior"))
    posterior = {n: series for n, series in posterior.items() if not view.is_auxiliary(n)}
    if not posterior:
        raise NothingToPlot(f"{name!r} has no free parameter. Name another hypothesis.")
    return posterior, prior


def flattened(series: Series) -> dict[str, Array]:
    return {
        f"{variable}[{name}]" if name else variable: draws
        for variable, elements in series.items()
        for name, draws in elements.items()
    }


def as_tree(named: dict[str, Array]) -> xr.DataTree:
    """Names stand as labels, which may hold any text."""
    values = np.stack(list(named.values()), axis=-1)
    coords = {"chain": range(len(values)), "draw": range(values.shape[1]), "name": list(named)}
    return xr.DataTree.from_dict({"posterior": xr.Dataset({"x": (list(coords), values)}, coords)})


def _series(group: Any) -> Series:
    found: Series = {}
    for variable, values in group.data_vars.items():
        labels = [values[dim].to_numpy() for dim in values.dims[2:]]
        for index in islice(np.ndindex(values.shape[2:]), _MOST_ELEMENTS):
            draws = values.to_numpy()[:, :, *index].astype(float)
            if np.isfinite(draws).all() and np.ptp(_central(draws)) > 0:
                name = ", ".join(str(axis[i]) for axis, i in zip(labels, index, strict=True))
                found.setdefault(variable, {})[name] = draws
    # Many latent values would crowd out the few parameters that they share.
    return dict(sorted(found.items(), key=lambda item: len(item[1]) > len(COLOURS)))


def _central(draws: Array) -> Array:
    return np.quantile(draws, [0.002, 0.998])


def _draw(axes: Axes, draws: Array, is_log: bool, style: str, colour: str) -> Line2D:
    """A curve for the density, and a labelled stem for each point mass, which has none."""
    values, counts = np.unique(draws, return_counts=True)
    is_atom = counts >= _ATOM_SHARE * draws.size
    if np.all(values % 1 == 0):  # a count is all stems or all curve
        is_atom[:] = len(values) <= _MOST_STEMS
    rest = draws[~np.isin(draws, values[is_atom])]
    curve: tuple[Any, Any] = ([], [])
    if rest.size > 1 and np.ptp(_central(rest)) > 0:
        grid, heights = _density(rest, is_log)
        curve = (grid, heights * rest.size / draws.size)
    [line] = axes.plot(*curve, style, color=colour)
    upright = axes.get_xaxis_transform()
    side = 1 if style == "-" else -1  # a prior and its posterior share their points
    for value, share in zip(values[is_atom], counts[is_atom] / draws.size, strict=True):
        top = 0.9 * share
        axes.margins(x=0.1)  # room for the label
        axes.plot([value] * 2, [0, top], style + "o", c=colour, markevery=[1], transform=upright)
        axes.annotate(
            f"≈{share:.0%}",
            (value, top),
            (5 * side, 3),
            xycoords=upright,
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            color=colour,
            fontsize=8,
        )
    return line


def _density(draws: Array, is_log: bool) -> tuple[Array, Array]:
    values = np.log(draws.ravel()) if is_log else draws.ravel()
    low, high = _central(values)
    grid = np.linspace(low, high, 200)
    width = 0.9 * (stats.iqr(values) / 1.34 or values.std()) * values.size**-0.2
    # Reflected at both ends, so that a truncated density keeps its height at the bound.
    mirrored = np.concatenate([values, 2 * values.min() - values, 2 * values.max() - values])
    steps, counts = np.unique(np.round(mirrored / width, 1), return_counts=True)  # for speed
    heights = stats.norm.pdf(grid[:, None], steps * width, width) @ counts / values.size
    return np.exp(grid) if is_log else grid, heights


def _by_arviz(plot: Any, series: Series, most: int | None = None) -> Figure:
    named = {n: draws[:, :most] for n, draws in islice(flattened(series).items(), _MOST_PANELS)}
    size = {"figsize": (WIDTH, 2.1 * -(-len(named) // 2) + 0.2), "layout": "constrained"}
    tree = as_tree({str(i): draws for i, draws in enumerate(named.values())})
    with warnings.catch_warnings():
        for category in (DeprecationWarning, FutureWarning):  # from ArviZ's own use of xarray
            warnings.simplefilter("ignore", category)
        collection = plot(tree, backend="matplotlib", col_wrap=2, figure_kwargs=size)
    figure = collection.viz["figure"].item()
    for name, axes in zip(named, figure.axes, strict=False):
        axes.set_title(label(name, 30, 2), fontsize=9)
        axes.locator_params("x", nbins=4)
    for axes in figure.axes[len(named) :]:
        axes.set_axis_off()
    return figure
