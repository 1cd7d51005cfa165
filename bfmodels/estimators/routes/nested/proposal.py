"""The distribution from which the hubs are drawn. No estimate reuses the draws that shaped it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from bfmodels.common.types import Array
from bfmodels.estimators.options import Options
from bfmodels.estimators.routes.nested.inner import Inner
from bfmodels.estimators.routes.nested.peaks import Peak
from bfmodels.estimators.routes.nested.tails import Stretch
from bfmodels.estimators.sampling.mixture import Mixture, Student, fit_student, guarded, widened
from bfmodels.estimators.sampling.tempering import effective_size

_MOST_ROUNDS = 6
_GOOD_SHARE = 0.7
_WORK_A_ROUND = 3e8  # array elements
_LEAST_WEIGHT = 0.03


def first(peaks: list[Peak], arms: list[Stretch], draws: Array | None) -> Mixture:
    """A user's posterior `draws` of the hubs go beside the peaks, which they may have missed."""
    log_mass = special.logsumexp([peak.log_mass for peak in peaks])
    shares = [np.exp(peak.log_mass - log_mass) for peak in peaks]
    components = [peak.student for peak in peaks]
    if draws is not None:
        shares, components = [1.0, *shares], [fit_student(draws, dof=4.0 + len(draws)), *components]
    mixture = _with_tails(np.array(shares), components)
    for arm in arms:
        log_density = arm.height - log_mass - mixture.dimension * np.log(2 * np.pi) / 2
        if log_density > mixture.log_pdf(arm.student.mean[:, None])[0]:
            shares, components = (
                [*shares, np.exp(arm.log_mass - log_mass)],
                [*components, arm.student],
            )
            mixture = _with_tails(np.array(shares), components)
    return mixture


def adapted(
    mixture: Mixture,
    log_estimates: Callable[[Array], Array],
    inner: Inner,
    options: Options,
    rng: np.random.Generator,
) -> Mixture:
    """Add components where the weights are heavy, until the weights are even."""
    size = mixture.dimension
    least = 48 + 32 * size
    count = 2 ** int(np.log2(np.clip(_WORK_A_ROUND / inner.cost, least, 4 * least)))
    past, best = [], 0.0
    points, logs = np.zeros((size, 0)), np.zeros(0)
    for _ in range(_MOST_ROUNDS if size else 0):
        if options.is_late:
            break
        drawn = mixture.draw(1, count, rng)
        points, logs = np.c_[points, drawn], np.r_[logs, log_estimates(drawn)]
        past.append(mixture)
        # No proposal can take the estimates' own noise out of the weights.
        share = (
            effective_size(logs[-count:] - mixture.log_pdf(drawn)) / count * (1 + inner.variance)
        )
        if not share < _GOOD_SHARE or 0.3 < share < 1.1 * best:
            break
        pooled = special.logsumexp([each.log_pdf(points) for each in past], axis=0)
        mixture, best = _refitted(mixture, points, logs - pooled), max(best, share)
    return mixture


def _refitted(mixture: Mixture, points: Array, log_weights: Array) -> Mixture:
    size = len(points)
    # A few heavy weights would give a singular fit, so they are levelled.
    weights = special.softmax(np.minimum(log_weights, np.sort(log_weights)[-(4 + 2 * size)]))
    whole = fit_student(points, weights, 4.0 + size)
    around = replace(whole, mean=points[:, log_weights.argmax()], root=0.7 * whole.root)
    components = [*mixture.components[:-2], whole, around]
    densities = np.array([each.log_pdf_at(each.distance(points)) for each in components])
    shares = np.ones(len(components))
    for _ in range(20):
        shares = special.softmax(densities + np.log(shares)[:, None], axis=0) @ weights + 1e-9
    return _with_tails(shares, components)


def _with_tails(weights: Array, components: list[Student]) -> Mixture:
    """The last two components are guards: a Cauchy, and one three times as wide as the main one."""
    weights = np.maximum(weights / weights.sum(), min(_LEAST_WEIGHT, 0.3 / weights.size))
    mixture = guarded(weights / weights.sum(), components, components[int(weights.argmax())])
    return widened(mixture, np.arange(mixture.dimension))
