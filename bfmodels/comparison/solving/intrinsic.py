"""The intrinsic correction by sampling: each training sample's evidences come from PyMC models."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from bfmodels import estimators
from bfmodels.common.types import Array
from bfmodels.contract.abilities import Intrinsic
from bfmodels.estimators.options import Options
from bfmodels.exact.rates import log_average
from bfmodels.record.findings import CORRECTION_RUN

_USUAL_SAMPLES = 2048
_TRIAL_SAMPLES = 128  # the first batch under a deadline, which shows how fast the work goes
_BOOTSTRAPS = 400


@dataclass(frozen=True)
class Correction:
    log_evidence: float  # of the training samples' average Bayes factor for equality
    mcse: float
    diagnostics: dict[str, Any]


def correction(
    study: Intrinsic, kind: str, method: str, options: Options, rng: np.random.Generator
) -> Correction:
    started = time.perf_counter()
    size = _USUAL_SAMPLES if options.deadline is None else _TRIAL_SAMPLES
    most = options.max_evaluations // estimators.many.EVALUATIONS_EACH
    while True:
        began = time.time()
        value, mcse, used, total = _estimate(study, kind, method, size, rng)
        doubts, target = estimators.spread_doubts(mcse), options.target_mcse
        if used < min(total, _USUAL_SAMPLES):
            wanted = min(total, _USUAL_SAMPLES)
        elif target is None or mcse <= target:
            break
        elif used < total and size < most:
            wanted = int(min(1.3 * size * (mcse / target) ** 2, most))
        else:
            doubts.append(
                f"With {used:,} training samples the standard error is {mcse:.2g}, above "
                "target_mcse. Raise max_evaluations or target_mcse, or use method='exact'."
            )
            break
        affordable = used * options.seconds_left / max(time.time() - began, 1e-6)
        if affordable < min(2 * used, wanted):
            # A few samples may miss the rare ones that carry the mean, and its error with them.
            doubts.append(
                f"The time ran out after {used:,} training samples, where {wanted:,} were wanted. "
                "Raise max_seconds, or use method='exact'."
            )
            break
        size = int(min(wanted, affordable))
    notes = []
    if used < total:
        source = "simulated" if total == np.inf else f"of the {total:,}"
        notes.append(
            f"The correction uses {used:,} {source} training samples; its error allows for that."
        )
    facts = {"integral": CORRECTION_RUN, "log_integral": value, "mcse": mcse}
    facts |= {"training_samples": used, "seconds": time.perf_counter() - started}
    return Correction(value, mcse, {"doubts": doubts, "notes": notes, "runs": [facts]})


def _estimate(
    study: Intrinsic, kind: str, method: str, size: int, rng: np.random.Generator
) -> tuple[float, float, int, Any]:
    first, second = study.training_halves(kind, size, rng)
    is_simulated = kind == "expected"  # in pairs; otherwise any row goes with any other
    halves, total = (
        (np.stack([first, second], axis=1), np.inf)
        if is_simulated
        else _choose(first, second, size, rng)
    )
    used, log_evidences = len(halves), estimators.many.log_evidences
    joint = log_evidences(study.training_model(2), "halves", halves, method, rng)
    apart = log_evidences(
        study.training_model(1), "halves", halves.reshape(2 * used, 1, -1), method, rng
    )
    logs = joint.values() - apart.values().reshape(used, 2).sum(axis=1)
    # Each estimate's own noise, and the choice of the samples if they are not all there are.
    noisy = [
        log_average(joint.perturbed(rng) - apart.perturbed(rng).reshape(used, 2).sum(axis=1), kind)
        for _ in range(_BOOTSTRAPS)
    ]
    value = log_average(logs, kind)
    variance = np.mean((np.array(noisy) - value) ** 2)
    if used < total:
        resampled = [log_average(rng.choice(logs, used), kind) for _ in range(_BOOTSTRAPS)]
        variance += np.mean((np.array(resampled) - value) ** 2) * (1 - used / total)
    return value, float(np.sqrt(variance)), used, total


def _choose(first: Array, second: Array, size: int, rng: np.random.Generator) -> tuple[Array, Any]:
    """Training samples by groups by columns, and how many there are in all."""
    total = len(first) * len(second)
    rows, columns = np.divmod(rng.choice(total, min(size, total), replace=False), len(second))
    return np.stack([first[rows], second[columns]], axis=1), total
