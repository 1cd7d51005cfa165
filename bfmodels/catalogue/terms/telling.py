"""The answer about each term: whether it matters, and by how much."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from bfmodels.catalogue.terms import inclusion
from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.data.covariates.at import coded_at
from bfmodels.data.covariates.terms import Cluster, Interaction, Term
from bfmodels.record.estimates import USUAL_PROBABILITY, Table, table_of
from bfmodels.record.view import RecordView
from bfmodels.report.answer import in_words, strength, with_interval
from bfmodels.report.numbers import plainly
from bfmodels.report.verdict import best_sentences

_MOST_LEVELS, _MOST_FIXED = 4, 3
_ONE_SIDED = 0.9  # a judgement: a prior that gives one direction this much is a test of it


def terms_of(view: RecordView) -> Sequence[Term]:
    """With their data, which a result may have lost."""
    return getattr(view.estimates.posteriors, "terms", [])


def of_terms(
    view: RecordView,
    own_words: Callable[[Term, Table], str | None] = lambda *_: None,
    more: Callable[[Term], list[str]] = lambda _: [],
) -> list[str]:
    """The evidence for each tested term, the strongest first; their sizes; the best hypothesis.

    `own_words` may give the clause on a term's size, and `more` gives sentences to follow it.
    """
    factors, terms = inclusion.term_factors(view.leading), {t.name: t for t in terms_of(view)}
    tested = sorted(factors, key=lambda name: (-factors[name], name))
    sentences = [_of_evidence(view, name, terms.get(name), factors) for name in tested]
    for name in [*tested, *inclusion.fixed_terms(view.leading)[:_MOST_FIXED]]:
        if name not in terms or factors.get(name, 1) <= 0:
            continue
        if table := view.shown_estimates(inclusion.case_given(view.leading, name)):
            term = terms[name]
            if size := own_words(term, table) or _of_size(view, term, table):
                supposed = f"If {name!r} matters," if len(tested) > 1 else "If it matters,"
                lead = supposed if name in factors else f"{name!r} is taken to matter, and"
                sentences += [f"{lead} {size}{_where(view, term)}.", *more(term)]
    best = best_sentences(view.leading)
    # Among many sets of terms the best one's lead says little, so only its name is given.
    is_many = factors and inclusion.models_in(view.leading).size > 2
    return sentences + (best[:1] if is_many else best) + _of_ratio(view)


def direction_of(term: Term, is_longer: bool) -> str:
    """A clause for an effect of this sign."""
    if isinstance(term, Interaction):
        first, second = (_more_of(parent) for parent in term.parents)
        return f"{first} does {'more' if is_longer else 'less'} for life at {second}"
    if not term.levels:
        return f"life is {'longer' if is_longer else 'shorter'} at {_more_of(term)}"
    shorter, longer = term.levels if is_longer else term.levels[::-1]
    return f"life is longer for {longer!r} than for {shorter!r} of {term.name!r}"


def at_in_words(at: Mapping[str, object]) -> str:
    return ", ".join(
        f"{name} = {value:g}" if isinstance(value, float) else f"{name} = {value}"
        for name, value in at.items()
    )


def _more_of(term: Term) -> str:
    return f"{term.levels[1]!r} of {term.name!r}" if term.levels else f"more of {term.name!r}"


def _of_evidence(view: RecordView, name: str, term: Term | None, factors: dict[str, float]) -> str:
    log_bf, design = factors[name], view.setting.design
    what = getattr(view.estimates.posteriors, "multiplied", "life")
    claims = f"that {name!r} changes {what}", f"that {name!r} does not change {what}"
    chance = design.get("chances", {}).get(name, design.get("chance_of_longer_life", 0.5))
    if term and not 1 - _ONE_SIDED < chance < _ONE_SIDED:
        direction = direction_of(term, chance > 0.5)
        claims = f"that {direction}", f"against the claim that {direction}"
    elif isinstance(term, Interaction):
        effect, other = f"that the effect of {term.parents[0].name!r}", term.parents[1].name
        claims = f"{effect} depends on {other!r}", f"{effect} does not depend on {other!r}"
    elif term and _partners(view, term):
        claims = f"{claims[0]} on average", f"{claims[1]} on average, its interaction apart"
    claim = claims[0] if log_bf > 0 else claims[1]
    return (
        f"There is {strength(log_bf)} evidence {claim}: the inclusion Bayes factor is "
        f"{plainly(log_bf, 3)}."
    )


def _partners(view: RecordView, term: Term) -> list[Term]:
    """The terms that this one interacts with, unless the data speak against that."""
    factors, fixed = inclusion.term_factors(view.leading), inclusion.fixed_terms(view.leading)
    return [
        other
        for each in terms_of(view)
        if isinstance(each, Interaction) and term in each.parents
        if each.name in fixed or factors.get(each.name, 0) > 0
        for other in each.parents
        if other is not term
    ]


def _where(view: RecordView, term: Term) -> str:
    names = [repr(other.name) for other in _partners(view, term)]
    return f", at the average of {in_words(names)}" if names else ""


def _of_size(view: RecordView, term: Term, table: Table) -> str | None:
    """A clause. An interaction's size is in the table of estimates."""
    posterior = view.estimates.posteriors
    what, keys = posterior.multiplied, list(posterior.rows_of(term))
    if isinstance(term, Cluster):
        logs, spread = f"the log of {what}", _told(table[f"frailty[{term.name}]"])
        return f"{logs} differs between the clusters with a standard deviation of {spread}"
    if isinstance(term, Interaction):
        return None
    if term.is_narrow:
        step = float(f"{np.ptp(term.values):.1g}")
        weights = inclusion.case_given(view.leading, term.name).weights
        coded = step * term.steps[term.name]
        margin = posterior.ratio(weights, posterior.terms.index(term), coded)
        [row] = table_of({"": margin}, [USUAL_PROBABILITY]).values()
        return f"adding {step:g} to {term.name!r} multiplies {what} by {_told(row)}"
    if not term.levels:
        return f"adding 1 to {term.name!r} multiplies {what} by {_told(table[keys[0]])}"
    first = repr(term.levels[0])
    ratios = [
        f"the ratio of {level!r} to {first} is beyond the data"
        if key in view.beyond
        else posterior.compared.format(one=repr(level), other=first, ratio=_told(table[key]))
        for key, level in zip(keys, term.levels[1:], strict=True)
    ]
    rest = f"; and {len(ratios) - _MOST_LEVELS} more" if len(ratios) > _MOST_LEVELS else ""
    return "; ".join(ratios[:_MOST_LEVELS]) + rest


def _of_ratio(view: RecordView) -> list[str]:
    """The acceleration factor, or hazard ratio, from the baseline to the covariates asked for."""
    design, posterior = view.setting.design, view.estimates.posteriors
    names = {*posterior.space.terms} if terms_of(view) else set()
    names |= {term.as_measured(np.zeros(0))[0] for term in terms_of(view)}
    at = {name: value for name, value in design.get("at", {}).items() if name in names}
    over = {name: value for name, value in design.get("baseline", {}).items() if name in at}
    if not over or over.keys() != at.keys() or over == at:
        return []
    with suppress(InputError):  # a saved result may lack some draws
        units = (coded_at(posterior.terms, each)[0] for each in (at, over))
        margin = posterior.contrast(view.leading.case().weights, *units)
        [row] = table_of({"": margin}, [USUAL_PROBABILITY]).values()
        one, other = f"a unit at {at_in_words(at)}", f"one at {at_in_words(over)}"
        told = posterior.compared.format(one=one, other=other, ratio=_told(row))
        return [f"{told[0].upper()}{told[1:]}."]
    return []


def _told(row: Array) -> str:
    return with_interval(row[2:].tolist())
