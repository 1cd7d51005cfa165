"""The papers' simulation studies, run again."""

from validation.findings import Effort, Findings
from validation.simulations import cho, hashempour, kang, kim, yi


def run(effort: Effort) -> Findings:
    found = Findings("The papers' simulations")
    headlines = [paper.run(effort, found) for paper in (kang, yi, kim, hashempour, cho)]
    found.headline = " ".join(filter(None, headlines))
    return found
