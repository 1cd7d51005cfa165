"""How far the data reach, and which estimates lie beyond them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bfmodels.checks.residuals import Fitted
from bfmodels.common.text import figure

# Judgements. With them a median life is beyond the data if under a fifth of the units would fail by
# the greatest age seen, and a B10 life if under 3.5% would.
_AGE_FACTOR, _HAZARD_FACTOR = 2.0, 3.0
_UNSEEN_SHARE = 0.1  # of a life, that may lie before the first entry
_LEAST_FAILURES = 0.1  # that the sample would have below a share, for it to say anything of that
_MEAN_HAZARD = np.log(2)  # a mean life is beyond the data if half of the units outlive them
SHARES = {"B10": 0.1, "median_life": 0.5}
MARK_MEANING = "* Beyond the data: this rests on the law's form, where nothing can check it."


@dataclass(frozen=True)
class Reach:
    """The ages that were seen, and the fitted cumulative hazard at the least and the greatest."""

    first_entry: float
    oldest: float
    hazard_before: float  # met before the first entry, and so unseen
    hazard: float
    units: int

    @classmethod
    def of(cls, fitted: Fitted) -> "Reach":
        first = float(fitted.entry.min())
        before = float(fitted.hazard(fitted.entry).min()) if first else 0.0
        ages = np.where(fitted.upper < np.inf, fitted.upper, fitted.lower)
        hazard, units = float(fitted.hazard(ages).max()), int(fitted.counts.sum())
        return cls(first, float(ages.max()), before, hazard, units)

    def rows_beyond(self, medians: Mapping[str, float]) -> list[str]:
        """Which of "B10", "median_life" and "mean_life", at these estimates, are beyond."""
        rows = [n for n, p in SHARES.items() if n in medians and self.misses_life(medians[n], p)]
        is_mean_beyond = "mean_life" in medians and (
            self.hazard < _MEAN_HAZARD or self.misses_life(medians["mean_life"], 0.5)
        )
        return [*rows, "mean_life"] if is_mean_beyond else rows

    def rows_beyond_by_share(self) -> list[str]:
        """The same where the estimates are not at hand, from the share that was seen to fail."""
        return self.rows_beyond(dict.fromkeys([*SHARES, "mean_life"], self.oldest))

    def is_too_late(self, age: float) -> bool:
        return bool(age > _AGE_FACTOR * self.oldest)

    def misses_life(self, age: float, share: float, given: float = 0.0) -> bool:
        """Whether the `age` by which this share fails, of those that reach `given`, is beyond."""
        hazard = -np.log1p(-share)
        return self.misses_age(age, hazard, given) or share * self.units < _LEAST_FAILURES

    def misses_age(self, age: float, hazard: float, given: float = 0.0) -> bool:
        """The same, for an age and the `hazard` that is met from `given` to there."""
        is_late = self.is_too_late(age)
        if given >= self.first_entry:
            return bool(is_late or hazard > _HAZARD_FACTOR * (self.hazard - self.hazard_before))
        is_unseen = self.first_entry > _UNSEEN_SHARE * age or self.hazard_before > hazard / 2
        return bool(is_late or is_unseen or hazard > _HAZARD_FACTOR * self.hazard)


def marked(text: str, is_beyond: bool) -> str:
    return f"{text} *" if is_beyond else text


def beyond_caution(lives: str, reach: Reach) -> str:
    return (
        f"The data end at age {figure(reach.oldest, 4)}, and cannot vouch for {lives}. Report the "
        "share that fails by an age that was seen, or test for longer."
    )
