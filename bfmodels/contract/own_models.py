"""A user's own PyMC models, in the form of a study."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array
from bfmodels.contract.study import Study
from bfmodels.hypotheses.spaces import Named, Parts


class OwnModels(Study):
    _title = "PyMC models"

    def __init__(self, models: Mapping[Any, Any]) -> None:
        from bfmodels.estimators.model.model_graph import check_model, observations_of

        self._space, self._priors = Named(tuple(map(str, models))), {}
        if len(set(self._space.labels)) < max(len(models), 2):
            raise InputError(
                f"A comparison needs two or more models with distinct names, but got "
                f"{listing(models) or 'none'}. For one model, use bf.evidence."
            )
        self._models = list(models.values())
        for name, model in models.items():
            try:
                check_model(model)
            except InputError as error:
                raise InputError(f"In {name!r}: {error}") from None
        self._observed = [observations_of(model) for model in self._models]

    def _model(self, parts: Parts) -> Any:
        return self._models[parts[0] - 1]

    def _data(self) -> dict[str, dict[str, float]]:
        sizes = [sum(value.size for value in observed.values()) for observed in self._observed]
        return {
            n: {"observations": size} for n, size in zip(self._space.labels, sizes, strict=True)
        }

    def _why_no_formula(self) -> str:
        return "Your own models have no exact answer"

    def _fractions(self, given: Any) -> Any:
        if given is None:
            raise InputError("A fractional Bayes factor of your own models needs fraction=.")
        known = {name for model in self._models for name in model.named_vars}
        if isinstance(given, Mapping) and (unknown := [n for n in given if n not in known]):
            observed = dict.fromkeys(name for names in self._observed for name in names)
            raise InputError(f"fraction names {listing(unknown)}. Choose from {listing(observed)}.")
        return given

    def _model_fraction(self, part: int, fractions: Any) -> Any:
        if not isinstance(fractions, Mapping):
            return fractions
        return {n: value for n, value in fractions.items() if n in self._model((part,)).named_vars}

    def _fraction_labels(self, fractions: Any) -> dict[str, Any]:
        named = fractions if isinstance(fractions, Mapping) else {"all": fractions}
        return {name: np.asarray(value).tolist() for name, value in named.items()}

    def _doubts(self) -> list[str]:
        """The observations may be named, split and ordered in any way."""
        first, *others = (_pooled(observed) for observed in self._observed)
        names = self._space.labels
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

    def _notes(self, kind: str) -> list[str]:
        kinds = {frozenset(v.dtype.kind == "f" for v in seen.values()) for seen in self._observed}
        note = "Some models give the data a probability and others a density; check the units."
        return [note] * (len(kinds - {frozenset()}) > 1)


def _pooled(observed: Mapping[str, Array]) -> Array:
    return np.sort(np.concatenate([np.zeros(0), *(value.ravel() for value in observed.values())]))
