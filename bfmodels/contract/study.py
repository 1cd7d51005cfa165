"""What every study offers its users, and what it must tell the comparison layer."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from bfmodels.common.errors import check_fraction, listing
from bfmodels.common.text import Printed, data_lines, printable, prior_lines
from bfmodels.common.types import Array
from bfmodels.exact.density import Density
from bfmodels.hypotheses.spaces import Hypotheses, Parts
from bfmodels.priors.prior import Prior

if TYPE_CHECKING:
    import pymc as pm

REFERENCE = "reference (improper)"
MOST_TRAINING_FAILURES = 2500


@dataclass(frozen=True)
class Training:
    """Minimal training samples of two groups, for an intrinsic Bayes factor by sampling."""

    # For each group, a table with a row for each of its halves of a training sample.
    halves: tuple[Array, Array]
    # Whether the tables are simulated in pairs; otherwise any row goes with any other.
    is_simulated: bool = False


class Study(Printed, ABC):
    """Hypotheses about some data. Names with an underscore are for the comparison layer."""

    _title: ClassVar[str]
    _parameters: ClassVar[tuple[str, ...]] = ()
    _intrinsic_kinds: ClassVar[tuple[str, ...]] = ()
    _space: Hypotheses
    _priors: dict[str, Prior]

    @property
    def hypotheses(self) -> list[str]:
        """The names of the hypotheses.

        >>> import bfmodels as bf
        >>> bf.ExponentialRates({"A": [1, 2], "B": [3, 4]}).hypotheses
        ['A = B', 'A != B']
        """
        return [self._space.name(parts) for parts in self._space.listed()]

    def model(self, name: str) -> "pm.Model":
        """A new PyMC model of one hypothesis, whose observed variable is `time`.

        >>> import bfmodels as bf
        >>> bf.ExponentialRates({"A": [1, 2], "B": [3, 4]}).model("A != B").coords["block"]
        ('A', 'B')
        """
        return self._model(self._space.parts(name))

    def __str__(self) -> str:
        lines = [self._title, *data_lines(self._data(), self._total_times(), self._columns())]
        lines += prior_lines(self._prior_labels(), self._prior_summaries())
        return "\n".join(map(printable, lines))

    @abstractmethod
    def _model(self, parts: Parts) -> "pm.Model":
        """The model of a hypothesis, or of a single part."""

    @abstractmethod
    def _data(self) -> dict[str, dict[str, float]]:
        """What was read, for each sample."""

    def _named_samples(self) -> dict[str, Any]:
        """The data's containers, under the names of `_data`."""
        return {}

    def _total_times(self) -> dict[str, float]:
        with np.errstate(over="ignore"):
            return {name: sample._total_time for name, sample in self._named_samples().items()}

    def _columns(self) -> dict[str, list[str]] | None:
        """The roles of the table's columns, if all the samples were read in one way."""
        found = [getattr(sample, "_columns", None) for sample in self._named_samples().values()]
        return deepcopy(found[0]) if found and all(each == found[0] for each in found) else None

    def _exact(self, fractions: Array) -> Array:
        """Each part's log evidence, with each sample's likelihood raised to its fraction."""
        raise NotImplementedError

    @cached_property
    def _whole_exact(self) -> Array:
        return self._exact(np.ones(len(self._data())))

    def _default_fractions(self) -> Array:
        """One minimal training sample's worth of each sample's likelihood."""
        raise NotImplementedError

    def _with_priors(self, priors: Mapping[str, Any]) -> "Study":
        """The same study with these priors replaced."""
        raise NotImplementedError

    def _fractions(self, given: Any) -> Any:
        if given is None:
            return np.minimum(self._default_fractions(), 1.0)
        return np.full(len(self._data()), check_fraction("fraction", given))

    def _model_fraction(self, part: int, fractions: Any) -> Any:
        """The fractions as `evidence` takes them for this part's model."""
        return float(fractions[0])

    def _fraction_labels(self, fractions: Any) -> dict[str, Any]:
        return dict(zip(self._data(), fractions.tolist(), strict=True))

    def _doubts(self) -> list[str]:
        return []

    def _density(self, name: str) -> Density | None:
        return self._priors[name].density if name in self._priors else None

    def _shown_priors(self) -> dict[str, Prior]:
        """The proper priors, under the names of their labels."""
        return self._priors

    def _prior_summaries(self) -> dict[str, dict[str, Any]]:
        return {name: dict(prior.summary) for name, prior in self._shown_priors().items()}

    def _estimates_for(self, name: str) -> dict[str, float]:
        """What each sample alone says of the parameter behind one of the shown priors."""
        return {}

    def _prior_conflicts(self) -> list[str]:
        notes = []
        for name, prior in self._shown_priors().items():
            far = {
                sample: f"{value:.3g} for {sample!r}"
                for sample, value in self._estimates_for(name).items()
                if prior.is_far_from(value)
            }
            if far:
                rest = f" and {len(far) - 3} more" * (len(far) > 3)
                notes.append(
                    f"The data lie far out in the tail of the prior for {name}: their own estimate "
                    f"({', '.join(list(far.values())[:3])}{rest}) is outside its central 99%. The "
                    "Bayes factor leans on that tail, so check the prior's parameters and units."
                )
        return notes

    def _prior_labels(self) -> dict[str, str]:
        priors = self._priors
        return {
            name: priors[name].label if name in priors else REFERENCE for name in self._parameters
        }

    def _improper(self) -> list[str]:
        return [name for name, label in self._prior_labels().items() if label == REFERENCE]

    def _why_no_formula(self) -> str | None:
        return None

    def _statistics(self) -> dict[str, float]:
        """Classical figures to show beside the Bayes factor."""
        return {}

    def _notes(self, kind: str) -> list[str]:
        return []

    def _why_not_intrinsic(self, kind: str) -> str | None:
        if kind not in self._intrinsic_kinds:
            return "it is not defined for these hypotheses"
        if self._priors:
            return f"it is for reference priors, and {listing(self._priors)} has a proper one"
        if (groups := len(self._data())) != 2:
            return f"it is defined for two groups, and there are {groups}"
        return None

    def _exact_correction(self, kind: str) -> float:
        """The log of the training samples' average Bayes factor for equality."""
        raise NotImplementedError

    def _training(self, kind: str, size: int, rng: np.random.Generator) -> Training:
        raise NotImplementedError

    def _training_model(self, groups: int) -> "pm.Model":
        """Of one half of a training sample, or of both under equality: the `pm.Data` "halves"."""
        raise NotImplementedError
