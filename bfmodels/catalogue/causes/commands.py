"""The subcommand for competing causes."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Annotated

import bfmodels as bf
from bfmodels.catalogue.flags import Priors, Rows, SimilarNames, Source, column
from bfmodels.catalogue.job import Job
from bfmodels.catalogue.regressions.commands import Law


def causes(
    *,
    cause: Annotated[str | None, column("Each failure's cause; blank or 0 for a survivor.")] = None,
    law: Law = None,
    similar_names: SimilarNames = None,
    rows: Rows,
    priors: Priors,
    source: Source,
) -> Job:
    """Which law does each cause of failure follow, and how many units does each claim?

    \b
    Example:
      bfmodels causes pumps.csv --cause mode --prior 'wear: dispersion=LogNormal(mu=-1, sigma=0.5)'
    """
    keywords = source.keywords() | asdict(rows) | {"similar_names": similar_names}
    sample, named = bf.read_causes(cause=cause, **keywords)
    return Job(bf.CompetingCauses(sample, named, laws=law or None, priors=priors))


COMMANDS: dict[str, Callable[..., Job]] = {"causes": causes}
