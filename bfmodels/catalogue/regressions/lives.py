"""The lives that a result leads with, and what a reader must know of any predicted life."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from bfmodels.catalogue.regressions.future.forecast import Forecast, is_beyond
from bfmodels.catalogue.regressions.future.mean_life import mean_life
from bfmodels.catalogue.regressions.predictions import Predictions, slope_row
from bfmodels.catalogue.terms import inclusion
from bfmodels.catalogue.terms.posterior import Weights, weighty
from bfmodels.checks.reach import SHARES, Reach
from bfmodels.common.text import figure
from bfmodels.common.types import Array
from bfmodels.data.covariates.at import coded_at
from bfmodels.data.covariates.terms import NEW_CLUSTER
from bfmodels.record.estimates import USUAL_PROBABILITY, Table, table_of
from bfmodels.record.view import RecordView

HEADLINE = ("B10", "median_life")
# Judgements. Each side of a blend has this probability, and their lives differ by this factor.
_LEAST_SIDE, _WIDE = 0.1, 3.0
_LEAST_PART = 0.005  # the probability of a hypothesis that counts in a side
_LEAST_SHOWN = 0.05  # the probability of the laws that have a quantity, for it to be printed
_NEARLY_ALL = -np.log(0.1)  # the cumulative hazard by which nine in ten fail
_SMALL_TAIL = 0.05  # of a mean life, that the units still working at its end may hold
_NEVER = 700.0  # stands for the log of an infinite age
_ONE_SIGMA = np.array([0.16, 0.5, 0.84])


@dataclass
class Lives:
    """Those at the covariates `at`, of units that reach the age `given`, averaged by `weights`."""

    predictions: Predictions
    weights: Weights
    at: Mapping[str, Any] | None = None
    given: float = 0.0

    @classmethod
    def of_headline(cls, view: RecordView) -> "Lives":
        predictions, at = inclusion.posteriors_of(view), view.setting.design.get("at")
        return cls(predictions, view.leading.case().weights, at, predictions.first_entry)

    @cached_property
    def coded(self) -> list[Array]:
        return coded_at(self.predictions.terms, self.at)[0]

    @property
    def is_in_new_cluster(self) -> bool:
        return any(coded is NEW_CLUSTER for coded in self.coded)

    @property
    def reach(self) -> Reach:
        return self.predictions.reach(self.weights)

    def table(self, quantity: str, places: Sequence[float], probability: float) -> Table:
        """The "life" at each share; or the "survival", "mean_life" or "forecast" at each time."""
        if quantity == "forecast":
            forecast = Forecast(self.predictions, self.weights)
            rows: dict[Any, Array] = {x: forecast.summary(x, probability) for x in places}
            return rows
        margin = getattr(self.predictions, quantity, partial(mean_life, self.predictions))
        with np.errstate(all="ignore"):
            margins = {x: margin(self.weights, x, self.coded, self.given) for x in places}
            return table_of(margins, [probability])

    def is_beyond(self, quantity: str, place: float, median: float) -> bool:
        if quantity == "forecast":
            return is_beyond(self.predictions, self.weights, place)
        if quantity == "mean_life":
            [row] = self.table("survival", [place], USUAL_PROBABILITY).values()
            # Once nearly all have failed, a later age adds little.
            is_over = self.reach.hazard > _NEARLY_ALL and place * row[4] < _SMALL_TAIL * median
            return (
                self.is_beyond("life", 0.5, median)
                if is_over
                else self.is_beyond("survival", place, row[2])
            )
        if self.predictions.is_far_outside(self.coded):
            return True
        if quantity == "life":
            return self.reach.misses_life(median, place, self.given)
        hazard = -np.log(max(median, 1e-300))
        return place > self.given and self.reach.misses_age(place, hazard, self.given)

    def chance_of_never(self, share: float) -> float:
        """The probability that this share never fails, as under a cure."""
        predictions, weights = self.predictions, weighty(self.weights)
        chance = 0.0
        for part in (part for part in weights if predictions.law(part).priors):
            with np.errstate(all="ignore"):
                is_never = np.isposinf(predictions.log_lives(part, share, self.coded, self.given))
            chance += weights[part] * float(predictions.draws(part).weights[is_never].sum())
        return chance / sum(weights.values())

    def blend(self, share: float) -> str | None:
        """A caution if this life is an average of probable answers that lie far apart."""
        predictions, space = self.predictions, self.predictions.space
        with np.errstate(all="ignore"):
            logs = {
                part: predictions.draws(part).quantiles(
                    predictions.log_lives(part, share, self.coded, self.given), _ONE_SIGMA
                )
                for part, weight in self.weights.items()
                if weight > _LEAST_PART
            }
        choices = [{f"under the {law} law": space.having(law) for law in space.laws}]
        for term in space.terms:
            having = space.having(term)
            lacking = [parts for parts in space.listed() if parts not in having]
            choices.append({f"if {term!r} matters": having, "if it does not": lacking})
        for choice in reversed(choices):
            sides = {}
            for words, members in choice.items():
                own = {part: self.weights[part] for [part] in members if part in logs}
                if sum(own.values()) >= _LEAST_SIDE:
                    rows = np.clip([logs[part] for part in own], -_NEVER, _NEVER)
                    sides[words] = np.average(rows, axis=0, weights=list(own.values()))
            if caution := _blend_of(sides, share):
                return caution
        return None


def _blend_of(sides: Mapping[str, Array], share: float) -> str | None:
    """`sides` has each one's median log life, with a standard deviation's quantile on each side."""
    if len(sides) < 2:
        return None
    ranked = sorted(sides, key=lambda words: sides[words][1])
    low, high = sides[ranked[0]], sides[ranked[-1]]
    if not high[1] - low[1] > max(np.log(_WIDE), 2 * min(low[2] - low[1], high[1] - high[0])):
        return None
    ends = [words for words in sides if words in (ranked[0], ranked[-1])]
    ages = ("never" if sides[x][1] > _NEVER / 2 else figure(np.exp(sides[x][1])) for x in ends)
    told = " and ".join(f"{age} {words}" for age, words in zip(ages, ends, strict=True))
    return (
        f"The age by which {100 * share:g}% fail is a blend of {told}, and the data leave both "
        "open. Report both, from life(..., hypothesis=), and not their average."
    )


def headline_rows(view: RecordView, lives: Lives) -> Table:
    """The B10 and median life, which the estimates hold unless `at` or `given` apply."""
    if lives.at or lives.given:
        table = lives.table("life", [SHARES[name] for name in HEADLINE], USUAL_PROBABILITY)
        return dict(zip(HEADLINE, table.values(), strict=True))
    table = view.shown_estimates() or {}
    return {name: table[name] for name in HEADLINE if name in table}


def rows_beyond(predictions: Predictions, weights: Weights, table: Table) -> list[str]:
    """Those of these estimates that lie beyond the data."""
    reach = predictions.reach(weights)
    rows = reach.rows_beyond({name: row[2] for name, row in table.items()})
    rows += [
        n for n, x in table.items() if n.startswith("median_life[") and reach.is_too_late(x[2])
    ]
    return rows + predictions.ratios_beyond()


def reported(lives: Lives, table: Table) -> tuple[Table, list[str]]:
    """The estimates that the text and the page show, and those of them that are beyond the data.

    Under late entry the lives are of the units that reach the first entry. A mean life is left out
    unless nearly all units fail within the data, since the laws part ways in the tail. So are the
    quantities of improbable laws, and a time ratio that is quoted as a slope.
    """
    shown, beyond = dict(table), rows_beyond(lives.predictions, lives.weights, table)
    if lives.given or lives.reach.hazard < _NEARLY_ALL or "mean_life" in beyond:
        shown.pop("mean_life", None)
    chances = chances_of_rows(lives.predictions, lives.weights)
    shown = {name: row for name, row in shown.items() if chances.get(name, 1) >= _LEAST_SHOWN}
    for term in filter(slope_row, lives.predictions.terms):
        shown.pop(next(iter(lives.predictions.rows_of(term))), None)
    for name in reversed(HEADLINE) if lives.given else ():
        del shown[name]
        row = f"{name}[units that reach {figure(lives.given)}]"
        [shown[row]] = lives.table("life", [SHARES[name]], USUAL_PROBABILITY).values()
        if lives.is_beyond("life", SHARES[name], shown[row][2]):
            beyond.append(row)
    return shown, beyond


def chances_of_rows(predictions: Predictions, weights: Weights) -> dict[str, float]:
    """For each of the laws' own quantities, the probability of the hypotheses that have it."""
    chances: dict[str, float] = {}
    for part, weight in weights.items():
        law = predictions.law(part)
        anywhere = dict.fromkeys(["location", "dispersion", *law.parameters], np.full(1, 0.5))
        for row in law.quantities(**anywhere):
            chances[row] = chances.get(row, 0) + weight
    return chances
