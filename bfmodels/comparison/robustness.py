"""A result's Bayes factors again, under other widths of the prior, other fractions or kinds."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError, listing
from bfmodels.common.threads import one_blas_thread
from bfmodels.common.types import Array
from bfmodels.comparison import reweighting
from bfmodels.comparison.solving.integrals import Integrals
from bfmodels.comparison.solving.problem import Problem, working_kinds
from bfmodels.comparison.solving.solve import solve
from bfmodels.estimators.budget import OutOfTime, check_time
from bfmodels.estimators.options import Options
from bfmodels.priors.line import LinePrior
from bfmodels.priors.prior import Prior
from bfmodels.priors.widths import widened
from bfmodels.record.findings import Findings
from bfmodels.record.setting import INTRINSIC
from bfmodels.report.family import Family, Reweighting
from bfmodels.report.robustness import Robustness

# The most telling come first, since slow reruns get only two.
_WIDTHS = (2.0, 0.5, 4.0, 0.25, 2**0.5, 0.5**0.5)
_FRACTIONS = (2.0, 4.0, 0.75, 1.5, 3.0, 6.0)
# Judgements, in rows times parts by the exact route: the work of a repeat that is made at every
# place, and the most that is repeated at all.
_LITTLE_WORK, _MOST_WORK, _LEAST_ROWS, _COST_OF_SAMPLING = 30_000, 3_000_000, 50, 4000
_DRAWS = 4096
_SWEEP = "Run bf.sweep, and give its result to report as robustness=."


@dataclass(frozen=True)
class Variation:
    """`log_parts` gives the parts' log evidences at a place, or raises an `InputError`."""

    choice: str
    how: str
    places: Sequence[Any]
    log_parts: Callable[[Any], Array]
    own: float | str = 1.0
    priors: Sequence[str] = ()  # whose width is varied
    most: int = len(_WIDTHS)  # of the places that give an answer

    def findings_at(self, place: Any, lead: Findings) -> Findings | None:
        """None where there is no answer, as for too small a fraction or too distant a width."""
        check_time(f"{self.choice} was varied")
        try:
            return replace(lead, log_parts=self.log_parts(place))
        except OutOfTime:
            raise
        except InputError:
            return None


def robustness_of(family: Family, integrals: Integrals | None) -> Robustness | str:
    """Or else the reason that there is none."""
    if not family.leading.has_rivals:
        return "There is no Bayes factor to vary. Run the analysis under other priors, and compare."
    if integrals is None:
        kept = family.sources[family.leading.method].robustness
        missing = (
            f"This file keeps no other priors or fractions, and no models to try them. {_SWEEP}"
        )
        return Robustness(**kept) if isinstance(kept, dict) else kept or missing
    try:
        with np.errstate(all="ignore"), one_blas_thread():
            variation = _variation(family, integrals)
            found = dict(sorted(_varied(family, variation)))
    except InputError as error:
        return f"{error} {_SWEEP}"
    if len(found) < 2:
        return f"No other value of {variation.choice} gave an answer to be trusted. {_SWEEP}"
    curves = {name: [each[name] for each in found.values()] for name in found[variation.own]}
    places: Any = list(found)
    return Robustness(variation.choice, variation.how, places, places.index(variation.own), curves)


def _varied(family: Family, variation: Variation) -> Iterator[tuple[Any, dict[str, float]]]:
    lead, factors, count = family.leading, family.key_factors(), 0
    yield variation.own, {name: of(lead) for name, of in factors.items()}
    for place in variation.places:
        if count < variation.most and (other := variation.findings_at(place, lead)) is not None:
            yield place, {name: of(other) for name, of in factors.items()}
            count += 1


def _variation(family: Family, integrals: Integrals) -> Variation:
    problem, lead = integrals.problem, family.leading
    study, rerun = problem.study, partial(_rerun, problem)
    if own := family.reweighting():
        return _reweighted(lead, [own[0]], own[1])
    if problem.kind in INTRINSIC:
        kinds = [kind for kind in working_kinds(study, study.describe()) if kind != problem.kind]
        how = "An intrinsic Bayes factor has no width to choose, so the other kinds are shown."
        choice, by_kind = "the kind of Bayes factor", partial(rerun, study)
        return _affordable(problem, Variation(choice, how, kinds, by_kind, problem.kind))
    if (fractions := problem.fractions) is not None:
        how = (
            "The analysis was repeated with every fraction multiplied by the factor shown. A "
            "larger fraction spends more of the data on the prior, and leaves less to tell the "
            "hypotheses apart."
        )
        by_fraction = partial(_with_fractions, partial(rerun, study, problem.kind), fractions)
        return _affordable(problem, Variation("the fraction", how, _FRACTIONS, by_fraction))
    if (tested := _tested(problem)) is None:
        return _reweighted(lead, *reweighting.of_models(family, integrals))
    return _affordable(problem, _repeated(problem, tested))


def width_variation(family: Family, integrals: Integrals) -> Variation | None:
    """That of a prior's width, where it needs no further sampling."""
    problem, lead = integrals.problem, family.leading
    if problem.kind != "ordinary":
        return None
    if own := family.reweighting():
        return _reweighted(lead, [own[0]], own[1])
    if problem.is_own:
        return _reweighted(lead, *reweighting.of_models(family, integrals))
    tested = _tested(problem)
    return None if tested is None or problem.why_not_exact() else _repeated(problem, tested)


def _repeated(problem: Problem, tested: str) -> Variation:
    study, rerun = problem.study, partial(_rerun, problem)
    prior = study.priors[tested]
    narrowest, widest = (widened(prior, factor) for factor in (min(_WIDTHS), max(_WIDTHS)))
    how = f"The analysis was repeated with priors for {tested} from {narrowest} to {widest}."

    def by_width(factor: float) -> Array:
        return rerun(study.with_priors({tested: widened(prior, factor)}), problem.kind)

    return Variation(_width_of([tested]), how, _WIDTHS, by_width, priors=[tested])


def _width_of(names: Sequence[str]) -> str:
    return f"the width of the prior{'s' if len(names) > 1 else ''} for {listing(names)}"


def _reweighted(found: Findings, names: Sequence[str], posteriors: Reweighting) -> Variation:
    how = (
        f"The prior of {listing(names)} was stretched by the factor shown, and the posterior was "
        "reweighted to match, which is good to a few percent. Widths from a quarter to four times "
        "were tried, and any that moves the posterior too far for this method is left out."
    )
    log_parts = partial(reweighting.log_parts, found, posteriors)
    return Variation(_width_of(names), how, _WIDTHS, log_parts, priors=names)


def _tested(problem: Problem) -> str | None:
    """The parameter whose one prior the study can replace."""
    study = problem.study
    name = study.tested_prior()
    prior = study.priors.get(name)
    if not isinstance(prior, Prior | LinePrior) or getattr(prior, "has_atoms", False):
        return None
    if problem.setting.priors.get(name) != prior.label:
        return None
    try:
        study.with_priors({name: prior})
    except InputError:
        return None
    return name


def _affordable(problem: Problem, variation: Variation) -> Variation:
    """With as many repeats as the problem's size allows, so that no machine's speed decides."""
    rows, parts = problem.rows, problem.space.size
    work = parts * max(rows, _LEAST_ROWS) * (rows / _LEAST_ROWS if problem.kind in INTRINSIC else 1)
    work *= _COST_OF_SAMPLING if problem.why_not_exact() else 1
    if work > _MOST_WORK:
        raise InputError("This analysis is too large to be repeated for a report.")
    return variation if work <= _LITTLE_WORK else replace(variation, most=2)


def _with_fractions(
    rerun: Callable[[Any], Array], fractions: Mapping[str, Any], factor: float
) -> Array:
    scaled = {name: (factor * np.asarray(value)).tolist() for name, value in fractions.items()}
    if any(np.max(value) >= 1 for value in scaled.values()):
        raise InputError("No data would be left.")
    return rerun(scaled["all"] if list(scaled) == ["all"] else scaled)


def _rerun(problem: Problem, study: Any, kind: str, fraction: Any = None) -> Array:
    setting = problem.setting
    asked = kind, fraction, setting.prior_probabilities, problem.allow_improper
    other = Problem(study, *asked, Options(_DRAWS), setting.seed)
    found = solve(other, ["smc" if other.why_not_exact() else "exact"]).leading
    if found.messages("doubts"):
        raise InputError("The repeat is in doubt.")
    return found.log_parts
