"""The subcommand for a trend in repairs."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Annotated

import bfmodels as bf
from bfmodels.catalogue.flags import FailureValue, FillDown, Priors, Source, ages, column, option
from bfmodels.catalogue.job import Job


@dataclass(frozen=True)
class Histories:
    system: Annotated[str | None, column("The system that each row is about.")] = None
    time: Annotated[str | None, column("Each repair's age, gap or date.")] = None
    times_are: Annotated[
        str | None, option("ages|gaps", "Times since new, or since the system's row before.")
    ] = None
    event: Annotated[str | None, column("Flags: 1 for a repair, 0 for the end of a watch.")] = None
    censored: Annotated[str | None, column("Flags in which 1 means the end of a watch.")] = None
    failure_value: FailureValue = None
    count: Annotated[str | None, column("The repairs in each row; 0 ends a watch.")] = None
    start: Annotated[str | None, option("DATE|COL", "When each system was new.")] = None
    entry: Annotated[str | None, option("AGE|DATE|COL", "When each watch began.")] = None
    until: Annotated[
        str | None, option("AGE|DATE|COL", "When each watch ended, if no row says so.")
    ] = None
    date_order: Annotated[str | None, option("dmy|mdy", "For dates such as 01/02/2024.")] = None
    fill_down: FillDown = False


def repairs(
    *,
    histories: Histories,
    forecast: Annotated[
        list[float] | None,
        option("TIME", "Predict the fleet's repairs within this further time. Repeatable."),
    ] = None,
    priors: Priors,
    source: Source,
) -> Job:
    """Are repairs steady, or do they come more or less often as the systems age?

    \b
    Example:
      bfmodels repairs pumps.csv --system pump --forecast 365
    """
    asked = {"forecast": ages("--forecast", forecast)} if forecast else None
    systems = bf.read_repairs(**source.keywords(), **asdict(histories))
    return Job(bf.RepairTrend(systems, priors=priors), asked=asked)


COMMANDS: dict[str, Callable[..., Job]] = {"repairs": repairs}
