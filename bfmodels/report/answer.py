"""The figures and phrases that the terminal and the page both show."""

import math
import re
from bisect import bisect
from collections.abc import Sequence
from typing import Any

from bfmodels.common.text import with_error
from bfmodels.hypotheses.spaces import Parts
from bfmodels.record.checks import Checks
from bfmodels.record.findings import Findings
from bfmodels.record.record import Record
from bfmodels.record.setting import METHOD_NAMES, Setting
from bfmodels.report.numbers import plainly

# Jeffreys's grades, with the names that Lee and Wagenmakers gave them.
GRADES = (3, 10, 30, 100)
_STRENGTHS = ("anecdotal", "moderate", "strong", "very strong", "extreme")
LONG_NAME = 44
_LIFE = re.compile(r"B10|[Mm]edian.life|^\d+%.* by")
SHOWN_SHARES = (0.01, 0.1, 0.5)  # that have failed, for the lives at chosen covariates


def strength(log_bf: float) -> str:
    return _STRENGTHS[bisect([math.log(grade) for grade in GRADES], abs(log_bf))]


def headline_pair(found: Findings) -> tuple[str, str]:
    """Of two hypotheses, the tested one and the null; of more, the best and the next.

    A lone hypothesis is paired with itself.
    """
    space, ranked = found.space, found.posterior.ranked
    pair: Sequence[Parts] = ranked[:2]
    if space.is_listed and len(ranked) == 2:
        pair = space.listed()[:: 1 if getattr(space, "first_is_tested", False) else -1]
    return space.name(pair[0]), space.name(pair[-1])


def factor_rows(record: Record) -> list[list[str]]:
    """The headline Bayes factor by each method, or a lone hypothesis's log evidence."""
    header = ["", *(METHOD_NAMES[method] for method in record.methods)]
    if not record.leading.has_rivals:
        each = (found.log_ratio(found.posterior.ranked[0]) for found in record.methods.values())
        return [header, ["log evidence ± standard error", *(with_error(*pair) for pair in each)]]
    logs = [each.log_bf(*headline_pair(record.leading)) for each in record.methods.values()]
    rows = [
        header,
        ["Bayes factor", *(plainly(log, 4) for log, _ in logs)],
        ["log ± standard error", *(with_error(*pair) for pair in logs)],
    ]
    if "exact" in record.methods and record.is_crosscheck:
        scores = [f"{(log - logs[0][0]) / mcse:+.1f}" if mcse else "" for log, mcse in logs]
        rows.append(["errors from exact", *scores])
    return rows


def rounded(figures: Sequence[float], name: str = "", least_digits: int = 3) -> list[str]:
    """A median and the ends of its interval: to three digits, or as many as tell them apart.

    If `name` is that of an age by which a share fails, infinity is "never", and NaN "not reached".
    """
    median, lower, upper = figures
    closeness = abs(median) / (upper - lower) if 0 < upper - lower < math.inf else 1
    digits = min(max(least_digits, 2 + int(math.log10(max(closeness, 1)) + 0.7)), 9)
    texts = [
        f"{x:.0f}" if 10 ** (digits - 1) <= abs(x) < 1e6 else f"{x:#.{digits}g}".rstrip(".")
        for x in figures
    ]
    words = {"inf": "never", "nan": "not reached"} if _LIFE.search(name) else {"inf": "infinite"}
    return [words.get(text, text) for text in texts]


def with_interval(figures: Sequence[float], name: str = "", unit: str = "") -> str:
    median, lower, upper = rounded(figures, name)
    if figures[1] == math.inf:
        return median
    named = f"{median} {unit}" if unit and figures[0] < math.inf else median
    return f"{named} (95% interval {lower} to {upper})"


def in_words(items: list[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def assurance(record: Record) -> str:
    """For a result with no doubts."""
    if list(record.methods) == ["exact"]:
        return "Computed correctly: it is exact, with no Monte Carlo error."
    how = "the methods agree" if record.is_crosscheck else "it was sampled"
    return f"Computed correctly: {how}, and every diagnostic passed (seed {record.setting.seed})."


def fit_in_words(checks: Checks) -> str:
    if checks.fits is None:
        return "Fit: not checked, so compare the model with the data yourself."
    return f"Fit: {'no' if checks.fits else 'a'} misfit was found."


def fractions_in_words(fractions: dict[str, Any]) -> str:
    values = {
        n: "by observation" if isinstance(v, list) else f"{v:.4g}" for n, v in fractions.items()
    }
    if len(set(values.values())) == 1:
        return next(iter(values.values()))
    return ", ".join(f"{value} for {name}" for name, value in values.items())


def prior_in_words(setting: Setting) -> str:
    if setting.prior_probabilities == "uniform":
        return "equal prior probabilities"
    if setting.prior_probabilities == "blocks":
        return "each number of blocks equally probable beforehand"
    return "your prior probabilities"
