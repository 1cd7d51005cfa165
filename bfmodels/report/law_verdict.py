"""The answer about laws and terms: what matters, whether the hazard rises, what life to expect."""

import math

import numpy as np

from bfmodels.catalogue.regressions.predictions import steps_of
from bfmodels.common.text import from_log
from bfmodels.common.types import Array
from bfmodels.data.covariates import parse_term
from bfmodels.hypotheses.models import Models
from bfmodels.record.findings import Findings
from bfmodels.report.answer import GRADES, strength, with_interval

_MOST_LEVELS = 4


def law_verdict(found: Findings, best: list[str]) -> list[str]:
    """`best` tells of the most probable hypothesis."""
    space = found.space
    assert isinstance(space, Models)
    inclusions = found.inclusions()
    terms = sorted(
        inclusions.keys() & set(space.terms), key=lambda name: (-inclusions[name][1], name)
    )
    sentences = [line for name in terms for line in _of_term(found, name, inclusions[name][1])]
    # Among many sets of terms the best one's lead says little, so only its name is given.
    sentences += best[: 1 if sentences and len(space.models) > 2 else None]
    sentences += _of_hazard(found, space)
    if table := found.shown_estimates():
        where = "At the average covariates, 10%" if space.terms else "10%"
        sentences.append(
            f"{where} fail by {_told(table['B10'])}, and half by {_told(table['median_life'])}."
        )
    return sentences


def _told(row: Array) -> str:
    return with_interval(row[2:].tolist())


def _of_term(found: Findings, name: str, log_bf: float) -> list[str]:
    side = "changes life" if log_bf > 0 else "does not change life"
    lead = (
        f"There is {strength(log_bf)} evidence that {name!r} {side}: the inclusion Bayes factor is "
        f"{from_log(log_bf, 4)}."
    )
    if log_bf <= 0 or not (table := found.shown_estimates(found.case_given(name))):
        return [lead]
    [term] = [each for each in found.estimates.posteriors.terms if each.name == name]
    rows = [table[row] for row in steps_of(term)]
    if (parse_term(name) or [""])[0] == "arrhenius" and not term.levels:
        energy = with_interval(np.log(rows[0][2:]).tolist())
        return [lead, f"If it does, the activation energy in electronvolts is {energy}."]
    if not term.levels:
        return [lead, f"If it does, adding 1 to {name!r} multiplies life by {_told(rows[0])}."]
    ratios = [
        f"{_told(row)} for {level!r}" for row, level in zip(rows, term.levels[1:], strict=True)
    ]
    rest = f"; and {len(ratios) - _MOST_LEVELS} more" * (len(ratios) > _MOST_LEVELS)
    told = "; ".join(ratios[:_MOST_LEVELS]) + rest
    return [lead, f"If it does, life as a multiple of that for {term.levels[0]!r} is {told}."]


def _of_hazard(found: Findings, space: Models) -> list[str]:
    if not {"exponential", "weibull"} <= set(space.laws):
        return []
    posterior, logs = found.posterior, []
    for law in ("weibull", "exponential"):
        after, before = (
            float(np.logaddexp.reduce([log(parts) for parts in space.having(law)]))
            for log in (posterior.log_probability, posterior.log_prior)
        )
        logs.append(after - before)
    if not math.isfinite(log_bf := logs[0] - logs[1]):
        return []
    sides = ["a Weibull's changing hazard", "a constant hazard"][:: 1 if log_bf > 0 else -1]
    lead = (
        f"The data favour {sides[0]} over {sides[1]} by a factor of {from_log(abs(log_bf), 4)}: "
        f"{strength(log_bf)} evidence."
    )
    if log_bf <= 0 or not (table := found.shown_estimates(found.case_given("weibull"))):
        return [lead]
    lower, upper = table["shape"][3:]
    way = "rises" if lower > 1 else "falls" if upper < 1 else "may rise or fall"
    shape = f"The Weibull shape is {_told(table['shape'])}, so under that law the hazard {way}."
    shares = {name: found.inclusions().get(name, [0])[0] for name in space.laws}
    best = max(shares, key=shares.__getitem__)
    if shares[best] <= GRADES[0] * shares["weibull"]:
        return [lead, shape]
    rival = f"But the {best} law is more probable, and under it the hazard falls at great ages."
    return [lead, shape, *[rival] * (best != "exponential")]
