"""How the result of a trend in repairs is recorded, restored and told."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from bfmodels.catalogue.regressions.future.asked import Asked
from bfmodels.catalogue.repairs.growth import RULE, Growth
from bfmodels.catalogue.repairs.plots import repairs_plot
from bfmodels.catalogue.terms.inclusion import posteriors_of
from bfmodels.common.errors import InputError
from bfmodels.common.text import counted, figure
from bfmodels.common.weighted import WeightedDraws
from bfmodels.data.repairs import Fleet
from bfmodels.record.estimates import USUAL_PROBABILITY, Case, Estimates, StoredEstimates, Table
from bfmodels.record.findings import Findings
from bfmodels.record.kept import Kept
from bfmodels.record.setting import Setting
from bfmodels.report.answer import GRADES, with_interval
from bfmodels.report.blocks import Block, Heading, Plot, Rows
from bfmodels.report.family import Family
from bfmodels.report.numbers import plainly
from bfmodels.report.sections import Sections
from bfmodels.report.verdict import by_a_factor, factor_for_a_paper

STEADY = "steady"
_WAYS = {"worsening": "more often with age", "improving": "less often with age"}


def _trends(found: Findings) -> list[str]:
    """The likelier first."""
    names = [name for name in found.setting.labels if name != STEADY]
    return sorted(names, key=lambda name: -_over_steady(name, found))


def _over_steady(name: str, found: Findings) -> float:
    return found.log_bf(name, STEADY)[0]


def case_if_trend(found: Findings) -> Case:
    return found.case_among("trend", [found.space.parts(name) for name in _trends(found)])


class _Forecasts(Asked):
    """`survivors` is the number of systems."""

    @property
    def title(self) -> str:
        return f"Repairs to come in {counted(self.survivors, 'system')}"

    def expectation(self, middle: str) -> str:
        return f"In {counted(self.survivors, 'system')}, {middle} repairs are expected"


class TrendSections(Sections):
    view: "Trends"
    fit_test = ("A chi-square test of the waits between repairs", "Akritas", "Hjort")

    def notation(self) -> str:
        return "Under “worsening” repairs come ever more often, and under “improving” ever less."

    def estimates(self, table: Table) -> list[Block]:
        if trend := self.view.shown_estimates(case_if_trend(self.found)):
            table = table | {"growth, if there is a trend": trend["growth"]}
        asked = [(Heading(each.title), Rows(each.rows())) for each in self.view.asked]
        return [*super().estimates(table), *(block for pair in asked for block in pair)]

    def survival_plot(self) -> Any:
        return repairs_plot(self.view)

    def fit(self) -> list[Block]:
        caption = (
            "The mean number of repairs that a system has had by each age. It bends up if they "
            "come ever more often, and may also bend where some systems leave the watch. A repair "
            "that ended a watch is not counted."
        )
        return [Plot(self.survival_plot, caption)]

    def findings(self) -> list[str]:
        return [
            factor_for_a_paper(*self.found.log_bf(name, STEADY), repr(name), repr(STEADY))
            for name in _trends(self.found)
        ]


class Trends(Family):
    tag = "repairs"
    sections = TrendSections
    lists_hypotheses = False

    @classmethod
    def estimates_from(cls, setting: Setting, kept: Kept, laws: Any) -> Estimates:
        if not kept.units:
            return StoredEstimates({})
        units = kept.units
        is_system = np.isnan(units["age"])
        start, end = (units[name][is_system] for name in ("start", "end"))
        fleet = Fleet(start, end, units["age"][~is_system], units["system"][~is_system])
        nodes = {part: draws["growth"] for part, draws in kept.draws.items()}
        return StoredEstimates(kept.tables, Growth(fleet, nodes=nodes))

    def kept(self) -> Kept:
        if (growth := self.estimates.posteriors) is None:
            return Kept()
        fleet, listed = growth.fleet, self.leading.space.listed()
        tables = self.tables_of([case_if_trend(self.leading), *map(self.leading.case, listed)])
        draws = {part: WeightedDraws({"growth": growth.nodes_of(part)}, RULE) for [part] in listed}
        # A row for each system, with no age, and then one for each repair.
        systems = np.r_[: fleet.end.size, fleet.owners]
        ages = np.r_[np.full(fleet.end.size, np.nan), fleet.ages]
        windows = {"start": fleet.start[systems], "end": fleet.end[systems]}
        return Kept(tables, draws, {"system": systems, "age": ages, **windows})

    def verdict(self) -> list[str]:
        found, (first, *others) = self.leading, _trends(self.leading)
        if (log_bf := _over_steady(first, found)) > 0:
            lead = (
                f"{first!r} over {STEADY!r} {by_a_factor(log_bf)} that repairs come {_WAYS[first]}"
            )
        else:
            lead = f"{STEADY!r} over {first!r} {by_a_factor(log_bf)}"
        is_unclear = 0 < log_bf < math.log(GRADES[0])
        sentences = [f"{'No trend is clear. ' * is_unclear}The data favour {lead}."]
        for name in others:
            log_bf = _over_steady(name, found)
            pair = (name, STEADY) if log_bf > 0 else (STEADY, name)
            sentences.append(
                f"They favour {pair[0]!r} over {pair[1]!r} by {plainly(abs(log_bf), 3)}."
            )
        if table := self.shown_estimates(case_if_trend(found)):
            growth = table["growth"][2:]
            sentences.append(
                f"If there is a trend, the growth is {with_interval(growth.tolist())}: at twice "
                f"the age, repairs come {figure(2 ** min(growth[0] - 1, 1000))} times as often."
            )
        return sentences + [each.sentence() for each in self.asked]

    def key_factors(self) -> dict[str, Callable[[Findings], float]]:
        names = _trends(self.leading)
        return {f"of {name!r} over {STEADY!r}": partial(_over_steady, name) for name in names}

    def predict(
        self,
        quantity: str,
        places: list[float],
        at: Any,
        given: float,
        case: Case,
        probability: float,
    ) -> tuple[Table, list[float], list[str]]:
        """The "forecast" of the whole fleet's repairs, within each further time."""
        if quantity != "forecast":
            raise InputError(
                f"A repaired system has no {quantity}(). Use forecast() or estimates()."
            )
        growth: Growth = posteriors_of(self)
        table: dict[Any, Any] = {x: growth.forecast(case.weights, x, probability) for x in places}
        misfit = ["The model does not fit the data, so this forecast may mislead."]
        beyond = [x for x in places if x > growth.fleet.end.max()]  # twice the greatest age seen
        return table, beyond, misfit * (self.checks.fits is False)

    def asking(self, questions: Mapping[str, Sequence[float]]) -> Self:
        horizons = list(questions["forecast"])
        return self.with_setting(replace(self.setting, design={"forecast": horizons}))

    @property
    def asked(self) -> list[Asked]:
        if not (horizons := self.setting.design.get("forecast")):
            return []
        arguments = None, 0.0, self.leading.case(), USUAL_PROBABILITY
        table, beyond, _ = self.predict("forecast", horizons, *arguments)
        return [
            _Forecasts(
                "forecast",
                table,
                beyond,
                posteriors_of(self).fleet.end.size,
                self.setting.time_unit,
            )
        ]

    def asked_tables(self) -> dict[str, list[list[str]]]:
        return {each.title: each.rows() for each in self.asked}

    def json_keys(self) -> dict[str, Any]:
        return {each.quantity: each.as_plain() for each in self.asked}
