"""Where a term's prior, and not the data, decides what is said of it."""

import math
from collections.abc import Callable, Iterator, Sequence

from bfmodels.catalogue.terms import inclusion
from bfmodels.catalogue.terms.design import Design
from bfmodels.catalogue.terms.effects import EffectPriors
from bfmodels.catalogue.terms.telling import direction_of
from bfmodels.checks import priors
from bfmodels.common.errors import listing
from bfmodels.common.types import Array
from bfmodels.data.counted import CountedRows
from bfmodels.data.covariates.terms import Term, plain
from bfmodels.record.view import RecordView
from bfmodels.report.answer import GRADES, in_words

Cautions = Iterator[tuple[str, str]]  # each with its subject
# For each: the best hypothesis that has it, its name in words, and its log at each draw.
Estimates = Iterator[tuple[int, str, Array]]
VARY = "Try other priors with bf.sweep."
SEPARATED = (
    "The failures lie all to one side in the terms, so the data set no bound to an effect, and its "
    f"prior decides its size. {VARY}"
)


def of_empty_levels(sample: CountedRows, terms: Sequence[Term]) -> str | None:
    empty = []
    for term in plain(terms):
        failed = set(term.values[sample.event].tolist()) if term.levels else set()
        if levels := [level for place, level in enumerate(term.levels) if place not in failed]:
            empty.append(f"{listing(levels, 5)} of {term.name!r}")
    if not empty:
        return None
    return (
        f"No unit failed at {', nor at '.join(empty)}, so the prior for the effect decides how "
        f"much longer life is there. {VARY}"
    )


def of_direction(design: Design, effects: EffectPriors) -> dict[str, str]:
    """By subject, a caution if the prior that the terms share leans to one side."""
    terms = effects.undirected
    chance = effects.chances_of_longer_life[terms[0].name] if terms else 0.5
    if abs(chance - 0.5) <= priors.LEAST_LEAN:
        return {}
    told = in_words([direction_of(term, chance > 0.5) for term in terms])
    kind = "is one-sided, so what was tested is" if not 0.01 < chance < 0.99 else "leans to saying"
    is_by_order = any(map(design.without_baseline, terms))
    order = "The order of the rows set which level is which" if is_by_order else ""
    caution = (
        f"The prior for the effect {kind} that {told}. {order or 'It holds for every term'}; if "
        "that is not what you meant, centre it at 0, and give one term a baseline and a direction."
    )
    return {"direction": caution}


def leading_effects(view: RecordView, effects: EffectPriors) -> Estimates:
    """Those of the terms that the data favour, or that are always there.

    A user's prior may be what keeps a term from the lead, so any term under one counts too.
    """
    found, posterior = view.leading, inclusion.posteriors_of(view)
    factors = inclusion.term_factors(found)
    for place, term in enumerate(posterior.terms):
        is_leading = factors.get(term.name, math.inf) > math.log(GRADES[0])
        having = posterior.space.having(term.name)
        if having and (is_leading or effects.name_of(term.name) in effects.given):
            [part] = max(having, key=found.posterior.log_probability)
            for step in term.steps.values():
                words = f"the size of the effect of {term.name!r}"
                yield part, words, posterior.log_ratios(part, place, step)


def of_deciding_priors(
    view: RecordView, estimates: Estimates, log_pdfs: Callable[[int], dict[str, Array]]
) -> Cautions:
    """`log_pdfs` maps a part to each prior's log density at its draws."""
    for part, words, logs in estimates:
        weights = inclusion.posteriors_of(view).draws(part).weights
        scores = priors.normal_scores(logs, weights)
        for name, log_prior in log_pdfs(part).items():
            if priors.decides(scores, log_prior, weights):
                yield f"prior: {name}", priors.prior_caution(name, words)
