"""Plots of the answer itself."""

import numpy as np
from matplotlib.figure import Figure

from bfmodels.common.text import chance_from_log
from bfmodels.record.findings import Findings
from bfmodels.record.record import Record
from bfmodels.record.setting import METHOD_NAMES
from bfmodels.report.answer import headline_pair
from bfmodels.report.plots.canvas import (
    COLOURS,
    METHOD_COLOURS,
    NothingToPlot,
    label,
    legend_below,
    linear_x,
    panels,
)

_MOST_BARS = 8
_MOST_EVIDENCES = 4


def probabilities(record: Record) -> Figure:
    """The posterior probabilities of the best hypotheses."""
    posterior = record.leading.posterior
    shown = posterior.ranked[:_MOST_BARS]
    names = [label(posterior.space.name(parts), 36) for parts in shown]
    logs = [posterior.log_probability(parts) for parts in shown]
    figure, [axes] = panels(1, 0.8 + len(names) * _row_height(names))
    bars = axes.barh(range(len(names)), np.exp(logs), 0.6, color=COLOURS[0])
    axes.bar_label(bars, [chance_from_log(log) for log in logs], padding=3, fontsize=9)
    axes.set_yticks(range(len(names)), names, fontsize=9)
    axes.invert_yaxis()
    top = 1.0 if logs[0] > np.log(0.3) else np.exp(logs[0])
    axes.set(xlim=(0, top * (1.25 if top == 1 else 1.4)), xlabel="posterior probability")
    axes.locator_params("x", nbins=5 if top == 1 else 3)
    return figure


def methods(record: Record) -> Figure:
    """How far each method lies from the exact answer, or else from their mean."""
    lead, pair = record.leading, headline_pair(record.leading)
    if list(record.methods) == ["exact"]:
        raise NothingToPlot("An exact result has no error bars. Use bf.crosscheck.")
    names = list(lead.ranked)[:_MOST_EVIDENCES]

    def figures(each: Findings) -> np.ndarray:
        evidences = [each.log_ratio(lead.ranked[name]) for name in names]
        return np.array([each.log_bf(*pair), *evidences] if lead.has_rivals else evidences).T

    rows = ["log Bayes factor"] if lead.has_rivals else []
    rows += [label(f"log evidence of {name}") for name in names]
    figure, [axes] = panels(1, 0.8 + len(rows) * max(_row_height(rows), 0.5))
    axes.axvline(0, color="grey", linewidth=0.8)
    sampled = {method: each for method, each in record.methods.items() if method != "exact"}
    exact = record.methods.get("exact")
    centre = np.mean(
        [figures(each)[0] for each in ([exact] if exact else sampled.values())], axis=0
    )
    handles, offsets = {}, 0.25 * (np.arange(len(sampled)) - (len(sampled) - 1) / 2)
    for offset, (method, each) in zip(offsets, sampled.items(), strict=True):
        values, errors = figures(each)
        handles[METHOD_NAMES[method]] = axes.errorbar(
            values - centre,
            np.arange(len(rows)) + offset,
            xerr=2 * errors,
            fmt="o",
            markersize=4,
            capsize=2,
            color=METHOD_COLOURS[method],
        )
    axes.set_yticks(range(len(rows)), rows, fontsize=9)
    axes.set_ylim(len(rows) - 0.5, -0.5)
    linear_x(axes, 3)
    apart = f"difference from {'the exact value' if exact else 'their mean'}"
    axes.set_xlabel(apart if record.is_crosscheck else "± 2 standard errors")
    legend_below(figure, handles)
    return figure


def _row_height(names: list[str]) -> float:
    return 0.2 + 0.16 * max(name.count("\n") + 1 for name in names)
