"""The answer about laws and terms: what matters, whether the hazard rises, what life to expect."""

import math

import numpy as np

from bfmodels.catalogue.regressions import findings
from bfmodels.catalogue.regressions.predictions import steps_of
from bfmodels.common.text import from_log
from bfmodels.common.types import Array
from bfmodels.data.covariates import parse_term
from bfmodels.record.view import RecordView
from bfmodels.report.answer import GRADES, strength, with_interval
from bfmodels.report.verdict import best_sentences, by_a_factor

_MOST_LEVELS = 4
_HAZARD_FALLS_LATE = ("inverse-weibull", "lognormal", "loglogistic")  # at any dispersion


def verdict(view: RecordView) -> list[str]:
    space, factors = findings.models_in(view.leading), findings.term_factors(view.leading)
    terms = sorted(factors, key=lambda name: (-factors[name], name))
    sentences = [line for name in terms for line in _of_term(view, name, factors[name])]
    best = best_sentences(view.leading)
    # Among many sets of terms the best one's lead says little, so only its name is given.
    sentences += best[:1] if sentences and len(space.models) > 2 else best
    sentences += _of_hazard(view)
    if table := view.shown_estimates():
        where = "At the average covariates, 10%" if space.terms else "10%"
        sentences.append(
            f"{where} fail by {_told(table['B10'])}, and half by {_told(table['median_life'])}."
        )
    return sentences


def _told(row: Array) -> str:
    return with_interval(row[2:].tolist())


def _of_term(view: RecordView, name: str, log_bf: float) -> list[str]:
    side = "changes life" if log_bf > 0 else "does not change life"
    lead = (
        f"There is {strength(log_bf)} evidence that {name!r} {side}: the inclusion Bayes factor is "
        f"{from_log(log_bf, 4)}."
    )
    if log_bf <= 0 or not (table := view.shown_estimates(findings.case_given(view.leading, name))):
        return [lead]
    [term] = [each for each in view.estimates.posteriors.terms if each.name == name]
    rows = [table[row] for row in steps_of(term)]
    if (parse_term(name) or [""])[0] == "arrhenius" and not term.levels:
        energy = with_interval(np.log(rows[0][2:]).tolist())
        return [lead, f"If it does, the activation energy in electronvolts is {energy}."]
    if not term.levels:
        return [lead, f"If it does, adding 1 to {name!r} multiplies life by {_told(rows[0])}."]
    ratios = [
        f"{_told(row)} for {level!r}" for row, level in zip(rows, term.levels[1:], strict=True)
    ]
    rest = f"; and {len(ratios) - _MOST_LEVELS} more" if len(ratios) > _MOST_LEVELS else ""
    told = "; ".join(ratios[:_MOST_LEVELS]) + rest
    return [lead, f"If it does, life as a multiple of that for {term.levels[0]!r} is {told}."]


def _of_hazard(view: RecordView) -> list[str]:
    found, space = view.leading, findings.models_in(view.leading)
    if not {"exponential", "weibull"} <= set(space.laws):
        return []
    after = {law: findings.log_probability_of(found, law) for law in space.laws}
    weibull, exponential = (
        after[law]
        - float(np.logaddexp.reduce([*map(found.posterior.log_prior, space.having(law))]))
        for law in ("weibull", "exponential")
    )
    if not math.isfinite(log_bf := weibull - exponential):
        return []
    changing, constant = "a Weibull's changing hazard", "a constant hazard"
    winner, loser = (changing, constant) if log_bf > 0 else (constant, changing)
    lead = f"The data favour {winner} over {loser} {by_a_factor(log_bf)}."
    if log_bf <= 0 or not (table := view.shown_estimates(findings.case_given(found, "weibull"))):
        return [lead]
    lower, upper = table["shape"][3:]
    way = "rises" if lower > 1 else "falls" if upper < 1 else "may rise or fall"
    shape = f"The Weibull shape is {_told(table['shape'])}, so under that law the hazard {way}."
    best = max(after, key=after.__getitem__)
    if best == "exponential" or after[best] <= after["weibull"] + math.log(GRADES[0]):
        return [lead, shape]
    rest = ", and under it the hazard falls at great ages" if best in _HAZARD_FALLS_LATE else ""
    return [lead, shape, f"But the {best} law is more probable{rest}."]
