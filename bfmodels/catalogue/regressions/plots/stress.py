"""Life against a stress, on the axes that make the fit a line."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bfmodels.catalogue.regressions.predictions import Predictions
from bfmodels.catalogue.terms import inclusion
from bfmodels.catalogue.terms.design import term_named
from bfmodels.catalogue.terms.posterior import Weights
from bfmodels.common.errors import listing
from bfmodels.common.types import Array
from bfmodels.data.covariates.at import by_name, coded_at
from bfmodels.data.covariates.terms import Term, plain
from bfmodels.data.covariates.transforms import parse_term, transformed
from bfmodels.record.estimates import USUAL_PROBABILITY, table_of
from bfmodels.record.view import RecordView
from bfmodels.report.plots.canvas import COLOURS, NothingToPlot, label, legend_below, panels
from bfmodels.report.plots.steps import thinned
from bfmodels.report.wording import USERS_NAME, told

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LIVES = {"median life": 0.5, "B10 life": 0.1}
_PLACES, _DRAWS, _MOST_TICKS = 13, 64, 7


def stresses(terms: Sequence[Term]) -> list[Term]:
    """The terms that are numbers."""
    return [term for term in plain(terms) if not term.levels]


def life_stress_plot(view: RecordView, name: str | None, at: Any) -> "Figure":
    predictions, weights = inclusion.posteriors_of(view), view.leading.case().weights
    term, at = _chosen(view, stresses(predictions.terms), name), by_name(at, "at")
    place, column = predictions.terms.index(term), term.as_measured(np.zeros(0))[0]
    centre, spread = term.centre_and_spread
    asked = centre + spread * coded_at(predictions.terms, at)[0][place]
    asked = asked if {column, term.name} & set(at) else asked[:0]
    others = {key: value for key, value in at.items() if key not in (column, term.name)}
    seen = np.append(term.values, asked)
    x = np.linspace(seen.min(), seen.max(), _PLACES)
    units = [coded_at(predictions.terms, others | {term.name: value})[0] for value in x]
    figure, [axes] = panels(1, 3.6)
    handles = _draw_data(axes, predictions, weights, term, x, units)
    for (title, share), colour in zip(_LIVES.items(), COLOURS, strict=False):
        with np.errstate(all="ignore"):
            margins = {i: predictions.life(weights, share, own) for i, own in enumerate(units)}
            middle, low, high = np.array([*table_of(margins, [USUAL_PROBABILITY]).values()]).T[2:]
        [handles[title]] = axes.plot(x, middle, color=colour)
        axes.fill_between(x, low, high, color=colour, alpha=0.15, lw=0)
    if asked.size:
        handles["as asked"] = axes.axvline(asked[0], color="grey", ls=":")
    axes.set(yscale="log", ylabel="life")
    axes.set_xlabel(label(column, 60, 1), gid=USERS_NAME)
    _mark_in_units(axes, term, np.unique(seen))
    legend_below(figure, {told(title, view.setting): own for title, own in handles.items()})
    return figure


def _chosen(view: RecordView, numbers: list[Term], name: str | None) -> Term:
    if not numbers:
        raise NothingToPlot("No term is a number, so there is no stress. Use bf.plots.forest.")
    if name is None:
        made = [term for term in numbers if parse_term(term.name)]
        return inclusion.likeliest_term(view.leading, made or numbers)
    if (term := term_named(numbers, str(name))) is None:
        raise NothingToPlot(f"term is {name!r}. Choose from {listing(t.name for t in numbers)}.")
    return term


def _draw_data(
    axes: Any,
    predictions: Predictions,
    weights: Weights,
    term: Term,
    x: Array,
    units: list[list[Array]],
) -> dict[str, Any]:
    """Each time is moved by the mean effects to the `units`, which stand at `x` in the stress."""
    sample, rows = predictions.sample, thinned(np.arange(predictions.sample.size))
    own = [each.coded(each.values[rows]) for each in predictions.terms]
    wanted = [np.array(columns) for columns in zip(*units, strict=True)]
    logs = np.zeros(rows.size)
    chosen = predictions.evenly(weights, _DRAWS)
    for part, draws in chosen.items():
        start, end = (
            np.broadcast_to(predictions.shifts(part, at, draws), (len(at[0]), draws.size)).sum(1)
            for at in (own, wanted)
        )
        logs += np.interp(term.values[rows], x, end) - start
    factors = np.exp(np.clip(logs / sum(map(len, chosen.values())), -200, 200))
    times, failed = (sample.lower[rows] / 2 + sample.times[rows] / 2) * factors, sample.event[rows]
    handles = {}
    for title, is_so, marker in (("failed", failed, "k."), ("still working", ~failed, "k^")):
        if is_so.any():
            style = {"markersize": 5, "fillstyle": "full" if title == "failed" else "none"}
            [handles[title]] = axes.plot(term.values[rows][is_so], times[is_so], marker, **style)
    return handles


def _mark_in_units(axes: Any, term: Term, values: Array) -> None:
    """A transformed term's axis is labelled with its column's own values, rising to the right."""
    if (made := parse_term(term.name)) is None:
        return
    measured = term.as_measured(values)[1]
    if values.size > _MOST_TICKS:
        evenly = term.as_measured(np.linspace(values[0], values[-1], 5))[1]
        measured = np.array([float(f"{each:.2g}") for each in evenly])
    axes.set_xticks(transformed(made[0], measured), [f"{each:.4g}" for each in measured])
    if measured[0] > measured[-1]:
        axes.invert_xaxis()
