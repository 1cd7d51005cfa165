"""One comparison, checked before any work, and solved by any method."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from bfmodels.common.errors import InputError, check_choice, listing
from bfmodels.common.progress import track
from bfmodels.common.types import Array
from bfmodels.comparison.evidence import METHOD_NAMES, check_options_apply
from bfmodels.comparison.results import Comparison
from bfmodels.contract.own_models import OwnModels
from bfmodels.contract.study import Study
from bfmodels.estimators.options import Options
from bfmodels.hypotheses.posterior import check_prior_probabilities
from bfmodels.hypotheses.spaces import MOST_LISTED_GROUPS, Partitions, Parts
from bfmodels.record.setting import INTRINSIC, KINDS, Setting, versions

if TYPE_CHECKING:
    from bfmodels.estimators.marginal import Estimate, Marginal

MOST_GROUPS = {"smc": MOST_LISTED_GROUPS, "bridge": MOST_LISTED_GROUPS, "pymc": 4}
# The intrinsic correction multiplies "they differ", the only hypothesis that has this block.
_CORRECTED_PART = 1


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
        self.study = study = _as_study(given)
        self.is_own = isinstance(study, OwnModels)
        self.kind = _resolved_kind(study, kind, fraction)
        self.fractions = study._fractions(fraction) if self.kind == "fractional" else None
        self.allow_improper = (allow_improper and self.is_own) or self.kind in INTRINSIC
        self.options, self.space = options, study._space
        self._marginals: dict[int, Marginal] = {}
        self._estimates: dict[tuple[str, int], Estimate] = {}
        labels = None if self.fractions is None else study._fraction_labels(self.fractions)
        notes = study._notes(self.kind) + study._prior_conflicts()
        if labels and all(np.all(np.equal(value, 1)) for value in labels.values()):
            notes.append("Every fraction is 1, so no data are left to tell the hypotheses apart.")
        self.setting = Setting(
            study=study._title,
            kind=self.kind,
            labels=list(self.space.labels),
            is_partition=isinstance(self.space, Partitions),
            data=study._data(),
            priors=study._prior_labels(),
            fractions=labels,
            prior_probabilities=check_prior_probabilities(prior_probabilities, self.space),
            statistics=study._statistics(),
            notes=notes,
            doubts=study._doubts(),
            seed=seed,
            options=asdict(options),
            versions=dict(versions()),
            prior_summaries=study._prior_summaries(),
            total_times=study._total_times(),
            columns=study._columns(),
        )

    def check_method(self, method: str) -> None:
        check_choice("method", method, METHOD_NAMES)
        check_options_apply(method, self.options)
        if method == "exact":
            if reason := self.study._why_no_formula():
                raise InputError(f"{reason}. Use method='bridge' or 'smc'.")
            return
        if self.setting.is_partition and (groups := len(self.space.labels)) > MOST_GROUPS[method]:
            raise InputError(
                f"There are {groups} groups, and the limit for method={method!r} is "
                f"{MOST_GROUPS[method]}. Use bf.compare(study, method='exact'), or fewer groups."
            )
        if method == "pymc" and self.kind != "ordinary":
            raise InputError(
                "method='pymc' starts from the prior, so it needs proper priors and "
                "kind='ordinary'. Use method='bridge' or 'smc'."
            )

    def solve(
        self, method: str, progress: bool, traces: Mapping[str, Any] | None = None
    ) -> Comparison:
        diagnostics: dict[int, dict[str, Any]] = {}
        if method == "exact":
            logs, errors = self._exact(), np.zeros(self.space.size)
        else:
            logs, errors = self._sampled(method, progress, traces or {}, diagnostics)
        if not np.isfinite(logs).all():
            name = self.space.name((int(np.argmin(np.isfinite(logs))) + 1,))
            raise InputError(
                f"The evidence of {name!r} is beyond the range of floats. Check that the priors "
                "and the data are in the same units."
            )
        source = "smc" if method == "exact" else method
        return Comparison(
            method,
            self.setting,
            logs,
            errors,
            diagnostics,
            lambda *request: self._trace(source, *request),
        )

    def _exact(self) -> Array:
        with np.errstate(all="ignore"):
            logs = self.study._whole_exact.copy()
            if self.fractions is not None:
                logs -= self.study._exact(self.fractions)
            if self.kind in INTRINSIC:
                logs[_CORRECTED_PART - 1] += self.study._exact_correction(self.kind)
        return logs

    def _sampled(
        self, method: str, progress: bool, traces: Mapping[str, Any], diagnostics: dict[int, Any]
    ) -> tuple[Array, Array]:
        from bfmodels.comparison.intrinsic import correction

        parts = list(range(1, self.space.size + 1))
        if self.is_own:
            for part in parts:  # refuse any model before sampling the first
                self._marginal(part)
        logs, variances = np.zeros((2, self.space.size))
        steps = [0] * (self.kind in INTRINSIC) + parts
        for step in track(steps, METHOD_NAMES[method], len(steps), progress):
            part = step or _CORRECTED_PART
            if step:
                found = self._estimate(method, part, traces.get(self.space.name((part,))))
                value, mcse, said = found.log_evidence, found.mcse, found.diagnostics
                if self.kind in INTRINSIC:  # the correction removes the arbitrary constant
                    said = said | {"notes": []}
            else:
                rng = self._rng(method, 0)
                value, mcse, said = correction(self.study, self.kind, method, self._shared(), rng)
            logs[part - 1] += value
            variances[part - 1] += mcse**2
            known = diagnostics.get(part, {})
            diagnostics[part] = {key: said[key] + known.get(key, []) for key in said}
        return logs, np.sqrt(variances)

    def _shared(self) -> Options:
        terms = self.space.most_parts_in_a_ratio + (self.kind in INTRINSIC)
        return self.options.shared_among(terms)

    def _rng(self, method: str, part: int) -> np.random.Generator:
        # Its own stream for each, so that a cross-check holds exactly what `compare` gives.
        key = list(METHOD_NAMES).index(method), part
        return np.random.default_rng(np.random.SeedSequence(self.setting.seed, spawn_key=key))

    def _marginal(self, part: int) -> "Marginal":
        from bfmodels.estimators.marginal import Marginal

        if part not in self._marginals:
            is_whole = self.fractions is None
            fraction = None if is_whole else self.study._model_fraction(part, self.fractions)
            try:
                model = self.study._model((part,))
                self._marginals[part] = Marginal(model, fraction, self.allow_improper)
            except InputError as error:
                raise self._located(error, part) from None
        return self._marginals[part]

    def _estimate(self, method: str, part: int, trace: Any = None) -> "Estimate":
        if (method, part) not in self._estimates:
            marginal, rng = self._marginal(part), self._rng(method, part)
            try:
                self._estimates[method, part] = marginal.estimate(
                    method, self._shared(), rng, trace
                )
            except InputError as error:
                raise self._located(error, part) from None
        return self._estimates[method, part]

    def _located(self, error: InputError, part: int) -> InputError:
        return InputError(f"In {self.space.name((part,))!r}: {error}")

    def _trace(self, method: str, parts: Parts, groups: Any, most: int | None, skip: bool) -> Any:
        from bfmodels.estimators.blocks import joined_draws
        from bfmodels.estimators.export import to_datatree
        from bfmodels.estimators.model.model_graph import ModelGraph

        estimates = [self._estimate(method, part) for part in parts]
        graph, draws = estimates[0].graph, estimates[0].draws
        if len(parts) > 1:
            graph = ModelGraph(self.study._model(parts))
            draws = joined_draws(graph, estimates)
        return to_datatree(
            graph, draws, groups, self.setting.seed, most_draws=most, skip_large=skip
        )


def _as_study(given: Any) -> Study:
    if isinstance(given, Study):
        return given
    if isinstance(given, Mapping):
        return OwnModels(given)
    raise InputError(
        f"Expected a study, or a mapping from names to PyMC models, not {type(given).__name__}. "
        "For one model, use bf.evidence."
    )


def _resolved_kind(study: Study, kind: str | None, fraction: Any) -> str:
    improper = study._improper()
    if kind is None:
        return "fractional" if improper or fraction is not None else "ordinary"
    check_choice("kind", kind, KINDS)
    if fraction is not None and kind != "fractional":
        raise InputError(f"fraction= is for kind='fractional', but kind is {kind!r}.")
    reason = study._why_not_intrinsic(kind) if kind in INTRINSIC else None
    if kind == "ordinary" and improper:
        reason = (
            f"the reference prior of {listing(improper)} is improper, which leaves an arbitrary "
            "constant in it unless you give a proper prior"
        )
    if reason:
        working = ["ordinary"] * (not improper) + ["fractional"]
        working += [other for other in INTRINSIC if not study._why_not_intrinsic(other)]
        raise InputError(
            f"kind={kind!r} is not available: {reason}. What works here: {listing(working)}."
        )
    return kind
