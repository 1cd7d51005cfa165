"""The answer about laws and terms: what matters, whether the hazard rises, what life to expect."""

import math
from collections.abc import Sequence

import numpy as np

from bfmodels.catalogue.regressions import findings
from bfmodels.catalogue.regressions.cautions import PLAUSIBLE, at_in_words
from bfmodels.catalogue.regressions.lives import HEADLINE, Lives, headline_rows, is_narrow
from bfmodels.catalogue.regressions.predictions import steps_of
from bfmodels.checks.reach import SHARES
from bfmodels.common.errors import InputError
from bfmodels.common.text import figure, from_log
from bfmodels.common.types import Array
from bfmodels.data.covariates import parse_term
from bfmodels.record.estimates import USUAL_PROBABILITY, Table, table_of
from bfmodels.record.view import RecordView
from bfmodels.report.answer import GRADES, rounded, strength, with_interval
from bfmodels.report.nonparametric import survival_steps
from bfmodels.report.verdict import best_sentences, by_a_factor

_MOST_LEVELS = 4
_ONE_SIDED = 0.9  # a judgement: a prior that gives one direction this much is a test of it
_LEADING_FORM = 0.5  # the probability from which the verdict speaks of a form of law
_AT_THE_AVERAGE = ", at the average covariates"
_HAZARD_FALLS_LATE = ("inverse-weibull", "lognormal", "loglogistic")  # at any dispersion


def verdict(view: RecordView) -> list[str]:
    space, factors = findings.models_in(view.leading), findings.term_factors(view.leading)
    terms = sorted(factors, key=lambda name: (-factors[name], name))
    sentences = [line for name in terms for line in _of_term(view, name, factors[name])]
    best = best_sentences(view.leading)
    # Among many sets of terms the best one's lead says little, so only its name is given.
    sentences += best[:1] if sentences and len(space.models) > 2 else best
    return sentences + _of_forms(view) + _of_hazard(view) + of_lives(view)


def _of_forms(view: RecordView) -> list[str]:
    """What a cure, a threshold or a mixture says, where the laws of that form lead."""
    if not (table := view.shown_estimates()):
        return []
    space, sentences = findings.models_in(view.leading), []
    for form, told in (("cure", _of_cure), ("threshold", _of_threshold), ("mixture", _of_mixture)):
        laws = findings.laws_of_form(view, form)
        chance = sum(math.exp(findings.log_probability_of(view.leading, law)) for law in laws)
        if chance > _LEADING_FORM:
            clause = told(table, view.beyond) + (_AT_THE_AVERAGE if space.terms else "")
            is_assumed = len(laws) == len(space.laws)
            lead = f"The {form} laws have a probability of {figure(min(chance, 0.999))}. Under them"
            sentences.append(f"{f'Under the {form}' if is_assumed else lead}, {clause}.")
    return sentences


def _of_cure(table: Table, beyond: Sequence[str]) -> str:
    row = "median_life[susceptible units]"
    half = "" if row in beyond else f", and half of those fail by {_told(table[row])}"
    return f"only {in_percent(table['susceptible'][2:])} of the units can ever fail{half}"


def _of_threshold(table: Table, _: Sequence[str]) -> str:
    return f"no unit fails before {_told(table['threshold'])}"


def _of_mixture(table: Table, beyond: Sequence[str]) -> str:
    early, late = (
        "beyond the data" if row in beyond else f"of {_told(table[row])}"
        for row in ("median_life[the early kind]", "median_life[the late kind]")
    )
    share = in_percent(table["early_share"][2:])
    return f"{share} of the units have a median life {early}, and the rest one {late}"


def in_percent(figures: Sequence[float] | Array) -> str:
    """A share's median, with its interval."""
    median, lower, upper = rounded([100 * x for x in figures], least_digits=2)
    return f"{median}% (95% interval {lower}% to {upper}%)"


def of_lives(view: RecordView) -> list[str]:
    """The B10 and median life. What the data show takes the place of one that is beyond them."""
    if not (table := view.shown_estimates()):
        return []
    where = ["at the average covariates"] if findings.models_in(view.leading).terms else []
    try:
        lives = Lives.of_headline(view)
        rows = headline_rows(view, lives)
        beyond = [n for n, row in rows.items() if lives.is_beyond("life", SHARES[n], row[2])]
    except InputError:  # a saved result may lack a user's law
        return _life_sentence(where, {n: table[n] for n in HEADLINE if n not in view.beyond})
    if lives.at:  # these were asked for, so they are given even from beyond the data
        where = [f"at {at_in_words(lives.at)}"]
    if lives.given:
        where.append(f"of the units that reach {figure(lives.given)}")
    if lives.at:
        return _life_sentence(where, rows, beyond)
    sentences = _life_sentence(where, {n: row for n, row in rows.items() if n not in beyond})
    return sentences + (_what_was_seen(view, lives, where, beyond) if beyond else [])


def _life_sentence(where: list[str], rows: Table, beyond: Sequence[str] = ()) -> list[str]:
    subjects = {
        "B10": "10% fail",
        "median_life": "half" if rows.get("B10", [np.inf] * 3)[2] < np.inf else "half fail",
    }
    clauses = [
        f"{subjects[name]} by {with_interval(row[2:].tolist(), name)}"
        + (", beyond the data" if name in beyond else "")
        if row[2] < np.inf
        else f"the {'B10' if name == 'B10' else 'median'} life is probably never reached"
        for name, row in rows.items()
    ]
    text = ", ".join([*where, ", and ".join(clauses)])
    return [f"{text[0].upper()}{text[1:]}."] if clauses else []


def _what_was_seen(
    view: RecordView, lives: Lives, where: list[str], beyond: list[str]
) -> list[str]:
    oldest, sample = lives.reach.oldest, lives.predictions.sample
    lead = f"The {'lives lie' if beyond[1:] else 'median life lies'} beyond the data"
    never = [name for name in beyond if lives.chance_of_never(SHARES[name]) > _LEADING_FORM]
    if never:
        subject = "" if never == beyond else "the median life "
        lead += f", and {subject}{'are' if never[1:] else 'is'} probably never reached"
    if beyond == ["B10"]:
        return ["The B10 life lies beyond the data."]
    by = f"by {figure(oldest, 4)}, the greatest age seen"
    if view.checks.fits is not False:
        [row] = lives.table("survival", [oldest], USUAL_PROBABILITY).values()
        median, upper, lower = (f"{figure(100 * (1 - x), 2)}%" for x in row[2:])
        seen = f"{median} fail {by} (95% interval {lower} to {upper})"
        return [f"{lead}: {', '.join([*where, seen])}."]
    failed = 1 - survival_steps(sample)[2].min(initial=1)
    return [f"{lead}: with no law assumed, {figure(100 * failed, 2)}% of the units fail {by}."]


def _told(row: Array) -> str:
    return with_interval(row[2:].tolist())


def _of_term(view: RecordView, name: str, log_bf: float) -> list[str]:
    terms = getattr(view.estimates.posteriors, "terms", [])  # which a result may have lost
    term = next((each for each in terms if each.name == name), None)
    claim = f"that {name!r} {'changes life' if log_bf > 0 else 'does not change life'}"
    chance = view.setting.design.get("chance_of_longer_life", 0.5)
    if term and not 1 - _ONE_SIDED < chance < _ONE_SIDED:
        direction = findings.direction_of(term, chance > 0.5)
        claim = f"that {direction}" if log_bf > 0 else f"against the claim that {direction}"
    lead = (
        f"There is {strength(log_bf)} evidence {claim}: the inclusion Bayes factor is "
        f"{from_log(log_bf, 4)}."
    )
    case = findings.case_given(view.leading, name)
    table = view.shown_estimates(case) if log_bf > 0 else None
    if not (term and table):
        return [lead]
    rows = [table[row] for row in steps_of(term)]
    if (parse_term(name) or [""])[0] == "arrhenius" and not term.levels:
        energy = with_interval(np.log(rows[0][2:]).tolist())
        return [lead, f"If it does, the activation energy in electronvolts is {energy}."]
    if is_narrow(term):
        step = float(f"{np.ptp(term.values):.1g}")
        coded = np.array([step / term.centre_and_spread[1]])
        margin = view.estimates.posteriors.ratio(case.weights, terms.index(term), coded)
        ratio = _told(table_of({name: margin}, [USUAL_PROBABILITY])[name])
        return [lead, f"If it does, adding {step:g} to {name!r} multiplies life by {ratio}."]
    if not term.levels:
        return [lead, f"If it does, adding 1 to {name!r} multiplies life by {_told(rows[0])}."]
    ratios = [
        f"{'beyond the data' if key in view.beyond else _told(row)} for {level!r}"
        for key, row, level in zip(steps_of(term), rows, term.levels[1:], strict=True)
    ]
    rest = f"; and {len(ratios) - _MOST_LEVELS} more" if len(ratios) > _MOST_LEVELS else ""
    told = "; ".join(ratios[:_MOST_LEVELS]) + rest
    return [lead, f"If it does, life as a multiple of that for {term.levels[0]!r} is {told}."]


def _of_hazard(view: RecordView) -> list[str]:
    found, space = view.leading, findings.models_in(view.leading)
    if not {"exponential", "weibull"} <= set(space.laws):
        return []
    after = {law: findings.log_probability_of(found, law) for law in space.laws}
    # Of two laws that the data have both ruled out, the better is still wrong.
    if np.logaddexp(after["weibull"], after["exponential"]) < math.log(PLAUSIBLE):
        return []
    weibull, exponential = (
        after[law]
        - float(np.logaddexp.reduce([*map(found.posterior.log_prior, space.having(law))]))
        for law in ("weibull", "exponential")
    )
    if not math.isfinite(log_bf := weibull - exponential):
        return []
    changing, constant = "a Weibull's changing hazard", "a constant hazard"
    winner, loser = (changing, constant) if log_bf > 0 else (constant, changing)
    sentences = [f"The data favour {winner} over {loser} {by_a_factor(log_bf)}."]
    if log_bf > 0 and (table := view.shown_estimates(findings.case_given(found, "weibull"))):
        lower, upper = table["shape"][3:]
        way = "rises" if lower > 1 else "falls" if upper < 1 else "may rise or fall"
        shape = _told(table["shape"])
        sentences.append(f"The Weibull shape is {shape}, so under that law the hazard {way}.")
    best = max(after, key=after.__getitem__)
    if after[best] > max(after["weibull"], after["exponential"]) + math.log(GRADES[0]):
        rest = ", and under it the hazard falls at great ages" if best in _HAZARD_FALLS_LATE else ""
        sentences.append(f"But the {best} law is more probable{rest}.")
    return sentences
