"""A result's estimates and predictions, as tables."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bfmodels.checks.reach import marked
from bfmodels.common.deferred import pd
from bfmodels.common.errors import InputError, check_number, listing, warn
from bfmodels.common.keywords import helpful
from bfmodels.common.quiet import quietly
from bfmodels.common.text import figure
from bfmodels.data.checks import as_numbers, refuse_first
from bfmodels.record.estimates import COLUMNS, Case, Table
from bfmodels.record.setting import Setting
from bfmodels.report.family import Family
from bfmodels.report.wording import told

_FOR_REGRESSIONS = "is for LifetimeLaws and LifetimeRegression. For groups, see estimates()."


class Predicting:
    _family: Family

    @helpful
    def estimates(self, hypothesis: str | None = None, ci_prob: float = 0.95) -> "pd.DataFrame":
        """Parameters, mean life, median life and B10: by group, or at the average covariates.

        For two groups it adds their ratio, and for a regression the effects as time ratios.

        They are averaged over the hypotheses, unless one is named. `lower` and `upper` end the
        central interval. A `mean` or `sd` is infinite if it diverges, and NaN if it may. Rows
        that lie far beyond the data are listed in `attrs["beyond_data"]`; all but a mean life warn.

        >>> import bfmodels as bf
        >>> result = bf.compare(bf.ExponentialRates(bf.datasets.leukaemia()), method="exact")
        >>> table = result.estimates("control != 6-MP")
        >>> table.loc[["B10[control]", "B10[6-MP]"], "median"].round(2)
        B10[control]    0.93
        B10[6-MP]       4.36
        Name: median, dtype: float64
        """
        probability = check_number("ci_prob", ci_prob, 0, 1)
        table = self._family.estimates(self._case(hypothesis), [probability])
        beyond = [row for row in self._family.beyond if row in table]
        # A mean is beyond the data in many an ordinary test, which calls for no warning.
        is_quiet = all(row.startswith("mean_life") for row in beyond)
        with quietly() if is_quiet else nullcontext():
            return _marked(_frame(table), beyond, [])

    def inclusion_bf(self, name: str) -> float:
        """For a term or a law: the factor by which the data moved the odds of its hypotheses.

        For `CompetingCauses`, name a cause's law, as in "wear: weibull".

        >>> import bfmodels as bf
        >>> round(bf.compare(bf.example("remissions"), method="exact").inclusion_bf("treat"))
        397
        """
        log_bf = self._ability("log_inclusion_bf", f"inclusion_bf {_FOR_REGRESSIONS}")(name)
        with np.errstate(over="ignore"):
            return float(np.exp(log_bf))

    @helpful
    def ratio(
        self,
        at: Mapping[str, Any],
        over: Mapping[str, Any],
        *,
        hypothesis: str | None = None,
        ci_prob: float = 0.95,
    ) -> "pd.DataFrame":
        """Life at the covariates `at` over that at `over`: the acceleration factor.

        For a `CoxRegression` it is the ratio of their hazards. The table has one row, which is
        averaged as in `estimates`. A covariate that is left out is at its average.

        >>> import bfmodels as bf
        >>> result = bf.compare(bf.example("remissions"), method="exact")
        >>> result.ratio({"treat": "6-MP"}, {"treat": "control"})["median"].round().item()
        4.0
        """
        ratio = self._ability("ratio", "ratio is for regressions. For groups, see estimates().")
        probability = check_number("ci_prob", ci_prob, 0, 1)
        table, is_beyond, notes = ratio(at, over, self._case(hypothesis), probability)
        return _marked(_frame(table), list(table) if is_beyond else [], notes)

    @helpful
    def life(
        self,
        fraction: ArrayLike,
        at: Mapping[str, Any] | None = None,
        *,
        given: float = 0.0,
        without: Any = None,
        hypothesis: str | None = None,
        ci_prob: float = 0.95,
    ) -> "pd.DataFrame":
        """The time by which each fraction fails, averaged over laws and terms, as in `estimates`.

        `at` gives covariates: a term's value, or that of the column in a term such as "log(volts)".
        One that is left out is at its average. A value outside the data's range gets a warning,
        and so does a life that is beyond the data, or a blend of hypotheses that disagree.

        With `given`, the fraction is of the units that reach that age. Ages still count from new.
        For `CompetingCauses`, `without` removes a cause, or several, taking them to be independent.

        >>> import bfmodels as bf
        >>> result = bf.compare(bf.example("remissions"), method="exact")
        >>> result.life(0.1, at={"treat": "6-MP"})["median"].round().item()
        5.0
        """
        shares = [check_number("fraction", each, 0, 1) for each in np.ravel(fraction).tolist()]
        frame = self._predicted("life", shares, at, given, hypothesis, ci_prob, without)
        return frame.rename_axis("fraction")

    @helpful
    def survival(
        self,
        times: ArrayLike,
        at: Mapping[str, Any] | None = None,
        *,
        given: float = 0.0,
        without: Any = None,
        hypothesis: str | None = None,
        ci_prob: float = 0.95,
    ) -> "pd.DataFrame":
        """The share of units that outlive each time. The other arguments are those of `life`.

        >>> import bfmodels as bf
        >>> result = bf.compare(bf.example("cracks"), method="exact")
        >>> result.survival([1000])["mean"].round(2).item()
        0.72
        """
        frame = self._predicted(
            "survival", as_times("times", times), at, given, hypothesis, ci_prob, without
        )
        return frame.rename_axis("time")

    @helpful
    def incidence(
        self,
        times: ArrayLike,
        cause: str,
        *,
        given: float = 0.0,
        without: Any = None,
        hypothesis: str | None = None,
        ci_prob: float = 0.95,
    ) -> "pd.DataFrame":
        """The share of units that fail of one of `CompetingCauses` by each time, as in `life`.

        The causes' incidences and the `survival` sum to one.

        >>> import bfmodels as bf
        >>> result = bf.compare(bf.example("modes"), method="exact")
        >>> result.incidence(800, "shock")["mean"].round(1).item()
        0.3
        """
        ages = as_times("times", times)
        frame = self._predicted("incidence", ages, cause, given, hypothesis, ci_prob, without)
        return frame.rename_axis("time")

    @helpful
    def mean_life(
        self,
        until: ArrayLike,
        at: Mapping[str, Any] | None = None,
        *,
        given: float = 0.0,
        without: Any = None,
        hypothesis: str | None = None,
        ci_prob: float = 0.95,
    ) -> "pd.DataFrame":
        """The restricted mean life, in which a unit that outlives `until` counts as that age.

        It is the area under the survival curve. The other arguments are those of `life`.

        >>> import bfmodels as bf
        >>> result = bf.compare(bf.example("remissions"), method="exact")
        >>> result.mean_life(20, at={"treat": "6-MP"})["mean"].round().item()
        16.0
        """
        ages = [check_number("until", each, 0) for each in np.ravel(until).tolist()]
        frame = self._predicted("mean_life", ages, at, given, hypothesis, ci_prob, without)
        return frame.rename_axis("until")

    @helpful
    def forecast(
        self, horizons: ArrayLike, *, hypothesis: str | None = None, ci_prob: float = 0.95
    ) -> "pd.DataFrame":
        """The number of survivors that will fail within each further time.

        Every censored unit counts as a survivor that stays in service, at its own age and
        covariates. `lower` and `upper` end a prediction interval, which allows for chance, for the
        parameters and for the choice of hypothesis. For a `RepairTrend` it is the fleet's repairs.

        >>> import bfmodels as bf
        >>> study = bf.LifetimeLaws(bf.datasets.leukaemia()["6-MP"], laws=["exponential"])
        >>> table = bf.compare(study, method="exact").forecast(20)
        >>> table.loc[20, ["mean", "lower", "upper"]].round(2).tolist()
        [4.63, 1.0, 9.0]
        """
        times = as_times("horizons", horizons)
        frame = self._predicted("forecast", times, None, 0, hypothesis, ci_prob)
        return frame.rename_axis("horizon")

    def _case(self, hypothesis: str | None) -> Case:
        found = self._family.leading
        return found.case(None if hypothesis is None else found.space.parts(hypothesis))

    def _ability(self, method: str, refusal: str) -> Callable[..., Any]:
        """A method that only some families have."""
        if not hasattr(self._family, method):
            raise InputError(refusal)
        return getattr(self._family, method)

    def _predicted(
        self,
        what: str,
        places: list[float],
        at: Any,
        given: float,
        hypothesis: str | None,
        ci_prob: float,
        without: Any = None,
    ) -> "pd.DataFrame":
        predict = self._ability("predict", f"{what} {_FOR_REGRESSIONS}")
        if without is not None or what == "incidence":
            refusal = f"{'without=' if without else what} is for CompetingCauses."
            predict = self._ability("without", refusal)(without).predict
        probability, given = check_number("ci_prob", ci_prob, 0, 1), check_number("given", given)
        if given < 0:
            raise InputError(f"given is {given:g}, but must be an age, so at least 0.")
        table, beyond, notes = predict(what, places, at, given, self._case(hypothesis), probability)
        frame = _marked(
            _frame(table).loc[places], beyond, notes, f"the {what.replace('_', ' ')} at "
        )
        frame.attrs["given"] = given
        return frame


def as_times(name: str, given: ArrayLike) -> list[float]:
    values = as_numbers(name, np.ravel(given))
    is_bad = ~((values >= 0) & (values < np.inf))
    refuse_first(name, values, is_bad, "it must be finite and at least 0")
    return values.tolist()


def _frame(table: Table) -> "pd.DataFrame":
    return pd.DataFrame(
        np.reshape(list(table.values()), (-1, len(COLUMNS))), list(table), list(COLUMNS)
    )


def _marked(
    frame: "pd.DataFrame", beyond: list[Any], notes: list[str], noun: str = ""
) -> "pd.DataFrame":
    """Warn of the rows that lie beyond the data and of other notes, and keep both in `attrs`."""
    if beyond:
        rows = listing(beyond, 6)
        notes = [*notes, f"Beyond the data, where nothing can check the model: {noun}{rows}."]
    for note in notes:
        warn(note)
    frame.attrs |= {"notes": notes, "beyond_data": beyond}
    return frame


def life_labels(frame: "pd.DataFrame", setting: Setting) -> dict[float, str]:
    """For each share of a table from `life`, its row's name in the text and on the page."""
    given, beyond = frame.attrs["given"], frame.attrs["beyond_data"]
    reached = f" of those that reach {figure(given)}" if given else ""
    return {p: marked(told(f"{p:.0%}{reached} fail by", setting), p in beyond) for p in frame.index}
