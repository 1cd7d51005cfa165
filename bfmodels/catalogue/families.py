"""The families whose saved results can be opened."""

from dataclasses import asdict
from typing import Any

from bfmodels.catalogue.causes.family import Causes
from bfmodels.catalogue.cox.family import CoxResults
from bfmodels.catalogue.groups.family import Groups
from bfmodels.catalogue.groups.studies.exponential import ExponentialRates
from bfmodels.catalogue.groups.studies.freund import FreundRates
from bfmodels.catalogue.groups.studies.weibull import InverseWeibullShapes, WeibullShapes
from bfmodels.catalogue.loads.family import Loads
from bfmodels.catalogue.own_models import ModelsFamily, OwnModels
from bfmodels.catalogue.regressions.family import Regressions
from bfmodels.catalogue.regressions.study import LifetimeLaws, LifetimeRegression
from bfmodels.catalogue.repairs.family import Trends
from bfmodels.catalogue.samples.performance import PerformanceIndex
from bfmodels.catalogue.samples.sequential import SequentialScale
from bfmodels.catalogue.targets.family import Targets
from bfmodels.common.errors import InputError
from bfmodels.contract.study import Study
from bfmodels.report.family import Family

FAMILIES = {
    family.tag: family
    for family in (
        Family,
        Groups,
        Regressions,
        CoxResults,
        Targets,
        Loads,
        Trends,
        Causes,
        ModelsFamily,
    )
}
# Files of format 3 and before keep only the titles of these. Later studies need no entry.
_BEFORE_FORMAT_4: list[type[Study]] = [
    *(ExponentialRates, WeibullShapes, InverseWeibullShapes, FreundRates),
    *(SequentialScale, PerformanceIndex, LifetimeLaws, LifetimeRegression, OwnModels),
]


def family_tagged(tag: str) -> type[Family]:
    if tag not in FAMILIES:
        raise InputError(
            f"This result is of the family {tag!r}, from a newer bfmodels. Upgrade bfmodels."
        )
    return FAMILIES[tag]


def text_of(title: str) -> dict[str, Any]:
    """The report's sentences for a file that does not have them."""
    study = next((each for each in _BEFORE_FORMAT_4 if each.title == title), Study)
    return asdict(study.report_text)
