"""A proposal of many components, fitted round by round to all the weighted draws so far.

This is adaptive multiple importance sampling (Cornuet, Marin, Mira and Robert), with tempering. It
suits a few dimensions in which ridges branch, as they do under a mixture that the data do not need.
No estimate reuses these draws.
"""

import numpy as np
from scipy import special

from bfmodels.common.types import Array
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.options import Options
from bfmodels.estimators.proposal.fitted import Proposal
from bfmodels.estimators.proposal.modes.known import Mode
from bfmodels.estimators.sampling.components import fit_components
from bfmodels.estimators.sampling.diagnostics import Diagnostics
from bfmodels.estimators.sampling.mixture import Mixture
from bfmodels.estimators.sampling.run import Unsuited
from bfmodels.estimators.sampling.weights import effective_size, or_impossible, resample

# Judgements.
_ROUND = 2048  # draws
_LEAST_ROUNDS, _MOST_ROUNDS = 2, 60
_TEMPERED_SIZE = 400  # the effective size that a rise in temperature leaves
_GOOD_SIZE = 7000  # the effective size at which the fit is done
_FITTED, _A_COMPONENT, _MOST_COMPONENTS = 4096, 80, 40  # draws, and effective draws for each
_FLATTENING = 0.7  # the power of the weights in a fit, which widens it
_KEPT_ROUNDS, _FITS = 16, 3


class Adaptation:
    """`wide` covers the prior."""

    def __init__(
        self, density: Density, wide: Mixture, options: Options, rng: np.random.Generator
    ) -> None:
        self._density, self._wide, self._options, self._rng = density, wide, options, rng
        self._points, self._heights = np.zeros((density.dimension, 0)), np.zeros(0)
        self._mixtures: list[Mixture] = []
        self._log_pdfs = np.zeros((0, 0))  # rounds by points
        self._temperatures = [0.0]

    def mode(self, start: Mixture) -> Mode:
        """Draw from `start`, and go on until the fit is good."""
        mixture = start
        for done in range(_MOST_ROUNDS):
            self._draw(mixture)
            log_weights = self._tempered_weights()
            size = effective_size(log_weights)
            mixture = self._fitted(log_weights)
            is_fitted = size > _GOOD_SIZE and done >= _LEAST_ROUNDS
            if self._temperatures[-1] == 1 and (is_fitted or self._options.is_late):
                break
        if self._temperatures[-1] < 1:
            raise Unsuited("its tempering stalled")
        draws = self._points[:, resample(log_weights[None], _FITTED, self._rng)]
        log_mass = float(special.logsumexp(log_weights) - np.log(_ROUND))
        last = (self._heights - self._log_pdfs[-1])[-_ROUND:]
        found = Diagnostics(pilot_temperatures=self._temperatures, draws_from="smc")
        # One fit may leave out a faint ridge that another holds.
        fits = [mixture, *(self._fitted(log_weights) for _ in range(_FITS - 1))]
        mixture = Mixture(
            np.hstack([each.weights for each in fits]) / _FITS,
            [component for each in fits for component in each.components],
        )
        proposal = Proposal([], self._density, np.zeros(0, int), mixture, [])
        return Mode(proposal, log_mass, draws, found, [], effective_size(last) / _ROUND)

    def _draw(self, mixture: Mixture) -> None:
        """One more round. Each point is weighed against the proposals of all the rounds."""
        if len(self._mixtures) == _KEPT_ROUNDS:
            self._points, self._heights = self._points[:, _ROUND:], self._heights[_ROUND:]
            self._mixtures, self._log_pdfs = self._mixtures[1:], self._log_pdfs[1:, _ROUND:]
        points = mixture.draw(1, _ROUND, self._rng)
        earlier = np.reshape([each.log_pdf(points) for each in self._mixtures], (-1, _ROUND))
        self._points = np.hstack([self._points, points])
        self._heights = np.append(self._heights, or_impossible(self._density(points)))
        self._log_pdfs = np.vstack(
            [np.hstack([self._log_pdfs, earlier]), mixture.log_pdf(self._points)]
        )
        self._mixtures.append(mixture)

    def _tempered_weights(self) -> Array:
        """Towards wide^(1 − t) · density^t, at the highest t that keeps enough of the draws."""
        wide, proposed = self._wide.log_pdf(self._points), special.logsumexp(self._log_pdfs, axis=0)
        if not np.isfinite(self._heights).any():
            raise Unsuited("no draw from the prior has any density")

        def weights(temperature: float) -> Array:
            return wide + temperature * (self._heights - wide) - proposed

        low, high = np.log(self._temperatures[-1] + 1e-30), 0.0
        if low < 0 and effective_size(weights(1.0)) < _TEMPERED_SIZE:
            for _ in range(12):
                middle = (low + high) / 2
                is_kept = effective_size(weights(np.exp(middle))) > _TEMPERED_SIZE
                low, high = (middle, high) if is_kept else (low, middle)
            high = low
        if np.exp(high) > self._temperatures[-1]:
            self._temperatures.append(float(np.exp(high)))
        return weights(self._temperatures[-1])

    def _fitted(self, log_weights: Array) -> Mixture:
        # Truncation (Ionides) keeps one heavy draw from shrinking a component onto itself.
        ceiling = special.logsumexp(log_weights) - np.log(_TEMPERED_SIZE / 2)
        log_weights = np.minimum(log_weights, ceiling)
        count = int(np.clip(effective_size(log_weights) / _A_COMPONENT, 1, _MOST_COMPONENTS))
        chosen = resample(_FLATTENING * log_weights[None], _FITTED, self._rng)
        return fit_components(self._points[:, chosen], count, self._rng)
