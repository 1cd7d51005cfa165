"""Random PyMC models with known evidence: an answer marked reliable must be right."""

import time
import warnings
from dataclasses import dataclass

import numpy as np

import bfmodels as bf
from validation.findings import Effort, Findings
from validation.generated.cases import case

_MOST_Z = 5
_TRUTH_ROUNDING = 1e-6
_METHODS = ("bridge", "smc")


@dataclass(frozen=True)
class Outcome:
    seed: int
    recipe: str
    kinds: tuple[str, ...]
    error: float  # the estimate less the truth
    mcse: float
    status: str  # reliable, doubted, refused or crashed
    message: str
    seconds: float

    def is_within(self, errors: float) -> bool:
        return bool(abs(self.error) <= errors * self.mcse + _TRUTH_ROUNDING)

    @property
    def is_silently_wrong(self) -> bool:
        return self.status == "reliable" and not self.is_within(_MOST_Z)

    def __str__(self) -> str:
        return f"Seed {self.seed} ({_METHODS[self.seed % 2]}), {self.recipe}"


def outcome(seed: int) -> Outcome:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        drawn = case(seed)
        started, error, mcse = time.perf_counter(), np.nan, np.nan
        try:
            found = bf.evidence(drawn.build(), method=_METHODS[seed % 2], rng=seed)
            error, mcse = float(found.log_evidence - drawn.log_evidence), float(found.mcse)
            status = "reliable" if found.reliable else "doubted"
            message = " ".join(map(str, found.doubts))
        except bf.InputError as refusal:
            status, message = "refused", str(refusal)
        except Exception as crash:
            status, message = "crashed", f"{type(crash).__name__}: {crash}"
    seconds = time.perf_counter() - started
    return Outcome(seed, drawn.recipe, drawn.kinds, error, mcse, status, message, seconds)


def run(effort: Effort) -> Findings:
    count, most_wrong, least_share = (20, 0, 0.8) if effort.quick else (1000, 1, 0.95)
    runs: list[Outcome] = effort.map(outcome, [(seed,) for seed in range(count)])
    reliable = [each for each in runs if each.status == "reliable"]
    wrong, share = [each for each in runs if each.is_silently_wrong], len(reliable) / count
    found = Findings(
        "Generated models",
        f"Of {count:,} random models with known evidence, {share:.1%} were answered as reliable, "
        f"and {len(wrong)} of those answers were more than {_MOST_Z} standard errors off.",
    )
    for each in runs:
        found.require(each.status != "crashed", f"{each} crashed with {each.message}")
    for each in wrong:
        found.require(
            len(wrong) <= most_wrong,
            f"{each} is marked reliable but is off by {each.error:.3g} ± {each.mcse:.2g}.",
        )
    unanswered = [f"{each}: {each.status}" for each in runs if each.status != "reliable"]
    found.require(
        share >= least_share,
        f"Only {share:.1%} of the runs are reliable, not {least_share:.0%}. The first others: "
        + ". ".join(unanswered[:5]),
    )
    covered = sum(each.is_within(2) for each in reliable) / max(len(reliable), 1)
    found.add(
        "Each model joins one to three independent pieces whose evidence has a closed form, a "
        "finite sum or a fine quadrature. The pieces are shifted, rescaled and written in PyMC "
        "idioms chosen at random. Each model is run once with default settings, by bridge sampling "
        "for even seeds and SMC for odd ones; `validation.generated.outcome(seed)` repeats a run.",
        f"The truth lies within ±2 standard errors of {covered:.1%} of the reliable answers. "
        f"“Off” is more than {_MOST_Z} standard errors from it. A model counts in the row of each "
        "of its pieces.",
    )
    kinds = sorted({kind for each in runs for kind in each.kinds})
    rows = [_row(kind, [each for each in runs if kind in each.kinds]) for kind in kinds]
    found.add_table(
        ["Family", "Runs", "Reliable", "Doubted", "Refused", "Reliable and off"],
        [*rows, _row("all models", runs)],
    )
    return found


def _row(label: str, runs: list[Outcome]) -> list[object]:
    statuses = [each.status for each in runs]
    counts = map(statuses.count, ("reliable", "doubted", "refused"))
    return [label, len(runs), *counts, sum(each.is_silently_wrong for each in runs)]
