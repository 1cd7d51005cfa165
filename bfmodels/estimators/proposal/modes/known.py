"""A posterior as a sum of parts, each with a reference of its own.

Each part takes the share of a point's density that its reference has among all the references.
The shares sum to one everywhere, so the parts' integrals add up to the evidence however well or
badly the references fit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bfmodels.common.types import Array
from bfmodels.estimators.model.density import LogDensity
from bfmodels.estimators.proposal.fitted import Reference
from bfmodels.estimators.sampling.run import Draws

REAL_SHARE = 2e-5  # of the evidence; less is lost in any error bar
_FLOOR = -1e300


@dataclass(frozen=True)
class Part:
    reference: Reference
    log_mass: float  # rough
    draws: Array
    facts: dict[str, Any]
    doubts: list[str]
    fit: float = 1.0  # the effective share of draws from the reference
    chains: Draws | None = None  # from NUTS, and not used for the fit
    passed: Array | None = None  # where the pilot went on its way


@dataclass(frozen=True)
class Cover:
    parts: Sequence[Part]

    @property
    def log_mass(self) -> float:
        return float(special.logsumexp([part.log_mass for part in self.parts]))

    @property
    def shares(self) -> Array:
        return np.exp(np.array([part.log_mass for part in self.parts]) - self.log_mass)

    def with_part(self, part: Part) -> "Cover":
        """A part that has become negligible is dropped; the others then share its points."""
        whole = Cover([*self.parts, part])
        kept = zip(whole.parts, whole.shares, strict=True)
        return Cover([each for each, share in kept if share > REAL_SHARE / 100])

    def log_density(self, points: Array) -> Array:
        """The references' picture of the unnormalised posterior."""
        return np.logaddexp.reduce(self._terms(points), axis=0)

    def log_share(self, index: int) -> LogDensity | None:
        def of(points: Array) -> Array:
            terms = self._terms(points)
            terms -= terms.max(axis=0)
            return terms[index] - np.log(np.exp(terms).sum(axis=0))

        return of if len(self.parts) > 1 else None

    def _terms(self, points: Array) -> Array:
        terms = [part.log_mass + part.reference.log_pdf(points) for part in self.parts]
        return np.maximum(terms, _FLOOR)
