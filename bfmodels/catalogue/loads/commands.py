"""The subcommand for load sharing."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Annotated, Any

import bfmodels as bf
from bfmodels.catalogue.flags import FillDown, Hypothesis, PairRows, Priors, Source, column, option
from bfmodels.catalogue.job import Job


def load_sharing(
    *,
    hypothesis: Hypothesis = None,
    n: Annotated[
        int | None, option("N", "The components in each system. Without it, rows are pairs.", "--n")
    ] = None,
    time: Annotated[str | None, column("With --n: the failure times, in order.")] = None,
    system: Annotated[str | None, column("With --n: the system of each failure.")] = None,
    fill_down: FillDown = False,
    pairs: PairRows,
    priors: Priors,
    source: Source,
) -> Job:
    """Does a failure change the rate at which the other components fail?

    \b
    Example:
      bfmodels load-sharing rigs.csv --n 5 --system rig
      bfmodels load-sharing pumps.csv --x left --y right
    """
    data: Any
    if any(asdict(pairs).values()) if n is not None else time or system:
        raise bf.InputError(
            "Give --n with --time and --system, for a row for each failure; or --x and --y with "
            "their flags, for a row for each pair."
        )
    if n is None:
        [data] = bf.read_pairs(**source.keywords(), **asdict(pairs), pooled=True).values()
    else:
        named: dict[str, Any] = {"time": time, "system": system, "fill_down": fill_down}
        data = bf.read_systems(**source.keywords(), n=n, **named)
    return Job(bf.LoadSharing(data, hypotheses=hypothesis or None, priors=priors))


COMMANDS: dict[str, Callable[..., Job]] = {"load-sharing": load_sharing}
