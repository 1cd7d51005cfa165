"""The plot of which groups are alike."""

from typing import TYPE_CHECKING

import numpy as np

from bfmodels.catalogue.groups.findings import groups_of, pairwise
from bfmodels.hypotheses.spaces import Partitions
from bfmodels.record.findings import Findings
from bfmodels.report.plots.canvas import label, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def heat_map(found: Findings) -> "Figure":
    """The probability that each two groups are equal, with the best partition's blocks together."""
    groups = groups_of(found)
    if isinstance(space := found.space, Partitions):
        groups = [groups[g] for block in found.posterior.ranked[0] for g in space.groups_in(block)]
    matrix = np.array([[pairwise(found, g, h) for h in groups] for g in groups])
    is_crowded = len(groups) > 7
    figure, [axes] = panels(1, 5.2 if is_crowded else 4.0)
    mesh = axes.pcolormesh(np.ma.masked_where(np.eye(len(groups)) > 0, matrix), cmap="Blues")
    mesh.set_clim(0, 1)
    for (row, column), value in np.ndenumerate(matrix):
        if row != column:
            axes.text(
                column + 0.5,
                row + 0.5,
                f"{value:.2f}".replace("1.00", ">.99").removeprefix("0" if is_crowded else ""),
                ha="center",
                va="center",
                fontsize=7 if is_crowded else 10,
                color="white" if value > 0.6 else "black",
            )
    names, centres = (
        [label(g, 16, 1 if is_crowded else 2) for g in groups],
        np.arange(len(groups)) + 0.5,
    )
    is_long = len(groups) * max(map(len, names)) > 36
    axes.set_xticks(centres, names, rotation=90 if is_long else 0, fontsize=9)
    axes.set_yticks(centres, names, fontsize=9)
    axes.invert_yaxis()
    figure.colorbar(mesh, label="probability that the two are equal", shrink=0.8)
    return figure
