"""Weighing a peak by its volume: how much mass lies there that no proposal reaches?"""

import math
from dataclasses import dataclass, replace

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.proposal.modes.known import REAL_SHARE, Modes
from bfmodels.estimators.proposal.modes.landscape import Landscape
from bfmodels.estimators.proposal.optimise import Climbs, Optima, fit_quadratics
from bfmodels.estimators.sampling.mixture import Mixture, Student
from bfmodels.estimators.sampling.weights import log_mean

# Judgements. "Generated models" in docs/validation.md tests them.
_DRAWS = 256
_MOST_PEAKS, _MOST_RIDGES = 96, 12
_RIDGE_SHARE, _RIDGE_LIMIT = 5e-5, 1e-3  # of the evidence, under a perfect fit and a poor one
_REACH = 1.5  # nats above the proposals, where the final draws would land too seldom
_REACH_AT_HOME = 4.0  # the same on a ridge, or around a peak that the known draws climb to
_MOSTLY_MISSED, _FAR_OUT = 0.25, 10.0  # a share of draws, and nats, past which Laplace counts
_POINT_TEST_DIMENSIONS = 10  # in more, a peak's own height says little about its surroundings
_CORRELATION_GAIN = 4.0  # nats a dimension, by which correlations might swell a volume
_VOLUME_MARGIN = 6.0  # nats besides
_STEP = 0.2  # standard deviations, for the curvature
_LEAST_BEND = 1e-6  # of a maximum, relative to that along the axes


@dataclass(frozen=True)
class Candidate:
    """A possible mode: a Student-t distribution around a peak, and draws from it."""

    student: Student
    draws: Array
    log_densities: Array
    reach: float
    least_log_mass: float  # Laplace's figure, since the draws' own falls short in many dimensions
    real_share: float = REAL_SHARE

    def log_missed(self, modes: Modes) -> float:
        """The log of the mass around the peak that lies out of these modes' reach."""
        covered, own = modes.log_density(self.draws) + self.reach, self.student.log_pdf(self.draws)
        is_missed = self.log_densities > covered
        missed = float(log_mean(np.where(is_missed, self.log_densities - own, -np.inf)))
        excess = np.median(self.least_log_mass + own - covered)
        if is_missed.mean() > _MOSTLY_MISSED or excess > _FAR_OUT:
            return max(missed, self.least_log_mass)
        return missed

    def is_missed(self, modes: Modes, share: float = 0.0) -> bool:
        log_copies = math.lgamma(modes.labelling.size + 1) if modes.labelling else 0
        least = modes.log_mass + np.log(max(share, self.real_share))
        return bool(self.log_missed(modes) + log_copies > least)


def missed_candidates(
    land: Landscape, climbs: Climbs, modes: Modes, rng: np.random.Generator
) -> list[Candidate]:
    """The peaks, and then the ridges, whose real mass the modes miss; the heaviest first."""

    def may_matter(peaks: Optima) -> Array:
        ceiling = peaks.log_masses + _CORRELATION_GAIN * (len(peaks.points) - 1) + _VOLUME_MARGIN
        return ceiling > modes.log_mass + np.log(REAL_SHARE)

    def excess(peaks: Optima) -> Array:
        return land.density(peaks.points) - modes.log_density(peaks.points)

    is_open = may_matter(climbs.peaks)
    if land.density.dimension <= _POINT_TEST_DIMENSIONS:
        is_open &= excess(climbs.peaks) > _REACH / 2
    peaks = _weighed(land, climbs.peaks, is_open, climbs.is_home, _MOST_PEAKS, rng)
    trail = climbs.trail.take(may_matter(climbs.trail))
    is_open = excess(trail) > _REACH_AT_HOME - 1
    ridges = _weighed(land, trail, is_open, np.ones_like(is_open), _MOST_RIDGES, rng)
    # Ground that joins the known posterior matters only as far as the error bar could show it.
    noticeable = np.clip(_RIDGE_SHARE / min(mode.fit for mode in modes.each) ** 2, 0, _RIDGE_LIMIT)
    found = [
        each if each.least_log_mass > -np.inf else replace(each, real_share=noticeable)
        for group in (peaks, ridges)
        for each in sorted(group, key=lambda each: -each.log_missed(modes))
    ]
    return [each for each in found if each.is_missed(modes)]


def _weighed(
    land: Landscape,
    peaks: Optima,
    is_open: Array,
    is_home: Array,
    most: int,
    rng: np.random.Generator,
) -> list[Candidate]:
    """A candidate for each distinct peak among the open ones."""
    found = []
    for _, (top, peak) in zip(range(most), peaks.heaviest_first(is_open), strict=False):
        if land.is_noise(peak):
            continue
        axes = np.diag(peak.scales[:, 0])[None]
        fit = fit_quadratics(land.height, peak.points, axes, _STEP, _LEAST_BEND)
        student = Student(peak.points[:, 0], fit.roots[0], 4.0 + len(peak.points))
        laplace = land.density(peak.points)[0]
        laplace += np.log(np.sqrt(2 * np.pi) * student.root.diagonal()).sum()
        distances = student.distance(peaks.points)
        # A narrow spike on a wide peak's flank is close to it, but not of its height.
        is_same = (distances < 4 + len(peaks.points)) & (peaks.heights < peak.heights + 1)
        is_same &= peaks.heights > peak.heights - distances - 1
        is_open &= ~is_same
        is_known = (is_same & is_home).any() or is_home[top]
        draws = Mixture(np.ones(1), [student]).draw_independent(_DRAWS, rng)
        least = float(laplace) if fit.is_concave[0] and not is_known else -np.inf
        reach = _REACH_AT_HOME if is_known else _REACH
        found.append(Candidate(student, draws, land.density(draws), reach, least))
    return found
