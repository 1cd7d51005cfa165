"""A user's own PyMC models, in the form of a study."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bfmodels import estimators
from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array
from bfmodels.contract.abilities import Fractional
from bfmodels.contract.description import Description, ReportText
from bfmodels.contract.study import Study
from bfmodels.report.family import Family
from bfmodels.report.sections import Sections


class _Sections(Sections):
    def counts(self) -> Mapping[str, float]:
        """Each model is listed with the same data, which count once."""
        return next(iter(self.setting.data.values()))


class ModelsFamily(Family):
    tag = "models"
    sections = _Sections


class OwnModels(Study, Fractional):
    """Each model's sample is its observed variables, by name."""

    title = "PyMC models"
    result_family = ModelsFamily
    report_text = ReportText(question="Which model predicts the data best?")

    def __init__(self, models: Mapping[Any, Any]) -> None:
        self._models = {str(name): model for name, model in models.items()}
        if len(self._models) < max(len(models), 2):
            raise InputError(
                f"A comparison needs two or more models with distinct names, but got "
                f"{listing(models) or 'none'}. For one model, use bf.evidence."
            )
        observed, self._names = {}, {}
        for name, model in self._models.items():
            try:
                inner = estimators.check_model(model)
            except InputError as error:
                raise InputError(f"In {name!r}: {error}") from None
            observed[name], self._names[name] = (
                estimators.observations_of(inner),
                set(inner.named_vars),
            )
        super().__init__(observed, list(observed))

    def model(self, name: str) -> Any:
        return self._models[name]

    def describe(self) -> Description:
        sizes = {n: sum(v.size for v in seen.values()) for n, seen in self.samples.items()}
        data: dict[str, dict[str, float]] = {n: {"observations": k} for n, k in sizes.items()}
        return Description(data, notes=self._notes(), doubts=self._doubts())

    def default_fractions(self) -> Array:
        raise InputError("A fractional Bayes factor of your own models needs fraction=.")

    def fractions(self, given: Any) -> dict[str, Any]:
        """By observed variable, or one for "all"."""
        given = self.default_fractions() if given is None else given
        observed = dict.fromkeys(name for names in self.samples.values() for name in names)
        if not isinstance(given, Mapping):
            given = dict.fromkeys(observed if "all" in self._variables else ["all"], given)
        elif unknown := [name for name in given if name not in self._variables]:
            raise InputError(f"fraction names {listing(unknown)}. Choose from {listing(observed)}.")
        return {name: np.asarray(value).tolist() for name, value in given.items()}

    def fraction_of(self, part: int, fractions: Mapping[str, Any]) -> Any:
        if "all" in fractions and "all" not in self._variables:
            return fractions["all"]
        return {n: v for n, v in fractions.items() if n in self._names[self.space.name((part,))]}

    @property
    def _variables(self) -> set[str]:
        return {name for names in self._names.values() for name in names}

    def _doubts(self) -> list[str]:
        """The observations may be named, split and ordered in any way."""
        first, *others = (_pooled(observed) for observed in self.samples.values())
        names = self.hypotheses
        unlike = [
            name
            for name, values in zip(names[1:], others, strict=True)
            if values.size != first.size or not np.allclose(values, first, 1e-6, 0, equal_nan=True)
        ]
        if not unlike:
            return []
        return [
            f"{listing(unlike)} did not see the same observed data as {names[0]!r}, so their Bayes "
            "factor means nothing. Give each model the same values, and move any transformation "
            "into the likelihood (LogNormal for y, not Normal for log y)."
        ]

    def _notes(self) -> list[str]:
        seen = self.samples.values()
        kinds = {frozenset(value.dtype.kind == "f" for value in own.values()) for own in seen}
        note = "Some models give the data a probability and others a density; check the units."
        return [note] if len(kinds - {frozenset()}) > 1 else []


def _pooled(observed: Mapping[str, Array]) -> Array:
    return np.sort(np.concatenate([np.zeros(0), *(value.ravel() for value in observed.values())]))
