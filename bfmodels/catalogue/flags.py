"""What the families' subcommands share: the flags for tables.

A subcommand is a function of keywords in Typer's style, whose docstring is its help. A keyword may
also be one of the dataclasses below, or `priors`, which gets those of --prior. It returns a `Job`,
and reaches the library only through the lazy `bf`, so that `--help` starts at once.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Argument, Option

import bfmodels as bf

Priors = dict[str, str]


def option(metavar: str, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, show_default=False)


def column(text: str, *names: str) -> Any:
    return option("COL", text, *names)


Count = Annotated[str | None, column("How many units each row stands for.")]
FailureValue = Annotated[
    list[str] | None, option("VALUE", "The flag's value for a failure, such as 2. Repeatable.")
]
Hypothesis = Annotated[
    list[str] | None,
    option(
        "TEXT",
        "Such as 'A = B', 'B = C < A', or 'ratio < 0.8' with --prior 'ratio=...'. Repeatable.",
    ),
]
SimilarNames = Annotated[str | None, option("merge|keep", "For names such as 'Lot A' and 'LotA'.")]
FillDown = Annotated[bool, Option("--fill-down", help="A blank name is the one above it.")]


@dataclass(frozen=True)
class Source:
    file: Annotated[
        str,
        Argument(
            metavar="FILE",
            help="A table: text, a workbook, Parquet, SPSS or Stata; - for standard input.",
        ),
    ]
    ignore: Annotated[
        list[str] | None, column("Leave out a column that looks like a flag or count. Repeatable.")
    ] = None
    unit: Annotated[str | None, column("Each time's unit, where hours and days are mixed.")] = None
    summary_rows: Annotated[
        str | None, option("skip|keep", "What to do with a row that may be a total or a mean.")
    ] = None
    sheet: Annotated[str | None, option("NAME", "The workbook's sheet.")] = None
    encoding: Annotated[str | None, option("NAME", "The text encoding, such as cp1250.")] = None
    decimal: Annotated[str | None, option("MARK", "The decimal mark: '.' or ','.")] = None

    def keywords(self) -> dict[str, Any]:
        return {
            "source": self.file,
            "ignore": self.ignore or (),
            "unit": self.unit,
            "summary_rows": self.summary_rows,
            "sheet": self.sheet,
            "encoding": self.encoding,
            "decimal": self.decimal,
        }


@dataclass(frozen=True)
class Rows:
    time: Annotated[str | None, column("The times. 12+, 12* and >12 survived; <12 had failed.")] = (
        None
    )
    event: Annotated[str | None, column("Flags in which 1, true or yes means failed.")] = None
    censored: Annotated[str | None, column("Flags in which 1, true or yes means censored.")] = None
    failure_value: FailureValue = None
    count: Count = None
    failures: Annotated[
        str | None, column("Failures at each time; or, with no time column, their times.")
    ] = None
    suspensions: Annotated[str | None, column("The same, of the censored units.")] = None
    start: Annotated[str | None, column("The date on which each unit was new.")] = None
    end: Annotated[str | None, column("The date on which it failed; blank for a survivor.")] = None
    until: Annotated[str | None, option("DATE|COL", "When the survivors were last seen.")] = None
    date_order: Annotated[str | None, option("dmy|mdy", "For dates such as 01/02/2024.")] = None
    lower: Annotated[str | None, column("The start of the interval in which a unit failed.")] = None
    upper: Annotated[
        str | None, column("Its end: the same for an exact time; blank or -1 for a survivor.")
    ] = None
    entry: Annotated[str | None, column("The age at which a unit came under observation.")] = None
    censoring: Annotated[
        str | None,
        column("As in brms and SurPyval: none or 0, right or 1, left or -1, interval or 2."),
    ] = None
    tested: Annotated[
        str | None, column("Each row's own units, of which --failures had failed by its time.")
    ] = None
    shipped: Annotated[str | None, column("The same; or, alone, of a warranty chart.")] = None
    at_risk: Annotated[str | None, column("The units working before each row's failures.")] = None
    cumulative: Annotated[str | None, column("The units that had failed so far.")] = None
    surviving: Annotated[str | None, column("The units that were left.")] = None
    on_test: Annotated[str | None, option("N|COL", "The units that each group began with.")] = None
    inspected: Annotated[
        str | None,
        option(
            "HOW",
            "Failures came by their time (once), since the time before (repeatedly), or at it "
            "(continuously).",
        ),
    ] = None


@dataclass(frozen=True)
class PairRows:
    x: Annotated[str | None, column("The first component's times.", "--x")] = None
    y: Annotated[str | None, column("The second component's times.", "--y")] = None
    x_event: Annotated[str | None, column("Flags in which 1 means that x failed.")] = None
    y_event: Annotated[str | None, column("Flags in which 1 means that y failed.")] = None
    x_censored: Annotated[str | None, column("Flags in which 1 means that x is censored.")] = None
    y_censored: Annotated[str | None, column("Flags in which 1 means that y is censored.")] = None
    failure_value: FailureValue = None
    count: Count = None


def ages(flag: str, times: list[float]) -> list[float]:
    """Checked, and in order."""
    if bad := [time for time in times if not 0 < time < math.inf]:
        raise bf.InputError(f"{flag} is {bad[0]:g}, but must be a finite time above 0.")
    return sorted(set(times))


def number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise bf.InputError(
            f"{flag} holds {text!r}, where it needs a number such as 0.5."
        ) from None
