"""The forecasts and mean lives that were asked for, as a result's text and page give them."""

from dataclasses import dataclass
from typing import Any

from bfmodels.checks.reach import marked
from bfmodels.common.text import figure
from bfmodels.record.estimates import COLUMNS
from bfmodels.report.answer import rounded


@dataclass(frozen=True)
class Asked:
    """`table` has a row for each horizon of a "forecast", or for each age of a "mean_life"."""

    quantity: str
    table: dict[Any, Any]
    beyond: list[float]
    survivors: int
    unit: str

    @property
    def title(self) -> str:
        if self.quantity == "forecast":
            return f"Failures to come among the {self.survivors:,} survivors"
        return "Mean life, counted only up to an age"

    def rows(self) -> list[list[str]]:
        """With a header."""
        if self.quantity == "forecast":
            header, start = ["", "expected", "2.5%", "97.5%"], "within"
        else:
            header, start = ["", "median", "2.5%", "97.5%"], "up to"
        names = (marked(f"{start} {x:g}", x in self.beyond) for x in self.table)
        return [
            header,
            *([name, *self._cells(x)] for name, x in zip(names, self.table, strict=True)),
        ]

    def sentence(self) -> str:
        """On the last row that is not beyond the data, or else on the first."""
        place = max((x for x in self.table if x not in self.beyond), default=min(self.table))
        middle, lower, upper = self._cells(place)
        rest = ", but that is beyond the data." if place in self.beyond else "."
        unit = f" {self.unit}" * bool(self.unit)
        if self.quantity == "mean_life":
            return (
                f"The mean life up to {place:g}{unit} is {middle}{unit} "
                f"(95% interval {lower} to {upper}){rest}"
            )
        return (
            f"{self.expectation(middle)} within a further {place:g}{unit} (95% prediction "
            f"interval {lower} to {upper}){rest}"
        )

    def expectation(self, middle: str) -> str:
        return f"Of the {self.survivors:,} survivors, {middle} are expected to fail"

    def as_plain(self) -> dict[str, Any]:
        return {
            f"{x:g}": dict(zip(COLUMNS, row.tolist(), strict=True))
            | {"beyond_data": x in self.beyond}
            for x, row in self.table.items()
        }

    def _cells(self, place: float) -> list[str]:
        mean, _, median, lower, upper = self.table[place].tolist()
        if self.quantity == "forecast":
            expected = figure(mean, 2) if mean < 10 else f"{mean:,.0f}"
            return [expected, f"{lower:,.0f}", f"{upper:,.0f}"]
        return rounded([median, lower, upper])
