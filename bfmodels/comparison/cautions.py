"""The checks of a fresh result's conclusion, which are made when they are first asked for."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError
from bfmodels.common.threads import one_blas_thread
from bfmodels.comparison.robustness import Variation, width_variation
from bfmodels.comparison.solving.estimates import LiveEstimates
from bfmodels.comparison.solving.integrals import Integrals
from bfmodels.estimators.budget import OutOfTime
from bfmodels.record.checks import Checks
from bfmodels.record.findings import Findings
from bfmodels.report.answer import GRADES
from bfmodels.report.family import Family
from bfmodels.report.numbers import plainly

# Judgements.
_NARROWER, _WIDER = (1 / 4, 1 / 16, 1 / 64), (4.0, 16.0)
_MODERATE = math.log(GRADES[0])
_VAGUE = 4.0  # a prior's width in logs, or in dispersions, whose 95% spans a factor of millions
_UNCHECKED = (
    "max_seconds ran out before the check of whether the Bayes factor rests on a prior's width. "
    "Raise it, or try other widths with bf.sweep."
)


def with_checks(family: Family) -> Family:
    checks = _LiveChecks(family)
    sources = {method: replace(own, checks=checks) for method, own in family.sources.items()}
    return type(family)(family.record, sources)


class _LiveChecks:
    def __init__(self, family: Family) -> None:
        self._family = family

    def __call__(self) -> Checks:
        return self._found

    def __reduce__(self) -> Any:
        return Checks.as_source, (self._found,)

    @cached_property
    def _found(self) -> Checks:
        family = self._family
        assert isinstance(family.estimates, LiveEstimates)
        integrals = family.estimates.integrals
        with np.errstate(all="ignore"), one_blas_thread(), integrals.problem.budget.running():
            found = integrals.problem.study.check_conclusion(family)
            try:
                of_widths = _of_widths(family, integrals)
            except OutOfTime:
                of_widths = {"time": _UNCHECKED}
            except InputError:  # such as a prior with no one width
                of_widths = {}
        cautions = dict(integrals.problem.cautions)
        for subject, caution in (found.cautions | of_widths).items():
            cautions.setdefault(subject, caution)  # one for each prior is enough
        return replace(found, cautions=cautions)


def _of_widths(family: Family, integrals: Integrals) -> dict[str, str]:
    """A caution if a prior of another width, which suits the data no worse, undoes the answer.

    Any Bayes factor moves with that width. So it must turn to the other side; or else fall steeply
    from a prior that is too vague to be meant.
    """
    lead, factors = family.leading, family.key_factors()
    factors = {words: of for words, of in factors.items() if abs(of(lead)) >= _MODERATE}
    if not factors or (variation := width_variation(family, integrals)) is None:
        return {}
    priors = [integrals.problem.study.priors.get(name) for name in variation.priors]
    is_vague = any(getattr(prior, "width", 0) > _VAGUE for prior in priors)
    for width, other in _rivals(lead, variation):
        for words, of in factors.items():
            old, new = of(lead), of(other)
            is_turned = old * new < 0 and abs(new) >= _MODERATE
            if is_turned or (is_vague and (old - new) * np.sign(old) > _MODERATE):
                size = f"{width:g} times as wide" if width > 1 else f"1/{1 / width:g} as wide"
                return {
                    f"prior: {variation.priors[0]}": (
                        f"The Bayes factor {words} rests on {variation.choice}: it goes from "
                        f"{plainly(old, 2)} to {plainly(new, 2)} under one {size}, which "
                        "suits the data no worse. Choose a width that you can defend, and "
                        "show others with bf.sweep."
                    )
                }
    return {}


def _rivals(lead: Findings, variation: Variation) -> Iterator[tuple[float, Findings]]:
    """The findings at ever more distant widths, for as long as the data are as probable there."""
    least = _log_marginal(lead) - math.log(2)
    for widths in (_NARROWER, _WIDER):
        for width in widths:
            other = variation.findings_at(width, lead)
            if other is None or not _log_marginal(other) > least:
                break
            yield width, other


def _log_marginal(found: Findings) -> float:
    """The log probability of the data over all the hypotheses."""
    best, posterior = found.posterior.ranked[0], found.posterior
    return (
        posterior.log_evidence(best) + posterior.log_prior(best) - posterior.log_probability(best)
    )
