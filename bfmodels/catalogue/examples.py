"""The papers' worked examples, as studies."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from bfmodels.catalogue.causes.study import CompetingCauses
from bfmodels.catalogue.cox.study import CoxRegression
from bfmodels.catalogue.groups.studies.exponential import ExponentialRates
from bfmodels.catalogue.groups.studies.freund import FreundRates
from bfmodels.catalogue.groups.studies.weibull import InverseWeibullShapes, WeibullShapes
from bfmodels.catalogue.job import Job
from bfmodels.catalogue.loads.study import LoadSharing
from bfmodels.catalogue.regressions.study import LifetimeLaws, LifetimeRegression
from bfmodels.catalogue.repairs.study import RepairTrend
from bfmodels.catalogue.samples.performance import PerformanceIndex
from bfmodels.catalogue.samples.sequential import SequentialScale
from bfmodels.common.errors import InputError, check_choice
from bfmodels.common.keywords import helpful
from bfmodels.data import datasets
from bfmodels.data.covariates.transforms import transformed
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.data.repairs import Repairs
from bfmodels.data.systems import SequentialSystems


def _planes(failures: dict[str, int]) -> ExponentialRates:
    planes = datasets.planes()
    return ExponentialRates(
        {n: Lifetimes.type2(planes[n].failures[:r], planes[n].n) for n, r in failures.items()}
    )


def _arms() -> tuple[Lifetimes, dict[str, Any]]:
    arms = datasets.leukaemia()
    pooled = Lifetimes(
        *(np.hstack([getattr(arm, n) for arm in arms.values()]) for n in ("times", "event"))
    )
    return pooled, {"treat": np.repeat(list(arms), [arm.n for arm in arms.values()])}


def _ovens(hypotheses: Iterable[str] | None = None) -> LifetimeRegression:
    """Made up: Weibull lives of shape 2 and 0.7 eV, in a test that ended at 5,000 hours."""
    hours = {
        85: [2950, 4010, 4620, *[5000] * 7],
        105: [610, 1180, 1490, 1840, 2020, 2470, 2760, 3350, 3880, 5000],
        125: [230, 350, 470, 560, 690, 730, 880, 1010, 1220, 1530],
    }
    times, heat = np.ravel(list(hours.values())), np.repeat(list(hours), 10)
    return LifetimeRegression(
        Lifetimes(times, times < 5000),
        {"arrhenius(heat)": transformed("arrhenius", heat)},
        laws=None if hypotheses else ["weibull", "lognormal"],
        hypotheses=hypotheses,
        always=["heat"],
        priors={"effect[arrhenius(heat)]": "Normal(mu=0.7, sigma=0.3)"},
    )


def _trial(hypotheses: Iterable[str] | None = None) -> CoxRegression:
    sides = {"baseline": {"treat": "control"}, "direction": {"treat": "longer"}}
    return CoxRegression(*_arms(), hypotheses=hypotheses, **sides)


def _remissions(hypotheses: Iterable[str] | None = None) -> LifetimeRegression:
    return LifetimeRegression(*_arms(), hypotheses=hypotheses)


def _modes() -> CompetingCauses:
    """Made up: shocks come at any age, wear sets in late, and the test ended at 1,000 hours."""
    hours = {
        "shock": [35, 110, 160, 290, 340, 470, 555, 690, 780, 905],
        "wear": [480, 570, 620, 665, 700, 740, 765, 800, 830, 860, 895, 930, 960, 985],
        None: [1000] * 6,
    }
    causes = [cause for cause, own in hours.items() for _ in own]
    return CompetingCauses(np.hstack(list(hours.values())), causes)


def _pumps() -> RepairTrend:
    old, older = Repairs([40, 70, 85, 93], end=100), Repairs([55, 110, 140, 148], end=150, start=20)
    return RepairTrend({"pump 1": old, "pump 2": older})


def _rigs(hypotheses: Iterable[str] | None = None) -> LoadSharing:
    times = [[0.3, 0.7, 1.1], [0.2, 0.9, 1.0], [0.5, 0.6, 0.65], [0.9, 1.2, 1.3]]
    return LoadSharing(SequentialSystems(times, n=5), hypotheses=hypotheses)


EXAMPLES: dict[str, tuple[str, Callable[..., Any]]] = {
    "floods": (
        "Do two sets of flood levels share an inverse Weibull shape? (Kang)",
        lambda: InverseWeibullShapes(datasets.floods()),
    ),
    "planes": (
        "Do planes 1 and 2 fail at the same rate? (Kim, Kang and Kim)",
        lambda: _planes({"plane 1": 19, "plane 2": 13}),
    ),
    "planes-1-3": (
        "Do planes 1 and 3 fail at the same rate? (Kim, Kang and Kim)",
        lambda: _planes({"plane 1": 21, "plane 3": 13}),
    ),
    "aircraft": (
        "Is the mean life of aircraft components above 2 hours? (Hashempour and Doostparast)",
        lambda: SequentialScale(
            datasets.aircraft_components(),
            ["scale <= 2", "scale > 2"],
            priors={"scale": "InverseGamma(alpha=3, beta=4)"},
        ),
    ),
    "freund": (
        "Which of four groups of two-component systems are alike? (Cho)",
        lambda: FreundRates(datasets.freund_simulated()),
    ),
    "guinea-pigs": (
        "Is the performance index of survival times above 0.65? (Yi and Wijekularathna)",
        lambda: PerformanceIndex(
            datasets.guinea_pigs(),
            limit=20,
            target=0.65,
            scale=55.48,
            priors={"shape": "Gamma(alpha=2, beta=3)"},
        ),
    ),
    "carbon-fibres": (
        "Is the performance index of fibre strengths above 0.9? (Yi and Wijekularathna)",
        lambda: PerformanceIndex(
            datasets.carbon_fibres(),
            limit=2.8,
            target=0.9,
            scale=10.94,
            priors={"shape": "Gamma(alpha=50, beta=2)"},
        ),
    ),
    "leukaemia": (
        "Do remission times under two treatments share a Weibull shape? (Gehan's data)",
        lambda: WeibullShapes(datasets.leukaemia()),
    ),
    "cracks": (
        "Which law do the inspected turbine parts follow, and does their hazard rise? (Nelson's "
        "data)",
        lambda: LifetimeLaws(datasets.cracks()),
    ),
    "circuits": (
        "Do integrated circuits all wear out, or can only a defective few fail? (Meeker's data)",
        lambda: LifetimeLaws(
            datasets.circuits(), laws=["weibull", "lognormal", "weibull-cure", "lognormal-cure"]
        ),
    ),
    "remissions": (
        "Does a treatment lengthen remissions, whatever their law? (Gehan's data)",
        _remissions,
    ),
    "trial": ("Does that treatment lower the hazard, with no law assumed? (Gehan's data)", _trial),
    "ovens": ("How long do parts last when cool, from a test in three ovens? (made up)", _ovens),
    "modes": ("How many units do shocks claim, and how many does wear? (made up)", _modes),
    "pumps": ("Do two pumps need repairs ever more often? (made up)", _pumps),
    "rigs": ("Does each failure in a rig hasten the next? (made up)", _rigs),
}


@helpful
def example(
    name: str, *, priors: Mapping[str, Any] | None = None, hypotheses: Iterable[str] | None = None
) -> Any:
    """One of the studies that `bfmodels example` lists; with the paper's choices or yours.

    >>> import bfmodels as bf
    >>> bf.example("planes").hypotheses
    ['plane 1 = plane 2', 'plane 1 != plane 2']
    """
    check_choice("example", name, EXAMPLES)
    study = EXAMPLES[name][1]()
    if hypotheses is None:
        return study.with_priors(priors) if priors else study
    if isinstance(study, LifetimeRegression | CoxRegression | LoadSharing):
        return EXAMPLES[name][1](hypotheses).with_priors(priors or {})
    if isinstance(study, PerformanceIndex | LifetimeLaws | CompetingCauses | RepairTrend):
        raise InputError(f"The example {name!r} has its own hypotheses. Leave out yours.")
    data = study.samples["sample"] if isinstance(study, SequentialScale) else study.samples
    return type(study)(data, hypotheses=hypotheses, priors=priors or study.priors)


def example_job(name: str, hypotheses: Iterable[str] | None, priors: Mapping[str, Any]) -> Job:
    """The example as the command line runs it: with the paper's summary, if it has one."""
    study = example(name, priors=priors, hypotheses=hypotheses)
    has_summary = isinstance(study, PerformanceIndex) and study.has_summary
    return Job(study, study.summary() if has_summary else None)
