"""The flags of the analysis, which every subcommand has. This module loads nothing slow."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from typing import Annotated, Any

from typer import Argument, Option

from bfmodels.catalogue.flags import option

Prior = Annotated[
    list[str] | None,
    option("NAME=PRIOR", "Such as 'rate=LogNormal(mu=-4.5, sigma=1)'. Repeatable."),
]
Looks = Annotated[list[float] | None, option("TIME", "Look at this time of the test. Repeatable.")]
DatedLooks = Annotated[
    list[str] | None, option("TIME", "Look at this time, or date as 2024-12-31. Repeatable.")
]
Of = Annotated[str | None, option("NAME", "The hypothesis, term or law to follow.", "--of")]
Over = Annotated[str | None, option("NAME", "The hypothesis that it is set against.", "--over")]
Threshold = Annotated[float, option("K", "The Bayes factor that stops a test; by default 10.")]
Seed = Annotated[int | None, Option(min=0, metavar="N", help="The random seed.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Report = Annotated[str | None, option("FILE.html", "Write an HTML report.")]


@dataclass(frozen=True)
class Analysis:
    prior: Prior = None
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
        option(
            "METHOD",
            "exact, smc, bridge or pymc; or all, to cross-check them. The default is all for the "
            "papers' studies and under --json or --save, and otherwise the quickest.",
            "--method",
        ),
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
    max_seconds: Annotated[
        float | None, option("S", "A bound on the whole analysis, within a few seconds.")
    ] = None
    time_unit: Annotated[
        str | None, option("WORD", "Such as hours, if the table's header does not say.")
    ] = None
    outcome: Annotated[str | None, option("WORD", "For a failure: death, return, ...")] = None
    details: Annotated[bool, Option("--details", help="Print all the tables too.")] = False
    monitor: Annotated[
        bool, Option("--monitor", help="Also give the Bayes factor as it stood at each failure.")
    ] = False
    look: DatedLooks = None
    of: Of = None
    over: Over = None
    threshold: Threshold = 10
    seed: Seed = None
    json: Json = False
    report: Report = None
    save: Annotated[str | None, option("FILE.nc", "Save the result for bf.load.")] = None


@dataclass(frozen=True, kw_only=True)
class Planning:
    study: Annotated[
        str,
        Argument(
            metavar="STUDY",
            help="exponential, weibull, inverse-weibull, cox, regression, laws or target.",
        ),
    ]
    units: Annotated[list[int], option("N", "A size to try, of each group. Repeatable.")]
    truth: Annotated[
        list[str] | None,
        option("[GROUP=]LAW", "A SciPy law of life, such as 'expon(scale=100)'. Repeatable."),
    ] = None
    posterior: Annotated[
        str | None, option("FILE.nc", "In its place, a saved result of laws to draw each from.")
    ] = None
    duration: Annotated[float | None, option("TIME", "When the test ends.")] = None
    failures: Annotated[int | None, option("N", "It ends at so many failures, if sooner.")] = None
    accrual: Annotated[float, option("TIME", "The units start at random over this period.")] = 0
    dropout: Annotated[str | None, option("LAW", "That of the age at withdrawal.")] = None
    inspect: Annotated[
        list[float] | None,
        option("AGE", "The period between inspections; or, repeated, each one's age."),
    ] = None
    life: Annotated[float | None, option("AGE", "For target: the life to be shown.")] = None
    share: Annotated[float | None, option("P", "For target: the share that may fail.")] = None
    law: Annotated[list[str] | None, option("NAME", "A law for the analysis. Repeatable.")] = None
    prior: Prior = None
    each_failure: Annotated[
        bool, Option("--each-failure", help="Look at each failure, and stop at the threshold.")
    ] = False
    look: Looks = None
    of: Of = None
    over: Over = None
    threshold: Threshold = 10
    repeats: Annotated[int, option("N", "Simulated tests of each size; by default 1000.")] = 1000
    seed: Seed = None
    json: Json = False
    report: Report = None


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
