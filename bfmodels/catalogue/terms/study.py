"""What the two regressions do alike with their terms."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bfmodels.catalogue.terms.design import Design
from bfmodels.catalogue.terms.hypotheses import Models
from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array
from bfmodels.data.counted import CountedRows
from bfmodels.data.covariates.terms import Term, check_independent
from bfmodels.data.lifetimes import Lifetimes, as_lifetimes, rows_of
from bfmodels.exact.effects import MOST_PARAMETERS


def one_sample(given: Any) -> Lifetimes:
    if isinstance(given, Mapping):
        raise InputError(
            "sample is a mapping of groups, but must be one sample. Pass one group; or pool them, "
            "and give LifetimeRegression the groups as a covariate."
        )
    return as_lifetimes(given, may_fail_at_zero=True)  # until the laws are known


def rows_for(sample: Lifetimes, terms: Sequence[Term]) -> CountedRows:
    """The sample, with the rows that the terms have."""
    rows = rows_of(sample)
    return rows.spread() if terms and terms[0].counts is None else rows


def check_hypotheses(space: Models, design: Design) -> None:
    for places in dict.fromkeys(places for _, places in space.widest):
        check_independent([design.terms[place] for place in places])


def for_other_sample(terms: Sequence[Term], old: Lifetimes, new: Lifetimes) -> list[Term]:
    """The same units' terms."""
    if new.n != old.n:
        raise InputError(
            f"The new sample has {new.n:,} units, and the old one {old.n:,}. Give their "
            "covariates too."
        )
    is_alike = np.array_equal(rows_of(new).counts, rows_for(old, terms).counts)
    return list(terms) if is_alike else [term.spread() for term in terms]


def in_the_order_of(old: Sequence[Term], new: Sequence[Term]) -> list[Term]:
    names, terms = [term.name for term in old], {term.name: term for term in new}
    if set(terms) != set(names):
        raise InputError(f"covariates has {listing(terms)}, but must have {listing(names)}.")
    return [terms[name] for name in names]


def why_too_large(name: str, terms: Sequence[Term], size: int) -> str | None:
    """Why a hypothesis with so many free parameters is beyond nested quadrature."""
    if not all(term.size for term in terms):
        return "A frailty has no exact answer"
    if size <= MOST_PARAMETERS:
        return None
    return (
        f"As a rule there is no exact answer past {MOST_PARAMETERS} free parameters, and {name!r} "
        f"has {size}"
    )


def ratios_at(terms: Sequence[Term], effects: Array, name: str) -> dict[str, float]:
    """The terms' rows of the estimates, at these coefficients."""
    parts = np.split(effects, np.cumsum([term.size for term in terms]))
    with np.errstate(over="ignore"):
        return {
            f"{name}[{label}]": float(np.exp(step @ part))
            for term, part in zip(terms, parts, strict=False)
            for label, step in term.steps.items()
        }
