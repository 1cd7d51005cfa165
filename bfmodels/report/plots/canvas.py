"""What all plots share: sizes, colours, and users' names as plain text."""

import re
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bfmodels.common.deferred import plt, ticker
from bfmodels.common.errors import InputError
from bfmodels.common.text import from_log, printable
from bfmodels.report.answer import GRADES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WIDTH = 6.0  # inches; still legible when a phone shrinks it
MANY_PANELS = 6
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#882255", "#999933")
METHOD_COLOURS = {"smc": COLOURS[0], "bridge": COLOURS[1], "pymc": COLOURS[2]}


class NothingToPlot(InputError):
    """The result does not hold what this plot shows."""


def panels(count: int, height: float) -> tuple["Figure", list[Any]]:
    """In up to two columns, or three if they are many. `height` is of one row."""
    columns = 3 if count > MANY_PANELS else min(count, 2)
    rows = -(-count // columns)
    figure = plt.figure(figsize=(WIDTH, rows * height), layout="constrained")
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def label(text: Any, width: int = 30, lines: int = 4) -> str:
    """Wrapped, and with no dollar sign left to start a formula.

    A long name loses its middle, since names often differ only at their ends.
    """
    text = printable(str(text))
    wrapped = textwrap.wrap(text, width)
    if len(wrapped) > lines:
        head = text[: width // 2].rstrip() if lines == 1 else ""
        wrapped = [*wrapped[: lines - 1], f"{head}…{text[len(head) + 1 - width :].lstrip()}"]
    return "\n".join(wrapped).replace("$", r"\$")


def linear_x(axes: Any, bins: int = 4) -> None:
    """With few and short labels, which cannot collide."""
    axes.locator_params("x", nbins=bins)
    axes.ticklabel_format(axis="x", scilimits=(-3, 5), useMathText=False)


def log_x(axes: Any, most: int = 4) -> None:
    axes.set_xscale("log")
    decades = np.ptp(np.log10(axes.get_xlim()))
    steps = (1, 2, 5) if 3 * decades < most + 1 else (1, 3) if 2 * decades < most + 1 else (1,)
    axes.xaxis.set_major_locator(
        ticker.LogLocator(subs=steps, numticks=most if len(steps) == 1 else None)
    )
    axes.xaxis.set_major_formatter(ticker.FuncFormatter(_short))
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())  # its labels would overlap


def _short(x: float, _: int) -> str:
    return f"{x:g}" if 1e-3 <= x < 1e5 else re.sub(r"\.?0*e\+?(-?)0*", r"e\1", f"{x:.1e}")


def legend_below(figure: "Figure", handles: Mapping[str, Any]) -> None:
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


def factor_scale(axes: Any) -> None:
    """Label the heights, which are logarithms to base ten, as Bayes factors."""
    low, high = axes.get_ylim()
    low, high = min(low, -0.55), max(high, 0.55)
    low, high = low - 0.03 * (high - low), high + 0.03 * (high - low)
    grades = np.log10([*GRADES, 1, *(1 / grade for grade in GRADES)])
    if high - low < 5:
        axes.set_yticks(np.union1d(grades, np.arange(-5, 6)))
    else:
        axes.locator_params("y", integer=True)
    axes.yaxis.set_major_formatter(ticker.FuncFormatter(_factor))
    axes.axhline(0, color="grey", linewidth=0.8)
    axes.grid(axis="y", alpha=0.3)
    axes.set(ylim=(low, high), ylabel="Bayes factor")


def _factor(power: float, _: int) -> str:
    size = f"{10 ** abs(power):.0f}" if abs(power) < 5 else from_log(abs(power) * np.log(10), 1)
    size = size.replace(".e", "e")
    return f"1/{size}" if power < 0 else size
