"""The rates of a system's stages, compared as those of exponential groups are."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from bfmodels.catalogue.groups.studies.exponential import ExponentialRates
from bfmodels.catalogue.groups.study import worded
from bfmodels.catalogue.loads.family import Loads
from bfmodels.catalogue.loads.posteriors import LoadPosteriors
from bfmodels.catalogue.loads.stages import Stages, default_hypotheses
from bfmodels.common.errors import InputError
from bfmodels.common.keywords import helpful
from bfmodels.common.text import counted
from bfmodels.common.types import Array
from bfmodels.contract.description import Description, ReportText
from bfmodels.contract.looks import Start
from bfmodels.data.counted import CountedRows
from bfmodels.data.facts import cautions_of, columns_of, reading_of, time_unit_of
from bfmodels.data.lifetimes import rows_of
from bfmodels.exact.margins import Margin
from bfmodels.hypotheses.spaces import Parts


class LoadSharing(ExponentialRates):
    """Does a failure change the rate at which the surviving components fail, and which way?

    Args:
        data: `SequentialSystems`, whose stages "1", "2", ... end at each failure. Or `Pairs`, whose
            stages are "x" and "y" while both work, and then "x_alone" or "y_alone".
        hypotheses: About one component's rate in each stage, such as "1 < 2 < 3". For systems the
            default is that all are equal, rise, fall, or differ. For pairs it is that the
            components are alike or not, and that a failure changes the survivor's rate or not.
        priors: As for `ExponentialRates`.

    >>> import bfmodels as bf
    >>> result = bf.compare(bf.example("rigs"), method="exact")
    >>> round(result.bf("1 < 2 < 3", "all equal"), 6)
    4.767151
    """

    title = "Load sharing"
    result_family = Loads
    report_text = ReportText(
        model="Each component had a constant failure rate, which could change whenever another "
        "component of its system failed",
        meanings={
            "rate": "A rate counts one component's failures per unit of time, in one stage.",
            "load_factor": "A load factor is that rate over the one before any failure.",
        },
    )
    misfit_advice = (
        "The rates may change with age, which looks like load sharing, so try the first failures "
        "alone in bf.LifetimeLaws."
    )

    @helpful
    def __init__(
        self,
        data: Any,
        *,
        hypotheses: Iterable[str] | None = None,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        self._stages, is_default = (stages := Stages(data)), hypotheses is None
        if is_default:
            has_spread = isinstance(priors, Mapping) and "spread" in priors
            hypotheses = default_hypotheses(list(stages), has_orders=not has_spread)
        try:
            super().__init__(stages, priors=priors, hypotheses=hypotheses)
        except InputError as error:
            raise InputError(str(error).replace("In group", "In stage", 1)) from None
        self.samples, self._asked = stages, None if is_default else self._asked

    @property
    def has_grids(self) -> bool:
        return self.tie != "spread" or len(self.samples) == 2

    def with_data(self, data: Any) -> Self:
        return self._remade(data, self.priors)

    def histories(self) -> Mapping[str, Any]:
        return {"sample": self._stages.data}

    def until(self, time: float, starts: Mapping[str, Start]) -> Self:
        return self.with_data(Stages(self._stages.data, starts["sample"], time))

    def lives(self, group: int, margins: Mapping[str, Margin], draws: object) -> dict[str, Margin]:
        """No component spends a whole life in one stage."""
        return {}

    def posteriors(self, traces: Callable[[Parts], Any], is_exact: bool) -> LoadPosteriors:
        return LoadPosteriors(self, traces)

    def ml_estimates(self) -> dict[str, dict[str, float]]:
        """Each stage's failures over its exposure."""
        rates = self._totals[0] * np.exp(-self._totals[1])
        return {name: {"rate": x} for name, x in zip(self.samples, rates.tolist(), strict=True)}

    def describe(self) -> Description:
        shown, data, notes = super().describe(), self._stages.data, []
        if ties := self._stages.ties:
            notes.append(
                f"In {counted(ties, 'pair')} both components failed at one recorded time. Each "
                "counts half to either order: as half a failure in every stage, beside those shown."
            )
        if (getattr(data, "load_factors", np.ones(1)) != 1).any():
            notes.append("The data's own load factors were not used, since they are estimated.")
        return replace(
            shown,
            notes=notes + shown.notes,
            wording=worded("rate", "failure rate", "failure rates of the stages"),
            columns=columns_of([data]),
            cautions=shown.cautions | cautions_of([data]),
            reading=reading_of([data]),
            time_unit=time_unit_of([data]),
        )

    def _counted(self) -> tuple[Array, Array]:
        failures, log_exposures = super()._counted()
        return failures + self._stages.ties / 2, log_exposures

    def _modelled(self, group: str) -> CountedRows:
        rows = rows_of(self.samples[group])
        if not self._stages.ties:
            return rows
        # A failure that takes no time adds to the count, and not to the exposure.
        tied = {"times": 0, "event": True, "lower": 0, "entry": 0, "counts": self._stages.ties / 2}
        return CountedRows(**{name: np.append(getattr(rows, name), x) for name, x in tied.items()})
