"""The checks of a conclusion about laws and terms."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from bfmodels.catalogue.regressions import findings
from bfmodels.catalogue.regressions.lives import Lives, headline_rows
from bfmodels.catalogue.regressions.predictions import steps_of
from bfmodels.catalogue.regressions.priors import LawPriors
from bfmodels.checks import priors
from bfmodels.checks.reach import SHARES, beyond_caution
from bfmodels.checks.residuals import Fitted
from bfmodels.common.text import figure
from bfmodels.common.types import Array
from bfmodels.data.covariates import Term
from bfmodels.record.findings import Findings
from bfmodels.record.view import RecordView
from bfmodels.report.answer import GRADES, in_words
from bfmodels.report.numbers import plainly

Cautions = Iterator[tuple[str, str]]  # each with its subject
OF_LIVES = "lives"  # begins the subject of a caution about the lives that a result leads with

# Judgements.
_MOST_STRATA = 6  # a number with more values than this is cut in thirds
PLAUSIBLE = 0.05  # the probability of a law whose verdict on a term counts
_UNSEEN_HAZARD = -math.log(0.01)  # 99% fail before the first entry
_DRIVEN = 0.5  # of probability, that the best law owes to such draws
_LIVES = {"B10": "the B10 life", "median_life": "the median life"}
_LEADING_CURE, _CURE_DRAWS = 0.5, 200
_LEVELLED = 0.8  # of the susceptible units, that fail within the data where these show a plateau


def fitted(view: RecordView, advice: str) -> Fitted:
    predictions = findings.predictions_of(view)
    sample, hazards = predictions.sample, predictions.hazards(view.leading.case().weights)
    return Fitted.of_rows(
        sample,
        lambda ages: hazards(ages).mean(axis=1),
        advice=advice,
        splits=[_strata(term) for term in predictions.terms],
    )


def advice_on_laws(has_terms: bool, has_tried_all: bool) -> str:
    start = "See where in bf.plots.survival or the report, and try "
    start += "other terms, each level alone, or " if has_terms else ""
    if has_tried_all:
        return f"{start}a bf.Law of your own."
    return (
        f"{start}the laws with a share that never fails, a threshold or two kinds of unit: "
        f"`bfmodels {'regression' if has_terms else 'laws'} FILE --law all`, or laws='all'."
    )


def of_cure(view: RecordView) -> Cautions:
    """Whether the share that can fail is reported from data that have not levelled off."""
    predictions, weights = findings.predictions_of(view), view.leading.case().weights
    laws = findings.laws_of_form(view, "cure")
    own = {part: weight for part, weight in weights.items() if predictions.law(part).name in laws}
    if sum(own.values()) < _LEADING_CURE:
        return
    chosen = predictions.evenly(own, _CURE_DRAWS)
    ages, coded = predictions.sample.times, [t.coded(t.values) for t in predictions.terms]
    rows = np.argsort(ages)[-_CURE_DRAWS:]
    seen = [
        -np.expm1(predictions.log_survival(part, ages[rows, None], [x[rows] for x in coded], draws))
        / predictions.draws(part)["susceptible"][draws]
        for part, draws in chosen.items()
    ]
    if np.quantile(np.hstack(seen).max(axis=0), 0.25) < _LEVELLED:
        caution = (
            "The failures have not clearly levelled off, so the share that can fail rests on its "
            "prior and on the law's form. Report the share that has failed so far, or test for "
            "longer."
        )
        yield "prior: susceptible", caution


def _strata(term: Term) -> dict[str, Array]:
    return {f"for {name}": units for name, units in term.strata(_MOST_STRATA).items()}


def of_lives(view: RecordView) -> Cautions:
    """Whether the leading lives lie beyond the data, or blend answers that disagree."""
    lives = Lives.of_headline(view)
    rows = headline_rows(view, lives)
    seen = [n for n, row in rows.items() if not lives.is_beyond("life", SHARES[n], row[2])]
    if unseen := [_LIVES[name] for name in rows if name not in seen]:
        where = f" at {at_in_words(lives.at)}" if lives.at else ""
        yield f"{OF_LIVES}: beyond", beyond_caution(in_words(unseen) + where, lives.reach)
    for name in rows if lives.at else seen:
        if caution := lives.blend(SHARES[name]):
            yield f"{OF_LIVES}: blend", caution
            return


def at_in_words(at: Mapping[str, object]) -> str:
    return ", ".join(
        f"{name} = {value:g}" if isinstance(value, float) else f"{name} = {value}"
        for name, value in at.items()
    )


def of_terms(found: Findings, fits: bool | None) -> Cautions:
    """Whether the evidence for a term depends on the law.

    Where no law fits, their probabilities say little, and all count that have a free dispersion.
    """
    laws = findings.models_in(found).laws
    likely = [law for law in laws if findings.log_probability_of(found, law) > math.log(PLAUSIBLE)]
    shown = [law for law in laws if law in likely or law != "exponential"]
    for term in findings.term_factors(found):
        logs = findings.term_factors_by_law(found, term, shown)
        counted = [log for law, log in logs.items() if law in likely or fits is False]
        if not counted or not _disagree(min(counted), max(counted)):
            continue
        low, high = (
            f"{plainly(logs[law], 2)} under the {law} law"
            + ("" if law in likely else ", which is improbable")
            for law in (min(logs, key=logs.__getitem__), max(logs, key=logs.__getitem__))
        )
        caution = (
            f"The evidence on {term!r} depends on the law: its Bayes factor runs from {low}, to "
            f"{high}. Report that range, and not the average alone."
        )
        yield f"term: {term}", caution


def _disagree(low: float, high: float) -> bool:
    """Whether two log Bayes factors are tenfold apart, and not both evidence for one side."""
    moderate, strong = np.log(GRADES[:2])
    return bool(high - low > strong and low < moderate and high > -moderate)


def of_late_entry(view: RecordView) -> Cautions:
    """Whether a flat location wins a law its lead by putting nearly all failures before entry."""
    found, predictions = view.leading, findings.predictions_of(view)
    if not (first := predictions.first_entry) or len(predictions.space.laws) == 1:
        return
    space, weights = predictions.space, found.case().weights
    shares, kept = np.zeros((2, len(space.laws)))
    for place, law in enumerate(space.laws):
        if own := {part: weights[part] for [part] in space.having(law) if part in weights}:
            before = predictions.hazards(own)(predictions.sample.entry).min(axis=0)
            shares[place] = sum(own.values())
            kept[place] = shares[place] * (before < _UNSEEN_HAZARD).mean()
    # Without those draws, the leading law would have lost this much probability.
    best = shares.argmax()
    if kept[best] <= (shares[best] - _DRIVEN) * kept.sum():
        guess = f"Normal(mu={np.log(predictions.sample.times).mean():.1f}, sigma=0.5)"
        caution = (
            f"No unit was seen before age {figure(first)}, and the flat prior for the location "
            "lets nearly all fail before then, which drives the choice of law. Use only the "
            f"lives given that age, or give 'location' a prior such as '{guess}'."
        )
        yield "prior: location", caution


def of_priors(view: RecordView, law_priors: LawPriors) -> Cautions:
    """Whether a prior decides a leading life, or the time ratio of a term that the data favour."""
    predictions = findings.predictions_of(view)
    for part, words, logs in _leading_estimates(view, "effect" in law_priors.given):
        draws, places = predictions.draws(part), predictions.space.models[part - 1][1]
        terms = [predictions.terms[i] for i in places]
        scores = priors.normal_scores(logs, draws.weights)
        for name, log_prior in law_priors.log_pdfs(predictions.law(part), terms, draws).items():
            if priors.decides(scores, log_prior, draws.weights):
                yield f"prior: {name}", priors.prior_caution(name, words)


def _leading_estimates(view: RecordView, all_terms: bool) -> Iterator[tuple[int, str, Array]]:
    """For each: the best hypothesis that has it, its name in words, and its log at each draw.

    A user's prior may be what keeps a term from the lead, so under one `all_terms` count.
    """
    found, lives = view.leading, Lives.of_headline(view)
    predictions, [best] = lives.predictions, found.posterior.ranked[0]
    for name, row in headline_rows(view, lives).items():
        if not lives.is_beyond("life", SHARES[name], row[2]):
            logs = predictions.log_lives(best, SHARES[name], lives.coded, lives.given)
            yield best, _LIVES[name], logs
    factors = findings.term_factors(found)
    for place, term in enumerate(predictions.terms):
        having = predictions.space.having(term.name)
        if having and (all_terms or factors.get(term.name, 0) > math.log(GRADES[0])):
            [part] = max(having, key=found.posterior.log_probability)
            for step in steps_of(term).values():
                words = f"the size of the effect of {term.name!r}"
                yield part, words, predictions.log_ratios(part, place, step)


def direction_caution(terms: Sequence[Term], chance: float) -> str:
    """For a prior of the effects that gives longer life this `chance`, other than a half."""
    told = in_words([findings.direction_of(term, chance > 0.5) for term in terms])
    kind = "is one-sided, so what was tested is" if not 0.01 < chance < 0.99 else "leans to saying"
    order = "The order of the rows set which level is which" if any(t.levels for t in terms) else ""
    order = order or "It holds for every term"
    return (
        f"The prior for the effect {kind} that {told}. {order}; if that is not what you meant, "
        "turn the prior's sign or centre it at 0."
    )
