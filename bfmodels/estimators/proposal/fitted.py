"""The distribution from which both estimators start: a mixture in straightened coordinates."""

from dataclasses import dataclass

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.model import patterns
from bfmodels.estimators.model.density import Density, LogDensity
from bfmodels.estimators.proposal.coordinates.changes import Change, Straightened
from bfmodels.estimators.proposal.coordinates.cholesky import Cholesky
from bfmodels.estimators.proposal.coordinates.funnels import fit_funnels, likely_hyperparameters
from bfmodels.estimators.proposal.coordinates.hierarchy import fit_group_effect, fit_offsets
from bfmodels.estimators.proposal.coordinates.labels import Labelling, find_labelling
from bfmodels.estimators.proposal.coordinates.tails import fit_tails
from bfmodels.estimators.sampling.mixture import Mixture, fit_mixture, widened
from bfmodels.estimators.sampling.weights import or_impossible

_CHUNK = 8192  # points mapped at once, to stay in the processor's cache


@dataclass(frozen=True)
class Proposal(Straightened):
    density: Density
    hyper: Array  # the rows that may set the others' scales
    mixture: Mixture
    doubts: list[str]
    # With several proposals, the log of the share of each point's density that this one takes.
    log_share: LogDensity | None = None
    share: float = 1.0  # of the whole integral, roughly

    @property
    def labelling(self) -> Labelling | None:
        return next((change for change in self.changes if isinstance(change, Labelling)), None)

    def target(self, straight: Array) -> Array:
        """The model's log density in the straightened coordinates; its integral is unchanged."""
        values = np.empty(straight.shape[1])
        for start in range(0, values.size, _CHUNK):
            points, log_jacobian = self._unwind(straight[:, start : start + _CHUNK])
            log_share = self.log_share(points) if self.log_share else 0.0
            values[start : start + _CHUNK] = self.density(points) + log_jacobian + log_share
        return or_impossible(values)

    def log_pdf(self, points: Array) -> Array:
        """The proposal's own density, in the model's coordinates."""
        straight = self.to_straight(points)
        return or_impossible(self.mixture.log_pdf(straight) - self._unwind(straight)[1])


def fit_proposal(density: Density, draws: Array, rng: np.random.Generator) -> Proposal:
    """Straighten posterior draws by one change of coordinates after another, and fit a mixture."""
    changes: list[Change] = []
    doubts = []

    def apply(change: Change) -> Array:
        changes.append(change)
        return change.to_straight(draws)

    if labelling := find_labelling(density, draws):
        draws = apply(labelling)
    ordered = density.owners[labelling.plain[0][0]] if labelling else None
    # Children first: each needs its parents in the model's own coordinates.
    for name in reversed(density.graph.group_effects):
        if name in density.powers and name != ordered:
            effect = fit_group_effect(density, name, draws)
            if effect.is_near_rounding(draws):
                doubts.append(
                    f"The spread of {name!r} gets too small for floats, so part of the posterior "
                    "is lost. Non-centre it, or give its spread a less vague prior."
                )
            draws = apply(effect)
    hyper = likely_hyperparameters(density.owners, density.is_transformed)
    for name in density.graph.offset_spreads:
        if name in density.powers:
            draws = apply(fit_offsets(density, name, draws, hyper))
    for name in patterns.cholesky_factors(density.graph.model):
        draws = apply(Cholesky(np.flatnonzero(density.owners == name)))
    draws = apply(fit_funnels(draws, hyper))
    draws = apply(fit_tails(draws))
    mixture = fit_mixture(draws, rng)
    if hyper.size < density.dimension and density.is_transformed[hyper].any():
        mixture = widened(mixture, hyper)
    return Proposal(changes, density, hyper, mixture, doubts)
