"""What all plots share: sizes, colours, and users' names as plain text."""

import textwrap
from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from bfmodels.common.errors import InputError
from bfmodels.common.text import printable

WIDTH = 6.0  # inches; still legible when a phone shrinks it
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#882255", "#999933")
METHOD_COLOURS = {"exact": "black", "smc": COLOURS[0], "bridge": COLOURS[1], "pymc": COLOURS[2]}


class NothingToPlot(InputError):
    """The result does not hold what this plot shows."""


def panels(count: int, height: float) -> tuple[Figure, list[Any]]:
    """In up to two columns. `height` is of one row."""
    rows, columns = -(-count // 2), min(count, 2)
    figure = plt.figure(figsize=(WIDTH, rows * height), layout="constrained")
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def label(text: Any, width: int = 30, lines: int = 4) -> str:
    """Wrapped, and with no dollar sign left to start a formula."""
    wrapped = textwrap.fill(printable(str(text)), width, max_lines=lines, placeholder=" …")
    return wrapped.replace("$", r"\$")


def log_x(axes: Any) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())  # its labels would overlap


def legend_below(figure: Figure, handles: Mapping[str, Any]) -> None:
    # The leading space keeps matplotlib from hiding a name that starts with an underscore.
    names = [" " + label(name, 64, 3) for name in handles]
    columns = max(1, min(len(names), 64 // (max(map(len, names)) + 7)))
    rows = -(-sum(name.count("\n") + 1 for name in names) // columns)
    figure.set_figheight(figure.get_figheight() + 0.22 * rows + 0.1)
    figure.legend(
        list(handles.values()),
        names,
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=9,
    )
