"""The subcommand for a life target."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Annotated

import bfmodels as bf
from bfmodels.catalogue.flags import Priors, Rows, Source, option
from bfmodels.catalogue.job import Job


def target(
    *,
    life: Annotated[float, option("AGE", "The target life, in the unit of the times.")],
    share: Annotated[
        float, option("P", "The share that may fail by then. The default is 0.1, for a B10 life.")
    ] = 0.1,
    law: Annotated[
        list[str] | None, option("NAME", "A plain law to average over, as for laws. Repeatable.")
    ] = None,
    rows: Rows,
    priors: Priors,
    source: Source,
) -> Job:
    """Do no more than a given share of the units fail by a given age?

    \b
    Example:
      bfmodels target bearings.csv --life 1000 --share 0.1
    """
    sample = bf.read_sample(**source.keywords(), **asdict(rows))
    return Job(bf.LifeTarget(sample, life=life, share=share, laws=law or None, priors=priors))


COMMANDS: dict[str, Callable[..., Job]] = {"target": target}
