"""The flags that several subcommands share. This module loads nothing slow."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from typing import Annotated, Any

from typer import Argument, Option


def option(metavar: str, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, show_default=False)


def column(text: str, *names: str) -> Any:
    return option("COL", text, *names)


Count = Annotated[str | None, column("How many units each row stands for.")]
FailureValue = Annotated[
    list[str] | None, option("VALUE", "The flag's value for a failure, such as 2. Repeatable.")
]
FillDown = Annotated[bool, Option("--fill-down", help="A blank name is the one above it.")]


@dataclass(frozen=True)
class Source:
    file: Annotated[str, Argument(metavar="FILE", help="A CSV, TSV or xlsx table, gzipped or not.")]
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


@dataclass(frozen=True)
class Analysis:
    prior: Annotated[
        list[str] | None,
        option("NAME=PRIOR", "Such as 'rate=LogNormal(mu=-4.5, sigma=1)'. Repeatable."),
    ] = None
    kind: Annotated[
        str | None,
        option(
            "KIND",
            "ordinary, fractional, arithmetic, median or expected. The default is ordinary, or "
            "fractional under reference priors.",
            "--kind",
        ),
    ] = None
    method: Annotated[
        str | None,
        option("METHOD", "exact, smc, bridge or pymc. The default is the cross-check.", "--method"),
    ] = None
    fraction: Annotated[
        list[str] | None, option("[GROUP=]B", "One fraction for all, or one for each group.")
    ] = None
    prior_probabilities: Annotated[
        list[str] | None,
        option("CHOICE", "uniform; blocks; or HYPOTHESIS=P, once for each hypothesis."),
    ] = None
    draws: Annotated[int | None, option("N", "Points in each final estimate.")] = None
    target_mcse: Annotated[
        float | None, option("X", "Sample until the log Bayes factors' errors are this small.")
    ] = None
    max_evaluations: Annotated[
        int | None, option("N", "The budget for each integral under --target-mcse.")
    ] = None
    seed: Annotated[int | None, Option(min=0, metavar="N", help="The random seed.")] = None
    json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False
    report: Annotated[str | None, option("FILE.html", "Write an HTML report.")] = None
    save: Annotated[str | None, option("FILE.nc", "Save the result for bf.load.")] = None


def with_shared_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Typer needs a flat signature, so spread out each dataclass among the parameters."""
    own = inspect.signature(command).parameters
    bundles: dict[str, Any] = {
        n: p.annotation for n, p in own.items() if is_dataclass(p.annotation)
    }
    fields = {name: inspect.signature(bundle).parameters for name, bundle in bundles.items()}
    flat = [each for name, p in own.items() for each in fields.get(name, {name: p}).values()]

    @functools.wraps(command, assigned=("__name__", "__doc__"))
    def gathered(**given: Any) -> None:
        for name, bundle in bundles.items():
            given[name] = bundle(**{field: given.pop(field) for field in fields[name]})
        command(**given)

    keywords = [p.replace(kind=p.KEYWORD_ONLY) for p in flat]
    gathered.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    gathered.__annotations__ = {p.name: p.annotation for p in flat}
    return gathered
