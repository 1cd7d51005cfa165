"""What follows from a regression's evidences: the support for each term and each law."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from bfmodels.catalogue.terms.hypotheses import Models
from bfmodels.common.errors import InputError
from bfmodels.data.covariates.terms import Term, plain
from bfmodels.hypotheses.spaces import Parts
from bfmodels.record.estimates import Case
from bfmodels.record.findings import Findings
from bfmodels.record.view import RecordView


class Inclusion(NamedTuple):
    probability: float
    log_bf: float
    mcse: float


def models_in(found: Findings) -> Models:
    assert isinstance(found.space, Models)
    return found.space


def posteriors_of(view: RecordView) -> Any:
    if view.estimates.posteriors is None:
        raise InputError("This result has lost its posteriors. Run the analysis again.")
    return view.estimates.posteriors


def case_given(found: Findings, name: str) -> Case:
    """The average over the hypotheses that have this term or law."""
    return found.case_among(f"given {name}", models_in(found).having(name), only=name)


def log_probability_of(found: Findings, name: str) -> float:
    """That of the hypotheses with this term or law."""
    logs = [found.posterior.log_probability(parts) for parts in models_in(found).having(name)]
    return float(np.logaddexp.reduce(logs))


def of(found: Findings, name: str, among: Sequence[Parts] | None = None) -> Inclusion:
    """A term's or a law's probability, its log inclusion Bayes factor, and that one's error.

    The probability is over all the hypotheses, and the Bayes factor over the matched ones `among`.
    """
    space = models_in(found)
    having, allowed = set(space.having(name)), set(among or space.listed())
    among = [parts for parts in space.matched(name) if parts in allowed]
    sides = [x for x in among if x in having], [x for x in among if x not in having]
    try:
        log_bf, mcse = found.log_bf_of_sets(*sides)
    except InputError:
        raise InputError(
            f"{name!r} has no inclusion Bayes factor, since that needs hypotheses with it and "
            "without it, and prior probability on both."
        ) from None
    return Inclusion(min(float(np.exp(log_probability_of(found, name))), 1.0), log_bf, mcse)


def inclusions(found: Findings) -> dict[str, Inclusion]:
    """For each term and law that has one. Without terms the laws' probabilities say it all."""
    space, each = models_in(found), {}
    for name in [*space.terms, *filter(None, space.laws)] if space.terms else []:
        with suppress(InputError):
            each[name] = of(found, name)
    return each


def term_factors(found: Findings) -> dict[str, float]:
    """The terms' log inclusion Bayes factors."""
    terms = models_in(found).terms
    return {name: own.log_bf for name, own in inclusions(found).items() if name in terms}


def fixed_terms(found: Findings) -> list[str]:
    """The terms that are in every hypothesis."""
    space = models_in(found)
    return [name for name in space.terms if len(space.having(name)) == space.size]


def likeliest_term(found: Findings, terms: Sequence[Term]) -> Term:
    """A term that is in every hypothesis comes first. It is a number or a factor."""
    factors = term_factors(found)
    return max(plain(terms), key=lambda term: factors.get(term.name, np.inf))


def term_factors_by_law(found: Findings, term: str, laws: Sequence[str]) -> dict[str, float]:
    """The term's log inclusion Bayes factor under each of these laws that has one."""
    space, each = models_in(found), {}
    for law in laws:
        with suppress(InputError):
            each[law] = of(found, term, space.having(law)).log_bf
    return each
