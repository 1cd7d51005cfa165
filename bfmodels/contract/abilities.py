"""What a study may provide besides its models. Each is a class to inherit from."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from bfmodels.common.deferred import pm
from bfmodels.common.errors import InputError, check_fraction, listing
from bfmodels.common.types import Array
from bfmodels.priors.joint import JointPrior

MOST_TRAINING_FAILURES = 2500


class Exact(ABC):
    """A study whose evidences have a formula or a quadrature: `method="exact"`.

    It must share no likelihood code with the models, or a cross-check proves nothing.

    >>> import bfmodels as bf
    >>> isinstance(bf.example("aircraft"), bf.Exact)
    True
    """

    priors: dict[str, Any]

    @abstractmethod
    def log_evidences(self, fractions: Array) -> ArrayLike:
        """One for each hypothesis, with each sample's likelihood raised to its fraction."""

    def rough_log_evidences(self, fractions: Array) -> ArrayLike:
        """The same to about 0.01, which is enough for `bf.plan`. Write it if it is much quicker."""
        return self.log_evidences(fractions)

    def log_evidences_by_look(self, looks: Array, starts: Mapping[str, Any]) -> Array | None:
        """Likewise for all looks at once, with NaN where undefined; or None, to take each alone."""
        return None

    def why_not_exact(self) -> str | None:
        """A sentence with no full stop, if these data or priors have no exact answer."""
        return None

    def why_no_exact_route(self) -> str | None:
        """`why_not_exact`, after the reasons that hold for every study of its kind."""
        if any(isinstance(prior, JointPrior) for prior in self.priors.values()):
            return "A joint prior has no exact answer"
        return self.why_not_exact()

    def log_divisors(self, fractions: Array) -> ArrayLike:
        """What a fractional Bayes factor divides each evidence by."""
        return self.log_evidences(fractions)


class Fractional(ABC):
    """A study that has O'Hagan's fractional Bayes factor, and so may have improper priors.

    >>> import bfmodels as bf
    >>> bf.ExponentialRates({"A": [1, 2], "B": [3, 4, 5, 6]}).fractions(None)
    {'A': 0.5, 'B': 0.25}
    """

    samples: dict[str, Any]

    @abstractmethod
    def default_fractions(self) -> ArrayLike:
        """For each sample, the share of its likelihood that a minimal training sample has."""

    def fractions(self, given: Any) -> dict[str, Any]:
        """Each sample's fraction, from the `fraction=` of `bf.compare`."""
        if given is None:
            defaults = np.broadcast_to(np.minimum(self.default_fractions(), 1.0), len(self.samples))
            given = dict(zip(self.samples, defaults.tolist(), strict=True))
        if not isinstance(given, Mapping):
            return dict.fromkeys(self.samples, check_fraction("fraction", given))
        named = {str(name): value for name, value in given.items()}
        if set(named) != set(self.samples):
            raise InputError(
                f"fraction names {listing(named)}, but must name each group: "
                f"{listing(self.samples)}."
            )
        return {name: check_fraction(f"fraction[{name!r}]", named[name]) for name in self.samples}


class Intrinsic(ABC):
    """A `GroupStudy` that has Berger and Pericchi's intrinsic Bayes factors for two groups.

    A minimal training sample has two halves, one from each group.

    >>> import bfmodels as bf
    >>> bf.example("floods").intrinsic_kinds
    ('arithmetic', 'median')
    """

    intrinsic_kinds: ClassVar[tuple[str, ...]] = ("arithmetic", "median")

    @abstractmethod
    def training_halves(self, kind: str, size: int, rng: np.random.Generator) -> list[Array]:
        """For each group, a table with a row for each of its possible halves.

        For the expected kind, each has `size` simulated rows.
        """

    @abstractmethod
    def training_model(self, groups: int) -> "pm.Model":
        """Of one half, or of both under equality: the rows of a `pm.Data` named "halves".

        Its posterior must have one mode, near the origin, whatever the halves are.
        """

    def exact_correction(self, kind: str) -> float:
        """The log of the training samples' average Bayes factor for equality."""
        raise InputError(
            f"{type(self).__name__} has no exact correction. Use method='bridge' or 'smc'."
        )

    def why_not_intrinsic(self) -> str | None:
        """A clause such as "it needs complete groups", if these data have no training samples."""
        return None

    def training_notes(self) -> list[str]:
        """What a reader should know about the training samples."""
        return []
