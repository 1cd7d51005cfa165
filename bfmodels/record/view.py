"""A record together with the places that its traces and estimates come from."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from bfmodels.common.deferred import xr
from bfmodels.common.errors import InputError, warn
from bfmodels.record.checks import Checks
from bfmodels.record.estimates import (
    STORED_PROBABILITIES,
    USUAL_PROBABILITY,
    Case,
    Estimates,
    Table,
)
from bfmodels.record.findings import Findings
from bfmodels.record.kept import Kept
from bfmodels.record.record import Record
from bfmodels.record.setting import Setting
from bfmodels.record.traces import Traces, Wanted

MOST_KEPT_HYPOTHESES = 20  # the best ones, whose estimates a file keeps


@dataclass(frozen=True)
class Source:
    """One method's traces, estimates and checks: made on demand, or read from a file."""

    traces: Traces
    estimates: Estimates
    checks: Callable[[], Checks] = Checks
    robustness: Any = None  # as a file kept it


class RecordView:
    """What the text, the plots, the page and the saved file are made from."""

    def __init__(self, record: Record, sources: Mapping[str, Source]) -> None:
        self.record, self.sources = record, sources

    @property
    def setting(self) -> Setting:
        return self.record.setting

    @property
    def leading(self) -> Findings:
        return self.record.leading

    @property
    def subtitle(self) -> str:
        return self.setting.kind_in_words if self.leading.has_rivals else "estimates"

    @property
    def estimates(self) -> Estimates:
        return self.sources[self.leading.method].estimates

    @property
    def checks(self) -> Checks:
        return self.sources[self.leading.method].checks()

    @property
    def cautions(self) -> list[str]:
        return list(self.checks.cautions.values())

    @property
    def other_notes(self) -> list[str]:
        """The notes that are not cautions too."""
        return [note for note in self.record.notes if note not in self.cautions]

    @property
    def beyond(self) -> list[str]:
        """The averaged estimates that lie beyond the data."""
        return self.checks.beyond

    def reported(self, table: Table) -> tuple[Table, list[str]]:
        """These estimates as the text and the page show them, and the rows to mark as beyond."""
        return table, self.beyond

    def of_method(self, method: str) -> Self:
        record = Record({method: self.record.methods[method]})
        return type(self)(record, {method: self.sources[method]})

    def with_notes_first(self, notes: list[str]) -> Self:
        return self.with_setting(replace(self.setting, notes=notes + self.setting.notes))

    def with_setting(self, setting: Setting) -> Self:
        methods = {m: replace(each, setting=setting) for m, each in self.record.methods.items()}
        return type(self)(Record(methods), self.sources)

    def trace(self, hypothesis: str, *groups: str, draws: int | None = None) -> Any:
        """A hypothesis's draws with these costly ArviZ groups, or None if they were not saved."""
        traces = self.sources[self.record.sampled.method].traces
        return traces(self.leading.space.parts(hypothesis), Wanted(groups, draws))

    @property
    def has_exchangeable_priors(self) -> bool:
        """Whether all the elements of a variable have the same prior."""
        return False

    def is_auxiliary(self, variable: str) -> bool:
        """Whether a trace's variable is only a coordinate for sampling, and so is not shown."""
        return False

    def shown_estimates(self, case: Case | None = None) -> Table | None:
        """None if they would need sampling, or cannot be had: `result.estimates` then says why."""
        if not self.estimates.are_at_hand:
            return None
        try:
            return self.estimates(case or self.leading.case(), [USUAL_PROBABILITY])
        except InputError:
            return None

    def kept(self) -> Kept:
        """What a file keeps of the leading method's posteriors, besides traces."""
        best = self.leading.posterior.ranked[:MOST_KEPT_HYPOTHESES]
        return Kept(self.tables_of(map(self.leading.case, best)))

    def tables_of(self, cases: Iterable[Case]) -> dict[str, Table]:
        """The estimates to save: those of the average over all hypotheses, and of these cases."""
        if not self.shown_estimates():
            return {}
        tables = {}
        for case in [self.leading.case(), *cases]:
            try:
                tables[case.key] = self.estimates(case, STORED_PROBABILITIES)
            except InputError as error:
                warn(f"Some estimates were left out of the file. {error}")
        return tables

    def dataset(self) -> "xr.Dataset":
        """The leading method's figures for each listed hypothesis."""
        found = self.leading
        ranked = found.posterior.ranked
        keys = "probability", "prior_probability", "log_evidence", "mcse", "log_bf", "log_bf_mcse"
        rows = [
            (
                found.probability(parts),
                math.exp(found.posterior.log_prior(parts)),
                *found.log_ratio(parts),
                *found.log_ratio(parts, ranked[0]),
            )
            for parts in ranked
        ]
        columns = {key: ("hypothesis", [row[i] for row in rows]) for i, key in enumerate(keys)}
        about = {"study": self.setting.study, "kind": self.setting.kind, "method": found.method}
        data = xr.Dataset(columns, {"hypothesis": list(found.ranked)}, about)
        return data.assign_attrs(reference=found.best, reliable=int(not self.record.doubts))
