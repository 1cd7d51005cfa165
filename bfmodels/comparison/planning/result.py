"""The result of `plan`."""

import math
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from scipy import special

from bfmodels import report
from bfmodels.common.deferred import pd
from bfmodels.common.errors import InputError, check_number
from bfmodels.common.text import Printed, figure, printable, table
from bfmodels.report.blocks import Block, Heading, Paragraph, Plot, Rows
from bfmodels.report.plain import finite
from bfmodels.report.plots.canvas import COLOURS, legend_below, linear_x, log_x, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_USUAL_CHANCE = 0.8


@dataclass(frozen=True, repr=False, eq=False)
class Plan(Printed):
    """What simulated tests of each size showed, from `bf.plan`. `bf.plots.plan` draws it.

    >>> import bfmodels as bf
    >>> from scipy import stats
    >>> test = bf.LifeTest(stats.expon(scale=1e9), duration=1000)  # no unit will fail
    >>> def study(sample):
    ...     return bf.LifeTarget(sample, life=1000, laws=["exponential"])
    >>> bf.plan(study, test, "met", "missed", units=[12, 13, 14], repeats=5, rng=1).units(0.8)
    13
    """

    study: str
    design: str
    priors: list[str]
    of: str
    over: str
    threshold: float
    looks: str  # in words, and empty if no test is stopped early
    repeats: int
    sizes: list[int]
    sizes_count: str  # "units", or "units in each group"
    means: dict[str, list[float]]  # over the tests of each size
    notes: list[str]
    seed: int
    versions: dict[str, str]
    doubts: ClassVar[tuple[str, ...]] = ()  # a doubted test is counted among the unanalysed

    def table(self) -> "pd.DataFrame":
        """A row for each size: the chances `for`, `against` and `undecided`, and the mean cost.

        `mcse` is the standard error of `for`. `unanalysed` is a part of `undecided`. With looks,
        `failures` and `time` are those at the stop, beside what stopping saved.
        """
        own = pd.DataFrame(self.means, pd.Index(self.sizes, name="units"))
        own["undecided"] = (1 - own["for"] - own["against"]).clip(0).round(12)
        names = {"for": "mcse", "against": "mcse_against", "undecided": "mcse_undecided"}
        for name, error in names.items():
            own[error] = np.sqrt(own[name] * (1 - own[name]) / self.repeats)
        columns = [*names, *names.values(), "unanalysed", "failures", "time"]
        for cost in ("failures", "time") if self.looks else ():
            own[f"{cost}_saved"] = own[f"all_{cost}"] - own[cost]
            columns.append(f"{cost}_saved")
        return own[columns]

    def units(self, chance: float = _USUAL_CHANCE) -> int:
        """The size at which the chance `for` reaches this one, between the sizes that were tried.

        If the least of them already does, it is that one. If none does, an `InputError` says so.
        """
        chance, chances = check_number("chance", chance, 0, 1), np.array(self.means["for"])
        if not (is_enough := chances >= chance).any():
            best = int(chances.argmax())
            raise InputError(
                f"No size that was tried reaches a chance of {chance:g}; the best is "
                f"{chances[best]:.3g}, with {self.sizes[best]:,} units. Try more units or a longer "
                "test."
            )
        if not (first := int(is_enough.argmax())):
            return self.sizes[0]
        # A power curve is nearly a line in these coordinates.
        least = 0.5 / (self.repeats + 1)
        low, high, wanted = special.ndtri(
            np.clip([*chances[first - 1 : first + 1], chance], least, 1 - least)
        )
        before, after = np.sqrt(self.sizes[first - 1 : first + 1])
        share = (wanted - low) / (high - low) if high > low else 1
        size = math.ceil((before + share * (after - before)) ** 2 - 1e-9)
        return max(size, self.sizes[first - 1] + 1)

    def to_dict(self) -> dict[str, Any]:
        """Plain values that are valid JSON."""
        values = {name: x for name, x in asdict(self).items() if name not in ("sizes", "means")}
        rows = self.table().reset_index().to_dict("records")
        return values | {"answer": " ".join(self._answer()), "table": list(map(finite, rows))}

    def report(self, path: str | PathLike[str]) -> Path:
        """Write one offline HTML page, with a paragraph for the test's protocol."""
        caption = "The chance of each outcome, by size. Bars span two standard errors either way."
        blocks: list[Block] = [
            Plot(partial(plan_plot, self), caption),
            Rows([[cell.replace(" ± ", "\n± ") for cell in row] for row in self._rows()]),
            Heading("For the protocol"),
            Paragraph(" ".join(self._protocol())),
        ]
        title = "How many units does the test need?"
        return report.write_brief(path, self.study, title, self._answer(), self, blocks)

    def __str__(self) -> str:
        lines = [*self._answer(), "", *table(self._rows()), "", *self._protocol()]
        return "\n".join(map(printable, [*lines, *(f"Note: {note}" for note in self.notes)]))

    def _answer(self) -> list[str]:
        if min(self.means["unanalysed"]) == 1:
            return ["No simulated test could be analysed, so these chances say nothing."]
        goal = f"a Bayes factor of {self.threshold:g} or more for {self.of} over {self.over}"
        best, row = self.sizes[-1], self.table().iloc[-1]
        sentences = [
            f"With {best:,} {self.sizes_count}, the chance of {goal} is "
            f"{self._chance(row['for'])}, and of one as strong the other way "
            f"{self._chance(row['against'])}."
        ]
        with suppress(InputError):
            if (size := self.units()) > self.sizes[0]:
                sentences.append(f"A chance of {_USUAL_CHANCE} needs about {size:,} units.")
        if self.looks and row["time"] > 0:
            failures, time = (figure(row[f"{cost}_saved"]) for cost in ("failures", "time"))
            share = row["time_saved"] / (row["time_saved"] + row["time"])
            sentences.append(
                f"At {best:,} units, stopping early saves on average {failures} failures and a "
                f"time of {time}, which is {share:.0%} of the test."
            )
        return sentences

    def _chance(self, chance: float) -> str:
        """None in so many repeats means under 3 in that many, with a confidence of 95%."""
        least = min(3 / self.repeats, 1)
        ends = {0: f"under {least:.2g}", 1: f"over {1 - least:.4g}"}
        return ends.get(chance, f"{chance:.3g}")  # type: ignore[call-overload]

    def _rows(self) -> list[list[str]]:
        own = self.table()
        errors = {"for": "mcse", "against": "mcse_against", "undecided": "mcse_undecided"}
        costs = [n for n in own.columns[len(errors) * 2 :] if own[n].fillna(0).any()]
        rows = [[self.sizes_count, *errors, *(name.replace("_", " ") for name in costs)]]
        for size, row in own.iterrows():
            chances = [
                f"{row[name]:.3f} ± {row[error]:.3f}" if row[error] else self._chance(row[name])
                for name, error in errors.items()
            ]
            rows.append([f"{size:,}", *chances, *(figure(row[name]) for name in costs)])
        return rows

    def _protocol(self) -> list[str]:
        priors = "; ".join(line.strip().partition(";")[0] for line in self.priors)
        rule = "It is analysed once, at its end."
        if self.looks:
            rule = (
                f"It is analysed {self.looks} and at its end, and stops once the Bayes factor "
                f"reaches {self.threshold:g} either way."
            )
        sentences = [self.design, rule, f"Analysis: {self.study}{'; ' * bool(priors)}{priors}."]
        sentences.append(
            f"Each size was simulated {self.repeats:,} times, by bfmodels "
            f"{self.versions['bfmodels']} with the seed {self.seed}; ± is one standard error."
        )
        return list(filter(None, sentences))


def plan_plot(plan: Plan) -> "Figure":
    figure, [axes] = panels(1, 3.4)
    own, handles = plan.table(), {}
    names = {"for": f"for {plan.of}", "against": f"for {plan.over}", "undecided": "undecided"}
    errors = own[["mcse", "mcse_against", "mcse_undecided"]].to_numpy().T
    for (name, words), error, colour in zip(
        names.items(), errors, (*COLOURS[:2], "grey"), strict=True
    ):
        style = {"fmt": "o-", "color": colour, "capsize": 2, "markersize": 4}
        handles[words] = axes.errorbar(plan.sizes, own[name], 2 * error, **style)
    axes.set(xlabel=plan.sizes_count, ylabel="chance", ylim=(-0.03, 1.03))
    axes.set_title(f"A Bayes factor of {plan.threshold:g} or more", fontsize=10)
    axes.grid(axis="y", alpha=0.3)
    (log_x if plan.sizes[-1] > 20 * plan.sizes[0] else linear_x)(axes, 6)
    legend_below(figure, handles)
    return figure
