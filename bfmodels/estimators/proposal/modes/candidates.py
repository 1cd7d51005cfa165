"""Weighing a peak by its volume: how much mass lies there that no reference reaches?"""

import math
from dataclasses import dataclass, replace

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.proposal.modes.known import REAL_SHARE, Cover
from bfmodels.estimators.proposal.modes.landscape import Landscape
from bfmodels.estimators.proposal.optimise import Climbs, Peaks
from bfmodels.estimators.sampling.mixture import Mixture, Student, guarded
from bfmodels.estimators.sampling.tempering import log_mean

_DRAWS = 256
_MOST_PEAKS, _MOST_RIDGES = 96, 12
_RIDGE_SHARE, _RIDGE_LIMIT = 5e-5, 1e-3  # of the evidence, under a perfect fit and a poor one
# How far the density may exceed the references before the final draws would too seldom land there.
_REACH = 1.5  # nats
_REACH_AT_HOME = 4.0  # on a ridge, or around a peak that the known draws climb to
_POINT_TEST_DIMENSIONS = 10  # in more, a peak's own height says little about its surroundings
_CORRELATION_GAIN = 4.0  # nats a dimension, by which correlations might swell a volume


@dataclass(frozen=True)
class Lead:
    """A Student-t distribution around a peak, and draws from it."""

    student: Student
    draws: Array
    log_densities: Array
    reach: float
    # Laplace's figure, which guards against the draws' own: that falls short in many dimensions.
    least_log_mass: float
    real_share: float = REAL_SHARE

    @property
    def start(self) -> Mixture:
        return guarded(np.ones(1), [self.student], self.student)

    def log_pdf(self, points: Array) -> Array:
        return self.student.log_pdf_at(self.student.distance(points))

    def log_missed(self, cover: Cover) -> float:
        """The mass around the peak that lies out of the cover's reach."""
        covered, own = cover.log_density(self.draws) + self.reach, self.log_pdf(self.draws)
        is_missed = self.log_densities > covered
        missed = float(log_mean(np.where(is_missed, self.log_densities - own, -np.inf)))
        if is_missed.mean() > 0.25 or np.median(self.least_log_mass + own - covered) > 10:
            return max(missed, self.least_log_mass)
        return missed

    def is_missed(self, cover: Cover, share: float = 0.0) -> bool:
        labels = cover.parts[0].reference.labels
        log_copies = math.lgamma(labels.size + 1) if labels else 0
        least = cover.log_mass + np.log(max(share, self.real_share))
        return bool(self.log_missed(cover) + log_copies > least)


def missed_leads(
    land: Landscape, climbs: Climbs, cover: Cover, rng: np.random.Generator
) -> list[Lead]:
    """The peaks, and then the ridges, whose real mass the cover misses; the heaviest first."""
    peaks, trail = climbs.peaks, climbs.trail
    is_open = _may_matter(peaks, cover)
    if land.density.dimension <= _POINT_TEST_DIMENSIONS:
        is_open &= _excess(land, peaks, cover) > _REACH / 2
    leads = _weighed(land, peaks, is_open, climbs.is_home, _MOST_PEAKS, rng)
    trail = trail.take(np.flatnonzero(_may_matter(trail, cover)))
    is_open = _excess(land, trail, cover) > _REACH_AT_HOME - 1
    ridges = _weighed(land, trail, is_open, np.ones_like(is_open), _MOST_RIDGES, rng)
    # Ground that joins the known posterior matters only as far as the error bar could show it.
    noticeable = np.clip(_RIDGE_SHARE / min(part.fit for part in cover.parts) ** 2, 0, _RIDGE_LIMIT)
    leads, ridges = (
        [x if x.least_log_mass > -np.inf else replace(x, real_share=noticeable) for x in group]
        for group in (leads, ridges)
    )
    return [
        lead
        for group in (leads, ridges)
        for lead in sorted(group, key=lambda lead: -lead.log_missed(cover))
        if lead.is_missed(cover)
    ]


def _may_matter(peaks: Peaks, cover: Cover) -> Array:
    ceiling = peaks.log_masses + _CORRELATION_GAIN * (len(peaks.points) - 1) + 6
    return ceiling > cover.log_mass + np.log(REAL_SHARE)


def _excess(land: Landscape, peaks: Peaks, cover: Cover) -> Array:
    return land.density(peaks.points) - cover.log_density(peaks.points)


def _weighed(
    land: Landscape,
    peaks: Peaks,
    is_open: Array,
    is_home: Array,
    most: int,
    rng: np.random.Generator,
) -> list[Lead]:
    leads = []
    for _ in range(most):
        if not is_open.any():
            break
        top = int(np.argmax(np.where(is_open, peaks.log_masses, -np.inf)))
        is_open[top] = False
        if is_noise(land, peak := peaks.take(np.array([top]))):
            continue
        student, laplace = _around(land, peak)
        distances = student.distance(peaks.points)
        # A narrow spike on a wide peak's flank is close to it, but not of its height.
        is_same = (distances < 4 + len(peaks.points)) & (peaks.heights < peak.heights + 1)
        is_same &= peaks.heights > peak.heights - distances - 1
        is_open &= ~is_same
        is_known = (is_same & is_home).any() or is_home[top]
        draws = Mixture(np.ones(1), [student]).draw_independent(_DRAWS, rng)
        reach, least = (_REACH_AT_HOME, -np.inf) if is_known else (_REACH, laplace)
        leads.append(Lead(student, draws, land.density(draws), reach, least))
    return leads


def is_noise(land: Landscape, peak: Peaks) -> bool:
    """Climbs are drawn to where huge terms cancel and rounding decides the height."""
    nudge = np.maximum(1e-3 * peak.scales, 4 * np.spacing(np.abs(peak.points)))
    heights = land.height(peak.points + nudge * np.array([-2, -1, 0, 1, 2]))
    bends = np.abs(np.diff(heights, 2))
    return bool((bends[np.isfinite(bends)] > 0.1 * len(nudge)).any())


def _around(land: Landscape, peak: Peaks) -> tuple[Student, float]:
    """With the curvature at the peak; and Laplace's log mass, or −inf if it is no maximum."""
    point, scale = peak.points[:, 0], peak.scales[:, 0]
    size = 0.2
    first, second = np.triu_indices(point.size)
    steps = np.diag(size * scale)
    heights = [
        land.height(point[:, None] + a * steps[:, first] + b * steps[:, second])
        for a, b in ((1, 1), (-1, -1), (1, -1), (-1, 1))
    ]
    bends = (heights[2] + heights[3] - heights[0] - heights[1]) / (4 * size**2)
    precision = np.zeros((point.size, point.size))
    # At a wall there is no bend to go by.
    precision[first, second] = np.where(np.isfinite(bends), bends.clip(-1e9, 1e9), first == second)
    values, vectors = np.linalg.eigh(precision, "U")
    variances = 1 / np.clip(np.abs(values), 1e-6, 1e12)
    # A Cholesky factor, by way of QR, which no range of variances can defeat.
    upper = np.asarray(np.linalg.qr((vectors * np.sqrt(variances)).T, "r"))
    root = scale[:, None] * upper.T * np.sign(upper.diagonal())
    laplace = land.density(peak.points)[0] + np.log(np.sqrt(2 * np.pi) * root.diagonal()).sum()
    is_maximum = values.min() > 1e-6 and np.isfinite(bends).all()
    return Student(point, root, 4.0 + point.size), float(laplace) if is_maximum else -np.inf
