"""The subcommands for studies of laws and terms."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Annotated, Any

import bfmodels as bf
from bfmodels.catalogue.flags import Priors, Rows, Source, ages, option
from bfmodels.catalogue.job import Job
from bfmodels.catalogue.terms.flags import Terms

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
        given = {name: times for name, times in asdict(self).items() if times}
        asked = {name: ages("--" + name.replace("_", "-"), times) for name, times in given.items()}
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
    terms: Terms,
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
      bfmodels regression trial.csv --term treat --always age --baseline treat=control \\
        --direction treat=longer --prior 'effect[treat]=Normal(mu=0.3, sigma=0.15)'
    """
    sample, covariates = terms.read(rows, source)
    study = bf.LifetimeRegression(
        sample,
        covariates,
        laws=law or None,
        priors=priors,
        hypotheses=hypothesis or None,
        **terms.keywords(covariates),
    )
    return Job(study, at=terms.checked_at(study, covariates), asked=future.checked(sample))


COMMANDS: dict[str, Callable[..., Job]] = {"laws": laws, "regression": regression}
