"""How a result's Bayes factors move with a choice that the analyst made."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Robustness:
    """Each of `curves` has a log Bayes factor for each of `places`. `used` is the result's own."""

    choice: str  # such as "the width of the prior for rate"
    how: str  # sentences on what was varied
    places: list[float] | list[str]  # multiples of the choice that was made, or names
    used: int
    curves: dict[str, list[float]]  # by the words that follow "the Bayes factor"
