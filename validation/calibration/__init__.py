"""Whether the standard errors, the doubts and the posterior probabilities mean what they say."""

from validation.calibration import coverage, hard_cases, probabilities
from validation.findings import Effort, Findings


def run(effort: Effort) -> Findings:
    found = Findings("Calibration")
    found.headline = " ".join(p.run(effort, found) for p in (coverage, hard_cases, probabilities))
    return found
