"""A posterior as a sum of modes, each with a proposal of its own.

Each mode takes the share of a point's density that its proposal has among all the proposals. The
shares sum to one everywhere, so the modes' integrals add up to the evidence however well or badly
the proposals fit.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from bfmodels.common.types import Array
from bfmodels.estimators.model.density import LogDensity
from bfmodels.estimators.proposal.coordinates.labels import Labelling
from bfmodels.estimators.proposal.fitted import Proposal
from bfmodels.estimators.sampling.diagnostics import Diagnostics
from bfmodels.estimators.sampling.run import Draws

# Of the evidence. A judgement: the least error bar under "Calibration" in docs/validation.md is
# 7e-5, so a smaller share is lost in any.
REAL_SHARE = 2e-5


@dataclass(frozen=True)
class Mode:
    proposal: Proposal
    log_mass: float  # rough
    draws: Array
    diagnostics: Diagnostics
    doubts: list[str]
    fit: float = 1.0  # the effective share of draws from the proposal
    chains: Draws | None = None  # from NUTS, if that found the mode
    passed: Array | None = None  # where the pilot went on its way


@dataclass(frozen=True)
class Modes:
    each: Sequence[Mode]

    @property
    def log_mass(self) -> float:
        return float(special.logsumexp([mode.log_mass for mode in self.each]))

    @property
    def shares(self) -> Array:
        return np.exp(np.array([mode.log_mass for mode in self.each]) - self.log_mass)

    @property
    def labelling(self) -> Labelling | None:
        return self.each[0].proposal.labelling

    def with_mode(self, mode: Mode) -> "Modes":
        """With one more mode, and without any that it makes negligible."""
        whole = Modes([*self.each, mode])
        kept = zip(whole.each, whole.shares, strict=True)
        return Modes([each for each, share in kept if share > REAL_SHARE / 100])

    def log_density(self, points: Array) -> Array:
        """The unnormalised log posterior, as the proposals together approximate it."""
        return np.logaddexp.reduce(self._terms(points), axis=0)

    def log_share(self, index: int) -> LogDensity | None:
        """Maps points to the log of this mode's share of their density. None if it has all."""

        def of(points: Array) -> Array:
            return special.log_softmax(self._terms(points), axis=0)[index]

        return of if len(self.each) > 1 else None

    def _terms(self, points: Array) -> Array:
        return np.maximum([m.log_mass + m.proposal.log_pdf(points) for m in self.each], -1e300)
