"""Importance sampling over many combinations of discrete values, all at once.

Each combination gets a Student t at its own peak. One run then draws combinations and continuous
parameters together.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from bfmodels.common.progress import stage
from bfmodels.common.types import Array
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.edges import NowhereFinite
from bfmodels.estimators.proposal.optimise import climb, fit_quadratics, holding
from bfmodels.estimators.sampling.accuracy import REPLICATES, pooled_to_accuracy
from bfmodels.estimators.sampling.diagnostics import Diagnostics, check_weights, replicate_error
from bfmodels.estimators.sampling.mixture import Mixture, Student, widened
from bfmodels.estimators.sampling.run import TRACE_CHAINS, Draws, Run, Task, Unsuited
from bfmodels.estimators.sampling.weights import heaviest_of, log_mean, or_impossible, resample

# Judgements. The change point and the inclusion indicators of docs/validation.md test them.
_AT_ONCE = 2**20  # coordinates
_TRIED = 8  # combinations, for one that the other routes integrate without a doubt
_COMPARED = 3  # of the heaviest combinations, with what the other routes give for them
_MOST_GAP = 0.5  # nats, in that comparison
_CLIMBS, _ITERATIONS = 8, 30
_STEP = 0.01  # standard deviations, for the curvature
_LEAST_BEND = 1e-4  # of a peak, relative to the last guess
_AT_PEAK = 1e-3  # a squared distance, in standard deviations
_NEGLIGIBLE = 25.0  # nats below the heaviest, where a second peak does no harm
_FIRST_DRAWS = 64  # for each combination's rough mass
_EVEN_SHARE = 0.1  # of the draws, spread over all combinations alike
_KEPT = 1024  # draws a chain


@dataclass(frozen=True)
class _Combinations:
    """The possible combinations, as columns of `choices`, with the centre and root of each t."""

    density: Density
    choices: Array
    means: Array
    roots: Array

    @property
    def standard(self) -> Mixture:
        size = self.density.dimension
        return widened(Student(np.zeros(size), np.eye(size), 3.0 + size).guarded(), np.arange(size))

    def weigh(self, which: Array, standard: Array) -> tuple[Array, Array]:
        """The points for these standard draws, each in its own combination, and their weights."""
        points, step = np.empty_like(standard), _AT_ONCE // len(standard) ** 2
        for chunk in (slice(i, i + step) for i in range(0, which.size, step)):
            spread = np.einsum("nij,jn->in", self.roots[which[chunk]], standard[:, chunk])
            points[:, chunk] = self.means[which[chunk]].T + spread
        complete = self.density.complete(points, self.choices[:, which])
        logs = or_impossible(self.density.of_complete(complete)) - self.standard.log_pdf(standard)
        return complete, logs + np.linalg.slogdet(self.roots)[1][which]

    def rough_log_masses(self, rng: np.random.Generator) -> Array:
        step, found = max(_AT_ONCE // _FIRST_DRAWS // self.density.dimension, 1), []
        advance = stage("Weighing the combinations", -(-len(self.means) // step))
        for first in range(0, len(self.means), step):
            own = np.arange(first, min(first + step, len(self.means)))
            standard = self.standard.draw(own.size, _FIRST_DRAWS, rng)
            logs = self.weigh(own.repeat(_FIRST_DRAWS), standard)[1]
            found.append(log_mean(logs.reshape(own.size, -1)))
            advance()
        return np.concatenate(found)

    def estimate(self, log_masses: Array, rng: np.random.Generator, each: int) -> Run:
        size, top = len(self.means), log_masses.max()
        chances = (1 - _EVEN_SHARE) * special.softmax(log_masses) + _EVEN_SHARE / size
        marks = (np.arange(each) + rng.random((REPLICATES, 1))).ravel() / each
        which = np.searchsorted(np.cumsum(chances)[:-1], marks)
        # Each combination gets a run of neighbours in the Sobol sequence, which is evenly spread.
        points, logs = self.weigh(which, self.standard.draw(REPLICATES, each, rng))
        log_weights = logs - np.log(chances[which])
        replicates = log_mean(log_weights.reshape(REPLICATES, -1))
        totals = np.bincount(which, np.exp(logs - top), size)
        totals += _FIRST_DRAWS * np.exp(log_masses - top)
        masses = totals / (np.bincount(which, None, size) + _FIRST_DRAWS)
        return Run(
            "importance",
            float(log_mean(replicates)),
            replicate_error(replicates),
            Draws.in_chains(points[:, resample(log_weights[None], TRACE_CHAINS * _KEPT, rng)]),
            *check_weights([log_weights]),
            heaviest=heaviest_of(points, log_weights),
            branches=(self.choices, masses / masses.sum()),
        )


def enumerated(task: Task) -> Run:
    """The sum over all branches in one run, if each has a single, clear peak.

    The other routes, which seek modes and edges, must bear that out on the heaviest branches.
    """
    rng, rough = task.rng, replace(task.options, draws=None, target_mcse=None)

    def in_full(choice: Array) -> Run | None:
        try:
            run = task.of_branch(choice, rough, 0)
        except NowhereFinite:
            return None
        return run if run.diagnostics.modes == 1 and not run.doubts else None

    tried = map(in_full, rng.choice(task.choices, _TRIED, axis=1).T)
    if (first := next(filter(None, tried), None)) is None:
        raise Unsuited("no combination that was tried has one clear peak")
    found = _fit_combinations(task, first.draws.flat[task.density.rows])
    log_masses = found.rough_log_masses(rng)
    for i in np.argsort(-log_masses)[:_COMPARED]:
        full = in_full(found.choices[:, i])
        if full is None or abs(full.log_integral - log_masses[i]) > _MOST_GAP:
            raise Unsuited("a heavy combination has mass away from its peak")
    run = pooled_to_accuracy(task, partial(found.estimate, log_masses, rng))
    return run.with_diagnostics(Diagnostics(draws_from="survey", modes=1))


def _fit_combinations(task: Task, draws: Array) -> _Combinations:
    """Climb in each combination twice: from the `draws` of one of them, and from the prior."""
    density, choices, count = task.density, task.choices, task.choices.shape[1]
    centre, scale = np.median(draws, axis=1), draws.std(axis=1) + 1e-150
    far = density.base[density.rows, None] + task.rng.uniform(-1, 1, (centre.size, count))
    starts = np.c_[np.repeat(centre[:, None], count, axis=1), far]
    held, step, found = np.tile(choices, 2), max(_AT_ONCE // (centre.size + 4) ** 2, 1), []
    advance = stage("Fitting each combination", -(-2 * count // step))
    for chunk in (slice(i, i + step) for i in range(0, 2 * count, step)):
        found.append(_peaks(density, starts[:, chunk], held[:, chunk], scale))
        advance()
    means, roots, heights, is_peak = (
        np.concatenate(x).reshape(2, count, *x[0].shape[1:]) for x in zip(*found, strict=True)
    )
    better = heights.argmax(axis=0), np.arange(count)
    gaps = np.linalg.solve(roots[better], (means[0] - means[1])[..., None])[..., 0]
    is_double = is_peak.all(axis=0) & (np.linalg.norm(gaps, axis=1) > 1)
    is_possible = np.isfinite(heights[better])
    masses = heights[better] + np.linalg.slogdet(roots[better])[1]
    matters = masses > masses.max() - _NEGLIGIBLE
    if not is_peak[better][is_possible].all() or (is_double & matters).any() or not matters.any():
        raise Unsuited("some combination has no clear peak, or two")
    kept = (each[better][is_possible] for each in (means, roots))
    return _Combinations(density, choices[:, is_possible], *kept)


def _peaks(density: Density, starts: Array, choices: Array, scale: Array) -> tuple[Array, ...]:
    """For each start: where its climb ends, the covariance's root, the height, and if it peaks."""

    def height(points: Array) -> Array:
        continuous, held = points[: density.dimension], points[density.dimension :]
        return or_impossible(density.of_complete(density.complete(continuous, held)))

    ends = climb(height, starts, scale, _ITERATIONS, held=choices)
    points, heights, is_peak = ends.points, ends.heights, np.zeros(starts.shape[1], dtype=bool)
    roots, on = ends.scales.T[:, None] * np.eye(scale.size), np.flatnonzero(np.isfinite(heights))
    for _ in range(_CLIMBS):
        if not on.size:
            break
        own = holding(height, choices[:, on])
        fit = fit_quadratics(own, points[:, on], roots[on], _STEP, _LEAST_BEND)
        roots[on], is_peak[on] = fit.roots, fit.is_concave & (fit.distances < _AT_PEAK)
        # A climb stalls in a narrow valley. The quadratic's top is a better place to start again.
        tops = np.where(own(fit.tops) > heights[on], fit.tops, points[:, on])[:, ~is_peak[on]]
        if (on := on[~is_peak[on]]).size:
            ends = climb(height, tops, scale, _ITERATIONS, held=choices[:, on])
            points[:, on], heights[on] = ends.points, ends.heights
    return points.T, roots, heights, is_peak
