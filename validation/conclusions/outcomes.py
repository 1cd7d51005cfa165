"""What a result says of one simulated data set, and whether its intervals miss the truth."""

import warnings
from dataclasses import dataclass
from typing import Any

import bfmodels as bf
from bfmodels.comparison.results import family_of
from validation.conclusions.cases import Case, case


@dataclass(frozen=True)
class Outcome:
    is_right: bool
    kind: str
    law: str
    censoring: str
    size: int
    failures: int
    fits: bool | None
    subjects: list[str]  # of the cautions
    # Whether some printed 95% interval misses the truth by more than its own width.
    misses: bool
    misses_unmarked: bool  # the same, of those that are not marked as beyond the data


def outcome(seed: int, is_right: bool) -> Outcome | None:
    """None if the study refuses the data."""
    with warnings.catch_warnings(action="ignore"):
        try:
            own = case(seed, is_right)
            is_sampled = own.kind == "regression" or own.study.why_not_exact()
            method = "bridge" if is_sampled else "exact"  # whichever is quicker
            result = bf.compare(own.study, method=method, progress=False, rng=seed)
        except bf.InputError:
            return None
        printed, checks = result.to_dict(), family_of(result).checks
        marks = [] if is_right else _marks_of_misses(own, result)
    failures = sum(counts["failures"] for counts in printed["data"].values())
    found = checks.fits, list(checks.cautions), bool(marks), not all(marks)
    return Outcome(is_right, own.kind, own.law, own.censoring, own.size, failures, *found)


def _marks_of_misses(own: Case, result: Any) -> list[bool]:
    """For each interval that misses, whether it is marked as beyond the data."""
    tables: list[Any] = [(result.estimates(), own.truth)]
    if own.low_stress:
        tables.append((result.life(list(own.low_stress), {"stress": -1}), own.low_stress))
    marks = []
    for table, truth in tables:
        for row, value in truth.items():
            lower, upper = table.loc[row, ["lower", "upper"]]
            if max(lower - value, value - upper) > upper - lower:
                marks.append(row in table.attrs["beyond_data"])
    return marks
