"""The answer about laws and terms: what matters, whether the hazard rises, what life to expect."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from bfmodels.catalogue.regressions.cautions import PLAUSIBLE, laws_of_form
from bfmodels.catalogue.regressions.lives import HEADLINE, Lives, headline_rows
from bfmodels.catalogue.regressions.predictions import slope_row
from bfmodels.catalogue.terms import inclusion
from bfmodels.catalogue.terms.telling import at_in_words, of_terms, terms_of
from bfmodels.checks.reach import SHARES
from bfmodels.common.errors import InputError
from bfmodels.common.text import chance_in_words, figure
from bfmodels.common.types import Array
from bfmodels.data.covariates.terms import Term, plain
from bfmodels.record.estimates import USUAL_PROBABILITY, Table, table_of
from bfmodels.record.view import RecordView
from bfmodels.report.answer import GRADES, rounded, with_interval
from bfmodels.report.nonparametric import survival_steps
from bfmodels.report.verdict import by_a_factor
from bfmodels.report.wording import in_unit

_LEADING_FORM = 0.5  # the probability from which the verdict speaks of a form of law
_AT_THE_AVERAGE = ", at the average covariates"
_HAZARD_FALLS_LATE = ("inverse-weibull", "lognormal", "loglogistic")  # at any dispersion


def verdict(view: RecordView) -> list[str]:
    sentences = of_terms(view, _of_effect, partial(_of_hazard_ratio, view))
    return sentences + _of_forms(view) + _of_hazard(view) + of_lives(view)


def _of_forms(view: RecordView) -> list[str]:
    """What a cure, a threshold or a mixture says, where the laws of that form lead."""
    if not (table := view.shown_estimates()):
        return []
    space, sentences = inclusion.models_in(view.leading), []
    for form, told in (("cure", _of_cure), ("threshold", _of_threshold), ("mixture", _of_mixture)):
        laws = laws_of_form(view, form)
        chance = sum(math.exp(inclusion.log_probability_of(view.leading, law)) for law in laws)
        if chance > _LEADING_FORM:
            clause = told(table, view.beyond, view.setting.time_unit) + (
                _AT_THE_AVERAGE if space.terms else ""
            )
            is_assumed = len(laws) == len(space.laws)
            lead = f"The {form} laws have a probability of {chance_in_words(chance)}. Under them"
            sentences.append(f"{f'Under the {form}' if is_assumed else lead}, {clause}.")
    return sentences


def _of_cure(table: Table, beyond: Sequence[str], unit: str) -> str:
    row = "median_life[susceptible units]"
    half = "" if row in beyond else f", and half of those fail by {_told(table[row], unit)}"
    return f"only {in_percent(table['susceptible'][2:])} of the units can ever fail{half}"


def _of_threshold(table: Table, _: Sequence[str], unit: str) -> str:
    return f"no unit fails before {_told(table['threshold'], unit)}"


def _of_mixture(table: Table, beyond: Sequence[str], unit: str) -> str:
    early, late = (
        "beyond the data" if row in beyond else f"of {_told(table[row], unit)}"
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
    where = ["at the average covariates"] if plain(terms_of(view)) else []
    try:
        lives = Lives.of_headline(view)
        rows = headline_rows(view, lives)
        beyond = [n for n, row in rows.items() if lives.is_beyond("life", SHARES[n], row[2])]
    except InputError:  # a saved result may lack a user's law
        return _life_sentence(view, where, {n: table[n] for n in HEADLINE if n not in view.beyond})
    if lives.at:  # these were asked for, so they are given even from beyond the data
        where = [f"at {at_in_words(lives.at)}"]
    if lives.is_in_new_cluster:
        where.append("in a new cluster")
    if lives.given:
        where.append(f"of the units that reach {in_unit(figure(lives.given), view.setting)}")
    if lives.at:
        return _life_sentence(view, where, rows, beyond)
    sentences = _life_sentence(view, where, {n: row for n, row in rows.items() if n not in beyond})
    return sentences + (_what_was_seen(view, lives, where, beyond) if beyond else [])


def _life_sentence(
    view: RecordView, where: list[str], rows: Table, beyond: Sequence[str] = ()
) -> list[str]:
    subjects = {
        "B10": "10% fail",
        "median_life": "half" if rows.get("B10", [np.inf] * 3)[2] < np.inf else "half fail",
    }
    clauses = [
        f"{subjects[name]} by {with_interval(row[2:].tolist(), name, view.setting.time_unit)}"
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
    by = f"by {in_unit(figure(oldest, 4), view.setting)}, the greatest age seen"
    if view.checks.fits is not False:
        [row] = lives.table("survival", [oldest], USUAL_PROBABILITY).values()
        median, upper, lower = (f"{figure(100 * (1 - x), 2)}%" for x in row[2:])
        seen = f"{median} fail {by} (95% interval {lower} to {upper})"
        return [f"{lead}: {', '.join([*where, seen])}."]
    failed = 1 - survival_steps(sample)[2].min(initial=1)
    return [f"{lead}: with no law assumed, {figure(100 * failed, 2)}% of the units fail {by}."]


def _told(row: Array, unit: str = "") -> str:
    return with_interval(row[2:].tolist(), unit=unit)


def _of_effect(term: Term, table: Table) -> str | None:
    """A clause for a term whose users quote it as a slope."""
    if (row := slope_row(term)) is None or row not in table:
        return None
    if row.startswith("activation_energy"):
        return f"the activation energy in electronvolts is {_told(table[row])}"
    return f"life goes as {term.as_measured(term.values)[0]!r} to the power {_told(table[row])}"


def _of_hazard_ratio(view: RecordView, term: Term) -> list[str]:
    """For a term with one effect, if the data have not ruled the Weibull out."""
    found, space = view.leading, inclusion.models_in(view.leading)
    if "weibull" not in space.laws or term.size != 1 or term.is_narrow or slope_row(term):
        return []
    having = [parts for parts in space.having(term.name) if parts in space.having("weibull")]
    if not having or inclusion.log_probability_of(found, "weibull") < math.log(PLAUSIBLE):
        return []
    weights = dict(zip((part for [part] in having), found.shares_among(having), strict=True))
    with suppress(InputError):  # a saved result may lack these draws
        ratios = view.estimates.posteriors.hazard_ratios(weights, term.name)
        [row] = table_of(ratios, [USUAL_PROBABILITY]).values()
        return [f"Under the Weibull law alone, the hazard ratio is {_told(row)}."]
    return []


def _of_hazard(view: RecordView) -> list[str]:
    found, space = view.leading, inclusion.models_in(view.leading)
    if not {"exponential", "weibull"} <= set(space.laws):
        return []
    after = {law: inclusion.log_probability_of(found, law) for law in space.laws}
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
    if log_bf > 0 and (table := view.shown_estimates(inclusion.case_given(found, "weibull"))):
        lower, upper = table["shape"][3:]
        way = "rises" if lower > 1 else "falls" if upper < 1 else "may rise or fall"
        shape = _told(table["shape"])
        sentences.append(f"The Weibull shape is {shape}, so under that law the hazard {way}.")
    best = max(after, key=after.__getitem__)
    if after[best] > max(after["weibull"], after["exponential"]) + math.log(GRADES[0]):
        rest = ", and under it the hazard falls at great ages" if best in _HAZARD_FALLS_LATE else ""
        sentences.append(f"But the {best} law is more probable{rest}.")
    return sentences
