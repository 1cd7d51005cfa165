"""The subcommands for studies of laws and terms."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Annotated, Any

import bfmodels as bf
from bfmodels import data
from bfmodels.catalogue.flags import (
    Priors,
    Rows,
    SimilarNames,
    Source,
    column,
    number,
    option,
)
from bfmodels.catalogue.job import Job

Law = Annotated[
    list[str] | None,
    option(
        "NAME",
        "A law to compare, such as gamma or weibull-cure; or all, for a useful set. Repeatable. "
        "The default is exponential, weibull, inverse-weibull, lognormal and loglogistic.",
    ),
]


@dataclass(frozen=True)
class Future:
    forecast: Annotated[
        list[float] | None,
        option("TIME", "Predict the survivors' failures within this further time. Repeatable."),
    ] = None
    mean_life: Annotated[
        list[float] | None, option("AGE", "Give the mean life up to this age. Repeatable.")
    ] = None

    def checked(self, sample: Any) -> dict[str, list[float]]:
        """What was asked for, checked before any sampling."""
        asked = {name: sorted(set(times)) for name, times in asdict(self).items() if times}
        for name, times in asked.items():
            if bad := [time for time in times if not 0 < time < math.inf]:
                flag = "--" + name.replace("_", "-")
                raise bf.InputError(f"{flag} is {bad[0]:g}, but must be a finite time above 0.")
        if self.forecast and sample.n == sample.n_failures:
            raise bf.InputError(
                "Every unit has failed, so there is no survivor to forecast for. Leave out "
                "--forecast; or, if some are still working, name their column with --event."
            )
        return asked


def laws(*, law: Law = None, future: Future, rows: Rows, priors: Priors, source: Source) -> Job:
    """Which law do the lifetimes follow, and does the hazard rise?

    \b
    Example:
      bfmodels laws inspections.csv --lower last_good --upper found --report laws.html
      bfmodels laws returns.csv --law all --forecast 12
    """
    sample = bf.read_sample(**source.keywords(), **asdict(rows))
    study = bf.LifetimeLaws(sample, laws=law or None, priors=priors)
    return Job(study, asked=future.checked(sample))


def regression(
    *,
    term: Annotated[
        list[str] | None,
        option("TERM", "A column, or log(x), sqrt(x), 1/x or arrhenius(x) of one. Repeatable."),
    ] = None,
    factor: Annotated[
        list[str] | None, column("A term whose numbers are only codes. Repeatable.")
    ] = None,
    similar_names: SimilarNames = None,
    at: Annotated[
        list[str] | None, option("NAME=VALUE", "Predict life at these covariates.")
    ] = None,
    law: Law = None,
    hypothesis: Annotated[
        list[str] | None,
        option("TEXT", "Such as 'weibull: 1' or 'weibull: treat + age'. Repeatable."),
    ] = None,
    future: Future,
    rows: Rows,
    priors: Priors,
    source: Source,
) -> Job:
    """Which covariates stretch or shorten life, whatever its law?

    \b
    Example:
      bfmodels regression insulation.csv --term supplier --term 'log(volts)' --at volts=20
    """
    table = bf.read_regression(
        terms=term or [],
        factors=factor or [],
        similar_names=similar_names,
        **source.keywords(),
        **asdict(rows),
    )
    study = bf.LifetimeRegression(
        *table, laws=law or None, priors=priors, hypotheses=hypothesis or None
    )
    return Job(study, at=_covariates(study, at) if at else None, asked=future.checked(table[0]))


def _covariates(study: Any, texts: list[str]) -> dict[str, Any]:
    """The values of --at, checked before any sampling."""
    factors = [term.name for term in study.terms if term.levels]
    at: dict[str, Any] = {}
    for text in texts:
        name = next(
            (name for name in factors if text.startswith(f"{name}=")), text.rpartition("=")[0]
        )
        value, name = text[len(name) + 1 :].strip(), name.strip()
        if not name or name in at:
            raise bf.InputError(f"--at is {text!r}, but must be NAME=VALUE, once for each name.")
        at[name] = value if name in factors else number("--at", value)
    data.covariates.coded_at(study.terms, at)
    return at


COMMANDS: dict[str, Callable[..., Job]] = {"laws": laws, "regression": regression}
