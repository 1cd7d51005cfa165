"""Annealing of all the parameters at once, from the normal that the latent field's fit gives.

It shares only the search with nested importance sampling, so the two check each other.
"""

from dataclasses import replace

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.methods.annealed import annealed
from bfmodels.estimators.proposal.standard import Standard
from bfmodels.estimators.proposal.warm_up import warmed_up
from bfmodels.estimators.routes.nested.fitting.laplace import Laplace, LatentNormal
from bfmodels.estimators.routes.nested.fitting.moments import Moments
from bfmodels.estimators.routes.nested.peaks import HyperMode
from bfmodels.estimators.routes.nested.proposal import first_proposal
from bfmodels.estimators.routes.nested.structure import Structure, structure_of
from bfmodels.estimators.routes.nested.tails import tail_components
from bfmodels.estimators.sampling.diagnostics import Diagnostics
from bfmodels.estimators.sampling.mixture import Mixture
from bfmodels.estimators.sampling.run import Run, Task, Unsuited
from bfmodels.estimators.sampling.weights import resample

# Judgements. "Large, dense and discrete models" in docs/validation.md tests them.
_MOST_WORK = 1.5e11  # array elements; past this, nested importance sampling is left to do it
_HYPER_DRAWS, _FIELD_DRAWS = 256, 4096
_SHIFT_PAIRS = 128
_MOST_GROWTH = 0.3  # of the log of a latent value's scale, for a standard deviation
_FAR = 8.0  # standard deviations
_MOST_FITTED = 300  # dimensions; in more, draws show the correlations less well than the Hessian


def by_annealing(task: Task) -> Run:
    structure = structure_of(task)
    laplace, modes = structure.search.laplace, structure.search.heavy_modes()
    if len(modes) > 1 or structure.search.needs_groups:
        raise Unsuited("the posterior has several modes")
    is_large = task.density.dimension > _MOST_FITTED
    if is_large and not isinstance(laplace, Moments) and _is_compact(laplace, modes[0]):
        standard = _joint_normal(structure, modes[0], task.rng)
    elif is_large and np.bincount(laplace.arrow.groups).max(initial=0) > _MOST_FITTED:
        raise Unsuited("its field changes too much with its hyperparameters")
    else:
        draws = _rough_draws(structure, modes[0], first_proposal(laplace, modes, None), task.rng)
        standard = warmed_up(task.density, structure.restated.to_model(draws), task.rng)
    run = annealed(task, standard, most_work=_MOST_WORK).with_doubts(structure.doubts)
    return run.with_diagnostics(Diagnostics(modes=1, draws_from="annealed"))


def _is_compact(laplace: Laplace, mode: HyperMode) -> bool:
    """Whether the hyperparameters are well known, with no far tail where a funnel has its neck."""
    if (np.abs(mode.growth @ mode.student.root) > _MOST_GROWTH).any():
        return False
    tails = tail_components(laplace, mode)
    return all(mode.distance(tail.student.mean) < _FAR for tail in tails)


def _joint_normal(structure: Structure, mode: HyperMode, rng: np.random.Generator) -> Standard:
    """The hyperparameters' normal, and the field's, whose mean and scales follow them."""
    laplace, outer, inner = structure.search.laplace, mode.student.root, mode.normal.root
    field, drift, growth, size = laplace.field, mode.drift @ outer, mode.growth @ outer, len(outer)
    mean, total_growth = laplace.shifted(mode.normal, rng, _SHIFT_PAIRS).mean, growth.sum(axis=0)
    log_determinant = np.log(outer.diagonal()).sum() - inner.log_determinant

    def mapped(standard: Array) -> tuple[Array, Array, Array]:
        hyper, points = standard[:size], np.empty_like(standard)
        factors = np.exp(growth @ hyper)
        offsets = factors * inner.colour(standard[size:])
        points[field.hyper] = mode.normal.hyper[:, None] + outer @ hyper
        points[field.latent] = mean[:, None] + drift @ hyper + offsets
        return points, factors, offsets

    def slopes(standard: Array) -> Array:
        points, factors, offsets = mapped(standard)
        found = field.density.slopes(points)
        own = found[field.latent]
        of_hyper = outer.T @ found[field.hyper] + drift.T @ own + growth.T @ (own * offsets)
        return np.concatenate([of_hyper + total_growth[:, None], inner.whiten(factors * own)])

    def to_straight(standard: Array) -> tuple[Array, Array]:
        return mapped(standard)[0], log_determinant + total_growth @ standard[:size]

    return Standard(structure.restated, to_straight, slopes, laplace.point_cost - field.cost)


def _rough_draws(
    structure: Structure, mode: HyperMode, proposal: Mixture, rng: np.random.Generator
) -> Array:
    """Draws of all the parameters from the approximation that guided the search."""
    laplace, hypers = structure.search.laplace, proposal.draw(1, _HYPER_DRAWS, rng)
    if not hypers.size:
        fits, log_weights = list[LatentNormal | None]([mode.normal]), np.zeros(1)
    else:
        fits = [laplace.refit(replace(mode.normal, mean=mode.guess(h)), h) for h in hypers.T.copy()]
        log_weights = np.array([fit.log_mass if fit else -np.inf for fit in fits])
        log_weights -= proposal.log_pdf(hypers)
    counts = np.bincount(resample(log_weights[None], _FIELD_DRAWS, rng), minlength=len(fits))
    draws = [
        laplace.field.points(fit.hyper, laplace.draws(fit, count, rng))
        for fit, count in zip(fits, counts.tolist(), strict=True)
        if fit and count
    ]
    return rng.permutation(np.hstack(draws), axis=1)
