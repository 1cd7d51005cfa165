"""The subcommands. The library loads only when one runs, so that `--help` starts at once."""

from dataclasses import asdict
from typing import Annotated, Any

import typer

import bfmodels as bf
from bfmodels import cli
from bfmodels.cli.options import (
    Analysis,
    Count,
    FailureValue,
    FillDown,
    Rows,
    Source,
    column,
    option,
    with_shared_flags,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
Hypothesis = Annotated[
    list[str] | None,
    option(
        "TEXT",
        "Such as 'A = B', 'B = C < A', or 'ratio < 0.8' with --prior 'ratio=...'. Give two or "
        "more.",
    ),
]
Group = Annotated[str | None, column("The group names.")]


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(f"bfmodels {bf.__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Bayes factors for lifetime data: exactly, by SMC and by bridge sampling, side by side.

    Start with `bfmodels example floods`. The exit status is 0 if all is well, 1 if the methods
    disagree or an estimate is unreliable, and 2 for bad input.
    """


@app.command()
@with_shared_flags
def example(
    *,
    name: Annotated[str | None, typer.Argument(metavar="[NAME]")] = None,
    hypothesis: Hypothesis = None,
    asked: Analysis,
) -> None:
    """List the papers' examples, or run one.

    \b
    Example:
      bfmodels example planes --kind arithmetic --seed 1
    """
    if name is not None:
        return cli.analyse(
            lambda priors: bf.example(name, priors=priors, hypotheses=hypothesis or None), asked
        )
    return cli.list_examples(asked.json)


def _add_group_command(name: str, study: str, question: str, flags: str) -> None:
    @app.command(name, help=f"{question}\n\n\b\nExample:\n  bfmodels {name} life.csv {flags}")
    @with_shared_flags
    def command(
        *,
        hypothesis: Hypothesis = None,
        group: Group = None,
        rows: Rows,
        fill_down: FillDown = False,
        wide: Annotated[bool, typer.Option("--wide", help="Each column is a group.")] = False,
        asked: Analysis,
        source: Source,
    ) -> None:
        def build(priors: dict[str, str]) -> Any:
            groups = bf.read_lifetimes(
                **source.keywords(), **asdict(rows), group=group, fill_down=fill_down, wide=wide
            )
            return getattr(bf, study)(groups, priors=priors, hypotheses=hypothesis or None)

        cli.analyse(build, asked, source.file)


_add_group_command(
    "exponential",
    "ExponentialRates",
    "Which groups fail at the same constant rate?",
    "--time hours --group plant --event failed",
)
_add_group_command(
    "weibull",
    "WeibullShapes",
    "Which groups share a Weibull shape?",
    "--group plant --prior 'shape=LogNormal(mu=0.5, sigma=0.5)'",
)
_add_group_command(
    "inverse-weibull",
    "InverseWeibullShapes",
    "Which groups share an inverse Weibull shape?",
    "--group plant --report shapes.html",
)


@app.command()
@with_shared_flags
def freund(
    *,
    hypothesis: Hypothesis = None,
    group: Group = None,
    x: Annotated[str | None, column("The first component's times.", "--x")] = None,
    y: Annotated[str | None, column("The second component's times.", "--y")] = None,
    x_event: Annotated[str | None, column("Flags in which 1 means that x failed.")] = None,
    y_event: Annotated[str | None, column("Flags in which 1 means that y failed.")] = None,
    x_censored: Annotated[str | None, column("Flags in which 1 means that x is censored.")] = None,
    y_censored: Annotated[str | None, column("Flags in which 1 means that y is censored.")] = None,
    failure_value: FailureValue = None,
    count: Count = None,
    fill_down: FillDown = False,
    asked: Analysis,
    source: Source,
) -> None:
    """Which groups of two-component systems are alike?

    \b
    Example:
      bfmodels freund pumps.csv --group site --x left --y right
    """

    def build(priors: dict[str, str]) -> Any:
        groups = bf.read_pairs(
            **source.keywords(),
            group=group,
            x=x,
            y=y,
            x_event=x_event,
            y_event=y_event,
            x_censored=x_censored,
            y_censored=y_censored,
            failure_value=failure_value,
            count=count,
            fill_down=fill_down,
        )
        return bf.FreundRates(groups, priors=priors, hypotheses=hypothesis or None)

    cli.analyse(build, asked, source.file)


@app.command()
@with_shared_flags
def sequential(
    *,
    n: Annotated[int, option("N", "The components in each system.", "--n")],
    hypothesis: Annotated[
        list[str], option("TEXT", "Such as 'scale = 2' or '1.5 <= scale <= 3'. Give two or more.")
    ],
    load_factors: Annotated[
        str | None, option("A,B,...", "One for each failure of a system. The default is all 1.")
    ] = None,
    time: Annotated[str | None, column("The failure times, in order within a system.")] = None,
    system: Annotated[str | None, column("The system that each failure belongs to.")] = None,
    fill_down: FillDown = False,
    asked: Analysis,
    source: Source,
) -> None:
    """Where does the mean life of load-sharing components lie?

    A hypothesis takes its own prior as in --prior 'scale > 2=InverseGamma(alpha=2, beta=5)'.

    \b
    Example:
      bfmodels sequential rigs.csv --n 5 --load-factors 1,1.5,2.2 \\
        --hypothesis 'scale <= 2' --hypothesis 'scale > 2' \\
        --prior 'scale=InverseGamma(alpha=3, beta=4)'
    """

    def build(priors: dict[str, str]) -> Any:
        factors = [
            cli.number("--load-factors", f) for f in (load_factors or "").split(",") if load_factors
        ]
        systems = bf.read_systems(
            **source.keywords(),
            n=n,
            load_factors=factors or None,
            time=time,
            system=system,
            fill_down=fill_down,
        )
        own = {name: priors.pop(name.strip(), None) for name in hypothesis}
        return bf.SequentialScale(systems, own, priors=priors)

    cli.analyse(build, asked, source.file)


@app.command()
@with_shared_flags
def performance(
    *,
    limit: Annotated[float, option("X", "The lower specification limit.")],
    target: Annotated[float, option("X", "The index to exceed, below 1.")],
    scale: Annotated[
        str | None, option("X|gini", "The known scale, or gini to choose it. Or give it a prior.")
    ] = None,
    rows: Rows,
    removed: Annotated[str | None, column("Batches withdrawn at each failure.")] = None,
    group_size: Annotated[int, typer.Option(metavar="N", help="The units in a batch.")] = 1,
    alpha: Annotated[float, typer.Option(metavar="X", help="The test's level.")] = 0.05,
    loss_ratio: Annotated[
        float, typer.Option(metavar="X", help="The loss of a wrong pass over that of a wrong fail.")
    ] = 1.0,
    asked: Analysis,
    source: Source,
) -> None:
    """Does the lifetime performance index exceed its target?

    \b
    Example:
      bfmodels performance batches.csv --limit 20 --target 0.65 --scale gini \\
        --group-size 2 --prior 'shape=Gamma(alpha=2, beta=3)'
    """

    def build(priors: dict[str, str]) -> Any:
        known: Any = scale if scale is None or scale == "gini" else cli.number("--scale", scale)
        sample = bf.read_sample(
            **source.keywords(), **asdict(rows), removed=removed, group_size=group_size
        )
        return bf.PerformanceIndex(sample, limit=limit, target=target, scale=known, priors=priors)

    cli.analyse(build, asked, source.file, {"alpha": alpha, "loss_ratio": loss_ratio})


Law = Annotated[
    list[str] | None,
    option(
        "NAME",
        "exponential, weibull, inverse-weibull, lognormal or loglogistic; by default all. "
        "Repeatable.",
    ),
]


@app.command()
@with_shared_flags
def laws(*, law: Law = None, rows: Rows, asked: Analysis, source: Source) -> None:
    """Which law do the lifetimes follow, and does the hazard rise?

    \b
    Example:
      bfmodels laws inspections.csv --lower last_good --upper found --report laws.html
    """

    def build(priors: dict[str, str]) -> Any:
        sample = bf.read_sample(**source.keywords(), **asdict(rows))
        return bf.LifetimeLaws(sample, laws=law or None, priors=priors)

    cli.analyse(build, asked, source.file)


@app.command()
@with_shared_flags
def regression(
    *,
    term: Annotated[
        list[str] | None,
        option("TERM", "A column, or log(x), sqrt(x), 1/x or arrhenius(x) of one. Repeatable."),
    ] = None,
    factor: Annotated[
        list[str] | None, column("A term whose numbers are only codes. Repeatable.")
    ] = None,
    at: Annotated[
        list[str] | None, option("NAME=VALUE", "Predict life at these covariates.")
    ] = None,
    law: Law = None,
    hypothesis: Annotated[
        list[str] | None,
        option("TEXT", "Such as 'weibull: 1' or 'weibull: treat + age'. Give two or more."),
    ] = None,
    rows: Rows,
    asked: Analysis,
    source: Source,
) -> None:
    """Which covariates stretch or shorten life, whatever its law?

    \b
    Example:
      bfmodels regression insulation.csv --term supplier --term 'log(volts)' --at volts=20
    """

    def build(priors: dict[str, str]) -> Any:
        data = bf.read_regression(
            terms=term or [], factors=factor or [], **source.keywords(), **asdict(rows)
        )
        return bf.LifetimeRegression(
            *data, laws=law or None, priors=priors, hypotheses=hypothesis or None
        )

    cli.analyse(build, asked, source.file, at=at)
