"""One comparison, checked before any work."""

from collections.abc import Mapping
from copy import copy
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from bfmodels.catalogue.own_models import OwnModels
from bfmodels.common.errors import InputError, check_choice, listing
from bfmodels.contract.abilities import Exact, Fractional, Intrinsic
from bfmodels.contract.description import Description
from bfmodels.contract.study import Study
from bfmodels.data.facts import counts_of
from bfmodels.data.lifetimes import Lifetimes, rows_of
from bfmodels.estimators.budget import Budget
from bfmodels.estimators.options import REPARAMETERISE, Options
from bfmodels.hypotheses.posterior import check_prior_probabilities
from bfmodels.record.setting import INTRINSIC, KINDS, METHOD_NAMES, Setting, versions
from bfmodels.report.wording import checked_word


class Problem:
    def __init__(
        self,
        given: Any,
        kind: str | None,
        fraction: Any,
        prior_probabilities: Any,
        allow_improper: bool,
        options: Options,
        seed: int,
    ) -> None:
        study: Any = as_study(given)  # with the abilities that the kind and the methods need
        self.study, shown = study, study.describe()
        self.is_own = isinstance(study, OwnModels)
        self.kind = _resolved_kind(study, shown, kind, fraction)
        self.fractions = study.fractions(fraction) if self.kind == "fractional" else None
        self.allow_improper = allow_improper
        self.improper_cancels = self.kind in INTRINSIC or shown.shares_improper
        self.options = options
        self.budget = Budget(options)
        self.space = study.space
        notes = (study.training_notes() if self.kind in INTRINSIC else []) + shown.notes
        if self.fractions and all(np.all(np.equal(b, 1)) for b in self.fractions.values()):
            notes.append("Every fraction is 1, so no data are left to tell the hypotheses apart.")
        recorded = vars(replace(shown, notes=notes))
        self.cautions = recorded.pop("cautions")
        self.setting = Setting(
            **recorded,
            study=study.title,
            kind=self.kind,
            labels=list(self.space.labels),
            family=study.result_family.tag,
            design=study.result_family.design_of(study),
            text=asdict(study.report_text),
            fractions=self.fractions,
            prior_probabilities=check_prior_probabilities(prior_probabilities, self.space),
            seed=seed,
            options=options.as_asked() | ({"allow_improper": True} if allow_improper else {}),
            versions=dict(versions()),
        )

    def worded(self, time_unit: Any, outcome: Any) -> "Problem":
        """With the user's own words, where they are not None."""
        given = {"time_unit": (time_unit, "hours"), "outcome": (outcome, "death")}
        words = {
            n: checked_word(n, x, example) for n, (x, example) in given.items() if x is not None
        }
        self.setting = replace(self.setting, **words)  # type: ignore[arg-type]
        return self

    def for_study(self, study: Any, seed: int) -> "Problem":
        """The same comparison of other data, in haste: its setting still describes the old ones."""
        own = copy(self)
        own.study, own.space, own.setting = study, study.space, replace(self.setting, seed=seed)
        own.fractions = study.fractions(None) if self.kind == "fractional" else None
        if self.kind in INTRINSIC and (reason := study.why_not_intrinsic()):
            raise InputError(f"kind={self.kind!r} is not available: {reason}.")
        return own

    def advised(self, doubt: str) -> str:
        """A user cannot rewrite the models of the package's own studies."""
        if self.is_own or not type(self.study).__module__.startswith("bfmodels."):
            return doubt
        mend = "use method='exact'"
        if self.why_not_exact():
            mend = "give narrower priors, or leave that hypothesis out if it is improbable"
        return doubt.replace(REPARAMETERISE, mend)

    @property
    def rows(self) -> int:
        """The size of the data, in which a row with a count is one."""
        sizes = [
            rows_of(own).size if isinstance(own, Lifetimes) else max(counts_of(own).values())
            for own in self.study.samples.values()
        ]
        return int(sum(sizes))

    @property
    def best_method(self) -> str:
        return "bridge" if self.why_not_exact() else "exact"

    def why_not_exact(self) -> str | None:
        if isinstance(self.study, Exact):
            return self.study.why_no_exact_route()
        subject = "Your own models have" if self.is_own else f"{type(self.study).__name__} has"
        return f"{subject} no exact answer"

    def check_method(self, method: str) -> None:
        check_choice("method", method, METHOD_NAMES)
        self.options.check_method(method)
        if method == "exact":
            if reason := self.why_not_exact():
                raise InputError(f"{reason}. Use method='bridge' or 'smc'.")
            return
        if reason := self.space.why_not_sampled(method):
            raise InputError(f"{reason}. Use bf.compare(study, method='exact'), or fewer groups.")
        if method == "pymc" and (self.kind != "ordinary" or self.improper_cancels):
            raise InputError(
                "method='pymc' starts from the prior, so it needs proper priors and "
                "kind='ordinary'. Use method='bridge' or 'smc'."
            )


def as_study(given: Any) -> Study:
    if isinstance(given, Study):
        return given
    if isinstance(given, Mapping):
        return OwnModels(given)
    raise InputError(
        f"Expected a study, or a mapping from names to PyMC models, not {type(given).__name__}. "
        "For one model, use bf.evidence."
    )


def working_kinds(study: Study, shown: Description) -> list[str]:
    return [kind for kind in KINDS if not _why_not(kind, study, shown)]


def _resolved_kind(study: Study, shown: Description, kind: str | None, fraction: Any) -> str:
    if kind is None:
        is_needed = shown.improper and isinstance(study, Fractional)
        kind = "fractional" if is_needed or fraction is not None else "ordinary"
    check_choice("kind", kind, KINDS)
    if fraction is not None and kind != "fractional":
        raise InputError(f"fraction= is for kind='fractional', but kind is {kind!r}.")
    if reason := _why_not(kind, study, shown):
        working = listing(working_kinds(study, shown)) or "nothing, without that prior"
        raise InputError(f"kind={kind!r} is not available: {reason}. What works here: {working}.")
    return kind


def _why_not(kind: str, study: Study, shown: Description) -> str | None:
    if kind == "ordinary":
        if not shown.improper:
            return None
        return (
            f"the reference prior of {listing(shown.improper)} is improper, which leaves an "
            "arbitrary constant in it unless you give a proper prior"
        )
    if kind == "fractional":
        return None if isinstance(study, Fractional) else "the study is not a bf.Fractional"
    if not isinstance(study, Intrinsic) or kind not in study.intrinsic_kinds:
        return "it is not defined for these hypotheses"
    if study.priors:
        return f"it is for reference priors, and {listing(study.priors)} has a proper one"
    if (groups := len(study.samples)) != 2:
        return f"it is defined for two groups, and there are {groups}"
    return study.why_not_intrinsic()
