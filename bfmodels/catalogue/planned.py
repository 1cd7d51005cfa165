"""The studies that the command line can plan a test for, each as a function of its data."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from bfmodels.catalogue.cox.study import CoxRegression
from bfmodels.catalogue.groups.studies.exponential import ExponentialRates
from bfmodels.catalogue.groups.studies.weibull import InverseWeibullShapes, WeibullShapes
from bfmodels.catalogue.regressions.study import LifetimeLaws, LifetimeRegression
from bfmodels.catalogue.targets.study import LifeTarget
from bfmodels.common.errors import InputError, check_choice
from bfmodels.data.lifetimes import Lifetimes


def _of_pooled(study: Any, groups: Mapping[str, Lifetimes], **keywords: Any) -> Any:
    """The first group is the baseline."""
    return study(*Lifetimes.pooled(groups), baseline={"group": next(iter(groups))}, **keywords)


# Each with whether it takes groups, and its keywords besides the priors.
_STUDIES: dict[str, tuple[Callable[..., Any], bool, Sequence[str]]] = {
    "exponential": (ExponentialRates, True, ()),
    "weibull": (WeibullShapes, True, ()),
    "inverse-weibull": (InverseWeibullShapes, True, ()),
    "cox": (partial(_of_pooled, CoxRegression), True, ()),
    "regression": (partial(_of_pooled, LifetimeRegression), True, ["laws"]),
    "laws": (LifetimeLaws, False, ["laws"]),
    "target": (LifeTarget, False, ["laws", "life", "share"]),
}


def planned_study(
    name: str, groups: Sequence[Any], priors: Mapping[str, str], keywords: Mapping[str, Any]
) -> Callable[[Any], Any]:
    """`groups` are those of the test, which are just None for a lone sample."""
    check_choice("study", name, _STUDIES)
    build, takes_groups, allowed = _STUDIES[name]
    if takes_groups != (len(groups) > 1):
        need = "--truth NAME=LAW for each of several groups" if takes_groups else "one --truth LAW"
        raise InputError(f"The study {name!r} needs {need}.")
    for key in keywords.keys() - set(allowed):
        raise InputError(f"The study {name!r} takes no --{key.replace('laws', 'law')}.")
    if "life" in allowed and "life" not in keywords:
        raise InputError("The study 'target' needs --life, the age that units must reach.")
    return partial(build, priors=priors, **keywords)
