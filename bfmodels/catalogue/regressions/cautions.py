"""The checks of a conclusion about laws and terms."""

import math
from itertools import chain

import numpy as np

from bfmodels.catalogue.regressions.lives import Lives, headline_rows
from bfmodels.catalogue.regressions.priors import LawPriors
from bfmodels.catalogue.terms import inclusion
from bfmodels.catalogue.terms.cautions import (
    Cautions,
    Estimates,
    leading_effects,
    of_deciding_priors,
)
from bfmodels.catalogue.terms.telling import at_in_words
from bfmodels.checks.reach import SHARES, beyond_caution
from bfmodels.checks.residuals import Fitted
from bfmodels.common.text import figure
from bfmodels.common.types import Array
from bfmodels.data.covariates.terms import Term, plain
from bfmodels.laws.modifiers import Modified
from bfmodels.record.findings import Findings
from bfmodels.record.view import RecordView
from bfmodels.report.answer import GRADES, in_words
from bfmodels.report.numbers import plainly

OF_LIVES = "lives"  # begins the subject of a caution about the lives that a result leads with

# Judgements.
_MOST_STRATA = 6  # a number with more values than this is cut in thirds
PLAUSIBLE = 0.05  # the probability of a law whose verdict on a term counts
_UNSEEN_HAZARD = -math.log(0.01)  # 99% fail before the first entry
_DRIVEN = 0.5  # of probability, that the best law owes to such draws
LIVES = {"B10": "the B10 life", "median_life": "the median life"}
_LEADING, _CURE_DRAWS = 0.5, 200
_LEVELLED = 0.8  # of the susceptible units, that fail within the data where these show a plateau


def fitted(view: RecordView, advice: str) -> Fitted:
    predictions = inclusion.posteriors_of(view)
    weights = view.leading.case().weights
    sample, hazards = predictions.sample, predictions.hazards(weights)
    # Each frailty is fitted to few units, so an average over draws would shrink the residuals.
    has_frailty = predictions.chance_of_frailty(weights) > _LEADING
    return Fitted.of_rows(
        sample,
        lambda ages: _middle(hazards(ages)) if has_frailty else hazards(ages).mean(axis=1),
        advice=advice,
        splits=[_strata(term) for term in plain(predictions.terms)],
    )


def _middle(columns: Array) -> Array:
    return columns[:, columns.shape[1] // 2]


def advice_on_laws(has_terms: bool, has_tried_all: bool) -> str:
    start = "See where in bf.plots.survival or the report, and try "
    start += "other terms, an interaction, each level alone, or " if has_terms else ""
    if has_tried_all:
        return f"{start}a bf.Law of your own."
    return (
        f"{start}the laws with a share that never fails, a threshold or two kinds of unit: "
        f"`bfmodels {'regression' if has_terms else 'laws'} FILE --law all`, or laws='all'."
    )


def laws_of_form(view: RecordView, form: str) -> list[str]:
    """Those of the package's laws in the result that are a "cure", "threshold" or "mixture"."""
    laws = getattr(view.estimates.posteriors, "laws", {})
    return [name for name, law in laws.items() if isinstance(law, Modified) and law.form == form]


def of_cure(view: RecordView) -> Cautions:
    """Whether the share that can fail is reported from data that have not levelled off."""
    predictions, weights = inclusion.posteriors_of(view), view.leading.case().weights
    laws = laws_of_form(view, "cure")
    own = {part: weight for part, weight in weights.items() if predictions.law(part).name in laws}
    if sum(own.values()) < _LEADING:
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
    if unseen := [LIVES[name] for name in rows if name not in seen]:
        where = f" at {at_in_words(lives.at)}" if lives.at else ""
        yield f"{OF_LIVES}: beyond", beyond_caution(in_words(unseen) + where, lives.reach)
    for name in rows if lives.at else seen:
        if caution := lives.blend(SHARES[name]):
            yield f"{OF_LIVES}: blend", caution
            return


def of_terms(found: Findings, fits: bool | None) -> Cautions:
    """Whether the evidence for a term depends on the law.

    Where no law fits, their probabilities say little, and all count that have a free dispersion.
    """
    laws = inclusion.models_in(found).laws
    likely = [law for law in laws if inclusion.log_probability_of(found, law) > math.log(PLAUSIBLE)]
    shown = [law for law in laws if law in likely or law != "exponential"]
    for term in inclusion.term_factors(found):
        logs = inclusion.term_factors_by_law(found, term, shown)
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
    found, predictions = view.leading, inclusion.posteriors_of(view)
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
    predictions = inclusion.posteriors_of(view)

    def log_pdfs(part: int) -> dict[str, Array]:
        law, terms = predictions.law(part), predictions.terms_of(part)
        return law_priors.under(law).log_pdfs(law, terms, predictions.draws(part))

    estimates = chain(_leading_lives(view), leading_effects(view, law_priors.effects))
    return of_deciding_priors(view, estimates, log_pdfs)


def _leading_lives(view: RecordView) -> Estimates:
    lives, [best] = Lives.of_headline(view), view.leading.posterior.ranked[0]
    for name, row in headline_rows(view, lives).items():
        if not lives.is_beyond("life", SHARES[name], row[2]):
            logs = lives.predictions.log_lives(best, SHARES[name], lives.coded, lives.given)
            yield best, LIVES[name], logs
