"""Everything that a comparison was asked, as plain values that can be printed and saved."""

from dataclasses import dataclass
from functools import cache
from importlib import metadata
from platform import python_version
from typing import Any

from bfmodels.common.text import data_lines, prior_lines
from bfmodels.common.version import __version__
from bfmodels.hypotheses.posterior import PriorProbabilities

KINDS = ("ordinary", "fractional", "arithmetic", "median", "expected")
INTRINSIC = KINDS[2:]
METHOD_NAMES = {"exact": "exact", "smc": "SMC", "bridge": "bridge", "pymc": "pm.sample_smc"}


@dataclass(frozen=True)
class Setting:
    study: str  # its title
    family: str  # the tag of the family that reads `labels` and `design`
    labels: list[str]
    design: dict[str, Any]
    text: dict[str, Any]  # the study's sentences for the report
    wording: dict[str, str] | None  # its words for its parameters
    kind: str
    data: dict[str, dict[str, float]]
    priors: dict[str, str]
    fractions: dict[str, Any] | None
    prior_probabilities: PriorProbabilities
    statistics: dict[str, float]
    notes: list[str]
    doubts: list[str]
    seed: int
    options: dict[str, Any]
    versions: dict[str, str]
    prior_summaries: dict[str, dict[str, Any]]
    total_times: dict[str, float]
    columns: dict[str, list[str]] | None  # by role, if the data came from a table
    reading: str  # the data in one sentence, if they are lifetimes
    time_unit: str = ""
    outcome: str = ""  # the user's word for a failure

    @property
    def input_lines(self) -> list[str]:
        lines = data_lines(self.data, self.total_times, self.columns)
        return lines + prior_lines(self.priors, self.prior_summaries)

    @property
    def kind_in_words(self) -> str:
        kind = f"{self.kind} intrinsic" if self.kind in INTRINSIC else self.kind
        return f"{kind} Bayes factor"


@cache
def versions() -> dict[str, str]:
    found = {name: metadata.version(name) for name in ("numpy", "scipy", "pymc", "pytensor")}
    return {"bfmodels": __version__, "python": python_version(), **found}
