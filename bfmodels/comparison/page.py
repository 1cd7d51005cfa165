"""What a report needs from a result's models, which its record does not hold."""

from collections.abc import Mapping
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

from bfmodels import report
from bfmodels.common.deferred import xr
from bfmodels.common.errors import InputError
from bfmodels.comparison.robustness import robustness_of
from bfmodels.comparison.solving.estimates import LiveEstimates, within_budget
from bfmodels.priors import as_pymc
from bfmodels.report.family import Family

_MOST_MODELS, _MOST_LINES = 6, 30
_MOST_ROWS_TO_SAMPLE = 3000  # a judgement, for an exact result whose draws would serve only plots


def plain_robustness(family: Family) -> Any:
    """The page's check of the priors, or the reason that there is none, as a file keeps it."""
    found = robustness_of(family, _integrals(family))
    return found if isinstance(found, str) else asdict(found)


def _integrals(family: Family) -> Any:
    return family.estimates.integrals if isinstance(family.estimates, LiveEstimates) else None


def write_page(
    family: Family,
    path: str | PathLike[str],
    swept: Any,
    at: Mapping[str, Any],
    lives: Mapping[str, Any],
) -> Path:
    if swept is not None and not (isinstance(swept, xr.Dataset) and "reference" in swept.attrs):
        raise InputError(f"robustness must be the result of bf.sweep, not {type(swept).__name__}.")
    lead, models = family.leading, {}
    if (integrals := _integrals(family)) and integrals.problem.is_own:
        for name, parts in list(lead.ranked.items())[:_MOST_MODELS]:
            lines = as_pymc.written_out(integrals(lead.method, parts)[0])
            more = len(lines) - _MOST_LINES
            models[name] = lines[:_MOST_LINES] + ([f"and {more:,} more"] if more > 0 else [])
    is_exact = list(family.record.methods) == ["exact"]
    shows_draws = not (is_exact and integrals and integrals.problem.rows > _MOST_ROWS_TO_SAMPLE)
    with within_budget(family.estimates):
        robustness = robustness_of(family, integrals) if swept is None else swept
        extras = report.Extras(robustness, models, at, lives, shows_draws)
        return report.write_report(family, path, extras)
