"""The subcommands for studies of groups."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Annotated

import typer

import bfmodels as bf
from bfmodels.catalogue.flags import (
    FillDown,
    Hypothesis,
    PairRows,
    Priors,
    Rows,
    SimilarNames,
    Source,
    column,
)
from bfmodels.catalogue.job import Job

Group = Annotated[str | None, column("The group names.")]


def _of_lifetimes(study: str, question: str, example: str) -> Callable[..., Job]:
    def command(
        *,
        hypothesis: Hypothesis = None,
        group: Group = None,
        rows: Rows,
        fill_down: FillDown = False,
        similar_names: SimilarNames = None,
        wide: Annotated[bool, typer.Option("--wide", help="Each column is a group.")] = False,
        priors: Priors,
        source: Source,
    ) -> Job:
        groups = bf.read_lifetimes(
            **source.keywords(),
            **asdict(rows),
            group=group,
            fill_down=fill_down,
            similar_names=similar_names,
            wide=wide,
        )
        return Job(getattr(bf, study)(groups, priors=priors, hypotheses=hypothesis or None))

    command.__doc__ = f"{question}\n\n\b\nExample:\n  bfmodels {example}"
    return command


def freund(
    *,
    hypothesis: Hypothesis = None,
    group: Group = None,
    pairs: PairRows,
    fill_down: FillDown = False,
    similar_names: SimilarNames = None,
    priors: Priors,
    source: Source,
) -> Job:
    """Which groups of two-component systems are alike?

    \b
    Example:
      bfmodels freund pumps.csv --group site --x left --y right
    """
    groups = bf.read_pairs(
        **source.keywords(),
        group=group,
        **asdict(pairs),
        fill_down=fill_down,
        similar_names=similar_names,
    )
    return Job(bf.FreundRates(groups, priors=priors, hypotheses=hypothesis or None))


COMMANDS = {
    "exponential": _of_lifetimes(
        "ExponentialRates",
        "Which groups fail at the same constant rate?",
        "exponential life.csv --time hours --group plant --event failed",
    ),
    "weibull": _of_lifetimes(
        "WeibullShapes",
        "Which groups share a Weibull shape?",
        "weibull life.csv --group plant --prior 'shape=LogNormal(mu=0.5, sigma=0.5)'",
    ),
    "inverse-weibull": _of_lifetimes(
        "InverseWeibullShapes",
        "Which groups share an inverse Weibull shape?",
        "inverse-weibull life.csv --group plant --report shapes.html",
    ),
    "freund": freund,
}
