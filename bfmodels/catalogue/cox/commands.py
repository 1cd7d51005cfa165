"""The subcommand for Cox's regression."""

from collections.abc import Callable
from typing import Annotated

import bfmodels as bf
from bfmodels.catalogue.flags import Priors, Rows, Source, column, option
from bfmodels.catalogue.job import Job
from bfmodels.catalogue.terms.flags import Terms, Texts


def cox(
    *,
    terms: Terms,
    strata: Annotated[Texts, column("Groups with a baseline hazard each. Repeatable.")] = None,
    hypothesis: Annotated[
        Texts, option("TEXT", "Such as '1' or 'treat + age'. Repeatable.")
    ] = None,
    rows: Rows,
    priors: Priors,
    source: Source,
) -> Job:
    """Which covariates change the hazard, with no law of life assumed?

    \b
    Example:
      bfmodels cox trial.csv --term treat --baseline treat=control --always age --strata centre
    """
    sample, covariates = terms.read(rows, source, strata)
    study = bf.CoxRegression(
        sample,
        covariates,
        strata=strata or None,
        priors=priors,
        hypotheses=hypothesis or None,
        **terms.keywords(covariates),
    )
    return Job(study, at=terms.checked_at(study, covariates))


COMMANDS: dict[str, Callable[..., Job]] = {"cox": cox}
