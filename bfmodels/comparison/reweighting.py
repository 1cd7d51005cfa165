"""The evidences under a wider or narrower prior, from the posteriors that are at hand.

The new evidence is the old one times the posterior mean of the new prior over the old.
"""

import numpy as np

from bfmodels import estimators
from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.comparison.solving.integrals import Integrals
from bfmodels.record.findings import Findings
from bfmodels.report.answer import headline_pair
from bfmodels.report.family import Family, Reweighting

_LEAST_EFFECTIVE_SHARE, _MOST_RATIO = 0.25, 20.0


def of_models(family: Family, integrals: Integrals) -> tuple[list[str], Reweighting]:
    """Varies the priors that only one of the two models has; or, if there are none, all."""
    found, pair = family.leading, headline_pair(family.leading)
    if found.setting.priors:  # a study writes its priors in coordinates of its own
        raise InputError("This prior has no one width to vary.")
    method = family.record.sampled.method.replace("exact", "smc")
    models = {parts[0]: integrals(method, parts) for parts in map(found.space.parts, pair)}
    first, second = (set(graph.prior_names) for graph, _ in models.values())
    names = {part: estimators.stretchable(graph) for part, (graph, _) in models.items()}
    tested = {part: [n for n in own if n in first ^ second] for part, own in names.items()}
    posteriors = {}
    for part, own in (names := tested if any(tested.values()) else names).items():
        if own:
            size = models[part][1].flat.shape[1]
            posteriors[part] = np.full(size, 1 / size), estimators.stretched(*models[part], own)
    if not posteriors:
        raise InputError("These models have no prior with one width to vary.")
    varied = dict.fromkeys(name for own in names.values() for name in own)
    return list(varied), posteriors


def log_parts(found: Findings, posteriors: Reweighting, factor: float) -> Array:
    """The parts' log evidences under priors that are wider by this factor."""
    logs = found.log_parts.copy()
    for part, (weights, log_ratios) in posteriors.items():
        logs[part - 1] += _log_mean(weights / weights.sum(), log_ratios(factor))
    return logs


def _log_mean(weights: Array, log_ratios: Array) -> float:
    top = log_ratios.max()  # taken out first, since a huge one would swallow the mean's log
    ratios = np.exp(log_ratios - top)
    ratios /= (mean := weights @ ratios)
    is_even = weights @ ratios**2 < 1 / _LEAST_EFFECTIVE_SHARE
    if not (is_even and ratios[weights > 0.1 / weights.size].max() < _MOST_RATIO):
        raise InputError("The new posterior is too far from the old.")
    return float(top + np.log(mean))
