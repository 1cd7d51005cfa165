"""The report's plots. Each takes a `Comparison` or a `Crosscheck`, and returns a matplotlib figure.

`robustness`, `monitor` and `plan` take the results of `bf.sweep`, `bf.monitor` and `bf.plan`.

>>> import bfmodels as bf
>>> bf.plots.probabilities(bf.compare(bf.example("freund"), method="exact")).savefig("freund.png")
"""

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from bfmodels.catalogue.causes.family import Causes
from bfmodels.catalogue.groups.family import Groups
from bfmodels.catalogue.groups.plots import heat_map
from bfmodels.catalogue.regressions.family import Regressions
from bfmodels.catalogue.regressions.plots.fit import probability_plots
from bfmodels.catalogue.regressions.plots.future import forecast_plot, hazard_plot
from bfmodels.catalogue.regressions.plots.stress import life_stress_plot
from bfmodels.catalogue.repairs.family import Trends
from bfmodels.catalogue.terms.family import WithTerms
from bfmodels.catalogue.terms.forest import forest_plot
from bfmodels.common.keywords import helpful
from bfmodels.comparison.monitoring.path import EvidencePath, path_plot
from bfmodels.comparison.planning.result import Plan, plan_plot
from bfmodels.comparison.predicting import as_times
from bfmodels.comparison.results import Result, family_of
from bfmodels.report.plots import answer, draws, runs
from bfmodels.report.plots.canvas import NothingToPlot
from bfmodels.report.plots.sensitivity import robustness
from bfmodels.report.wording import relabelled

__all__ = [
    "bridge_weights",
    "cumulative_repairs",
    "ess",
    "forecast",
    "forest",
    "hazard",
    "incidence",
    "life_stress",
    "methods",
    "monitor",
    "pairwise",
    "plan",
    "prior_posterior",
    "probabilities",
    "probability_paper",
    "ranks",
    "robustness",
    "survival",
    "tempering",
]


def probabilities(result: Result) -> Figure:
    """The posterior probabilities of the best hypotheses.

    >>> figure = bf.plots.probabilities(bf.compare(bf.example("freund"), method="exact"))
    """
    return answer.probabilities(family_of(result).record)


def pairwise(result: Result) -> Figure:
    """A heat map of the probability that two groups are equal.

    >>> figure = bf.plots.pairwise(bf.compare(bf.example("freund"), method="exact"))
    """
    if not isinstance(family := family_of(result), Groups):
        raise NothingToPlot("pairwise is for studies of groups. Use bf.plots.probabilities.")
    return heat_map(family.leading)


def methods(result: Result) -> Figure:
    """How far each method lies from the exact answer, or else from their mean, ± 2 standard errors.

    >>> figure = bf.plots.methods(bf.crosscheck(bf.example("planes"), rng=1))
    """
    return answer.methods(family_of(result).record)


def survival(result: Result) -> Figure:
    """Kaplan–Meier curves against the posterior predictive curves of the best hypotheses.

    The band holds 95% of the uncensored data sets that the best hypothesis would produce. Intervals
    get Turnbull's curve. Laws and regressions get their averaged fit, with its credible band.

    >>> figure = bf.plots.survival(bf.compare(bf.example("planes"), rng=1))
    """
    family = family_of(result)
    return _worded(family.sections(family).survival_plot(), result)


def incidence(result: Result) -> Figure:
    """The share that has failed of each cause, with its band, over the Aalen–Johansen estimate.

    >>> figure = bf.plots.incidence(bf.compare(bf.example("modes"), method="exact"))
    """
    if not isinstance(family_of(result), Causes):
        raise NothingToPlot("incidence is for CompetingCauses. Use bf.plots.survival.")
    return survival(result)


def cumulative_repairs(result: Result) -> Figure:
    """The mean number of repairs that a system has had by each age, with the fit.

    >>> figure = bf.plots.cumulative_repairs(bf.compare(bf.example("pumps"), method="exact"))
    """
    if not isinstance(family_of(result), Trends):
        raise NothingToPlot("cumulative_repairs is for RepairTrend. Use bf.plots.survival.")
    return survival(result)


def probability_paper(result: Result) -> Figure:
    """For each of the six best laws, the data and its fit, on the axes that make it a line.

    In a regression each time is first moved to the average covariates.

    >>> figure = bf.plots.probability_paper(bf.compare(bf.example("cracks"), method="exact"))
    """
    return _worded(probability_plots(_of_laws(result)), result)


@helpful
def hazard(result: Result, at: Mapping[str, Any] | None = None) -> Figure:
    """The hazard over the ages seen, averaged over laws and terms, with its 95% band.

    `at` gives covariates, as for `result.life`.

    >>> figure = bf.plots.hazard(bf.compare(bf.example("cracks"), method="exact"))
    """
    return _worded(hazard_plot(_of_laws(result), at), result)


@helpful
def forecast(result: Result, horizons: ArrayLike) -> Figure:
    """The survivors' failures up to the longest horizon, with their 95% prediction interval.

    >>> figure = bf.plots.forecast(bf.compare(bf.example("cracks"), method="exact"), 365)
    """
    if not max(times := as_times("horizons", horizons), default=0):
        raise NothingToPlot("horizons holds no time above zero. Give how far ahead to look.")
    return _worded(forecast_plot(_of_laws(result), times), result)


def forest(result: Result) -> Figure:
    """Each term's time ratio or hazard ratio if it matters, and its inclusion Bayes factor.

    >>> figure = bf.plots.forest(bf.compare(bf.example("remissions"), method="exact"))
    """
    if not isinstance(family := family_of(result), WithTerms):
        raise NothingToPlot("forest is for regressions. Use bf.plots.prior_posterior.")
    return forest_plot(family)


@helpful
def life_stress(
    result: Result, term: str | None = None, at: Mapping[str, Any] | None = None
) -> Figure:
    """The B10 and median life against a number, by default the likeliest, over the data.

    `at` gives the other covariates. A value in it for the stress itself extends the plot to there.

    >>> result = bf.compare(bf.example("ovens"), method="exact")
    >>> figure = bf.plots.life_stress(result, at={"heat": 55})
    """
    return _worded(life_stress_plot(_of_laws(result), term, at), result)


def _worded(figure: Figure, result: Result) -> Figure:
    return relabelled(figure, family_of(result).setting)


def _of_laws(result: Result) -> Regressions:
    if not isinstance(family := family_of(result), Regressions):
        raise NothingToPlot("This plot is for laws and regressions. Use bf.plots.survival.")
    return family


@helpful
def prior_posterior(result: Result, hypothesis: str | None = None) -> Figure:
    """Each parameter's posterior, and its prior if that is proper. The default is the best one's.

    A value that holds a twentieth of the draws or more is drawn as a stem, with its probability.

    >>> figure = bf.plots.prior_posterior(bf.compare(bf.example("aircraft"), rng=1), "scale <= 2")
    """
    return draws.prior_posterior(family_of(result), hypothesis)


@helpful
def ranks(result: Result, hypothesis: str | None = None) -> Figure:
    """ArviZ's rank plot. Lines near zero mean that the chains, or populations, agree.

    >>> figure = bf.plots.ranks(bf.compare(bf.example("planes"), rng=1))
    """
    return draws.ranks(family_of(result), hypothesis)


@helpful
def ess(result: Result, hypothesis: str | None = None) -> Figure:
    """ArviZ's effective sample size across each parameter's quantiles.

    >>> figure = bf.plots.ess(bf.compare(bf.example("planes"), rng=1))
    """
    return draws.ess(family_of(result), hypothesis)


def monitor(path: EvidencePath) -> Figure:
    """The Bayes factor at each look, between the thresholds, with a ring on the first crossing.

    >>> figure = bf.plots.monitor(bf.monitor(bf.example("trial")))
    """
    if not isinstance(path, EvidencePath):
        raise NothingToPlot(f"Expected the result of bf.monitor, but got {type(path).__name__}.")
    return path_plot(path)


def plan(found: Plan) -> Figure:
    """The chances of evidence for, against and neither, by the size of the test.

    >>> from scipy import stats
    >>> test = bf.LifeTest({"old": stats.expon(scale=1), "new": stats.expon(scale=3)})
    >>> figure = bf.plots.plan(bf.plan(bf.ExponentialRates, test, units=[5, 10], repeats=20))
    """
    if not isinstance(found, Plan):
        raise NothingToPlot(f"Expected the result of bf.plan, but got {type(found).__name__}.")
    return plan_plot(found)


def tempering(result: Result) -> Figure:
    """The temperatures by which the particles went from a wide start, and then from the fit.

    >>> figure = bf.plots.tempering(bf.compare(bf.example("planes"), method="smc", rng=1))
    """
    return runs.tempering(family_of(result).record)


def bridge_weights(result: Result) -> Figure:
    """The bridge's log weights on both sides. The two overlap where the proposal fits well.

    >>> figure = bf.plots.bridge_weights(bf.compare(bf.example("planes"), rng=1))
    """
    return runs.bridge_weights(family_of(result).record)
