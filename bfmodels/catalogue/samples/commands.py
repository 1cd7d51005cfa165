"""The subcommands for studies of one sample."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Annotated, Any

import typer

import bfmodels as bf
from bfmodels.catalogue.flags import (
    FillDown,
    Priors,
    Rows,
    Source,
    column,
    number,
    option,
)
from bfmodels.catalogue.job import Job


def sequential(
    *,
    n: Annotated[int, option("N", "The components in each system.", "--n")],
    hypothesis: Annotated[
        list[str], option("TEXT", "Such as 'scale = 2' or '1.5 <= scale <= 3'. Repeatable.")
    ],
    load_factors: Annotated[
        str | None, option("A,B,...", "One for each failure of a system. The default is all 1.")
    ] = None,
    time: Annotated[str | None, column("The failure times, in order within a system.")] = None,
    system: Annotated[str | None, column("The system that each failure belongs to.")] = None,
    fill_down: FillDown = False,
    priors: Priors,
    source: Source,
) -> Job:
    """Where does the mean life of load-sharing components lie?

    A hypothesis takes its own prior as in --prior 'scale > 2=InverseGamma(alpha=2, beta=5)'.

    \b
    Example:
      bfmodels sequential rigs.csv --n 5 --load-factors 1,1.5,2.2 \\
        --hypothesis 'scale <= 2' --hypothesis 'scale > 2' \\
        --prior 'scale=InverseGamma(alpha=3, beta=4)'
    """
    factors = (
        [number("--load-factors", f) for f in load_factors.split(",")] if load_factors else None
    )
    systems = bf.read_systems(
        **source.keywords(),
        n=n,
        load_factors=factors,
        time=time,
        system=system,
        fill_down=fill_down,
    )
    own = {name: priors.pop(name.strip(), None) for name in hypothesis}
    return Job(bf.SequentialScale(systems, own, priors=priors))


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
    priors: Priors,
    source: Source,
) -> Job:
    """Does the lifetime performance index exceed its target?

    \b
    Example:
      bfmodels performance batches.csv --limit 20 --target 0.65 --scale gini \\
        --group-size 2 --prior 'shape=Gamma(alpha=2, beta=3)'
    """
    known: Any = scale if scale is None or scale == "gini" else number("--scale", scale)
    sample = bf.read_sample(
        **source.keywords(), **asdict(rows), removed=removed, group_size=group_size
    )
    study = bf.PerformanceIndex(sample, limit=limit, target=target, scale=known, priors=priors)
    summary = study.summary(alpha=alpha, loss_ratio=loss_ratio) if study.has_summary else None
    return Job(study, summary)


COMMANDS: dict[str, Callable[..., Job]] = {"sequential": sequential, "performance": performance}
