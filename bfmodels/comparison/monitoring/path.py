"""The result of `monitor`."""

import math
from dataclasses import asdict, dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bfmodels import report
from bfmodels.common.deferred import pd
from bfmodels.common.text import Printed, counted, figure, printable, table
from bfmodels.record import storage
from bfmodels.report.blocks import Block, Heading, Paragraph, Plot, Rows
from bfmodels.report.numbers import plainly
from bfmodels.report.plain import finite
from bfmodels.report.plots.canvas import (
    COLOURS,
    factor_scale,
    label,
    legend_below,
    linear_x,
    panels,
)
from bfmodels.report.plots.steps import thinned
from bfmodels.report.text import doubt_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PRINTED_LOOKS, _REPORTED_LOOKS = 12, 100


@dataclass(frozen=True, repr=False, eq=False)
class EvidencePath(Printed):
    """A Bayes factor at each look, from `bf.monitor`. `bf.plots.monitor` draws it.

    >>> import bfmodels as bf
    >>> path = bf.monitor(bf.example("trial"), looks=[5, 35])
    >>> path.table()["log_bf"].round(2).tolist(), path.bound_holds
    ([4.28, 6.82], False)
    """

    study: str
    kind: str
    methods: list[str]
    reading: str
    inputs: list[str]
    of: str
    over: str
    threshold: float
    looks: list[float]
    failures: list[int]
    log_bfs: list[float]  # NaN where there is none
    mcses: list[float]
    why_undefined: list[str]
    null: str | None  # the hypothesis under which the bound holds
    why_no_bound: str
    doubts: list[str]
    notes: list[str]
    seed: int
    versions: dict[str, str]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, EvidencePath) and self.to_dict() == other.to_dict()

    def table(self) -> "pd.DataFrame":
        """A row for each look: the `failures` so far, `log_bf` and its `mcse`.

        Where the Bayes factor is not yet defined they are NaN, and `why_undefined` says why.
        """
        columns = {"failures": self.failures, "log_bf": self.log_bfs, "mcse": self.mcses}
        columns |= {"why_undefined": self.why_undefined}
        return pd.DataFrame(columns, pd.Index(self.looks, name="look"))

    @property
    def crossing(self) -> float | None:
        """The time of the first look at which the threshold was reached, either way; or None."""
        return None if self._first is None else self.looks[self._first]

    @property
    def bound_holds(self) -> bool:
        """Whether the chance of a false alarm at any look is at most one over the threshold."""
        return self.null is not None

    @property
    def reliable(self) -> bool:
        """Whether every look was computed correctly."""
        return not self.doubts

    def to_dict(self) -> dict[str, Any]:
        """Plain values that are valid JSON."""
        values = {name: x for name, x in asdict(self).items() if name not in _BY_LOOK}
        rows = zip(*(getattr(self, name) for name in _BY_LOOK), strict=True)
        return values | {
            "answer": " ".join(self._answer()),
            "crossing": self.crossing,
            "bound_holds": self.bound_holds,
            "reliable": self.reliable,
            "table": [finite(dict(zip(_BY_LOOK.values(), row, strict=True))) for row in rows],
        }

    def save(self, path: str | PathLike[str]) -> Path:
        """Write a netCDF file for `bf.load`."""
        return storage.save_values("path", asdict(self), self.table().to_xarray(), path)

    def report(self, path: str | PathLike[str]) -> Path:
        """Write one offline HTML page, with the plot and the table."""
        caption = (
            "The Bayes factor at each look. The dashed lines are the thresholds, and a ring marks "
            "the first crossing."
        )
        blocks: list[Block] = [
            Plot(partial(path_plot, self), caption),
            Heading("The looks"),
            Rows(self._rows(_REPORTED_LOOKS)),
            Heading("Data and priors"),
            *(Paragraph(line.strip()) for line in [self.reading, *self.inputs] if line),
            Paragraph(
                "Each look saw every unit up to its age then, under the same priors. The analysis "
                f"used bfmodels {self.versions['bfmodels']}, with the seed {self.seed}.",
                is_quiet=True,
            ),
        ]
        title = "How did the evidence grow?"
        return report.write_brief(path, self._subtitle, title, self._answer(), self, blocks)

    def __str__(self) -> str:
        lines = [self._subtitle, *self._answer(), "", *table(self._rows(_PRINTED_LOOKS))]
        if len(self.looks) > _PRINTED_LOOKS:
            lines.append(f"  Of {len(self.looks):,} looks; table() and the JSON have them all.")
        lines += [*(f"Note: {note}" for note in self.notes), *doubt_lines(self.doubts)]
        return "\n".join(map(printable, lines))

    @property
    def _subtitle(self) -> str:
        return f"{self.study}: {self.kind} Bayes factor of {self.of} over {self.over}, by look"

    @property
    def _first(self) -> int | None:
        return first_crossing(np.array(self.log_bfs), self.threshold)

    def _answer(self) -> list[str]:
        defined = [i for i, log in enumerate(self.log_bfs) if not math.isnan(log)]
        if not defined:
            return [f"The Bayes factor is not defined at any look. {self.why_undefined[-1]}"]
        last, k = self._told(defined[-1]), f"{self.threshold:g}"
        if self._first is None:
            sentences = [f"No look reached a factor of {k} either way. The last was {last}."]
        else:
            sentences = [f"A factor of {k} was first reached {self._told(self._first)}."]
            sentences += [f"The last look was {last}."] * (defined[-1] != self._first)
        if len(defined) < len(self.looks):
            missing = counted(len(self.looks) - len(defined), "look")
            reason = [each for each in self.why_undefined if each][-1]
            sentences.append(f"At {missing} it was not defined. {reason}")
        if self.null is None:
            bound = (
                f"No bound of 1/{k} on false alarms is claimed, since {self.why_no_bound}. "
                "Simulate their chance with bf.plan."
            )
        else:
            bound = (
                f"If {self.null!r} holds, the chance of ever reaching {k} against it is at most "
                f"1/{k}, however many looks are taken."
            )
        return [*sentences, bound]

    def _told(self, look: int) -> str:
        log_bf, failures = self.log_bfs[look], counted(self.failures[look], "failure")
        side = self.of if log_bf >= 0 else self.over
        return (
            f"at time {figure(self.looks[look], 4)}, after {failures}: "
            f"{plainly(abs(log_bf), 3)} for {side}"
        )

    def _rows(self, most: int) -> list[list[str]]:
        shown = {*thinned(np.arange(len(self.looks)), most).tolist(), self._first or 0}
        has_errors = any(mcse > 0 for mcse in self.mcses)
        rows = [["time", "failures", "Bayes factor", *["error of its log"] * has_errors]]
        for i in sorted(shown):
            is_defined = not math.isnan(self.log_bfs[i])
            factor = plainly(self.log_bfs[i], 3) if is_defined else "not defined"
            rows.append([figure(self.looks[i], 4), f"{self.failures[i]:,}", factor])
            rows[-1] += [f"{self.mcses[i]:.2g}" * is_defined] * has_errors
        return rows


_BY_LOOK = {
    "looks": "look",
    "failures": "failures",
    "log_bfs": "log_bf",
    "mcses": "mcse",
    "why_undefined": "why_undefined",
}


def first_crossing(log_bfs: np.ndarray, threshold: float) -> int | None:
    is_past = np.abs(log_bfs) >= math.log(threshold)
    return int(is_past.argmax()) if is_past.any() else None


def path_plot(path: EvidencePath) -> "Figure":
    figure, [axes] = panels(1, 3.4)
    x, (y, errors) = np.array(path.looks), np.array([path.log_bfs, path.mcses]) / np.log(10)
    [line] = axes.plot(x, y, "o-", color=COLOURS[0], markersize=4 if x.size < 40 else 2)
    axes.fill_between(x, y - 2 * errors, y + 2 * errors, color=COLOURS[0], alpha=0.3, lw=0)
    handles = {"Bayes factor": line}
    for side in (1, -1):
        level = side * np.log10(path.threshold)
        handles["threshold"] = axes.axhline(level, color=COLOURS[1], linestyle="--")
    if path.crossing is not None:
        ring = path.crossing, y[x == path.crossing]
        [handles["first crossing"]] = axes.plot(*ring, "o", markersize=12, mfc="none", mec="black")
    if np.isnan(y).any():
        missing = x[np.isnan(y)]
        [handles["not defined"]] = axes.plot(missing, 0 * missing, "x", color="grey")
    axes.set_title(label(f"{path.of} over {path.over}", 60, 2), fontsize=10)
    axes.set_xlabel("time")
    factor_scale(axes)
    linear_x(axes, 6)
    legend_below(figure, handles)
    return figure
