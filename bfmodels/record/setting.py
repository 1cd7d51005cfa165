"""Everything that a comparison was asked, as plain values that can be printed and saved."""

from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from platform import python_version
from typing import Any

from bfmodels.common.text import data_lines, prior_lines
from bfmodels.common.version import __version__
from bfmodels.hypotheses.models import Models
from bfmodels.hypotheses.posterior import PriorProbabilities
from bfmodels.hypotheses.spaces import Chosen, Hypotheses, Named, Partitions

KINDS = ("ordinary", "fractional", "arithmetic", "median", "expected")
INTRINSIC = KINDS[2:]
METHOD_NAMES = {"exact": "exact", "smc": "SMC", "bridge": "bridge", "pymc": "pm.sample_smc"}


@dataclass(frozen=True)
class Setting:
    study: str
    kind: str
    labels: list[str]  # the groups of a partition study, or else the hypotheses
    is_partition: bool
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
    # Format 1 has none of the rest.
    prior_summaries: dict[str, dict[str, Any]] = field(default_factory=dict)
    total_times: dict[str, float] = field(default_factory=dict)
    columns: dict[str, list[str]] | None = None  # by role, if the data came from a table
    # Nor has format 2 these.
    wording: dict[str, str] | None = None
    claims: list[dict[str, Any]] | None = None  # what each listed hypothesis says of the groups
    models: dict[str, Any] | None = None  # the terms, and each hypothesis's law and terms

    @property
    def groups(self) -> list[str]:
        """Empty unless it is a study of groups."""
        return list(self.data) if self.is_partition or self.claims else []

    @property
    def input_lines(self) -> list[str]:
        lines = data_lines(self.data, self.total_times, self.columns)
        return lines + prior_lines(self.priors, self.prior_summaries)

    @property
    def space(self) -> Hypotheses:
        if self.models:
            return Models.from_plain(self.labels, self.models)
        if self.claims:
            return Chosen.from_plain(self.labels, self.groups, self.claims)
        return (Partitions if self.is_partition else Named)(tuple(self.labels))

    @property
    def kind_in_words(self) -> str:
        return f"{self.kind}{' intrinsic' * (self.kind in INTRINSIC)} Bayes factor"


@cache
def versions() -> dict[str, str]:
    found = {name: metadata.version(name) for name in ("numpy", "scipy", "pymc", "pytensor")}
    return {"bfmodels": __version__, "python": python_version(), **found}
