"""The models by name. The list was fixed before any was run: add to it, but drop none."""

from collections.abc import Callable

from validation.census.case import Case
from validation.census.models import fields, hierarchies, populations, regressions, series

CASES: dict[str, Callable[[], Case]] = {
    make.__name__: make
    for make in (
        regressions.wells,
        regressions.kid_iq,
        regressions.robust,
        regressions.ordinal,
        regressions.sneezes,
        regressions.fish,
        regressions.softmax,
        regressions.splines,
        regressions.shrinkage,
        hierarchies.radon,
        hierarchies.radon_slopes,
        hierarchies.rat_tumours,
        hierarchies.election,
        hierarchies.rugby,
        hierarchies.graded_response,
        hierarchies.measurement_error,
        hierarchies.growth_curves,
        populations.frailty,
        populations.piecewise_hazard,
        populations.occupancy,
        populations.recaptures,
        populations.dugongs,
        populations.mixture,
        series.autoregression,
        series.garch,
        series.arma,
        series.volatility,
        series.hidden_markov,
        fields.seasonal_process,
        fields.process_classifier,
        fields.hilbert_process,
        fields.disease_map,
    )
}
