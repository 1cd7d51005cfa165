"""What a result says of one simulated data set, and whether its intervals miss the truth."""

import warnings
from dataclasses import dataclass
from typing import Any

import bfmodels as bf
from bfmodels.comparison.results import family_of
from validation.conclusions.cases import Case, case, true_life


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
    misses_anywhere: bool  # the same, with the rows of `estimates()` that are not printed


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
        marks, anywhere = ([], False) if is_right else _misses(own, result)
    failures = sum(counts["failures"] for counts in printed["data"].values())
    found = checks.fits, list(checks.cautions), bool(marks), not all(marks), anywhere or bool(marks)
    return Outcome(is_right, own.kind, own.law, own.censoring, own.size, failures, *found)


def _misses(own: Case, result: Any) -> tuple[list[bool], bool]:
    """Whether each printed interval that misses is marked, and whether any estimate misses."""
    family, whole = family_of(result), result.estimates()
    # The text omits estimates that need sampling, but the report has them all.
    table = family.printed_estimates()[0] or {row: x.to_numpy() for row, x in whole.iterrows()}
    printed, beyond = family.reported(table)
    marks = [row in beyond for row, x in printed.items() if _is_missed(own, row, *x[3:], family)]
    if own.low_stress:
        lives = result.life([0.1, 0.5], {"stress": -1}, given=family.first_entry)
        for share, x in lives.iterrows():
            if _is_far(true_life(own.low_stress, share, family.first_entry), x.lower, x.upper):
                marks.append(share in lives.attrs["beyond_data"])
    return marks, any(_is_missed(own, n, x.lower, x.upper, family) for n, x in whole.iterrows())


def _is_missed(own: Case, row: str, lower: float, upper: float, family: Any) -> bool:
    quantity, _, of = row.removesuffix("]").partition("[")
    if quantity not in ("B10", "median_life", "mean_life"):
        return False
    if of.startswith("units that reach"):
        return _is_far(true_life(own.truths[""], quantity, family.first_entry), lower, upper)
    return _is_far(true_life(own.truths[of], quantity), lower, upper)


def _is_far(truth: float, lower: float, upper: float) -> bool:
    return bool(max(lower - truth, truth - upper) > upper - lower)
