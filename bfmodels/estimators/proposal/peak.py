"""A Student t at the posterior's peak, with the curvature there: the cheapest proposal."""

from dataclasses import replace

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.proposal.coordinates.funnels import likely_hyperparameters
from bfmodels.estimators.proposal.fitted import Proposal
from bfmodels.estimators.proposal.modes.known import Mode
from bfmodels.estimators.proposal.optimise import climb, fit_quadratics
from bfmodels.estimators.proposal.start import typical_units
from bfmodels.estimators.sampling.diagnostics import Diagnostics
from bfmodels.estimators.sampling.mixture import Student
from bfmodels.estimators.sampling.weights import effective_size, log_mean, resample

# Judgements. "A census of analysts' models" in docs/validation.md tests them.
_MOST_ROUNDS, _ITERATIONS = 8, 60  # of Newton's method, and of the climb before each
_PATIENCE = 3  # rounds, after which the density must bend downwards every way
_STEP = 0.1  # standard deviations, for the curvature
_LEAST_BEND = 1e-7  # relative to that along the axes
_SETTLED = 3.0  # the most by which a round may change the spread in any direction
_DRAWS = 2048
_LENGTHS = np.r_[0, 2.0 ** -np.arange(40)]  # of Newton's step


def student_at_peak(density: Density) -> Student | None:
    """The Student t that bends as the density does at a peak; None if no clear peak is found.

    Each round climbs along the axes of the last round's fit, so units and collinearity drop out.
    """
    size, units = density.dimension, typical_units(density)
    # Off the support point, where a product of two parameters would be flat in each.
    centre = density.base[density.rows] + 0.1 * np.minimum(units, 1) * np.cos(np.arange(size))
    root = np.diag(units)
    for round_ in range(_MOST_ROUNDS):

        def height(standard: Array, centre: Array = centre, root: Array = root) -> Array:
            return density(centre[:, None] + root @ standard)

        peak = climb(height, np.zeros((size, 1)), np.ones(size), _ITERATIONS)
        if not np.isfinite(peak.heights[0]):
            return None
        axes = np.diag(peak.scales[:, 0])[None]
        fit = fit_quadratics(height, peak.points, axes, _STEP, _LEAST_BEND)
        if round_ >= _PATIENCE and not fit.is_concave[0]:
            return None
        is_near = fit.is_concave[0] and fit.distances[0] < 1
        # Far from the data a density is straight in a scale's log, and every step overshoots.
        line = peak.points + (fit.tops - peak.points) * _LENGTHS
        centre = centre + root @ line[:, height(line).argmax()]
        root = root @ fit.roots[0]
        if is_near and np.linalg.norm(fit.roots[0] / peak.scales, 2) < _SETTLED:
            return Student(centre, root, 4.0 + 2 * size)
    return None


def mode_around(density: Density, student: Student, rng: np.random.Generator) -> Mode:
    """The mode whose proposal is this Student t, moved to the posterior's mean. See its `fit`."""
    for _ in range(2):
        mixture = student.guarded()
        points = mixture.draw(1, _DRAWS, rng)
        log_weights = density(points) - mixture.log_pdf(points)
        draws = points[:, resample(log_weights[None], _DRAWS, rng)]
        student = replace(student, mean=draws.mean(axis=1))
    hyper = likely_hyperparameters(density.owners, density.is_transformed)
    proposal = Proposal([], density, hyper, mixture, [])
    fit = np.nan_to_num(effective_size(log_weights) / _DRAWS)
    found = Diagnostics(draws_from="smc")
    return Mode(proposal, float(log_mean(log_weights)), draws, found, [], float(fit))
