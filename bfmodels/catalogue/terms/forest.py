"""Each term's effect, with its interval and its inclusion Bayes factor."""

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from bfmodels.catalogue.terms import inclusion
from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.data.covariates.terms import Interaction, Term
from bfmodels.exact.margins import Margin
from bfmodels.record.estimates import USUAL_PROBABILITY, table_of
from bfmodels.record.view import RecordView
from bfmodels.report.numbers import plainly
from bfmodels.report.plots.canvas import COLOURS, NothingToPlot, label, log_x, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 30
_WIDEST = 1e3  # times the medians' range; a level with no failure has no end


def forest_plot(view: RecordView) -> "Figure":
    posterior, factors = inclusion.posteriors_of(view), inclusion.term_factors(view.leading)
    margins, notes = dict[str, Margin](), []
    for place, term in enumerate(posterior.terms):
        with suppress(InputError):  # a saved result may lack an improbable term's draws
            weights = inclusion.case_given(view.leading, term.name).weights
            steps = _steps(term) if weights else {}
            margins |= {name: posterior.ratio(weights, place, x) for name, x in steps.items()}
            factor = plainly(factors[term.name], 2) if term.name in factors else "always in"
            notes += [factor, *[""] * (len(steps) - 1)][: len(steps)]
    if not margins:
        raise NothingToPlot("This study has no term with an effect to plot.")
    names, notes = list(margins)[:_MOST_ROWS], notes[:_MOST_ROWS]
    table = table_of({name: margins[name] for name in names}, [USUAL_PROBABILITY])
    middle, low, high = np.array(list(table.values()))[:, 2:].T
    ends = min(middle.min(), 1) / _WIDEST, max(middle.max(), 1) * _WIDEST
    figure, [axes] = panels(1, 1.1 + 0.36 * len(names))
    rows = np.arange(len(names))
    axes.axvline(1, color="grey", lw=0.8)
    axes.hlines(rows, low.clip(*ends), high.clip(*ends), color=COLOURS[0])
    axes.plot(middle, rows, "o", color=COLOURS[0])
    axes.set_yticks(rows, [label(name, 26, 2) for name in names])
    axes.set(xlabel=posterior.ratio_name.replace("_", " "), ylim=(len(names) - 0.5, -0.5))
    log_x(axes, 5)
    if np.ptp(np.log10(axes.get_xlim())) < 0.7:  # too short for a log axis to have ticks
        axes.set_xscale("linear")
    right = axes.secondary_yaxis("right")
    right.set_yticks(rows, notes)
    right.tick_params(length=0)
    right.spines["right"].set_visible(False)
    right.set_ylabel("inclusion\nBayes factor", fontsize=9)
    return figure


def _steps(term: Term) -> dict[str, Array]:
    """By their labels. A number's step is one standard deviation, so that all can share an axis."""
    members = term.parents if isinstance(term, Interaction) else [term]
    spreads = [each.centre_and_spread[1] for each in members if not each.levels]
    per = f", per {' × '.join(f'{x:.3g}' for x in spreads)}" if spreads else ""
    against = f" against {term.levels[0]}" if term.levels else ""
    return {f"{name}{against}{per}": step * np.prod(spreads) for name, step in term.steps.items()}
