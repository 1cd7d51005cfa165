"""Each cause of failure has a law of its own, and a failure by another cause censors it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from bfmodels.catalogue.causes import checks
from bfmodels.catalogue.causes.family import Causes
from bfmodels.catalogue.causes.posteriors import CausePosteriors
from bfmodels.catalogue.regressions.study import LifetimeLaws
from bfmodels.common.deferred import pm
from bfmodels.common.errors import InputError, listing
from bfmodels.common.keywords import helpful
from bfmodels.common.types import Array
from bfmodels.contract.abilities import Exact
from bfmodels.contract.description import Description, ReportText, described
from bfmodels.contract.looks import Start, stood
from bfmodels.contract.study import Study
from bfmodels.data.checks import as_positive, shared_index
from bfmodels.data.facts import origin_of, with_origin
from bfmodels.data.lifetimes import Lifetimes, given_index, rows_of
from bfmodels.estimators.options import Options
from bfmodels.hypotheses.products import Products
from bfmodels.hypotheses.spaces import Parts
from bfmodels.laws.law import Law
from bfmodels.record.checks import Checks
from bfmodels.report.family import Family
from bfmodels.tables.events.causes import causes_of

_MOST_CAUSES = 20


class CompetingCauses(Study, Exact):
    """Which law does each cause of failure follow, and how many units does each one claim?

    A hypothesis gives every cause a law, as in "seal: weibull, wear: lognormal". Its evidence is
    the product of the causes' own, so the work grows only with their number.

    Args:
        times: Each unit's age at its failure, or when last seen; or `Lifetimes`, for late entry.
        cause: Each unit's cause of failure. A missing one is a survivor; so, with a warning, is 0
            or a word such as "censored".
        laws: As for `LifetimeLaws`; or a mapping from some causes to their own.
        priors: As for `LifetimeLaws`. A name such as "wear: dispersion" is for one cause alone.

    >>> import bfmodels as bf
    >>> result = bf.compare(bf.example("modes"), method="exact")
    >>> result.inclusion_bf("wear: exponential") < 0.01
    True
    """

    title = "Competing causes"
    result_family = Causes
    report_text = ReportText(
        question="How do the causes of failure compete?",
        model="Each cause's hazard was that of a law with a location and a dispersion of its own, "
        "and a failure by another cause counted as censored",
        citation="Prentice et al., 1978",
        reference="Prentice, R. L., et al. (1978). The analysis of failure times in the presence "
        "of competing risks. Biometrics, 34, 541–554.",
    )
    space: Products

    @helpful
    def __init__(
        self,
        times: Any,
        cause: Any,
        *,
        laws: Iterable[str | Law] | Mapping[str, Any] | None = None,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        self._set_up(*_by_cause(times, cause), laws, priors)

    def _set_up(self, whole: Lifetimes, failed: dict[str, Array], laws: Any, priors: Any) -> None:
        if not 2 <= len(failed) <= _MOST_CAUSES:
            mend = "Merge the rare ones" if len(failed) > 1 else "Use LifetimeLaws"
            raise InputError(
                f"The causes are {listing(failed, 6) or 'none'}, but there must be from 2 to "
                f"{_MOST_CAUSES}. {mend}."
            )
        is_mapped = isinstance(laws, Mapping)
        laws = list(laws) if isinstance(laws, Iterator) else laws
        own_laws = (
            {str(k): v for k, v in laws.items()} if is_mapped else dict.fromkeys(failed, laws)
        )
        if unknown := own_laws.keys() - failed.keys():
            raise InputError(f"laws names {listing(unknown)}. The causes are {listing(failed)}.")
        self.whole, self._failed, self._laws, self.studies = whole, failed, laws, {}
        samples, priors_read = {}, dict[str, Any]()
        for cause, event in failed.items():
            samples[cause] = with_origin(
                Lifetimes(whole.times, event, entry=whole.entry), origin_of(whole)
            )
            names = _prior_names(cause, list(failed), priors)
            with _located(cause):
                own = {name: priors[key] for name, key in names.items()}
                study = LifetimeLaws(samples[cause], laws=own_laws.get(cause), priors=own)
            self.studies[cause] = study
            priors_read |= {names[name]: prior for name, prior in study.priors.items()}
        labels = [f"{c}: {law}" for c, study in self.studies.items() for law in study.hypotheses]
        sizes = tuple(study.space.size for study in self.studies.values())
        super().__init__(samples, Products(tuple(labels), sizes))
        self.priors = priors_read
        self.signed = tuple(
            f"{start}{name}"
            for cause, study in self.studies.items()
            for name in study.signed
            for start in ("", f"{cause}: ")
        )

    def with_priors(self, priors: Mapping[str, Any]) -> Self:
        return self._remade(self.whole, self._failed, {**self.priors, **priors})

    def with_data(self, data: Any, cause: Any = None) -> Self:
        """The same study of other times and causes, which may also come as one pair."""
        if not isinstance(data, Mapping):
            return self._remade(*_by_cause(*data if cause is None else (data, cause)), self.priors)
        first, failed = next(iter(data.values())), {name: own.event for name, own in data.items()}
        whole = Lifetimes(first.times, np.any(list(failed.values()), axis=0), entry=first.entry)
        return self._remade(whole, failed, self.priors)

    def histories(self) -> Mapping[str, Any]:
        return {"sample": self.whole}

    def until(self, time: float, starts: Mapping[str, Start]) -> Self:
        whole = stood(self.whole, starts["sample"], time, keeps_units=True)
        failed = {cause: event & whole.event for cause, event in self._failed.items()}
        return self._remade(whole, failed, self.priors)

    def model(self, name: str) -> "pm.Model":
        """A new PyMC model of one hypothesis. Its names begin with their cause, as "wear::time"."""
        return self.model_of(self.space.parts(name))

    def model_of(self, parts: Parts) -> "pm.Model":
        with pm.Model(model=None) as model:
            for cause, own in map(self._place_of, parts):
                with pm.Model(_prefix(cause)):
                    self.studies[cause].add_variables(own)
        return model

    def options_for(self, part: int, options: Options) -> Options:
        cause, own = self._place_of(part)
        return self.studies[cause].options_for(own, options)

    def quickest_method(self) -> str | None:
        has_further = any(law.priors for own in self.studies.values() for law in own.laws.values())
        return "bridge" if has_further or self.why_not_exact() else "exact"

    def describe(self) -> Description:
        each = {cause: study.describe() for cause, study in self.studies.items()}
        shown = described({"sample": self.whole}, {})
        priors, summaries, notes, found = {}, dict[str, Any](), [], dict(shown.cautions)
        for cause, own in each.items():
            for name, label in own.priors.items():
                is_shared = all(other.priors.get(name) == label for other in each.values())
                priors[key := name if is_shared else f"{cause}: {name}"] = label
                summaries |= {key: own.prior_summaries[name]} if name in own.prior_summaries else {}
            notes += [f"For {cause!r}: {note}" for note in own.notes]
            more = {key: text for key, text in own.cautions.items() if key not in shown.cautions}
            found |= {f"{key}, {cause}": f"For {cause!r}: {text}" for key, text in more.items()}
        return replace(shown, priors=priors, prior_summaries=summaries, notes=notes, cautions=found)

    def check_conclusion(self, result: Family) -> Checks:
        return checks.of_causes(result)

    def why_not_exact(self) -> str | None:
        return next(filter(None, (own.why_not_exact() for own in self.studies.values())), None)

    def log_evidences(self, fractions: Array) -> Array:
        return np.hstack([study.log_evidences(np.ones(1)) for study in self.studies.values()])

    def posteriors(self, traces: Callable[[Parts], Any], is_exact: bool) -> CausePosteriors:
        def own_trace(cause: str, before: int, parts: Parts) -> dict[str, Any]:
            posterior, start = traces((before + parts[0],))["posterior"], f"{_prefix(cause)}::"
            posterior = posterior.to_dataset()
            return {"posterior": posterior.rename({n: n.removeprefix(start) for n in posterior})}

        each = {
            cause: study.posteriors(partial(own_trace, cause, parts.start - 1), is_exact)
            for (cause, study), parts in zip(
                self.studies.items(), self.space.questions, strict=True
            )
        }
        return CausePosteriors(self.space, each, needs_draws=not is_exact)

    def _place_of(self, part: int) -> tuple[str, int]:
        """A part's cause, and its number among that cause's own."""
        pairs = zip(self.studies, self.space.questions, strict=True)
        return next((cause, own.index(part) + 1) for cause, own in pairs if part in own)

    def _remade(self, whole: Lifetimes, failed: dict[str, Array], priors: Any) -> Self:
        own = type(self).__new__(type(self))
        own._set_up(whole, failed, self._laws, priors)
        return own


def _by_cause(times: Any, cause: Any) -> tuple[Lifetimes, dict[str, Array]]:
    """All the units' lives, and for each cause the units that it ended."""
    names, places = causes_of(cause)
    is_sample = isinstance(times, Lifetimes)
    shared_index({"cause": cause}, given_index(times) if is_sample else shared_index({"": times}))
    ages = times.times if is_sample else as_positive("times", times, may_be_zero=True)
    if places.size != ages.size:
        raise InputError(
            f"cause has {places.size:,} values for {ages.size:,} times. Give one each."
        )
    if (is_zero := (ages == 0) & (places >= 0)).any():
        raise InputError(
            f"A unit failed at age 0, by {names[places[is_zero.argmax()]]!r}, and the causes need "
            "ages above zero. Give it the first age that could be told; or if it never worked, "
            "leave it out, and report such units apart."
        )
    whole = times if is_sample else Lifetimes(ages, places >= 0)
    if is_sample and rows_of(whole).is_interval.any():
        raise InputError(
            "Competing causes need the age of each failure, and some are interval-censored or "
            "left-censored. For the life of the whole, use LifetimeLaws."
        )
    if is_sample and whole.event.all():  # the times alone: the causes say which survived
        whole = with_origin(Lifetimes(ages, places >= 0, entry=whole.entry), origin_of(whole))
    places = places[(ages > 0) | (places >= 0)]  # a survivor at age zero is left out
    if (is_odd := whole.event != (places >= 0)).any():
        raise InputError(
            f"cause[{is_odd.argmax()}] and the flag of that unit disagree on whether it failed. "
            "Give every failure a cause, if only 'unknown', and a survivor None."
        )
    return whole, {name: places == place for place, name in enumerate(names)}


def _prior_names(cause: str, causes: list[str], priors: Any) -> dict[str, Any]:
    """For each of this cause's priors, its key among the user's."""
    if not isinstance(priors, Mapping | None):
        raise InputError("priors must map names, such as 'dispersion', to priors.")
    owners = {key: str(key).rpartition(":")[0].strip() for key in priors or ()}
    if unknown := [key for key, owner in owners.items() if owner and owner not in causes]:
        raise InputError(f"The prior {listing(unknown)} is for no cause of {listing(causes)}.")
    keys = [key for wanted in ("", cause) for key, owner in owners.items() if owner == wanted]
    return {str(key).rpartition(":")[2].strip(): key for key in keys}


def _prefix(cause: str) -> str:
    return cause.replace("/", "∕").replace(":", "∶")  # PyMC keeps those two


@contextmanager
def _located(cause: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"For the cause {cause!r}: {error}") from None
