"""The evidence by Warp-III bridge sampling (Meng and Wong; Meng and Schilling).

Posterior and proposal are both made symmetric about one centre, which removes all skew from the
weights and leaves both integrals as they were.
"""

from dataclasses import dataclass, replace

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.model.density import LogDensity
from bfmodels.estimators.options import REPARAMETERISE
from bfmodels.estimators.proposal.fitted import Proposal
from bfmodels.estimators.sampling import diagnostics
from bfmodels.estimators.sampling.accuracy import REPLICATES
from bfmodels.estimators.sampling.mixture import Mixture
from bfmodels.estimators.sampling.run import Draws, Run
from bfmodels.estimators.sampling.weights import effective_size, heaviest_of, log_mean

# Judgements.
_MOST_ITERATIONS, _CONVERGED = 500, 1e-10
_MOST_QUASI_RANDOM_GAIN = 100  # independent draws that one Sobol point may count for


def _mirrored(mixture: Mixture, points: Array) -> Array:
    centre = mixture.weights @ np.array([component.mean for component in mixture.components])
    return 2 * centre[:, None] - points


def symmetric_log_weights(target: LogDensity, mixture: Mixture, points: Array) -> Array:
    mirrored = _mirrored(mixture, points)
    return _log_add(target(points), target(mirrored)) - _log_add(
        mixture.log_pdf(points), mixture.log_pdf(mirrored)
    )


@dataclass(frozen=True)
class Solution:
    """The bridge's fixed point, and the terms that it averages on each side."""

    log_integral: Array
    proposal_terms: Array
    posterior_terms: Array
    iterations: int


def solve(proposal: Array, posterior: Array, posterior_share: float) -> Solution:
    """Meng and Wong's iteration on log weights, for each row at once."""
    shift = np.median(posterior, axis=-1, keepdims=True)
    outer, inner = (np.exp(np.minimum(side - shift, 600)) for side in (proposal, posterior))
    outer_scaled, inner_scaled = posterior_share * outer, posterior_share * inner
    ratio = np.ones_like(shift)
    for iteration in range(1, _MOST_ITERATIONS + 1):  # noqa: B007
        rest = (1 - posterior_share) * ratio
        top, bottom = outer / (outer_scaled + rest), 1 / (inner_scaled + rest)
        previous, ratio = ratio, top.mean(-1, keepdims=True) / bottom.mean(-1, keepdims=True)
        if not np.abs(np.log(ratio / previous)).max() > _CONVERGED:
            break
    return Solution((np.log(ratio) + shift)[..., 0], top, bottom, iteration)


def bridge(
    proposal: Proposal, posterior: Array, is_mcmc: bool, each: int, rng: np.random.Generator
) -> Run:
    """One estimate, from `posterior` draws and `each` points of the proposal for each replicate.

    The draws are (dimension, chains, draws), in straightened coordinates. Their chains are Markov
    chains if `is_mcmc`, and otherwise independent populations.
    """
    mixture, flat = proposal.mixture, posterior.reshape(len(posterior), -1)
    inner = symmetric_log_weights(proposal.target, mixture, flat)
    proposed = mixture.draw(REPLICATES, max(each // 2, 2), rng)
    outer = symmetric_log_weights(proposal.target, mixture, proposed)
    chains = inner.reshape(posterior.shape[1], -1)
    inner_size = min(float(diagnostics.mcmc_ess(chains)), inner.size) if is_mcmc else inner.size

    def errors(solution: Solution) -> tuple[float, float]:
        top = np.log(solution.proposal_terms.reshape(REPLICATES, -1).mean(axis=1))
        bottom = solution.posterior_terms.reshape(chains.shape)
        if not is_mcmc:
            inner_error = diagnostics.replicate_error(np.log(bottom.mean(axis=1)))
        else:
            inner_error = float(bottom.std() / bottom.mean() / diagnostics.mcmc_ess(bottom) ** 0.5)
        return diagnostics.replicate_error(top), inner_error

    # The best bridge weighs each side by its effective size; Sobol points count for more.
    outer_size = outer.size * _quasi_random_gain(outer)
    best = solve(outer, inner, inner_size / (inner_size + outer_size))
    even = solve(outer, inner, 0.5)
    outer_error, inner_error = errors(best)
    mcse = float(np.hypot(outer_error, inner_error))
    gap = float(abs(even.log_integral - best.log_integral))
    found, doubts = diagnostics.check_weights([np.log(best.proposal_terms)], proposal.share)
    allowed = diagnostics.MOST_Z * np.hypot(mcse, np.hypot(*errors(even)))
    if best.iterations == _MOST_ITERATIONS or not np.isfinite(best.log_integral):
        doubts.append(
            "The bridge iteration did not converge: the posterior and its fitted proposal hardly "
            f"overlap. Supply more draws, or {REPARAMETERISE}."
        )
    elif gap > allowed + diagnostics.NEGLIGIBLE_GAP:
        doubts.append(
            f"Two bridge functions differ by {gap:.2g}, so the posterior draws do not follow this "
            "model's density. Check that they come from this model, or sample for longer."
        )
    histograms = _histograms(outer - best.log_integral, inner - best.log_integral)
    heaviest = heaviest_of(proposed, np.nan_to_num(outer, nan=-np.inf))
    return Run(
        "bridge",
        float(best.log_integral),
        mcse,
        Draws(proposal.to_model(flat).reshape(posterior.shape)),
        replace(found, iterations=best.iterations, log_weights=histograms),
        doubts,
        shared_mcse=inner_error if is_mcmc else 0.0,
        heaviest=proposal.to_model(np.hstack([heaviest, _mirrored(mixture, heaviest)])),
    )


def _quasi_random_gain(log_weights: Array) -> float:
    independent = 1 / effective_size(log_weights) - 1 / log_weights.size
    actual = diagnostics.replicate_error(log_mean(log_weights.reshape(REPLICATES, -1))) ** 2
    gain = np.nan_to_num(independent / (actual + 1e-300))
    return float(np.clip(gain, 1, _MOST_QUASI_RANDOM_GAIN))


def _histograms(proposal: Array, posterior: Array) -> dict[str, list[float]]:
    low, high = np.quantile(np.nan_to_num(posterior, neginf=-50, posinf=50), [0.001, 0.999])
    edges = np.linspace(low - 0.3 * (high - low) - 1e-3, high + 0.1 * (high - low) + 1e-3, 41)
    return {
        "edges": edges.tolist(),
        "proposal": (np.histogram(proposal, edges)[0] / proposal.size).tolist(),
        "posterior": (np.histogram(posterior, edges)[0] / posterior.size).tolist(),
    }


def _log_add(a: Array, b: Array) -> Array:
    # Several times faster than np.logaddexp, which has no vector loop.
    top = np.maximum(np.maximum(a, b), -1e308)
    return top + np.log(np.exp(a - top) + np.exp(b - top))
