"""The figures that describe a run, and the checks on them. Each doubt says what to try."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from arviz_stats.base import array_stats

from bfmodels.common.quiet import quietly
from bfmodels.common.types import Array
from bfmodels.estimators.options import REPARAMETERISE
from bfmodels.estimators.sampling.weights import effective_size

MOST_PARETO_K = 0.7  # Vehtari, Simpson, Gelman, Yao and Gabry (2024), as in R's loo
MOST_RHAT = 1.05  # the advice of RStan's manual, under Rhat
# Judgements. With them, all 300 starved runs on a funnel are doubted, and none of the 200 with
# 2,048 draws: see "Hard cases" in docs/validation.md.
LEAST_ESS = 400
HARMLESS_WEIGHT = 0.002  # if no weight has this share of the total, their tail does not matter
LEAST_ESS_OF_FEW, HARMLESS_WEIGHT_OF_FEW = 100, 0.015
LEAST_MCMC_ESS = 100
MOST_DIVERGENT_SHARE = 0.005
MOST_MCSE = 0.1
MOST_Z = 5.0  # standard errors between two estimates of one number
NEGLIGIBLE_GAP = 1e-3  # nats, allowed besides

_RELEASED_NAMES = {
    "modes": "references",
    "hyperparameters": "hubs",
    "hyperparameter_draws": "hub_draws",
    "latent_field": "block",
}


@dataclass(frozen=True)
class Diagnostics:
    """A run's figures, as docs/estimators.md lists them. None means that one does not apply."""

    ess: float | None = None
    pareto_k: float | None = None
    modes: int | None = None
    branches: int | None = None
    draws_from: str | None = None
    second_opinion: float | None = None
    is_out_of_budget: bool | None = None
    # Of the density, and the work done on it.
    dimension: int | None = None
    batched: bool | None = None
    evaluations: int | None = None
    seconds: float | None = None
    seconds_in_density: float | None = None
    # Of tempering and the bridge.
    pilot_temperatures: list[float] | None = None
    temperatures: list[float] | None = None
    moves: int | None = None
    replicate_sd: float | None = None
    iterations: int | None = None
    log_weights: dict[str, list[float]] | None = None
    # Of Markov chains.
    rhat: float | None = None
    mcmc_ess: float | None = None
    divergences: int | None = None
    # Of the nested route, and the last two of annealing too.
    hyperparameters: list[str] | None = None
    hyperparameter_draws: int | None = None
    latent_field: str | None = None
    groups: int | None = None
    stages: int | None = None
    variance: float | None = None

    def __or__(self, other: "Diagnostics") -> "Diagnostics":
        return replace(self, **other._given())

    def as_dict(self) -> dict[str, Any]:
        """The figures that apply, also under the names that earlier releases gave them."""
        given = self._given()
        return given | {old: given[new] for new, old in _RELEASED_NAMES.items() if new in given}

    def _given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


def replicate_error(log_values: Array) -> float:
    """The standard error of the log of the mean of independent, unbiased replicates."""
    values, count = np.exp(log_values - log_values.max()), log_values.size
    # The last factor is the standard deviation of Student's t, as the spread is itself estimated.
    inflation = np.sqrt((count - 1) / (count - 3))
    return float(values.std(ddof=1) / values.mean() / np.sqrt(count) * inflation)


def spread_doubts(mcse: float) -> list[str]:
    if mcse <= MOST_MCSE:
        return []
    return [
        f"The replicates spread widely: the standard error is {mcse:.2g}, above {MOST_MCSE}. Set "
        "target_mcse, or raise draws."
    ]


def check_weights(
    stages: list[Array],
    share: float = 1.0,
    least_ess: int = LEAST_ESS,
    harmless_weight: float = HARMLESS_WEIGHT,
) -> tuple[Diagnostics, list[str]]:
    """The figures and doubts of the log importance weights of one or more stages.

    Less is asked of a mode that holds only a small `share` of the evidence.
    """
    ess, doubts = min(map(effective_size, stages)), []
    k, largest = max(_tail_of(stages[i]) for i in {0, len(stages) - 1})
    if ess < least_ess * share**0.5:
        doubts.append(
            f"The effective sample size of the weights is {ess:.0f}, below {least_ess}. Raise "
            f"draws, or {REPARAMETERISE}."
        )
    if k > MOST_PARETO_K and largest * share**0.5 > harmless_weight:
        doubts.append(
            f"The weights have a heavy tail (Pareto k = {k:.2f}, above {MOST_PARETO_K}), so "
            f"the error may be understated. Raise draws, or {REPARAMETERISE}."
        )
    return Diagnostics(ess=ess, pareto_k=k), doubts


def check_few_weights(log_weights: Array) -> tuple[Diagnostics, list[str]]:
    """`check_weights` with looser limits, for draws that each cost an integral."""
    return check_weights([log_weights], 1.0, LEAST_ESS_OF_FEW, HARMLESS_WEIGHT_OF_FEW)


def _tail_of(log_weights: Array) -> tuple[float, float]:
    """Pareto k of the weights, and the largest weight's share of their sum."""
    weights = np.exp(log_weights.ravel() - log_weights.max())
    try:
        with quietly():
            k = float(array_stats.pareto_khat(weights[None], r_eff=1.0, tail="right"))
    except ValueError as error:
        if "tail values" not in str(error) and "n_draws_tail" not in str(error):
            raise
        k = 0.0  # equal weights have no tail, nor have a handful
    return (k if np.isfinite(k) else 0.0), float(1 / weights.sum())


def mcmc_ess(chains: Array, method: str = "mean") -> Array:
    """The effective sample size over the last two axes, chains by draws."""
    with quietly():
        return np.nan_to_num(array_stats.ess(chains, method=method), nan=1.0)


def check_chains(draws: Array, divergences: int, owners: Array) -> tuple[Diagnostics, list[str]]:
    """The figures and doubts of MCMC draws of shape (dimension, chains, draws)."""
    if draws.shape[1] == 1:
        draws = draws[:, 0, : draws.shape[2] // 2 * 2].reshape(len(draws), 2, -1)
    with quietly():
        rhat = np.nan_to_num(array_stats.rhat(draws), nan=1e3, posinf=1e3)
    ess, doubts = mcmc_ess(draws, "bulk"), []
    if rhat.max() > MOST_RHAT:
        doubts.append(
            f"The chains disagree: R-hat is {rhat.max():.2f} for {str(owners[rhat.argmax()])!r}, "
            f"above {MOST_RHAT}. Sample for longer; if there are several modes, use method='smc'."
        )
    if ess.min() < LEAST_MCMC_ESS:
        doubts.append(
            f"The draws of {str(owners[ess.argmin()])!r} have an effective sample size of "
            f"{ess.min():.0f}, below {LEAST_MCMC_ESS}. Sample for longer, or {REPARAMETERISE}."
        )
    if divergences > MOST_DIVERGENT_SHARE * draws[0].size:
        doubts.append(
            f"The draws have {divergences} divergences. Raise target_accept, or {REPARAMETERISE}."
        )
    found = Diagnostics(rhat=float(rhat.max()), mcmc_ess=float(ess.min()), divergences=divergences)
    return found, doubts
