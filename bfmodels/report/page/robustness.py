"""What the robustness plot shows, in words."""

from bfmodels.report.answer import strength
from bfmodels.report.numbers import plainly
from bfmodels.report.robustness import Robustness


def spans(robustness: Robustness) -> list[str]:
    """A sentence for each curve."""
    first, last = robustness.places[0], robustness.places[-1]
    over = f"Across {robustness.choice}"
    if not isinstance(first, str):
        over = f"With {robustness.choice} from {first:.2g} to {last:.2g} times that used"
    return [
        f"{over if i == 0 else 'Likewise'}, the Bayes factor {name} ran from "
        f"{plainly(min(logs), 2)} to {plainly(max(logs), 2)}."
        for i, (name, logs) in enumerate(robustness.curves.items())
    ]


def conclusions(robustness: Robustness) -> list[str]:
    """Each of `spans`, with what it means for the answer."""
    curves = robustness.curves.values()
    return [
        f"{span} {_meaning(logs)}" for span, logs in zip(spans(robustness), curves, strict=True)
    ]


def _meaning(logs: list[float]) -> str:
    weakest, strongest = (strength(log) for log in (min(logs, key=abs), max(logs, key=abs)))
    if min(logs) < 0 < max(logs):
        if strongest == strength(0):
            return "The evidence changes sides, but is only anecdotal throughout."
        return "The evidence changes sides, so the conclusion depends on this choice."
    if weakest == strongest:
        return f"The evidence stays on the same side, and is {weakest} throughout."
    return f"The evidence stays on the same side, and ranges from {weakest} to {strongest}."
