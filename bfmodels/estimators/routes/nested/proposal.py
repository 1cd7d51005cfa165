"""The proposal for the hyperparameters. No estimate reuses the draws that shaped it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from bfmodels.common.types import Array
from bfmodels.estimators.routes.nested.fitting.laplace import Laplace
from bfmodels.estimators.routes.nested.inner import Inner
from bfmodels.estimators.routes.nested.peaks import HyperMode
from bfmodels.estimators.routes.nested.tails import tail_components
from bfmodels.estimators.sampling.accuracy import power_of_two
from bfmodels.estimators.sampling.mixture import Mixture, Student, fit_student, guarded, widened
from bfmodels.estimators.sampling.run import Task
from bfmodels.estimators.sampling.weights import effective_size

# Judgements.
_MOST_ROUNDS = 6
_GOOD_SHARE = 0.7  # the effective share of draws from the proposal
_FAIR_SHARE, _IMPROVEMENT = 0.3, 1.1  # a lower share will do once a round gains less than this
_WORK_A_ROUND = 3e8  # array elements
_LEAST_WEIGHT = 0.03  # of a component


def first_proposal(laplace: Laplace, modes: list[HyperMode], draws: Array | None) -> Mixture:
    """A mixture with a component for the user's `draws`, each mode, and each uncovered tail."""
    log_mass = special.logsumexp([mode.log_mass for mode in modes])
    shares = [np.exp(mode.log_mass - log_mass) for mode in modes]
    students = [mode.student for mode in modes]
    if draws is not None:
        shares, students = [1.0, *shares], [fit_student(draws, dof=4.0 + len(draws)), *students]
    mixture = _with_guards(np.array(shares), students)
    for tail in (tail for mode in modes for tail in tail_components(laplace, mode)):
        log_density = tail.normal.log_mass - log_mass - mixture.dimension * np.log(2 * np.pi) / 2
        if log_density > mixture.log_pdf(tail.student.mean[:, None])[0]:
            shares.append(np.exp(tail.log_mass - log_mass))
            students.append(tail.student)
            mixture = _with_guards(np.array(shares), students)
    return mixture


def adapted(
    mixture: Mixture, log_estimates: Callable[[Array], Array], inner: Inner, task: Task
) -> Mixture:
    """Add components where the weights are heavy, until the weights are even."""
    size = mixture.dimension
    least = 48 + 32 * size
    count = power_of_two(np.clip(_WORK_A_ROUND / inner.cost, least, 4 * least))
    past, best = [], 0.0
    points, logs = np.zeros((size, 0)), np.zeros(0)
    for _ in range(_MOST_ROUNDS if size else 0):
        if task.options.is_late:
            break
        drawn = mixture.draw(1, count, task.rng)
        points, logs = np.c_[points, drawn], np.r_[logs, log_estimates(drawn)]
        past.append(mixture)
        share = effective_size(logs[-count:] - mixture.log_pdf(drawn)) / count
        share *= 1 + inner.variance  # no proposal can take the estimates' own noise out
        if not share < _GOOD_SHARE or _FAIR_SHARE < share < _IMPROVEMENT * best:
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
    densities = np.array([each.log_pdf(points) for each in components])
    shares = np.ones(len(components))
    for _ in range(20):
        shares = special.softmax(densities + np.log(shares)[:, None], axis=0) @ weights + 1e-9
    return _with_guards(shares, components)


def _with_guards(weights: Array, components: list[Student]) -> Mixture:
    """The mixture, with two guards at its end: a Cauchy, and a wider copy of the main one."""
    weights = np.maximum(weights / weights.sum(), min(_LEAST_WEIGHT, 0.3 / weights.size))
    mixture = guarded(weights / weights.sum(), components, components[int(weights.argmax())])
    return widened(mixture, np.arange(mixture.dimension))
